"""The Gauss–Newton iteration, for fits that scipy's cannot take: many at once, or very sparse."""

from collections.abc import Callable

import numpy as np

from shearsplit.arrays import Array

_NUDGE = 1e-5  # of unknowns near 1: far above rounding, and far under their errors


def gauss_newton(
    residual: Callable[[Array], Array],
    start: Array,
    directions: Array,
    update: Callable[[Array, Array, Array], Array],
    steps: int,
) -> tuple[Array, Array]:
    """The unknowns after so many steps at most, and the last slopes of `residual_and_slopes`.

    `update` takes the unknowns, the residual and its slopes, solves the linear problem, and returns
    the next unknowns.
    """
    unknowns = start
    for _ in range(steps):
        here, slopes = residual_and_slopes(residual, unknowns, directions)
        before, unknowns = unknowns, update(unknowns, here, slopes)
        if np.array_equal(before, unknowns):
            break
    return unknowns, slopes


def residual_and_slopes(
    residual: Callable[[Array], Array], unknowns: Array, directions: Array
) -> tuple[Array, Array]:
    """The residual (..., row), and its numerical derivatives (..., row, direction).

    `residual` takes several trials of the unknowns at once, along a first axis.
    """
    trials = [unknowns, *(unknowns + _NUDGE * direction for direction in directions)]
    here, *moved = residual(np.array(trials))
    return here, np.stack([own - here for own in moved], axis=-1) / _NUDGE
