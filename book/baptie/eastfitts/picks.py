"""Put the three shots' measurements in one table, and spoil some as a careless picker would."""

import numpy as np

import shearsplit as ss

FOOT, SOURCES, WILD = 0.3048, (3100, 3575, 4150), 8


def tables(name):
    read = [np.genfromtxt(f"Tab/{name}{feet}.csv", delimiter=",", names=True) for feet in SOURCES]
    return np.array(read)


picks, true = tables("measured"), tables("true")
random = np.random.default_rng(3)
# The best picks are the ones that do most harm when they are wrong.
wild = np.unravel_index(
    random.choice(picks["delay_err"].argsort(None)[:40], WILD, False), picks.shape
)
picks["fast_ray"][wild] += random.uniform(40, 90, WILD)
picks["delay"][wild] += random.uniform(0.003, 0.007, WILD)

columns = {name: picks[name] for name in picks.dtype.names}
ss.write_csv("Tab/picks.csv", **columns, source_depth=FOOT * np.array(SOURCES)[:, None])

well, delays = picks["azimuth"][0] == 60, {}
for feet, picked, rays in zip(SOURCES, picks[:, well], true[:, well], strict=True):
    delays[f"true{feet}"] = 1e3 * rays["delay"]
    delays[f"picked{feet}"] = np.where(picked["null"], np.nan, 1e3 * picked["delay"])
ss.write_csv("Tab/well.csv", depth=picks["depth"][0, well], **delays)
