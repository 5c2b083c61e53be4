"""What an oblique change of strike does to DCT and DIT, and which reservoirs fit the VSP."""

import numpy as np

import shearsplit as ss

values = {}
print("N170°E over N140°E. Angles at 3200 ft: DIT's source, DCT, DIT's geophone")
for frequency in (17, 250):
    table = ss.read_table(f"Tab/oblique{frequency}.csv")
    values[f"oblique{frequency}"] = [table[name][-1] for name in ("source", "dct", "geophone")]
    print("  {:3} Hz {:7.1f}{:7.1f}{:7.1f}".format(frequency, *values[f"oblique{frequency}"]))

found = np.load("Tab/search.npz")
strikes, (fast, delay) = found["strikes"], found["misfit"]
same, across = strikes == 170, strikes == 80
row, column = np.unravel_index((fast + delay).argmin(), fast.shape)
values |= {
    "fast": [fast[-1, same][0], fast[-1, across][0], fast.max()],
    "delay": [delay[-1, same][0], delay[-1, across][0]],
    "best": [strikes[column], found["densities"][row]],
    "weak": [1e3 * found["delay"][1, same][0, -1], delay[1, same][0]],
}
np.savez("Tab/values.npz", **values)
print(
    "Misfit of polarizations at N170°E {:.2f}, at N80°E {:.2f}, at most {:.2f}".format(
        *values["fast"]
    )
)
print("Misfit of delays at N170°E {:.2f}, at N80°E {:.2f}".format(*values["delay"]))
print("Best reservoir: N{}°E, with a crack density of {}".format(*values["best"]))
