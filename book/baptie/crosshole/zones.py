"""Section 4.6: polarization and delay against dip, and how well each strike explains a survey."""

import numpy as np
from clearfork import DIPS, OBSERVED, RADIAL, ROCKS, azimuth, expected

import shearsplit as ss

strike, dip = np.arange(0, 183, 2.5), np.arange(2.0, 90)
EDGES = {"vsp1": 157.5, "vsp2": 182.5, "core1": 60, "core2": 85}
radial = np.array([azimuth(survey, strike) for survey in RADIAL])[..., None]
# (rock, survey, strike, dip)
fast, delay = np.stack([expected(rock, radial, dip) for rock in ROCKS], axis=1)
np.savez("Tab/zones.npz", strike=strike, dip=dip, fast=fast, delay=delay)

scan = {}
for s, survey in enumerate(RADIAL):
    (low, high), (first, last) = OBSERVED[survey], DIPS[survey]
    picks = ss.read_table(f"Tab/picks{survey}.csv")
    for r, layering in enumerate((0, 5, 10)):
        inside = (low <= fast[r, s]) & (fast[r, s] <= high)
        scan[f"{survey.lower()}{layering}"] = 100 * inside[:, (first <= dip) & (dip <= last)].mean(
            1
        )

        # One table for each panel: its curves, the box of the observations, and any picks
        columns = {"dip": dip, "box": [low, high, high, low, low]}
        columns["box_dip"] = [first, first, last, last, first]
        for name, edge in EDGES.items():
            curve = fast[r, s, strike == edge][0]
            jumps = np.abs(np.diff(curve, prepend=curve[0])) > 25
            columns[f"fast_{name}"] = np.where(jumps, np.nan, curve)
            columns[f"delay_{name}"] = delay[r, s, strike == edge][0]
        for true in (170, 75):
            rows = (picks["strike"] == true) & (layering == 0)
            columns |= {f"{name}{true}": picks[name][rows] for name in ("dip", "fast", "delay")}
        padded = {k: np.r_[v, np.full(dip.size - len(v), np.nan)] for k, v in columns.items()}
        ss.write_csv(f"Tab/{survey}{layering}.csv", **padded)
ss.write_csv("Tab/scan.csv", strike=strike, **scan)
