"""Tables for the figures: the best model of each class beside the picks, and its misfits."""

import numpy as np

import shearsplit as ss

FOOT = 0.3048
picks, found = ss.read_table("Tab/picks.csv"), np.load("Tab/classes.npz")
seen = np.where(picks["quality"] >= 0.5, 1, np.nan)
wells = {"depth": picks["depth"] / FOOT}
wells |= {"fast": seen * picks["fast"] % 180, "delay": seen * 1e3 * picks["delay"]}
misfits = {"strike": found["strikes"]}
for k, (model, _) in enumerate(found["best"], 1):
    wells |= {f"fast{k}": found["fast"][k - 1], f"delay{k}": 1e3 * found["delay"][k - 1]}
    fast, delay = found["misfit"][:, model]
    misfits |= {f"fast{k}": fast, f"delay{k}": delay, f"both{k}": (fast + delay) / 2}
ss.write_csv("Tab/misfits.csv", **misfits)

for feet in (3100, 4150):
    for well in (0, 60, 120):
        rows = np.isclose(picks["source_depth"], feet * FOOT) & (picks["azimuth"] == well)
        ss.write_csv(f"Tab/well{feet}-{well}.csv", **{k: v[rows] for k, v in wells.items()})
