"""Split waves and noise for the trials of the estimators.

The wavelet is of 22 Hz and turned by 60° of phase, and the fast direction is −52°.
"""

import numpy as np

import shearsplit as ss
from sections import assert_honest, noise, ocean_bottom_noise
from synthetics import DT, angle_error, reflection, transmission

HERTZ, FAST, DELAY, WINDOW = 22.0, -52, 0.012, (0.28, 0.53)
RING, QUADRANT = np.arange(10, 360, 36.0), np.arange(100, 191, 15.0)
LAYER = [(FAST, DELAY)]


def turned(series):
    return np.fft.irfft(np.fft.rfft(series) * np.exp(1j * np.pi / 3))


def reflected(layers=LAYER, time=0.4):
    return turned(reflection(layers, time, frequency=HERTZ))


def risen(pol, layers=LAYER, time=0.4):
    """x and y of waves with these polarizations and times, after layers from the bottom up."""
    pol, time = np.broadcast_arrays(np.radians(np.atleast_1d(pol)), time)
    matrices = [transmission(layers, t, frequency=HERTZ).reshape(2, 2, -1) for t in time]
    return turned(np.einsum("sn,nsrt->nrt", [np.cos(pol), np.sin(pol)], matrices))


def noise_of(kind, shape, folder=None):
    """Of unit RMS, as (gather, trace, component, time). Real noise is in the `folder`."""
    if kind == "ocean bottom":
        return ocean_bottom_noise(folder, shape, 400)
    if kind == "land":
        return land_noise(folder, shape)
    # The two sources are shot at different times, so only a geophone's components share noise.
    records = (*shape[:2], shape[2] // 2, 2, shape[3]) if kind == "correlated" else shape
    return noise(kind, records, 400 + shape[1], HERTZ).reshape(shape)


def land_noise(folder, shape):
    """Each source's record is a piece of real noise, from one of several sites."""
    pieces = np.load(folder / "noise/land.npz")["noise"][..., : shape[-1]].astype(float)
    drawn = np.random.default_rng(7).permutation(np.prod(shape[:-1]) // 2) % len(pieces)
    return pieces[drawn].reshape(shape) / pieces.std()


def trials(clean, level, count=150, kind="band", folder=None, **geometry):
    shape = count, *(1, *np.shape(clean))[-3:]
    return ss.Gather(clean + level * noise_of(kind, shape, folder), DT, **geometry)


def search(data, window=WINDOW, **options):
    return ss.measure_splitting(data, *window, **{"maxdelay": 0.04} | options)


def misses(found, fast=FAST, delay=DELAY):
    return angle_error(found.fast, fast) / found.fast_err, abs(
        found.delay - delay
    ) / found.delay_err


def honest(found, fast=FAST, delay=DELAY):
    """Holds the promise, and returns the fraction of the rows that are confident."""
    assert_honest(found.quality, *misses(found, fast, delay))
    return np.mean(found.quality >= 0.5)


# For each estimator: clean data, their geometry, the call, and a level of noise that is low for it
ESTIMATORS = {
    "alford, a trace": (reflected(), {}, lambda d: ss.alford(d, *WINDOW), 0.04),
    "alford, a gather": ([reflected()] * 6, {}, lambda d: ss.alford(d, *WINDOW), 0.1),
    "svd": ([reflected()] * 2, {}, lambda d: ss.alford(d, *WINDOW, method="svd"), 0.04),
    "eigen": (risen(-10), {}, search, 0.02),
    "xcorr": (risen(-10), {}, lambda d: search(d, method="xcorr"), 0.02),
    "transverse": (risen(-10), {}, lambda d: search(d, method="transverse", pol=-10), 0.04),
    "events": (risen([-20, 5, 70, 95]), {}, search, 0.04),
    "ps": (risen(RING), {"azimuth": RING}, lambda d: search(d, method="ps"), 0.07),
}
