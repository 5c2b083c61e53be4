"""The programs beside eq. 1 as printed; the pattern that it makes; and what eq. 2 leaves."""

import numpy as np
from events import DT, LAYERS, TIMES, energy, layers, reflections, reversals, sinusoid

import shearsplit as ss

flat, split, stripped = (ss.read_gather(f"{name}.rsf") for name in ("flat", "split", "stripped"))


def printed_equation():
    """Eq. 1 on each event, for the layers above it from deep to shallow: (azimuth, 2, time)."""
    omega = 2 * np.pi * np.fft.rfftfreq(TIMES.size, DT)
    data = np.zeros((flat.azimuth.size, 2, omega.size), complex)
    for count, spectrum in reversed(list(enumerate(np.fft.rfft(reflections())))):
        data[:, 0] += spectrum
        if count:
            alpha = np.radians(LAYERS["fast"][count - 1] - flat.azimuth)
            cos, sin = np.cos(alpha), np.sin(alpha)
            turn = np.moveaxis([[cos, -sin], [sin, cos]], 2, 0)
            data = turn @ data
            data[:, 1] *= np.exp(-1j * omega * LAYERS["delay"][count - 1])
            data = turn.mT @ data
    return np.fft.irfft(data, TIMES.size)


def left(gather):
    """Transverse energy, in percent of that before the correction."""
    return 100 * energy(gather)[1] / energy(split)[1]


def scatter(name):
    """The range that holds 90 % of the trials: of the direction, and of the delay."""
    trials = ss.read_table(f"Tab/{name}.csv")
    return [np.percentile(trials[column], [5, 95]) for column in ("fast", "lag")]


ours = ss.rotate(split, split.azimuth).data
superbin = layers(LAYERS["superbin_fast"], LAYERS["superbin_delay"])
upward = split
for layer in reversed(layers()):
    upward = ss.strip(upward, layer)
windows = [(tmin, tmin + 0.1) for tmin in LAYERS["tmin"]]
found = ss.measure_layers(split, windows, maxdelay=0.008)
swing, earliest, misfit = sinusoid(split)

values = {
    "printed": 100 * abs(printed_equation() - ours * [[1], [-1]]).max(),
    "same_sign": 100 * abs(printed_equation() - ours).max(),
    "above": 100 * abs(split.data - flat.data)[..., TIMES < 0.38].max(),
    "swing": swing,
    "earliest": earliest,
    "misfit": misfit,
    "reversals": reversals(split),
    "first_reversals": reversals(split, 0.42, 0.48),
    "restored": 100 * abs(stripped.data - flat.data).max(),
    "left": left(stripped),
    "left_upward": left(upward),
    "left_superbin": left(ss.strip(split, superbin)),
    "found": [[layer.fast % 180, 1e3 * layer.delay] for layer in found],
    **{name: scatter(name) for name in ("axis", "line", "even")},
}
np.savez("Tab/values.npz", **values)
print("Eqs. 1 and 2 with the paper's layers, without noise; in degrees, ms and percent")
for key, name in {
    "printed": "Eq. 1 as printed less sfshsplit, T reversed",
    "same_sign": "The same, T not reversed",
    "above": "Change above the layers",
    "swing": "Range of the deepest radial time",
    "earliest": "Azimuth at which it is earliest",
    "reversals": "Reversals of the deepest transverse event",
    "restored": "Eq. 2 after eq. 1, less the input",
    "left": "Transverse energy left by eq. 2",
    "left_upward": "The same from deep to shallow",
    "left_superbin": "The same with the superbin's values",
    "found": "Direction and delay found in each layer",
    "axis": "90 % of noisy trials, along the fast direction",
    "line": "The same on a line 30° from it",
    "even": "The same with even azimuths",
}.items():
    print(f"  {name:48}", *(f"{value:.4g}" for value in np.ravel(values[key])))
