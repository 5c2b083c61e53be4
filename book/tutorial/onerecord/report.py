"""Set the measurement beside the true model."""

import numpy as np

import shearsplit

(strike,), (delay,) = shearsplit.vertical_splitting(shearsplit.read_model("earth.csv"))
print(f"One noisy record. True: {strike:.1f}°, {1e3 * delay:.1f} ms")
for method in ("eigen", "transverse", "xcorr"):
    row = np.genfromtxt(f"Tab/{method}.csv", delimiter=",", names=True)
    print(
        f"{method:12}{row['fast']:5.1f} ± {row['fast_err']:4.1f}°"
        f"{1e3 * row['delay']:7.1f} ± {1e3 * row['delay_err']:.1f} ms"
    )
