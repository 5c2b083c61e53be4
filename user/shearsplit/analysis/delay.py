"""The delay between two traces, to a fraction of a sample."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.timeshift import HALF_TAPS, fast_length, sinc_weights

_PEAKS = 3  # that are refined, since the samples could straddle the main one and favour a side lobe
_NEARBY = np.linspace(-1, 1, 33)
_AROUND = np.arange(-HALF_TAPS - 1, HALF_TAPS + 2)


def cross_spectrum(early: Array, late: Array) -> Array:
    """Spectrum of the cross-correlation of (..., trace, time), summed over the traces."""
    length = fast_length(2 * early.shape[-1])
    return (np.fft.rfft(early, length).conj() * np.fft.rfft(late, length)).sum(axis=-2)


@dataclass(frozen=True, eq=False)
class Peaks:
    """The `lags` in samples and the `heights` (..., peak) of a correlation's strongest extremes.

    Either sign counts, since the fast and the slow reflection can have opposite polarities.
    `curvature` is that of the strongest, and `beyond` says whether the limit kept out a stronger
    one.
    """

    lags: Array
    heights: Array
    curvature: Array
    beyond: Array

    @property
    def lag(self) -> Array:
        """Of the strongest; nan where there is no correlation."""
        return np.where(self.heights[..., 0] > 0, self.lags[..., 0], np.nan)


def correlation_peaks(spectrum: Array, limit: float | None = None) -> Peaks:
    """The peaks within ±`limit` samples, strongest first, from a `cross_spectrum`."""
    correlation = np.fft.irfft(spectrum)
    length = correlation.shape[-1]
    lags = (np.arange(length) + length // 2) % length - length // 2
    strength = np.abs(correlation)
    highest = strength.max(axis=-1)
    if limit is not None:
        strength *= np.abs(lags) <= limit
    middle = strength[..., 1:-1]
    middle *= (middle >= strength[..., :-2]) & (middle >= strength[..., 2:])

    coarse = np.empty((*strength.shape[:-1], _PEAKS), int)
    for rank in range(_PEAKS):
        coarse[..., rank] = strength.argmax(axis=-1)
        np.put_along_axis(strength, coarse[..., rank, None], -1, axis=-1)
    near = np.take_along_axis(correlation[..., None, :], (coarse[..., None] + _AROUND) % length, -1)
    fine = np.abs(near @ _to_nearby())
    index, depth = lowest(-fine)
    step, bound = _NEARBY[1] - _NEARBY[0], np.inf if limit is None else limit
    found = lags[coarse] + _NEARBY[0] + index * step

    order = np.argsort(depth, axis=-1, kind="stable")
    found, heights = (np.take_along_axis(values, order, -1) for values in (found, -depth))
    bends = -np.diff(fine[..., :: _NEARBY.size // 4], 2)[..., 1] / 0.5**2
    beyond = (np.abs(found[..., 0]) > bound) | (highest > 1.001 * heights[..., 0])
    curvature = np.take_along_axis(bends, order[..., :1], -1)[..., 0]
    return Peaks(np.clip(found, -bound, bound), heights, curvature, beyond)


@cache
def _to_nearby() -> Array:
    """The matrix from the samples around a peak to a fine grid on it."""
    return sinc_weights(_NEARBY[:, None] - _AROUND).T


def lowest(values: Array) -> tuple[Array, Array]:
    """Fractional index and value of the minimum along the last axis, by a parabola through it."""
    middle = 1 + values[..., 1:-1].argmin(axis=-1, keepdims=True)
    three = np.take_along_axis(values, middle + np.arange(-1, 2), axis=-1)
    before, at, after = np.moveaxis(three, -1, 0)
    slope, curvature = (after - before) / 2, before - 2 * at + after
    step = np.clip(-slope / np.where(curvature > 0, curvature, np.inf), -1, 1)
    return middle[..., 0] + step, at + slope * step + curvature * step**2 / 2
