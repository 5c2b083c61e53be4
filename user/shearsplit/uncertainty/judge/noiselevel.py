"""The judge's first step: the level of the noise, and whether a signal stands above it."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide, double, single
from shearsplit.uncertainty.confidence import (
    FOUND,
    SUSPECTED,
    chance_ratio,
    f_deviate,
    normal_point,
)
from shearsplit.uncertainty.equations import (
    STEADY,
    Level,
    noise_level,
)
from shearsplit.uncertainty.forward import MIX, Answer
from shearsplit.uncertainty.likelihood import (
    LEAST_LEVEL,
    Linearized,
    Problem,
)
from shearsplit.uncertainty.noise import smoothed, smoothed_count
from shearsplit.uncertainty.reduction import Reduced
from shearsplit.uncertainty.spectra import power, times

_BANDS = 5  # about so many parts of a band are tried for a signal
_PART_OF_BAND = 2, 0.4  # the half-width of each: in steps, and over its frequency; by trial


def total_of(cells: Array) -> Array:
    """The sum (gather,) of values (frequency, gather, row)."""
    return cells.sum(axis=(0, 2), dtype=float)


@dataclass(frozen=True, eq=False)
class NoiseBudget:
    """How the residual compares with the noise that N expects. All are (gather,).

    Attributes
    ----------
    chi_square, expected, freedom, fitted
        χ²; what the real noise in N gives to it; its degrees of freedom; and the unknowns in it.
    beside, segments
        The fraction of `expected` that the quiet segments predict, and how many a row has.
    under_wave
        The variance of a unit of `expected` where the wave is, in frequency and under the taper.
    area, signal
        The mean square of the taper, and the fraction of the fitted wave that is not noise.
    """

    chi_square: Array
    expected: Array
    freedom: Array
    fitted: Array
    beside: Array
    segments: Array
    under_wave: Array
    area: Array
    signal: Array

    @classmethod
    def of(cls, problem: Problem, answer: Answer, fit: Linearized) -> "NoiseBudget":
        pattern, weights, live = problem.pattern, problem.weights, problem.rows["count"] > 0
        share, area = weights.signal * weights.real, weights.area[:, 0]
        expected = total_of(share * problem.freedom) + 1e-30
        segments = total_of(share * problem.freedom * weights.segments) / expected
        # N⁻¹ from ν segments is too large by about 1 / ν, and its errors cost as much again.
        # A single segment of a source is smoothed over frequency, and is then worth two.
        inflation = 1 + (segments > 0) / np.maximum(segments, 2 * len(problem.spectra))
        is_counted = np.ones(len(answer.values), bool)  # those with a prior take little freedom
        is_counted[MIX + 1 : MIX + 1 + len(pattern.unknowns)] = False
        records = live.sum(axis=-1) * (pattern.mix == "record")
        return cls(
            fit.chi_square,
            expected,
            divide(expected**2, total_of(share**2 * problem.freedom)),
            answer.is_free[is_counted].sum(axis=(0, 2)) + records,
            total_of(weights.signal * weights.quiet * problem.freedom) / expected * inflation,
            segments,
            divide(total_of(fit.wave * weights.real), total_of(fit.wave)) * inflation / area,
            area,
            divide(total_of(fit.wave * weights.signal), total_of(fit.wave)),
        )

    def level_after(self, gain: Array | float, unknowns: Array | int) -> Level:
        """The level, once so many more unknowns have explained so much of χ²."""
        left, fitted = (
            np.maximum(self.chi_square - gain * self.signal, 0) / self.expected,
            self.fitted + unknowns,
        )
        level = noise_level(left, self.freedom, fitted, self.beside, self.freedom * self.segments)
        return Level(np.maximum(level.variance * self.under_wave, LEAST_LEVEL), level.freedom)

    def quiet_share(self, level: Level) -> Array:
        """The fraction of the level that is the noise of the quiet segments."""
        return np.minimum(self.beside * self.under_wave / level.variance, 1)

    @property
    def excess(self) -> Array:
        """The χ² beyond what the noise of the quiet segments could give; 0 without any."""
        freedom = self.freedom * STEADY / (self.freedom + STEADY)
        usual = self.expected * self.beside * chance_ratio(freedom, FOUND)
        return np.maximum(self.chi_square - usual - LEAST_LEVEL * self.freedom, 0) * (usual > 0)


def in_quiet_segments(influence: Array, data: Reduced, problem: Problem, share: Array) -> Array:
    """The factors (gather, 2) on the variances, by how far quiet segments move the answer.

    That is the fit of the wave plus the segment, linearized. It differs from the formula where
    neighbouring frequencies share their noise. The difference counts the more, the more segments
    there are, and only for this `share` of the level.
    """
    if data.beside is None or not data.beside.weight.size:
        return np.ones((len(influence), 2))
    weights, spectra, weight = problem.weights, data.beside.spectra, data.beside.weight
    by_source = influence.reshape(*influence.shape[:3], -1, 2, influence.shape[-1])
    count, factors = weight.sum(axis=0), []
    for whitened in np.ascontiguousarray(by_source.transpose(2, 3, 4, 5, 0, 1)):
        raw = weights.adjoint(whitened)
        raw = raw if data.stripping is None else times(raw, data.stripping.conj())
        moves = np.einsum("kpscfgr,pscfgr->kgr", spectra, np.array([raw.real, raw.imag]))
        seen = divide(double(moves) ** 2 * weight, count).sum(axis=(0, 2))
        by_row = (power(whitened).sum(axis=(0, 1)) * weights.quiet).sum(axis=0, dtype=float)
        by_row *= (count > 0) / (2 * weights.area)
        predicted = by_row.sum(axis=-1)
        freedom = np.maximum(divide(predicted**2, divide(by_row**2, count).sum(axis=-1)), 1)
        ratio = np.where(predicted > 0, divide(seen, predicted), 1)
        ratio = (ratio + (ratio == 0)) ** (freedom / (freedom + STEADY))
        # Noise that the traces share adds up in their sum.
        together = (double(moves) * np.sqrt(divide(weight, count))).sum(axis=-1) ** 2
        together = divide(together.sum(axis=0), seen)
        is_shared = together > chance_ratio(count.max(axis=-1), SUSPECTED)
        ratio *= np.where(is_shared, together, 1)
        factors.append(1 + share * (ratio - 1))
    return np.transpose(factors)


def has_signal(
    problem: Problem, fit: Linearized, band: Array, noise: NoiseBudget, level: Level
) -> Array:
    """Whether, in some part of the band, the whitened power along V is more than noise gives."""
    weights, count = problem.weights, single(problem.rows["count"])
    rows = np.maximum(count.sum(axis=-1, keepdims=True), 1)
    along = divide(fit.wave, weights.signal**2).sum(axis=-1, keepdims=True)
    unit = (1 - weights.alike) ** 2 + weights.alike * (2 - weights.alike) / rows
    usual = single(divide(level.variance, noise.under_wave))[:, None]
    usual = ((weights.real * count).sum(axis=-1, keepdims=True) * usual + LEAST_LEVEL) * unit
    left = (
        2
        * fit.left.sum(axis=-1, keepdims=True)
        * divide(rows * unit, problem.freedom.sum(-1, keepdims=True))
    )
    fraction = np.maximum((1 - weights.alike[..., 0]) ** 2, 1 / rows[:, 0])
    others = noise.segments + 2 * len(problem.spectra) - 1

    along, usual, left = (smoothed(v, band, _PART_OF_BAND)[..., 0] for v in (along, usual, left))
    cells = 2 * noise.area * smoothed_count(band, _PART_OF_BAND)[..., 0]
    cells = rows[:, 0] * cells * STEADY / (cells + STEADY)
    waves = np.maximum(cells * fraction, 2)
    # A fit finds the direction in which noise happens to be strongest.
    ratio = divide(along, np.maximum(usual, left)) / (1 + np.sqrt(noise.fitted / waves))
    deviates = f_deviate(ratio, waves, np.maximum(cells * others, 2))
    return deviates.max(axis=0) > normal_point(SUSPECTED / _BANDS)
