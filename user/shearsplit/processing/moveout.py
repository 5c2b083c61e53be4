"""Moveout without stretch, and the angles of incidence in flattened data."""

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_positive
from shearsplit.media.model import Model
from shearsplit.modeling.rays import reflections
from shearsplit.processing.gather import Gather, coordinate
from shearsplit.processing.timeshift import sample_at

_RIGID = 0.4  # share of the gap to either neighbour that moves with a reflection, unstretched
_CROWDED = 0.25  # least share of their zero-offset gap that converging reflections keep


def flatten(
    gather: Gather,
    velocity: Model | ArrayLike,
    t0: ArrayLike | None = None,
    *,
    mode: str = "ss",
    inverse: bool = False,
) -> Gather:
    """Move each reflection to its zero-offset time as a rigid block, so that delays are kept.

    With a `Model`, the reflections are ray-traced (`mode` is `ss` or `ps`) from its interfaces, or
    from the zero-offset times `t0`. Otherwise `velocity` is a moveout velocity in m/s for each of
    `t0`. All the stretch goes into the middle of the gaps between reflections.

    Moveout velocities without `t0` (one, or one per sample) name no reflections to protect. They
    give the conventional correction, which stretches.
    """
    offset = coordinate(gather, "offset")
    offsets, which = np.unique(np.abs(offset), return_inverse=True)
    if isinstance(velocity, Model):
        rays = reflections(velocity, offsets, mode, t0)
        flat, recorded = _rigid_blocks(rays.t0, rays.time)
    else:
        times = gather.times if t0 is None else np.atleast_1d(np.asarray(t0, float))
        speed = np.asarray(velocity, float).ravel()
        if speed.size not in (1, times.size) or (np.diff(times) <= 0).any():
            raise InputError("velocities and times do not match; give one for each increasing t0")
        require_positive(velocity=speed.min())
        recorded = np.hypot(np.maximum(times, 0), offsets[:, None] / speed) + np.minimum(times, 0)
        if t0 is None:
            flat = np.broadcast_to(times, recorded.shape)
        else:
            flat, recorded = _rigid_blocks(times, recorded)

    if inverse:
        # Where reflections cross, the recorded samples go back to the deeper one.
        recorded = np.minimum.accumulate(recorded[:, ::-1], axis=1)[:, ::-1]
        flat, recorded = recorded, flat
    shift = [np.interp(gather.times, to, at - to) for to, at in zip(flat, recorded, strict=True)]
    position = np.arange(gather.data.shape[-1]) + np.array(shift) / gather.dt
    return gather.with_data(sample_at(gather.data, position[which.reshape(offset.shape), None]))


def _rigid_blocks(t0: Array, time: Array) -> tuple[Array, Array]:
    """Flattened and recorded times (offset, edge) of the edges of each reflection's block."""
    gap = np.diff(t0)
    half = np.pad(_RIGID * np.clip(np.diff(time), _CROWDED * gap, gap), [(0, 0), (1, 1)])
    edges = np.stack([-half[:, :-1], half[:, 1:]], axis=-1).reshape(len(time), -1)
    return np.repeat(t0, 2) + edges, np.repeat(time, 2, axis=1) + edges


def incidence_angles(gather: Gather, model: Model) -> Array:
    """Incidence of S-S reflections in a flattened gather, in degrees, as (..., trace, time).

    The angle jumps at an interface, but a wavelet must not: each sample takes the angle just above
    the interface that is nearest in time.
    """
    rays = reflections(model, coordinate(gather, "offset"))
    nearest = np.searchsorted((rays.t0[1:] + rays.t0[:-1]) / 2, gather.times)
    return rays.incidence[..., nearest]
