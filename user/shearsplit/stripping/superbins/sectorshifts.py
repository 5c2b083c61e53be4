"""P-S traces freed of their own small time shifts and gains, as sector stacks have them."""

from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.rotation import radial
from shearsplit.processing.timeshift import advance
from shearsplit.stripping.subsets import alike, taken
from shearsplit.stripping.superbins.neighbours import DIRECTIONS
from shearsplit.uncertainty.pattern import unit_vector

_BATCH = 1 << 16  # samples that are matched at a time, so that they stay in the cache
_ALIGNMENTS = 3  # Gauss–Newton steps, which reach a shift of a quarter of a period


def matched_sectors(bins: Gather) -> Gather:
    """P-S traces (bin, trace, component, time) without their own time shifts, and sectors' gains.

    However the wave is split, each trace is one matrix of traces times its radial direction. The
    shifts are those with which such a matrix fits best, so they take nothing from the splitting.
    Nor does splitting change a trace's energy. Gains are left if the offsets differ.
    """
    if wave_mode(bins) == "ss":
        return bins
    is_live = np.any(bins.data[:, :, :2], axis=(-2, -1))
    matched, has_enough = bins.data.copy(), is_live.sum(axis=1) >= DIRECTIONS
    for batch in alike(has_enough, _BATCH // matched[0].size):
        if has_enough[batch[0]]:
            matched[batch] = _matched(taken(bins, batch), is_live[batch])
    return replace(bins, data=matched)


def _matched(bins: Gather, is_live: Array) -> Array:
    """The same samples, for bins that have enough live traces."""
    data, count = bins.data.astype(float), is_live.sum(axis=1)
    horizontal = data[:, :, :2]
    rms = np.sqrt(divide((horizontal**2).sum(axis=(2, 3)), horizontal.any(axis=2).sum(axis=-1)))
    has_gains = (
        is_live if bins.offset is None else is_live & (np.ptp(abs(bins.offset), 1) == 0)[:, None]
    )
    data *= np.where(has_gains, divide((rms.sum(axis=1) / count)[:, None], rms), 1)[..., None, None]
    design = np.moveaxis(
        unit_vector(np.radians(np.where(is_live, radial(bins), 0))) * is_live, 0, -1
    )
    fitting, identity = design @ np.linalg.pinv(design, 1e-3), np.eye(is_live.shape[1])
    beyond, lag, moved = identity - fitting, np.zeros(is_live.shape), data
    for _ in range(_ALIGNMENTS):
        traces = moved[:, :, :2].reshape(*is_live.shape, -1)
        slopes = fitting @ np.gradient(moved[:, :, :2], axis=-1).reshape(traces.shape)
        residual, products = beyond @ traces, slopes @ slopes.mT
        left, whole = (np.vecdot(v, v).sum(axis=1) for v in (residual, traces))
        # A prior of one radian at the mean frequency holds the shifts that the data cannot show.
        frequency = np.sqrt(divide(np.trace(products, axis1=1, axis2=2), whole))
        prior = left / (count * traces.shape[-1]) * frequency + 1e-9 * products.max(axis=(1, 2))
        normal = beyond * products + np.where(prior > 0, prior, 1)[:, None, None] * identity
        pull = np.vecdot(slopes, residual) + prior[:, None] * lag
        lag -= np.linalg.solve(normal, pull[..., None])[..., 0]
        moved = advance(data, lag[..., None])
    return moved * (data != 0)
