"""SEG-Y and SU files: their traces, a block at a time.

Headers move as raw bytes, so that words which no standard names survive too.
"""

import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.segy.calibration import weighting
from shearsplit.formats.segy.dialects import standardized, time_factor
from shearsplit.formats.segy.floatformats import IBM, from_ibm, to_ibm
from shearsplit.formats.segy.segywords import Headers
from shearsplit.formats.segy.textcards import notes_in
from shearsplit.formats.segy.tracelayout import TYPES, Layout, segy_layout, su_layout
from shearsplit.formats.signs import Notes

FEET = 2  # the binary header's code for lengths in feet


class TraceReader:
    """A file of `count` whole traces, of the `kind` segy or su. It `is_cut` if it ends within one.

    `floats`, ieee or ibm, says what the samples of SEG-Y are, in place of its binary header.
    """

    is_cut = False

    def __init__(self, path: str, kind: str, floats: str = "") -> None:
        self.path, self.kind, size = path, kind, os.path.getsize(path)
        self.layout = su_layout(path, size) if kind == "su" else segy_layout(path, size, floats)
        self.count, rest = self.layout.count(size)
        if rest:
            self.is_cut = True
            warnings.warn(
                f"{path} is cut short within trace {self.count + 1}, so only the {self.count} "
                "before it are read; copy it again for the rest",
                stacklevel=1,
            )
        self.first = self.headers(self.read(np.zeros(1, int))[0])

    def read(self, index: Array) -> Array:
        """The traces with these numbers, as they are stored."""
        numbers, where = np.unique(index, return_inverse=True)
        return self.read_ascending(numbers)[where.reshape(index.shape)]

    def read_ascending(self, numbers: Array) -> Array:
        """The same for ascending numbers, with the bytes of any extra trace headers too."""
        traces = np.empty(numbers.size, self.layout.trace)
        with open(self.path, "rb") as file:
            for position, run in self.layout.runs(numbers):
                file.seek(position)
                if file.readinto(traces[run].view("u1").data) != traces[run].nbytes:
                    raise InputError(f"{self.path} shrank while it was read; try again")
        return traces

    def scan(self, blocks: Iterable[Array]) -> Iterator[Headers]:
        """The headers for each block of ascending trace numbers."""
        for index in blocks:
            yield self.headers(self.read_ascending(index))

    def headers(self, traces: Array) -> Headers:
        """The headers of traces that `read` gave."""
        return Headers(traces["header"], self.layout.order)

    def standard(self, headers: Headers) -> Headers:
        """A copy of this file's headers in which every word means what SEG-Y revision 1 says."""
        return standardized(headers, self.kind, self.layout)

    def samples(self, traces: Array) -> Array:
        """The samples (..., time) of stored traces, as float32 with weighting factors applied."""
        stored = traces["samples"]
        with np.errstate(over="ignore", invalid="ignore"):
            samples = from_ibm(stored) if self.layout.code == IBM else stored.astype(np.float32)
        if not np.isfinite(samples).all():
            raise InputError(f"{self.path} has samples that are not finite numbers; zero them")
        if self.layout.code != IBM and stored.dtype.kind != "f" and (samples != stored).any():
            warnings.warn(f"{self.path} has integers that are rounded to 24 bits", stacklevel=1)
        power = weighting(self.standard(self.headers(traces)))
        return np.ldexp(samples, -power[..., None]) if power.any() else samples

    @property
    def lengths(self) -> str:
        """The unit of the lengths in the trace headers, m or ft."""
        return "ft" if self.layout.binary["mfeet"] == FEET else "m"

    @property
    def notes(self) -> Notes:
        """What the file states of its components."""
        return notes_in(self.layout.text)

    @property
    def steps(self) -> set[float]:
        """The time steps, in s, that the binary header and the first trace state."""
        binary = self.layout.binary
        if self.layout.revision == 2 and 0 < binary["interval"] < np.inf:
            return {float(binary["interval"]) / 1e6}
        return {float(step) / 1e6 for step in (binary["hdt"], self.first["dt"]) if step}

    def delays(self, headers: Headers) -> Array:
        """The time of each trace's first sample, in s."""
        return headers["delrt"] * time_factor(self.standard(headers), su=False) / 1e3


class ByteSink(Protocol):
    """An open output that takes bytes at any position."""

    def write(self, content: bytes | memoryview, position: int = 0) -> None: ...


class TraceWriter:
    """A new file, whose traces may come in any order."""

    def __init__(self, path: str, file: ByteSink, layout: Layout) -> None:
        self._path, self._file, self._layout = path, file, layout
        self._file.write(layout.preamble)

    def write(self, index: Array, headers: Array, samples: Array) -> None:
        """Store the traces with these numbers."""
        traces = np.empty(index.shape, self._layout.trace)
        words = Headers(headers, self._layout.order)
        if not self._layout.ph5_style and (power := weighting(words)).any():
            samples = np.ldexp(samples, power[..., None])
        traces["header"], traces["samples"] = headers, self._encoded(samples)
        order = np.argsort(index, axis=None)
        traces = traces.reshape(-1)[order]
        for position, run in self._layout.runs(index.reshape(-1)[order]):
            self._file.write(traces[run].view("u1").data, position)

    def _encoded(self, samples: Array) -> Array:
        if self._layout.code == IBM:
            return to_ibm(samples)
        with np.errstate(invalid="ignore"):
            stored = samples.astype(TYPES[self._layout.code])
        if (stored != samples).any():
            raise InputError(
                f"the samples for {self._path} are not all {stored.dtype} integers; "
                "use samples=ieee"
            )
        return stored
