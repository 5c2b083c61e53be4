"""Weak-contrast approximations to the reflection coefficient of an unconverted wave."""

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_choice
from shearsplit.media.axes import Y, turned_axes
from shearsplit.media.model import Layer
from shearsplit.media.stiffness import in_axes, is_invariant
from shearsplit.modeling.coefficients import WAVES, checked_incidence

METHODS = {"spratt": ("sv",), "lyons": ("sh",), "ruger": WAVES}


def approximate_reflection(
    upper: Layer,
    lower: Layer,
    incidence: ArrayLike,
    incident: str = "sv",
    azimuth: float = 0.0,
    *,
    method: str = "ruger",
) -> Array:
    """The coefficient by `spratt` (SV), `lyons` (SH) or `ruger` (any wave), at angles in degrees.

    The first two know only the vertical velocities. Rüger's holds in a vertical plane of symmetry
    of both media; for HTI it is Maleski's eqs. 2.39–2.42, to first order in the anisotropy.
    """
    require_choice("method", method, METHODS)
    if incident not in METHODS[method]:
        raise InputError(
            f"method={method} is not for incident={incident}; use {METHODS[method][0]}"
        )
    media = [in_axes(layer.stiffness, turned_axes(azimuth)) for layer in (upper, lower)]
    if not all(is_invariant(c, turned_axes(180, about=Y)) for c in media):
        raise InputError(
            "the azimuth is not a plane of symmetry of both media; "
            "go along or across the strike, or use the exact coefficients"
        )
    c, rho = np.stack(media, axis=-1), np.array([upper.rho, lower.rho])
    c11, c33, c44, c55, c66, c13 = c[0, 0], c[2, 2], c[3, 3], c[4, 4], c[5, 5], c[0, 2]
    if incident in ("s1", "s2"):
        sv_is_first = c55[0] >= c44[0] * (1 - 1e-9)
        incident = "sv" if sv_is_first == (incident == "s1") else "sh"
    alpha, beta = np.sqrt(c33 / rho), np.sqrt((c44 if incident == "sh" else c55) / rho)

    # Thomsen's parameters of the plane of incidence, about the vertical (eqs. 2.25–2.27)
    (epsilon,) = np.diff((c11 - c33) / (2 * c33))
    (gamma,) = np.diff((c66 - c44) / (2 * c44))
    (delta,) = np.diff(((c13 + c55) ** 2 - (c33 - c55) ** 2) / (2 * c33 * (c33 - c55)))
    a, b, r = _contrast(alpha), _contrast(beta), _contrast(rho)
    ratio = (alpha.mean() / beta.mean()) ** 2
    angle = np.radians(checked_incidence(incidence))
    sin2, tan2 = np.sin(angle) ** 2, np.tan(angle) ** 2

    if method == "spratt":
        return -(b + r) / 2 + (7 * (b + r) / 2 + r / 2) * sin2  # eq. 2.8, with R_S for its R_SV
    if method == "lyons":
        return -(b + r) / 2 + b / 2 * tan2  # eq. 2.13
    if incident == "p":
        gradient = a - 4 / ratio * _contrast(c55) + delta
        return (_contrast(rho * alpha) + gradient * sin2 + (a + epsilon) * sin2 * tan2) / 2
    if incident == "sh":
        return (-_contrast(rho * beta) + (b + gamma) * tan2) / 2
    gradient = 7 * b + 4 * r + ratio * (epsilon - delta)
    return (-_contrast(rho * beta) + gradient * sin2 - b * sin2 * tan2) / 2


def _contrast(values: Array) -> float:
    """The difference across the interface, over the mean."""
    return (values[1] - values[0]) / values.mean()
