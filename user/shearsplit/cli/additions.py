"""What a run adds to the file on standard output, which may hold the work of others as well."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager

from shearsplit.formats.rsffiles.builtin import file_name


class Additions:
    """The ranges of bytes that this run has added to standard output.

    Those of others may lie before them, after `>>`, and between them, after `2>&1`.
    """

    def __init__(self) -> None:
        self.earlier = self._size()  # bytes that were there before
        self._ranges: list[tuple[int, int]] = []

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Count what the file gains meanwhile as this run's."""
        start = self._size()
        try:
            yield
        finally:
            end = self._size()
            if self._ranges and self._ranges[-1][1] == start:
                start = self._ranges.pop()[0]
            if end > start:
                self._ranges.append((start, end))

    def take_back(self) -> None:
        """Cut them out of the file. A pipe cannot be taken back, but its reader will run short."""
        if not self._ranges:
            return
        starts, ends = zip(*self._ranges, strict=True)
        between = [(a, b) for a, b in zip(ends, [*starts[1:], self._size()], strict=True) if b > a]
        others = b""
        if between and (name := file_name(1)):
            with open(name, "rb") as file:
                others = b"".join(os.pread(file.fileno(), b - a, a) for a, b in between)
        os.ftruncate(1, starts[0])
        # The shell shares this position, and its next write would otherwise leave a hole.
        os.lseek(1, starts[0], os.SEEK_SET)
        os.write(1, others)

    def _size(self) -> int:
        status = os.fstat(1)
        return status.st_size if stat.S_ISREG(status.st_mode) else 0
