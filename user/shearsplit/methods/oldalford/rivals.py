"""The correlation of the two waves of a four-component window, and the choice among its peaks.

A *rival* is another peak that may be the true one: choosing the wrong one is cycle skipping. A peak
half a cycle from the true one has the opposite sign, and may put the slow wave first. Both waves
come from one reflector, so the same polarity is the more probable.
"""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.methods.oldalford.natural import Natural
from shearsplit.processing.correlation import Peaks, correlation_peaks
from shearsplit.uncertainty.confidence import band_freedom, student

# Log odds against opposite polarities: in choosing a peak, and in ruling out the others
_REVERSED, _REVERSED_RIVAL = np.log(50), np.log(10)
_RIVAL = np.log(300)  # log odds within which another peak may be the true one
_IMPOSSIBLE = 1e30  # the negative log likelihood given to a peak that is absent


@dataclass(frozen=True, eq=False)
class Choice:
    """The most probable peak of each gather.

    Attributes
    ----------
    lag, sign : (...)
        Its lag in samples, and its polarity.
    rival : (...)
        The distance to the furthest other peak that may be the true one, or 0.
    swap, beyond : (...)
        Whether such a peak has the other wave first, and whether one lies beyond the limit.
    doubt : (...)
        How near the next peak comes to being a rival, from 0 to 1.
    """

    lag: Array
    sign: Array
    rival: Array
    swap: Array
    beyond: Array
    doubt: Array


class Correlation:
    """The two waves' correlation within ±`limit` samples, in the `band` of their signal."""

    def __init__(self, natural: Natural, limit: float | None) -> None:
        self._natural, self._limit, self._gain = natural, limit, natural.overlap_gain()
        self.band = natural.signal_filter()[..., None, :]
        both, count = natural.both, natural.sums.bins.count
        fraction = divide(count, count.sum(axis=-1, keepdims=True)).astype(both.dtype)
        noise = fraction[..., None] * natural.summed_noise[..., None, :]
        # The product of the two waves' noises is in the power of each, but counts once.
        self.power = np.maximum(both - noise, both / 2) * self.band[..., ::2] ** 2
        self._variance = natural.variance(self.power)

    def peaks(self, cross: Array) -> Peaks:
        """Of the sum of cross-spectra (..., bin, frequency)."""
        spectrum = (cross * self.band).sum(axis=-2) * (cross.shape[-1] - 1)
        return correlation_peaks(spectrum, self._limit, self._gain)

    def strength(self, peaks: Peaks, used: Array | float = 1.0) -> Array:
        """The highest peak of the `used` bins, over the 95 % point of noise's own correlation."""
        weight = self.band[..., ::2] ** 2 * np.asarray(used, self.band.dtype)[..., None]
        variance, freedom = self._natural.variance(self._natural.noise * weight)
        # Both factors are one estimate of the noise: its square is too large, and less certain.
        return divide(peaks.highest, student(freedom / 4) * np.sqrt(variance.sum(axis=-1) / 1.5))

    def pairing(self, peaks: Peaks) -> Array:
        """The highest peak, over the 95 % point of one wave's correlation with noise alone."""
        variance, freedom = self._variance
        return divide(peaks.highest, student(freedom) * np.sqrt(variance.sum(axis=-1)))

    def choose(self, peaks: Peaks, excess: Array, louder: Array) -> Choice:
        """Among these peaks, for waves whose shapes differ by an `excess` of energy, and whose
        noise is so many times `louder` than that of the cross terms.
        """
        heights = np.concatenate([peaks.heights, peaks.outside], axis=-1)
        outside = np.broadcast_to([False, True], peaks.outside.shape)
        opposite = np.concatenate([peaks.signs < 0, outside], axis=-1)
        variance, freedom = (values[..., None] for values in self._noise(excess, louder))
        fall = 2 * heights[..., :1] * (heights.max(axis=-1, keepdims=True) - heights)
        # The negative log likelihood of each, with Student's tails
        cost = (freedom + 2) / 2 * np.log1p(divide(fall, variance * freedom))
        cost = np.where(heights > 0, cost, _IMPOSSIBLE)
        best = (cost + _REVERSED * opposite)[..., :-2].argmin(axis=-1, keepdims=True)
        cost = cost + _REVERSED_RIVAL * opposite
        lag, sign, least, clipped = (
            np.take_along_axis(v, best, -1) for v in (peaks.lags, peaks.signs, cost, peaks.clipped)
        )
        possible = cost < least + _RIVAL
        return Choice(
            lag[..., 0],
            sign[..., 0],
            rival=(np.abs(peaks.lags - lag) * possible[..., :-2]).max(axis=-1),
            swap=(possible[..., :-2] & (peaks.lags * lag < 0)).any(axis=-1),
            beyond=clipped[..., 0] | possible[..., -2:].any(axis=-1),
            doubt=_RIVAL / np.maximum(np.where(possible, np.inf, cost - least).min(-1), _RIVAL),
        )

    def _noise(self, excess: Array, louder: Array) -> tuple[Array, Array]:
        """The variance of the correlation, and its degrees of freedom."""
        variance, freedom = self._variance
        power = self._natural.both.sum(axis=-2)
        shapes = band_freedom(power, self._natural.recorded)
        noise, unlike = louder * variance.sum(axis=-1), excess * power.sum(axis=-1) / shapes
        spread = noise**2 / freedom + unlike**2 / np.maximum(shapes - 2, 2)
        return noise + unlike, np.maximum(divide((noise + unlike) ** 2, spread), 2)
