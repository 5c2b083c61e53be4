"""Flattened gathers, each reduced to the few stacks that show its splitting.

Two sources give one data matrix, extrapolated to zero offset. Converted waves give a near and a far
stack for each sector of azimuth, which also weakens whatever is not flat.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.errors import InputError
from shearsplit.media.model import Model
from shearsplit.modeling.rays import vertical_path
from shearsplit.processing.filters import diversity_weights, gain_controlled, recorded_end, smoothed
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import each, first_of, total, totals, windowed
from shearsplit.processing.rotation import radial, rotate
from shearsplit.processing.timeshift import fast_length, spectra_of
from shearsplit.stripping.subsets import alike, by_setting, in_a_row, merged, taken
from shearsplit.stripping.zones.beams import SPAN, Beams
from shearsplit.uncertainty.confidence import FOUND, PLANE_WAVES, normal_point
from shearsplit.uncertainty.pattern import unit_vector
from shearsplit.uncertainty.spectra import power

_RINGS = 8  # of offset in S-S data: enough for a jackknife
_SECTORS = 12  # in half a circle; their width costs 1 % of a short delay
# Offset over twice the depth, at which an S-S trace's weight is 1/e and a P-S one's starts to fall
_APERTURE = 0.25  # by trial
_WIDEST = 6  # apertures, at which the weight of an S-S trace has underflowed to zero
_DAMPING = 0.003  # of the change with offset, for gathers whose offsets cannot show it; by trial
_IN_CACHE = 1 << 17  # samples of traces that are worked on at a time
# The offsets (gather, trace), twice the depths (gather, time), and the reach (gather,)
_Rays = tuple[Array, Array, Array]


def unbiased(piece: Gather) -> Gather:
    """Without the mean of each component's live samples, where it is beyond that of white noise."""
    summed = piece.data.sum(axis=-1)
    energy = np.einsum("...t,...t->...", piece.data, piece.data, dtype=float)
    is_biased = np.abs(summed) > normal_point(FOUND) * np.sqrt(energy)
    if not is_biased.any():
        return piece
    is_live = piece.data != 0
    bias = divide(summed * is_biased, is_live.sum(axis=-1)).astype(piece.data.dtype)
    return piece.with_data(piece.data - bias[..., None] * is_live)


