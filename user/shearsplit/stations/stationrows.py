"""What statics and sensors share: a row for each source and receiver, found by position."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Gathers, pieces
from shearsplit.processing.sorting.binning import per_trace
from shearsplit.stations.stationindex import SIDES, StationIndex

_NEAR = 0.5  # m; a table's rounding moves a station by less
_PIECE = 1 << 19  # samples that are worked on together, so that they stay in the cache


@dataclass(frozen=True, eq=False)
class SurfaceStations:
    """A table with a row for each station. `side` is 0 for a source and 1 for a receiver.

    `place` is the position x + iy, in m.
    """

    side: Array
    place: Array

    @cached_property
    def _tree(self) -> Any:
        """A search tree of the rows. A third coordinate keeps sources apart from receivers."""
        from scipy.spatial import KDTree

        return KDTree(np.c_[self.place.real, self.place.imag, 4 * _NEAR * self.side])

    def _rows(self, gather: Gather, *ends: ArrayLike) -> tuple[Array, Array]:
        """The rows (side, trace) of each trace's source and receiver, and its offset in m."""
        places = _positions(gather, *ends)
        is_live = gather.data.any(axis=(-2, -1)).ravel()
        rows = np.zeros(places.shape, int)
        for side, name in zip(SIDES, ("source", "receiver"), strict=True):
            live_places = places[side, is_live]
            if not np.isfinite(live_places).all():
                raise InputError("a position is not a finite number; give one for each live trace")
            points = np.c_[
                live_places.real, live_places.imag, np.full(live_places.size, 4 * _NEAR * side)
            ]
            distance, rows[side, is_live] = self._tree.query(points)
            if (distance > _NEAR).any():
                lost = live_places[distance.argmax()]
                raise InputError(
                    f"the corrections have no {name} at x={lost.real:.1f}, y={lost.imag:.1f}; "
                    "use those of this survey"
                )
        return rows, np.nan_to_num(abs(places[1] - places[0]))


def _positions(gather: Gather, source: ArrayLike, receiver: ArrayLike) -> Array:
    """The positions (side, trace) of each trace's source and receiver, as x + iy."""
    ends = {"source": source, "receiver": receiver}
    shape = gather.data.shape[:-2]
    return np.array([per_trace(name, np.asarray(v, complex), shape) for name, v in ends.items()])


def as_survey(
    gather: Gathers, source: ArrayLike, receiver: ArrayLike
) -> tuple[Iterable[Gather], StationIndex]:
    """The traces in pieces that fit the CPU's cache, and the index of their stations."""
    if not isinstance(gather, Gather):
        ends = (np.asarray(end, complex).ravel() for end in (source, receiver))
        return pieces(gather), StationIndex.of(*ends)
    data = gather.data.reshape(-1, *gather.data.shape[-2:])
    cuts = np.array_split(data, min(-(-data.size // _PIECE), len(data)))
    stations = StationIndex.of(*_positions(gather, source, receiver))
    return [Gather(samples, gather.dt, gather.t0) for samples in cuts], stations


def sides_and_places(stations: StationIndex) -> tuple[Array, Array]:
    """The `side` and the `place` of all sources, and then of all receivers."""
    return np.repeat(SIDES, [places.size for places in stations.places]), np.concatenate(
        stations.places
    )
