"""The one solver that splits what traces show into terms of sources, receivers and the earth.

Statics, turns and gains all use it. Each trace gives its own small normal equations,
normal · x = right_side, where each row of x is a sum of terms such as source + receiver + midpoint.
The solver sums those over the survey, and solves them by damped least squares.

Slow changes along the surface look like changes of the earth. Only the stations' terms are damped
towards their usual value, so what the data cannot tell apart goes to the earth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from shearsplit.arrays import Array, divide, double
from shearsplit.processing.robust import MEDIAN_ABSOLUTE, TINY
from shearsplit.stations.normalequations import NormalEquations

_TAILS = 3  # degrees of freedom of Student's t for the stations, a few being far off; by trial
_ROUNDS = 4  # solutions, each with a new estimate of the noise and the scatter; by trial
_PROBES = 24  # random right sides, whose solutions scatter as the answer does; by trial
_FINE, _ROUGH = 1e-7, 1e-5  # relative residuals of conjugate gradients: for steps, and for the rest
_FINEST = 1e-10  # and for steps under a stated prior, which may be far weaker than the data
AT_ONCE = 4096  # traces whose equations are worked on together
_FREE = 1e-5  # damping of the earth's terms, over a trace's mean diagonal; by trial
_LEAST_NOISE = 1e-6  # least variance of one trace's estimate, in its unit squared; by trial
_LEAST_SCATTER = 0.25  # least variance of the stations, over that of their noise; by trial


@dataclass(frozen=True, eq=False)
class Term:
    """One kind of unknown, such as the receivers' statics, in one `row` of the traces' equations.

    Its value at a trace is Σ shares · unknowns[index], where `index` and `shares` are (trace, k). A
    term of stations has their `known` values (station,) so far, and the solver finds the step from
    those. A term of the earth has none, and is left free.

    The solver estimates the stations' usual value and their scatter about it from the data, unless
    `prior` gives their standard deviation about 0. The equations must then be weighted by 1 / the
    variance of their noise.
    """

    row: int
    index: Array
    shares: Array | float = 1.0
    known: Array | None = None
    prior: float | None = None

    @cached_property
    def size(self) -> int:
        """The number of unknowns."""
        return int(self.index.max()) + 1 if self.known is None else self.known.size

    def at_traces(self, values: Array) -> Array:
        """The term's value (trace,) at each trace, for these values of its unknowns."""
        return np.vecdot(values[self.index], np.broadcast_to(self.shares, self.index.shape))

    def summed(self, rows: Array) -> Array:
        """The adjoint of `at_traces`: add its row of `rows` (trace, row) into the unknowns."""
        weights = np.broadcast_to(rows[:, self.row, None] * self.shares, self.index.shape)
        return np.bincount(self.index.ravel(), weights.ravel(), self.size)


def solve_terms(
    right_side: Array, normal: Array, terms: Sequence[Term], with_errors: bool = False
) -> tuple[list[Array], list[Array]]:
    """For each term, the step of its unknowns; and their standard deviations if `with_errors`.

    `right_side` (trace, row) and `normal` (trace, row, row) are each trace's normal equations. The
    system is solved several times, since the damping depends on the noise and on the stations'
    scatter, and both are estimated from the previous solution. The terms of stations come first.
    """

    def summed(rows: Array) -> Array:
        return np.concatenate([term.summed(rows) for term in terms])

    mean_diagonal = np.einsum("nii->i", normal, dtype=float) / len(right_side) + TINY
    stations = [term for term in terms if term.known is not None]
    edges = np.cumsum([0, *(term.size for term in terms)])
    free = np.repeat([_FREE * mean_diagonal[term.row] for term in terms], np.diff(edges))
    count, cuts = edges[len(stations)], edges[1:-1]
    equations = NormalEquations(free[count:], *_blocks(terms, normal, count))
    step, residual, summed_right_side = np.zeros(edges[-1]), right_side, summed(right_side)
    is_estimated = any(term.prior is None for term in stations)
    for tolerance in [*[_ROUGH] * (_ROUNDS - 1), _FINE] if is_estimated else [_FINEST]:
        noise = (residual**2).mean(axis=0, dtype=float) / mean_diagonal
        noise += _LEAST_NOISE * mean_diagonal
        priors = np.zeros((3, edges[-1]))
        for term, own in zip(stations, map(slice, edges, edges[1:]), strict=False):
            columns = step[own], term.summed(residual), equations.diagonal[own]
            priors[:, own] = _damping(term, noise[term.row], mean_diagonal[term.row], *columns)
        damping, deviation, prior_noise = priors
        right = summed_right_side - damping * deviation
        step = equations.solve(damping[:count], right[:, None], tolerance, step[:, None])[:, 0]
        fitted = np.zeros_like(right_side)
        for term, term_step in zip(terms, np.split(step, cuts), strict=True):
            fitted[:, term.row] += term.at_traces(term_step)
        residual = right_side - np.vecdot(normal, fitted[:, None])
    if not with_errors:
        return np.split(step, cuts), []
    # A wild bootstrap: solve again for each trace's residual times a random sign, plus a random
    # draw from each station's prior. Those solutions scatter as the answer does.
    random = np.random.default_rng(0)
    signs = np.empty((len(right_side), _PROBES), np.int8)
    for run in np.split(signs, range(AT_ONCE, len(signs), AT_ONCE)):
        run[:] = random.choice([-1, 1], run.shape)
    right = np.transpose([summed(residual * sign[:, None]) for sign in signs.T])
    right += prior_noise[:, None] * random.normal(size=(step.size, _PROBES))
    probe_steps = equations.solve(damping[:count], right, _ROUGH, 0 * right)
    return np.split(step, cuts), np.split(np.sqrt((probe_steps**2).mean(-1)), cuts)


