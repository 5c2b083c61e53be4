"""Rotation of sources and receivers."""

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_choice
from shearsplit.media.axes import turned_axes
from shearsplit.processing.gather import Gather, coordinate

SIDES = ("both", "source", "receiver")


def rotate(gather: Gather, angle: ArrayLike, side: str = "both") -> Gather:
    """The data in axes turned counter-clockwise by `angle` (Maleski, eq. 3.15).

    `angle` is in degrees and broadcasts against (..., trace); nan leaves a trace as it is. `side`
    turns the `source` axes, the `receiver` axes or `both`. Vertical components stay vertical.
    """
    return change_axes(gather, turned_axes(np.nan_to_num(angle)), side)


def change_axes(gather: Gather, axes: Array, side: str = "both") -> Gather:
    """The data in other axes, which are the rows of `axes` (..., trace, 3, 3)."""
    require_choice("side", side, SIDES)
    sources, receivers = gather.matrix.shape[-3:-1]
    if sources == 1 and side == "source":
        raise InputError("one source cannot be rotated; give 4 or 9 components, or side=receiver")
    left = np.eye(sources) if side == "receiver" or sources == 1 else axes[..., :sources, :sources]
    right = np.eye(receivers) if side == "source" else axes[..., :receivers, :receivers]
    both = left[..., :, None, :, None] * right[..., None, :, None, :]
    operator = both.reshape(*both.shape[:-4], sources * receivers, -1)
    return gather.with_data(operator.astype(gather.data.dtype) @ gather.data)


def radial(gather: Gather) -> Array:
    """Direction from source to receiver, in degrees. A negative offset points the other way."""
    azimuth = coordinate(gather, "azimuth")
    return azimuth if gather.offset is None else azimuth + 180 * (gather.offset < 0)
