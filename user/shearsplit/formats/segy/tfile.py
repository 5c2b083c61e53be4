"""Traces as Madagascar's sfsegyread leaves them: samples in one RSF file, headers in another."""

from functools import cache

import numpy as np

from shearsplit.arrays import Array, consecutive_runs
from shearsplit.formats.rsffiles import builtin, header
from shearsplit.formats.rsffiles.header import Axis
from shearsplit.formats.segy.segyfile import ByteSink, TraceWriter
from shearsplit.formats.segy.segywords import HEADER, Word, standard_words


@cache
def tfile_words() -> list[Word]:
    """The 91 words of a trace header, which Madagascar keeps as integers in the order of bytes."""
    words = {word.byte: word for word in standard_words().values() if word.byte <= HEADER}
    return [words[byte] for byte in sorted(words)]


class TfileWriter(TraceWriter):
    """New files of `count` traces, for sfsegywrite. `keys` go into the data's header."""

    def __init__(
        self, data: ByteSink, tfile: ByteSink, time: Axis, count: int, keys: dict[str, header.Value]
    ) -> None:
        self._files = data, tfile
        traces = Axis(count, label="Trace").keys(2)
        self._starts = (
            builtin.single_file_header(time.keys(1) | traces | keys, "native_float", 4),
            builtin.single_file_header({"n1": len(tfile_words())} | traces, "native_int", 4),
        )
        for file, start in zip(self._files, self._starts, strict=True):
            file.write(start)

    def write(self, index: Array, headers: Array, samples: Array) -> None:
        """Store the traces with these numbers. Their headers are big-endian."""
        order = np.argsort(index, axis=None)
        raw, numbers = headers.reshape(-1, HEADER)[order], index.ravel()[order]
        columns = [np.ascontiguousarray(raw[:, w.span]).view(">" + w.kind) for w in tfile_words()]
        parts = samples.reshape(index.size, -1)[order].astype("f4"), np.hstack(columns, dtype="i4")
        for file, start, rows in zip(self._files, self._starts, parts, strict=True):
            for run in consecutive_runs(numbers):
                position = len(start) + int(numbers[run.start]) * rows[0].nbytes
                file.write(rows[run].view("u1").data, position)
