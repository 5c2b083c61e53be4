"""Sums over groups of the traces of a gather, which may come in pieces.

`per_trace` collects a few numbers for each trace, from which the caller chooses its weight and its
bin. `Bins` then adds the traces up, for all the gathers of a block at once.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, numbered, total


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

    The `count` of live traces and their summed `fold` of weight are (..., bin). A gather with fewer
    bins than another ends with empty ones.
    """

    index: Array
    weight: Array
    count: Array
    fold: Array

    @classmethod
    def by_key(cls, key: Array, weight: Array) -> "Bins":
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
        sums = _add_up(np.stack([live, weight], axis=-1), index, int(index.max()) + 1)
        return cls(index, weight, sums[..., 0], sums[..., 1])

    def sum(self, values: Callable[[Gather, slice], Array], windows: Iterable[Gather]) -> Array:
        """The weighted sums (..., bin, *rest) of values (..., trace, *rest).

        `values` is given each piece, and the place of its traces among all those of the gather.
        """

        def in_bins(item: tuple[slice, Gather]) -> Array:
            traces, window = item
            terms, weight = values(window, traces), self.weight[..., traces]
            weight = weight.reshape(weight.shape + (1,) * (terms.ndim - weight.ndim))
            return self.add_up(terms * weight, traces)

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
