"""The delay between two traces, to a fraction of a sample."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.timeshift import HALF_TAPS, sinc_weights

_PEAKS = 5  # that are refined: the main one, and cycle skips of ± half a cycle and ± a cycle
_NEARBY = np.linspace(-1, 1, 33)
_AROUND = np.arange(-HALF_TAPS - 1, HALF_TAPS + 2)


@dataclass(frozen=True, eq=False)
class Peaks:
    """The `lags` in samples and the `heights` (..., peak) of a correlation's strongest extremes.

    Either of the `signs` counts, since the fast and the slow reflection can have opposite
    polarities. `outside` (..., 2) is the height of the strongest positive and negative correlation
    that the limit kept out, and `clipped` marks the peaks that were moved back onto the limit.
    """

    lags: Array
    heights: Array
    signs: Array
    clipped: Array
    outside: Array

    @property
    def highest(self) -> Array:
        """The height of the strongest, within the limit or outside it."""
        return np.maximum(self.heights[..., 0], self.outside.max(axis=-1))

    @property
    def lag(self) -> Array:
        """Of the strongest; nan where there is no correlation."""
        return np.where(self.heights[..., 0] > 0, self.lags[..., 0], np.nan)


def correlation_peaks(
    spectrum: Array, limit: float | None = None, gain: Array | float = 1.0
) -> Peaks:
    """The peaks within ±`limit` samples, strongest first, from a cross-spectrum.

    The correlation is first multiplied by the `gain` (..., lag), whose lags run 0, 1, … −2, −1.
    """
    correlation = np.fft.irfft(spectrum) * gain
    length = correlation.shape[-1]
    lags = (np.arange(length) + length // 2) % length - length // 2
    strength, outside = np.abs(correlation), np.zeros((*correlation.shape[:-1], 2))
    if limit is not None:
        beyond = correlation[..., np.abs(lags) > limit]
        outside = np.stack([beyond.max(-1, initial=0), -beyond.min(-1, initial=0)], axis=-1)
        strength *= np.abs(lags) <= limit
    rising = np.diff(strength, append=strength[..., :1]) >= 0
    strength *= np.roll(rising, 1, -1) > rising

    coarse, is_peak = np.empty((2, *strength.shape[:-1], _PEAKS), int)
    for rank in range(_PEAKS):
        coarse[..., rank] = strength.argmax(axis=-1)
        is_peak[..., rank] = np.take_along_axis(strength, coarse[..., rank, None], -1)[..., 0] > 0
        np.put_along_axis(strength, coarse[..., rank, None], -1, axis=-1)
    near = np.take_along_axis(correlation[..., None, :], (coarse[..., None] + _AROUND) % length, -1)
    signs = np.where(near[..., _AROUND.size // 2] < 0, -1, 1)
    index, depth = lowest(near @ _to_nearby() * -signs[..., None])
    step, bound = _NEARBY[1] - _NEARBY[0], np.inf if limit is None else limit
    found = lags[coarse] + _NEARBY[0] + index * step

    order = np.argsort(depth * is_peak, axis=-1, kind="stable")
    found, heights, signs = (
        np.take_along_axis(values, order, -1) for values in (found, -depth * is_peak, signs)
    )
    return Peaks(np.clip(found, -bound, bound), heights, signs, np.abs(found) > bound, outside)


@cache
def _to_nearby() -> Array:
    """The matrix from the samples around a peak to a fine grid on it."""
    return sinc_weights(_NEARBY[:, None] - _AROUND).T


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
