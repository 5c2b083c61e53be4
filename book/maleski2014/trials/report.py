"""The results of the trials."""

import numpy as np

import shearsplit as ss

orthorhombic, orders, sh, conjugate, turn, thin = (
    ss.read_table(f"Tab/{name}.csv")
    for name in ("orthorhombic", "orders", "sh", "conjugate", "turn", "thin")
)
values = {}


def state(key, text, numbers):
    values[key] = numbers
    print(f"{text:48}" + "".join(f"{number:7.2f}" for number in np.ravel(numbers)))


state("limits", "Error of the axes (°), with incidence up to", orthorhombic.pop("incidence"))
for key, errors in orthorhombic.items():
    state(key, "  " + key.replace("_", ", "), errors)
for key in [*orders][1:]:
    state(key, f"  cracked, top, corrected with the curve {key}", orders[key])
left = [100 * np.abs(sh[key][sh["incidence"] <= 35] - 1).max() for key in [*sh][1:]]
state("sh_left", "SH to 35°, error of thesis, order 1, 2, 3 (%)", left)

for key, row in {"one_set": 0, "half_set": 4, "two_sets": -1}.items():
    found = [conjugate[column][row] for column in ("fast", "delay", "quality")]
    state(
        key, f"Second set of {conjugate['ratio'][row]:g} × the first: fast, delay, quality", found
    )
state(
    "conjugate_misfit",
    "Off the theory (°)",
    np.abs(conjugate["fast"] - conjugate["fast_theory"]).max(),
)

for key, angle in {"turn20": 20, "turn45": 45}.items():
    found = [turn[column][turn["turn"] == angle][0] for column in ("fast", "delay", "quality")]
    state(key, f"Strike changes by {angle}°: fast, delay, quality", found)
state("both", "Sum of the delays (ms)", turn["both"][0])
state("trusted", "Changes that are still trusted (°)", turn["turn"][turn["quality"] >= 0.5])
state("thin_delay", "Thin bed: true and measured delay (ms)", [thin["true"][0], thin["delay"][0]])
# The two-way times of the fast wave are 50 ms in the bed, and 500 ms between the reflectors.
state(
    "thin_percent",
    "Delay ÷ time: bed, interval (%)",
    100 * values["thin_delay"][0] / np.array([50, 500]),
)
np.savez("Tab/values.npz", **values)
