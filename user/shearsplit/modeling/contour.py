"""Which slownesses the reflectivity integral needs, and the path that it takes through them."""

from dataclasses import dataclass

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array
from shearsplit.errors import require_within
from shearsplit.media.christoffel import DOWN, UP, phase_velocities, plane_waves
from shearsplit.media.model import Layer, Model

_GRADING = 2.0  # steps in which the path shrinks by a factor of e towards the origin
_MAX_DECAY = 12.0  # evanescent decay, in nepers, beyond which a reflector is dropped
_LAG = 14.0  # phase, in radians, from the last ray that reaches the spread to the taper's middle
_DECAY_MARGIN = 1.2  # on that decay, where it is estimated from the slowest velocities alone
_DIRECTIONS = 500  # random directions in which a layer's velocities are sampled
_MARGIN_BELOW, _MARGIN_ABOVE = 0.99, 1.01  # for the extremes that those directions miss
_NARROWEST_TAPER = 1.5  # in steps of slowness, so that the integral samples it well
_BLUR_PHASE = 7  # radians; taper width × ω × offset at which the blur, exp(−7²/4), is negligible
_PAST_SURFACE_WAVE = 1.4  # times the largest shear slowness: a bound on the surface wave's
_SLOWNESS_RANGE = 1e5  # times a shear slowness: the end of the search for a cutoff
_AZIMUTH_STEP = 20  # degrees between the azimuths at which offset and decay are sampled
_EVANESCENT = 1e-6  # a smaller imaginary fraction of a vertical slowness is rounding error


def contour(step: float, depth: float, first: float, last: float) -> tuple[Array, Array]:
    """Nodes and weights for ∫ dp from about `first` to `last`, along a path below the real axis.

    Critical slownesses and poles lie on the real axis, wherever azimuth puts them. Below it the
    integrand is smooth, so the trapezoid rule converges exponentially: at a `depth` of so many
    steps, aliases are damped by exp(−2π depth). The path closes in on the origin geometrically,
    which leaves no end point there to radiate a false event.
    """
    require_within(
        "the number of slownesses that these distances need", last / step, limits.SLOWNESSES
    )
    scale = _GRADING * step
    index = np.arange(np.floor(_GRADING * np.log(first / scale)), last / step + 1)
    s = (index - 1j * depth) / _GRADING
    # log(1 + exp(s)), written so that it cannot overflow
    large = np.where(index > 0, s, 0)
    nodes = large + np.log(np.exp(-large) + np.exp(s - large))
    return scale * nodes, step * np.exp(s - nodes)


def velocity_range(layer: Layer) -> tuple[float, float]:
    """The least and the greatest phase velocity in m/s, over all waves and directions."""
    directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    velocities, _ = phase_velocities(layer, directions)
    return _MARGIN_BELOW * velocities.min(), _MARGIN_ABOVE * velocities.max()


@dataclass(frozen=True)
class Cutoff:
    """A taper erfc((p − middle) / width) / 2 that ends a range of slowness p, in s/m.

    The weight is negligible beyond `end`.
    """

    end: float
    middle: float = np.inf
    width: float = 1.0

    def taper(self, slowness: Array) -> Array:
        """The weight of each slowness. It is analytic, so it holds off the real axis too."""
        from scipy.special import erfc

        if self.middle == np.inf:
            return np.ones_like(slowness)
        return erfc((slowness - self.middle) / self.width) / 2


def direct_cutoff(slowest: float, phase: float, step: float) -> Cutoff:
    """The cutoff for direct waves, where nothing decays. `phase` is ω × the shortest offset.

    The taper blurs the source. It lies beyond the surface wave, and is wide enough that the blur
    does not reach the nearest receiver.
    """
    width = max(_BLUR_PHASE / phase, _NARROWEST_TAPER * step)
    middle = _PAST_SURFACE_WAVE / slowest + 3 * width
    return Cutoff(middle + 3.5 * width, middle, width)


def decay_cutoff(slowest: Array, crossed: Array, omega: float) -> Cutoff:
    """The cutoff for waves that cross these thicknesses (receiver, layer), from `omega` up."""
    slowness = np.geomspace(1, _SLOWNESS_RANGE, 1000) / slowest.max()
    decay = crossed @ np.sqrt(np.maximum(slowness**2 - slowest[:, None] ** -2.0, 0))
    return Cutoff(
        slowness[omega * decay.min(axis=0) > _DECAY_MARGIN * _MAX_DECAY].min(initial=np.inf)
    )


class Reach:
    """The offset and the evanescent decay of each interface's reflections, against slowness."""

    def __init__(self, model: Model) -> None:
        slowest = min(velocity_range(layer)[0] for layer in model.layers)
        self._slowness = (
            np.r_[np.arange(300) / 300, np.geomspace(1, _SLOWNESS_RANGE, 100)] / slowest
        )
        legs = np.array([self._two_way(layer) for layer in model.layers[:-1]])
        self._offset, self._decay = np.cumsum(legs, axis=0).swapaxes(0, 1)

    def _two_way(self, layer: Layer) -> Array:
        """The least two-way offset (m) and evanescent decay (nepers per unit ω) in one layer.

        The shape is (2, interval of slowness). The least is taken over all waves and azimuths.
        """
        azimuths = np.arange(0, 180 if layer.has_mirror else 360, _AZIMUTH_STEP)
        vertical = plane_waves(layer, self._slowness[:, None], azimuths).vertical
        total = np.zeros((2, self._slowness.size - 1))
        for q in (np.sort(-vertical[..., DOWN]), np.sort(vertical[..., UP])):
            travels = np.abs(q.imag) <= _EVANESCENT * np.abs(q)
            tangent = -np.diff(q.real, axis=0) / np.diff(self._slowness)[:, None, None]
            tangent[~(travels[1:] & travels[:-1])] = np.inf
            total += tangent.min(axis=(1, 2)), np.abs(q.imag).min(axis=(1, 2))[:-1]
        return layer.thickness * total

    def cutoffs(self, omega: float, max_offset: float, step: float) -> list[Cutoff]:
        """For each interface, the slowness beyond which its reflections can be left out.

        Beyond it they have decayed, or emerge past `max_offset` in m, at all angular frequencies
        from `omega` up. `step` is that of the integral, in s/m.
        """
        slowness, cutoffs = self._slowness, []
        for offset, decay in zip(self._offset, self._decay, strict=True):
            decayed_slowness = slowness[:-1][omega * decay > _MAX_DECAY].min(initial=slowness[-1])
            last_in_spread = np.flatnonzero(offset <= max_offset).max(initial=0) + 1
            excess_time = (offset - max_offset)[last_in_spread:] * np.diff(slowness)[
                last_in_spread:
            ]
            lag = omega * np.cumsum(excess_time[np.isfinite(offset[last_in_spread:]).cumprod() > 0])
            if lag.size == 0 or lag[-1] < _LAG:
                cutoffs.append(Cutoff(decayed_slowness))
                continue
            middle = slowness[last_in_spread + 1 + np.searchsorted(lag, _LAG)]
            width = max((middle - slowness[last_in_spread]) / 3.5, _NARROWEST_TAPER * step)
            middle = slowness[last_in_spread] + 3.5 * width
            cutoffs.append(Cutoff(min(decayed_slowness, middle + 3 * width), middle, width))
        return cutoffs
