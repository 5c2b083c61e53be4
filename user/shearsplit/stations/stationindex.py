"""Each trace's source and receiver, a grid on the map, and sums of traces by station or node."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError

SIDES = 0, 1  # the source and the receiver
SAME_PLACE = 2  # decimals of a metre to which the positions of one station agree
_RUN = 1 << 15  # points whose shares are found together, which bounds the temporary arrays
_SHRINK = 0.9  # ratio of successive steps in the search for a grid's step; by trial


@dataclass(frozen=True, eq=False)
class StationIndex:
    """The stations of a survey, and which of them each trace has.

    For each side (source, receiver), `places` (station,) is the position x + iy in m, and `station`
    (trace,) is the index into those. A trace without a position has the index −1.
    """

    places: tuple[Array, Array]
    station: tuple[Array, Array]

    @classmethod
    def of(cls, source: Array, receiver: Array) -> "StationIndex":
        """Number the distinct positions among the traces' sources and receivers (trace,)."""
        is_placed = np.isfinite(source) & np.isfinite(receiver)
        if not is_placed.any():
            raise InputError("no trace has a position; give those of sources and receivers")
        places, stations = [], np.full((2, source.size), -1, np.int32)
        for side, ends in enumerate((source, receiver)):
            distinct, stations[side, is_placed] = np.unique(
                ends[is_placed].round(SAME_PLACE), return_inverse=True
            )
            places.append(distinct)
        return cls((places[0], places[1]), (stations[0], stations[1]))

    def ends(self, traces: slice = slice(None)) -> tuple[Array, Array]:
        """The source and receiver positions (trace,); arbitrary for a trace without a position."""
        source, receiver = (self.places[side][self.station[side][traces]] for side in SIDES)
        return source, receiver

    def points(self, fraction: float) -> Array:
        """The points at this fraction of the way from source to receiver."""
        source, receiver = self.ends()
        return source + fraction * (receiver - source)


@dataclass(frozen=True, eq=False)
class MapGrid:
    """Those nodes of a square grid on the map that a survey needs.

    `step` is their spacing in m, and `keys` (node,) are their sorted positions x + iy, in steps.
    """

    step: float
    keys: Array

    @classmethod
    def around(cls, points: Array, step: float) -> "MapGrid":
        """The grid of the corners of all cells that hold one of the points x + iy."""
        return cls(step, np.unique(_corners(np.unique(_cell(points, step)))))

    def shares(self, points: Array) -> tuple[Array, Array]:
        """The nodes (point, 4) around each point, and their weights in a bilinear interpolation."""
        index, share = np.empty((points.size, 4), np.int32), np.empty((points.size, 4), np.float32)
        for first in range(0, points.size, _RUN):
            some = points[run := slice(first, first + _RUN)]
            corners = _corners(_cell(some, self.step))
            distance = (some / self.step)[:, None] - corners
            index[run] = np.minimum(np.searchsorted(self.keys, corners), self.keys.size - 1)
            is_node = self.keys[index[run]] == corners
            share[run] = (1 - abs(distance.real)) * (1 - abs(distance.imag)) * is_node
        return index, share


def _cell(points: Array, step: float) -> Array:
    return np.floor(points.real / step) + 1j * np.floor(points.imag / step)


def _corners(cells: Array) -> Array:
    return cells[:, None] + np.array([0, 1, 1j, 1 + 1j])


def step_for_fold(points: Array, fold: int) -> float:
    """The grid step, in m, at which a point's cell holds `fold` points on average."""
    extent = max(np.ptp(points.real), np.ptp(points.imag), 1.0)
    step = extent
    while step > 1e-4 * extent:
        x, y = (np.floor(v / (_SHRINK * step)) for v in (points.real, points.imag))
        # One real number for each cell sorts several times quicker than a complex one.
        counts = np.unique((x - x.min()) * (np.ptp(y) + 1) + y, return_counts=True)[1]
        if counts @ counts < fold * points.size:
            break
        step *= _SHRINK
    return float(step)


def summing_matrix(index: Array, weight: Array | float = 1.0) -> tuple[Array, Any]:
    """The distinct values `rows` of an `index` (trace, ...), and a sparse matrix (row, trace).

    The matrix adds each trace, times its `weight`, to the rows that its index names.
    """
    from scipy.sparse import csc_array

    rows, row = np.unique(index, return_inverse=True)
    values = np.broadcast_to(weight, index.shape).ravel().astype(np.float32)
    starts = np.arange(len(index) + 1) * prod(index.shape[1:])
    return rows, csc_array((values, row.ravel(), starts), (rows.size, len(index)))


def times_rows(matrix: Any, values: Array) -> Array:
    """A sparse matrix times an array of any shape, along its first axis."""
    flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
    return np.asarray(matrix @ flat).reshape(matrix.shape[0], *values.shape[1:])


def summed_rows(
    parts: Iterable[Sequence[tuple[Array, Array]]],
    sizes: Sequence[int],
    dtype: type | Sequence[type] = float,
) -> list[Array]:
    """Accumulate several tables over the parts of a survey. `sizes` are their numbers of rows.

    Each part gives a pair (rows, values) for every table, and table[rows] += values. The `dtype`
    is that of all the tables, or of each.
    """
    tables: list[Array] = []
    dtypes = dtype if isinstance(dtype, Sequence) else [dtype] * len(sizes)
    for part in parts:
        tables = tables or [
            np.zeros((n, *v.shape[1:]), own)
            for n, own, (_, v) in zip(sizes, dtypes, part, strict=True)
        ]
        for table, (rows, values) in zip(tables, part, strict=True):
            table[rows] += values
    return tables
