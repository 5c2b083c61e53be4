"""Rotation of sources and receivers."""

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_choice
from shearsplit.media.axes import Y, turned_axes, wrap
from shearsplit.processing.gather import Gather, coordinate

SIDES = ("both", "source", "receiver")


def rotate(gather: Gather, angle: ArrayLike, side: str = "both") -> Gather:
    """Rotate the horizontal source and receiver axes. Vertical components stay vertical.

    Parameters
    ----------
    gather : Gather
        Data with 2, 3, 4 or 9 components.
    angle : array_like
        Degrees by which the axes turn counter-clockwise. It broadcasts against (..., trace); nan
        leaves a trace as it is.
    side : {"both", "source", "receiver"}
        Which axes turn. With one source, `both` turns only the receiver axes.

    Returns
    -------
    Gather
        The data in the new axes, whose first lies along `angle`. The azimuths are not changed.

    Raises
    ------
    InputError
        If `side` is `source` and the data have one source.

    Notes
    -----
    On 4C data this is the rotation of Alford (1986); see Maleski (2014), eq. 3.15.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> along_x = ss.Gather(np.array([[1.0], [0.0]]), dt=0.004)
    >>> print(ss.rotate(along_x, 30).data.ravel().round(3))
    [ 0.866 -0.5  ]
    """
    return change_axes(gather, turned_axes(np.nan_to_num(angle)), side)


def change_axes(gather: Gather, axes: Array, side: str = "both") -> Gather:
    """The data in other axes, turned or mirrored: the rows of `axes` (..., trace, 3, 3)."""
    (sources, receivers), turns = gather.matrix.shape[-3:-1], _turning(gather, side)
    left, right = (
        axes[..., :size, :size] if turn else np.eye(size)
        for size, turn in zip((sources, receivers), turns, strict=True)
    )
    return gather.with_data(on_both_sides(left, right).astype(gather.data.dtype) @ gather.data)


def on_both_sides(left: Array, right: Array) -> Array:
    """The matrices (..., component, component) that transform sources and receivers at once.

    Each is the Kronecker product of `left`, for the sources, and `right`, for the receivers.
    """
    size = left.shape[-1] * right.shape[-1]
    both = left[..., :, None, :, None] * right[..., None, :, None, :]
    return both.reshape(*both.shape[:-4], size, size)


def tilt_to_ray(gather: Gather, emergence: ArrayLike, side: str = "both") -> Gather:
    """Rotate to ray coordinates: tilt the axes about the transverse until z is along the ray.

    The ray goes down from the source and up to the receiver. x and y keep their azimuths as nearly
    as they can, so directions measured afterwards are still from x.

    Parameters
    ----------
    gather : Gather
        3C or 9C data, with azimuths.
    emergence : array_like
        The ray's angle from the vertical at the surface, in degrees. It broadcasts against
        (..., trace, time).
    side : {"both", "source", "receiver"}
        Which axes tilt.

    Returns
    -------
    Gather
        The data in the tilted axes, in the same shape.

    Raises
    ------
    InputError
        If the data have no vertical components or no azimuths.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> p_wave = ss.Gather(np.array([[0.5], [0.0], [0.866]]), dt=0.004, azimuth=0)
    >>> print(abs(ss.tilt_to_ray(p_wave, 30).data).ravel().round(2))
    [0. 0. 1.]
    """
    if gather.matrix.shape[-2] != 3:
        raise InputError("tilting the axes needs the vertical components; give 3 or 9 on axis 2")
    turned = rotate(gather, radial(gather), side)
    matrix, angle = turned.matrix.copy(), np.atleast_1d(np.asarray(emergence, float))
    for axis, turn, sense in zip((-3, -2), _turning(gather, side), (-1, 1), strict=True):
        if turn:
            axes = turned_axes(sense * angle, about=Y).astype(matrix.dtype)
            vectors = np.moveaxis(matrix, axis, -1)
            vectors[...] = np.einsum("...tij,...ktj->...kti", axes, vectors)
    return rotate(turned.with_data(matrix), -radial(gather), side)


def project_to_map(direction: ArrayLike, gather: Gather, emergence: ArrayLike) -> Array:
    """Project a direction (..., trace) in the axes of `tilt_to_ray` onto the map, in degrees."""
    turn = np.radians(np.asarray(direction) - radial(gather))
    along = np.cos(turn) * np.cos(np.radians(emergence))
    return wrap(radial(gather) + np.degrees(np.arctan2(np.sin(turn), along)))


def _turning(gather: Gather, side: str) -> tuple[bool, bool]:
    """Whether the source axes turn, and whether the receiver axes do."""
    require_choice("side", side, SIDES)
    sources = gather.matrix.shape[-3]
    if sources == 1 and side == "source":
        raise InputError("one source cannot be rotated; give 4 or 9 components, or side=receiver")
    return side != "receiver" and sources > 1, side != "source"


def radial(gather: Gather) -> Array:
    """The radial direction of each trace. `rotate` by it gives radial and transverse components.

    Parameters
    ----------
    gather : Gather
        Data with azimuths. A negative offset points against the azimuth.

    Returns
    -------
    ndarray
        Direction from source to receiver, in degrees counter-clockwise from x. It broadcasts
        against (..., trace).
    """
    azimuth = coordinate(gather, "azimuth")
    return azimuth if gather.offset is None else azimuth + 180 * (gather.offset < 0)


def source_polarization(gather: Gather, pol: float | None) -> Array:
    """Direction (..., trace, source) of each source; a single one is `pol`, or radial."""
    shape = gather.matrix[..., :2, 0, 0].shape
    if shape[-1] == 2:
        return np.broadcast_to([0.0, 90.0], shape)
    if pol is None and gather.azimuth is None:
        raise InputError("the source's polarization is unknown; give pol= or azimuth=")
    return np.broadcast_to(np.asarray(radial(gather) if pol is None else pol)[..., None], shape)
