"""Fixed-size binary rows in a file, for values per trace that are too many to keep in memory."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from shearsplit.arrays import Array, ArrayLike, consecutive_runs
from shearsplit.errors import InputError

ROWS = 1 << 15  # in memory at a time
_DENSE = 8  # a range of rows is read in one piece if at least one row in so many is wanted


def row_blocks(count: int, step: int = ROWS) -> Iterator[Array]:
    """The numbers from 0 to `count` − 1, in arrays of at most `step`."""
    for start in range(0, count, step):
        yield np.arange(start, min(start + step, count))


class Rows:
    """Rows of a structured `dtype`: in a `file` from the byte `start` on, or in one in $TMPDIR."""

    def __init__(self, dtype: Any, file: BinaryIO | None = None, start: int = 0) -> None:
        self.dtype, self._start = np.dtype(dtype), start
        self._file: BinaryIO = file or tempfile.TemporaryFile()  # noqa: SIM115
        self.count = (os.fstat(self._file.fileno()).st_size - start) // self.dtype.itemsize

    def __del__(self) -> None:
        if "_file" in vars(self):
            self._file.close()

    def append(self, columns: Mapping[str, ArrayLike]) -> None:
        """Add rows, from columns that broadcast against each other. Further ones are ignored."""
        names = self.dtype.names or ()
        rows = np.empty(max(np.size(columns[name]) for name in names), self.dtype)
        for name in names:
            rows[name] = columns[name]
        self._file.write(rows.view("u1").data)
        self._file.flush()
        self.count += rows.size

    def at(self, index: Array) -> Array:
        """The rows with these numbers."""
        if not index.size:
            return np.empty(index.shape, self.dtype)
        first, stop = int(index.min()), int(index.max()) + 1
        if stop - first <= _DENSE * index.size:
            return self._between(first, stop)[index - first]
        numbers, where = np.unique(index, return_inverse=True)
        size = self.dtype.itemsize
        raw = b"".join(
            self._bytes(int(numbers[run.start]) * size, (run.stop - run.start) * size)
            for run in consecutive_runs(numbers)
        )
        return np.frombuffer(raw, self.dtype)[where.reshape(index.shape)]

    def blocks(self) -> Iterator[Array]:
        """All the rows, in arrays of at most `ROWS`."""
        for start in range(0, self.count, ROWS):
            yield self._between(start, min(start + ROWS, self.count))

    def column(self, name: str) -> Array:
        """The field `name` of all rows, of shape (row,)."""
        values = np.empty(self.count, self.dtype[name])
        for start, rows in zip(range(0, self.count, ROWS), self.blocks(), strict=True):
            values[start : start + ROWS] = rows[name]
        return values

    def _between(self, first: int, stop: int) -> Array:
        size = self.dtype.itemsize
        return np.frombuffer(self._bytes(first * size, (stop - first) * size), self.dtype)

    def _bytes(self, position: int, count: int) -> bytes:
        raw = os.pread(self._file.fileno(), count, self._start + position)
        if len(raw) < count:
            raise InputError(f"{self._file.name} shrank while it was read; try again")
        return raw
