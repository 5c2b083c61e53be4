"""A survey's sparse normal equations, with the earth's unknowns eliminated from the stations'."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from shearsplit.arrays import Array

_DIRECT = 1200  # unknowns up to which a dense solution is quicker than conjugate gradients
_MOST_STEPS = 5000  # iterations of conjugate gradients, which usually take a few hundred


class NormalEquations:
    """The symmetric system [[S, C], [Cᵀ, E]], for the unknowns of the stations and of the earth.

    `stations` and `earth` are the sparse upper triangles of S and E, and `coupling` is C. The
    earth's unknowns are few but nearly dependent, and a long line does not converge with them. So E
    is factorized once, with its `earth_damping` (unknown,) on the diagonal. What is left to solve
    for the stations is the Schur complement S − C E⁻¹ Cᵀ.
    """

    def __init__(self, earth_damping: Array, stations: Any, coupling: Any, earth: Any) -> None:
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import splu

        self._upper, self._coupling, self.diagonal = stations, coupling, stations.diagonal()
        earth = (earth + earth.T + diags_array(earth_damping - earth.diagonal())).tocsc()
        options = {"SymmetricMode": True}
        self._earth = splu(earth, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)

    def solve(self, damping: Array, right: Array, tolerance: float, start: Array) -> Array:
        """The solutions (unknown, column) for the `right` sides, with the stations' rows first.

        `damping` (station,) is added to the diagonal of S. A large system is solved by conjugate
        gradients, from the stations' rows of `start`, to this relative `tolerance`.
        """
        upper, coupling, earth = self._upper, self._coupling, self._earth.solve
        lower, adjoint = upper.T, coupling.T
        change = (damping - self.diagonal)[:, None]  # upper + lower holds the diagonal twice

        def complement(x: Array) -> Array:
            return upper @ x + lower @ x + change * x - coupling @ earth(adjoint @ x)

        own, of_earth = np.split(right, [damping.size])
        own = own - coupling @ earth(of_earth)
        if len(right) <= _DIRECT or not damping.size:
            found = np.linalg.solve(complement(np.eye(damping.size)), own)
        else:
            diagonal = self.diagonal + damping
            found = _conjugate_gradients(complement, diagonal, own, tolerance, start[: len(own)])
        return np.concatenate([found, earth(of_earth - adjoint @ found)])


def _conjugate_gradients(
    system: Callable[[Array], Array], diagonal: Array, right: Array, tolerance: float, start: Array
) -> Array:
    """Solve system(x) = `right` (unknown, column), with the `diagonal` as the preconditioner.

    The columns are joined into one vector, so that each step reads the sparse matrices only once.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    scale = diagonal[:, None] ** -0.5

    def scaled(x: Array) -> Array:
        return (scale * system(scale * x.reshape(right.shape))).ravel()

    operator = LinearOperator((right.size, right.size), scaled, dtype=float)
    vectors = (scale * right).ravel(), (start / scale).ravel()
    solution, unconverged = cg(operator, *vectors, rtol=tolerance, maxiter=_MOST_STEPS)
    if unconverged:
        warnings.warn(
            "the stations' terms have not converged, and may be wrong; take the survey in parts",
            stacklevel=1,
        )
    return scale * solution.reshape(right.shape)