def beams_of(
    parts: Iterable[Gather],
    model: Model | None,
    hmax: float | None,
    base: Array | float = np.nan,
    rings: int = _RINGS,
    period: Array | float | None = None,
) -> Beams | None:
    """The stacks of gathers in pieces; None if all are dead. A known `period` spares the spectra.

    Without a model, the time `base` (gather,) is taken to be as deep as the longest offset is long.
    Where it is nan, that is the end of the record. A dead gather gets no weight.
    """
    parts = each(_live_traces, windowed(parts, None, recorded_end(parts), hmax))
    least, greatest, directions = zip(*each(_spread, parts), strict=True)
    nearest, reach = np.min(least, axis=0), np.max(greatest, axis=0)
    if np.isinf(nearest).all():
        return None
    nearest, first, spectrum = np.minimum(nearest, reach), first_of(parts), None
    if period is None:
        spectrum = total(_spectrum_of_traces, parts)
        if not np.isfinite(spectrum).all():
            raise InputError("the data have samples that are not finite numbers; zero them")
        period = _period(spectrum, first.dt)
    period = np.broadcast_to(period, reach.shape)
    half = np.rint(SPAN * period / first.dt).astype(int)
    times, mode = first.times, wave_mode(first)
    guess = np.outer(reach / np.where(np.isnan(base), times[-1], base), times)
    depth = np.broadcast_to(vertical_path(model, times, mode)[0], guess.shape) if model else guess
    reach, path = np.minimum(reach, 4 * _APERTURE * depth[:, -1]), np.maximum(2 * depth, 1e-3)
    if mode == "ss":  # wider rays have no weight, and their sums would drown the intercept
        path = np.maximum(path, nearest[:, None] / _APERTURE / _WIDEST)
    else:
        rings = min(rings, 1 + (np.max(greatest, axis=0) > nearest).any())
    sectors = np.unique(np.concatenate(directions))
    of_nearest = _wideness(nearest[:, None], path)

    def sums(piece: Gather) -> list[Array]:
        batches = alike(half, _IN_CACHE // piece.data[0].size)
        return merged([(own, sums_of_some(taken(piece, own), own)) for own in batches])

    def sums_of_some(piece: Gather, own: Array) -> list[Array]:
        is_live = _is_live(piece)
        offset = np.where(is_live, _offsets(piece), nearest[own, None])
        data = piece.matrix[..., :2, :2, :].astype(float)
        data = data.reshape(*offset.shape, 2 if mode == "ps" else 4, times.size)
        ring = np.minimum(divide(rings * offset, reach[own, None]), rings - 1).astype(int)
        weight, rays = diversity_weights(data, half[own[0]]), (offset, path[own], reach[own])
        azimuth = np.where(is_live, _azimuths(piece), 0)
        if mode == "ps":
            return _sector_sums(data, weight, rays, azimuth, ring, rings, sectors)
        # Relative to the nearest trace, or early times would underflow to a mute.
        weight *= np.exp(of_nearest[own] - _wideness(offset, path[own]))
        return _moment_sums(data, weight, rays, azimuth, ring, rings)

    by_ring = totals(sums, parts)
    used = by_ring[0].reshape(reach.size, rings, -1).any(axis=(0, 2))
    if not used.any():
        return None
    by_ring = by_ring if used.all() else [v[:, used] for v in by_ring]
    reduce = _sector_stacks if mode == "ps" else _intercepts
    data, weight, pol, square, gain, others, share = reduce(*by_ring)
    size = np.abs(data).max(axis=(1, 2, 3, 4), keepdims=True)
    size[size == 0] = 1
    weight = weight * size[..., 0] ** 2 * (np.exp(-of_nearest[:, None]) if mode == "ss" else 1)
    stacks, left_out = (Gather(single(v / size), first.dt, first.t0) for v in (data, others))
    semblance = np.ones((reach.size, 2))
    if spectrum is not None:
        semblance, period = _semblance(stacks, weight, spectrum, period)
    is_used, length = weight.any(axis=-1), np.full(reach.size, times.size)
    with_traces = is_used.any(axis=2).sum(axis=1), is_used.any(axis=1).sum(axis=1)
    fields = stacks, weight, pol, square, gain, left_out, share, size.ravel(), period, length
    return Beams(*fields, *with_traces, semblance, has_depths=model is not None)


def _semblance(
    stacks: Gather, weight: Array, spectrum: Array, period: Array
) -> tuple[Array, Array]:
    """`Beams.semblance`, from the traces' `spectrum` and `period`; and the period of the signal."""
    scale = np.sqrt(divide(weight, weight.max(axis=(1, 2, 3), keepdims=True)))
    stacked = _spectrum(stacks.matrix * scale[..., None, None, :])
    width = np.rint(spectrum.shape[1] * stacks.dt / period).astype(int)  # half the mean frequency
    floor = PLANE_WAVES * spectrum.mean(axis=1, keepdims=True)
    above, below = (by_setting(smoothed, v, width) for v in (stacked, spectrum))
    ratio = divide(above, below + floor)
    ratio *= divide(stacked.sum(axis=1), np.vecdot(ratio, stacked))[:, None]
    semblance = np.minimum(ratio, 1)
    return semblance, _period(stacked * semblance**2, stacks.dt)


def _spectrum_of_traces(piece: Gather) -> Array:
    matrix = piece.matrix[..., :2, :2, :]
    batches = alike(np.zeros(len(matrix)), _IN_CACHE // matrix[0].size)
    return merged([(own, _spectrum(matrix[own])) for own in batches])


def _spectrum(matrix: Array) -> Array:
    """The power (gather, frequency) of traces (gather, ..., source, receiver, time), levelled."""
    count, samples = len(matrix), matrix.shape[-1]
    data = matrix.reshape(count, -1, 2 * matrix.shape[-3], samples)
    levelled = gain_controlled(data)
    return power(spectra_of(single(levelled), fast_length(samples))).sum(axis=(1, 2), dtype=float)


def _period(spectrum: Array, dt: float) -> Array:
    """In s, at the mean frequency of each power spectrum. It is no longer than the record."""
    mean = divide(spectrum @ np.linspace(0, 0.5, spectrum.shape[1]), spectrum.sum(axis=1))
    return dt / np.maximum(mean, 0.5 / spectrum.shape[1])


def _live_traces(piece: Gather) -> Gather:
    """The gathers along one axis, without the traces that are dead in all, but for the first."""
    piece = in_a_row(piece)
    is_kept = _is_live(piece).any(axis=0) | (np.arange(piece.data.shape[1]) == 0)
    if is_kept.all():
        return piece
    rays = (v if v is None else v[:, is_kept] for v in (piece.offset, piece.azimuth))
    return Gather(piece.data[:, is_kept], piece.dt, piece.t0, *rays)


def _spread(piece: Gather) -> tuple[Array, Array, Array]:
    """The least and the greatest offset (gather,) of the live traces, and the sectors of them all.

    The offsets of a dead gather are inf and 0.
    """
    offset, is_live = _offsets(piece), _is_live(piece)
    least = offset.min(axis=1, where=is_live, initial=np.inf)
    greatest = offset.max(axis=1, where=is_live, initial=0)
    return least, greatest, np.unique(_sector(_azimuths(piece)[is_live]))


def _sector(azimuth: Array) -> Array:
    return np.rint(azimuth * _SECTORS / 180) % _SECTORS


def _azimuths(piece: Gather) -> Array:
    is_needed = wave_mode(piece) == "ps" or piece.azimuth is not None
    return np.broadcast_to(radial(piece) if is_needed else 0, piece.data.shape[:2])


def _is_live(piece: Gather) -> Array:
    return np.asarray(piece.matrix[..., :2, :2, :].any(axis=(-3, -2, -1)))


def _offsets(piece: Gather) -> Array:
    return np.zeros(piece.data.shape[:2]) if piece.offset is None else np.abs(piece.offset)


def _wideness(offset: Array, path: Array) -> Array:
    """−log of the weight (gather, trace, time) of S-S offsets, at twice the depths."""
    return np.square(_in_apertures(offset, path))


def _in_apertures(offset: Array, path: Array) -> Array:
    """The square (gather, trace, time) of each offset over twice the depth, in apertures."""
    return np.square(offset / _APERTURE)[..., None] * path[:, None] ** -2.0


def _sector_sums(
    data: Array, weight: Array, rays: _Rays, azimuth: Array, ring: Array, rings: int, sectors: Array
) -> list[Array]:
    """Sums (gather, ring, sector, ...) for these `sectors`, in radial and transverse axes.

    P-S amplitudes grow with offset. The stacks are to have that of the middle offset.
    """
    turned, (offset, path, reach) = rotate(Gather(data, 1), azimuth).data, rays
    square, middle = (_in_apertures(v, path) for v in (offset, reach[:, None] / 2))
    relative = np.where(reach[:, None] > 0, divide(2 * offset, reach[:, None]), 1)
    size = relative[..., None] * (1 + middle) / (1 + square)
    weight = weight * size / (1 + (square / 4) ** 2)
    in_ring, in_sector = ring[:, None] == np.c_[:rings], _sector(azimuth)[:, None] == np.c_[sectors]
    member = 1.0 * (in_ring[:, :, None] & in_sector[:, None]).reshape(len(ring), -1, ring.shape[1])
    fold = weight * size
    turn = np.moveaxis(unit_vector(2 * np.radians(azimuth)) * fold.sum(axis=-1), 0, -1)
    motion = (turned * weight[:, :, None]).reshape(*ring.shape, -1)
    sums = fold, motion, turn, fold * square / (_APERTURE**-2 + square), weight
    return [(member @ v).reshape(len(ring), rings, sectors.size, -1) for v in sums]


def _sector_stacks(*sums: Array) -> tuple[Any, ...]:
    """The first seven fields of `Beams`, from `_sector_sums`."""
    weight, motion, turn, square, unit = sums
    pol = np.arctan2(turn[..., 1], turn[..., 0]) / 2
    means = divide(motion.reshape(*pol.shape, 2, -1), weight[..., None, :])
    stacks = rotate(Gather(means, 1), -np.degrees(pol)).data
    square, gain = divide(square, weight), divide(unit, weight)
    return stacks, weight, pol, square, gain, stacks[:, :0, :1], weight[:, :0, 0]


def _moment_sums(
    data: Array, weight: Array, rays: _Rays, azimuth: Array, ring: Array, rings: int
) -> list[Array]:
    """Normal equations by ring, for an intercept and its change with offset along each axis."""
    # Each term is a factor of the trace times one of the time, so the sums are matrix products.
    square, turn, (count, traces) = rays[0] ** 2, 2 * np.radians(azimuth), ring.shape
    by_trace = np.stack([square**0, square, square * np.cos(turn), square * np.sin(turn)], axis=1)
    by_time = (rays[1][:, None] * _APERTURE) ** -np.c_[[0.0, 2, 2, 2]]
    in_ring = (ring[:, None, None] == np.arange(rings)[:, None, None]) * by_trace[:, None]
    normal = (in_ring[:, :, :, None] * by_trace[:, None, None]).reshape(count, -1, traces) @ weight
    right = in_ring.reshape(count, -1, traces) @ (weight[:, :, None] * data).reshape(
        count, traces, -1
    )
    shape = count, rings, 4, 4, -1
    sums = np.concatenate([normal.reshape(shape) * by_time[:, None, None], right.reshape(shape)], 3)
    return [sums * by_time[:, None, :, None]]


def _intercepts(by_ring: Array) -> tuple[Any, ...]:
    """The first seven fields of `Beams`, from `_moment_sums`, by eliminating the gradients."""
    count, rings = by_ring.shape[:2]
    sums = (1 - np.eye(rings + 1, rings, -1)) @ by_ring.reshape(count, rings, -1)
    sums = sums.reshape(count, rings + 1, *by_ring.shape[2:])
    prior = np.eye(4, 8) * (np.c_[[0, 1, 1, 1]] * _DAMPING + 1e-12)
    rows = divide(sums, sums[..., :1, :1, :]) + prior[..., None]
    for k in 3, 2, 1:
        last = rows[..., k, None, :, :] / rows[..., k, None, k, None, :]
        rows = rows[..., :k, :, :] - rows[..., :k, k, None, :] * last
    stacks = rows[..., 4:, :] / rows[..., :1, :]
    weight = sums[:, :1, :1, 0] * rows[:, :1, :, 0]
    share = divide(by_ring[:, :, 0, 0], sums[:, :1, 0, 0])
    return stacks[:, :1], weight, None, 0 * weight, np.ones(weight.shape), stacks[:, 1:], share
