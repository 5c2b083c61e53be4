"""Rock with aligned, penny-shaped cracks, by Hudson's theory to second order in crack density."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_positive
from shearsplit.media.axes import X, Z, turned_axes
from shearsplit.media.model import Layer
from shearsplit.media.stiffness import tensor, voigt

# Bulk modulus of what the cracks hold, in Pa
FILLS = {"dry": 0.0, "gas": 0.0} | dict.fromkeys(("water", "wet", "fluid", "liquid"), 2.25e9)
_MAX_DENSITY, _MAX_ASPECT = 0.1, 0.3  # the usual limits of validity of Hudson's theory


@dataclass(frozen=True)
class Cracks:
    """One set of aligned, penny-shaped cracks, for `cracked`.

    Attributes
    ----------
    density : float
        Crack density, without unit: their number per volume times the cube of their radius.
    strike : float
        Strike of their plane, in degrees counter-clockwise from x.
    dip : float
        Dip of their plane to the right of the strike, in degrees. 90 is vertical.
    aspect : float
        Aspect ratio: thickness over diameter.
    fill : float
        Bulk modulus of what they hold, in Pa: water by default, and 0 if they are dry.

    Raises
    ------
    InputError
        If `density` or `fill` is negative, or `aspect` is not positive.
    """

    density: float
    strike: float = 0.0
    dip: float = 90.0
    aspect: float = 0.001
    fill: float = FILLS["water"]

    def __post_init__(self) -> None:
        require_positive(aspect=self.aspect)
        if self.density < 0 or self.fill < 0:
            raise InputError(
                "a crack density or the bulk modulus of a crack fill is negative; give zero or more"
            )


def cracked(host: Layer, *sets: Cracks) -> Layer:
    """Add sets of aligned cracks to a rock, by Hudson's theory.

    Parameters
    ----------
    host : Layer
        The rock without cracks. It may be weakly anisotropic.
    *sets : Cracks
        The sets of cracks.

    Returns
    -------
    Layer
        The effective medium, with the thickness, density and quality factors of the host.

    Warns
    -----
    UserWarning
        If the total crack density is over 0.1, or an aspect ratio is over 0.3.

    Notes
    -----
    The theory is that of Hudson (1980, 1981), to second order in crack density. Hudson (1986)
    treats several sets.

    Examples
    --------
    >>> import shearsplit as ss
    >>> host = ss.Layer.from_velocities(100, vp=3500, vs=2021, rho=2200)
    >>> rock = ss.cracked(host, ss.Cracks(0.05, strike=90))
    >>> print((rock.stiffness.diagonal()[3:5] / 1e9).round(2))  # c44 and c55 in GPa
    [8.99 8.02]
    """
    warn_if_beyond_theory(*sets)
    c, identity = tensor(host.stiffness), np.eye(3)
    # The cracks open as they would in the nearest isotropic host.
    bulk, shear = np.einsum("iijj", c) / 9, (3 * np.einsum("ijij", c) - np.einsum("iijj", c)) / 30
    ratio = shear / (bulk + 4 / 3 * shear)

    first_order: Array = np.zeros_like(c)
    for cracks in sets:
        normal = (turned_axes(cracks.dip, about=X) @ turned_axes(cracks.strike))[Z]
        fluid = cracks.fill / (np.pi * cracks.aspect * shear * (1 - ratio))
        sliding, opening = 16 / (3 * (3 - 2 * ratio)), 4 / (3 * (1 - ratio) * (1 + fluid))
        response = sliding * identity + (opening - sliding) * np.outer(normal, normal)
        traction = np.einsum("rsij,s->rij", c, normal)
        first_order -= (
            cracks.density / shear * np.einsum("rij,rs,skl->ijkl", traction, response, traction)
        )

    def pairs(order: str) -> Array:
        return np.einsum(f"{order}->ijkl", identity, identity)

    coupling = ((4 + ratio) * pairs("ik,jl") - (1 - ratio) * (pairs("ij,kl") + pairs("il,jk"))) / 15
    second_order = (
        np.einsum("ijrs,rspq,pqkl->ijkl", first_order, coupling, first_order, optimize=True) / shear
    )
    return replace(host, stiffness=voigt(c + first_order + second_order))


def warn_if_beyond_theory(*sets: Cracks) -> None:
    """Warn if the crack density or an aspect ratio is too large for Hudson's theory."""
    density = sum(cracks.density for cracks in sets)
    if density > _MAX_DENSITY + 1e-9 or any(cracks.aspect > _MAX_ASPECT for cracks in sets):
        warnings.warn(
            f"Hudson's theory holds to a crack density of {_MAX_DENSITY} and an aspect ratio of "
            f"{_MAX_ASPECT}; this medium, with a density of {density:g}, is an extrapolation",
            stacklevel=3,
        )
