"""The intercept: Alford's pattern for the reflection at normal incidence, fitted at all offsets.

With u = sin²θ / sin²(critical angle), the reflection matrix at the angle θ and the azimuth β is

    R = R₀ + (a₁u + a₂u² + a₃u³) × radial radialᵀ + small terms

and V = S R S, where S is one way through the layer. The natural axes are those of R₀. The a's are
the growing difference between SV and SH, which is what misleads Alford rotation. The small terms
are the anisotropy of the gradient. Each term has a prior size, so clean data are extrapolated from
the nearest traces, and noisy data are averaged over many. Each trace has its own waveform, which
takes up its static, its gain and its residual moveout.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.media.model import Model
from shearsplit.modeling.rays import critical_incidence
from shearsplit.processing.gather import Gather, coordinate
from shearsplit.processing.moveout import Incidence, reflection_time, window_incidence
from shearsplit.uncertainty import faulttable as faults
from shearsplit.uncertainty.pattern import (
    Arrivals,
    Pattern,
    Rows,
    Unknown,
    Values,
    outer,
    unit_vector,
)

# At a weak contrast SV changes sign at sin²θ = 1/7 if only the velocity changes, and at 1/4 if only
# the density does. Without a model, their mean stands for the critical angle.
_USUAL_CRITICAL = np.degrees(np.arcsin(5.5**-0.5))
# Prior sizes of the terms in u, u² and u³, where R₀ has a norm of 1; by trial
_ISOTROPIC, _ANISOTROPIC, _OBLIQUE, _FADING = (
    (1.4, 0.22, 0.22),
    (0.03, 0.01),
    (0.1, 0.03),
    (1, 0.5),
)
_OTHER_AXES = 0.35  # factor on those of the small terms that do not share the axes of R₀; by trial
_PAST_CRITICAL = 1e-3  # stands for 1 − u there, so that such traces count only if all are such


def _reflected(values: Values, rows: Rows) -> Arrivals:
    fast = values["fast"]
    # R in the natural axes is [[mean + z.real, z.imag], [z.imag, mean − z.real]].
    cos, sin = unit_vector(values["mix"])
    turn = np.exp(2j * (rows["azimuth"] - fast))
    mean = (cos + sin + values["sv"]) / 2
    z = (cos - sin) / 2 * (1 + values["fading"]) + values["sv"] / 2 * turn
    z = (
        z
        + values["along"]
        + 1j * values["across"]
        + (values["along4"] + 1j * values["across4"]) * turn**2
    )
    along, across = unit_vector(fast), unit_vector(fast + np.pi / 2)
    # Oblique waves are not polarized quite along the axes, nor at right angles on the map.
    turned, skewed = (values[name] * turn.imag for name in ("deviation", "skew"))
    cross = outer(along, across) + outer(across, along)
    return {
        0: (mean + z.real) * outer(along, along) + (skewed + turned) * cross,
        0.5: (z.imag - 2 * skewed) * cross,
        1: (mean - z.real) * outer(across, across) + (skewed - turned) * cross,
    }


def _polynomial(quantity: str, priors: tuple[float, ...], size: float = 1.0) -> list[Unknown]:
    def power_of_u(power: int) -> Callable[[Rows], Array]:
        return lambda rows: rows["u"] ** power

    return [Unknown(quantity, size * prior, power_of_u(k)) for k, prior in enumerate(priors, 1)]


def _remainder(rows: Rows) -> Array:
    """u⁴ + u⁵ + …, which the polynomial leaves out. It diverges at the critical angle."""
    return rows["u"] ** 4 / np.maximum(1 - rows["u"], _PAST_CRITICAL)


def with_intercept(alford: Pattern) -> Pattern:
    """Alford's pattern, with the terms that grow with the angle of incidence."""
    terms = (
        *_polynomial("sv", _ISOTROPIC),
        *(u for name in ("deviation", "skew") for u in _polynomial(name, _OBLIQUE)),
        *_polynomial("fading", _FADING),
        *(u for name in ("along", "along4") for u in _polynomial(name, _ANISOTROPIC)),
        *(
            u
            for name in ("across", "across4")
            for u in _polynomial(name, _ANISOTROPIC, _OTHER_AXES)
        ),
    )
    return replace(
        alford,
        arrivals=_reflected,
        unknowns=(*alford.unknowns, *terms),
        # The polynomial cannot be told from these two faults.
        faults=tuple(
            f for f in alford.faults if f.flag != faults.OFFSET and f != faults.BOTH_GAINS
        ),
        accuracy=_remainder,
    )


def steepness(window: Gather, incidence: Incidence) -> dict[str, ArrayLike]:
    """u (..., trace) for the reflection in a window. Its root stands in for unknown offsets."""
    coordinate(window, "azimuth")
    critical = _USUAL_CRITICAL
    if isinstance(incidence, Model):
        critical = critical_incidence(incidence, reflection_time(window, incidence))
    ratio = np.sin(np.radians(window_incidence(window, incidence))) / np.sin(np.radians(critical))
    return {"u": ratio**2} | ({"offset": ratio} if window.offset is None else {})
