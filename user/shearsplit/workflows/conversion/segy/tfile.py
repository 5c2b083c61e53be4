"""Traces as Madagascar's sfsegyread leaves them: samples in one RSF file, headers in another."""

from functools import cache

import numpy as np

from shearsplit.arrays import Array, consecutive_runs
from shearsplit.cli.draft import Draft
from shearsplit.cli.rsf import Axis, Input
from shearsplit.errors import InputError
from shearsplit.formats import builtin, header
from shearsplit.streaming.layout import require_time_step
from shearsplit.workflows.conversion.segy.segyfile import IEEE, Layout, TraceReader, TraceWriter
from shearsplit.workflows.conversion.segy.segywords import HEADER, Headers, Word, standard_words

_SHARED_KEYS = 71  # come first for SEG-Y and SU alike


@cache
def _keys() -> list[Word]:
    """The 91 words of a trace header, which Madagascar keeps as integers in the order of bytes."""
    words = {word.byte: word for word in standard_words().values() if word.byte <= HEADER}
    return [words[byte] for byte in sorted(words)]


class TfileReader(TraceReader):
    """The two files, read as if they were SEG-Y. The time axis is that of the data's header."""

    def __init__(self, path: str, tfile: str) -> None:
        self.path, self.kind = path, "rsf"
        self._data, self._table = Input(path), Input(tfile)
        require_time_step(self._data)
        self._time, self._width = self._data.axes[0], self._table.axes[0].n
        self._seconds = header.unit_size(self._time.unit, header.SECONDS, f"axis 1 of {path}")
        self.layout, self.count = (
            Layout(b"", ">", IEEE, self._time.n),
            self._data.size // self._time.n,
        )
        if self._width < _SHARED_KEYS or self._table.size != self._width * self.count:
            raise InputError(
                f"{tfile} has {self._table.size // self._width} headers of {self._width} keys, and "
                f"{path} has {self.count} traces; give the tfile= that sfsegyread wrote with them"
            )
        self._starts = [file.tell() for file in (self._data, self._table)]
        if None in self._starts:
            raise InputError(f"{path} or {tfile} is text; convert it with sfdd form=native")
        self.first = self.headers(self.read(np.zeros(1, int))[0])

    @property
    def unit(self) -> str:
        """That of the amplitudes."""
        return self._data.string("unit") or ""

    def _read_ascending(self, numbers: Array) -> Array:
        traces = np.zeros(numbers.size, self.layout.trace)
        words = _keys()[: self._width if self._width >= len(_keys()) else _SHARED_KEYS]
        for run in consecutive_runs(numbers):
            for file, start in zip((self._data, self._table), self._starts, strict=True):
                file.seek(
                    (start or 0) + int(numbers[run.start]) * file.axes[0].n * file.sample_size
                )
            count = run.stop - run.start
            traces["samples"][run] = self._data.read(count, self._time.n, finite=False)
            table = self._table.read(count, self._width, dtype=np.int64)
            for word, values in zip(words, table.T, strict=False):
                traces["header"][run, word.span] = (
                    values[:, None].astype(">" + word.kind).view("u1")
                )
        return traces

    @property
    def steps(self) -> set[float]:
        """The time step, in s."""
        return {self._time.d * self._seconds}

    def delays(self, headers: Headers) -> Array:
        """The time of each trace's first sample, in s."""
        return np.full(headers.raw.shape[:-1], self._time.o * self._seconds)


class TfileWriter(TraceWriter):
    """New files of `count` traces, for sfsegywrite. `keys` go into the data's header."""

    def __init__(
        self, path: str, tfile: str, time: Axis, count: int, keys: dict[str, header.Value]
    ) -> None:
        self._files = Draft(path), Draft(tfile)
        traces = Axis(count, label="Trace").keys(2)
        self._starts = (
            builtin.single_file_header(time.keys(1) | traces | keys, "native_float", 4),
            builtin.single_file_header({"n1": len(_keys())} | traces, "native_int", 4),
        )
        for file, start in zip(self._files, self._starts, strict=True):
            file.write(start)

    def write(self, index: Array, headers: Array, samples: Array) -> None:
        """Store the traces with these numbers. Their headers are big-endian."""
        order = np.argsort(index, axis=None)
        raw, numbers = headers.reshape(-1, HEADER)[order], index.ravel()[order]
        columns = [np.ascontiguousarray(raw[:, w.span]).view(">" + w.kind) for w in _keys()]
        parts = samples.reshape(index.size, -1)[order].astype("f4"), np.hstack(columns, dtype="i4")
        for file, start, rows in zip(self._files, self._starts, parts, strict=True):
            for run in consecutive_runs(numbers):
                position = len(start) + int(numbers[run.start]) * rows[0].nbytes
                file.write(rows[run].view("u1").data, position)
