"""Set the measurement beside the true model."""

import numpy as np

import shearsplit

(strike,), (delay,) = shearsplit.vertical_splitting(shearsplit.read_model("earth.csv"))
print(f"One noisy record. True: {strike:.1f}°, {1e3 * delay:.1f} ms")
values = {"truth": (strike, 1e3 * delay)}
for method in ("eigen", "transverse", "xcorr"):
    row = np.genfromtxt(f"Tab/{method}.csv", delimiter=",", names=True)
    values[method] = row["fast"], row["fast_err"], 1e3 * row["delay"], 1e3 * row["delay_err"]
    print("{:12}{:5.1f} ± {:4.1f}°{:7.1f} ± {:.1f} ms".format(method, *values[method]))
np.savez("Tab/values.npz", **values)
