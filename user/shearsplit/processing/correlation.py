"""The delay between two traces, to a fraction of a sample."""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.timeshift import HALF_TAPS, sinc_weights

_NEARBY = np.linspace(-1, 1, 33)  # samples from the highest one, where the peak is sought
_AROUND = np.arange(-HALF_TAPS - 1, HALF_TAPS + 2)


def correlation_peak(spectrum: Array, limit: float) -> Array:
    """The lag (...) in samples, within ±`limit`, at which a correlation is largest in size.

    `spectrum` (..., frequency) is its Fourier transform.
    """
    correlation = np.fft.irfft(spectrum)
    length = correlation.shape[-1]
    lags = (np.arange(length) + length // 2) % length - length // 2
    coarse = (np.abs(correlation) * (np.abs(lags) <= limit)).argmax(axis=-1)
    near = np.take_along_axis(correlation, (coarse[..., None] + _AROUND) % length, -1)
    index, _ = lowest(-np.abs(near @ sinc_weights(_NEARBY[:, None] - _AROUND).T))
    return np.clip(lags[coarse] + _NEARBY[0] + index * (_NEARBY[1] - _NEARBY[0]), -limit, limit)


def lowest(values: Array) -> tuple[Array, Array]:
    """Fractional index and value of the minimum along the last axis, by a parabola through it."""
    rows = values.reshape(-1, values.shape[-1])
    middle = rows.argmin(axis=-1)
    # The ends have no parabola. They are seldom the least, and leaving them out takes a copy.
    is_end = middle % (rows.shape[-1] - 1) == 0
    middle[is_end] = 1 + rows[is_end, 1:-1].argmin(axis=-1)
    three = rows.take(middle + rows.shape[-1] * np.arange(len(rows)) + np.c_[-1:2])
    middle = middle.reshape(values.shape[:-1])
    before, at, after = three.reshape(3, *middle.shape)
    slope, curvature = (after - before) / 2, before - 2 * at + after
    step = np.clip(-slope / np.where(curvature > 0, curvature, np.inf), -1, 1)
    return middle + step, at + slope * step + curvature * step**2 / 2
