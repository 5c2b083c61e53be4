"""The stiffnesses beside Table 2.1, the longest delays, and where the singularities lie."""

import numpy as np

import shearsplit as ss

POINT, LINE = 1, 3
TABLE = [
    [39.401, 37.980, 11.893, 11.561, 13.209],
    [38.719, 30.624, 11.211, 9.322, 10.651],
    [38.111, 24.060, 10.603, 7.324, 8.368],
]
layers, solids = (ss.read_model(f"{name}.csv", north=True).layers for name in ("layers", "solids"))
waves, singular = ss.read_table("waves.rsf"), ss.read_table("singular.rsf")


def directions(number, kind):
    """The incidences of a medium's downward singularities of one kind."""
    return singular["incidence"][(singular["layer"] == number) & (singular["kind"] == kind)]


mixed = range(3, 12)
longest = [1e3 * waves["delay"][waves["layer"] == number].max() for number in mixed]
stiffness = [layer.stiffness[[0, 2, 0, 0, 3], [0, 2, 1, 2, 3]] / 1e9 for layer in layers]
vertical = ss.body_waves(solids[1], 0, 0).phase
near = (waves["layer"] == 2) & (waves["incidence"] < 30)
values = {
    "table": np.subtract(stiffness, TABLE),
    "band": 90 - np.median(directions(1, LINE)),
    "parallel": waves["fast"][near] % 180 - 90,
    "vertical": 1e3 * waves["delay"][(waves["layer"] == 2) & (waves["incidence"] == 0)].max(),
    "most": 1e3 * waves["delay"][waves["layer"] == 2].max(),
    "phase": ss.singularities(solids[4])[1].min(),
    "percent": 100 * (1 - vertical[2] / vertical[1]),
    "points": [directions(number, POINT).size for number in mixed],
    "longest": longest[:3],
    # Along the layers, from c44 and c66 of Table 2.1 and of Table 1 of the paper bound with it
    "level": [
        1e6 * (np.sqrt(2600 / 1e9 / c44) - np.sqrt(2600 / 1e9 / ((c11 - c12) / 2)))
        for c11, c12, c44 in ([38.111, 10.603, 8.368], [28.576, 10.156, 5.631])
    ],
    "pair": np.sort(
        np.abs(singular["azimuth"][(singular["layer"] == 5) & (singular["incidence"] < 30)])
    ),
    "longer": longest[3:6],
}
nearest = np.array([directions(number, POINT).min() for number in mixed]).reshape(3, 3)
values |= dict(zip(("few", "many", "fat"), nearest, strict=True))
np.savez("Tab/values.npz", **values)

print(f"Table 2.1 is met to {np.abs(values['table']).max():.4f} GPa.")
print(f"SH leads within {values['band']:.1f}° of the horizontal at 12 % layering.")
print("Figure  Longest delay over 1 km (ms)  Point singularities (incidence of the ray, degrees)")
names = [f"2.{figure}{letter}" for figure in (7, 8, 9) for letter in "abc"]
for name, number, delay in zip(names, mixed, longest, strict=True):
    print(f"{name:8}{delay:28.1f} ", *(f"{angle:.1f}" for angle in directions(number, POINT)))
