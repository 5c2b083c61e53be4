"""Set the measurements beside the true model."""

import numpy as np
from earth import STATIONS, STRIKE, model

import shearsplit as ss


def table(name):
    return np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True)


true = np.array([model(station)[1] for station in range(STATIONS)])
layers = table("layers").reshape(STATIONS, -1)
columns = {
    "true2": true[:, 1],
    "found2": layers["gamma"][:, 1],
    "true3": true[:, 2],
    "found3": layers["gamma"][:, 2],
    "true5": (1 + true[:, 4]) / (1 + true[:, 3]) - 1,
    "found5": layers["dgamma"][:, 3],
}
ss.write_csv("Tab/anisotropy.csv", station=np.arange(STATIONS), **columns)

two, one = (table(name)["fast"] for name in ("two", "one"))
print(f"Strike: true {STRIKE}°, from two sources {two:.1f}°, from one {one:.1f}°")
for key, what in {"2": "layer 2", "3": "layer 3", "5": "the thin bed"}.items():
    error = np.sqrt(np.mean((columns[f"found{key}"] - columns[f"true{key}"]) ** 2))
    print(f"Anisotropy of {what}: up to {columns[f'true{key}'].max():.3f}, RMS error {error:.4f}")
