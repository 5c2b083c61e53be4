"""The likelihood of all the zones together, and its maximum, for a batch of gathers.

The stacks are stripped along the delay curves, and what is left is weighed against their noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.timeshift import excerpt
from shearsplit.stripping.subsets import by_setting, merged, taken
from shearsplit.stripping.zones.beams import Beams, stripped_stacks
from shearsplit.stripping.zones.fitting.zonecurves import Curves
from shearsplit.stripping.zones.fitting.zonenoise import NEIGHBOURS, Whitening
from shearsplit.stripping.zones.fitting.zoneslopes import derivatives
from shearsplit.uncertainty.confidence import student
from shearsplit.uncertainty.equations import Equations, Level, noise_level
from shearsplit.uncertainty.likelihood import LEAST_LEVEL, MOST_STEPS

_SMALL = 0.1  # radians, and fraction of χ²: a smaller step is taken for linear; by trial
_LINEAR = "above", "below", "offset", "squeeze", "weaker", "tstar"  # small enough to be subtracted


@dataclass(frozen=True, eq=False)
class Fit:
    """The likelihood near some `curves`. Every array has the gathers on its first axis.

    Attributes
    ----------
    beams, residual, slopes
        The stacks with their sensors corrected, their residual once stripped, and its derivatives.
    whitening, cells, jacobian, normal
        The whitened residual, its derivatives (gather, unknown, ...) for the signal alone, and
        their products (gather, unknown, unknown).
    """

    curves: Curves
    beams: Beams
    residual: Array
    slopes: Array
    whitening: Whitening
    cells: Array
    jacobian: Array
    normal: Array

    def level_after(self, gain: Array | float, unknowns: Array | int) -> Level:
        """The level of the noise, once so many more unknowns have explained so much of χ²."""
        chi_square, mean, freedom = self.sums
        left = mean * np.maximum(1 - gain / chi_square, 0)
        level = noise_level(left, freedom, self.curves.is_free.sum(axis=1) + unknowns)
        # Weights from ν degrees of freedom are too large by 2 / ν, and cost as much again.
        inflation = 1 + 4 / (NEIGHBOURS * self.whitening.live.sum(axis=(1, 2)).max(axis=1))
        return Level(level.variance * inflation + LEAST_LEVEL, level.freedom)

    @cached_property
    def level(self) -> Level:
        """The level of the noise."""
        return self.level_after(0, 0)

    @cached_property
    def sums(self) -> tuple[Array, Array, Array]:
        """χ², its mean for one cell where the signal is, and the degrees of freedom of that."""
        weight, live = self.whitening.energy, self.whitening.live.sum(axis=2)[..., None]
        # Each window counts alike, so that the mean does not rest on the few best ones.
        weight = divide(weight, weight.max(axis=-1, keepdims=True)) * self.whitening.signal
        powers = np.square(self.cells).sum(axis=2).sum(axis=-2)
        terms = weight * live, weight**2 * live, powers * self.whitening.signal, powers * weight
        cells, squares, chi_square, total = (v.sum(axis=(1, 2, 3), dtype=float) for v in terms)
        cells += 1e-30
        return chi_square + 1e-30, total / cells, cells**2 / (squares + 1e-30)

    @cached_property
    def equations(self) -> Equations:
        """The normal equations. No prior draws a direction towards 0."""
        curves, count = self.curves, len(self.cells)
        score = _rows(self.jacobian) @ self.cells.reshape(count, -1, 1)
        known = (curves.values - curves.mean) * ~curves.place("fast")
        return Equations(
            self.normal, score[..., 0].astype(float), known, curves.precision, curves.is_free
        )

    @cached_property
    def solution(self) -> tuple[Array, Array]:
        """The best change (gather, unknown) if the delays were free to fall, and its covariance."""
        return self.equations.solved(self.level.variance)[:2]

    @cached_property
    def growing_solution(self) -> tuple[Array, Array]:
        """The same, with each step of a delay that would be negative held at zero.

        Multiples have crossed less of a zone than the reflections that arrive with them. A free
        curve would follow them down, most of all at the base, where the delay is read.
        """
        change, covariance = (v.copy() for v in self.solution)
        is_step, is_held = self.curves.place("step"), np.zeros(change.shape, bool)
        while (falls := is_step & ~is_held & (self.curves.values + change < 0)).any():
            is_held, again = is_held | falls, np.any(falls, axis=1)
            precision = np.where(is_held, 1e18, self.equations.precision)
            held = taken(replace(self.equations, precision=precision), again)
            change[again], covariance[again], _ = held.solved(self.level.variance[again])
        return change, covariance

    @cached_property
    def widths(self) -> Array:
        """The half-widths (gather, 2 × zone) of the intervals of `Curves.results`, from noise."""
        # A step that is held at zero can be wrong to one side only, which halves its variance.
        results, covariance = self.curves.results, (self.solution[1] + self.growing_solution[1]) / 2
        spread = np.sqrt(np.abs(np.vecdot(results @ covariance, results)))
        return student(self.level.freedom)[:, None] * spread

    def moved(self, change: Array) -> "Fit":
        """After a change (gather, unknown) that is small enough to be linear."""
        residual = self.residual - combined(change, self.slopes)
        cells = self.cells - combined(change, self.jacobian)
        return replace(self, curves=self.curves.moved(change), residual=residual, cells=cells)


def combined(factors: Array, columns: Array) -> Array:
    """The sums (gather, ..., cells) of columns (gather, unknown, cells) times factors.

    The `factors` are (gather, ..., unknown), and the cells may have several axes.
    """
    sums = single(factors).reshape(len(factors), -1, factors.shape[-1]) @ _rows(columns)
    return sums.reshape(*factors.shape[:-1], *columns.shape[2:])


def refined(beams: Beams, curves: Curves, last: Fit | None = None, steps: int = MOST_STEPS) -> Fit:
    """Gauss–Newton iteration from these curves, whose `last` fit may be known.

    Each gather leaves the batch as soon as it has converged.
    """
    # Stripping draws on later samples, and a derivative on both sides, so those must be live too.
    lag = np.ceil(curves.answers[1].sum(axis=1) / beams.stacks.dt).astype(int)
    is_whole = by_setting(_live_on_both_sides, beams.weight > 0, lag)
    is_whole |= ~(is_whole & (beams.weight > 0)).any(axis=(1, 2, 3), keepdims=True)
    beams = replace(beams, weight=beams.weight * is_whole)
    fit = replace(last, curves=curves) if last else _linearized(beams, curves)
    numbers, finished = np.arange(lag.size), []
    for _ in range(steps):
        change = fit.growing_solution[0]
        curves = fit.curves.moved(change)
        gain = np.vecdot(change, (fit.normal @ change[..., None])[..., 0])
        is_near = abs(curves.answers - fit.curves.answers)[0].max(axis=1) < _SMALL
        is_settled = gain < 2 * fit.level.variance  # the step is within the errors
        # The first fit must converge further, since its weights take any misfit for noise.
        is_linear = is_near & (is_settled | (gain < _SMALL ** (1 if last else 2) * fit.sums[0]))
        # Where the step is settled but not linear, only the direction of a null still swings.
        if (is_done := is_linear | is_settled).any():
            last_step = (change * is_linear[:, None])[is_done]
            finished.append((numbers[is_done], taken(fit, is_done).moved(last_step)))
        if is_done.all():
            return merged(finished)
        numbers, beams = numbers[~is_done], taken(beams, ~is_done)
        fit = _linearized(beams, taken(curves, ~is_done))
    return merged([*finished, (numbers, fit)])


def _live_on_both_sides(is_live: Array, lag: int) -> Array:
    return excerpt(is_live, -lag, is_live.shape[-1]) & excerpt(is_live, lag, is_live.shape[-1])


def _linearized(beams: Beams, curves: Curves) -> Fit:
    beams, is_linear = beams.corrected(curves.sensors), np.isin(curves.unknowns.quantity, _LINEAR)
    stripped = stripped_stacks(beams.stacks, curves.layers(beams.stacks.times)).data
    wave = np.trace(beams.matrix(stripped), axis1=2, axis2=3) * beams.is_recorded[:, None]
    slopes = derivatives(beams, curves, wave)
    residual = beams.residual(stripped) - combined(curves.values * is_linear, slopes)
    whitening = Whitening.of(beams, residual, wave)
    jacobian = whitening(slopes, signal_only=True)
    normal = ((rows := _rows(jacobian)) @ rows.mT).astype(float)
    return Fit(curves, beams, residual, slopes, whitening, whitening(residual), jacobian, normal)


def _rows(columns: Array) -> Array:
    return columns.reshape(*columns.shape[:2], -1)
