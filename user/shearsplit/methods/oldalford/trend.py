"""Lags that change smoothly with offset and azimuth, fitted to the cross-spectra of bins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.splitting import trend_terms
from shearsplit.processing.timeshift import phase_shift
from shearsplit.uncertainty.binned import Bins
from shearsplit.uncertainty.oldjudge import between_bins

NEAR = 0.15  # range of the squared distance in the bins that give a first lag
_STAGES = 12  # rings, which join the fit from the nearest outward
_TYPICAL_SPEED = 1500.0  # m/s; it only sets how much change with offset is to be expected
_QUARTIC = 0.3  # prior size of the terms in h⁴, over that of those in h²
# Radians of phase that the two ellipses miss: at any offset, and more at the last as h⁴
_UNMODELLED, _UNMODELLED_FAR = 0.003, 0.1
UNKNOWNS = 7  # the lag at zero offset, and six slopes
_LEAST_RANGE = 0.05  # of the squared distance, under which no trend is fitted; by trial
_OFF_PEAK = 3  # standard deviations by which a bin's score must show that it is off its peak
_LEAST_RESIDUAL = 0.1  # floor on 1 − leverage, which the jackknife divides by


def beyond_nearest(bins: Bins) -> Array:
    """How much each bin's squared distance exceeds the nearest live one's; 0 for an empty bin."""
    live = bins.count > 0
    nearest = np.where(live, bins.square, 1).min(axis=-1, keepdims=True)
    return (bins.square - nearest) * live


@dataclass(frozen=True, eq=False)
class LagTrend:
    """A fit of the lag at zero offset and of six slopes, in samples, to the bins' own lags.

    `terms` (..., bin, 7) multiply those unknowns, `prior` (..., 7) is the size to expect of each,
    and `unmodelled` (..., bin) is the variance of the lag that the terms miss.
    """

    bins: Bins
    terms: Array
    prior: Array
    unmodelled: Array

    @classmethod
    def of(cls, bins: Bins, lag: Array, omega: Array, aperture: Array) -> "LagTrend":
        """For waves of this lag and mean frequency, whose last offset over their time is the
        `aperture`, in m/s.
        """
        change = (0.5 + np.abs(lag)) * np.minimum(1, 4 * (aperture / _TYPICAL_SPEED) ** 2)
        change = np.maximum(change * (beyond_nearest(bins).max(axis=-1) > _LEAST_RANGE), 1e-9)
        prior = np.stack([1 / omega, *[change] * 3, *[_QUARTIC * change] * 3], axis=-1)
        slopes = trend_terms(bins.square, bins.turn)
        missed = (_UNMODELLED + _UNMODELLED_FAR * bins.square**2) / omega[..., None]
        return cls(bins, np.concatenate([1 + 0 * slopes[..., :1], slopes], -1), prior, missed**2)

    def track(self, cross: Array, variance: Array, lag: Array) -> Array:
        """The unknowns (..., 7), from a first `lag` of the near bins.

        `cross` (..., bin, frequency) are cross-spectra, and `variance` is that of each bin's
        slope of correlation. Each ring is measured against what those before it predict, so there
        is no cycle skipping however far the lag moves in all.
        """
        omega = np.linspace(0, np.pi, cross.shape[-1])
        stage = np.minimum(np.floor(np.sqrt(beyond_nearest(self.bins)) * _STAGES), _STAGES - 1)
        start = lag[..., None] * np.eye(1, UNKNOWNS)[0]
        fit, (measured, precision) = start, np.zeros((2, *stage.shape))
        live = self.bins.count > 0
        for number in np.unique(stage[live]):
            ring = (stage == number) & live
            predicted = (self.terms @ fit[..., None])[..., 0][ring]
            aligned = cross[ring] * phase_shift(predicted, cross)
            slope, size = aligned @ omega, np.abs(aligned)
            frequency = divide(size @ omega**2, size @ omega)
            # Squaring makes the phase blind to a change of polarity.
            measured[ring] = predicted - divide(np.angle(slope**2) / 2, frequency)
            # A phase that is mostly noise is no guide.
            clear = np.maximum(np.abs(slope) ** 2 - 2 * variance[ring], 0) * frequency**2
            precision[ring] = divide(clear, variance[ring] + clear * self.unmodelled[ring])
            right = self._scaled.mT @ (precision * (measured - lag[..., None]))[..., None]
            fit = start + self.prior * np.linalg.solve(self._normal(precision), right)[..., 0]
        return fit

    def refine(
        self, fit: Array, score: Array, curvature: Array, variance: Array
    ) -> tuple[Array, Array, Array]:
        """One Newton step from a `fit`, with the bins' scores (..., bin) there.

        Returns the new unknowns, the variance of the lag at zero offset, and what the scatter of
        the bins adds to its 95 % confidence interval.
        """
        # A bin that is clearly off its peak says which way to go, but not how far.
        clear = np.maximum(np.abs(score) - _OFF_PEAK * np.sqrt(variance), 0)
        curvature = np.maximum(curvature, clear / self.prior[..., :1])
        trust = divide(curvature.sum(axis=-1), variance.sum(axis=-1))[..., None]
        weight = trust / (1 + trust * curvature * self.unmodelled)
        slopes = fit * (np.arange(UNKNOWNS) > 0)
        target = score + curvature * (self.terms @ slopes[..., None])[..., 0]
        covariance = np.linalg.inv(self._normal(weight * curvature))
        covariance *= self.prior[..., None, :] * self.prior[..., None]
        step = (covariance @ (self.terms.mT @ (weight * target)[..., None]))[..., 0]
        left = target - curvature * (self.terms @ step[..., None])[..., 0]
        influence = weight * (self.terms @ covariance[..., :1])[..., 0]
        leverage = weight * curvature * np.vecdot(self.terms @ covariance, self.terms)
        moves = influence * left / np.sqrt(np.maximum(1 - leverage, _LEAST_RESIDUAL))
        return (
            fit - slopes + step,
            covariance[..., 0, 0],
            between_bins(moves, influence**2 * variance),
        )

    @cached_property
    def _scaled(self) -> Array:
        """The terms for unknowns in units of their priors."""
        return self.terms * self.prior[..., None, :]

    def _normal(self, precision: Array) -> Array:
        """The normal matrix of those unknowns, for lags (..., bin) of this precision."""
        return self._scaled.mT * precision[..., None, :] @ self._scaled + np.eye(UNKNOWNS)
