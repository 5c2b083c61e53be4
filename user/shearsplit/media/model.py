"""The earth as flat, homogeneous layers over a half-space."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_positive
from shearsplit.media.axes import X, turned_axes
from shearsplit.media.stiffness import is_invariant, oriented, thomsen

# No crystal has a symmetry of this angle, so only a medium that allows any turn allows it.
_ODD_ANGLE = 37.0


@dataclass(frozen=True, eq=False)
class Layer:
    """A layer of any anisotropy.

    `thickness` is in m (`inf` for the half-space), `stiffness` is 6 × 6 in Pa and in survey axes
    (z up), and `rho` is in kg/m³. `qp` and `qs` are quality factors; one alone stands for both.
    """

    thickness: float
    stiffness: Array
    rho: float
    qp: float | None = None
    qs: float | None = None

    def __post_init__(self) -> None:
        require_positive(thickness=self.thickness, rho=self.rho, qp=self.qp, qs=self.qs)
        stiffness = np.asarray(self.stiffness)
        if stiffness.shape != (6, 6) or not np.allclose(stiffness, stiffness.T, atol=1):
            raise InputError("the stiffness is not a symmetric 6 × 6 matrix; use Voigt's notation")
        if not np.isfinite(stiffness).all() or np.linalg.eigvalsh(stiffness.real)[0] <= 0:
            raise InputError(
                "the medium is unstable (its stiffness is not positive definite); "
                "check its velocities and anisotropy"
            )
        object.__setattr__(self, "stiffness", stiffness)

    @classmethod
    def from_velocities(
        cls,
        thickness: float,
        vp: float,
        vs: float,
        rho: float,
        *,
        epsilon: float = 0,
        delta: float = 0,
        gamma: float = 0,
        strike: float = 0,
        dip: float = 90,
        qp: float | None = None,
        qs: float | None = None,
    ) -> "Layer":
        """An isotropic or transversely isotropic layer.

        `vp`, `vs` (m/s) and Thomsen's parameters refer to the symmetry axis. `strike` and `dip`
        orient the plane of isotropy: a dip of 90° is HTI and 0° is VTI.
        """
        require_positive(vp=vp, vs=vs, rho=rho)
        stiffness = oriented(thomsen(vp, vs, rho, epsilon, delta, gamma), strike, dip)
        return cls(thickness, stiffness, rho, qp, qs)

    @property
    def is_lossy(self) -> bool:
        """Whether the layer attenuates."""
        return min(self.qp or inf, self.qs or inf) < inf

    def at_frequency(self, ratio: float) -> "Layer":
        """The layer at this multiple of the frequency at which its velocities hold.

        Its moduli are then complex, by Kjartansson's constant-Q law. All of them follow `qs`,
        except for the volumetric part that makes the vertical P wave follow `qp`.
        """
        if not self.is_lossy:
            return self
        power = np.arctan(1 / np.array([self.qp or self.qs, self.qs or self.qp], float)) / np.pi
        compression, shear = np.cos(np.pi * power / 2) ** 2 * (-1j * ratio) ** (2 * power)
        stiffness = self.stiffness * shear
        stiffness[:3, :3] += (compression - shear) * self.stiffness[2, 2]
        return Layer(self.thickness, stiffness, self.rho)

    @cached_property
    def has_mirror(self) -> bool:
        """Whether the horizontal plane is a plane of symmetry."""
        return is_invariant(self.stiffness, turned_axes(180))

    @cached_property
    def is_axial(self) -> bool:
        """Whether all azimuths are alike: isotropy or VTI."""
        return is_invariant(self.stiffness, turned_axes(_ODD_ANGLE))

    @cached_property
    def is_isotropic(self) -> bool:
        """Whether all directions are alike."""
        return self.is_axial and is_invariant(self.stiffness, turned_axes(_ODD_ANGLE, about=X))


@dataclass(frozen=True, init=False)
class Model:
    """Layers from the top down. The last is the half-space, whatever its thickness."""

    layers: tuple[Layer, ...]

    def __init__(self, *layers: Layer) -> None:
        if not layers:
            raise InputError("the model has no layers; give at least the half-space")
        if any(layer.thickness == inf for layer in layers[:-1]):
            raise InputError("a layer above the half-space is infinite; give it a thickness")
        object.__setattr__(self, "layers", layers)

    @property
    def thickness(self) -> Array:
        """Thickness of each layer above the half-space, in m."""
        return np.array([layer.thickness for layer in self.layers[:-1]], float)

    def interface(self, number: int) -> tuple[Layer, Layer]:
        """The layers above and below an interface, counted from 1 at the top."""
        if not 0 < number < len(self.layers):
            raise InputError(
                f"the model has no interface {number}; give 1 to {len(self.layers) - 1}"
            )
        return self.layers[number - 1], self.layers[number]
