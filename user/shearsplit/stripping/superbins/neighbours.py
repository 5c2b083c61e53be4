"""Neighbouring bins, stacked along the structure into one gather with less noise."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide, interpolated_rows, single
from shearsplit.errors import InputError, require_positive
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.rotation import radial
from shearsplit.processing.timeshift import sample_at
from shearsplit.stripping.subsets import alike, in_a_row, taken
from shearsplit.stripping.superbins.sides import intensity_traces, own_side
from shearsplit.stripping.superbins.structure import (
    along_dips,
    along_horizons,
    levelled,
    matches_better,
    residual_lags,
    sampled,
)
from shearsplit.uncertainty.pattern import unit_vector

_LARGEST = 7  # bins across a superbin whose size is chosen from the data
# The signal-to-noise ratio of the full stack, under which the delays come out too short; by trial
_ENOUGH = 4
DIRECTIONS = 3  # of azimuth, which P-S data need to tell splitting from noise
_SAME_DIRECTION = 15  # degrees, as in the sectors of `beams`
_BATCH = 1 << 18  # samples of full stacks that are compared at a time


@dataclass(frozen=True, eq=False)
class _Grid:
    """What the superbins of a grid of this `shape` share. The first axis counts all its bins.

    Attributes
    ----------
    bins, is_live, bases
        The traces (bin, trace, component, time), which of them are live, and the horizons in s.
    stacks, intensity
        Their full stacks (bin, time), and their `intensity_traces`.
    steps : (neighbour, 2)
        How many rows and columns the neighbours of any bin are away. It is the middle one itself.
    """

    shape: tuple[int, ...]
    bins: Gather
    is_live: Array
    bases: Array
    stacks: Array
    intensity: Array
    steps: Array

    @classmethod
    def of(cls, bins: Gather, bases: Array, reach: int) -> "_Grid":
        shape, bins = bases.shape[:2], in_a_row(bins)
        far = np.minimum(reach, np.subtract(shape, 1))
        steps = np.argwhere(np.ones(2 * far + 1)) - far
        is_live = np.any(bins.data, axis=(-2, -1))
        traces = _full_stacks(bins, is_live), intensity_traces(bins, is_live)
        return cls(shape, bins, is_live, bases.reshape(len(is_live), -1), *traces, steps)

    @property
    def ring(self) -> Array:
        """How many bins (neighbour,) each neighbour is away, along a row or a column."""
        return np.abs(self.steps).max(axis=1)

    def neighbours(self, own: Array) -> tuple[Array, Array]:
        """The numbers (bin, neighbour) of these bins' neighbours, and whether each is on the grid.

        One that is not has the number of the bin itself.
        """
        places = np.transpose(np.divmod(own, self.shape[1]))[:, None] + self.steps
        is_there = ((places >= 0) & (places < self.shape)).all(axis=-1)
        return np.where(is_there, places @ [self.shape[1], 1], own[:, None]), is_there


def superbins(
    bins: Gather, bases: Array, own: Array, zone: int, size: int | None
) -> tuple[Gather, Array]:
    """Some bins pooled with their neighbours, and the effective number (bin,) of bins in each.

    `bins` are (row, column, trace, component, time), and `bases` their horizons (row, column, zone)
    in s. Those with the numbers `own` (bin,), counted along the rows, are pooled. A superbin is
    `size` bins across; by default the fewest that give enough signal. It ends where the splitting
    of the `zone` with this index jumps. It is dead if its own bin is, or if it lacks the azimuths
    that the others have.
    """
    grid, times = _Grid.of(bins, bases, reach_of(size)), bins.times
    pooled, counts = taken(grid.bins, own), np.full(own.size, np.nan)
    live = np.flatnonzero(grid.is_live[own].any(axis=1))
    top, base = (np.fmax.reduce(grid.bases[own, :k], 1, initial=0) for k in (zone, zone + 1))
    # Neighbours are compared over the zone, and over half of the time to its base at least.
    first, end = (
        np.searchsorted(times, np.minimum(top, base / 2)),
        np.searchsorted(times, base, "right"),
    )
    first, length = np.where(end - first < 2, [[0], [times.size]], [first, end - first])
    for batch in (live[v] for v in alike(length[live], _BATCH // (len(grid.steps) * times.size))):
        judged = first[batch, None] + np.arange(-1, length[batch[0]] + 1)
        growth = np.maximum(times - top[batch, None], 0) * (times <= base[batch, None])
        near, is_there = grid.neighbours(own[batch])
        _require_same_traces(grid, own[batch], near)
        position, weight, usual = _matched(grid, near, is_there, judged, growth)
        weight, counts[batch] = _enough(grid, near, weight, usual, size)
        for k, number in enumerate(batch):
            if (used := np.flatnonzero(weight[k])).size != 1:
                data = grid.bins.data[near[k, used]]
                pooled.data[number] = (
                    _stacked(data, position[k, used], weight[k, used]) if used.size else 0
                )
    return pooled, counts


def _matched(
    grid: _Grid, near: Array, is_there: Array, judged: Array, growth: Array
) -> tuple[Array, Array, Array]:
    """How the neighbours `near` (bin, neighbour) are moved onto their bin, and what they count.

    They are compared at the samples `judged` (bin, sample), but for the first and the last. The
    zone's delay is taken to be in proportion to `growth` (bin, time). Returns the samples
    (bin, neighbour, time) that match the bin's, the weights, and the usual correlation (bin,).
    """
    stacks, middle = grid.stacks[near] * is_there[..., None], len(grid.steps) // 2
    is_live = np.any(grid.is_live, axis=1)[near] & is_there
    position = along_horizons(grid.bins, grid.bases[near[:, middle]], grid.bases[near])
    if near.shape[1] == 1:
        return position, 1.0 * is_live, np.zeros(len(near))
    for k in np.flatnonzero((position == position[:, :1]).all(axis=(1, 2))):  # constant times
        position[k, is_there[k]] = along_dips(stacks[k, is_there[k]], grid.steps[is_there[k]])

    judged = np.clip(judged, 0, stacks.shape[-1] - 1)
    inside = position[np.arange(len(near))[:, None], :, judged].mT
    moved = sampled(stacks, inside)
    lag = residual_lags(before := levelled(moved[..., 1:-1]), middle)
    shifted = sampled(stacks, inside + lag[..., None])
    is_clear = matches_better(before, after := levelled(shifted[..., 1:-1]), middle)
    moved[is_clear], before[is_clear] = shifted[is_clear], after[is_clear]
    position[is_clear] += lag[is_clear, None]
    weight, usual = _likeness(before, is_there & (grid.ring == 1))

    places, structure = grid.steps @ [1, 1j], inside[..., 1:-1].mean(axis=-1) + lag
    weight *= is_live * own_side(places, np.where(is_live, structure, np.nan))
    stack = np.zeros(growth.shape)
    np.put_along_axis(stack, judged, (weight[:, None] @ moved)[:, 0], 1)
    # The derivative of the unsplit wave, moved back to the times of each neighbour
    slope = (np.gradient(stack, axis=1) * growth)[:, None]
    slopes = single(interpolated_rows(np.arange(growth.shape[1]), position, slope))
    vectors = np.vecdot(grid.intensity[near], slopes[:, :, None]) @ [1, 1j]
    return position, weight * own_side(places, np.where(weight, vectors, np.nan)), usual


def _enough(
    grid: _Grid, near: Array, weight: Array, usual: Array, size: int | None
) -> tuple[Array, Array]:
    """The weights within the fewest rings that are enough, and the effective number of bins.

    Where those lack the azimuths that the survey has, the weights are 0 and the number is nan.
    """
    rings = np.array([size // 2] if size else range(grid.ring.max() + 1))
    weights = weight[:, None] * (grid.ring <= rings[:, None])  # (bin, ring, neighbour)
    count = divide(weights.sum(axis=-1) ** 2, (weights**2).sum(axis=-1))
    own = taken(grid.bins, near[:, near.shape[1] // 2])
    needed = np.minimum(DIRECTIONS, _directions(own, np.ones_like(grid.is_live[near[:, :1]])))
    has_azimuths = _directions(own, (weights > 0) @ grid.is_live[near]) >= needed
    is_enough = has_azimuths & (count * usual[:, None] >= _ENOUGH**2 * (1 - usual[:, None]))
    is_enough[:, -1] = True
    chosen = np.arange(len(near)), is_enough.argmax(axis=1)
    return (weights * has_azimuths[..., None])[chosen], np.where(has_azimuths, count, np.nan)[
        chosen
    ]


def grid_of(gather: Gather, bases: Array) -> tuple[Gather, Array]:
    """A line or a grid of bins, and their `bases` (..., zone), with the axes (row, column)."""
    if len(shape := gather.data.shape[:-3]) > 2:
        raise InputError(
            f"the gathers have the shape {shape}; give a line or a grid of bins, with all the "
            "traces of a bin on one axis"
        )
    grid = (1, 1, *shape)[-2:]
    data = gather.data.reshape(*grid, *gather.data.shape[-3:])
    return Gather(data, gather.dt, gather.t0, gather.offset, gather.azimuth), bases.reshape(
        *grid, -1
    )


def require_odd(pool: int | None) -> None:
    """Refuse a number of bins across a superbin, unless one of them is in the middle."""
    require_positive(pool=pool)
    if pool and pool % 2 == 0:
        raise InputError(f"pool={pool} has no bin in its middle; give an odd number")


def reach_of(size: int | None) -> int:
    """How many bins to either side a superbin of this size looks at, also to find an edge."""
    return 0 if size == 1 else max(size or 0, _LARGEST) // 2


def _require_same_traces(grid: _Grid, own: Array, near: Array) -> None:
    is_shared = grid.is_live[near] & grid.is_live[own, None]
    for values in grid.bins.offset, grid.bins.azimuth:
        if values is not None and (abs(values[near] - values[own, None])[is_shared] > 1).any():
            raise InputError(
                "neighbouring bins differ in their offsets or azimuths, so they cannot be pooled; "
                "sort them with sfshbin, or give pool=1"
            )


def _full_stacks(bins: Gather, is_live: Array) -> Array:
    """The sum (bin, time) of each bin's radial components, or of xx + yy."""
    matrix = bins.matrix[..., :2, :2, :]
    if wave_mode(bins) == "ss":
        return np.trace(matrix, axis1=-3, axis2=-2).sum(axis=1)
    along = np.moveaxis(single(unit_vector(np.radians(np.where(is_live, radial(bins), 0)))), 0, -1)
    traces = matrix.reshape(len(matrix), -1, matrix.shape[-1])
    return (along.reshape(len(matrix), 1, -1) @ traces)[:, 0]


