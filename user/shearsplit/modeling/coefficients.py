"""Exact reflection and transmission coefficients (Zoeppritz), for anisotropic media."""

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_choice
from shearsplit.media.axes import X, Y, Z, turned_axes
from shearsplit.media.christoffel import (
    DISPLACEMENT,
    DOWN,
    UP,
    PlaneWaves,
    phase_velocities,
    plane_waves,
)
from shearsplit.media.model import Layer
from shearsplit.modeling.interface import scattering

WAVES = ("p", "sv", "sh", "s1", "s2")
_GRAZING = 89.999  # degrees; at 90° the incident and the reflected wave are one
_SAME_DIRECTION = 1e-4  # difference of direction cosines within which a wave is the one asked for
_EQUAL_SLOWNESS = 1e-9  # relative difference under which an eigensolver cannot separate S1 and S2


def coefficients(
    upper: Layer, lower: Layer, incidence: ArrayLike, incident: str = "sv", azimuth: float = 0.0
) -> dict[str, Array]:
    """Exact reflection and transmission coefficients of a plane wave that comes from above.

    Parameters
    ----------
    upper, lower : Layer
        The media above and below the interface, of any anisotropy. Attenuation is left out.
    incidence : array_like, shape (angle,)
        Phase angles of the incident wave from the vertical, from 0 to 90 degrees.
    incident : {"p", "sv", "sh", "s1", "s2"}
        The incident wave. The two shear waves of a medium are named twice: `s1` (fast) and `s2`
        (slow) by velocity, and `sv` and `sh` by which polarization they are nearer to. Where
        their velocities are equal, `s1` is SV.
    azimuth : float
        Azimuth of the plane of incidence, in degrees counter-clockwise from x.

    Returns
    -------
    dict of str to ndarray, shape (angle,)
        Complex ratios of displacement: `rp`, `rsv`, `rsh`, `rs1` and `rs2` for the reflected
        waves, and `tp`, … `ts2` for the transmitted ones. They are nan where the energy of the
        incident wave goes up, which can happen in a tilted medium.

    Notes
    -----
    This solves the Zoeppritz equations (Maleski, 2014, eq. 2.1), extended to anisotropic media.
    Signs are those of Aki and Richards (1980), with time as exp(−iωt).

    Examples
    --------
    >>> import shearsplit as ss
    >>> upper = ss.Layer.from_velocities(1000, vp=3000, vs=1500, rho=2000)
    >>> lower = ss.Layer.from_velocities(1000, vp=4000, vs=2000, rho=2200)
    >>> print(ss.coefficients(upper, lower, [0], "sh")["rsh"].real.round(3))
    [-0.189]
    """
    require_choice("incident", incident, WAVES)
    angle = np.radians(np.minimum(checked_incidence(incidence), _GRAZING))
    axes = turned_axes(azimuth)
    direction = np.sin(angle)[:, None] * axes[X] - np.cos(angle)[:, None] * axes[Z]
    velocities, polarizations = phase_velocities(upper, direction)
    rank = _ranks(np.abs(axes[Y] @ polarizations))[incident]
    velocity = np.take_along_axis(velocities, rank[:, None], axis=1)[:, 0]

    above, below = (
        named_waves(layer, np.sin(angle) / velocity, azimuth) for layer in (upper, lower)
    )
    matrices, rows = scattering(above, below), np.arange(angle.size)
    column = _ranks(np.abs(above.state[:, Y, DOWN]))[incident]
    # In a tilted medium a wavefront can point down while its energy goes up. It never arrives.
    arrives = np.abs(above.vertical[rows, column] * velocity + np.cos(angle)) < _SAME_DIRECTION

    result = {}
    for kind, matrix, state in (
        ("r", matrices.reflect_down, above.state[..., UP]),
        ("t", matrices.transmit_down, below.state[..., DOWN]),
    ):
        for wave, row in _ranks(np.abs(state[:, Y])).items():
            result[kind + wave] = np.where(arrives, matrix[rows, row, column], complex("nan+nanj"))
    return result


def checked_incidence(incidence: ArrayLike) -> Array:
    """The angles as a flat array. They are refused unless they lie from 0° to 90°."""
    angle = np.asarray(incidence, float).ravel()
    if not ((angle >= 0) & (angle <= 90 + 1e-9)).all():
        raise InputError("an angle of incidence is out of range; give 0 to 90 degrees")
    return angle


def _ranks(transverse: Array) -> dict[str, Array]:
    """The index of each named wave among P, S1 and S2, given their transverse motion (angle, 3)."""
    sh = 1 + (transverse[:, 2] >= transverse[:, 1])
    return {"p": 0 * sh, "sv": 3 - sh, "sh": sh, "s1": 0 * sh + 1, "s2": 0 * sh + 2}


def named_waves(layer: Layer, slowness: Array, azimuth: ArrayLike) -> PlaneWaves:
    """The plane waves in the order P, S1, S2, with unit displacement and the customary signs."""
    waves = plane_waves(layer, slowness, azimuth)
    if layer.is_isotropic:
        return waves
    sense = np.repeat([-1, 1], 3)
    key = sense * (waves.vertical.real - waves.vertical.imag)  # falls as a wave gets faster
    order = np.c_[np.argsort(key[:, DOWN]), 3 + np.argsort(key[:, UP])]
    q = np.take_along_axis(waves.vertical, order, axis=1)
    state = np.take_along_axis(waves.state, order[:, None], axis=2)

    for s1, s2 in ((1, 2), (4, 5)):
        # With equal speeds the eigensolver gives any two shear waves: recombine them to SV and SH.
        equal = np.abs(q[:, s1] - q[:, s2]) < _EQUAL_SLOWNESS * np.abs(q[:, s1])
        a, b = state[equal, :, s1], state[equal, :, s2]
        sv = a * b[:, Y, None] - b * a[:, Y, None]
        overlap = [(sv[:, DISPLACEMENT] * w[:, DISPLACEMENT]).sum(1, keepdims=True) for w in (a, b)]
        state[equal, :, s1], state[equal, :, s2] = sv, a * overlap[1] - b * overlap[0]

    # The square is taken without conjugates, as in the isotropic formulas past a critical angle.
    state /= np.sqrt((state[:, DISPLACEMENT] ** 2).sum(axis=1, keepdims=True))
    p, (x, y, z) = slowness[:, None], state[:, DISPLACEMENT].swapaxes(0, 1)
    forward, upright = p * x + q * z, sense * (q * x - p * z)
    is_sh = np.zeros(q.shape, bool)
    for start in (0, 3):
        is_sh[np.arange(len(q)), start + _ranks(np.abs(y[:, start:]))["sh"]] = True
    agreement = np.where(np.arange(6) % 3 == 0, forward, np.where(is_sh, y, upright))
    return PlaneWaves(q, state * np.where(agreement.real < 0, -1, 1)[:, None])
