"""The linear transforms of Li and Crampin (1993): a data matrix rotates as two vectors do.

    (ζ, χ) = (xx + yy, xy − yx) turns by the angle between the source and the receiver axes.
    (ξ, η) = (xx − yy, xy + yx) turns by the sum of their angles to the natural axes.

The major axes of the two motions thus give the singular vectors of the matrix, without a search.
"""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError
from shearsplit.media.axes import eigenvalues, major_axis, wrap
from shearsplit.processing.filters import quadrature, recorded, running_sum
from shearsplit.processing.gather import Gather, four_components, require_two_sources

ZETA_CHI = np.array([[1, 0, 0, 1], [0, 1, -1, 0]])
XI_ETA = np.array([[1, 0, 0, -1], [0, 1, 1, 0]])


def combined(window: Gather, operator: Array, length: int = 0) -> tuple[Array, Array]:
    """Combinations (..., trace, row, time) of xx, xy, yx and yy, padded with zeros to a `length`.

    They keep the data's precision, so each gather is divided by its scale (...), which comes
    second.
    """
    require_two_sources(window)
    data = window.data if window.data.shape[-2] == 4 else window.data[..., [0, 1, 3, 4], :]
    axes, samples = (-3, -2, -1), data.shape[-1]
    scale = np.maximum(np.maximum(data.max(axis=axes), -data.min(axis=axes)), 1e-36).astype(float)
    result = np.empty((*data.shape[:-2], operator.shape[-2], max(length, samples)), data.dtype)
    result[..., samples:] = 0
    scaled = (operator / scale[..., None, None])[..., None, :, :].astype(data.dtype)
    np.matmul(scaled, data, out=result[..., :samples])
    return result, scale


def energy_matrix(window: Gather) -> Array:
    """Products (..., 4, 4) of xx, xy, yx and yy, summed over traces and time."""
    # The small differences of xx and yy are taken before any squares, which would round them away.
    transform = np.concatenate([ZETA_CHI, XI_ETA])
    pairs, scale = combined(window, transform)
    products = np.vecdot(pairs[..., None, :, :], pairs[..., :, None, :]).sum(axis=-3, dtype=float)
    return transform.T @ products @ transform * (scale[..., None, None] / 2) ** 2


def motion(energy: Array, pair: Array) -> tuple[Array, Array, Array]:
    """The three terms of the covariance of a transformed pair."""
    covariance = pair @ energy @ pair.T
    return covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]


def transform_angles(energy: Array, separately: bool = True) -> tuple[Array, Array]:
    """The source axes' azimuth less the receivers', and a natural axis in the source axes.

    Unless they are found `separately`, sources and receivers are taken to be aligned. The axis is
    nan without data.
    """
    dtheta = major_axis(*motion(energy, ZETA_CHI)) * separately
    axis = (major_axis(*motion(energy, XI_ETA)) - dtheta) / 2
    return dtheta, np.where(energy.any(axis=(-2, -1)), axis, np.nan)


def ellipticity(energy: Array) -> Array:
    """The fraction of the energy that no rotation of sources and receivers makes diagonal."""
    left = sum(eigenvalues(*motion(energy, pair))[1] for pair in (ZETA_CHI, XI_ETA))
    whole = 2 * np.einsum("...ii->...", energy)
    return left / np.where(whole > 0, whole, 1)


@dataclass(frozen=True, eq=False)
class Polarization:
    """The direction of a natural axis at every sample, from `polarization_section`.

    Attributes
    ----------
    direction : array (..., trace, time)
        The direction of the fast or the slow axis, in degrees.
    strength : array (..., trace, time)
        The amplitude of the motion that shows this axis, in the data's units. Where it is small,
        the direction means little.
    """

    direction: Array
    strength: Array


def polarization_section(gather: Gather, win: float = 0.0, near: ArrayLike = 0.0) -> Polarization:
    """Compute the direction of a natural axis at every sample, by the linear-transform technique.

    The technique is that of Li and Crampin (1993), as in Li and MacBeth (1997), Appendix C.

    Parameters
    ----------
    gather : Gather
        Data (..., trace, component, time) from two sources: 4 or 9 components.
    win : float
        The length of a sliding window, in s; 0 gives instantaneous values.
    near : float or array (...)
        A direction for each gather, in degrees. One sample cannot tell the fast axis from the slow
        one, so the axis returned is the one within 45° of this direction.

    Returns
    -------
    Polarization
        `direction` and `strength`, as (..., trace, time).

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> unsplit = ss.Gather(np.outer([1, 0, 0, 1], pulse), dt=0.002)
    >>> gather = ss.split(unsplit, ss.Splitting(fast=30, delay=0.01))
    >>> section = ss.polarization_section(gather, win=0.04)
    >>> print(section.direction[0, section.strength.argmax()].round(1))
    30.0
    """
    if win < 0:
        raise InputError(f"win={win:g} is negative; give 0 for instantaneous values")
    pair = np.tensordot(XI_ETA, four_components(gather), 1)
    # As analytic signals the two never pass through zero together within a wavelet.
    xi, eta = pair + 1j * quadrature(pair)
    products = np.array([abs(xi) ** 2, (xi * eta.conj()).real, abs(eta) ** 2])
    products *= recorded(gather.data)  # the Hilbert transform spreads into padding
    half = round(min(win / gather.dt / 2, xi.shape[-1]))
    if half:
        products = running_sum(products, half) / (2 * half + 1)
    centre = np.nan_to_num(near)[..., None, None]
    major, minor = eigenvalues(*products)
    strength = np.sqrt(np.maximum(major - minor, 0)) / 2
    return Polarization(wrap(centre + wrap(major_axis(*products) / 2 - centre, 90)), strength)
