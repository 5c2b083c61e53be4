"""A gather reduced to the few stacks that show its splitting, and what splitting leaves on them.

Two sources give one data matrix, extrapolated to zero offset. Converted waves give a stack over
all offsets for each sector of azimuth, which also weakens whatever is not flat.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.filters import diversity_weights, smoothed
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import each, first_of, totals
from shearsplit.processing.robust import TINY
from shearsplit.processing.rotation import radial, rotate

RINGS = 8  # ranges of offset, which are left out in turn
_SECTORS = 12  # in half a circle: opposite azimuths see the same splitting
_WEIGHT_WINDOW = 3  # periods on either side, over which a trace's power sets its weight
_CLEAR = 2.0  # times the power of the noise, under which a stretch has no reflection to fit
# The rest are in terms of offset over twice the depth, the tangent of a straight S-S ray.
_APERTURE = 0.25  # at which the weight of an S-S trace has fallen to 1/e
_WIDEST = 0.3  # from which a P-S trace loses weight: the P ray is then at about 25°
_STEEPEST = 1e3  # stands for a ray at the surface
_DAMPING = 0.003  # of the change with offset, for gathers whose offsets cannot show it
_Rays = tuple[Array, Array]  # the offsets (trace,), and twice the depths (time,)


@dataclass(frozen=True, eq=False)
class Beams:
    """The `stacks` (beam, component, time), with the inverse `weight` (beam, time) of their noise.

    `without` has the same with each ring of offsets left out, as (ring, beam, component, time).
    Converted waves start with the polarization `pol` (beam,), in degrees. The stacks are in units
    of their `size`. `coherence` (time,) goes from 0 in noise to 1 in clear reflections.
    """

    stacks: Gather
    weight: Array
    without: Gather
    pol: Array | None
    size: float
    coherence: Array

    def until(self, time: float) -> "Beams":
        """The same, cut off at this time."""
        stacks = self.stacks.window(tmax=time)
        weight = self.weight[:, : stacks.times.size]
        coherence, without = self.coherence[: stacks.times.size], self.without.window(tmax=time)
        return replace(self, stacks=stacks, weight=weight, without=without, coherence=coherence)

    def leftover(self, data: Array) -> Array:
        """What stacks (..., beam, component, time) would not have without splitting.

        That is the transverse component, or the symmetric part of the matrix beyond its trace.
        The result is (..., series, time), and `weight` broadcasts against it.
        """
        if self.pol is None:
            xx, xy, yx, yy = np.moveaxis(data[..., 0, :, :], -2, 0)
            return np.stack([xx - yy, xy + yx], axis=-2) / 2
        return np.einsum("bc,...bct->...bt", _unit(self.pol + 90), data)

    def cross_term(self, fast: float) -> Array:
        """How much of a cross term in these natural axes each series of the `leftover` holds."""
        return (
            _unit(np.array(2 * fast + 90))
            if self.pol is None
            else _unit(2 * (self.pol - fast))[:, 0]
        )

    def common(self, data: Array) -> Array:
        """The one reflection series (time,) that stacks without splitting would share."""
        if self.pol is None:
            return (data[0, 0] + data[0, 3]) / 2
        along = np.einsum("bc,bct->bt", _unit(self.pol), data)
        return divide((self.weight * along).sum(axis=0), self.weight.sum(axis=0))

    def powers(self) -> tuple[Array, Array]:
        """The weighted power (time,) of what splitting could have made, and that of the rest.

        Each is for one degree of freedom, so noise alone makes them equal. Splitting gives a
        symmetric data matrix, or P-S stacks that are one matrix times their polarization.
        """
        data = self.stacks.data.astype(float)
        total = (self.weight * (data**2).sum(axis=1)).sum(axis=0)
        if self.pol is None:
            rest = self.weight[0] * (data[0, 1] - data[0, 2]) ** 2 / 2
            return (total - rest) / 3, rest
        cos, sin = unit = _unit(self.pol).T
        damping = 1e-6 * self.weight.sum(axis=0) + TINY
        a, b, d = np.array([cos * cos, cos * sin, sin * sin]) @ self.weight
        a, d = a + damping, d + damping
        x, y = np.tensordot(unit, self.weight[:, None] * data, 1)
        fitted = (x**2 / a + (y - x * b / a) ** 2 / (d - b * b / a)).sum(axis=0)
        count = np.count_nonzero(self.weight, axis=0)
        return fitted / 4, divide(np.maximum(total - fitted, 0), 2 * count - 4)

    def unsplit(self, series: Array) -> Gather:
        """The stacks that have this `common` series, and nothing left over."""
        pattern = np.eye(2).reshape(1, 4) if self.pol is None else _unit(self.pol)
        return self.stacks.with_data((pattern[..., None] * series).astype(np.float32))

    def principal(self, data: Array, fast: Array) -> Array:
        """The parts (2, direction, beam, time) of the common series that arrive fast and slow."""
        axes = _unit(np.array([fast, fast + 90]))
        if self.pol is None:
            pattern = (axes[..., None] * axes[..., None, :]).reshape(2, -1, 1, 4) / np.sqrt(2)
        else:
            pattern = (axes @ _unit(self.pol).T)[..., None] * axes[:, :, None]
        return np.einsum("wdbc,bct->wdbt", pattern, data)


def natural_stacks(beams: Beams, data: Array, fast: float) -> Array:
    """The fast and the slow series (2, time) that fit these stacks best."""
    parts = beams.principal(data, np.array([fast]))[:, 0]
    if beams.pol is None:
        return np.sqrt(2) * parts[:, 0]
    shares = (_unit(np.array([fast, fast + 90])) @ _unit(beams.pol).T) ** 2
    return divide((beams.weight * parts).sum(axis=1), shares @ beams.weight)


def _unit(angle: Array) -> Array:
    return np.stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))], axis=-1)


def beams_of(
    parts: Iterable[Gather], depth: Array, period: float, reach: float, rings: int = RINGS
) -> Beams:
    """Reduce a flattened gather, whose reflections come from this `depth` (time,).

    `reach` is its `longest_offset`. Work that leaves no offsets out needs only one of the `rings`.
    """
    first = first_of(parts)
    is_converted, half = wave_mode(first) == "ps", round(_WEIGHT_WINDOW * period / first.dt)
    if not is_converted:
        reach = min(reach, 2 * 2 * _APERTURE * depth[-1])
    path = np.maximum(2 * depth, 1e-3)

    def sums(piece: Gather) -> list[Array]:
        is_live = _is_live(piece)
        offset, data = _offsets(piece)[is_live], piece.matrix[is_live, :2, :2].astype(float)
        data = data.reshape(offset.size, 2 if is_converted else 4, depth.size)
        ring = np.minimum(divide(rings * offset, reach), rings - 1).astype(int)
        known = radial(piece) if is_converted or piece.azimuth is not None else 0
        azimuth = np.broadcast_to(known, is_live.shape)[is_live]
        reduce = _sector_sums if is_converted else _moment_sums
        return reduce(data, diversity_weights(data, half), (offset, path), azimuth, ring, rings)

    by_ring = totals(sums, parts)
    used = by_ring[0].reshape(rings, -1).any(axis=1)
    subsets = np.vstack([np.ones(rings), 1 - np.eye(rings)[used][: used.sum() * (used.sum() > 1)]])
    summed = [np.tensordot(subsets, own, 1) for own in by_ring]
    stacks, weight, pol = _sector_stacks(*summed) if is_converted else _intercepts(*summed)
    stacks = (stacks / (size := np.abs(stacks).max() or 1.0)).astype(np.float32)
    every = Gather(stacks[0], first.dt, first.t0)
    beams = Beams(every, weight[0] * size**2, replace(every, data=stacks[1:]), pol, size, depth)
    signal, noise = (smoothed(power, half) for power in beams.powers())
    return replace(beams, coherence=np.clip(divide(signal - _CLEAR * noise, signal), 0, 1))


def longest_offset(parts: Iterable[Gather]) -> float:
    """That of the live traces; 0 if offsets are unknown, and −1 if no trace is live."""
    return float(max(each(lambda piece: _offsets(piece)[_is_live(piece)].max(initial=-1), parts)))


def _is_live(piece: Gather) -> Array:
    return np.asarray(piece.matrix[..., :2, :2, :].any(axis=(-3, -2, -1)))


def _offsets(piece: Gather) -> Array:
    known = 0 if piece.offset is None else np.abs(piece.offset)
    return np.broadcast_to(np.asarray(known, float), piece.data.shape[:-2])


def _sector_sums(
    data: Array, weight: Array, rays: _Rays, azimuth: Array, ring: Array, rings: int
) -> list[Array]:
    """Sums by ring and sector, in radial and transverse axes. P-S amplitudes grow with offset."""
    turned, tangent = rotate(Gather(data, 1), azimuth).data, np.divide.outer(*rays)
    square = (np.minimum(tangent, _STEEPEST, out=tangent) / _WIDEST) ** 2
    size = tangent / (1 + square) if tangent.any() else np.ones(tangent.shape)
    weight = weight * size / (1 + (square / 4) ** 2)
    sector = np.rint(azimuth * _SECTORS / 180).astype(int) % _SECTORS
    member = np.eye(rings * _SECTORS)[ring * _SECTORS + sector].T
    turn = np.exp(2j * np.radians(azimuth)) * (weight * size).sum(axis=-1)
    sums = weight * size, (turned * weight[:, None]).reshape(ring.size, 2 * size.shape[-1]), turn
    return [(member @ own).reshape(rings, _SECTORS, *own.shape[1:]) for own in sums]


def _sector_stacks(weight: Array, summed: Array, turn: Array) -> tuple[Array, Array, Array]:
    used = weight[0].any(axis=-1)
    pol = np.angle(turn[0, used], deg=True) / 2
    means = divide(summed.reshape(*turn.shape, 2, -1), weight[:, :, None])[:, used]
    return rotate(Gather(means, 1), -pol).data, weight[:, used], pol


def _moment_sums(
    data: Array, weight: Array, rays: _Rays, azimuth: Array, ring: Array, rings: int
) -> list[Array]:
    """Normal equations by ring, for an intercept and its change with offset along each axis."""
    # Each term is a factor of the trace times one of the time, so the sums are matrix products.
    square, turn = rays[0] ** 2, 2 * np.radians(azimuth)
    by_trace = np.array([square**0, square, square * np.cos(turn), square * np.sin(turn)])
    by_time = (rays[1] * _APERTURE) ** -np.c_[[0.0, 2, 2, 2]]
    weight = weight * np.exp(-(np.outer(square, by_time[1]) ** 2))
    in_ring = (ring == np.arange(rings)[:, None, None]) * by_trace
    normal = (in_ring[:, :, None] * by_trace).reshape(16 * rings, ring.size) @ weight
    right = np.tensordot(in_ring, weight[:, None] * data, 1)
    sums = np.concatenate([normal.reshape(right.shape) * by_time, right], axis=2)
    return [sums * by_time[:, None]]


def _intercepts(sums: Array) -> tuple[Array, Array, None]:
    """From normal equations (subset, 4, 8, time), by eliminating the other three unknowns."""
    scale = sums[:, 0, 0]
    prior = np.eye(4, 8) * (np.c_[[0, 1, 1, 1]] * _DAMPING + 1e-12)
    rows = divide(sums, scale[:, None, None]) + prior[..., None]
    for k in 3, 2, 1:
        rows = rows[:, :k] - rows[:, :k, k, None] * (rows[:, k] / rows[:, k, k, None])[:, None]
    left = rows[:, :, 0]
    return rows[:, :, 4:] / left[:, None], scale[:, None] * left, None
