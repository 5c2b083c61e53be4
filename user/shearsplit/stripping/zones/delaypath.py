"""A first direction and delay curve for a zone: the best path through its lags, for each direction.

The search is global, so a delay of a period or more does not skip a cycle.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array
from shearsplit.processing.timeshift import half_samples
from shearsplit.stripping.zones.beams import Beams

DIRECTIONS = np.arange(-80.0, 91, 10)
STEEPEST = 0.15  # the most delay for each second of a zone
SLOPE = 0.04  # the prior's standard deviation for that, over two segments
_FALL = 3  # times the cost of growth: a delay falls only in a zone at right angles
_RIVAL = 14.0  # in χ²: a path that is worse by less may be the true one


def path_scores(
    beams: Beams, data: Array, weight: Array, edges: Array, longest: float
) -> tuple[Array, Array]:
    """The χ² that the best paths explain, by where they end, and the step that each took.

    `edges` are the samples between the segments. The χ² are (direction, lag) and the steps
    (segment, direction, lag); lags count half samples. `longest` is in samples.
    """
    lags, (first, last) = int(2 * longest) + 1, edges[[0, -1]]
    fast, slow = beams.principal(data * np.sqrt(weight)[:, None], DIRECTIONS).astype(np.float32)
    dense = half_samples(slow, 2 * first, 2 * (last - first) + lags)
    shifted = sliding_window_view(dense, lags, axis=-1)[..., : 2 * (last - first) : 2, :]
    scores = []
    for start, stop in pairwise(edges):
        own = fast[..., start:stop]
        cross = np.einsum("dbt,dbtl->dl", own, shifted[..., start - first : stop - first, :])
        scores.append((own**2 + slow[..., start:stop] ** 2).sum(axis=(1, 2))[:, None] + 2 * cross)
    step = np.subtract.outer(np.arange(lags), np.arange(lags))
    best, steps = np.where(np.arange(lags), -np.inf, np.zeros((DIRECTIONS.size, 1))), []
    middles = np.r_[first, (edges[1:] + edges[:-1]) / 2]
    for score, gap in zip(scores, np.diff(middles), strict=True):
        is_allowed = abs(step) <= max(2 * STEEPEST * gap, 1)
        cost = (step / (2 * max(gap, 1) * SLOPE)) ** 2 / 2 * np.where(step < 0, _FALL, 1)
        reached = best[:, None] - np.where(is_allowed, cost, np.inf)
        best = reached.max(axis=-1) + score
        steps.append(reached.argmax(axis=-1))
    return best, np.array(steps)


def best_path(totals: Array, steps: Array) -> tuple[float, Array]:
    """The direction of the best path to the last segment, and its lag in each, in samples."""
    direction, lag = np.unravel_index(totals.argmax(), totals.shape)
    path = [lag]
    for earlier in steps[:0:-1, direction]:
        path.append(earlier[path[-1]])
    return float(DIRECTIONS[direction]), np.array(path[::-1]) / 2


def rivals(totals: Array) -> Array:
    """Direction and last lag, in samples, of each path (rival, 2) that fits nearly as well."""
    direction, lag = np.nonzero(totals > totals.max() - _RIVAL)
    return np.c_[DIRECTIONS[direction], lag / 2]
