"""Times of arrivals, picked on the envelope of all the components together."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import require_choice
from shearsplit.processing.correlation import lowest
from shearsplit.processing.filters import (
    diversity_weights,
    quadrature,
    recorded,
    recorded_extent,
    within_extent,
)
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces, total
from shearsplit.processing.robust import weighted_median
from shearsplit.processing.timeshift import fast_length, spectra_of

_ABOVE_NOISE = 4  # times the median of the envelope that a first arrival must reach; by trial
# Fractions of the envelope's maximum that the direct P and the direct S wave must reach; by trial
_P_THRESHOLD, _S_THRESHOLD = 0.05, 0.5


def mean_period(gather: Gathers) -> float:
    """The period in s at the mean frequency of the data's power."""
    sums = total(lambda piece: _moments(piece).reshape(2, -1).sum(axis=1), pieces(gather))
    return float(_period(sums, first_of(pieces(gather)).dt))


def trace_periods(gather: Gather) -> Array:
    """The `mean_period` (..., trace) of each trace alone."""
    return _period(_moments(gather), gather.dt)


def _moments(gather: Gather) -> Array:
    """Each trace's power, and that times its mean frequency in radians per sample: (2, ..., trace).

    They come from the autocorrelation, which padding does not change as it does the spectrum.
    """
    data, samples = gather.data, gather.data.shape[-1]
    first, last, *cut = (v[..., None] for v in recorded_extent(data))
    # At about 1, the squares fit the data's own precision.
    scale = np.maximum(np.abs(data).max(axis=(-2, -1), keepdims=True), np.finfo(data.dtype).tiny)
    mean = data.sum(axis=-1, dtype=float) * np.logical_or(*cut) / (last - first + 1)
    level = within_extent(first, last, samples) * mean[..., None].astype(data.dtype)
    parts = spectra_of((data - level) / scale, fast_length(2 * samples)).view(data.dtype)
    moments = np.einsum("...cf,...cf->...f", parts, parts) @ _moment_weights(samples)
    return np.moveaxis(moments * scale[..., 0].astype(float) ** 2, -1, 0)


@lru_cache
def _moment_weights(samples: int) -> Array:
    """The `_moments` (part, 2) from the squares of a padded spectrum's real and imaginary parts."""
    lag, of_lags = np.arange(1, samples, 2), np.zeros((2, fast_length(2 * samples)))
    of_lags[:, 0], of_lags[1, lag] = (1, np.pi / 2), -4 / np.pi / lag**2
    weights = np.fft.rfft(of_lags).real
    weights[:, 1:-1] *= 2
    return np.repeat(weights.T, 2, axis=0)


def _period(moments: Array, dt: float) -> Array:
    return dt * np.where(moments[1] > 0, 2 * np.pi * divide(*moments), 1)


def envelope(gather: Gather) -> Array:
    """The envelope (..., trace, time) of all the components together."""
    data = gather.data.astype(float)
    return np.sqrt((data**2 + quadrature(data) ** 2).sum(axis=-2))


def separate_peaks(size: Array, floor: Array, distance: float) -> Array:
    """The samples at which a series peaks above a floor, but for those near a higher peak.

    scipy.signal has this too, but takes longer to import than a hundred gathers do to pick.
    """
    inner = size[1:-1]
    peaks = 1 + np.flatnonzero((inner > size[:-2]) & (inner >= size[2:]) & (inner >= floor[1:-1]))
    kept = np.ones(peaks.size, bool)
    for k in np.argsort(size[peaks])[::-1]:
        if kept[k]:
            kept &= (np.abs(peaks - peaks[k]) >= distance) | (peaks == peaks[k])
    return peaks[kept]


def first_arrival(gather: Gather, fraction: float) -> Array:
    """Time (..., trace) of the first peak above the noise and this fraction of the largest."""
    size = envelope(gather)
    largest = size.max(axis=-1, keepdims=True)
    noise = weighted_median(size, recorded(gather.data))
    threshold = np.clip(_ABOVE_NOISE * noise, fraction * largest, largest)
    peak = ((size >= threshold) & (np.diff(size, append=0) <= 0)).argmax(axis=-1, keepdims=True)
    three = np.clip(peak + np.arange(-1, 2), 0, size.shape[-1] - 1)
    index = peak[..., 0] - 1 + lowest(-np.take_along_axis(size, three, axis=-1))[0]
    return np.where(largest[..., 0] > 0, gather.t0 + gather.dt * index, np.nan)


def direct_time(gather: Gather, wave: str) -> Array:
    """Pick the arrival time of the direct P or S wave on each trace.

    The pick is a peak of the envelope, not the onset. P is the first arrival on all components
    together. S is the first strong arrival on the horizontal components.

    Parameters
    ----------
    gather : Gather
        Data (..., trace, component, time).
    wave : {"p", "s"}
        The wave to pick.

    Returns
    -------
    array (..., trace)
        The times, in s; nan on a dead trace.
    """
    require_choice("wave", wave, ("p", "s"))
    if wave == "p":
        return first_arrival(gather, _P_THRESHOLD)
    return first_arrival(gather.with_data(gather.matrix[..., :2, :2, :]), _S_THRESHOLD)


def around(gather: Gather, time: Array, before: Array | float, after: Array | float) -> Gather:
    """The gather muted outside a window of each trace's own."""
    start, end = (np.asarray(edge)[..., None, None] for edge in (time - before, time + after))
    return gather.with_data(gather.data * ((gather.times >= start) & (gather.times <= end)))


def levelled_period(parts: Iterable[Gather]) -> float:
    """The `mean_period` once every stretch of every trace has the same power."""

    def levelled(piece: Gather) -> Gather:
        weight = diversity_weights(piece.data, piece.times.size // 10)
        return piece.with_data(piece.data * np.sqrt(weight)[..., None, :])

    return mean_period(each(levelled, parts))
