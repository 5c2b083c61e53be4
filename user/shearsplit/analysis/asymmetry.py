"""Asymmetry of the data matrix (Li and MacBeth, eqs. 5–8)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.analysis.faults import find_faults
from shearsplit.analysis.transforms import ZETA_CHI
from shearsplit.arrays import Array
from shearsplit.errors import require_positive
from shearsplit.media.axes import eigenvalues, major_axis
from shearsplit.processing.filters import running_sum
from shearsplit.processing.gather import Gather, Gathers, each, four_components, pieces, total

_SILENT = 1e-12  # share of a trace's energy under which a running sum is mostly rounding


@dataclass(frozen=True, eq=False)
class Asymmetry:
    """The two indices; both are nan where there is no signal.

    `gamma`, from 0 to 1, is the asymmetry that no rotation removes. `dtheta` is the azimuth of the
    source axes less that of the receiver axes, in degrees: rotate the receivers by it to undo it.
    """

    gamma: Array
    dtheta: Array


def asymmetry(
    gather: Gathers, tmin: float | None = None, tmax: float | None = None, hmax: float | None = None
) -> Asymmetry:
    """The indices of each gather, from its traces in one window."""

    def covariance(piece: Gather) -> Array:
        return _products(piece.window(tmin, tmax, hmax)).sum(axis=(-2, -1))

    return _indices(total(covariance, pieces(gather)), 0)


def station_report(
    gather: Gathers, tmin: float | None, tmax: float | None, hmax: float | None, span: float | None
) -> tuple[Asymmetry, Array, Iterable[Gather]]:
    """The indices after repair, the counts (3, ...) of reversed, swapped and dead stations, and the
    repaired pieces. Without a `span`, no fault is looked for.
    """
    parts, counts = pieces(gather), np.zeros((3, 1), int)
    if span is not None:
        found = each(lambda piece: find_faults(piece, tmin, tmax, span=span), parts)
        counts = total(lambda f: np.sum([f.reversed, f.swapped, f.dead], axis=-1), found)
        parts = each(lambda faults: faults.repaired, found)
    return asymmetry(parts, tmin, tmax, hmax), counts, parts


def sliding_asymmetry(gather: Gather, win: float) -> Asymmetry:
    """The indices (..., trace, time) in a window of `win` seconds centred on each sample."""
    require_positive(win=win)
    products = _products(gather)
    energy = (products[0] + products[2]).sum(axis=-1, keepdims=True)
    half_width = max(1, round(min(win / gather.dt / 2, products.shape[-1])))
    return _indices(running_sum(products, half_width), _SILENT * energy)


def _products(gather: Gather) -> Array:
    zeta, chi = np.tensordot(ZETA_CHI, four_components(gather), 1)  # eq. 5
    return np.array([zeta * zeta, zeta * chi, chi * chi])  # the terms of eq. 8


def _indices(covariance: Array, silence: Array | float) -> Asymmetry:
    major, minor = eigenvalues(*covariance)
    live = major > silence
    gamma = minor / np.where(live, major, np.nan)  # eq. 6
    # Eq. 7 without its absolute values, which lose the sign and fold the angle at 45°.
    dtheta = np.where(live, major_axis(*covariance), np.nan)
    return Asymmetry(gamma[()], dtheta[()])
