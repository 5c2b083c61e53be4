"""Delays and strikes beside the thesis's, and what thin layers and a turned reservoir change."""

import numpy as np

import shearsplit as ss

FOOT = 0.3048
earth, layered = (ss.read_model(f"{n}.csv", north=True).layers for n in ("earth", "layered"))
near, near227, far, far227 = (
    ss.read_table(f"Tab/{name}.csv") for name in ("near130", "near227", "far130", "far227")
)


def change(tables, column, model):
    """The most by which a model changes a column from that of Table 4.3."""
    return np.nanmax(
        [np.nanmax(abs(t[f"{column}_{model}"] - t[f"{column}_earth"])) for t in tables]
    )


def span(values):
    return np.nanmin(values), np.nanmax(values)


speeds = np.array([ss.vertical_waves(layer)[0][1:] for layer in earth[4:]]) / FOOT
bases = np.isin(near["depth"], [2400, 3200])
# The singularities of the layered reservoir across its cracks, as rays
azimuth, incidence, _ = ss.singularities(layered[5])
across = np.abs(azimuth - 10) < 1
x, y, z = ss.body_waves(layered[5], 10, incidence[across]).group[:, 1:].mean(axis=1).T
values = {
    "kept": ss.vertical_waves(layered[5])[0][1] / FOOT,
    "slow": speeds[:, 1],
    "vertical": np.cumsum([900, 800] * (1e3 / speeds[:, 1] - 1e3 / speeds[:, 0])),
    "velocities": ss.read_table("Tab/velocities.csv")["velocity"] / FOOT,
    "near": near["delay_earth"][bases],
    "near_rays": near["ray_delay_earth"][bases],
    "near_fast": np.r_[near["fast_earth"], near227["fast_earth"]] - 170,
    "far_fast": span(far["fast_earth"]),
    "far227_fast": span(far227["fast_earth"]),
    "far_delay": span(far["delay_earth"]),
    "far227_delay": span(far227["delay_earth"]),
    "horizontal": [ss.body_waves(r, 5, 90).phase[1] / FOOT for r in (earth[5], layered[5])],
    "earlier": span(far["ray_time_earth"] - far["ray_time_layered"]),
    "near_time": change([near, near227], "ray_time", "layered"),
    "singular": np.degrees(np.arctan2(np.hypot(x, y), -z)),
    "far_incidence": span(far["incidence_layered"]),
    "far_rays": [far[f"ray_delay_{model}"][-1] for model in ("earth", "layered")],
    "turned_delay": near["delay_turned"][bases],
}
for model in ("layered", "turned"):
    values |= {
        f"{model}_fast": change([near, near227, far, far227], "fast", model),
        f"{model}_near": change([near, near227], "delay", model),
        f"{model}_far": change([far, far227], "delay", model),
    }
for name in ("zero", "near"):
    layers = ss.read_table(f"Tab/{name}-layers.csv")
    values[f"strip_{name}"] = *1e3 * np.cumsum(layers["delay"]), *layers["fast"] % 180
np.savez("Tab/values.npz", **values)


def row(name, numbers):
    print(f"  {name:32}" + "".join(f"{number:8.1f}" for number in numbers))


print("Iatan: the delay in ms, and the strike from north, at 2400 and 3200 ft")
row("Published", [10, 14.5, 170, 170])
row("Table 4.3, vertical rays", values["vertical"])
row("Stripping at zero offset", values["strip_zero"])
row("Stripping at 336 ft", values["strip_near"])
for name, model in [("Table 4.3", "earth"), ("thin layers", "layered"), ("turned", "turned")]:
    row(f"DCT at 336 ft, {name}", [*near[f"delay_{model}"][bases], *near[f"fast_{model}"][bases]])
