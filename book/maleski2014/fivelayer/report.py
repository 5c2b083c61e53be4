"""Set the measurements beside the true model. No processing step reads what this writes."""

import numpy as np

import shearsplit as ss

ROWS = {
    "B_plain": "B, plain Alford",
    "B_corrected": "B, corrected (rt)",
    "B_intercept": "B, intercept",
    "C_plain": "C, plain Alford",
    "C_radial": "C, corrected (rt)",
    "C_corrected": "C, corrected (natural)",
    "C_intercept": "C, intercept",
    "D_unstripped": "D, not stripped",
    "D_plain": "D, stripped, plain",
    "D_corrected": "D, stripped, corrected",
    "D_intercept": "D, stripped, intercept",
}
strike, delay = ss.vertical_splitting(ss.read_model("five-layer.csv"))
layers, axes = (
    np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True) for name in ("layers", "axes")
)

print("Layer stripping with offsets to 500 m")
print("layer  line   strike: true  found    delay (ms): true  found")
values = {"layer3": [strike[2], 1e3 * delay[2]], "layer4": [strike[3], 1e3 * delay[3]]}
for row in np.sort(layers, order=["layer", "azimuth"]):
    i = int(row["layer"]) + 1  # the two layers above are isotropic
    values[f"layer{i + 1}"] += [row["fast"], 1e3 * row["delay"]]
    print(
        f"{i + 1:5}{row['azimuth']:5.0f}°{strike[i]:14.1f}°{row['fast']:6.1f}°"
        f"{1e3 * delay[i]:20.1f}{1e3 * row['delay']:7.1f}"
    )

print("\nError of the axes in degrees, on the lines at 0° / 45°")
apertures, worst = axes["hmax"][::2], {}
printed = apertures % 500 == 0
print(f"{'offsets to':24}" + "".join(f"{hmax:12.0f} m" for hmax in apertures[printed]))
for key, name in ROWS.items():
    true = strike[3 if key.startswith("D") else 2]
    # B has no delay to tell fast from slow, so all axes are compared modulo 90°.
    errors = np.abs((axes[key] - true + 45) % 90 - 45).reshape(-1, 2)
    print(f"{name:24}" + "".join(f"{a:7.1f} /{b:5.1f}" for a, b in errors[printed]))
    values[key], worst[key] = errors[printed], errors.max(axis=1)
ss.write_csv("Tab/errors.csv", hmax=apertures, **worst)
np.savez("Tab/values.npz", **values)
