"""Plane waves u exp[iω(p·x − t)] in a uniform medium: solutions of the Christoffel equation."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.media.axes import X, Z, turned_axes
from shearsplit.media.model import Layer
from shearsplit.media.stiffness import in_axes, tensor

DOWN, UP = slice(0, 3), slice(3, 6)
DISPLACEMENT, TRACTION = slice(0, 3), slice(3, 6)
_TINY = 1e-300  # keeps the roots of the cubic finite where all three are equal
_COSINE_ROUNDING = 1e-6  # at a double root, rounding can put the cubic's cosine just over 1
_EVANESCENT = 1e-10  # s/m; a smaller imaginary part of a vertical slowness is rounding error


def phase_velocities(layer: Layer, direction: ArrayLike) -> tuple[Array, Array]:
    """Solve the Christoffel equation along unit vectors (..., 3).

    Returns the phase velocities (..., 3) of P, S1 and S2 in m/s, and their polarizations as the
    columns of (..., 3, 3).
    """
    normal = np.asarray(direction, float)
    # c_ijkl n_j n_l, as one product of matrices, which is far faster than einsum
    pairs = normal[..., :, None] * normal[..., None, :]
    matrix = np.tensordot(pairs, tensor(layer.stiffness.real), axes=([-2, -1], [1, 3]))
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
    off_axis = layer.has_mirror and p.imag.all()  # so that no wave travels exactly horizontally
    vertical, state = (_mirrored_eig if off_axis else np.linalg.eig)(system * speed)

    # A wave goes up if it carries energy up or decays upward; one of the two is always decisive.
    flux = (state[..., TRACTION, :] * state[..., DISPLACEMENT, :].conj()).real.sum(axis=-2)
    order = np.argsort(flux + vertical.imag, axis=-1)
    state = np.take_along_axis(state, order[..., None, :], axis=-1)
    state[..., TRACTION, :] *= impedance
    return PlaneWaves(np.take_along_axis(vertical, order, axis=-1) / speed, state)


def _mirrored_eig(system: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of `system` (..., 6, 6), for a horizontal mirror plane.

    The vertical slownesses then come in pairs ±q, and a 3 × 3 problem gives q².
    """
    even, odd = np.array([0, 1, 5]), np.array([2, 3, 4])
    forward, back = system[..., even[:, None], odd], system[..., odd[:, None], even]
    squares, vectors = np.linalg.eig(forward @ back)
    root = np.sqrt(squares)
    state = np.empty(system.shape, complex)
    state[..., even, :] = np.concatenate([vectors, vectors], axis=-1)
    partners = back @ vectors / root[..., None, :]
    state[..., odd, :] = np.concatenate([partners, -partners], axis=-1)
    return np.concatenate([root, -root], axis=-1), state / np.linalg.norm(
        state, axis=-2, keepdims=True
    )


def vertical_slowness(layer: Layer, px: Array, py: Array, rank: int) -> tuple[Array, Array]:
    """Vertical slowness, down and up, of P, S1 or S2 (`rank` 0, 1 or 2); nan if evanescent.

    With a horizontal mirror plane this is a cubic in its square, far quicker than `plane_waves`.
    """
    c = layer.stiffness / layer.rho
    if layer.is_isotropic:
        square = 1 / c[min(rank, 1) + 2, min(rank, 1) + 2] - px**2 - py**2
    elif layer.has_mirror:
        xx, xy, yy = px * px, px * py, py * py
        a = c[0, 0] * xx + 2 * c[0, 5] * xy + c[5, 5] * yy - 1
        b = c[5, 5] * xx + 2 * c[1, 5] * xy + c[1, 1] * yy - 1
        m = c[0, 5] * xx + (c[0, 1] + c[5, 5]) * xy + c[1, 5] * yy
        d = c[4, 4] * xx + 2 * c[3, 4] * xy + c[3, 3] * yy - 1
        u = (c[0, 2] + c[4, 4]) * px + (c[2, 5] + c[3, 4]) * py
        v = (c[2, 5] + c[3, 4]) * px + (c[1, 2] + c[3, 3]) * py
        # The determinant of the horizontal block is h0 + h1 q² + h2 q⁴.
        h0, h1 = a * b - m * m, a * c[3, 3] + b * c[4, 4] - 2 * m * c[3, 4]
        h2 = c[3, 3] * c[4, 4] - c[3, 4] ** 2
        k3 = c[2, 2] * h2
        k2 = (d * h2 + c[2, 2] * h1 - u * u * c[3, 3] - v * v * c[4, 4] + 2 * u * v * c[3, 4]) / k3
        k1 = (d * h1 + c[2, 2] * h0 - u * u * b - v * v * a + 2 * u * v * m) / k3
        radius = np.sqrt(np.maximum(k2 * k2 - 3 * k1, _TINY)) / 3
        cosine = (k2 * k1 / 3 - 2 * k2 * k2 * k2 / 27 - d * h0 / k3) / np.maximum(
            2 * radius**3, _TINY
        )
        angle = np.arccos(np.clip(cosine, -1, 1)) + 2 * np.pi * (1, 2, 0)[rank]
        square = np.where(
            abs(cosine) < 1 + _COSINE_ROUNDING, 2 * radius * np.cos(angle / 3) - k2 / 3, -1
        )
    else:
        q = plane_waves(layer, np.hypot(px, py), np.degrees(np.arctan2(py, px))).vertical
        ways = (
            np.sort(np.where(abs(w.imag) < _EVANESCENT, w.real, -np.inf))[..., rank]
            for w in (-q[..., DOWN], q[..., UP])
        )
        down, up = (np.where(np.isfinite(way), way, np.nan) for way in ways)
        return down, up
    root = np.sqrt(np.where(square >= 0, square, np.nan))
    return root, root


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
