"""The exact reflection matrices of Figure 5, and how far eqs. 19, 22 and 23 are from them."""

import numpy as np
import texas

import shearsplit as ss

PERCENTS, CHANGES = np.array([2, 6, 10, 15]), np.arange(91)
upper = texas.cracked(1, 3460, 2000, 2200, strike=0)
lowers = [[texas.cracked(1, 4330, 2500, 2200, p / 100, c) for c in CHANGES] for p in PERCENTS]


def matrices(method):
    """(percent, change, incident wave, reflected wave), also written as a table."""
    r = np.array([[ss.reflection_matrix(upper, lower, method) for lower in row] for row in lowers])
    columns = {
        f"r{i + 1}{j + 1}_{PERCENTS[k]}": r[k, :, i, j] for k, i, j in np.ndindex(len(r), 2, 2)
    }
    ss.write_csv(f"Tab/{method}.csv", change=CHANGES, **columns)
    return r


exact, parallel, perpendicular = map(matrices, ("exact", "parallel", "perpendicular"))

# Eq. 19, over the I0 of eq. 18. The densities are equal, and cancel.
v1, v2, d1, d2, angle = 2000, 2500, 0.03, PERCENTS[:, None] / 100, np.radians(CHANGES)
s1, s2 = (1 - d1) * v1, (1 - d2) * v2
i0 = (s2 + s1) * (v2 + v1) * np.cos(angle) ** 2 + (s2 + v1) * (v2 + s1) * np.sin(angle) ** 2
asymmetry = np.abs(exact[..., 0, 1] - exact[..., 1, 0])

values = {
    "asymmetry": asymmetry.max(),
    "eq19_error": np.abs(asymmetry - d1 * d2 * np.sin(2 * angle) * v1 * v2 / i0).max(),
    "converted": np.abs(exact[..., 0, 1]).max(),
    "eq22_error": [np.abs(parallel - exact)[:, :stop].max() for stop in (31, 91)],
    "eq23_error": [np.abs(perpendicular - exact)[:, start:].max() for start in (60, 0)],
    "eq22_converted": parallel[:, 10, 0, 1] / exact[:, 10, 0, 1],
    "eq22_expected": 1 - 3 / PERCENTS,
    "crossed": exact[2, 90].diagonal(),
    # As printed, eq. 23 turns the matrix of crossed axes by a further 90°.
    "eq23_printed": perpendicular[2, 90].diagonal()[::-1],
}
np.savez("Tab/values.npz", **values)
for key, text in {
    "asymmetry": "Largest |r12 - r21|",
    "eq19_error": "  and its largest departure from eq. 19",
    "eq22_error": "Largest error of eq. 22, up to 30° and at any change",
    "eq23_error": "Largest error of eq. 23, from 60° and at any change",
    "eq22_converted": "r12 of eq. 22 over the exact one at 10°, for 2, 6, 10 and 15 %",
}.items():
    print(f"{text:64}", *(f"{value:.2g}" for value in np.ravel(values[key])))
