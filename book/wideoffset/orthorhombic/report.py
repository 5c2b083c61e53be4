"""Where the reflection's energy is after Alford rotation, and how far off its direction is."""

import numpy as np

import shearsplit as ss

(strike,), _ = ss.vertical_splitting(ss.read_model("earth.csv"))
columns = {}
for name in ("horizontal", "ray"):
    data = ss.read_gather(f"{name}-natural.rsf").window(1.27, 1.47)
    energy = (data.data.astype(float) ** 2).sum(axis=-1)
    share = 100 * energy / energy.sum(axis=-1, keepdims=True)
    fast = np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True)["fast"]
    for key, values in {
        "vertical": share[..., [2, 5, 6, 7, 8]].sum(axis=-1),
        "cross": share[..., [1, 3]].sum(axis=-1),
        "error": (fast.reshape(data.offset.shape) - strike + 90) % 180 - 90,
    }.items():
        columns[f"{name}_{key}"] = np.sqrt((values**2).mean(axis=0))
ss.write_csv("Tab/errors.csv", offset=data.offset[0], **columns)

print(f"Orthorhombic layers at {data.offset[0, -1]:.0f} m: horizontal components / ray plane")
for key, what in [
    ("vertical", "energy with a z (%)"),
    ("cross", "cross energy (%)"),
    ("error", "strike error (°)"),
]:
    print(f"  {what:22}{columns[f'horizontal_{key}'][-1]:6.2f} /{columns[f'ray_{key}'][-1]:6.2f}")
