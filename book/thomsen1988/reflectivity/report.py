"""Gather the curves, and set eqs. 28 to 31 beside the exact coefficients."""

import numpy as np

import shearsplit as ss


def table(name):
    return np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True)


AZIMUTHS = 0, 30, 60, 90
curves = {f"{w}{a}": table(f"{w}{a}")[f"r{w}"] for w in ("p", "sh") for a in AZIMUTHS}
ss.write_csv("Tab/reflectivity.csv", incidence=table("p0")["incidence"], **curves)
p, sh = (np.ptp([curves[f"{w}{a}"] for a in AZIMUTHS], axis=0) for w in ("p", "sh"))

shale, sand = np.genfromtxt("earth.csv", delimiter=",", skip_header=1, names=True)
fast = sand["vs"] * np.sqrt(1 + 2 * sand["gamma"])
above, below = shale["rho"] * shale["vs"], sand["rho"] * np.array([fast, sand["vs"]])
values = {
    "p_range": p[[0, 15, 30]],
    "sh_range": sh[[0, 15, 30]],
    "exact": [curves["sh90"][0], curves["sh0"][0]],
    "eq28": -(below - above) / (below + above),
    "difference": curves["sh0"][0] - curves["sh90"][0],
    "eq29c": (fast / sand["vs"] - 1) / 2,
}
np.savez("Tab/values.npz", **values)
for key, text in {
    "p_range": "Range of P over azimuth, at 0°, 15° and 30°",
    "sh_range": "The same for SH",
    "exact": "SH at normal incidence, across and along the cracks",
    "eq28": "  by eqs. 28 and 29b",
    "difference": "Their difference",
    "eq29c": "  by eq. 29c",
}.items():
    print(f"{text:52}", *(f"{value:7.3f}" for value in np.ravel(values[key])))
