"""χ² over all directions and delays, for a first answer and for its rivals.

The values come from `gridmisfit`. They are approximate, and the exact χ² is left to `solved`.
"""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.uncertainty.confidence import OUTSIDE, RULED_OUT
from shearsplit.uncertainty.equations import Level, noise_level
from shearsplit.uncertainty.forward import DELAY, FAST, MIX, Answer, unknowns_of
from shearsplit.uncertainty.likelihood import LEAST_LEVEL, Problem
from shearsplit.uncertainty.pattern import Pattern
from shearsplit.uncertainty.search.gridmisfit import Forms, grid_misfit

DIRECTIONS = np.arange(-89.0, 91.0)  # degrees, of a surface that is kept
FEWEST_LAGS = 41
_REVERSED = 2 * np.log(50)  # in χ²: the odds against opposite polarities of fast and slow; by trial
_SAME_MINIMUM = np.pi / 2  # radians of phase, within which the curvature of χ² describes it
# The quantities that change sign when the fast and the slow axis are exchanged
_ODD = "delay", "mix", "tstar", "weaker", "reflector", "two_way", "transmission"
_MOST_CELLS = 1 << 20  # frequencies × rows × directions at a time; it bounds the memory
_TURNS = 10  # a divisor of half the number of `DIRECTIONS`


def trial_delays(longest: float) -> Array:
    """Delays from 0 to the longest, at most a sample apart."""
    if longest < FEWEST_LAGS - 1:
        return np.linspace(0, longest, FEWEST_LAGS)
    return np.arange(np.ceil(longest - 1e-6) + 1)


@dataclass(frozen=True, eq=False)
class Surface:
    """χ² at some `delays` (delay,) and `directions` (direction, gather).

    Attributes
    ----------
    cost : (delay, direction, gather)
        −2 log of the likelihood. Each dip is lowered to the bottom of a parabola through it. The
        odds against opposite polarities, and against a delay that `is_beyond` the limit, are added.
    by_delay : (delay, gather)
        The least cost over the directions.
    bordered : (delay + 2, direction + 2, gather)
        χ² itself, with a neighbour on every side.
    explained, is_split : (gather,)
        By how much the least χ² is under that of an unsplit wave; and whether a delay is needed.
    forms
        They give the best mix of the two waves.
    """

    delays: Array
    directions: Array
    is_beyond: Array
    cost: Array
    by_delay: Array
    bordered: Array
    explained: Array
    is_split: Array
    forms: Forms


