"""The curves at locations A and B, the change of polarization, and a test of eq. 28."""

import numpy as np
import texas

import shearsplit as ss

A, B = 7, 2
line, first, principal, indices, polarization = (
    ss.read_gather(f"{name}.rsf")
    for name in ("line", "first", "principal", "indices", "polarization")
)

# Figure 8, where there is a reflection to measure
curves = {}
for name, station in {"a": A, "b": B}.items():
    (gamma, dtheta), (direction, strength) = indices.data[station], polarization.data[station]
    for key, values in {"gamma": 100 * gamma, "dtheta": dtheta, "direction": direction}.items():
        curves[f"{key}_{name}"] = np.where(strength > 0.15 * strength.max(), values, np.nan)
dots = np.where(np.arange(texas.NT) % 10, np.nan, 1)
drawn = {key: values * dots if key.endswith("_b") else values for key, values in curves.items()}
ss.write_csv("Tab/indices.csv", time=indices.times, **drawn)

# Figure 9: each layer's change, from its top to its base
layers = np.genfromtxt("Tab/layers.csv", delimiter=",", names=True).reshape(-1, len(texas.EVENTS))
change = layers["fast"] - layers["fast"][:, :1]
top = change[A, 1] + layers["turn"][A, 1]
times = np.repeat([0, *texas.EVENTS], 2)[1:-1]
a, b = change[[A, B]].repeat(2, axis=-1)
ss.write_csv("Tab/changes.csv", time=times, a=a, b=b, top=np.where(np.arange(8) == 3, top, np.nan))


def cross_energy(gather, station):
    """The percentage of the energy that is off the diagonal."""
    energy = (gather.data[station] ** 2).sum(axis=-1)
    return 100 * energy[1:3].sum() / energy.sum()


def peaks(gather, time):
    """xx and yy of an event, at B and at A."""
    return gather.data[[B, A], ::3, round(time / gather.dt)]


def unstripped(overburden):
    """The overburden's delay, and the directions in a window at the reservoir's top and base."""
    delay = texas.EVENTS[1] * overburden / (1 - overburden)
    gather = ss.Gather(texas.trace(True, overburden), texas.DT)
    direction = ss.polarization_section(gather, 0.06, near=20).direction[0]
    return 1e3 * delay, *np.interp(np.add(texas.EVENTS[1:3], delay / 2), gather.times, direction)


shortcut = np.array([unstripped(d) for d in np.r_[0, 0.001, 0.0025:0.031:0.0025]])
ss.write_csv("Tab/shortcut.csv", **dict(zip(("delay", "top", "base"), shortcut.T, strict=True)))

# The paper gives no wavelet. What changes with a longer one?
long = ss.Gather(texas.trace(True, wavelet=ss.Wavelet.ricker(15)), texas.DT)
long_direction = ss.polarization_section(long, 0.06, near=20).direction[0]

# Equal forces, unlike equal displacements, launch the slow wave more strongly by 1 / (1 - δ).
forces = ss.rotate(line, 20)
forces.matrix[:, 1] /= 0.97
reciprocal = ss.sliding_asymmetry(forces, 0.06).dtheta[A, np.isfinite(curves["dtheta_a"])]

# To first order a reflector has the axes of the difference of two vectors δ exp(2iα).
contrast = np.degrees(np.angle(0.10 * np.exp(2j * np.radians(20)) - 0.03)) / 2

values = {
    "cross_a": [cross_energy(gather, A) for gather in (line, first, principal)],
    "cross_b": [cross_energy(gather, B) for gather in (line, first)],
    "cross_long": [cross_energy(gather, 0) for gather in (long, ss.rotate(long, 20))],
    "reservoir_delay": 1e3 * layers["delay"][A, 2],
    "direction_long": np.interp(0.88, long.times, long_direction),
    "top_peaks": peaks(principal, texas.EVENTS[1]),
    "base_peaks": peaks(principal, texas.EVENTS[2]),
    "gamma": np.nanmax(curves["gamma_a"]) / 100,
    "dtheta": np.nanmax(np.abs(curves["dtheta_a"])),
    "dtheta_forces": np.abs(reciprocal).max(),
    "indices_b": np.nanmax(np.abs([curves["gamma_b"], curves["dtheta_b"]])),
    "direction_a": [np.nanmin(curves["direction_a"]), np.nanmax(curves["direction_a"])],
    "direction_b": np.nanmax(np.abs(curves["direction_b"] - 20)),
    "change": change[A, 2],
    "change_elsewhere": np.abs([*change[A, [1, 3]], *change[B]]).max(),
    "top": top,
    "contrast": contrast,
    "overburden_delay": shortcut[-1, 0],
    "unstripped": shortcut[-1, 1:],
    "unstripped_isotropic": shortcut[0, 1:],
    "unstripped_short": shortcut[3],
}
np.savez("Tab/values.npz", **values)
print("Change of polarization in the reservoir; the model has 20°")
print(f"  from its base {change[A, 2]:.1f}°, outside the zone {abs(change[B, 2]):.1f}°")
print(f"  from the matrix of its top {top:.1f}°")
print("  without stripping, from its top {:.1f}° and base {:.1f}°".format(*shortcut[-1, 1:] - 20))
print(
    "Principal reflectivities of its top: fast {:.3f}, slow {:.3f}".format(*values["top_peaks"][1])
)
