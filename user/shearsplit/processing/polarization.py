"""Maleski's correction for the change of SV and SH reflectivity with offset."""

from dataclasses import dataclass

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_positive, require_within
from shearsplit.media.axes import wrap
from shearsplit.media.model import Model
from shearsplit.modeling.coefficients import coefficients
from shearsplit.modeling.rays import reflections
from shearsplit.processing.filters import quadrature
from shearsplit.processing.gather import Gather, require_two_sources
from shearsplit.processing.moveout import nearest_reflection
from shearsplit.processing.rotation import radial, rotate

_STEP = 0.02  # degrees between tabulated angles: fine enough for linear interpolation
ANGLES = _STEP * np.arange(round(90 / _STEP))
SIN2, TAN2 = np.sin(np.radians(ANGLES)) ** 2, np.tan(np.radians(ANGLES)) ** 2
_WEAKEST = 0.05  # a smaller value of a curve is taken as this, which bounds the gain at 20
_NEGLIGIBLE = 1e-6  # a smaller coefficient, or imaginary part of one, is rounding error
_MAX_FIT_ANGLE = 45  # degrees; beyond it tan² grows so fast that it would dominate a fit


@dataclass(frozen=True, eq=False)
class Reflectivity:
    """SV and SH reflection coefficients against angle, divided by their normal-incidence values.

    `correct_polarization` divides by these curves. `from_zeros` and `from_model` make them.

    Attributes
    ----------
    sv, sh : ndarray, shape (reflector, 4500)
        The ratios, real or complex, at angles of incidence from 0° in steps of 0.02°.
    t0 : tuple of float
        Zero-offset time of each reflector, in s. A single reflector serves all times.
    """

    sv: Array
    sh: Array
    t0: tuple[float, ...] = (0.0,)

    @classmethod
    def from_zeros(cls, svzero: float = 20.0, shzero: float = 40.0) -> "Reflectivity":
        """Make two-term curves from the angles at which they change sign.

        Parameters
        ----------
        svzero, shzero : float
            Zero crossings of the SV and SH coefficients, between 0 and 90 degrees.

        Returns
        -------
        Reflectivity
            One reflector, with 1 − sin²θ / sin²(svzero) and 1 − tan²θ / tan²(shzero).

        Notes
        -----
        These are eqs. 3.5–3.8 of Maleski (2014).

        Examples
        --------
        >>> import numpy as np
        >>> import shearsplit as ss
        >>> print(np.round(ss.Reflectivity.from_zeros(22, 42).zeros, 1))
        [22. 42.]
        """
        if not (0 < svzero < 90 and 0 < shzero < 90):
            raise InputError("svzero or shzero is out of range; give angles from 0 to 90 degrees")
        sv = 1 - SIN2 / np.sin(np.radians(svzero)) ** 2
        return cls(sv[None], 1 - TAN2[None] / np.tan(np.radians(shzero)) ** 2)

    @classmethod
    def from_model(cls, model: Model, order: int | None = None) -> "Reflectivity":
        """Make the curves from the exact, complex coefficients of a model's interfaces, along x.

        Parameters
        ----------
        model : Model
            The layers.
        order : int, optional
            If given, the curves are replaced by polynomials of this degree in sin²θ (SV) and
            tan²θ (SH), fitted up to each wave's first critical angle, or to 45° at most.

        Returns
        -------
        Reflectivity
            A reflector for each interface, at its S-S zero-offset time.
        """
        require_positive(order=order)
        require_within("order=", order or 0, limits.ORDER)
        curves: dict[str, list[Array]] = {"sv": [], "sh": []}
        for number in range(1, len(model.layers)):
            for wave, variable in (("sv", SIN2), ("sh", TAN2)):
                exact = coefficients(*model.interface(number), ANGLES, wave)[f"r{wave}"]
                # Where the background has no contrast, it says nothing about the reflection.
                curve = (
                    np.nan_to_num(exact / exact[0]) if abs(exact[0]) > _NEGLIGIBLE else 1 + 0 * SIN2
                )
                if order:
                    real = (np.abs(curve.imag) < _NEGLIGIBLE).cumprod().astype(bool) & (
                        ANGLES <= _MAX_FIT_ANGLE
                    )
                    powers = variable[:, None] ** np.arange(1, order + 1)
                    curve = 1 + powers @ np.linalg.lstsq(powers[real], curve.real[real] - 1)[0]
                curves[wave].append(curve)
        return cls(np.array(curves["sv"]), np.array(curves["sh"]), tuple(reflections(model, 0).t0))

    @property
    def zeros(self) -> tuple[float, float]:
        """First zero crossings of the first reflector's SV and SH, in degrees; nan if none."""
        sv, sh = (next(iter(_zeros(curve[0])), np.nan) for curve in (self.sv, self.sh))
        return sv, sh


