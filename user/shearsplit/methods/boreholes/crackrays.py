"""The fast direction and the delay along rays, for cracks of any strike and density."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.media.cracks import Cracks, cracked
from shearsplit.media.model import Model
from shearsplit.modeling.twopoint import trace_rays
from shearsplit.parallel import Jobs, ordered_map

# The predictions are smooth in both unknowns, so a coarse grid of rays serves a fine search.
_TRACED_STRIKES = np.arange(-90, 90, 5.0)  # degrees; by trial
_TRACED_DENSITIES = np.linspace(0.02, 1, 7)  # fractions of the highest density; by trial
_NO_DELAY = 1e-7  # s by which the cracks must change a ray's delay, for it to have crossed any


class CrackedRays:
    """A table of the fast direction and delay of each ray, against crack density and strike.

    The cracks are `like` the given ones, lie in these `layers` of the host, and have densities up
    to `maxdensity`. `geometry` is the depth, offset, azimuth and source depth (ray,), in m and
    degrees. `crossing` (ray,) says which rays meet the cracks.
    """

    def __init__(
        self,
        host: Model,
        layers: Sequence[int],
        like: Cracks,
        maxdensity: float,
        geometry: list[Array],
        in_ray_plane: bool,
        jobs: Jobs,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        from scipy.interpolate import CubicSpline

        densities, traced = maxdensity * _TRACED_DENSITIES, []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # only the answer's density deserves one
            models = [
                _models(host, layers, replace(like, density=density)) for density in densities
            ]
        mirrored = like.dip == 90 and all(layer.is_axial for layer in host.layers)
        for rays in ordered_map(
            lambda at_density: _predict(at_density, geometry, in_ray_plane, mirrored), models, jobs
        ):
            traced.append(rays)
            if progress:
                progress(len(traced), densities.size)
        table = np.concatenate([traced, np.array(traced)[:, :, :1]], axis=2)
        self.crossing = np.ptp(table[:, 2], axis=(0, 1)) > _NO_DELAY
        self._by_density = CubicSpline(densities, table)

    def at(self, density: float, strikes: Array) -> tuple[Array, Array]:
        """The fast direction in degrees, nan without a delay, and the delay in s: (strike, ray)."""
        from scipy.interpolate import CubicSpline

        by_strike = CubicSpline(
            np.r_[_TRACED_STRIKES, 90], self._by_density(density), 1, "periodic"
        )
        x, y, delay = by_strike(strikes)
        return np.where(np.hypot(x, y) > 1e-9, np.degrees(np.arctan2(y, x)) / 2, np.nan), delay


def _models(host: Model, layers: Sequence[int], cracks: Cracks) -> list[tuple[Model, Array]]:
    """Pairs of a cracked model and the strikes, in degrees, by which to turn it.

    If the host is alike at all azimuths, one model serves every strike, by turning the survey.
    Otherwise each strike has its own model, and no turn.
    """

    def model(strike: float) -> Model:
        at_strike = replace(cracks, strike=strike)
        return Model(
            *(
                cracked(layer, at_strike) if n in layers else layer
                for n, layer in enumerate(host.layers, 1)
            )
        )

    if all(layer.is_axial for layer in host.layers):
        return [(model(0), _TRACED_STRIKES)]
    return [(model(strike), np.zeros(1)) for strike in _TRACED_STRIKES]


def _predict(
    models: list[tuple[Model, Array]], geometry: list[Array], in_ray_plane: bool, mirrored: bool
) -> Array:
    """delay · cos(2 fast), delay · sin(2 fast) and delay, in s, as (3, strike, ray).

    The direction jumps by 90° at a singularity, but these pass smoothly through it. If the models
    are `mirrored` in the x and the y axis, rays that are each other's images are traced once.
    """
    depth, offset, azimuth, source = geometry
    parts = []
    for model, turns in models:
        heading = azimuth - turns[:, None]
        side = np.where(mirrored & (wrap(heading) < 0), -1, 1)
        heading = np.abs(wrap(heading)) if mirrored else heading
        ends = np.stack(np.broadcast_arrays(offset, heading, depth, source), axis=-1)
        distinct, index = np.unique(ends.reshape(-1, 4).round(6), axis=0, return_inverse=True)
        rays, index = trace_rays(model, *distinct.T, shear_only=True), index.reshape(heading.shape)
        fast = side * (rays.fast_ray if in_ray_plane else rays.fast)[index] + turns[:, None]
        vector = rays.delay[index] * np.exp(2j * np.radians(fast))
        parts.append(np.nan_to_num([vector.real, vector.imag, rays.delay[index]]))
    return np.concatenate(parts, axis=1)
