"""Set the measurements beside the true model. No processing step reads what this writes."""

import numpy as np

import shearsplit

APERTURES = 500, 1000, 1500, 2000
ANALYSES = {
    "flat_B": "B, plain Alford",
    "radial_B": "B, corrected (rt)",
    "flat_C": "C, plain Alford",
    "radial_C": "C, corrected (rt)",
    "natural3_C": "C, corrected (natural)",
}
strike, delay = shearsplit.vertical_splitting(shearsplit.read_model("five-layer.csv"))


def table(name):
    return np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True)


print("Layer stripping with offsets to 500 m")
print("layer  line   strike: true  found    delay (ms): true  found")
for row in np.sort(table("layers"), order=["layer", "azimuth"]):
    i = int(row["layer"]) + 1  # the two layers above are isotropic
    print(
        f"{i + 1:5}{row['azimuth']:5.0f}°{strike[i]:14.1f}°{row['fast']:6.1f}°"
        f"{1e3 * delay[i]:20.1f}{1e3 * row['delay']:7.1f}"
    )

print("\nError of the axes of layer 3 in degrees, on the lines at 0° / 45°")
print(f"{'offsets to':24}" + "".join(f"{hmax:12} m" for hmax in APERTURES))
worst = []
for key, name in ANALYSES.items():
    found = np.array([table(f"{key.replace('_', '-')}-{hmax}")["fast"] for hmax in APERTURES])
    errors = np.abs((found - strike[2] + 45) % 90 - 45)  # B has no delay to tell fast from slow
    print(f"{name:24}" + "".join(f"{a:7.1f} /{b:5.1f}" for a, b in errors))
    worst.append(errors.max(axis=1))
shearsplit.write_csv("Tab/errors.csv", hmax=APERTURES, **dict(zip(ANALYSES, worst, strict=True)))
