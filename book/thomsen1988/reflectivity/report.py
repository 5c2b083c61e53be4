"""Gather the curves, and set Thomsen's weak-anisotropy formulas beside the exact values."""

import numpy as np

import shearsplit as ss


def table(name):
    return np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True)


curves = {f"{w}{a}": table(f"{w}{a}")[f"r{w}"] for w in ("p", "sh") for a in (0, 30, 60, 90)}
ss.write_csv("Tab/reflectivity.csv", incidence=table("p0")["incidence"], **curves)
moveout = table("moveout")[table("moveout")["layer"] == 2]
ss.write_csv("Tab/sandstone.csv", **{name: moveout[name] for name in moveout.dtype.names})

_, _, _, _, epsilon, delta, gamma, *_ = np.genfromtxt("earth.csv", delimiter=",")[-1]
along, across = moveout[0], moveout[moveout["azimuth"] == 90][0]
vp, fast = along["vp"], along["vs1"]
print("Exact, and by Thomsen's formulas")
print(
    f"SH along less across, eq. 29c   {curves['sh0'][0] - curves['sh90'][0]:7.3f}{gamma / 2:7.3f}"
)
for name, exact, weak in [
    ("P across, corrected eq. 12a", across["vp"], vp * (1 + delta - 2 * epsilon)),
    (
        "SV across, eq. 12b",
        across["vs2"],
        fast * (1 - gamma + (vp / fast) ** 2 * (epsilon - delta)),
    ),
    ("SH across, eq. 12c", across["vs1"], fast * (1 - gamma)),
]:
    print(f"{name:32}{exact:7.0f}{weak:7.0f} m/s")
