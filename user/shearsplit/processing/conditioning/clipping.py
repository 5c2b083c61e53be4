"""Samples at which a recorder was saturated. They are no data, and are interpolated."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array, consecutive_runs
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, total

_ROUNDS = 8  # of fitting the predictor and the missing samples in turn
_LONGEST_PREDICTOR = 60  # samples
_RIDGE = 1e-9  # of the mean power; it keeps the predictor of band-limited data finite
_COUNTS = 8  # times the least step that a trace must jump onto a plateau; rounding gives a few


def unclipped(parts: Iterable[Gather], samples: slice) -> tuple[Iterable[Gather], Array]:
    """The pieces with the clipped ones among these samples restored, and which gathers had any."""

    def has_clipping(piece: Gather) -> Array:
        return np.asarray(_clip_levels(piece.data[..., samples]).any(axis=-1))

    is_clipped = total(has_clipping, parts) > 0
    if is_clipped.any():
        parts = each(lambda piece: _restored(piece, samples), parts)
    return parts, is_clipped


def _clip_levels(data: Array) -> Array:
    """The amplitude (..., trace) at which each trace has three equal extremes in a row, or 0."""
    levels, is_flat = np.zeros(data.shape[:-2], data.dtype), data[..., 1:] == data[..., :-1]
    if not is_flat.any():
        return levels
    is_flat = is_flat[..., 1:] & is_flat[..., :-1] & (data[..., 2:] != 0)
    for *trace, component in np.argwhere(is_flat.any(axis=-1)):
        series, plateau = data[(*trace, component)], is_flat[(*trace, component)]
        steps = np.abs(np.diff(series))
        for level in series.min(), series.max():
            is_beside = (series[1:] == level) != (series[:-1] == level)
            is_extreme = is_beside.any() and (plateau & (series[2:] == level)).any()
            # The flat top of a wave that was rounded to counts, or faded to a bias, is no clipping.
            if is_extreme and steps[is_beside].max() > _COUNTS * steps[steps > 0].min():
                levels[tuple(trace)] = max(levels[tuple(trace)], abs(level))
    return levels


def _restored(piece: Gather, samples: slice) -> Gather:
    data = piece.data.copy()
    inside = data[..., samples]
    levels = _clip_levels(inside)
    first, last, _ = samples.indices(data.shape[-1])
    around = data[..., max(2 * first - last, 0) : 2 * last - first]
    for trace in map(tuple, np.argwhere(levels)):
        for series in around[trace]:
            # A channel that goes beyond the level has a range of its own.
            level = levels[trace]
            is_missing = np.isclose(np.abs(series), level, rtol=1e-4, atol=0)
            if is_missing.any() and not is_missing.all():
                series[is_missing] = level * _interpolated(series.astype(float) / level, is_missing)
    return piece.with_data(data)


def _interpolated(series: Array, is_missing: Array) -> Array:
    """The missing samples of a series that was clipped at ±1, by autoregression (Janssen's method).

    They are those that the series' own linear predictor foresees best, forwards and backwards.
    """
    missing, signs = np.flatnonzero(is_missing), np.sign(series[is_missing])
    longest = max(run.stop - run.start for run in consecutive_runs(missing))
    order = max(min(3 * longest + 2, _LONGEST_PREDICTOR, series.size // 3), 1)
    apart = np.minimum(np.abs(missing - missing[:, None]), order + 1)
    is_whole = ~sliding_window_view(is_missing, order + 1).any(axis=1)
    for number in range(_ROUNDS):
        rows = sliding_window_view(series, order + 1)
        rows = rows[is_whole] if number == 0 and is_whole.sum() > 2 * order else rows
        products = rows.T @ rows
        products += products[::-1, ::-1] + _RIDGE * len(rows) * np.mean(series**2) * np.eye(
            order + 1
        )
        predictor = np.linalg.solve(products, np.eye(order + 1)[0])
        correlation = np.correlate(predictor, predictor, "full")
        pull = np.convolve(series * ~is_missing, correlation)[order + missing]
        values = np.linalg.solve(np.append(correlation[order:], 0)[apart], -pull)
        series[missing] = signs * np.maximum(signs * values, 1)
    return series[missing]
