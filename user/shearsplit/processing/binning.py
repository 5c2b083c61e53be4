"""Sorting converted waves into bins of their conversion point, offset and azimuth."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import require_positive
from shearsplit.media.model import Model
from shearsplit.modeling.rays import reflections
from shearsplit.processing.filters import onset
from shearsplit.processing.gather import Gather, require_one_source
from shearsplit.processing.rotation import rotate


def conversion_points(
    source: ArrayLike, receiver: ArrayLike, earth: Model | float = 2.0, t0: ArrayLike | None = None
) -> Array:
    """Where P turns into S, as (reflector, trace). Positions are complex numbers, x + iy, in m.

    With a number for the `earth`, its Vp/Vs, there is one point: the asymptotic one of a deep
    reflector. With a `Model`, rays are traced to its interfaces, or to the zero-offset times `t0`.
    """
    span = np.atleast_1d(np.asarray(receiver) - np.asarray(source))
    if isinstance(earth, Model):
        distance = np.maximum(np.abs(span), 1e-6)
        return source + span * reflections(earth, distance, "ps", t0).conversion.T / distance
    require_positive(vpvs=earth)
    return (source + span * earth / (1 + earth))[None]


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells' centres and steps: along y, x, offset, and once around in azimuth."""

    centres: tuple[Array, Array, Array, Array]
    steps: tuple[float, float, float, float]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along y, x, offset and azimuth."""
        return tuple(values.size for values in self.centres)

    def cells(self, point: Array, span: Array) -> Array:
        """The flat index of the cell of each point and source-to-receiver vector; −1 outside."""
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


@dataclass(frozen=True, eq=False)
class Stacker:
    """Sums of the traces in each cell, as rows: their radial and transverse samples, then the fold.

    Each reflector has a time zone, whose samples go to the cell of its own conversion point. `like`
    is a gather with the sampling and the components of the data.
    """

    grid: Grid
    like: Gather
    t0: Array

    def __post_init__(self) -> None:
        require_one_source(self.like)

    @property
    def width(self) -> int:
        """The length of a row."""
        return self.like.data.shape[-2] * self.like.data.shape[-1] + self.t0.size

    @property
    def _zones(self) -> Array:
        """Weights (reflector, time) that add up to 1."""
        below = [onset(self.like, time) for time in (self.t0[1:] + self.t0[:-1]) / 2]
        ones = np.ones(self.like.data.shape[-1], np.float32)
        return -np.diff([ones, *below, 0 * ones], axis=0)

    def rows(self, traces: Gather, points: Array, span: Array) -> Iterator[tuple[Array, Array]]:
        """For each reflector, the cells of the live traces inside the grid, and their rows."""
        turned, live = rotate(traces, np.angle(span, deg=True)).data, traces.data.any(axis=(-2, -1))
        for zone, weight, cells in zip(
            np.eye(self.t0.size), self._zones, self.grid.cells(points, span), strict=True
        ):
            used = live & (cells >= 0)
            samples = (turned[used] * weight).reshape(-1, self.width - zone.size)
            yield cells[used], np.c_[samples, np.tile(zone, (len(samples), 1))].astype(np.float32)

    def means(self, rows: Array) -> tuple[Array, Array]:
        """One bin's mean traces, back in x and y, and their fold (reflector, cell)."""
        samples, fold = np.split(rows, [-self.t0.size], axis=1)
        count = (fold @ self._zones)[:, None]
        mean = samples.reshape(-1, *self.like.data.shape[-2:]) / np.where(
            count > 0, np.maximum(count, 0.25), 1
        )
        azimuth = np.tile(self.grid.centres[3], self.grid.shape[2])
        return rotate(Gather(mean, 1), -azimuth).data, fold.T


def superbins(read: Callable[[int, int], Array], ny: int, nx: int, size: int) -> Iterator[Array]:
    """For each bin in turn, the sum of read(y, x) over the `size` × `size` bins around it.

    An even size stays centred by taking half of the bins on its rim.
    """
    require_positive(superbin=size)
    reach = size // 2
    weights = np.ones(2 * reach + 1, np.float32)
    weights[[0, -1]] = 1 if size % 2 else 0.5
    for y in range(ny):
        columns: deque[Array | int] = deque([0] * weights.size, weights.size)
        near = [(w, y + k) for k, w in enumerate(weights, -reach) if 0 <= y + k < ny]
        for x in range(nx + reach):
            columns.append(sum(w * read(row, x) for w, row in near) if x < nx else 0)
            if x >= reach:
                yield np.asarray(
                    sum(w * column for w, column in zip(weights, columns, strict=True))
                )