def _likeness(stacks: Array, is_next: Array) -> tuple[Array, Array]:
    """A weight (bin, neighbour) for each aligned stack, and the usual correlation of neighbours.

    That is the upper quartile of those that lie next to the bin, and shows what noise alone does.
    The weight falls from 1 there to 0 at half of it, as for a bin that is noisy or has other
    reflections.
    """
    correlation = np.vecdot(stacks, stacks[:, stacks.shape[1] // 2, None]).astype(float)
    ordered = np.sort(np.where(is_next, correlation, 1), axis=1)
    rank = 0.75 * (is_next.sum(axis=1, keepdims=True) - 1)
    usual = interpolated_rows(rank, np.arange(stacks.shape[1]), ordered)
    return np.where(usual > 0, np.clip(divide(2 * correlation, usual) - 1, 0, 1), 1), usual[:, 0]


def _directions(bins: Gather, is_live: Array) -> Array:
    """In how many directions of azimuth (bin, set) sets (bin, set, trace) of live traces lie.

    S-S data need only one.
    """
    if wave_mode(bins) == "ss":
        return np.ones(is_live.shape[:2], int)
    count = 180 // _SAME_DIRECTION
    is_in = (np.rint(radial(bins) / _SAME_DIRECTION) % count)[..., None] == np.arange(count)
    return np.count_nonzero(is_live @ is_in, axis=-1)


def _stacked(data: Array, position: Array, weight: Array) -> Array:
    """The weighted mean of the live samples of bins (bin, trace, component, time)."""
    nearest = np.clip(np.rint(position).astype(int), 0, data.shape[-1] - 1)
    is_live = np.take_along_axis(data.any(axis=-2), nearest[:, None], -1)
    shares = single(weight[:, None, None] * (is_live & (abs(nearest - position) <= 1)[:, None]))
    moved = sample_at(data.reshape(len(data), -1, data.shape[-1]), position[:, None])
    summed = np.einsum("bkt,bkct->kct", shares, moved.reshape(data.shape))
    return divide(summed, shares.sum(axis=0)[:, None])
