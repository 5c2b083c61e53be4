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
    stacked: bool = False,
) -> tuple[Array, Array]:
    """The unknowns after so many steps at most, and the last derivatives (..., row, direction).

    `residual` gives rows (..., row) for the unknowns. It is differentiated numerically along each
    of the `directions`. `update` takes the unknowns, the residual and those derivatives, solves the
    linear problem, and returns the next unknowns. A `stacked` residual takes several trials at
    once, along a first axis.
    """
    unknowns = start
    for _ in range(steps):
        here, slopes = residual_and_slopes(residual, unknowns, directions, stacked)
        before, unknowns = unknowns, update(unknowns, here, slopes)
        if np.array_equal(before, unknowns):
            break
    return unknowns, slopes


def residual_and_slopes(
    residual: Callable[[Array], Array], unknowns: Array, directions: Array, stacked: bool = False
) -> tuple[Array, Array]:
    """The residual at these unknowns, and its derivatives, as in `gauss_newton`."""
    trials = [unknowns, *(unknowns + _NUDGE * direction for direction in directions)]
    here, *moved = residual(np.array(trials)) if stacked else map(residual, trials)
    return here, np.stack([own - here for own in moved], axis=-1) / _NUDGE
