"""Layers far thinner than a wavelength, which act as one anisotropic medium."""

from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.media.model import Layer

# Voigt indices of the strains that are equal in all beds, and of the stresses that are
_ALONG, _ACROSS = [0, 1, 5], [2, 3, 4]


def averaged(*beds: Layer) -> Layer:
    """Backus average: the one layer that is equivalent to thin horizontal beds.

    Parameters
    ----------
    *beds : Layer
        Beds of any anisotropy, much thinner than a wavelength. Each is weighted by its thickness.

    Returns
    -------
    Layer
        The effective medium, with the total thickness, the mean density and the mean of 1/Q.

    Raises
    ------
    InputError
        If there are no beds, or one is infinitely thick.

    Notes
    -----
    This is the average of Backus (1962), as Schoenberg and Muir (1989) extend it to any anisotropy.

    Examples
    --------
    >>> import shearsplit as ss
    >>> soft = ss.Layer.from_velocities(1, vp=2000, vs=1000, rho=2000)
    >>> stiff = ss.Layer.from_velocities(1, vp=4000, vs=2000, rho=2000)
    >>> print(ss.body_waves(ss.averaged(soft, stiff), 0, 0).phase.round())
    [2530. 1265. 1265.]
    """
    thickness = np.array([bed.thickness for bed in beds])
    if not beds or not np.isfinite(thickness).all():
        raise InputError("thin beds need finite thicknesses; give each bed a thickness")
    fraction, c = thickness / thickness.sum(), np.array([bed.stiffness for bed in beds])

    def mean(values: Array) -> Array:
        return np.tensordot(fraction, values, 1)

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
    """Give a rock the anisotropy of periodic thin layers (PTL), as in Baptie's thesis.

    The host is replaced by the Backus (1962) average of equally thick stiff and soft beds.

    Parameters
    ----------
    host : Layer
        The rock without layering.
    anisotropy : float
        The fraction by which the layering slows vertical waves, from 0 to less than 1.

    Returns
    -------
    Layer
        The effective medium, with the thickness of the host.

    Examples
    --------
    >>> import shearsplit as ss
    >>> host = ss.Layer.from_velocities(100, vp=4000, vs=2000, rho=2200)
    >>> print(ss.body_waves(ss.laminated(host, 0.1), 0, 0).phase.round())
    [3600. 1800. 1800.]
    """
    if not 0 <= anisotropy < 1:
        raise InputError(f"layering={anisotropy:g} is out of range; give a fraction from 0 to 1")
    contrast = np.sqrt(1 - (1 - anisotropy) ** 2)
    beds = (
        replace(host, thickness=1, stiffness=host.stiffness * (1 + s * contrast)) for s in (-1, 1)
    )
    return replace(averaged(*beds), thickness=host.thickness)


def gardner_density(vp: float) -> float:
    """Estimate the density of a sedimentary rock by Gardner's relation.

    Parameters
    ----------
    vp : float
        P velocity, in m/s.

    Returns
    -------
    float
        Density, in kg/m³.

    Notes
    -----
    Gardner, Gardner and Gregory (1974) give 0.23 V^¼ in g/cm³, for V in ft/s.

    Examples
    --------
    >>> import shearsplit as ss
    >>> round(ss.gardner_density(3000))
    2291
    """
    return 230 * (vp / 0.3048) ** 0.25
