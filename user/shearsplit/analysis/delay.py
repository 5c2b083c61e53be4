"""The delay between two traces, to a fraction of a sample."""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.timeshift import fast_length, sample_at

_OVERSAMPLING = 2  # or the samples could straddle the main peak and land on a side lobe
_NEARBY = np.linspace(-1, 1, 17)


def cross_spectrum(early: Array, late: Array) -> Array:
    """Spectrum of the cross-correlation of (..., trace, time), summed over the traces."""
    length = fast_length(2 * early.shape[-1])
    return (np.fft.rfft(early, length).conj() * np.fft.rfft(late, length)).sum(axis=-2)


def correlation_lag(spectrum: Array, limit: float | None = None) -> Array:
    """Lag in samples, within ±`limit`, of the strongest correlation; nan where there is none.

    Either sign counts, since the fast and the slow reflection can have opposite polarities.
    """
    length = 2 * (spectrum.shape[-1] - 1) * _OVERSAMPLING
    strength = np.fft.fftshift(np.fft.irfft(spectrum, length), axes=-1)
    lags = np.arange(length) - length // 2
    bound = np.inf if limit is None else limit * _OVERSAMPLING
    coarse = np.argmax(np.abs(strength) * (np.abs(lags) <= bound), axis=-1)[..., None]

    nearby = np.abs(sample_at(strength, coarse + _NEARBY))
    best = 1 + np.argmax(nearby[..., 1:-1], axis=-1)[..., None]
    before, peak, after = np.moveaxis(np.take_along_axis(nearby, best + np.arange(-1, 2), -1), -1, 0)
    curvature = 2 * peak - before - after
    vertex = (after - before) / np.where(curvature > 0, 2 * curvature, np.inf)
    lag = (lags[coarse] + _NEARBY[best])[..., 0] + np.clip(vertex, -1, 1) * np.diff(_NEARBY)[0]
    return np.where(peak > 0, np.clip(lag, -bound, bound) / _OVERSAMPLING, np.nan)
