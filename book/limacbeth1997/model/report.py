"""The curves at locations A and B, and the change of polarization."""

import numpy as np

import shearsplit as ss

LOCATIONS, EVENTS = {"a": 30, "b": 5}, [0.588, 0.788, 0.868, 1.168]
indices, polarization = (ss.read_gather(f"{name}.rsf") for name in ("indices", "polarization"))
columns = {}
for name, station in LOCATIONS.items():
    (gamma, dtheta), (direction, strength) = indices.data[station], polarization.data[station]
    for key, values in {"gamma": gamma, "dtheta": dtheta, "direction": direction}.items():
        columns[f"{key}_{name}"] = np.where(
            strength > 0.15 * strength.max(), values.round(4), np.nan
        )
ss.write_csv("Tab/indices.csv", time=indices.times, **columns)

layers = np.genfromtxt("Tab/layers.csv", delimiter=",", names=True).reshape(-1, len(EVENTS))
changes = {name: layers["fast"][i] - layers["fast"][i, 0] for name, i in LOCATIONS.items()}
ss.write_csv("Tab/changes.csv", time=EVENTS, **changes)
top, base = layers[LOCATIONS["a"], 1:3]
print("Change of polarization in the reservoir; the model has 20°")
print(f"  from its base {changes['a'][2]:.1f}°, outside the zone {abs(changes['b'][2]):.1f}°")
print(f"  from the matrix of its top {changes['a'][1] + top['turn']:.1f}°")
print(f"Principal reflectivities of its top: {top['r1']:.3f} and {top['r2']:.3f}")