@dataclass(frozen=True, eq=False)
class Search:
    """The `delays` that are tried, of which those up to the `longest` are allowed."""

    longest: float
    delays: Array
    is_weighted: bool
    keeps_surface: bool

    def surface(
        self, problem: Problem, padded: Array, answer: Answer, level: Level | None = None
    ) -> Surface:
        """Over directions that start at the answer's. Without a level, its least χ² gives one."""
        pattern = problem.pattern
        count = 2 if pattern.start else pattern.directions
        directions = answer.values[FAST].T + np.pi / count * np.arange(count)[:, None]
        chi_square, unsplit, forms = grid_misfit(problem, padded, answer, directions, self.delays)
        bordered = _bordered(chi_square)
        lowered = _floors(bordered)
        least, cells = np.maximum(lowered.min(axis=0).min(axis=0), 0), problem.cells
        if level is None:  # a first misfit may be the same on all the rows, and so not average out
            rows = np.maximum(problem.rows["count"].sum(axis=-1), 1)
            level = noise_level(least * rows / cells + LEAST_LEVEL, cells / rows, MIX + 1)
        freedom, variance = single([level.freedom, level.variance])

        penalty = None
        if pattern.mix == "gather":
            penalty = single(_REVERSED) * (forms.cross(chi_square[..., None])[..., 0] < 0)

        def cost_of(values: Array) -> Array:
            """−2 log of Student's likelihood, at the first so many delays."""
            cost = values - single(least)
            cost *= 1 / (variance * freedom)
            np.log1p(np.maximum(cost, 0, out=cost), out=cost)
            cost *= freedom + 2
            return cost if penalty is None else cost + penalty[: len(cost)]

        cost, is_beyond = cost_of(lowered), self.delays > self.longest * (1 + 1e-9)
        by_delay = cost.min(axis=1)
        is_split = cost_of(chi_square[:1]).min(axis=(0, 1)) - by_delay.min(axis=0) > RULED_OUT
        for values in cost, by_delay:
            values[np.count_nonzero(~is_beyond) :] += single(RULED_OUT)
        explained = np.maximum(unsplit - least, 0)
        return Surface(
            self.delays, directions, is_beyond, cost, by_delay, bordered, explained, is_split, forms
        )

    def kept_surface(self, problem: Problem, padded: Array, answer: Answer, level: Level) -> Array:
        """`Verdict.surface`, at the `DIRECTIONS` and the `trial_delays` up to the longest."""
        threshold = level.threshold(2, OUTSIDE)
        if not self.keeps_surface:
            return np.zeros((len(threshold), 0, 0))
        directions, delays = (
            np.radians(DIRECTIONS)[:, None] + 0 * threshold,
            trial_delays(self.longest),
        )
        # Many cells take their directions in turns, each of which covers the half circle evenly.
        turns = _TURNS if padded[0, 0].size * len(directions) > _MOST_CELLS else 1
        chi_square = np.empty((delays.size, *directions.shape), np.float32)
        for some in (slice(k, None, turns) for k in range(turns)):
            chi_square[:, some] = grid_misfit(problem, padded, answer, directions[some], delays)[0]
        least = level.variance * level.freedom
        chi_square = (chi_square - chi_square.min(axis=(0, 1)) + least) / (least + threshold)
        return np.moveaxis(chi_square, -1, 0)


def best_answer(pattern: Pattern, answer: Answer, surface: Surface) -> Answer:
    """The answer moved to the least cost of the surface."""
    # Without a delay one source shows no direction, so the shortest trial delay must give it.
    first, gathers = int(pattern.mix != "gather"), np.arange(surface.cost.shape[-1])
    lag = first + surface.by_delay[first:].argmin(axis=0)
    turn = surface.cost[lag, :, gathers].argmin(axis=1)
    node, around = surface.directions[turn, gathers], np.c_[:3]
    by_lag = _bottom(*surface.bordered[lag + around, turn + 1, gathers])
    by_turn = _bottom(*surface.bordered[lag + 1, turn + around, gathers])
    by_turn *= len(surface.directions) > 2
    values, record_mix = answer.values.copy(), answer.record_mix
    values[FAST, :, 0] = node + by_turn * np.pi / len(surface.directions)
    values[DELAY, :, 0] = surface.delays[lag] + by_lag * surface.delays[1]
    if pattern.mix != "known":
        mix = surface.forms.at(lag, turn).best_mix()
        if pattern.mix == "gather":
            values[MIX] = mix
        else:
            record_mix = mix + node[:, None]
    is_odd = [k > MIX and u.quantity in _ODD for k, u in enumerate(unknowns_of(pattern))]
    values[is_odd] *= np.where(np.cos(2 * (values[FAST] - answer.values[FAST])) < 0, -1, 1)
    return Answer(values, answer.is_free, record_mix)


@dataclass(frozen=True, eq=False)
class Rivals:
    """The other answers that the data allow: skipped cycles, exchanged axes, and long valleys.

    `reach` (gather, 2) is how far they lie in direction and in delay. The others are (gather,):
    whether one `is_better` than the answer, and whether one `is_beyond` the longest delay.
    """

    reach: Array
    is_better: Array
    is_beyond: Array


