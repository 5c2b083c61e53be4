"""Where the reflection's energy is after Alford rotation, and how far off its direction is."""

import numpy as np

import shearsplit as ss

MEASURES = {"z": "energy with a z (%)", "cross": "cross energy (%)", "error": "strike error (°)"}
(strike,), _ = ss.vertical_splitting(ss.read_model("mild.csv"))

printed = {}
for earth in ("mild", "strong"):
    columns = {}
    for frame in ("horizontal", "ray"):
        data = ss.read_gather(f"{earth}-{frame}-natural.rsf").window(1.22, 1.47)
        energy = (data.data.astype(float) ** 2).sum(axis=-1)
        share = 100 * energy / energy.sum(axis=-1, keepdims=True)
        fast = np.genfromtxt(f"Tab/{earth}-{frame}.csv", delimiter=",", names=True)["fast"]
        for key, values in {
            "z": share[..., [2, 5, 6, 7, 8]].sum(axis=-1),
            "cross": share[..., [1, 3]].sum(axis=-1),
            "error": (fast.reshape(data.offset.shape) - strike + 45) % 90 - 45,
        }.items():
            columns[f"{frame}_{key}"] = np.sqrt((values**2).mean(axis=0))
    ss.write_csv(f"Tab/{earth}.csv", offset=data.offset[0], **columns)

    print(f"With {earth} layering, at 500 and 1000 m: horizontal components / ray plane")
    for key, what in MEASURES.items():
        pairs = np.c_[columns[f"horizontal_{key}"], columns[f"ray_{key}"]][5::5]
        printed[f"{earth}_{key}"], printed[f"{earth}_{key}_far"] = pairs
        print(f"  {what:22}", *(f"{a:8.2f} /{b:6.2f}" for a, b in pairs))
np.savez("Tab/values.npz", **printed)
