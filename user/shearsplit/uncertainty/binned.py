"""Sums over the traces in small bins of distance and azimuth.

This is where an estimator meets the pieces of a gather. `per_trace` collects a few numbers for each
trace, `Bins.of` decides from them how the traces are weighted and grouped, and `Bins.sum` adds them
up. What follows works on those sums, for all the gathers of a block at once.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, numbered, total

_SECTORS = 18  # over 180°; opposite azimuths are alike, by reciprocity


def per_trace(
    describe: Callable[[Gather], Iterable[ArrayLike]], windows: Iterable[Gather]
) -> Array:
    """The values that `describe` gives for the traces of each piece, as (value, ..., trace)."""

    def stacked(window: Gather) -> Array:
        return np.array([np.broadcast_to(v, window.data.shape[:-2]) for v in describe(window)])

    return np.concatenate(list(each(stacked, windows)), axis=-1)


@dataclass(frozen=True, eq=False)
class Bins:
    """The bin `index` and the `weight` of each trace (..., trace), and what each bin holds.

    The rest are (..., bin), nearest first: the `count` of live traces, their summed `fold` of
    weight, and their weighted means of the squared distance (`square`) and of exp(2i × azimuth)
    (`turn`). A gather with fewer bins than another ends with empty ones, whose values are all 0.
    """

    index: Array
    weight: Array
    count: Array
    fold: Array
    square: Array
    turn: Array

    @classmethod
    def of(cls, weight: Array, distance: Array, azimuth: Array, step: float) -> "Bins":
        """Rings of width `step` in distance, cut into sectors. A trace of no weight is dead."""
        sector = np.rint(azimuth / 180 * _SECTORS) % _SECTORS
        return cls.by_key(np.rint(distance / step) * _SECTORS + sector, weight, distance, azimuth)

    @classmethod
    def of_traces(cls, weight: Array, distance: Array, azimuth: Array) -> "Bins":
        """A bin for each trace, in the order of the data. That of a dead trace is empty."""
        live = weight > 0
        index = np.broadcast_to(np.arange(live.shape[-1]), live.shape)
        turn = np.exp(2j * np.radians(azimuth))
        return cls(index, weight, 1.0 * live, weight, live * distance**2, live * turn)

    @classmethod
    def by_key(
        cls,
        key: Array,
        weight: Array,
        distance: Array = np.zeros(()),
        azimuth: Array = np.zeros(()),
    ) -> "Bins":
        """A bin for each key (..., trace) that a live trace has, in the order of the keys."""
        live = weight > 0
        key = np.where(live, key, np.inf)
        order = np.argsort(key, axis=-1, kind="stable")
        ordered = np.take_along_axis(key, order, -1)
        index = np.zeros(key.shape, int)
        np.put_along_axis(
            index, order[..., 1:], np.cumsum(ordered[..., 1:] > ordered[..., :-1], -1), -1
        )
        index *= live
        terms = [live, weight, weight * distance**2, weight * np.exp(2j * np.radians(azimuth))]
        sums = _add_up(np.stack(terms, axis=-1), index, int(index.max()) + 1)
        count, fold, square = np.moveaxis(sums[..., :3].real, -1, 0)
        divisor = np.where(fold > 0, fold, 1)
        return cls(index, weight, count, fold, square / divisor, sums[..., 3] / divisor)

    def sum(self, values: Callable[[Gather, slice], Array], windows: Iterable[Gather]) -> Array:
        """The weighted sums (..., bin, *rest) of values (..., trace, *rest).

        `values` is given each piece, and the place of its traces among all those of the gather.
        """

        def in_bins(item: tuple[slice, Gather]) -> Array:
            traces, window = item
            own, weight = values(window, traces), self.weight[..., traces]
            weight = weight.reshape(weight.shape + (1,) * (own.ndim - weight.ndim))
            return self.add_up(own * weight, traces)

        return total(in_bins, numbered(windows))

    def mean(self, values: Array) -> Array:
        """The weighted mean (..., bin) of values (..., trace)."""
        return self.add_up(values * self.weight, slice(None)) / np.where(
            self.fold > 0, self.fold, 1
        )

    def add_up(self, values: Array, traces: slice) -> Array:
        """The plain sums (..., bin, *rest) of values (..., trace, *rest) for these traces."""
        return _add_up(values, self.index[..., traces], self.count.shape[-1])


def _add_up(values: Array, index: Array, bins: int) -> Array:
    """Sums (..., bin, *rest) of the values (..., trace, *rest) that share an index (..., trace)."""
    gathers, rest = index.shape[:-1], values.shape[index.ndim :]
    place = (index.reshape(-1, index.shape[-1]) + bins * np.c_[: int(np.prod(gathers))]).ravel()
    order = np.argsort(place, kind="stable")
    occupied, first = np.unique(place[order], return_index=True)
    rows = values.reshape(place.size, -1)[order]
    sums = np.zeros((bins * int(np.prod(gathers)), rows.shape[1]), rows.dtype)
    sums[occupied] = rows if first.size == place.size else np.add.reduceat(rows, first)
    return sums.reshape(*gathers, bins, *rest)
