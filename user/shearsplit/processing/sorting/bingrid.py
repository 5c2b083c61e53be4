"""The grid of bins on the map, with their cells of offset and azimuth."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from math import prod

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_choice, require_within
from shearsplit.media.axes import line_through
from shearsplit.processing.gather import Gather

_MOST_CELLS = 1e11  # in a grid; more would fill any disk, and come from a mistyped bin size


def covering_cells(
    values: Array, count: int | None, first: float | None, step: float
) -> tuple[int, float, float]:
    """The number, first centre and step of cells. Where None, they are chosen to cover `values`."""
    if first is None:
        first = step * (np.floor(values.min() / step) + 0.5)
    return count or max(1, int(np.floor((values.max() - first) / step + 1.5))), float(first), step


def along(points: Array, inline: float) -> Array:
    """The points x + iy in axes that are turned counter-clockwise by `inline` degrees."""
    return points * np.exp(-1j * np.radians(inline))


def grid_direction(inline: float | str, ends: Iterable[Array]) -> tuple[float, bool]:
    """The in-line direction in degrees, and whether the bins are one row along a 2-D line.

    `inline` is that direction, or "line" or "auto" to fit it to the positions x + iy in `ends`.
    """
    if not isinstance(inline, str):
        return inline, False
    require_choice("inline", inline, ("line", "auto"))
    if (line := line_through(ends)) is None and inline == "line":
        raise InputError("the positions do not lie along a line; give inline= in degrees")
    return line or 0.0, line is not None


Cells = tuple[int | None, float | None, float]  # number, first centre and step, as far as given


def map_cells(
    extent: Array, x: Cells, y: Cells, inline: float, is_line: bool
) -> tuple[tuple[int, float, float], tuple[int, float, float], complex]:
    """The cells along x and y that cover an `extent` (2, 2) in the grid's axes, and its origin.

    A turned grid counts from its first bin, whose given centre is on the map. A line has one row.
    """
    if not (inline or is_line):
        return covering_cells(extent[0], *x), covering_cells(extent[1], *y), 0j
    if (x[1] is None) != (y[1] is None):
        raise InputError("the first bin of a turned grid needs both x0= and y0=; give both or none")
    first = complex(extent[0, 0], extent[1].mean() if is_line else extent[1, 0])
    if x[1] is not None and y[1] is not None:
        first = complex(along(np.array(complex(x[1], y[1])), inline))
    extent = extent - [[first.real], [first.imag]]
    across = (1, 0.0, max(y[2], 2 * abs(extent[1]).max() + 1)) if is_line else None
    return (
        covering_cells(extent[0], x[0], 0, x[2]),
        across or covering_cells(extent[1], y[0], 0, y[2]),
        complex(along(np.array(first), -inline)),
    )


def require_room(bins: int, cells: int, superbin: int, like: Gather) -> None:
    """Refuse a grid of `bins` with `cells` each, if it would be too large for memory or disk."""
    samples = (superbin + 1) * cells * prod(like.data.shape[-2:])
    require_within("the number of samples in a bin or superbin", samples, limits.SAMPLES_IN_MEMORY)
    require_within("the number of cells", bins * cells, _MOST_CELLS)


@dataclass(frozen=True, eq=False)
class Grid:
    """The centres and steps of cells along y, x and offset in m, and along azimuth in degrees.

    The azimuths cover the full circle. x and y count from `origin` on the map, and x points along
    `inline`.
    """

    centres: tuple[Array, Array, Array, Array]
    steps: tuple[float, float, float, float]
    origin: complex = 0j
    inline: float = 0.0

    @property
    def places(self) -> Array:
        """The bins' centres (y, x) on the map."""
        y, x = self.centres[:2]
        return self.origin + (x + 1j * y[:, None]) * np.exp(1j * np.radians(self.inline))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along y, x, offset and azimuth."""
        return tuple(values.size for values in self.centres)

    def cells(self, point: Array, span: Array) -> Array:
        """The flat index of the cell of each point and source-to-receiver vector; −1 outside."""
        point = along(point - self.origin, self.inline)
        values = np.broadcast_arrays(point.imag, point.real, np.abs(span), np.angle(span, deg=True))
        index = np.array(
            [
                np.floor((v - c[0]) / step + 0.5)
                for v, c, step in zip(values, self.centres, self.steps, strict=True)
            ]
        ).astype(int)
        index[3] %= self.shape[3]
        inside = ((index >= 0) & (self.shape > index.T).T).all(axis=0)
        return np.where(inside, np.ravel_multi_index(tuple(index), self.shape, "clip"), -1)

    def outside(self, points: Array, span: Array) -> int:
        """How many traces fall in no cell, at any of their points (reflector, trace)."""
        return int((self.cells(points, span) < 0).all(axis=0).sum())


def warn_of_outside(outside: int, total: int) -> None:
    """Say how many traces are in no bin, if any are."""
    if outside:
        warnings.warn(
            f"{outside} of {total} traces lie outside the bins, and are left out", stacklevel=1
        )


def neighbour_distance(points: Array, neighbour: int = 1) -> float:
    """The median distance from a point (point, coordinate) to its n-th nearest other one.

    Points that coincide count once. It is infinite if there is no other point.
    """
    from scipy.spatial import KDTree

    distinct = np.unique(points[np.isfinite(points).all(axis=-1)], axis=0)
    if len(distinct) < 2:
        return np.inf
    return float(np.median(KDTree(distinct).query(distinct, [max(neighbour, 1) + 1])[0]))
