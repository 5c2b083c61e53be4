"""The surface-consistent split of what traces show, among their stations and their subsurface.

Slow changes along the surface look like changes of the earth. Only the stations' terms are drawn
to their usual value, so what the data cannot tell apart goes to the earth.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.robust import MEDIAN_ABSOLUTE, TINY

_TAILS = 3  # degrees of freedom of Student's t for the stations' terms: a few are far off
_ROUNDS = 4  # of solving, and estimating anew the noise and the spread of the terms
_PROBES = 24  # random right-hand sides, whose solutions scatter as the answer does
_DIRECT = 1200  # unknowns
_FINE, _ROUGH = 1e-7, 1e-5  # relative residuals of conjugate gradients: for steps, and for errors
_FINEST = 1e-10  # and for steps under a stated prior, which may be far weaker than the data
_MOST_STEPS = 5000  # of those; they usually take a few hundred
AT_ONCE = 4096  # traces whose equations are worked on together
_FREE = 1e-5  # of a trace's stiffness: the damping of the terms that have no prior
_LEAST_NOISE = 1e-6  # of a trace's stiffness, times the unknown's unit squared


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
        """What these values of the unknowns give each trace."""
        return np.vecdot(values[self.index], np.broadcast_to(self.shares, self.index.shape))

    def summed(self, rows: Array) -> Array:
        """The adjoint of that: what each unknown gets of the traces' rows (trace, row)."""
        weights = np.broadcast_to(rows[:, self.row, None] * self.shares, self.index.shape)
        return np.bincount(self.index.ravel(), weights.ravel(), self.size)


def decomposed(
    pull: Array, normal: Array, terms: Sequence[Term], with_errors: bool = False
) -> tuple[list[Array], list[Array]]:
    """The step of each term, and its standard deviation if that is asked for.

    `pull` (trace, row) and `normal` (trace, row, row) are the traces' own normal equations.
    """

    def summed(rows: Array) -> Array:
        return np.concatenate([term.summed(rows) for term in terms])

    upper, usual = _upper_triangle(terms, normal), np.einsum("nii->i", normal) / len(pull) + TINY
    stiffness = upper.diagonal()
    cuts = np.cumsum([term.size for term in terms])[:-1]
    earth = np.flatnonzero(np.concatenate([np.full(t.size, t.known is None) for t in terms]))
    step, left, pulled = np.zeros(stiffness.size), pull, summed(pull)
    is_estimated = any(term.known is not None and term.prior is None for term in terms)
    rounds, tolerance = (_ROUNDS, _FINE) if is_estimated else (1, _FINEST)
    for _ in range(rounds):
        noise = (left**2).mean(axis=0) / usual + _LEAST_NOISE * usual
        parts = (np.split(v, cuts) for v in (step, summed(left), stiffness))
        priors = [
            _prior(term, noise[term.row], usual[term.row], *own)
            for term, *own in zip(terms, *parts, strict=True)
        ]
        damping, away, scatter = np.concatenate(priors, axis=1)
        right = pulled - damping * away
        step = _solved(upper, damping, right[:, None], earth, tolerance)[:, 0]
        fitted = np.zeros(pull.shape)
        for term, own in zip(terms, np.split(step, cuts), strict=True):
            fitted[:, term.row] += term.at_traces(own)
        left = pull - np.vecdot(normal, fitted[:, None])
    if not with_errors:
        return np.split(step, cuts), []
    # A wild bootstrap: each trace's residual with a random sign, and stations from their prior.
    random = np.random.default_rng(0)
    signs = random.choice(np.array([-1, 1], np.int8), (len(pull), _PROBES))
    right = np.transpose([summed(left * own[:, None]) for own in signs.T])
    right += scatter[:, None] * random.normal(size=(step.size, _PROBES))
    moves = _solved(upper, damping, right, earth, _ROUGH)
    return np.split(step, cuts), np.split(np.sqrt((moves**2).mean(-1)), cuts)