def interval_half_width(deviation: Array) -> Array:
    """The half-width of the 95 % interval, for a standard deviation from `solve_terms`.

    That is the RMS of `_PROBES` draws, so the factor is Student's t with that many degrees of
    freedom.
    """
    from scipy.special import stdtrit

    return stdtrit(_PROBES, 0.975) * deviation


def _design_matrix(terms: Sequence[Term], run: slice, count: int, rows: int) -> Any:
    """The sparse matrix (trace × row, unknown) for the `count` traces of the slice `run`."""
    from scipy.sparse import csr_array, hstack

    def block(term: Term) -> Any:
        values = np.broadcast_to(term.shares, term.index.shape)[run].ravel()
        row = (rows * np.arange(count) + term.row).repeat(term.index.shape[1])
        place = (v[values != 0].astype(np.int32) for v in (row, term.index[run].ravel()))
        return csr_array((values[values != 0], tuple(place)), (count * rows, term.size))

    return hstack([block(term) for term in terms], format="csr")


def _blocks(terms: Sequence[Term], normal: Array, stations: int) -> list[Any]:
    """The blocks of Σ designᵀ · normal · design, as `NormalEquations` takes them.

    The first so many unknowns are those of `stations`. The sum is over runs of traces, since the
    intermediate matrices are large. Runs are added in pairs, so that no sum is copied often.
    """
    from scipy.sparse import bsr_array, triu

    def between(start: int, stop: int) -> list[Any]:
        if stop - start > AT_ONCE:
            middle = (start + stop) // 2
            first, second = between(start, middle), between(middle, stop)
            return [first.pop(0) + second.pop(0) for _ in range(3)]
        blocks = double(normal[start:stop])
        design = _design_matrix(terms, slice(start, stop), *blocks.shape[:2])
        number = np.arange(len(blocks) + 1, dtype=np.int32)
        upper = triu(design.T @ (bsr_array((blocks, number[:-1], number)) @ design), format="csr")
        own, earth = slice(stations), slice(stations, None)
        return [upper[own, own], upper[own, earth], upper[earth, earth]]

    return between(0, len(normal))


def _damping(
    term: Term, noise: float, mean_diagonal: float, step: Array, residual: Array, diagonal: Array
) -> Array:
    """Three rows (3, unknown) that describe the prior of one term of stations.

    They are the damping to add to the diagonal, each known value less the value that it is drawn
    to, and the standard deviation of the prior's share of the right side. Without a stated prior,
    the stations follow Student's t, so a station that is clearly far off is damped less. The
    variance of that distribution is the variance of the single stations' estimates, less their
    noise.
    """
    assert term.known is not None
    if term.prior is not None:
        return np.array(np.broadcast_arrays(term.prior**-2, term.known, 1 / term.prior))
    is_seen = diagonal > 0
    if not is_seen.any():
        return np.outer([_FREE * mean_diagonal, 0, 0], np.ones(step.size))
    undamped = term.known + step + divide(residual, diagonal)
    centre, noise_variance = np.median(undamped[is_seen]), noise / np.median(diagonal[is_seen])
    station_variance = (np.median(abs(undamped[is_seen] - centre)) / MEDIAN_ABSOLUTE) ** 2
    station_variance = max(station_variance - noise_variance, _LEAST_SCATTER * noise_variance)
    excess_square = np.maximum((undamped - centre) ** 2 - divide(noise, diagonal), 0)
    damping = noise * (_TAILS + 1) / (_TAILS * station_variance + excess_square)
    return np.array([damping, term.known - centre, np.sqrt(noise * damping)])
