"""What the normal equations of any fit say about its errors.

The judge is made of these steps. They know nothing of spectra, so an estimator whose unknowns are
not those of one layer can use them too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.uncertainty.confidence import (
    FOUND,
    OUTSIDE,
    SUSPECTED,
    chance_ratio,
    f_threshold,
    student,
)
from shearsplit.uncertainty.pattern import Fault
from shearsplit.uncertainty.spectra import K

STEADY = K("NU0", 20.0)  # degrees of freedom that any amount of noise from other times is worth; by trial
_FEWEST = 2.0  # degrees of freedom that a fit is taken to leave
_LEAST_REST = 0.25  # of the weight: with less left, leaving a part out says nothing
_DAMPING = 1e-6  # of the diagonal, since the equations were summed in single precision


@dataclass(frozen=True, eq=False)
class Level:
    """The `variance` that χ² must be divided by, and its degrees of `freedom`: each (gather,)."""

    variance: Array
    freedom: Array

    def threshold(self, unknowns: int, chance: float) -> Array:
        """The fall in χ² that so many unknowns get from noise alone, with this probability."""
        return self.variance * f_threshold(unknowns, self.freedom, chance)


def noise_level(
    residual: Array,
    freedom: Array,
    fitted: Array | float,
    beside: Array | float = 0.0,
    beside_freedom: Array | float = 0.0,
) -> Level:
    """The level of the noise, from the residual and from any noise that was measured beside it.

    `residual` is χ² over its degrees of `freedom`, before so many unknowns were `fitted`. `beside`
    is the same ratio for the other noise. That counts for less, the louder the residual is.
    """
    left = np.maximum(freedom - fitted, np.clip(freedom / 2, 1e-3, _FEWEST))
    inside = residual * np.maximum(freedom / left, 1)
    louder = np.maximum(divide(inside, beside * chance_ratio(left, 0.16) + 1e-30), 1)
    more = beside_freedom * STEADY / (beside_freedom + STEADY) / louder**2
    return Level((left * inside + more * beside) / (left + more), np.maximum(left + more, _FEWEST))


@dataclass(frozen=True, eq=False)
class Equations:
    """χ² near an answer is its value there − 2 `score`·step + step·`normal`·step.

    `normal` is (gather, unknown, unknown). The others are (gather, unknown): the `values` of the
    unknowns, the inverse variance `precision` of their priors, and whether each `is_free`.
    """

    normal: Array
    score: Array
    values: Array
    precision: Array
    is_free: Array

    def solved(self, variance: Array, is_free: Array | None = None) -> tuple[Array, Array, Array]:
        """The best step, its covariance, and what it gains in χ², for noise of this variance.

        Unknowns that are not free have zeros in both.
        """
        is_free = self.is_free if is_free is None else is_free
        used = np.flatnonzero(is_free.any(axis=0))
        pairs, free = (slice(None), used[:, None], used), is_free[:, used]
        both, normal = free[:, :, None] & free[:, None], self.normal[pairs] / variance[:, None, None]
        added = self.precision[:, used] + _DAMPING * np.einsum("gii->gi", normal)
        diagonal = np.where(free, added, 1)[..., None] * np.eye(used.size)
        covariance = np.zeros(self.normal.shape)
        covariance[pairs] = np.linalg.inv(normal * both + diagonal) * both
        pull = self.score / variance[:, None] - self.precision * self.values
        step = (covariance @ pull[..., None])[..., 0]
        return step, covariance, np.vecdot(step, pull) * variance


def jackknife(moves: Array, shares: Array, variance: Array, freedom: Array) -> tuple[Array, Array]:
    """How many times wider an interval must be, for the scatter between parts of the data.

    `moves` (..., part) is what each part adds to an estimate, and `shares` is in proportion to its
    weight in it. `variance` (...) is that of the estimate by the level of the noise, which has so
    many degrees of `freedom`. The factor is 1 unless the scatter exceeds that by more than chance.
    The second result is that excess, as a χ² in units of the level.
    """
    shares = divide(shares, shares.sum(axis=-1, keepdims=True))
    moves = moves - shares * moves.sum(axis=-1, keepdims=True)
    ratio = divide((moves**2 / np.maximum(1 - shares, _LEAST_REST)).sum(axis=-1), variance)
    parts = np.maximum(divide(1, (shares**2).sum(axis=-1)) - 1, 1)
    chance = chance_ratio(parts, OUTSIDE)
    # From the limit of chance to twice as far, the scatter takes the place of the formula.
    trust = np.clip((ratio - chance) / (chance - 1), 0, 1)
    wider = np.sqrt(ratio) * student(np.maximum(parts, _FEWEST)) / student(freedom)
    excess = parts * np.maximum(ratio - chance_ratio(parts, FOUND), 0)
    return 1 + trust * np.maximum(wider - 1, 0), excess


@dataclass(frozen=True, eq=False)
class FaultTests:
    """What the faults of a pattern do to each gather.

    Attributes
    ----------
    errors : (gather, result)
        The half-widths of the intervals, which now allow for them.
    flags : (gather,)
        The sum of the flags of those that are found.
    unexplained : (gather,)
        The χ² of the largest one that is found and cannot be fitted.
    to_fit : (gather, unknown)
        The unknowns of the largest one that is found, and is still to be fitted.
    """

    errors: Array
    flags: Array
    unexplained: Array
    to_fit: Array


def tested_faults(
    equations: Equations,
    faults: Sequence[Fault],
    level_after: Callable[[Array | float, int], Level],
    reach: Callable[[Array, Array], Array],
    errors: Array,
    negligible: Array,
) -> FaultTests:
    """Test each fault by what its unknowns, which are the last ones, would gain in χ².

    Parameters
    ----------
    equations, faults
        The equations hold the unknowns of all the faults, in their order.
    level_after
        The level of the noise once so much χ² is explained by so many more unknowns.
    reach
        From a step and the covariance of the 95 % region around it, how far (gather, result) that
        region reaches from the answer.
    errors : (gather, result)
        The half-widths without faults.
    negligible : (gather,)
        A χ² that is too small to be called a fault, however clean the data are.
    """
    level, numbers = level_after(0, 0), np.arange(equations.score.shape[1])
    first = numbers.size - sum(len(fault.unknowns) for fault in faults)
    settled = equations.solved(level.variance)[2]
    tests = []
    for fault in faults:
        count = len(fault.unknowns)
        is_own, first = (numbers >= first) & (numbers < first + count), first + count
        step, covariance, gain = equations.solved(level.variance, equations.is_free | is_own)
        is_in_fit = equations.is_free[:, is_own].any(axis=1)
        gain = np.maximum(gain - settled, 0) * ~is_in_fit
        after = level_after(gain, count)
        is_suspect = gain > after.threshold(count, SUSPECTED)
        is_found = gain > np.maximum(after.threshold(count, FOUND), negligible)
        widths = 0 * errors
        if is_suspect.any():
            scale = after.variance / level.variance * student(after.freedom) ** 2
            widths = reach(step, covariance * scale[:, None, None]) * is_suspect[:, None]
        size = (equations.values + step)[:, is_own]
        tests.append((fault, is_own, is_in_fit, gain * is_found, widths, size))

    # Faults resemble each other, so the largest is fitted before the others are believed.
    largest = np.max([0 * settled, *(test[3] for test in tests)], axis=0)
    flags, unexplained = np.zeros(len(errors), int), np.zeros(len(errors))
    added, to_fit = np.zeros(errors.shape), np.zeros_like(equations.is_free)
    for fault, is_own, is_in_fit, gain, widths, size in tests:
        is_largest = (gain == largest) & (gain > 0)
        is_named = is_in_fit | is_largest
        flags, errors = flags | fault.flag * is_named, np.maximum(errors, widths)
        if fault.ambiguity:
            more = fault.ambiguity(size, equations.values)
            added = np.maximum(added, more * is_named[:, None])
        if fault.is_fitted:
            to_fit |= is_largest[:, None] & is_own
        else:
            unexplained = np.maximum(unexplained, gain * is_largest)
    return FaultTests(errors + added, flags, unexplained, to_fit)
