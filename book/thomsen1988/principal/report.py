"""Set the measurements beside the true model."""

import numpy as np
from earth import STATIONS, STRIKE, THICKNESS, VS, gammas

import shearsplit as ss


def table(name):
    return np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True)


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


# Figure 2: the times and sizes of the two events, over the reflection coefficient
canonical = ss.read_gather("canonical.rsf")
_, _, inline, crossline = canonical.data.squeeze() / ((2400 - 2000) / (2400 + 2000))
events = [np.argmax(sign * inline) for sign in (1, -1)]

# To draw the slow series over the fast one
aligned = ss.read_gather("aligned.rsf")
ss.write_gather("exchanged.rsf", aligned.with_data(aligned.data[..., ::-1, :]))

true = np.array([gammas(station) for station in range(STATIONS)])
layers = table("layers").reshape(STATIONS, -1)
step = (1 + true[:, 4]) / (1 + true[:, 3]) - 1
columns = {"none": np.full(STATIONS, np.nan)}
for key, model, name, row in [
    (2, true[:, 1], "gamma", 1),
    (3, true[:, 2], "gamma", 2),
    (5, step, "dgamma", 3),
]:
    found, error = layers[name][:, row], layers[f"{name}_err"][:, row]
    columns |= {f"true{key}": 100 * model, f"found{key}": 100 * found, f"error{key}": 100 * error}
ss.write_csv("Tab/anisotropy.csv", station=np.arange(STATIONS), **columns)

# Eq. 6: the average to the base of layer 6, and the anisotropy of that layer alone
times = 2 * np.divide(THICKNESS, VS)[:-1]
average = true[:, :-1] @ times / times.sum()
two, one = table("two"), table("one")
values = {
    "fast_time": canonical.times[events[0]],
    "delay": 1e3 * np.diff(canonical.times[events]),
    "crossline": crossline[events],
    "inline": inline[events],
    "two": [two["fast"], two["fast_err"]],
    "one": [one["fast"], one["fast_err"]],
    "average_error": 100 * rms(layers["average"][:, 4] - average),
    "interval_errors": 100 * rms(layers["gamma"][:, 1:3] - true[:, 1:3]),
    "weakest": [columns[f"{name}2"][0] for name in ("true", "found", "error")],
    "step": [columns[f"{name}5"][step > 0].mean() for name in ("true", "found")],
    "no_step": rms(columns["found5"][step == 0]),
    "bed_delay": 1e3 * times[4] * (true[-1, 4] - true[0, 4]),
}
np.savez("Tab/values.npz", **values)
print(f"Strike: true {STRIKE}°, from two sources {two['fast']:.1f}°, from one {one['fast']:.1f}°")
print(f"RMS error of the average anisotropy: {values['average_error']:.3f} %")
print("  of that of layers 2 and 3: {:.2f} and {:.2f} %".format(*values["interval_errors"]))
print("Step at the thin bed: true {:.1f} %, measured {:.1f} %".format(*values["step"]))
