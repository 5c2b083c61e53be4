"""The data and the tfile that Madagascar's sfsegyread writes, as an input of sfshpack."""

import numpy as np

from shearsplit.arrays import Array, consecutive_runs
from shearsplit.cli.rsf import Input
from shearsplit.errors import InputError
from shearsplit.formats.rsffiles import header
from shearsplit.formats.segy.floatformats import IEEE
from shearsplit.formats.segy.segyfile import TraceReader
from shearsplit.formats.segy.segywords import Headers
from shearsplit.formats.segy.tfile import tfile_words
from shearsplit.formats.segy.tracelayout import Layout
from shearsplit.formats.signs import Notes
from shearsplit.streaming.layout import require_time_step

_SHARED_KEYS = 71  # the first so many keys of a tfile are the same for SEG-Y and SU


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
    def notes(self) -> Notes:
        """What the data's header states of the components."""
        return Notes.of(self._data)

    def read_ascending(self, numbers: Array) -> Array:
        traces = np.zeros(numbers.size, self.layout.trace)
        words = tfile_words()[: self._width if self._width >= len(tfile_words()) else _SHARED_KEYS]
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
