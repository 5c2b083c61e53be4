"""The error of each method over many draws of field faults and noise."""

from dataclasses import replace

import numpy as np

import shearsplit as ss

STRIKE = 60  # of earth.csv; it only scores the results
WINDOW, MARGIN = (3.304, 3.364), 0.1
APERTURES, LEVELS = np.arange(250, 2001, 250), (0.025, 0.05, 0.1, 0.2)
ANY_APERTURE = np.arange(250, 2001, 50)
# The field faults: RMS of the statics (s) and of the gains' logarithm, error of the velocities, and
# the nearest offset (m)
STATICS, GAINS, VELOCITY, GAP = 0.003, 0.2, 0.03, 250
NOISE = 0.1  # RMS, over the reflection's peak at zero offset
shot = ss.read_gather("shot.rsf")


def flattened(factor):
    """The model with its velocities off by a factor, at the true times; and the event by it."""
    rows = np.genfromtxt("background.csv", delimiter=",", skip_header=1, filling_values=np.inf)
    model = ss.Model(*(ss.Layer.from_velocities(*factor * row[:3], row[3]) for row in rows))
    return model, ss.flatten(shot, model).window(WINDOW[0] - MARGIN, WINDOW[1] + MARGIN)


true_model, event = flattened(1)
peak = np.abs(event.window(*WINDOW, 0).data).max()
too_slow_and_fast = [flattened(1 - VELOCITY), flattened(1 + VELOCITY)]


def draws(count, level, white=False):
    """A model and its faulty lines (count / 2, line, ...) for either sign of the velocity error."""
    rng, samples, found = np.random.default_rng(2), event.times.size, []
    frequency = np.fft.rfftfreq(samples, event.dt)
    colour = 1 if white else np.abs(ss.Wavelet.ricker(45).spectrum(2 * np.pi * frequency))
    for model, lines in too_slow_and_fast:
        stations = (count // 2, *lines.data.shape[:-2], 1, 1)
        static, gain = rng.normal(0, STATICS, stations), np.exp(rng.normal(0, GAINS, stations))
        spectra = np.fft.rfft(lines.data) * gain * np.exp(-2j * np.pi * frequency * static)
        data = np.fft.irfft(spectra, samples)
        noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(data.shape)) * colour, samples)
        data += level * peak * noise / noise.std()
        found.append((model, replace(lines, data=data * (lines.offset >= GAP)[..., None, None])))
    return found


def error(fast):
    return (fast - STRIKE + 45) % 90 - 45


def plain(data, model):
    return ss.alford(data, *WINDOW, whiten=False)


def corrected(data, model):
    angles = ss.incidence_angles(data, model)
    weights = ss.polarization_weights(data, angles)[..., None, :]
    data = ss.correct_polarization(data, angles)
    return ss.alford(data.with_data(data.data * weights), *WINDOW, whiten=False)


def intercept(data, model):
    return ss.alford(data, *WINDOW, method="intercept", incidence=model)


def near(lines, hmax):
    """The window of the traces up to this offset."""
    window, used = lines.window(*WINDOW), lines.offset[0] <= hmax
    data = window.data[..., used, :, :].astype("f4")
    return ss.Gather(data, window.dt, window.t0, window.offset[:, used], window.azimuth[:, used])


def errors(method, cases, apertures):
    """RMS error as (aperture, line)."""
    found = [[method(near(data, hmax), model).fast for hmax in apertures] for model, data in cases]
    return np.sqrt((error(np.array(found)) ** 2).mean(axis=(0, 2)))


def rms(values):
    return np.sqrt((values**2).mean(axis=-1))


METHODS = plain, corrected, intercept
PANELS = {
    "clean": [(true_model, replace(event, data=event.data[None]))],
    "faults": draws(4, 0),
    "coloured": draws(16, NOISE),
    "white": draws(16, NOISE, white=True),
}
for name, cases in PANELS.items():
    curves = {method.__name__: rms(errors(method, cases, APERTURES)) for method in METHODS}
    best = rms(errors(plain, cases, ANY_APERTURE)).min()
    ss.write_csv(f"Tab/{name}.csv", hmax=APERTURES, **curves, best_plain=best + 0 * APERTURES)

levels = {method.__name__: [] for method in METHODS}
for level in LEVELS:
    cases = draws(12, level)
    for method in METHODS:
        apertures = [1500] if method is intercept else APERTURES
        levels[method.__name__].append(rms(errors(method, cases, apertures)).min())
ss.write_csv("Tab/levels.csv", noise=LEVELS, **levels)

cases = draws(60, NOISE)
by_line = {
    "azimuth": event.azimuth[:, 0],
    "plain": errors(plain, cases, np.r_[250:750:50, 750:2001:250]).min(axis=0),
    "intercept": errors(intercept, cases, [1500])[0],
}
ss.write_csv("Tab/azimuths.csv", **by_line)

_, surveys = cases[0]
ss.write_gather("field.rsf", replace(surveys, data=surveys.data[0]))
