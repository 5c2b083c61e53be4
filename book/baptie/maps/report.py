"""The stiffnesses beside the published ones, and where the singularities lie."""

import numpy as np

import shearsplit as ss

solids = ss.read_model("solids.csv").layers
print("Stiffnesses in GPa, ours and published")
for name, solid, published in [
    ("12 % layering, Table 2.1", solids[1], {11: 38.719, 33: 30.624, 13: 9.322, 44: 10.651}),
    ("Cracks, Seismic Unix", solids[4], {22: 26.883, 33: 26.943, 23: 8.956, 44: 8.016}),
]:
    pairs = (
        f"c{ij} {solid.stiffness[ij // 10 - 1, ij % 10 - 1] / 1e9:6.3f} {value:6.3f}"
        for ij, value in published.items()
    )
    print(f"  {name:26}" + "   ".join(pairs))

print("Incidence of the point singularity nearest to the vertical, in degrees")
print(f"  {'Layering':26}    2 %   12 %   22 %")
for name, first in (("Crack density 0.01", 6), ("Crack density 0.05", 9), ("and aspect 0.05", 12)):
    nearest = [np.min(ss.singularities(solid)[1]) for solid in solids[first : first + 3]]
    print(f"  {name:26}" + "".join(f"{angle:7.1f}" for angle in nearest))
