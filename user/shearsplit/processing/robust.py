"""Medians and weights that a few wild traces do not upset, for many gathers at once."""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap

TINY = 1e-30  # guards a division; the data are scaled to about 1 by then
MEDIAN_ABSOLUTE = 0.6745  # the median absolute value of a Gaussian of unit variance


def weighted_median(values: Array, weight: Array) -> Array:
    """The median (..., 1) of values (..., trace), by weights of that shape, which may be 0."""
    order = np.where(weight > 0, values, np.inf).argsort(axis=-1).reshape(-1, values.shape[-1])
    gather = np.arange(len(order))
    order += values.shape[-1] * gather[:, None]
    cumulative = weight.take(order).cumsum(axis=-1, dtype=float)
    # Just past the half, so that rounding does not decide between two equal halves
    middle = (cumulative >= 0.500001 * cumulative[:, -1:]).argmax(axis=-1)
    return values.take(order[gather, middle]).reshape(*values.shape[:-1], 1)


def live_median(values: Array, live: Array) -> Array:
    """The median (...) of the values (..., trace) that are `live`; 0 if none is."""
    return np.where(live.any(axis=-1), weighted_median(values, live)[..., 0], 0)


def median_axis(angles: Array) -> float:
    """The median of directions modulo 180°, taken around their circular mean. It is not wrapped."""
    mean = np.angle(np.exp(2j * np.radians(angles)).sum(), deg=True) / 2
    return mean + np.median(wrap(angles - mean))


def outlier_weight(power: Array, usual: Array | float) -> Array:
    """1 / max(1, power / usual − 1): full weight up to twice the usual noise power."""
    return 1 / np.maximum(1, power / (usual + TINY) - 1)
