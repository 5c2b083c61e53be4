"""Flattened gathers, each reduced to the few stacks that show its splitting.

Two sources give one data matrix, extrapolated to zero offset. Converted waves give a near and a far
stack for each sector of azimuth, which also weakens whatever is not flat.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from shearsplit.arrays import Array, divide, interpolated_rows, single
from shearsplit.media.model import Model
from shearsplit.modeling.rays import vertical_path
from shearsplit.processing.filters import diversity_weights, recorded_end, smoothed
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import each, first_of, total, totals, windowed
from shearsplit.processing.robust import TINY
from shearsplit.processing.rotation import radial, rotate
from shearsplit.processing.splitting import Splitting, strip
from shearsplit.processing.subsets import by_setting, in_a_row
from shearsplit.processing.timeshift import excerpt, fast_length, spectra_of
from shearsplit.uncertainty.confidence import FOUND, PLANE_WAVES, normal_point
from shearsplit.uncertainty.faulttable import with_faults
from shearsplit.uncertainty.pattern import unit_vector
from shearsplit.uncertainty.spectra import power

SPAN = 3  # periods between knots, between windows, and to either side of a local mean; by trial
_RINGS = 8  # of offset in S-S data: enough for a jackknife
_SECTORS = 12  # in half a circle; their width costs 1 % of a short delay
# Offset over twice the depth, at which an S-S trace's weight is 1/e and a P-S one's starts to fall
_APERTURE = 0.25  # by trial
_WIDEST = 6  # apertures, at which the weight of an S-S trace has underflowed to zero
_DAMPING = 0.003  # of the change with offset, for gathers whose offsets cannot show it; by trial
_ROUNDING = 1e-3  # of a sample: a time this close to a sample includes it
# The offsets (gather, trace), twice the depths (gather, time), and the reach (gather,)
_Rays = tuple[Array, Array, Array]


@dataclass(frozen=True, eq=False)
class Beams:
    """The stacks of a batch of gathers. Every array has the gathers on its first axis.

    Attributes
    ----------
    stacks, weight : (gather, ring, sector, component, time) and (gather, ring, sector, time)
        The stacks, and the inverse of their variance up to a factor. S-S data have only one.
    pol, square : (gather, ring, sector) and (gather, ring, sector, time)
        Of P-S stacks: the polarization before splitting in radians, and the mean squared sine of
        a straight ray. For S-S data `pol` is None.
    gain : (gather, ring, sector, time)
        The amplitude of a stack whose traces have the amplitude 1. P-S stacks are scaled to the
        middle offset, so that near and far ones can be compared; for S-S data it is 1.
    left_out, share : (gather, left out, 1, component, time) and (gather, left out, time)
        The S-S stack again with each ring of offsets left out, and that ring's part of the fold.
    size, period, length : (gather,)
        The unit of the stacks, their mean period in s, and the number of their samples. Any
        further samples are padding, and have no weight.
    rings, sectors : (gather,)
        How many of those have traces. The others are there for other gathers, and have no weight.
    semblance : (gather, frequency)
        The power of the stacks over that of the traces, from 0 Hz to the Nyquist. It is at most 1.
    has_depths
        Whether `square` rests on the depths of a model, and not on a guess.
    """

    stacks: Gather
    weight: Array
    pol: Array | None
    square: Array
    gain: Array
    left_out: Gather
    share: Array
    size: Array
    period: Array
    length: Array
    rings: Array
    sectors: Array
    semblance: Array
    has_depths: bool

    @property
    def hop(self) -> Array:
        """The number (gather,) of samples from one window of a fit to the next."""
        return np.maximum(np.rint(SPAN * self.period / self.stacks.dt).astype(int), 2)

    @property
    def hops(self) -> Array:
        """The number (gather,) of hops that cover the stacks."""
        return -(-self.length // self.hop)

    @property
    def end(self) -> Array:
        """The time (gather,) of the last sample before the padding, in s."""
        return self.stacks.t0 + self.stacks.dt * (self.length - 1)

    @property
    def is_recorded(self) -> Array:
        """Which samples (gather, time) are not padding."""
        return np.arange(self.weight.shape[-1]) < self.length[:, None]

    def between(self, tmin: float | None = None, tmax: Array | float = np.inf) -> "Beams":
        """The same, without weight before `tmin`, cut off at `tmax`, and padded to whole hops."""
        times, dt = self.stacks.times, self.stacks.dt
        length = np.minimum(np.searchsorted(times, tmax + _ROUNDING * dt), self.length)
        samples = np.arange((-(-length // self.hop) * self.hop).max())

        def cut(values: Array) -> Array:
            return excerpt(values, 0, samples.size) * on_first_axis(
                samples < length[:, None], values
            )

        weight, square, gain, share = map(cut, (self.weight, self.square, self.gain, self.share))
        # Where all the rays are too wide to have any weight, their stack is muted.
        stacks = excerpt(self.stacks.data, 0, samples.size) * (weight > 0)[..., None, :]
        return replace(
            self,
            stacks=replace(self.stacks, data=stacks),
            weight=weight * (times[0] + dt * samples >= (tmin or 0)),
            square=square,
            gain=gain,
            left_out=replace(self.left_out, data=cut(self.left_out.data)),
            share=share,
            length=length,
        )

    def corrected(self, faults: Mapping[str, Array]) -> "Beams":
        """Without the faults (gather,) `twist`, `pol`, `receiver_gain` and `source_gain`."""
        faults = {name: size[:, None, None] for name, size in faults.items() if size.any()}

        def undone(stacks: Gather) -> Gather:
            matrix = np.moveaxis(stacks.matrix, (-3, -2), (0, 1))
            for name in "source_gain", "receiver_gain", "twist":
                if name in faults:
                    matrix = with_faults({0: matrix}, {name: single(-faults[name][..., None])})[0]
            data = np.moveaxis(matrix, (0, 1), (-3, -2)).reshape(stacks.data.shape)
            return replace(stacks, data=data)

        if not faults:
            return self
        pol = None if self.pol is None else self.pol + faults.get("pol", 0)
        return replace(self, stacks=undone(self.stacks), left_out=undone(self.left_out), pol=pol)

    @cached_property
    def denoised(self) -> "Beams":
        """Filtered by the semblance, so that hum and other coloured noise do not rule a search."""
        samples = self.weight.shape[-1]
        spectra = spectra_of(self.stacks.data, length := fast_length(2 * samples))
        wanted, known = (np.linspace(0, 1, v.shape[-1]) for v in (spectra, self.semblance))
        spectra *= on_first_axis(single(interpolated_rows(wanted, known, self.semblance)), spectra)
        data = np.fft.irfft(spectra, length, norm="ortho")[..., :samples]
        data = data * on_first_axis(self.is_recorded, data)
        return replace(self, stacks=self.stacks.with_data(data))

    @property
    def independent(self) -> Array:
        """The fraction (gather, 1) of independent samples: two in a period, for a broad band."""
        return np.minimum(2 * self.stacks.dt / self.period[:, None], 1)

    def local_mean(self, values: Array, periods: float = SPAN) -> Array:
        """The mean (gather, ..., time) under a triangle that reaches so many periods each way."""
        half = np.rint(periods * self.period / self.stacks.dt).astype(int)
        inside = on_first_axis(self.is_recorded, values)
        mean, covered = (by_setting(smoothed, v, half) for v in (values * inside, inside))
        return divide(np.maximum(mean, 0), covered * inside)

    def residual(self, data: Array) -> Array:
        """The series (gather, ring, series, time) of stacks that are zero without splitting.

        Those are the transverse components, or xx − yy, xy + yx and xy − yx over 2.
        """
        if self.pol is None:
            xx, xy, yx, yy = np.moveaxis(data[..., 0, :, :], -2, 0)
            return np.stack([xx - yy, xy + yx, xy - yx], axis=-2) / 2
        x, y = single(unit_vector(self.pol + np.pi / 2))[..., None]
        return x * data[..., 0, :] + y * data[..., 1, :]

    def residual_of(self, matrix: Array) -> Array:
        """The `residual` of the stacks that have data matrices (..., gather, ring, 2, 2, time)."""
        if self.pol is None:
            return self.residual(matrix.reshape(*matrix.shape[:-3], 1, 4, -1))
        along, across = (single(unit_vector(self.pol + turn)) for turn in (0, np.pi / 2))
        pairs = np.moveaxis((along[:, None] * across).reshape(4, *self.pol.shape), 0, -1)
        return pairs @ matrix.reshape(*matrix.shape[:-3], 4, -1)

    def matrix(self, data: Array) -> Array:
        """The data matrix (gather, ring, 2, 2, time) of stacks. Its trace is the unsplit wave.

        For P-S stacks it is the weighted mean of the polarization times the motion.
        """
        if self.pol is None:
            return data.reshape(len(data), 1, 2, 2, -1) / 2
        shares = single(divide(self.weight, self.weight.sum(axis=2, keepdims=True)))[..., None, :]
        along = np.moveaxis(single(unit_vector(self.pol)), 0, -2)
        summed = along @ (shares * data).reshape(*self.pol.shape, -1)
        return summed.reshape(*data.shape[:2], 2, 2, -1)

    @cached_property
    def powers(self) -> tuple[Array, Array]:
        """The local weighted power (gather, time) of signal with noise, and of the noise alone.

        Each is for one degree of freedom, so noise alone makes them equal. The signal is the
        symmetric part of S-S data, or the best fit of P-S stacks by a matrix × their polarization.
        """
        weight = self.weight.reshape(len(self.weight), -1, self.weight.shape[-1])
        data = self.stacks.data.reshape(*weight.shape[:2], -1, weight.shape[-1]).astype(float)
        whole = np.einsum("gkt,gkct,gkct->gt", weight, data, data)
        if self.pol is None:
            rest = weight[:, 0] * (data[:, 0, 1] - data[:, 0, 2]) ** 2 / 2
            return self.local_mean((whole - rest) / 3), self.local_mean(rest)
        cos, sin = unit_vector(self.pol.reshape(len(weight), 1, -1))
        damping = 1e-6 * weight.sum(axis=1, keepdims=True) + TINY
        a, b, d = (v @ weight for v in (cos * cos, cos * sin, sin * sin))
        a, d = a + damping, d + damping
        motion = (weight[:, :, None] * data).reshape(*weight.shape[:2], -1)
        x, y = ((v @ motion).reshape(len(weight), 2, -1) for v in (cos, sin))
        fitted = (x**2 / a + (y - x * b / a) ** 2 / (d - b * b / a)).sum(axis=1)
        unknowns = 2 * np.clip(self.sectors, 1, 2)[:, None]
        freedom = 2 * np.count_nonzero(weight, axis=1) - unknowns
        rest = divide(np.maximum(whole - fitted, 0), freedom)
        return self.local_mean(fitted / unknowns), self.local_mean(rest)

    @property
    def coherence(self) -> Array:
        """1 − 2 noise / signal (gather, time): 0 until reflections are as strong as the noise."""
        signal, noise = self.powers
        return np.clip(divide(signal - 2 * noise, signal), 0, 1)


def on_first_axis(values: Array, like: Array) -> Array:
    """Values (gather, time), with the axes between those two that another array has."""
    return values.reshape(len(values), *[1] * (like.ndim - 2), -1)


def stripped_stacks(stacks: Gather, layers: Sequence[Splitting]) -> Gather:
    """Stacks (gather, ring, sector, component, time) without layers that have values (gather,)."""
    traces = stacks.data.reshape(len(stacks.data), -1, *stacks.data.shape[-2:])
    return stacks.with_data(strip(replace(stacks, data=traces), layers).data)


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
    ranges = np.array([*each(_offset_range, parts)])
    nearest, reach = ranges[:, 0].min(axis=0), ranges[:, 1].max(axis=0)
    if np.isinf(nearest).all():
        return None
    nearest, first, spectrum = np.minimum(nearest, reach), first_of(parts), None
    if period is None:
        spectrum = total(lambda piece: _spectrum(piece.matrix[..., :2, :2, :]), parts)
        period = _period(spectrum, first.dt)
    period = np.broadcast_to(period, reach.shape)
    half = np.rint(SPAN * period / first.dt).astype(int)
    times, mode = first.times, wave_mode(first)
    guess = np.outer(reach / np.where(np.isnan(base), times[-1], base), times)
    depth = np.broadcast_to(vertical_path(model, times, mode)[0], guess.shape) if model else guess
    reach, path = np.minimum(reach, 4 * _APERTURE * depth[:, -1]), np.maximum(2 * depth, 1e-3)
    if mode == "ss":  # wider rays have no weight, and their sums would drown the intercept
        path = np.maximum(path, nearest[:, None] / _APERTURE / _WIDEST)
    rings = min(rings, 2) if mode == "ps" else rings
    of_nearest = _wideness(nearest[:, None], path)

    def sums(piece: Gather) -> list[Array]:
        is_live = _is_live(piece)
        offset = np.where(is_live, _offsets(piece), nearest[:, None])
        data = piece.matrix[..., :2, :2, :].astype(float)
        data = data.reshape(*offset.shape, 2 if mode == "ps" else 4, times.size)
        ring = np.minimum(divide(rings * offset, reach[:, None]), rings - 1).astype(int)
        known = radial(piece) if mode == "ps" or piece.azimuth is not None else 0
        weight = by_setting(diversity_weights, data, half)
        if mode == "ss":  # Relative to the nearest trace, or early times would underflow to a mute.
            weight *= np.exp(of_nearest - _wideness(offset, path))
        reduce = _sector_sums if mode == "ps" else _moment_sums
        return reduce(data, weight, (offset, path, reach), np.where(is_live, known, 0), ring, rings)

    by_ring = totals(sums, parts)
    used = by_ring[0].reshape(reach.size, rings, -1).any(axis=(0, 2))
    if not used.any():
        return None
    reduce = _sector_stacks if mode == "ps" else _intercepts
    data, weight, pol, square, gain, others, share = reduce(*(v[:, used] for v in by_ring))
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
    ratio = divide(
        by_setting(smoothed, stacked, width), by_setting(smoothed, spectrum, width) + floor
    )
    ratio *= divide(stacked.sum(axis=1), np.vecdot(ratio, stacked))[:, None]
    semblance = np.minimum(ratio, 1)
    return semblance, _period(stacked * semblance**2, stacks.dt)


def _spectrum(matrix: Array) -> Array:
    """The power (gather, frequency) of traces (gather, ..., source, receiver, time), levelled."""
    count, samples = len(matrix), matrix.shape[-1]
    data = matrix.reshape(count, -1, 2 * matrix.shape[-3], samples)
    levelled = data * np.sqrt(diversity_weights(data, samples // 10))[..., None, :]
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


def _offset_range(piece: Gather) -> list[Array]:
    """The least and the greatest offset (gather,) of the live traces; inf and 0 without any."""
    offset, is_live = _offsets(piece), _is_live(piece)
    return [offset.min(1, where=is_live, initial=np.inf), offset.max(1, where=is_live, initial=0)]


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
    data: Array, weight: Array, rays: _Rays, azimuth: Array, ring: Array, rings: int
) -> list[Array]:
    """Sums (gather, ring, sector, ...), in radial and transverse axes.

    P-S amplitudes grow with offset. The stacks are to have that of the middle offset.
    """
    turned, (offset, path, reach) = rotate(Gather(data, 1), azimuth).data, rays
    square, middle = (_in_apertures(v, path) for v in (offset, reach[:, None] / 2))
    relative = np.where(reach[:, None] > 0, divide(2 * offset, reach[:, None]), 1)
    size = relative[..., None] * (1 + middle) / (1 + square)
    weight = weight * size / (1 + (square / 4) ** 2)
    sector = np.rint(azimuth * _SECTORS / 180).astype(int) % _SECTORS
    member, fold = np.eye(rings * _SECTORS)[ring * _SECTORS + sector].mT, weight * size
    turn = np.moveaxis(unit_vector(2 * np.radians(azimuth)) * fold.sum(axis=-1), 0, -1)
    motion = (turned * weight[:, :, None]).reshape(*ring.shape, -1)
    sums = fold, motion, turn, fold * square / (_APERTURE**-2 + square), weight
    return [(member @ v).reshape(len(ring), rings, _SECTORS, -1) for v in sums]


def _sector_stacks(*sums: Array) -> tuple[Any, ...]:
    """The first seven fields of `Beams`, from `_sector_sums`."""
    weight, motion, turn, square, unit = (v[:, :, sums[0].any(axis=(0, 1, 3))] for v in sums)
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
