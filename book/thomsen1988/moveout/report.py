"""Exact short-spread moveout velocities of Hudson's cracked rock, beside eqs. 12 to 15."""

import numpy as np

import shearsplit as ss

VP, VS, RHO, DENSITY, WATER = 4000, 2200, 2400, 0.05, 2.25e9
AZIMUTH = np.arange(91)
host = ss.Layer.from_velocities(1000, VP, VS, RHO)


def across(layer):
    """P, SV and SH on a line across the cracks: exact, and by eq. 12. Then the corrected eq. 12a,
    and the left of eq. 13 over its right.
    """
    # The symmetry axis is y.
    c11, c22, c12, c55, c44 = layer.stiffness[[0, 1, 0, 4, 3], [0, 1, 1, 4, 3]]
    vp, fast, slow = np.sqrt(np.array([c11, c55, c44]) / layer.rho)
    epsilon, gamma = (c11 - c22) / (2 * c22), fast / slow - 1
    delta = ((c12 + c44) ** 2 - (c22 - c44) ** 2) / (2 * c22 * (c22 - c44))
    sigma = (vp / fast) ** 2 * (epsilon - delta)
    weak = vp * (1 - delta), fast * (1 - gamma + sigma), fast * (1 - gamma)
    exact = ss.moveout_velocities(layer, 90)[[0, 2, 1]]
    return exact, weak, vp * (1 + delta - 2 * epsilon), sigma / gamma


values = {}
for name, fill in {"dry": 0, "wet": WATER}.items():
    layer = ss.cracked(host, ss.Cracks(DENSITY, fill=fill))
    velocities = ss.moveout_velocities(layer, AZIMUTH)
    exact, weak, corrected, eq13 = across(layer)
    at_90 = np.where(AZIMUTH == 90, 1, np.nan)
    curves = dict(zip(("p", "s1", "s2"), (velocities / [VP, VS, VS]).T, strict=True))
    marks = {"eq12a": weak[0] / VP, "eq12b": weak[1] / VS, "eq12c": weak[2] / VS}
    marks["corrected"] = corrected / VP
    ss.write_csv(
        f"Tab/{name}.csv", azimuth=AZIMUTH, **curves, **{k: v * at_90 for k, v in marks.items()}
    )
    vertical = ss.vertical_waves(layer)[0]
    values |= {
        f"{name}_along": np.abs(velocities[0] - vertical).max(),
        f"{name}_p": [exact[0], weak[0], corrected],
        f"{name}_sv": [exact[1], weak[1]],
        f"{name}_sh": [exact[2], weak[2]],
        f"{name}_vertical": vertical[[2, 1]],
        f"{name}_eq13": eq13,
    }
    print(f"Across {name} cracks of density {DENSITY}: exact, and by eq. 12 (m/s)")
    print("  P  {:.0f} {:.0f}, corrected {:.0f}".format(*values[f"{name}_p"]))
    for wave in ("sv", "sh"):
        print("  {} {:.0f} {:.0f}".format(wave.upper(), *values[f"{name}_{wave}"]))
    print(f"  The left of eq. 13 is {eq13:.1f} times its right")

    # In the weak limit a right formula has no error left, in proportion to the effect.
    weakly = ss.cracked(host, ss.Cracks(DENSITY / 10, fill=fill))
    exact, weak, corrected, _ = across(weakly)
    vp = ss.vertical_waves(weakly)[0][0]
    values[f"{name}_weak"] = 100 * (np.array([exact[0], weak[0], corrected]) / vp - 1)

elliptical = ss.Layer.from_velocities(
    1000, VP, VS, RHO, epsilon=0.05, delta=0.05, gamma=0.05, strike=0
)
exact, weak, *_ = across(elliptical)
np.savez("Tab/values.npz", elliptical=[exact[0], weak[0]], **values)