def _design(terms: Sequence[Term], run: slice, count: int, rows: int) -> Any:
    """The sparse matrix from all unknowns to each row of a `run` of so many traces."""
    from scipy.sparse import csr_array, hstack

    def block(term: Term) -> Any:
        values = np.broadcast_to(term.shares, term.index.shape)[run].ravel()
        row = (rows * np.arange(count) + term.row).repeat(term.index.shape[1])
        place = (v[values != 0].astype(np.int32) for v in (row, term.index[run].ravel()))
        return csr_array((values[values != 0], tuple(place)), (count * rows, term.size))

    return hstack([block(term) for term in terms], format="csr")


def _upper_triangle(terms: Sequence[Term], normal: Array) -> Any:
    """That of the normal matrix. The matrices on the way are large, so the traces take turns."""
    from scipy.sparse import bsr_array, triu

    def of_run(first: int) -> Any:
        own = normal[run := slice(first, first + AT_ONCE)]
        part = _design(terms, run, *own.shape[:2])
        number = np.arange(len(own) + 1, dtype=np.int32)
        return triu(part.T @ (bsr_array((own, number[:-1], number)) @ part), format="csr")

    return sum(map(of_run, range(0, len(normal), AT_ONCE)))


def _prior(
    term: Term, noise: float, usual: float, step: Array, pull: Array, stiffness: Array
) -> Array:
    """The damping of each unknown, how far it is from the usual value, and its prior's pull.

    The spread of the stations is what their own estimates have beyond their noise.
    """
    if term.known is not None and term.prior is not None:
        return np.array(np.broadcast_arrays(term.prior**-2, term.known, 1 / term.prior))
    is_seen = stiffness > 0
    if term.known is None or not is_seen.any():
        return np.outer([_FREE * usual, 0, 0], np.ones(step.size))
    alone = term.known + step + divide(pull, stiffness)
    centre, error = np.median(alone[is_seen]), noise / np.median(stiffness[is_seen])
    spread = (np.median(abs(alone[is_seen] - centre)) / MEDIAN_ABSOLUTE) ** 2
    spread = max(spread - error, error / 4)
    beyond = np.maximum((alone - centre) ** 2 - divide(noise, stiffness), 0)
    damping = noise * (_TAILS + 1) / (_TAILS * spread + beyond)
    return np.array([damping, term.known - centre, np.sqrt(noise * damping)])


def _solved(upper: Any, damping: Array, right: Array, earth: Array, tolerance: float) -> Array:
    """For each column: directly if the system is small, else by conjugate gradients.

    The unknowns of the `earth` are few, but nearly stand in for each other. So their block is
    inverted as the preconditioner; with its diagonal alone a long line does not converge.
    """
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import LinearOperator, cg, splu

    lower, stiffness = upper.T, upper.diagonal()
    diagonal, rest = stiffness + damping, damping - stiffness  # both triangles have the diagonal
    if len(right) <= _DIRECT:
        return np.linalg.solve((upper + lower + diags_array(rest)).toarray(), right)

    system = LinearOperator(upper.shape, lambda x: upper @ x + lower @ x + rest * x, dtype=float)
    block = upper[earth][:, earth]
    block = (block + block.T + diags_array(rest[earth])).tocsc()
    factors = splu(block, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def roughly(values: Array) -> Array:
        result = values / diagonal
        result[earth] = factors.solve(values[earth])
        return result

    guide = LinearOperator(system.shape, roughly, dtype=float)
    found = [cg(system, own, rtol=tolerance, maxiter=_MOST_STEPS, M=guide) for own in right.T]
    if any(unfinished for _, unfinished in found):
        warnings.warn(
            "the stations' terms have not converged, and may be wrong; take the survey in parts",
            stacklevel=1,
        )
    return np.transpose([solution for solution, _ in found])
