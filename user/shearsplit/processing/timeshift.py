"""Time shifts to a fraction of a sample. Samples from beyond the record are zero."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array, ArrayLike

HALF_TAPS = 12  # samples on either side that an interpolated value draws on
_FRACTIONS = 16384


def fast_length(samples: int) -> int:
    """The least length of 2ⁿ times 4, 5, 6 or 7 that holds them: quick to Fourier transform."""
    unit = 2 ** max(1, samples.bit_length() - 3)
    return -(-samples // unit) * unit


def advance(data: Array, lag: ArrayLike) -> Array:
    """out[t] = data[t + lag], for a lag in samples that broadcasts against the leading axes."""
    samples = data.shape[-1]
    lags = np.clip(np.asarray(lag, float), -samples, samples)[..., None]
    length = fast_length(samples + int(np.abs(lags).max()) + 2 * HALF_TAPS)
    spectrum = np.fft.rfft(data, length)
    shift = np.exp(2j * np.pi * np.fft.rfftfreq(length) * lags).astype(spectrum.dtype)
    return np.fft.irfft(spectrum * shift, length)[..., :samples]


def sample_at(data: Array, position: Array) -> Array:
    """out[t] = data[position[t]], for a shift that varies with time. Leading axes broadcast.

    The interpolator is a windowed sinc, good to 0.001 % up to 0.7 of the Nyquist frequency.
    """
    margin = 2 * HALF_TAPS
    padded = np.pad(data, [(0, 0)] * (data.ndim - 1) + [(margin, margin)])
    position = np.clip(position, -HALF_TAPS, data.shape[-1] + HALF_TAPS - 1)
    position = position.reshape((1,) * (data.ndim - position.ndim) + position.shape)
    whole, fraction = np.divmod(np.rint(position * _FRACTIONS).astype(int), _FRACTIONS)
    result = np.zeros((), data.dtype)
    for tap, weights in enumerate(_sinc_table().astype(data.dtype)):
        neighbours = np.take_along_axis(padded, whole + tap + HALF_TAPS + 1, axis=-1)
        result = result + weights[fraction] * neighbours
    return result


def half_samples(data: Array, first: int, count: int) -> Array:
    """`sample_at` for the positions (first + 0, 1, … count − 1) / 2."""
    start, pairs = first // 2 + 1 - HALF_TAPS, count // 2 + 1
    index = np.arange(start, start + pairs + 2 * HALF_TAPS - 1)
    cut = data.take(index, axis=-1, mode="clip") * ((index >= 0) & (index < data.shape[-1]))
    neighbours = sliding_window_view(cut, 2 * HALF_TAPS, axis=-1)
    between = np.einsum(
        "...k,k->...", neighbours, _sinc_table()[:, _FRACTIONS // 2].astype(cut.dtype)
    )
    both = np.stack([neighbours[..., HALF_TAPS - 1], between], axis=-1)
    return both.reshape(*data.shape[:-1], -1)[..., first % 2 :][..., :count]


def interpolator(position: Array, samples: int) -> Array:
    """The matrix (..., sample, position) that does as `sample_at`, for short series.

    Every position must lie `HALF_TAPS` or more inside the series.
    """
    whole, fraction = np.divmod(np.rint(position * _FRACTIONS).astype(int), _FRACTIONS)
    matrix = np.zeros((*position.shape, samples + 1))
    taps = whole[..., None] + np.arange(1 - HALF_TAPS, HALF_TAPS + 1)
    np.put_along_axis(matrix, taps, _sinc_table().T[fraction], axis=-1)
    return matrix[..., :samples].mT


@cache
def _sinc_table() -> Array:
    """Weights (tap, fraction of a sample)."""
    taps = np.arange(1 - HALF_TAPS, HALF_TAPS + 1)[:, None]
    distance = taps - np.arange(_FRACTIONS) / _FRACTIONS
    weights = np.sinc(distance) * np.i0(11 * np.sqrt(1 - (distance / HALF_TAPS) ** 2))
    return weights / weights.sum(axis=0)
