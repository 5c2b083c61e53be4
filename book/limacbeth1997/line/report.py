"""Set what the flow found beside what was done to the line."""

import numpy as np

import shearsplit as ss

FAULTS = "reversed", "swapped", "dead"
truth, found = (
    np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True) for name in ("truth", "stations")
)
found, inside = found.reshape(-1, truth.size), truth["zone"] == 1
ss.write_csv(
    "Tab/turns.csv",
    station=np.arange(truth.size),
    true=truth["turn"],
    none=np.full(truth.size, np.nan),
    found=-found["dtheta"][0],
    error=found["dtheta_err"][0],
)


def overburden(name):
    shots = ss.read_gather(f"{name}.rsf")
    together = ss.Gather(np.concatenate(shots.data), shots.dt)
    return ss.alford(together, 0.55, 0.65, whiten=False).fast


def at_base(name, tmin, tmax):
    """The median direction at the reservoir's base, inside the zone and outside it."""
    direction = ss.read_gather(f"{name}-section.rsf").window(tmin, tmax).data[..., 0, :] % 90
    return [np.median(direction[:, where]) for where in (inside, ~inside)]


values = {
    "faults": [np.count_nonzero(truth[name]) for name in ("turn", *FAULTS)],
    "wrong_flags": [sum(np.sum(found[name] != truth[name]) for name in FAULTS), found.size],
    "turn_error": np.sqrt(np.nanmean((found["dtheta"] + truth["turn"]) ** 2)),
    "overburden": [overburden(name) for name in ("shots", "repaired")],
    "unstripped": at_base("repaired", 0.86, 0.91),
    "stripped": at_base("stripped", 0.86, 0.89),
}
np.savez("Tab/values.npz", **values)
print("Geophones: {} turned, {} reversed, {} swapped, {} dead".format(*values["faults"]))
print("  {} wrong flags in {} traces".format(*values["wrong_flags"]))
print(f"  RMS error of the turns {values['turn_error']:.1f}°")
print("Overburden, true 20°: as recorded {:.1f}°, repaired {:.1f}°".format(*values["overburden"]))
print("Base of the reservoir, true 40° inside the zone and 20° outside it")
for name in ("unstripped", "stripped"):
    print("  {:11}{:.1f}° and {:.1f}°".format(name, *values[name]))
