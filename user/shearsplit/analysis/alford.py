"""Alford rotation: the axes in which a four-component data matrix is most nearly diagonal."""

from collections.abc import Iterable

import numpy as np

from shearsplit.analysis.delay import correlation_lag, cross_spectrum
from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import require_positive
from shearsplit.media.axes import fold, major_axis, turned_axes
from shearsplit.processing.gather import Gather, Gathers, each, four_components, pieces, total
from shearsplit.processing.rotation import rotate
from shearsplit.processing.splitting import Splitting


def alford(
    gather: Gathers,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
    *,
    angle: float | None = None,
    maxdelay: float | None = None,
) -> Splitting:
    """Fast direction and delay of each gather, from its traces in the window.

    The axes leave the least energy on the cross terms, and the fast one is that on which the wave
    comes first. Without a delay, the direction is known only modulo 90°. A given `angle` is taken
    for the fast direction; the delay is then negative if it is the slow one.
    """
    require_positive(maxdelay=maxdelay)
    windows = each(lambda piece: piece.window(tmin, tmax, hmax), pieces(gather))
    if angle is not None:
        delay = principal_delay(windows, np.asarray(angle), maxdelay)
        return Splitting(np.full_like(delay, angle)[()], delay[()])

    energy = total(_energy_matrix, windows)
    # Turning the axes by θ turns (xx − yy, xy + yx) by 2θ, and leaves xy − yx as it is. The cross
    # terms are thus weakest when 2θ is the major axis of that vector's motion.
    difference, cross = np.array([1, 0, 0, -1]), np.array([0, 1, 1, 0])
    axis = (
        major_axis(
            energy @ difference @ difference, energy @ cross @ difference, energy @ cross @ cross
        )
        / 2
    )
    delay = principal_delay(windows, axis, maxdelay)
    fast = np.where(energy.any(axis=(-2, -1)), fold(axis + 90 * (delay < 0)), np.nan)
    return Splitting(fast[()], np.abs(delay)[()])


def principal_delay(windows: Iterable[Gather], axis: Array, maxdelay: float | None) -> Array:
    """How much later, in s, the wave polarized across `axis` comes than the one along it."""

    def correlate(window: Gather) -> Array:
        along, _, _, across = four_components(rotate(window, axis[..., None]))
        return cross_spectrum(along, across)

    dt = next(iter(windows)).dt
    limit = None if maxdelay is None else maxdelay / dt
    return dt * correlation_lag(total(correlate, windows), limit)


def energy_scan(
    gather: Gathers,
    angles: ArrayLike,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
) -> Array:
    """Energy (..., component, angle) of xx, xy, yx and yy in the window, turned by each angle.

    It is a share of the energy of all four, so it does not depend on the scale of the data.
    """
    energy = total(lambda piece: _energy_matrix(piece.window(tmin, tmax, hmax)), pieces(gather))
    axes = turned_axes(np.atleast_1d(np.asarray(angles)))[:, :2, :2]
    operator = np.einsum("aik,ajl->ijakl", axes, axes).reshape(4, -1, 4)
    scan = np.einsum("cam,...mn,can->...ca", operator, energy, operator)
    whole = np.trace(energy, axis1=-2, axis2=-1)[..., None, None]
    return scan / np.where(whole > 0, whole, 1)


def _energy_matrix(window: Gather) -> Array:
    """Products (..., 4, 4) of the components, summed over traces and time."""
    components = np.moveaxis(four_components(window), 0, -3)
    flat = components.reshape(*components.shape[:-2], -1)
    return flat @ flat.mT
