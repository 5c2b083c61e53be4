"""The reflection matrix of shear waves at normal incidence (Li and MacBeth, eqs. 16–23)."""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import require_choice
from shearsplit.media.axes import turned_axes
from shearsplit.media.christoffel import phase_velocities
from shearsplit.media.model import Layer
from shearsplit.modeling.rays import vertical_waves


def reflection_matrix(upper: Layer, lower: Layer, method: str = "exact") -> Array:
    """2 × 2, with a row per incident wave, in the upper layer's fast and slow axes (or x and y).

    `exact` is eq. 16. `parallel` (eq. 22) turns the matrix of equal strikes by their difference,
    and `perpendicular` (eq. 23) turns that of crossed strikes by the difference less 90°.
    """
    require_choice("method", method, ("exact", "parallel", "perpendicular"))
    (above, first), (below, second) = vertical_waves(upper), vertical_waves(lower)
    first = np.nan_to_num(first)
    if method == "exact":
        z1, z2 = (_impedance(layer) for layer in (upper, lower))
        axes = turned_axes(first)[:2]
        return axes @ np.linalg.solve(z1 + z2, z1 - z2).T @ axes.T

    z1, z2, change = upper.rho * above[1:], lower.rho * below[1:], np.nan_to_num(second - first)
    if method == "perpendicular":
        z2, change = z2[::-1], change - 90
    axes = turned_axes(change)[:2, :2]
    return axes.T @ np.diag((z1 - z2) / (z1 + z2)) @ axes


def _impedance(layer: Layer) -> Array:
    """The matrix from particle velocity to traction, for vertical waves."""
    velocities, polarizations = phase_velocities(layer, (0, 0, 1))
    return polarizations * layer.rho * velocities @ polarizations.T
