"""A first direction and delay curve for each zone: the best path through its lags.

The search is global, so a delay of a period or more does not skip a cycle.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.splitting import strip
from shearsplit.processing.timeshift import half_samples
from shearsplit.stripping.zones.beams import SPAN, Beams
from shearsplit.stripping.zones.zonecurves import SLOPE, STEEPEST, Curves, Path, growing
from shearsplit.uncertainty.confidence import RULED_OUT
from shearsplit.uncertainty.pattern import unit_vector

SPACING = np.radians(10)
_DIRECTIONS = SPACING * np.arange(-8, 10)


def gross_turn(beams: Beams, base: float) -> dict[str, Array]:
    """The turn of the geophones, if it is clear, and over the spacing of the directions.

    It mixes the trace of the data matrix into its antisymmetric part (Li and Crampin, 1993). So
    does a second zone in P-S data, which therefore count only down to the first `base`.
    """
    beams = beams if beams.pol is None else beams.between(None, max(base, beams.stacks.times[1]))
    matrix, weight = beams.matrix(beams.stacks.data), beams.weight.sum(axis=1)
    (xx, xy), (yx, yy) = matrix.transpose(1, 2, 0, 3)
    vectors = xx + yy + 1j * (xy - yx)
    power = (weight * abs(vectors) ** 2).sum(axis=0)
    weight = divide(weight, np.maximum(beams.local_mean(power), power.mean()))  # for loud bursts
    mean = divide((weight * vectors**2).sum(), (weight * abs(vectors) ** 2).sum())
    is_clear = abs(mean) > 0.5 and (beams.pol is None or beams.pol.shape[1] > 2)
    turn = np.angle(mean) / 2
    return {"twist" if beams.pol is None else "pol": turn * (is_clear and abs(turn) > SPACING)}


def first_curves(
    beams: Beams, edges: Array, maxdelay: float | None, with_faults: bool
) -> tuple[Curves, Array]:
    """Search each zone in turn, with those above it stripped. `edges` are their tops and bases.

    The second result (2, zone) is how far off, in direction and delay, other paths fit as well.
    """
    beams = beams.denoised
    ((turn_name, turn),) = gross_turn(beams, edges[1]).items()
    beams = beams.corrected({turn_name: turn}) if turn else beams
    stacks, (signal, noise) = beams.stacks, beams.powers
    # The grid of directions leaves a part of the signal unexplained.
    variance = noise + SPACING**2 * (signal + SPACING**4 * signal.mean())
    weight = divide(beams.weight.sum(axis=1) * (beams.coherence > 0), variance)
    weight *= beams.independent * (2 if beams.pol is None else 1)
    start, rivals = stacks.times[beams.weight.any(axis=(0, 1)).argmax()], []
    zones: list[Path] = []
    for top, base in pairwise(edges):
        if zones:
            stacks = strip(stacks, growing(*zones[-1], stacks.times))
        # One step spans all that lies above the first live sample.
        first = start if top < start < base - stacks.dt else top
        knots = np.linspace(first, base, max(round((base - first) / (SPAN * beams.period)), 1) + 1)
        cuts = np.linspace(first, base, 2 * knots.size - 1)
        # A zone's delay is that between its edges, so the curve may bend close to those.
        knots = np.union1d(knots, cuts[[1, -2]][int(top == 0) :])
        knots = np.r_[top, knots[int(first < top + beams.period) :]]
        samples = np.clip(np.rint((cuts - stacks.t0) / stacks.dt), 0, stacks.times.size).astype(int)
        middles = np.r_[top, (cuts[1:] + cuts[:-1]) / 2]
        lags = int(2 * min(maxdelay or np.inf, STEEPEST * (base - top)) / stacks.dt) + 1
        matrix = beams.matrix(stacks.data) * single(np.sqrt(weight))[:, None, None]
        totals, direction, path = _best_path(_scores(matrix, samples, lags), middles / stacks.dt)
        # Without any delay the residual would not depend on the direction.
        delay = np.interp(knots, middles, np.r_[0, np.maximum(path, 0.1) * stacks.dt / 2])
        zones.append((_DIRECTIONS[direction], np.diff(delay), knots))
        rivals.append(_reach_of_rivals(totals, stacks.dt / 2, beams.period))
    curves = Curves.of(beams, zones, with_faults)
    is_turn = (curves.quantity == turn_name) & (turn != 0)
    values, is_free = curves.values + turn * is_turn, curves.is_free | is_turn
    return replace(curves, values=values, is_free=is_free), np.transpose(rivals)


def _scores(matrix: Array, cuts: Array, lags: int) -> list[Array]:
    """The χ² (direction, lag) that is explained between each pair of `cuts`, which are samples.

    It is the energy of the fast wave plus the slow one, which is advanced by so many half samples.
    """
    axes = single(unit_vector(np.array([_DIRECTIONS, _DIRECTIONS + np.pi / 2])))
    fast, slow = np.tensordot(axes[:, None] * axes, matrix, ((0, 1), (1, 2)))
    first, last = cuts[[0, -1]]
    dense = half_samples(slow, 2 * first, 2 * (last - first) + lags)
    shifted = sliding_window_view(dense, lags, axis=-1)[..., : 2 * (last - first) : 2, :]
    energy = (fast**2 + slow**2).sum(axis=1)
    return [
        energy[:, a:b].sum(axis=1, keepdims=True)
        + 2 * np.einsum("drt,drtl->dl", fast[..., a:b], shifted[..., a - first : b - first, :])
        for a, b in pairwise(cuts)
    ]


def _best_path(scores: list[Array], times: Array) -> tuple[Array, int, Array]:
    """Viterbi's search for a delay that grows from 0 at the first of the `times`, in samples.

    Returns the score (direction, last lag) of each best path; and the direction and the lags of
    the best of all.
    """
    lags, stages = np.arange(scores[0].shape[1]), []
    totals = np.where(lags, -np.inf, np.zeros((_DIRECTIONS.size, 1)))
    for score, gap in zip(scores, np.diff(times), strict=True):
        most = int(np.clip(2 * STEEPEST * gap, 1, lags.size))
        steps = np.arange(most, -1, -1)
        cost = (steps / (2 * max(gap, 1) * SLOPE)) ** 2 / 2
        padded = np.full((_DIRECTIONS.size, lags.size + most), -np.inf)
        padded[:, most:] = totals
        reached = sliding_window_view(padded, lags.size, axis=1) - cost[:, None]
        totals = reached.max(axis=1) + score
        stages.append((padded, steps, cost))
    direction, lag = np.unravel_index(totals.argmax(), totals.shape)
    path = [lag]
    for padded, steps, cost in stages[:0:-1]:
        path.append(path[-1] - steps[(padded[direction, path[-1] :][: cost.size] - cost).argmax()])
    return totals, int(direction), np.array(path[::-1])


def _reach_of_rivals(totals: Array, spacing: float, period: float) -> Array:
    """How far (2,), in direction and delay, other peaks lie that are nearly as high as the best.

    The lags of the `totals` (direction, lag) are a `spacing` apart, in s like the `period`.
    """
    padded = np.pad(totals[np.r_[-1 : len(totals), 0]], [(0, 0), (1, 1)], "edge")
    is_peak = totals >= sliding_window_view(padded, (3, 3)).max(axis=(2, 3))
    direction, lag = np.nonzero(is_peak & (totals > totals.max() - RULED_OUT))
    best = totals[direction, lag].argmax()
    turn, delay = np.exp(2j * SPACING * (direction - direction[best])), lag * spacing
    distances = np.abs([np.angle(turn) / 2, delay - delay[best]])
    return distances.max(axis=1, where=abs(delay * turn - delay[best]) > period / 4, initial=0)
