"""How late the reflections of a trace are: by its statics, and by a residual moveout."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.model import Model
from shearsplit.modeling.raytable import ray_table
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.timeshift import sample_at
from shearsplit.stations.stationindex import MapGrid

MOST_STRETCH = 2  # the largest factor by which moveout correction stretches a static; by trial


def hats(knots: Array, times: Array) -> Array:
    """The weights (knot, time) that are linear between the knots, and constant beyond them."""
    return np.array([np.interp(times, knots, row) for row in np.eye(knots.size)], np.float32)


@dataclass(frozen=True, eq=False)
class MoveoutMap:
    """A residual moveout that changes smoothly over the map, and is 0 far from its `nodes`.

    `curvature` (node, knot), in s/m², multiplies the squared offset at the zero-offset times
    `knots`, in s. A trace reflects at this `fraction` of the way to its receiver.
    """

    nodes: MapGrid
    knots: Array
    curvature: Array
    fraction: float

    def delays(self, source: Array, receiver: Array, times: Array) -> Array:
        """How late (trace, time) the reflections are, in s, between these positions x + iy."""
        index, share = self.nodes.shares(source + self.fraction * (receiver - source))
        at_knots = np.einsum("tn,tnk->tk", share, self.curvature[index])
        return (at_knots * abs(receiver - source)[:, None] ** 2) @ hats(self.knots, times)


def nmo_stretch(model: Model | None, offset: Array, like: Gather, times: Array) -> Array:
    """The factor (trace, time) by which flattening with a model has stretched a static.

    The `times` are evenly spaced, but need not be those of the flattened data, which are `like`.
    """
    if model is None:
        return np.ones((offset.size, times.size), np.float32)
    rays = ray_table(model, wave_mode(like), like.dt, float(like.times[-1]))
    step = times[1] - times[0]
    slope = 1 + np.gradient(rays.moveout(offset, times), step, axis=-1)
    return (1 / np.maximum(slope, 1 / MOST_STRETCH)).astype(np.float32)


def resampled(
    data: Array, position: Array, interpolate: Callable[[Array, Array], Array] | None = None
) -> Array:
    """Interpolate data (trace, component, time) at a `position` (trace, time) in samples.

    Muted samples move with the data, and stay zero. The interpolator is that of `sample_at`, unless
    a quicker one is given.
    """
    nearest = np.clip(np.rint(position).astype(np.intp) + 1, 0, data.shape[-1] + 1)
    nearest += (data.shape[-1] + 2) * np.arange(len(data))[:, None]
    is_live = np.pad(data.any(axis=1), [(0, 0), (1, 1)]).take(nearest)
    shifted = interpolate(data, position) if interpolate else sample_at(data, position[:, None])
    return np.multiply(shifted, is_live[:, None], order="C")
