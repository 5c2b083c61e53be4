"""A first direction and delay curve for each zone: the best path through its lags.

The search is global, so a delay of a period or more does not skip a cycle.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array, divide, interpolated_rows, single
from shearsplit.processing.timeshift import excerpt, half_samples
from shearsplit.stripping.zones.beams import SPAN, Beams, stripped_stacks
from shearsplit.stripping.zones.fitting.zonecurves import SLOPE, STEEPEST, Curves, Path, growing
from shearsplit.uncertainty.confidence import RULED_OUT
from shearsplit.uncertainty.pattern import unit_vector

SPACING = np.radians(10)
_DIRECTIONS = SPACING * np.arange(-8, 10)


def gross_turn(beams: Beams, base: Array | float) -> dict[str, Array]:
    """The turn (gather,) of the geophones, if it is clear, and over the spacing of the directions.

    It mixes the trace of the data matrix into its antisymmetric part (Li and Crampin, 1993). So
    does a second zone in P-S data, which therefore count only down to the first `base`.
    """
    if beams.pol is not None:
        beams = beams.between(None, np.maximum(base, beams.stacks.times[1]))
    matrix, weight = beams.matrix(beams.stacks.data), beams.weight.sum(axis=2)
    (xx, xy), (yx, yy) = np.moveaxis(matrix, (2, 3), (0, 1))
    vectors = xx + yy + 1j * (xy - yx)
    power = (weight * abs(vectors) ** 2).sum(axis=1)
    usual = np.maximum(beams.local_mean(power), (power.sum(axis=1) / beams.length)[:, None])
    squares = divide(weight, usual[:, None]) * vectors**2  # so that loud bursts count for less
    mean = divide(squares.sum(axis=(1, 2)), abs(squares).sum(axis=(1, 2)))
    is_clear = (abs(mean) > 0.5) & ((beams.pol is None) | (beams.sectors > 2))
    turn = np.angle(mean) / 2
    return {"twist" if beams.pol is None else "pol": turn * (is_clear & (abs(turn) > SPACING))}


def kinds_of_curves(beams: Beams, edges: Array) -> Array:
    """A row of whole numbers for each gather. Gathers with equal rows can be fitted together.

    They have as many windows of the same length, and as many knots between their `edges`.
    """
    first, spans = _spans(beams, edges)
    is_late = first >= edges[:, :-1] + beams.period[:, None]
    is_wide = beams.square.any(axis=(1, 2, 3))
    return np.column_stack([beams.hop, beams.hops, spans, is_late, edges[:, 0] > 0, is_wide])


def _spans(beams: Beams, edges: Array) -> tuple[Array, Array]:
    """When (gather, zone) each zone's live samples start, and how many knots follow evenly."""
    start = beams.stacks.times[beams.weight.any(axis=(1, 2)).argmax(axis=1), None]
    top, base = edges[:, :-1], edges[:, 1:]
    first = np.where((top < start) & (start < base - beams.stacks.dt), start, top)
    return first, np.maximum(np.rint((base - first) / (SPAN * beams.period[:, None])), 1).astype(
        int
    )


def first_curves(
    beams: Beams, edges: Array, maxdelay: float | None, with_faults: bool
) -> tuple[Curves, Array]:
    """Search each zone in turn, with those above it stripped, in gathers of one kind of curves.

    `edges` (gather, zone + 1) are the tops and the last base. The second result (2, gather, zone)
    is how far off, in direction and delay, other paths fit as well.
    """
    beams = beams.denoised
    ((turn_name, turn),) = gross_turn(beams, edges[:, 1]).items()
    beams = beams.corrected({turn_name: turn})
    stacks, (signal, noise) = beams.stacks, beams.powers
    # The grid of directions leaves a part of the signal unexplained.
    mean = (signal.sum(axis=1) / beams.length)[:, None]
    variance = noise + SPACING**2 * (signal + SPACING**4 * mean)
    factor = divide(beams.coherence > 0, variance) * beams.independent * (1 + (beams.pol is None))
    scale = single(np.sqrt(beams.weight.sum(axis=2) * factor[:, None]))[:, :, None, None]
    (firsts, spans), rivals = _spans(beams, edges), []
    zones: list[Path] = []
    for zone, count in enumerate(spans[0]):
        if zones:
            stacks = stripped_stacks(stacks, [growing(*zones[-1], stacks.times)])
        top, first, base = edges[:, zone], firsts[:, zone], edges[:, zone + 1]
        cuts = np.linspace(first, base, 2 * count + 1, axis=1)
        # A zone's delay is that between its edges, so the curve may bend close to those.
        bends = [1, 2 * count - 1][int(top[0] == 0) :]
        knots = cuts[:, sorted({*range(0, 2 * count + 1, 2), *bends})]
        # One step spans all that lies above the first live sample.
        knots = np.column_stack([top, knots[:, int(first[0] < top[0] + beams.period[0]) :]])
        samples = np.clip(np.rint((cuts - stacks.t0) / stacks.dt), 0, beams.length[:, None])
        middles = np.column_stack([top, (cuts[:, 1:] + cuts[:, :-1]) / 2])
        lags = (2 * np.minimum(maxdelay or np.inf, STEEPEST * (base - top)) / stacks.dt).astype(int)
        scores = _scores(beams.matrix(stacks.data) * scale, samples.astype(int), lags + 1)
        totals, direction, path = _best_path(scores, middles / stacks.dt)
        # Without any delay the residual would not depend on the direction.
        delay = excerpt(np.maximum(path, 0.1) * stacks.dt / 2, -1, middles.shape[1])
        steps = np.diff(interpolated_rows(knots, middles, delay))
        zones.append((_DIRECTIONS[direction], steps, knots))
        rivals.append(
            _reach_of_rivals(totals, (direction, path[:, -1]), stacks.dt / 2, beams.period)
        )
    curves = Curves.of(beams, zones, with_faults)
    turns = np.outer(turn, curves.place(turn_name))
    values, is_free = curves.values + turns, curves.is_free | (turns != 0)
    return replace(curves, values=values, is_free=is_free), np.stack(rivals, axis=-1)


