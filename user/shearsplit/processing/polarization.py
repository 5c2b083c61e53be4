"""Maleski's correction for the change of SV and SH reflectivity with offset."""

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError
from shearsplit.media.axes import fold
from shearsplit.processing.gather import Gather, require_two_sources
from shearsplit.processing.rotation import radial, rotate


def correct_polarization(
    gather: Gather,
    incidence: ArrayLike,
    *,
    svzero: float = 20.0,
    shzero: float = 40.0,
    strike: ArrayLike | None = None,
    guard: float = 4.0,
) -> Gather:
    """Bring flattened SV and SH reflections to their amplitude at normal incidence.

    `incidence` broadcasts against (..., trace, time). `svzero` and `shzero` are the angles at which
    the two coefficients change sign. The correction is made in radial and transverse axes, or in
    the natural axes if `strike` is given, where the axis nearer to radial counts as SV. The result
    is in the input's axes.

    Within `guard` degrees of a zero the whole station fades out, so that no gain is unbounded and
    what remains is undistorted.
    """
    if not (0 < svzero < 90 and 0 < shzero < 90 and guard > 0):
        raise InputError(
            "svzero, shzero or guard is out of range; give angles from 0 to 90 degrees"
        )
    require_two_sources(gather)
    angle = np.abs(np.atleast_1d(np.asarray(incidence, float)))
    if not (angle < 90).all():
        raise InputError("an angle of incidence is not under 90; give degrees from the vertical")
    sv = 1 - np.sin(np.radians(angle)) ** 2 / np.sin(np.radians(svzero)) ** 2  # eqs. 3.5 and 3.7
    sh = 1 - np.tan(np.radians(angle)) ** 2 / np.tan(np.radians(shzero)) ** 2  # eqs. 3.6 and 3.8
    weight = _fade(angle - svzero, guard) * _fade(angle - shzero, guard)

    frame = radial(gather)
    if strike is not None:
        frame = frame + np.nan_to_num(fold(np.asarray(strike) - frame, 90))
    turned = rotate(gather, frame)
    matrix = turned.matrix * weight[..., None, None, :].astype(gather.data.dtype)
    for axis, factor in enumerate((sv, sh)):
        matrix[..., axis, axis, :] /= np.where(factor == 0, 1, factor)
    return rotate(turned.with_data(matrix), -frame)


def _fade(distance: Array, guard: float) -> Array:
    """1 beyond the guard, falling to 0 at the zero faster than the coefficient does."""
    return np.sin(np.pi / 2 * np.minimum(np.abs(distance) / guard, 1) ** 2) ** 2
