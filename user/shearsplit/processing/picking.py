"""Times of arrivals, picked on the envelope of all the components together."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import require_choice
from shearsplit.processing.correlation import lowest
from shearsplit.processing.filters import (
    gain_controlled,
    quadrature,
    recorded,
    recorded_extent,
    within_extent,
)
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Gathers, first_of, pieces, total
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
    """Each trace's power, and power × mean frequency in radians per sample, as (2, ..., trace).

    They come from the autocorrelation, which padding does not change as it does the spectrum.
    """
    data, samples = gather.data, gather.data.shape[-1]
    first, last, *cut = (v[..., None] for v in recorded_extent(data))
    # Scaling to 1 keeps the squares within the range of the data's own precision.
    scale = np.maximum(np.abs(data).max(axis=(-2, -1), keepdims=True), np.finfo(data.dtype).tiny)
    mean = data.sum(axis=-1, dtype=float) * np.logical_or(*cut) / (last - first + 1)
    level = within_extent(first, last, samples) * mean[..., None].astype(data.dtype)
    parts = spectra_of((data - level) / scale, fast_length(2 * samples)).view(data.dtype)
    moments = np.einsum("...cf,...cf->...f", parts, parts) @ _moment_weights(samples)
    return np.moveaxis(moments * scale[..., 0].astype(float) ** 2, -1, 0)


@lru_cache
def _moment_weights(samples: int) -> Array:
    """The matrix (2 × frequency, 2) from a padded spectrum to the two `_moments`.

    It multiplies the squares of the spectrum's real and imaginary parts, which alternate.
    """
    lag, lag_weights = np.arange(1, samples, 2), np.zeros((2, fast_length(2 * samples)))
    lag_weights[:, 0], lag_weights[1, lag] = (1, np.pi / 2), -4 / np.pi / lag**2
    weights = np.fft.rfft(lag_weights).real
    weights[:, 1:-1] *= 2
    return np.repeat(weights.T, 2, axis=0)


def _period(moments: Array, dt: float) -> Array:
    """The period in s, 2π · dt · power / (power × mean frequency); `dt` for a dead trace."""
    return dt * np.where(moments[1] > 0, 2 * np.pi * divide(*moments), 1)


def envelope(gather: Gather) -> Array:
    """The envelope (..., trace, time) of all the components together."""
    data = gather.data.astype(float)
    return np.sqrt((data**2 + quadrature(data) ** 2).sum(axis=-2))


def separate_peaks(size: Array, floor: Array, distance: float) -> Array:
    """The samples at which `size` peaks above `floor`, and no higher peak is within `distance`.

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
    """The time (..., trace) in s of the envelope's first peak that stands above the noise.

    The peak must also reach this `fraction` of the largest one. A dead trace gets nan.
    """
    amplitude = envelope(gather)
    largest = amplitude.max(axis=-1, keepdims=True)
    noise = weighted_median(amplitude, recorded(gather.data))
    threshold = np.clip(_ABOVE_NOISE * noise, fraction * largest, largest)
    peak = ((amplitude >= threshold) & (np.diff(amplitude, append=0) <= 0)).argmax(
        axis=-1, keepdims=True
    )
    around_peak = np.clip(peak + np.arange(-1, 2), 0, amplitude.shape[-1] - 1)
    index = peak[..., 0] - 1 + lowest(-np.take_along_axis(amplitude, around_peak, axis=-1))[0]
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
    """The gather, muted outside `time` − `before` to `time` + `after`, in s for each trace."""
    start, end = (np.asarray(edge)[..., None, None] for edge in (time - before, time + after))
    return gather.with_data(gather.data * ((gather.times >= start) & (gather.times <= end)))


def levelled_periods(parts: Iterable[Gather]) -> Array:
    """Each gather's `mean_period` (...) in s after a gain control, so that no loud event rules."""

    def moments(piece: Gather) -> Array:
        return _moments(piece.with_data(gain_controlled(piece.data))).sum(axis=-1)

    return _period(total(moments, parts), first_of(parts).dt)
