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

    index, peak = lowest(-np.abs(sample_at(strength, coarse + _NEARBY)))
    lag = lags[coarse[..., 0]] + _NEARBY[0] + index * (_NEARBY[1] - _NEARBY[0])
    return np.where(peak < 0, np.clip(lag, -bound, bound) / _OVERSAMPLING, np.nan)


def lowest(values: Array) -> tuple[Array, Array]:
    """Fractional index and value of the minimum along the last axis, by a parabola through it."""
    middle = 1 + values[..., 1:-1].argmin(axis=-1, keepdims=True)
    three = np.take_along_axis(values, middle + np.arange(-1, 2), axis=-1)
    before, at, after = np.moveaxis(three, -1, 0)
    slope, curvature = (after - before) / 2, before - 2 * at + after
    step = np.clip(-slope / np.where(curvature > 0, curvature, np.inf), -1, 1)
    return middle[..., 0] + step, at + slope * step + curvature * step**2 / 2
