"""The errors that a layer inherits from those stripped above it.

Short delays add as vectors at twice their directions, and so do their errors. Once two waves have
come apart, a longer delay changes the record no further.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import turned_axes
from shearsplit.processing.splitting import Splitting, resolved


def with_inherited_errors(
    layers: Sequence[Splitting], apart: Array | float = np.inf
) -> list[Splitting]:
    """Layers measured from the top down, each with the error that those above leave to it.

    A layer that is stripped takes up the errors from further up. A null is not stripped, so it
    passes those on, with whatever delay it may hide. The waves are `apart` (...) from that delay
    in s on.
    """
    left = np.zeros((2, 2))  # the covariance of the delay vector that is still in the data
    result: list[Splitting] = []
    for layer in layers:
        axes = turned_axes(2 * np.nan_to_num(layer.fast))[..., :2, :2]
        along, across = np.sqrt(np.abs(np.einsum("...ia,...ab,...ib->i...", axes, left, axes)))
        size = np.maximum(np.abs(layer.delay), 1e-30)
        fast_err = np.hypot(layer.fast_err, np.degrees(across / (2 * np.minimum(size, apart))))
        delay_err = np.hypot(layer.delay_err, along)
        # Under a layer in doubt the errors are wide, but the splitting is no less real.
        doubt = result[-1].quality == 0 if result else False
        hidden = (size <= delay_err) & (along > layer.delay_err) & ~np.asarray(doubt)
        result.append(
            replace(
                layer,
                fast_err=np.minimum(fast_err, np.maximum(layer.fast_err, 45)),
                delay_err=delay_err,
                null=np.maximum(layer.null, hidden),
            )
        )
        stripped = resolved(result[-1])[..., None, None]
        passed = axes.mT @ (_unremoved(layer, stripped[..., 0, 0], apart)[..., None] ** 2 * axes)
        left = passed + left * ~stripped
    return result


def _unremoved(layer: Splitting, stripped: Array, apart: Array | float) -> Array:
    """How much of the layer's delay may stay in the data: (..., 2), along it and across it."""
    delay, error, misfit = (
        np.nan_to_num(np.abs(v)) for v in (layer.delay, layer.delay_err, layer.misfit)
    )
    lever = np.minimum(delay, apart)
    unexplained = np.maximum(lever * np.minimum(misfit, 1), delay * np.nan_to_num(layer.at_limit))
    turned = 2 * lever * np.sin(np.radians(np.nan_to_num(layer.fast_err)))
    errors = np.hypot(np.stack([error, turned], axis=-1), unexplained[..., None])
    # A window without a signal gives no estimate, and the next layer then includes this one.
    hidden = np.hypot(delay, error) * np.isfinite(layer.misfit)
    return np.where(stripped[..., None], errors, hidden[..., None])
