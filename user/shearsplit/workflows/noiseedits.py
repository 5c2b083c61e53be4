"""The work of sfshedit on each ensemble, which need not fit in memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.parallel import ordered_map
from shearsplit.processing.conditioning.coherence import NEIGHBOURS
from shearsplit.processing.conditioning.editing import edit_noise, offsets_and_azimuths
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Replay, first_of, numbered
from shearsplit.streaming.scratch import Scratch


@dataclass(frozen=True)
class Edited:
    """The edited `data`, and for table= two values per station.

    `removed` is the fraction of its energy that was taken out, and `dead` is set if none is left.
    """

    data: Array
    removed: Array
    dead: Array


@dataclass(frozen=True)
class EditingTask:
    """Call it with the pieces of gathers of this `fold`. The rest is as in `edit_noise`."""

    threshold: float
    length: float
    fold: int
    reports: bool

    def __call__(self, pieces: Iterable[Gather]) -> Iterable[Edited]:
        if isinstance(pieces, Replay):
            return self._through_files(pieces)
        return [self._compared(block.data, self._edited(block)) for block in pieces]

    def _edited(self, gather: Gather) -> Array:
        return edit_noise(gather, self.threshold, self.length).data

    def _compared(self, before: Array, after: Array) -> Edited:
        """The edited samples, with the fraction of each station's energy that was removed."""
        if not self.reports:
            return Edited(after, np.zeros(0), np.zeros(0))
        old, new = (np.square(v, dtype=float).sum(axis=(-2, -1)).ravel() for v in (before, after))
        return Edited(after, divide(old - new, old), new == 0)

    def _through_files(self, pieces: Replay[Gather]) -> Iterator[Edited]:
        """Edit a gather that is too large for memory, by way of scratch files.

        It is sorted by offset and edited in runs, each with its neighbouring traces on either side.
        """
        first = first_of(pieces)
        step, station = first.data.shape[-3], first.data.shape[-2:]
        given, edited = (Scratch(self.fold, prod(station)) for _ in range(2))
        (offset, azimuth), is_live = np.zeros((2, self.fold)), np.zeros(self.fold, bool)
        for traces, piece in numbered(pieces):
            given.add(np.arange(traces.start, traces.stop), piece.data)
            offset[traces], azimuth[traces] = offsets_and_azimuths(piece)
            is_live[traces] = piece.data.any(axis=(-2, -1))
        order = np.flatnonzero(is_live)[np.argsort(abs(offset[is_live]), kind="stable")]

        # However long the traces are, the neighbours must not outnumber those that are edited.
        count = max(step, 2 * NEIGHBOURS)
        starts = range(0, order.size, count)
        with_neighbours = (
            order[max(start - NEIGHBOURS, 0) : start + count + NEIGHBOURS] for start in starts
        )
        runs = (
            Gather(
                given.read(run).reshape(-1, *station), first.dt, first.t0, offset[run], azimuth[run]
            )
            for run in with_neighbours
        )
        for start, data in zip(starts, ordered_map(self._edited, runs, pieces.jobs), strict=True):
            edited.add(order[start : start + count], data[min(start, NEIGHBOURS) :][:count])
        for start in range(0, self.fold, step):
            index = np.arange(start, min(start + step, self.fold))
            yield self._compared(
                *(scratch.read(index).reshape(-1, *station) for scratch in (given, edited))
            )