def rivals_of(surface: Surface, answer: Answer, omega: Array) -> Rivals:
    """Those of an answer, for a wave of the frequency `omega`."""
    fast, delay = answer.values[:2, :, 0]
    turns, lags = surface.directions - fast, single(surface.delays)
    gathers, along = np.arange(fast.size), single(2 * delay * np.cos(2 * turns))
    turn = np.abs((turns + np.pi / 2 * (delay < 0) + np.pi / 2) % np.pi - np.pi / 2)

    # The squared distance in the plane of delay × exp(2i fast) is radial − lag × along.
    radial = lags[:, None] ** 2 + single(delay**2)
    apart = radial - lags[:, None] * along.max(axis=0)
    radius = np.maximum(single(_SAME_MINIMUM / omega) ** 2, apart.min(axis=0))
    # The node nearest to the answer bounds its cost, so most delays can hold no rival.
    bound = surface.cost[apart.argmin(axis=0), along.argmax(axis=0), gathers] + RULED_OUT
    lag, gather = np.nonzero(surface.by_delay <= bound)
    costs, by_lag = surface.cost[lag, :, gather], np.abs(lags[lag] - np.abs(delay[gather]))
    apart = radial[lag, gather, None] - lags[lag, None] * along.T[gather]
    is_near, turn = apart <= radius[gather, None], turn.T[gather]
    is_near |= (by_lag * omega[gather] < _SAME_MINIMUM)[:, None] & (turn < _SAME_MINIMUM / 4)

    cost, reach = np.full(fast.size, np.inf, np.float32), np.zeros((2, fast.size))
    np.minimum.at(cost, gather, np.where(is_near, costs, np.inf).min(axis=1))
    is_rival = (costs <= cost[gather, None] + RULED_OUT) & ~is_near
    np.maximum.at(reach[0], gather, (turn * is_rival).max(axis=1))
    np.maximum.at(reach[1], gather, by_lag * is_rival.any(axis=1))
    # Beyond the limit the cost already holds that rise once.
    beyond = surface.by_delay[surface.is_beyond].min(axis=0, initial=np.inf) - RULED_OUT
    is_better = surface.by_delay.min(axis=0) < cost - 1
    return Rivals(reach.T, is_better, beyond <= cost - 2 * np.log(OUTSIDE))


def _bordered(chi_square: Array) -> Array:
    """`Surface.bordered`, for directions that cover half a circle evenly."""
    delays, count, gathers = chi_square.shape
    result = np.empty((delays + 2, count + 2, gathers), np.float32)
    inner = result[:, 1:-1]
    # A negative delay is the same delay on the other axis. The longest delay is no dip.
    inner[0], inner[1:-1] = np.roll(chi_square[1], count // 2, axis=0), chi_square
    inner[-1] = 2 * chi_square[-1] - chi_square[-2]
    result[:, 0], result[:, -1] = inner[:, -1], inner[:, 0]
    return result


def _floors(bordered: Array) -> Array:
    """χ² (delay, direction, gather), with each dip lowered to the bottom of a parabola through it.

    That is done along the delays, and along the directions if there are more than two.
    """
    values, lowered = bordered.ravel(), bordered.copy()
    for stride in (bordered[0].size, bordered.shape[2])[: 1 + (bordered.shape[1] > 4)]:
        is_rising = values[stride:] >= values[:-stride]
        dips = np.flatnonzero(is_rising[stride:] > is_rising[:-stride])
        before, at, after = (values[k * stride :].take(dips) for k in range(3))
        fall, rise = before - at, after - at
        lowered.ravel()[stride:][dips] -= (fall - rise) / (fall + rise) * (fall - rise) / 8
    return lowered[1:-1, 1:-1]


def _bottom(before: Array, at: Array, after: Array) -> Array:
    """How many steps the bottom of the parabola through a dip lies from it; 0 if it is no dip."""
    fall, rise = before - at, after - at
    return divide(fall - rise, 2 * (fall + rise)) * ((fall > 0) & (rise >= 0))