def _scores(matrix: Array, cuts: Array, lags: Array) -> Array:
    """The χ² (stage, gather, direction, lag) that is explained between each pair of `cuts`.

    It is the energy of the fast wave plus the slow one, which is advanced by so many half samples.
    The `cuts` (gather, stage + 1) are samples. Beyond a gather's number of `lags` it is −inf.
    """
    # For any direction, the fast and the slow wave are sums of these three series.
    (xx, xy), (yx, yy) = np.moveaxis(matrix, (2, 3), (0, 1))
    series = np.stack([xx + yy, xx - yy, xy + yx], axis=1) / 2
    fast = np.r_[np.ones((1, _DIRECTIONS.size)), unit_vector(2 * _DIRECTIONS)].T
    slow = fast * [1, -1, -1]

    width, most = max(np.diff(cuts).max(), 1), lags.max()
    dense = half_samples(series, 0, 2 * series.shape[-1])
    padded = excerpt(dense, 0, dense.shape[-1] + 2 * width + most)
    # Each stage, with the samples that its lags reach: (gather, stage, series, ring, half sample)
    stages = sliding_window_view(padded, 2 * width + most, axis=-1)
    stages = stages[np.arange(len(cuts))[:, None], :, :, 2 * cuts[:, :-1]]
    is_inside = np.arange(width) < np.diff(cuts)[:, :, None, None, None]
    early = (stages[..., : 2 * width : 2] * is_inside).reshape(*stages.shape[:3], -1)
    late = sliding_window_view(stages, most, axis=-1)[..., : 2 * width : 2, :]
    products = early[:, :, None] @ late.reshape(*early.shape, most)

    def for_directions(first: Array, second: Array, sums: Array) -> Array:
        pairs = single(first[:, :, None] * second[:, None]).reshape(-1, 9)
        return pairs @ sums.reshape(*sums.shape[:2], 9, -1)

    squares = early @ early.mT
    energy = for_directions(fast, fast, squares) + for_directions(slow, slow, squares)
    scores = energy + for_directions(2 * slow, fast, products)
    scores[..., 0] = scores[..., :1, 0]  # without a delay, directions differ only by rounding
    return np.where(np.arange(most) < lags[:, None, None], scores.swapaxes(0, 1), -np.inf)


def _best_path(scores: Array, times: Array) -> tuple[Array, Array, Array]:
    """Viterbi's search for a delay that grows from 0 at the first of the `times`, in samples.

    Returns the score (gather, direction, last lag) of each best path; and the direction (gather,)
    and the lags (gather, stage) of the best of all.
    """
    count, lags, stages = scores.shape[1], scores.shape[-1], []
    totals = np.where(np.arange(lags), -np.inf, np.zeros(scores.shape[1:]))
    for score, gap in zip(scores, np.diff(times).T[..., None], strict=True):
        most = np.clip(2 * STEEPEST * gap, 1, lags).astype(int)
        steps = np.arange(most.max(), -1, -1)
        cost = np.where(steps <= most, (steps / (2 * np.maximum(gap, 1) * SLOPE)) ** 2 / 2, np.inf)
        padded = np.full((count, _DIRECTIONS.size, lags + steps[0]), -np.inf)
        padded[..., steps[0] :] = totals
        for k in range(steps[0]):  # a step of 0 costs nothing
            np.maximum(totals, padded[..., k : k + lags] - cost[:, k, None, None], out=totals)
        totals += score
        stages.append((padded, steps, cost))
    path, gathers = [totals.max(axis=1).argmax(axis=1)], np.arange(count)[:, None]
    # If no delay is best, the direction is that in which the least delay does best.
    direction = totals[gathers[:, 0], :, np.clip(path[0], 1, lags - 1)].argmax(axis=1)
    for padded, steps, cost in stages[:0:-1]:
        before = padded[gathers, direction[:, None], path[-1][:, None] + np.arange(steps.size)]
        path.append(path[-1] - steps[(before - cost).argmax(axis=1)])
    return totals, direction, np.column_stack(path[::-1])


def _reach_of_rivals(
    totals: Array, best: tuple[Array, Array], spacing: float, period: Array
) -> Array:
    """How far (2, gather), in direction and delay, other peaks lie that are nearly as high.

    The lags of the `totals` (gather, direction, lag) are a `spacing` apart, in s like the `period`.
    `best` has the numbers (gather,) of the highest peak's direction and lag.
    """
    around = np.maximum(totals, np.maximum(np.roll(totals, 1, 1), np.roll(totals, -1, 1)))
    is_peak = (totals >= around) & (totals > totals.max(axis=(1, 2), keepdims=True) - RULED_OUT)
    is_peak[..., 1:] &= totals[..., 1:] >= around[..., :-1]
    is_peak[..., :-1] &= totals[..., :-1] >= around[..., 1:]
    gather, direction, lag = np.nonzero(is_peak)
    best = best[0][gather], best[1][gather]
    turn = np.exp(2j * SPACING * (direction - best[0]))
    is_rival = spacing * abs(lag * turn - best[1]) > period[gather] / 4
    distances, reach = (
        np.abs([np.angle(turn) / 2, spacing * (lag - best[1])]),
        np.zeros((2, len(totals))),
    )
    np.maximum.at(reach.T, gather, (distances * is_rival).T)
    return reach
