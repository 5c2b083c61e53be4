"""Temporary files, for work that visits a survey out of order or many times."""

import os
import pickle
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np

from shearsplit.arrays import Array, consecutive_runs
from shearsplit.cli.progress import tell_flow
from shearsplit.errors import InputError

FLOAT_BYTES = 4  # samples are held in single precision


class Scratch:
    """So many `rows` of this `width`, all zero at first, in a nameless file in $TMPDIR."""

    def __init__(self, rows: int, width: int) -> None:
        folder, self._width = tempfile.gettempdir(), width
        size = FLOAT_BYTES * rows * width
        if size > shutil.disk_usage(folder).free:
            raise InputError(
                f"the work needs {size / 1e9:.3g} GB in {folder}, which has less; "
                "check the sizes, or set TMPDIR"
            )
        self._file: BinaryIO = tempfile.TemporaryFile()  # noqa: SIM115
        self._file.truncate(size)

    def read(self, index: Array) -> Array:
        """The rows with these numbers, as (*index.shape, width)."""
        raw = b"".join(
            os.pread(self._file.fileno(), size, start)
            for _, start, size in self._runs(index.ravel())
        )
        return np.frombuffer(raw, np.float32).reshape(*index.shape, self._width)

    def add(self, index: Array, rows: Array) -> None:
        """Add to the rows with these numbers, which may repeat."""
        rows = rows.reshape(index.size, self._width)
        for run, start, size in self._runs(index.ravel()):
            old = np.frombuffer(os.pread(self._file.fileno(), size, start), np.float32)
            self._file.seek(start)
            self._file.write((old + rows[run].ravel()).astype(np.float32, copy=False).data)
            self._file.flush()

    def _runs(self, index: Array) -> Iterator[tuple[slice, int, int]]:
        """Stretches of consecutive rows, with their position and size in bytes."""
        row = FLOAT_BYTES * self._width
        for run in consecutive_runs(index):
            yield run, row * int(index[run.start]), row * (run.stop - run.start)


class Spool:
    """Any `items`, written once to a nameless file in $TMPDIR, and then read many times.

    `passes` is how often the file has been read to its end.
    """

    def __init__(self, items: Iterable[Any]) -> None:
        self._file: BinaryIO = tempfile.TemporaryFile()  # noqa: SIM115
        self._edges, self.passes = [0], 0
        for item in items:
            try:
                pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
                self._file.flush()
            except OSError as error:
                raise InputError(
                    f"the scratch file in {tempfile.gettempdir()} cannot grow beyond "
                    f"{self.size / 1e9:.3g} GB ({error.strerror}); set TMPDIR"
                ) from None
            self._edges.append(self._file.tell())

    @property
    def size(self) -> int:
        """That of the file, in bytes."""
        return self._edges[-1]

    def __iter__(self) -> Iterator[Any]:
        for start, stop in pairwise(self._edges):
            yield pickle.loads(os.pread(self._file.fileno(), stop - start, start))
            tell_flow(f"{self.passes + stop / self.size:.2f} passes over the scratch file")
        self.passes += 1
