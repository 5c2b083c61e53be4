"""Put the two shots' measurements in one table, and spoil a copy as a careless picker would."""

import numpy as np

import shearsplit as ss

FOOT, SOURCES, WILD = 0.3048, (3100, 4150), 5

tables = [ss.read_table(f"Tab/measured{feet}.csv") for feet in SOURCES]
picks = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
picks["source_depth"] = FOOT * np.repeat(SOURCES, tables[0]["depth"].size)
ss.write_csv("Tab/picks.csv", **picks)

# The best picks are the ones that do most harm when they are wrong.
picks = {name: column[picks["quality"] >= 0.5] for name, column in picks.items()}
random = np.random.default_rng(3)
wild = random.choice(picks["delay_err"].argsort()[: 2 * WILD], WILD, replace=False)
picks["fast_ray"][wild] += random.uniform(40, 90, WILD)
picks["delay"][wild] += random.uniform(0.003, 0.007, WILD)
ss.write_csv("Tab/spoilt.csv", **picks)
