"""Plane waves u exp[iω(p·x − t)] in a homogeneous medium: solutions of Christoffel's equation."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.media.axes import X, Z, turned_axes
from shearsplit.media.model import Layer
from shearsplit.media.stiffness import in_axes, tensor

DOWN, UP = slice(0, 3), slice(3, 6)
DISPLACEMENT, TRACTION = slice(0, 3), slice(3, 6)


def phase_velocities(layer: Layer, direction: ArrayLike) -> tuple[Array, Array]:
    """Velocities (..., 3) of P, S1 and S2 along unit vectors (..., 3), and their polarizations.

    The polarizations are the columns of (..., 3, 3).
    """
    normal = np.asarray(direction, float)
    matrix = np.einsum("ijkl,...j,...l->...ik", tensor(layer.stiffness.real), normal, normal)
    moduli, polarizations = np.linalg.eigh(matrix)
    return np.sqrt(moduli[..., ::-1] / layer.rho), polarizations[..., ::-1]


@dataclass(frozen=True)
class PlaneWaves:
    """The six waves that share a horizontal slowness: three going down, then three going up.

    `vertical` (..., 6) is their vertical slowness, positive up. A column of `state` (..., 6, 6) is
    a wave's displacement above its traction on a horizontal plane, divided by iω. Both are in
    radial, transverse and vertical axes.
    """

    vertical: Array
    state: Array


def plane_waves(layer: Layer, slowness: ArrayLike, azimuth: ArrayLike) -> PlaneWaves:
    """The waves with a horizontal `slowness` (s/m, on or below the real axis) along `azimuth`.

    The result broadcasts over both, but stays constant along `azimuth` where that does not matter.
    In an isotropic layer the waves are P, SV and SH; in any other they come in no set order.
    """
    p = np.asarray(slowness, complex)[..., None, None]
    if layer.is_axial:
        azimuth = np.zeros((1,) * np.ndim(azimuth))
    c = tensor(in_axes(layer.stiffness, turned_axes(azimuth)))
    cxx, cxz, czz = c[..., :, X, :, X], c[..., :, X, :, Z], c[..., :, Z, :, Z]
    if layer.is_isotropic:
        vertical, displacement = _isotropic_waves(layer, p[..., 0, 0])
        traction = p * cxz.mT @ displacement + czz @ displacement * vertical[..., None, :]
        state = np.concatenate(np.broadcast_arrays(displacement, traction), axis=-2)
        return PlaneWaves(np.broadcast_to(vertical, state.shape[:-1]), state)

    # Hooke's and Newton's laws as one eigenproblem, in units that make its terms of order one.
    impedance = np.sqrt(layer.rho * abs(layer.stiffness[3, 3]))
    speed = impedance / layer.rho
    compliance = np.linalg.inv(czz)
    coupling = -p * (compliance @ cxz.mT)
    inertia = layer.rho * np.eye(3) - p**2 * (cxx - cxz @ compliance @ cxz.mT)
    flexibility = np.broadcast_to(compliance * impedance, coupling.shape)
    system = np.block([[coupling, flexibility], [inertia / impedance, coupling.mT]])
    vertical, state = np.linalg.eig(system * speed)

    # A wave goes up if it carries energy up or decays upward; one of the two is always decisive.
    flux = (state[..., TRACTION, :] * state[..., DISPLACEMENT, :].conj()).real.sum(axis=-2)
    order = np.argsort(flux + vertical.imag, axis=-1)
    state = np.take_along_axis(state, order[..., None, :], axis=-1)
    state[..., TRACTION, :] *= impedance
    return PlaneWaves(np.take_along_axis(vertical, order, axis=-1) / speed, state)


def _isotropic_waves(layer: Layer, p: Array) -> tuple[Array, Array]:
    """Vertical slownesses and unit displacements in closed form, with Aki and Richards' signs.

    An eigensolver cannot tell SV from SH here, since their speeds are equal.
    """
    vp, vs = np.sqrt(layer.stiffness[[2, 3], [2, 3]] / layer.rho)
    # Adding 0j turns an imaginary part of −0 into +0, which picks the root that decays.
    qp, qs = np.sqrt(vp**-2 - p**2 + 0j), np.sqrt(vs**-2 - p**2 + 0j)
    zero, one = np.zeros_like(p), np.ones_like(p)
    displacement = [
        [p * vp, qs * vs, zero, p * vp, qs * vs, zero],
        [zero, zero, one, zero, zero, one],
        [-qp * vp, p * vs, zero, qp * vp, -p * vs, zero],
    ]
    vertical = np.stack([-qp, -qs, -qs, qp, qs, qs], axis=-1)
    return vertical, np.moveaxis(np.array(displacement), (0, 1), (-2, -1))
