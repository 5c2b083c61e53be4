"""Where the traces of a survey convert, and the headers of the bins that they are sorted into."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.media.model import Model
from shearsplit.processing.binning import Grid, conversion_points
from shearsplit.streaming.geometry import Positions
from shearsplit.streaming.headfile import Heads
from shearsplit.streaming.rows import ROWS, row_blocks


@dataclass(frozen=True)
class Conversions:
    """The conversion points of reflections at these zero-offset `times`, a block at a time."""

    positions: Positions
    earth: Model | float
    times: Array

    def at(self, index: Array) -> tuple[Array, Array, Array]:
        """Which of these traces are placed, their points (reflector, trace), and their spans."""
        source, receiver = self.positions(index)
        is_placed = np.isfinite(source) & np.isfinite(receiver)
        source, receiver = source[is_placed], receiver[is_placed]
        points = conversion_points(source, receiver, self.earth, self.times)
        return is_placed, points, receiver - source

    def extents(self, count: int) -> Array:
        """The least and the greatest x, y and offset of so many traces, as (3, 2)."""
        ends = []
        for index in row_blocks(count, ROWS // self.times.size or 1):
            _, points, span = self.at(index)
            if span.size:
                ends.append([[v.min(), v.max()] for v in (points.real, points.imag, abs(span))])
        if not ends:
            raise InputError("no trace has a position; give geometry=, or sx=, sy=, gx= and gy=")
        return np.stack([np.min(ends, axis=(0, 2)), np.max(ends, axis=(0, 2))], axis=1)

    def heads(self, grid: Grid) -> Heads:
        """Each cell has the source and receiver whose deepest reflection converts at its centre.

        Bins are numbered from 1, along x first. An in-line runs along x.
        """
        y, x, offsets, azimuths = grid.centres
        reach = conversion_points(0, offsets + 0j, self.earth, self.times)[-1].real

        def rows() -> Iterator[dict[str, Array]]:
            for index in row_blocks(prod(grid.shape)):
                line, across, ring, sector = np.unravel_index(index, grid.shape)
                direction = np.exp(1j * np.radians(azimuths[sector]))
                source = x[across] + 1j * y[line] - reach[ring] * direction
                receiver = source + offsets[ring] * direction
                yield {
                    "sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag,
                    "offset": offsets[ring], "azimuth": azimuths[sector] % 360,
                    "cdp": line * x.size + across + 1, "iline": line + 1, "xline": across + 1,
                    "x": x[across], "y": y[line],
                }  # fmt: skip

        return Heads.of(rows())
