"""Time shifts to a fraction of a sample. Samples from beyond the record are zero."""

from functools import cache, lru_cache
from math import ceil, erfc, floor
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array, ArrayLike

HALF_TAPS = 12  # samples on either side that an interpolated value draws on
_TAPS = np.arange(1 - HALF_TAPS, HALF_TAPS + 1)
_BITS = 14
_FRACTIONS = 1 << _BITS  # tabulated positions per sample: their rounding is within the sinc's error
_TAPER = 8  # samples: the standard deviation of the Gaussian on the sinc of `advance`
_REACH = 4.5  # standard deviations, beyond which that Gaussian adds under 0.001 %
_SINC_REACH = int(_REACH * _TAPER)  # samples on either side that `advance` draws on
_SERIES = 4  # the number of time series that `sample_at` works on together
_BLOCK, _IN_CACHE = 32, 1 << 17  # samples that share a matrix of weights; and weights at a time
_STEEPEST = 4  # samples from one position to the next, beyond which that matrix is mostly zeros
_KAISER_BETA = 11  # shape of the Kaiser window: it trades bandwidth for an error under 0.01 %


def fast_length(samples: int) -> int:
    """The least FFT length of at least `samples` that is 2ⁿ times 4, 5, 6 or 7."""
    unit = 2 ** max(1, samples.bit_length() - 3)
    return -(-samples // unit) * unit


@lru_cache
def _smooth_length(samples: int) -> int:
    """The least even FFT length of at least `samples` without a prime factor over 5.

    It pads less than `fast_length`, and is as quick to transform.
    """
    odd = (3**i * 5**j for i in range(4) for j in range(3))
    return min(factor << max((-(-samples // factor) - 1).bit_length(), 1) for factor in odd)


def advance(data: Array, lag: ArrayLike, times: slice = slice(None)) -> Array:
    """out[t] = data[t + lag], for a lag in samples that broadcasts against the leading axes.

    Only the samples `times` are computed. The interpolator is a sinc under a Gaussian, good to
    0.001 % up to 0.8 of the Nyquist frequency. A bare phase shift has tails that wrap around, so
    its result would depend on the length of the transform, and thus on padding and on the lags of
    the other traces.
    """
    samples = data.shape[-1]
    lags = np.clip(np.asarray(lag, float), -samples - _SINC_REACH, samples + _SINC_REACH)
    start, stop, _ = times.indices(samples)
    low = start + floor(lags.min(initial=0)) - _SINC_REACH
    high = stop + ceil(lags.max(initial=0)) + _SINC_REACH
    first, last = max(low, 0), min(high, samples)
    # The zeros beyond either end of the record may be the same ones.
    length = _smooth_length(max(high - first, last - low))
    spectrum = spectra_of(data[..., :last], length, first)
    shift, alias = phase_shift(lags, spectrum), _aliased(length).astype(data.dtype)
    shift[..., -alias.size :] *= 1 + alias * (_phasor(-lags, shift.dtype)[..., None] - 1)
    is_whole = np.broadcast_shapes(spectrum.shape, shift.shape) == spectrum.shape
    spectrum = np.multiply(spectrum, shift, out=spectrum if is_whole else None)
    return np.fft.irfft(spectrum, length, norm="ortho")[..., start - first : stop - first]


@lru_cache
def _aliased(length: int) -> Array:
    """The fraction of each of the highest frequencies that the taper moves across the Nyquist."""
    distance = 2 * np.pi * _TAPER * (0.5 - np.fft.rfftfreq(length))
    return np.array([erfc(x / 2**0.5) / 2 for x in distance[distance < _REACH]])


def sample_at(data: Array, position: Array) -> Array:
    """out[t] = data[position[t]], for a shift that varies with time. Leading axes broadcast.

    The interpolator is a windowed sinc, good to 0.01 % up to 0.7 of the Nyquist frequency.
    """
    full = np.broadcast_shapes((*data.shape[:-1], 1), position.shape)
    if 0 in full:
        return np.zeros(full, data.dtype)
    margin, shape = 2 * HALF_TAPS, np.broadcast_shapes((1, 1), full)
    position = np.clip(position, -HALF_TAPS, data.shape[-1] + HALF_TAPS - 1)
    rows = (1, *position.shape)[-2]
    if rows == 1 and shape[-2] > _SERIES and abs(np.diff(position)).max(initial=0) < _STEEPEST:
        return _sampled_alike(data, position, shape)
    padded = excerpt(data, -margin, data.shape[-1] + 2 * margin)
    taps, (whole, fraction) = _runs_of_taps(padded), _on_table(position)
    origins = np.arange(0, padded.size, padded.shape[-1]).reshape(*data.shape[:-1], 1)
    origins = np.broadcast_to(origins, (*shape[:-1], 1))
    first, fraction = (
        np.broadcast_to(a, (*shape[:-2], rows, shape[-1]))
        for a in (whole + HALF_TAPS + 1, fraction)
    )
    table, result = _sinc_table(data.dtype), np.empty(shape, data.dtype)
    ones = np.ones(margin, data.dtype)
    width, span = (_SERIES, shape[-2]) if rows == 1 else (1, 1)
    # The taps of a few series at a time fit in the cache. A station's all share their weights.
    for *station, row in np.ndindex(first.shape[:-1]):
        at = (*station, row)
        weights = table.take(fraction[at], 0)
        for start in range(row, row + span, width):
            chosen = (*station, slice(start, start + width))
            near = taps[origins[chosen] + first[at]].view(data.dtype)
            near = near.reshape(-1, shape[-1], margin)
            near *= weights
            np.matmul(near, ones, out=result[chosen])  # which sums short rows most quickly
    return result.reshape(full)


def _sampled_alike(data: Array, position: Array, shape: tuple[int, ...]) -> Array:
    """`sample_at` for many series that share their positions. The result has this `shape`.

    Each short block of it is some samples times a matrix of weights: three times as quick.
    """
    *stations, series, count = shape
    blocks = np.arange(count + -count % _BLOCK).reshape(-1, _BLOCK)
    position = np.broadcast_to(position, (*stations, 1, count)).reshape(-1, count)
    whole, fraction = _on_table(position.take(blocks, axis=1, mode="clip"))
    first = whole.min(axis=-1)
    whole -= first[..., None]
    width, margin = int(whole.max()) + _TAPS.size, _TAPS.size
    padded = excerpt(data, -margin, data.shape[-1] + margin + width)
    padded = np.broadcast_to(padded, (*shape[:-1], padded.shape[-1])).reshape(
        len(first), series, -1
    )
    windows = sliding_window_view(padded, width, axis=-1)
    table = _runs_of_taps(_sinc_table(data.dtype))[:: _TAPS.size]
    result = np.empty((len(first), series, *blocks.shape), data.dtype)
    step = max(_IN_CACHE // (blocks.size * width), 1)
    for some in (slice(start, start + step) for start in range(0, len(first), step)):
        weights = np.zeros((*whole[some].shape, width), data.dtype)
        starts = whole[some].ravel() + np.arange(0, weights.size, width)
        _runs_of_taps(weights)[starts] = table[fraction[some].ravel()]
        near = windows[np.arange(len(first))[some, None], :, first[some] + HALF_TAPS + 1]
        np.matmul(near, weights.mT, out=result[some].swapaxes(1, 2))
    return result.reshape(*stations, series, -1)[..., :count]


def _runs_of_taps(values: Array) -> Array:
    """A flat view whose item k is the values from k on, one for each tap, to move in one step."""
    item = np.dtype((np.void, _TAPS.size * values.itemsize))
    return np.ndarray(values.size - _TAPS.size + 1, item, values, strides=(values.itemsize,))


def sample_roughly(data: Array, position: Array) -> Array:
    """As `sample_at` for stations (trace, component, time) and positions (trace, time), but cubic.

    It is several times quicker, and good to 0.5 % at ten samples a period: enough for a match.
    """
    count, components, samples = data.shape
    padded = np.zeros((components, count, samples + 7), data.dtype)
    padded[..., 3:-4] = data.swapaxes(0, 1)
    whole = np.floor(place := np.clip(position, -2, samples + 1))
    first = whole.astype(np.intp) + 2 + (samples + 7) * np.arange(count)[:, None]
    x = (place - whole).astype(data.dtype)
    inner, outer = (x + 1) * (x - 2) / 2, x * (x - 1) / 6
    weights = outer * (2 - x), inner * (x - 1), -inner * x, outer * (x + 1)
    flat, result = padded.reshape(components, -1), np.zeros((components, *x.shape), data.dtype)
    for tap, weight in enumerate(weights):
        result += flat[:, tap:].take(first, axis=1) * weight
    return np.ascontiguousarray(result.swapaxes(0, 1))


def excerpt(data: Array, first: int, count: int) -> Array:
    """`count` samples from the index `first`, with zeros for those outside the record."""
    start, stop = max(first, 0), min(first + count, data.shape[-1])
    if stop <= start:
        return np.zeros((*data.shape[:-1], count), data.dtype)
    result = np.empty((*data.shape[:-1], count), data.dtype)
    result[..., : start - first], result[..., stop - first :] = 0, 0
    result[..., start - first : stop - first] = data[..., start:stop]
    return result


def spectra_of(data: Array, length: int, first: int = 0) -> Array:
    """The unitary real FFT of `length` samples from `first`, padded with zeros.

    numpy's transform is slower if it does the padding itself, or has another normalization.
    """
    return np.fft.rfft(excerpt(data, first, length), norm="ortho")


def half_samples(data: Array, first: int, count: int) -> Array:
    """The values at the positions (first + 0, 1, … count − 1) / 2.

    The shift passes all frequencies, or white noise would be weaker between the samples than on
    them, and a search would favour those lags.
    """
    pairs, margin = count // 2 + 1, 2 * HALF_TAPS
    cut = excerpt(data, first // 2 - margin, pairs + 2 * margin)
    cut[..., :margin] *= _ramp(margin)
    cut[..., -margin:] *= _ramp(margin)[::-1]
    length = fast_length(cut.shape[-1])
    spectrum = spectra_of(cut, length)
    spectrum *= phase_shift(np.array(0.5), spectrum)
    series = cut, np.fft.irfft(spectrum, norm="ortho")
    both = np.stack([values[..., margin : margin + pairs] for values in series], axis=-1)
    return both.reshape(*data.shape[:-1], -1)[..., first % 2 :][..., :count]


@cache
def _ramp(samples: int) -> Array:
    """A taper (samples,) that rises smoothly to 1: the running sum of a Kaiser window."""
    rising = np.cumsum(np.kaiser(samples, _KAISER_BETA))
    return rising / rising[-1]


def interpolator(position: Array, samples: int) -> Array:
    """The matrix (..., sample, position) that interpolates a short series as `sample_at` does.

    Every position must lie `HALF_TAPS` or more inside the series.
    """
    whole, fraction = _on_table(position)
    matrix = np.zeros((*position.shape, samples + 1))
    first = whole.ravel() + np.arange(0, matrix.size, samples + 1)
    matrix.ravel()[first[:, None] + _TAPS] = _sinc_table(matrix.dtype).take(fraction.ravel(), 0)
    return matrix[..., :samples].mT


def sinc_weights(distance: Array) -> Array:
    """Kaiser-windowed sinc weights (..., sample), for samples at this distance from a position."""
    inside = np.maximum(1 - (distance / HALF_TAPS) ** 2, 0)
    weights = np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    return weights / weights.sum(axis=-1, keepdims=True)


@cache
def _sinc_table(dtype: np.dtype[Any]) -> Array:
    """The `sinc_weights` (fraction, tap) for each tabulated fraction of a sample."""
    half = sinc_weights(_TAPS - np.arange(_FRACTIONS // 2 + 1)[:, None] / _FRACTIONS).astype(dtype)
    return np.concatenate([half, half[-2:0:-1, ::-1]])


def _on_table(position: Array) -> tuple[Array, Array]:
    """Split positions into the sample before each, and the `_sinc_table` row of the fraction."""
    steps = np.rint(position * _FRACTIONS).astype(np.int64)
    return steps >> _BITS, steps & (_FRACTIONS - 1)


def phase_shift(lag: Array, spectra: Array) -> Array:
    """The factors (..., frequency) that advance spectra like these by a lag (...) in samples.

    Their frequencies run evenly from 0 to the Nyquist. So the first n factors, times that of n
    steps, give the next n. That is several times quicker than a sine and a cosine for each.
    """
    count, lags = spectra.shape[-1], np.asarray(lag, float)
    steps = 1 << np.arange((count - 1).bit_length())
    doublings = _phasor(steps[:, None] * (lags.ravel() / max(2 * (count - 1), 1)), spectra.dtype)
    factors = np.empty((count, lags.size), spectra.dtype)
    factors[0] = 1
    for n, factor in zip(steps.tolist(), doublings, strict=True):
        np.multiply(factors[: min(n, count - n)], factor, out=factors[n : 2 * n])
    return factors.T.copy().reshape(*lags.shape, count)


def _phasor(turns: Array, dtype: np.dtype[Any]) -> Array:
    """exp(2πi × turns). Whole turns are dropped first, so that single precision is enough."""
    result = np.empty(turns.shape, dtype)
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(result.real.dtype)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result
