"""The line across the fractured zone, and the coefficients of Figure 5."""

import numpy as np
import texas

import shearsplit as ss

ss.write_gather("line.rsf", texas.line())

changes, upper = np.arange(91), texas.cracked(1, 3460, 2000, 2200, strike=0)
for method in ("exact", "parallel", "perpendicular"):
    columns = {}
    for percent in (2, 6, 10, 15):
        lowers = [texas.cracked(1, 4330, 2500, 2200, percent / 100, change) for change in changes]
        matrices = np.array([ss.reflection_matrix(upper, lower, method) for lower in lowers])
        columns |= {f"r{i + 1}{j + 1}_{percent}": matrices[:, i, j] for i, j in np.ndindex(2, 2)}
    ss.write_csv(f"Tab/{method}.csv", change=changes, **columns)
