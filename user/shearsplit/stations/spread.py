"""Who shares what in a survey: each trace's source and receiver, and its place on a map grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError

SIDES = 0, 1  # the source and the receiver
_SAME_PLACE = 2  # decimals of a metre


@dataclass(frozen=True, eq=False)
class Spread:
    """For each side, its `places` (station,) as x + iy, and the `station` (trace,) of each trace.

    A trace without a position has the station −1.
    """

    places: tuple[Array, Array]
    station: tuple[Array, Array]

    @classmethod
    def of(cls, source: Array, receiver: Array) -> "Spread":
        """From the positions (trace,) of each trace's two ends."""
        is_placed = np.isfinite(source) & np.isfinite(receiver)
        if not is_placed.any():
            raise InputError("no trace has a position; give those of sources and receivers")
        places, stations = [], np.full((2, source.size), -1, np.int32)
        for side, ends in enumerate((source, receiver)):
            own, stations[side, is_placed] = np.unique(
                ends[is_placed].round(_SAME_PLACE), return_inverse=True
            )
            places.append(own)
        return cls((places[0], places[1]), (stations[0], stations[1]))

    def ends(self, traces: slice = slice(None)) -> tuple[Array, Array]:
        """The source and the receiver of these traces; those without any get the last ones."""
        source, receiver = (self.places[side][self.station[side][traces]] for side in SIDES)
        return source, receiver

    def points(self, fraction: float) -> Array:
        """The points at this fraction of the way from source to receiver."""
        source, receiver = self.ends()
        return source + fraction * (receiver - source)


@dataclass(frozen=True, eq=False)
class Nodes:
    """The corners of a square grid of this `step` that lie next to some points, by their `keys`."""

    step: float
    keys: Array

    @classmethod
    def around(cls, points: Array, step: float) -> "Nodes":
        """Those of the cells that hold the points."""
        return cls(step, np.unique(_corners(np.unique(_cell(points, step)))))

    def shares(self, points: Array) -> tuple[Array, Array]:
        """The nodes (point, 4) around each point, and their weights in a bilinear interpolation."""
        cell = _cell(points, self.step)
        away = (points / self.step)[:, None] - (corners := _corners(cell))
        index = np.minimum(np.searchsorted(self.keys, corners), self.keys.size - 1)
        return index, (1 - abs(away.real)) * (1 - abs(away.imag))


def _cell(points: Array, step: float) -> Array:
    return np.floor(points.real / step) + 1j * np.floor(points.imag / step)


def _corners(cells: Array) -> Array:
    return cells[:, None] + np.array([0, 1, 1j, 1 + 1j])


def step_for(points: Array, fold: int) -> float:
    """The grid step at which the usual point shares its cell with so many others."""
    extent = max(np.ptp(points.real), np.ptp(points.imag), 1.0)
    step = extent
    while step > 1e-4 * extent:
        counts = np.unique(_cell(points, 0.9 * step), return_counts=True)[1]
        if counts @ counts < fold * points.size:
            break
        step *= 0.9
    return float(step)


def by_rows(index: Array, weight: Array | float = 1.0) -> tuple[Array, Any]:
    """The rows that traces add to, by an `index` (trace, ...), and the matrix that sums them so."""
    from scipy.sparse import csr_array

    rows, row = np.unique(index, return_inverse=True)
    trace = np.indices(index.shape)[0].ravel()
    values = np.broadcast_to(weight, index.shape).ravel().astype(np.float32)
    return rows, csr_array((values, (row.ravel(), trace)), (rows.size, len(index)))


def times_rows(matrix: Any, values: Array) -> Array:
    """A sparse matrix times an array of any shape, along its first axis."""
    flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
    return np.asarray(matrix @ flat).reshape(matrix.shape[0], *values.shape[1:])


def summed_rows(
    parts: Iterable[Sequence[tuple[Array, Array]]], sizes: Sequence[int], dtype: type = float
) -> list[Array]:
    """Tables of these sizes, to each of which every part adds some values in some rows."""
    tables: list[Array] = []
    for part in parts:
        tables = tables or [
            np.zeros((n, *v.shape[1:]), dtype) for n, (_, v) in zip(sizes, part, strict=True)
        ]
        for table, (rows, values) in zip(tables, part, strict=True):
            table[rows] += values
    return tables
