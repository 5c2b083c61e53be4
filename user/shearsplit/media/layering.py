"""Layers far thinner than a wavelength, which act as one anisotropic medium."""

from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.media.model import Layer

_ALONG, _ACROSS = [0, 1, 5], [2, 3, 4]  # Voigt indices of the strains that beds share, and the rest


def averaged(*beds: Layer) -> Layer:
    """The one layer that horizontal beds of any anisotropy make (Backus; Schoenberg and Muir)."""
    thickness = np.array([bed.thickness for bed in beds])
    if not beds or not np.isfinite(thickness).all():
        raise InputError("thin beds need finite thicknesses; give each its share")
    share, c = thickness / thickness.sum(), np.array([bed.stiffness for bed in beds])

    def mean(values: Array) -> Array:
        return np.tensordot(share, values, 1)

    def quality(values: list[float | None]) -> float | None:
        loss = mean(np.array([1 / (q or np.inf) for q in values]))
        return float(1 / loss) if loss else None

    along, mixed = c[:, _ALONG][..., _ALONG], c[:, _ALONG][..., _ACROSS]
    compliance = np.linalg.inv(c[:, _ACROSS][..., _ACROSS])
    across, coupling = np.linalg.inv(mean(compliance)), mean(mixed @ compliance)
    sliding = mean(along - mixed @ compliance @ mixed.mT) + coupling @ across @ coupling.T
    order = np.argsort(_ALONG + _ACROSS)
    stiffness = np.block([[sliding, coupling @ across], [across @ coupling.T, across]])
    qp, qs = quality([b.qp or b.qs for b in beds]), quality([b.qs or b.qp for b in beds])
    rho = float(mean(np.array([bed.rho for bed in beds])))
    return Layer(thickness.sum(), stiffness[order][:, order], rho, qp, qs)


def laminated(host: Layer, anisotropy: float) -> Layer:
    """The host as stiff and soft beds that slow vertical waves by this share: Baptie's PTL."""
    if not 0 <= anisotropy < 1:
        raise InputError(f"layering={anisotropy:g} is out of range; give a share from 0 to 1")
    contrast = np.sqrt(1 - (1 - anisotropy) ** 2)
    beds = (
        replace(host, thickness=1, stiffness=host.stiffness * (1 + s * contrast)) for s in (-1, 1)
    )
    return replace(averaged(*beds), thickness=host.thickness)


def gardner_density(vp: float) -> float:
    """Density in kg/m³ from the P velocity in m/s, by the rule of Gardner, Gardner and Gregory."""
    return 230 * (vp / 0.3048) ** 0.25
