"""The reflection matrix of shear waves at normal incidence (Li and MacBeth, eqs. 16–23)."""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import require_choice
from shearsplit.media.axes import turned_axes
from shearsplit.media.christoffel import phase_velocities
from shearsplit.media.model import Layer
from shearsplit.modeling.rays import vertical_waves


def reflection_matrix(upper: Layer, lower: Layer, method: str = "exact") -> Array:
    """The matrix of shear-wave reflection coefficients at normal incidence.

    Parameters
    ----------
    upper, lower : Layer
        The media above and below the interface.
    method : {"exact", "parallel", "perpendicular"}
        `parallel` approximates the matrix by rotating that of equal strikes by the difference of
        the strikes. `perpendicular` rotates that of crossed strikes by the difference less 90°.

    Returns
    -------
    ndarray, shape (2, 2)
        Ratios of displacement, with a row per incident wave and a column per reflected wave, in
        the upper layer's fast and slow axes (x and y if it does not split shear waves).

    Notes
    -----
    The three methods are eqs. 16, 22 and 23 of Li and MacBeth (1997).

    Examples
    --------
    >>> import shearsplit as ss
    >>> upper = ss.Layer.from_velocities(1000, vp=3000, vs=1500, rho=2000)
    >>> lower = ss.Layer.from_velocities(1000, 4000, 2000, 2200, gamma=0.1, strike=0)
    >>> print(ss.reflection_matrix(upper, lower).diagonal().round(3))
    [-0.233 -0.189]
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