def correct_polarization(
    gather: Gather,
    incidence: ArrayLike,
    curves: Reflectivity | None = None,
    *,
    strike: ArrayLike | None = None,
    guard: float = 4.0,
) -> Gather:
    """Correct SV and SH reflections to their amplitude and phase at normal incidence.

    This removes the distortion of polarization with offset, before Alford rotation.

    Parameters
    ----------
    gather : Gather
        NMO-corrected 4C or 9C data, with azimuths.
    incidence : array_like
        Angles of incidence in degrees, under 90, such as those of `incidence_angles`. They
        broadcast against (..., trace, time).
    curves : Reflectivity, optional
        The coefficients to divide by; by default ``Reflectivity.from_zeros()``.
    strike : array_like, optional
        Direction of the natural (fast and slow) axes, in degrees counter-clockwise from x. It
        broadcasts against (..., trace). If given, the correction is made in those axes, where the
        one nearer to radial counts as SV. Otherwise it is made in radial and transverse axes.
    guard : float
        Within this many degrees of a zero crossing all components fade out, so that the gain is
        bounded and what remains is undistorted.

    Returns
    -------
    Gather
        The corrected data, in the input's shape and axes.

    Raises
    ------
    InputError
        If the data have one source or no azimuths, or an angle is not under 90°.

    Notes
    -----
    The correction is that of Lyons (2006) and Maleski (2014).

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> gather = ss.Gather(np.ones((1, 4, 10)), dt=0.004, azimuth=0)
    >>> print(ss.correct_polarization(gather, incidence=10).data[0, :, 0].round(2))
    [1.35 1.   1.   1.05]
    """
    require_two_sources(gather)
    factors, fade = _sample(gather, incidence, curves, guard)
    frame = radial(gather)
    if strike is not None:
        frame = frame + np.nan_to_num(wrap(np.asarray(strike) - frame, 90))
    turned = rotate(gather, frame)
    matrix = turned.matrix * fade[..., None, None, :].astype(gather.data.dtype)
    for axis, factor in enumerate(factors):
        gain = factor.conj() / np.maximum(np.abs(factor), _WEAKEST) ** 2
        matrix[..., axis, axis, :] *= gain.real
        if gain.imag.any():
            # For exp(−iωt), a factor i is the Hilbert transform.
            matrix[..., axis, axis, :] += (
                gain.imag * fade * quadrature(turned.matrix[..., axis, axis, :])
            )
    return rotate(turned.with_data(matrix), -frame)


def polarization_weights(
    gather: Gather, incidence: ArrayLike, curves: Reflectivity | None = None, *, guard: float = 4.0
) -> Array:
    """Weights that compensate for the gain of `correct_polarization` on noise.

    Parameters
    ----------
    gather : Gather
        The data. Only their shape and times are used.
    incidence : array_like
        Angles of incidence in degrees, under 90. They broadcast against (..., trace, time).
    curves : Reflectivity, optional
        The coefficients of the correction; by default ``Reflectivity.from_zeros()``.
    guard : float
        As in `correct_polarization`, in degrees. The weights do not depend on it.

    Returns
    -------
    ndarray, shape (..., trace, time)
        From 0 to 1: the smaller of the absolute values of the SV and SH curves, and at most 1.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> gather = ss.Gather(np.ones((3, 4, 10)), dt=0.004)
    >>> print(ss.polarization_weights(gather, [[0], [10], [20]])[:, 0].round(2))
    [1.   0.74 0.  ]
    """
    factors, _ = _sample(gather, incidence, curves, guard)
    weights = np.minimum(np.abs(factors).min(axis=0), 1)
    return np.broadcast_to(weights, gather.data[..., 0, :].shape)


def _sample(
    gather: Gather, incidence: ArrayLike, curves: Reflectivity | None, guard: float
) -> tuple[Array, Array]:
    """The SV and SH reflectivity (2, ..., trace, time) at each sample's angle, and a taper.

    The taper (..., trace, time) falls from 1 to 0 within `guard` degrees of a zero crossing.
    """
    require_positive(guard=guard)
    curves = curves or Reflectivity.from_zeros()
    position = np.abs(np.atleast_1d(np.asarray(incidence, float))) / _STEP
    if not (position < ANGLES.size - 1).all():
        raise InputError(
            "an angle of incidence is not under 90 degrees; measure it from the vertical"
        )
    fade = np.ones(curves.sv.shape)
    for row, sv, sh in zip(fade, curves.sv, curves.sh, strict=True):
        for zero in (*_zeros(sv), *_zeros(sh)):
            # This falls to 0 faster than the coefficient does.
            row *= np.sin(np.pi / 2 * np.minimum(np.abs(ANGLES - zero) / guard, 1) ** 2) ** 2

    reflector = nearest_reflection(np.array(curves.t0), gather.times)
    below, fraction = position.astype(int), position % 1
    sv, sh, faded = (
        table[reflector, below] * (1 - fraction) + table[reflector, below + 1] * fraction
        for table in (curves.sv, curves.sh, fade)
    )
    return np.array([sv, sh]), faded


def _zeros(curve: Array) -> Array:
    """The angles at which a curve passes through zero, or close by it in the complex plane."""
    size = np.abs(curve)
    dips = 1 + np.flatnonzero((size[1:-1] <= size[:-2]) & (size[1:-1] < size[2:]))
    return ANGLES[dips[size[dips] < 2 * _WEAKEST]]
