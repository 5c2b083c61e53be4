"""What the normal equations of any fit say about its errors.

The judge is made of these steps. They know nothing of spectra, so an estimator whose unknowns are
not those of one layer can use them too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.uncertainty.confidence import (
    FOUND,
    OUTSIDE,
    SUSPECTED,
    chance_ratio,
    f_threshold,
    normal_point,
    student,
)
from shearsplit.uncertainty.pattern import Fault

STEADY = 20.0  # degrees of freedom that any amount of noise from other times is worth; by trial
_FEWEST = 2.0  # degrees of freedom that a fit is taken to leave
_LEAST_REST = 0.25  # of the weight: with less left, leaving a part out says nothing
_DAMPING = 1e-6  # of the diagonal, since the equations were summed in single precision


@dataclass(frozen=True, eq=False)
class Level:
    """The `variance` that χ² must be divided by, and its degrees of `freedom`: each (gather,)."""

    variance: Array
    freedom: Array

    def threshold(self, unknowns: Array | int, chance: float) -> Array:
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
        both, normal = (
            free[:, :, None] & free[:, None],
            self.normal[pairs] / variance[:, None, None],
        )
        added = self.precision[:, used] + _DAMPING * np.einsum("gii->gi", normal)
        diagonal = np.where(free, added, 1)[..., None] * np.eye(used.size)
        covariance = np.zeros(self.normal.shape)
        covariance[pairs] = np.linalg.inv(normal * both + diagonal) * both
        pull = self.score / variance[:, None] - self.precision * self.values
        step = (covariance @ pull[..., None])[..., 0]
        return step, covariance, np.vecdot(step, pull) * variance

    def freeing(
        self, members: Array, variance: Array, covariance: Array
    ) -> tuple[Array, Array, Array]:
        """What it adds to a solution of this `covariance` if the unknowns `members` are free too.

        Each of them gives a direction (gather, unknown, member), in which the free ones follow it.
        Then come the covariance of the distances along those directions, and the pull along them.
        """
        is_new, unit = ~self.is_free[:, None, members], np.eye(self.score.shape[1])[:, members]
        normal = self.normal[..., members] / variance[:, None, None]
        directions = (unit - covariance @ normal) * is_new
        added = self.precision[:, members] + _DAMPING * np.einsum("gii->gi", normal[:, members])
        matrix = directions.mT @ normal * is_new + added[..., None] * unit[members]
        pull = self.score / variance[:, None] - self.precision * self.values
        return directions, np.linalg.inv(matrix), directions.mT @ pull[..., None]


def scatter_level(
    moves: Array,
    shares: Array,
    variance: Array,
    freedom: Array,
    unshared: Array | float = np.inf,
    independent: Array | float = 1.0,
    fitted: int = 1,
) -> tuple[Level, Array]:
    """The jackknife: a factor on a variance, from the scatter between parts of the data.

    `moves` (..., part) is what each part adds to an estimate, and `shares` is in proportion to its
    weight in it. `variance` (...) is that of the estimate by the level of the noise, which has so
    many degrees of `freedom`. The factor is 1 unless the scatter exceeds that by more than chance.
    The second result is that excess, as a χ² in units of the level.
    """
    shares = divide(shares, shares.sum(axis=-1, keepdims=True))
    moves = moves - shares * moves.sum(axis=-1, keepdims=True)
    count = divide(independent, (shares**2).sum(axis=-1))
    scatter = (moves**2).sum(axis=-1) / np.maximum(1 - divide(fitted, count), _LEAST_REST)
    ratio, parts = divide(scatter, variance), np.maximum(count - fitted, 1)
    chance = chance_ratio(parts, OUTSIDE)
    # From the limit of chance to twice as far, the scatter takes the place of the formula.
    trust = np.clip((divide(scatter, np.minimum(variance, unshared)) - chance) / (chance - 1), 0, 1)
    freedom = 1 / np.maximum(trust / np.maximum(parts, _FEWEST), 1 / freedom)
    excess = parts * np.maximum(ratio - chance_ratio(parts, FOUND), 0)
    return Level(1 + trust * np.maximum(ratio - 1, 0), freedom), excess


def jackknife(moves: Array, shares: Array, variance: Array, freedom: Array) -> tuple[Array, Array]:
    """As `scatter_level`, but the first result is the factor on the width of a 95 % interval."""
    level, excess = scatter_level(moves, shares, variance, freedom)
    return np.sqrt(level.variance) * student(level.freedom) / student(freedom), excess


@dataclass(frozen=True, eq=False)
class FaultTests:
    """What the faults of a pattern do to each gather.

    Attributes
    ----------
    errors : (gather, result)
        The half-widths of the intervals, which now allow for them.
    flags : (gather,)
        The sum of the flags of those that are found.
    is_named : (fault, gather)
        Whether each one is found.
    unexplained : (gather,)
        The χ² of those that are found and cannot be fitted.
    to_fit : (gather, unknown)
        The unknowns of the largest one that is found, and is still to be fitted.
    """

    errors: Array
    flags: Array
    is_named: Array
    unexplained: Array
    to_fit: Array


def faults_in(
    equations: Equations,
    faults: Sequence[Fault],
    level_after: Callable[[Array | float, Array | int], Level],
    reach: Callable[[Array, Array], Array],
    errors: Array,
    negligible: Array,
    shared: Callable[[Array, Level], Level] = lambda _, level: level,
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
    shared
        From a step and the level after it, the level that holds for that step if the noise is
        shared between the data, and so does not average out. A step of zeros needs none.
    """
    level, numbers = level_after(0, 0), np.arange(equations.score.shape[1])
    ends = numbers.size - np.cumsum([0, *(len(fault.unknowns) for fault in reversed(faults))])[::-1]
    members = [(numbers >= first) & (numbers < last) for first, last in pairwise(ends)]
    is_named = np.array([equations.is_free[:, member].any(axis=1) for member in members], bool)
    is_named = is_named.reshape(len(faults), len(errors))
    step, covariance, _ = equations.solved(level.variance)
    spread, added = np.sqrt(np.abs(np.einsum("gii->gi", covariance))), np.zeros(errors.shape)
    for fault, member, is_fitted in zip(faults, members, is_named, strict=True):
        more = _ambiguity(fault, member, equations.values, spread)
        added = np.maximum(added, more * is_fitted[:, None])
    was_free, to_fit = equations.is_free, np.zeros_like(equations.is_free)
    unexplained, is_open = np.zeros(len(errors)), np.ones(len(errors), bool)
    # Faults resemble each other, so only the largest is believed, and the others are tested again.
    while faults and is_open.any():
        if unexplained.any():
            step, covariance, _ = equations.solved(level.variance)
        gains = np.zeros(is_named.shape)
        for number, (fault, member) in enumerate(zip(faults, members, strict=True)):
            directions, inverse, pull = equations.freeing(member, level.variance, covariance)
            gain = (pull.mT @ inverse @ pull)[:, 0, 0] * level.variance
            # A tenth of the negligible amplitude is not even suspected.
            gain *= is_open & ~is_named[number] & (gain > negligible / 10**2)
            gain *= gain > level_after(unexplained + gain, 0).threshold(1, SUSPECTED)
            if not gain.any():
                continue
            moved = (step + (directions @ inverse @ pull)[..., 0]) * (gain > 0)[:, None]
            region = covariance + directions @ inverse @ directions.mT
            # An unknown that only its prior restrains takes no degree of freedom.
            taken = 1 - np.einsum("gii->gi", region) * equations.precision
            taken *= equations.is_free | member
            count = np.maximum(taken @ member, 1)
            after = level_after(unexplained + gain, np.vecdot(taken, ~was_free))
            after = shared(moved, after)
            if (is_suspect := gain > after.threshold(count, SUSPECTED)).any():
                scale = after.variance / level.variance * student(after.freedom) ** 2
                # The region lies to one side of the answer, so only its far tail is left out.
                scale *= (normal_point(OUTSIDE) / normal_point(OUTSIDE / 2)) ** 2
                widths = reach(moved, region * scale[:, None, None])
                widths += _ambiguity(fault, member, equations.values + moved, 0)
                errors = np.maximum(errors, widths * is_suspect[:, None])
            gains[number] = gain * (gain > np.maximum(after.threshold(count, FOUND), negligible))
        is_largest = (np.arange(len(faults))[:, None] == gains.argmax(axis=0)) & (gains > 0)
        is_named, is_open = is_named | is_largest, np.zeros_like(is_open)
        for fault, member, chosen, gain in zip(faults, members, is_largest, gains, strict=True):
            if fault.is_fitted:  # the others are then tested on the new fit
                to_fit = to_fit | chosen[:, None] & member
            else:
                equations = replace(equations, is_free=equations.is_free | chosen[:, None] & member)
                unexplained, is_open = unexplained + gain * chosen, is_open | chosen

    flags = np.array([fault.flag for fault in faults], int)[:, None] * is_named
    return FaultTests(errors + added, np.bitwise_or.reduce(flags), is_named, unexplained, to_fit)


def _ambiguity(fault: Fault, member: Array, values: Array, spread: Array | float) -> Array | float:
    """What a fault adds to the errors, if its unknowns are larger than they seem by `spread`."""
    return fault.ambiguity((np.abs(values) + spread)[:, member], values) if fault.ambiguity else 0.0
