"""The second step of the judge: a jackknife over the rows, and over the frequencies."""

import numpy as np

from shearsplit.arrays import Array, divide, double
from shearsplit.uncertainty.equations import (
    Level,
    scatter_level,
)
from shearsplit.uncertainty.likelihood import Linearized
from shearsplit.uncertainty.spectra import power


def scatter_of(influence: Array, fit: Linearized, level: Level, area: Array) -> tuple[Level, Array]:
    """The jackknife's factors (gather, 2), and the χ² by which the frequencies disagree (gather,).

    `influence` is how much each cell of the residual moves direction and delay.
    """
    moves, shares = cell_products(influence, fit.residual[:, :, None])
    each = Level(level.variance[:, None], level.freedom[:, None])
    variance = shares.sum(axis=(2, 3)) * each.variance
    by_row, _ = scatter_level(moves.real.sum(axis=2), shares.sum(axis=2), variance, each.freedom)
    by_band, excess = _by_frequency(moves, shares, each, area[:, None])
    freedom = np.minimum(by_row.freedom, by_band.freedom)
    return Level(np.maximum(by_row.variance, by_band.variance), freedom), excess.sum(axis=1)


def cell_products(change: Array, residual: Array) -> tuple[Array, Array]:
    """2 changeᴴ residual and 2 |change|² (gather, step, frequency, row), of a `change` of a fit."""
    moves, shares = (np.einsum("grscf,grscf->gsfr", change.conj(), v) for v in (residual, change))
    return 2 * moves.astype(complex), 2 * double(shares.real)


def _by_frequency(moves: Array, shares: Array, level: Level, area: Array) -> tuple[Level, Array]:
    """The jackknife of moves (..., frequency, row) over frequency. It sees what the rows share.

    The imaginary part of a move is as large as its real part, so it doubles the degrees of freedom.
    Under a taper of this `area` neighbouring frequencies are alike, so their scatter is less.
    """
    move, share = moves.sum(axis=-1, keepdims=True), shares.sum(axis=-1, keepdims=True)
    fractions = divide(shares, share)
    free = np.vecdot(share[..., 0], 1 - (fractions**2).sum(axis=-1))
    unshared = divide(
        power(moves - fractions * move).sum(axis=(-2, -1)) * share.sum(axis=(-2, -1)), free
    )
    unshared = np.where(free > 0.4 * share.sum(axis=(-2, -1)), unshared, np.inf)
    parts, share = (
        np.concatenate([move.real, move.imag], axis=-2)[..., 0],
        np.tile(share[..., 0], 2),
    )
    return scatter_level(
        parts, share, share.sum(axis=-1) * level.variance * area, level.freedom, unshared, area, 2
    )


def level_for_step(fit: Linearized, area: Array, step: Array, level: Level) -> Level:
    """The level, raised if what a step leaves scatters between the frequencies by more than it."""
    which = np.flatnonzero(step.any(axis=1))
    variance, freedom = level.variance.copy(), level.freedom.copy()
    change = fit.change(step[which, None], which)
    moves, shares = (v[:, 0] for v in cell_products(change, fit.residual[which, :, None] - change))
    factor, _ = _by_frequency(moves, shares, Level(variance[which], freedom[which]), area[which])
    variance[which], freedom[which] = variance[which] * factor.variance, factor.freedom
    return Level(variance, freedom)
