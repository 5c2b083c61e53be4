"""SEG-Y and SU files: their byte order and sizes, and their traces a block at a time.

Headers move as raw bytes, so that words which no standard names survive too.
"""

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from shearsplit.arrays import Array, consecutive_runs
from shearsplit.errors import InputError
from shearsplit.formats.segy.segywords import (
    HEADER,
    SHARED,
    Headers,
    Word,
    from_ibm,
    scalar_factor,
    standard_words,
    to_ibm,
)

TEXT, PREAMBLE = 3200, 3600  # bytes in a textual header, and in that with the binary one
IBM, IEEE = 1, 5
FEET = 2  # the binary header's code for lengths in feet
TYPES = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 8: "i1", 9: "i8"}
TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
REVISION_2 = {
    "interval": Word(3273, "f8"),
    "more_headers": Word(3507, "i4"),
    "more_headers_2_1": Word(3507, "i2"),  # revision 2.1 gave the next two bytes to the survey type
    "first_trace": Word(3521, "u8"),
    "trailers": Word(3529, "i4"),
}
_END_OF_TEXT = "endtext"  # in the last of an uncounted number of textual headers
_MOST_TEXTS = 10_000
_MAX_WEIGHTING = 100  # the largest N of a weighting factor 2^−N that stays within single precision
_TESTED_TRACES = 64  # traces whose samples tell their byte order
_TIME_SCALARS = 10, 100, 1000, 10000
_MOST_SAMPLES = 1 << 27  # in a trace; numpy refuses a record type of 2 GB, at 8 bytes a sample
_LAST_FORMAT = 16  # the highest code of a sample format in revision 2


@dataclass(frozen=True)
class Layout:
    """What comes before the traces (nothing in SU), and the byte order and size of each.

    In revision 2, `extra` bytes follow each trace header and a `trailer` of bytes ends the file.
    `swapped` samples have the opposite byte order to the headers.
    """

    preamble: bytes
    order: str
    code: int
    samples: int
    extra: int = 0
    trailer: int = 0
    swapped: bool = False

    @property
    def trace(self) -> np.dtype[Any]:
        """The numpy record type of one trace: its header and its samples."""
        sample = np.dtype(self.order + TYPES[self.code]).newbyteorder("S" if self.swapped else "|")
        formats = [("u1", (HEADER,)), (sample, (self.samples,))]
        starts = [0, HEADER + self.extra]
        return np.dtype({"names": ["header", "samples"], "formats": formats, "offsets": starts})

    @property
    def binary(self) -> Headers:
        """The binary header; SU's is blank."""
        return _binary(self.preamble or bytes(PREAMBLE), self.order)

    def fits(self, size: int) -> bool:
        """Whether a file of this size holds a whole number of traces."""
        rest = size - len(self.preamble) - self.trailer
        return rest > 0 and 0 < self.samples < _MOST_SAMPLES and rest % self.trace.itemsize == 0

    def runs(self, index: Array) -> Iterator[tuple[int, slice]]:
        """For each run of consecutive trace numbers: its byte position and its slice of `index`."""
        size = self.trace.itemsize
        for run in consecutive_runs(index):
            yield len(self.preamble) + size * int(index[run.start]), run


class TraceReader:
    """A file of `count` traces, of the `kind` segy or su."""

    def __init__(self, path: str, kind: str) -> None:
        self.path, self.kind, size = path, kind, os.path.getsize(path)
        self.layout = layout = (_su_layout if kind == "su" else _segy_layout)(path, size)
        self.count = (size - len(layout.preamble) - layout.trailer) // layout.trace.itemsize
        self.first = self.headers(self.read(np.zeros(1, int))[0])

    def read(self, index: Array) -> Array:
        """The traces with these numbers, as they are stored."""
        numbers, where = np.unique(index, return_inverse=True)
        return self._read_ascending(numbers)[where.reshape(index.shape)]

    def _read_ascending(self, numbers: Array) -> Array:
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
            yield self.headers(self._read_ascending(index))

    def headers(self, traces: Array) -> Headers:
        """The headers of traces that `read` gave."""
        return Headers(traces["header"], self.layout.order)

    def samples(self, traces: Array) -> Array:
        """The samples (..., time) of stored traces, as float32 with weighting factors applied."""
        stored = traces["samples"]
        with np.errstate(over="ignore", invalid="ignore"):
            samples = from_ibm(stored) if self.layout.code == IBM else stored.astype(np.float32)
        if not np.isfinite(samples).all():
            raise InputError(f"{self.path} has samples that are not finite numbers; zero them")
        if self.layout.code != IBM and stored.dtype.kind != "f" and (samples != stored).any():
            warnings.warn(f"{self.path} has integers that are rounded to 24 bits", stacklevel=1)
        power = weighting(self.headers(traces))
        return np.ldexp(samples, -power[..., None]) if power.any() else samples

    @property
    def revision(self) -> int:
        """The major revision number of SEG-Y that the binary header states."""
        return _revision(self.layout.binary)[0]

    @property
    def text(self) -> str:
        """The textual header."""
        return _decoded(self.layout.preamble[:TEXT])

    @property
    def steps(self) -> set[float]:
        """The time steps, in s, that the binary header and the first trace state."""
        binary = self.layout.binary
        if self.revision == 2 and 0 < binary["interval"] < np.inf:
            return {float(binary["interval"]) / 1e6}
        return {float(step) / 1e6 for step in (binary["hdt"], self.first["dt"]) if step}

    def delays(self, headers: Headers) -> Array:
        """The time of each trace's first sample, in s."""
        return headers["delrt"] * time_factor(headers, su=self.kind == "su") / 1e3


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
        if (power := weighting(Headers(headers, self._layout.order))).any():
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


def weighting(headers: Headers) -> Array:
    """N, where a trace's stored samples count in units of 2^−N volts."""
    power = headers["trwf"].astype(np.int32)
    if (is_too_large := abs(power) > _MAX_WEIGHTING).any():
        warnings.warn("the weighting factors (trwf) cannot be, and are ignored", stacklevel=1)
    return np.where(is_too_large, 0, power)


def plain_preamble(layout: Layout) -> Headers:
    """A file's textual and binary headers, for a copy without extra trace headers or a trailer."""
    binary = layout.binary
    if layout.extra or layout.trailer:
        warnings.warn("extra trace headers and trailers are not written back", stacklevel=1)
        binary[_extra_headers_word(binary)] = binary["trailers"] = 0
    return binary


def time_factor(headers: Headers, su: bool) -> Array:
    """The factor that turns a trace header's time words into ms.

    It is 1 in SU, and where old SEG-Y has something other than a power of ten in that word.
    """
    scalar = headers["sctrh"]
    return scalar_factor(np.where(np.isin(np.abs(scalar), _TIME_SCALARS) & (not su), scalar, 1))


def _binary(start: bytes, order: str) -> Headers:
    return Headers(np.frombuffer(start, "u1").copy(), order, REVISION_2)


def _revision(binary: Headers) -> tuple[int, int]:
    """The major and minor revision of SEG-Y.

    Little-endian writers often swap the two bytes, as if they were one word.
    """
    major, minor = int(binary["rev"]), int(binary["revmin"])
    return (minor, major) if not major or (major, minor) == (1, 2) else (major, minor)


def _extra_headers_word(binary: Headers) -> str:
    """The name of the word that counts extra trace headers, which revision 2.1 shortened."""
    return "more_headers_2_1" if _revision(binary)[1] else "more_headers"


def _decoded(text: bytes) -> str:
    """A textual header, from EBCDIC or ASCII. EBCDIC has its letters and digits above 127."""
    return text.decode("cp037" if sum(b > 127 for b in text) > text.count(32) else "latin-1")


def _bytes_at(path: str, position: int, count: int) -> bytes:
    with open(path, "rb") as file:
        file.seek(position)
        return file.read(count)


def _header_at(path: str, position: int, order: str) -> Headers:
    raw = _bytes_at(path, position, HEADER).ljust(HEADER, b"\0")
    return Headers(np.frombuffer(raw, "u1"), order)


def _segy_layout(path: str, size: int) -> Layout:
    """The layout of a SEG-Y file of `size` bytes.

    The code of the sample format is a small number, so it is valid in only one byte order.
    """
    start = _bytes_at(path, 0, PREAMBLE).ljust(PREAMBLE, b"\0")
    binary = next(
        (b for o in "><" if 1 <= (b := _binary(start, o))["format"] <= _LAST_FORMAT), None
    )
    if binary is None:
        raise InputError(f"{path} has no SEG-Y binary header; check the file, or give format=")
    order, code, (revision, _) = binary.order, int(binary["format"]), _revision(binary)
    if code not in TYPES:
        raise InputError(f"{path} has sample format {code}; convert it to IBM or IEEE samples")
    extra, trailers, first = (
        max(0, int(binary[name])) * (revision == 2)
        for name in (_extra_headers_word(binary), "trailers", "first_trace")
    )
    texts = int(binary["exth"])
    texts = _count_texts(path) if texts < 0 and revision in (1, 2) else max(0, texts)
    # Before revision 1 the count of further textual headers was anyone's to use.
    starts = [first] * (PREAMBLE <= first < size) + [PREAMBLE + TEXT * texts]
    for length in starts + [PREAMBLE] * (revision not in (1, 2)):
        preamble = _bytes_at(path, 0, length)
        stated = _header_at(path, len(preamble), order)["ns"]
        counts = [binary["exthns"] * (revision == 2), binary["hns"], stated]
        more = min(HEADER * extra, size), TEXT * trailers
        layouts = [Layout(preamble, order, code, int(count), *more) for count in counts]
        if fitting := [layout for layout in layouts if layout.fits(size)]:
            return fitting[0]
    raise _partial_trace_error(path, "SEG-Y")


def _count_texts(path: str) -> int:
    """The number of extended textual headers, where only an end mark tells it."""
    for count in range(_MOST_TEXTS):
        text = _bytes_at(path, PREAMBLE + TEXT * count, TEXT)
        if any(_END_OF_TEXT in text.decode(code).lower() for code in ("cp037", "latin-1")):
            return count + 1
    raise InputError(f"the textual headers of {path} have no end; count them in bytes 3505-3506")


def _su_layout(path: str, size: int) -> Layout:
    """The layout of an SU file of `size` bytes.

    If both byte orders fit that size, the one that reads the first header as smaller numbers is
    taken.
    """
    names = [name for name, word in standard_words().items() if word.byte < SHARED]
    fitting = []
    for order in "<>":
        first = _header_at(path, 0, order)
        layout = Layout(b"", order, IEEE, int(first["ns"]))
        last = _header_at(path, max(0, size - layout.trace.itemsize), order)
        if layout.fits(size) and last["ns"] == first["ns"]:
            fitting.append((sum(np.log1p(abs(first[name])) for name in names), layout))
    if not fitting:
        raise _partial_trace_error(path, "SU")
    layout = min(fitting, key=lambda pair: pair[0])[1]
    return replace(layout, swapped=_has_swapped_samples(path, size, layout))


def _has_swapped_samples(path: str, size: int, layout: Layout) -> bool:
    """Whether the samples of an SU file have the opposite byte order to its headers.

    Madagascar writes big-endian headers with native samples. In the wrong order, the exponents of
    the floats are far from zero and jump from sample to sample.
    """
    length = layout.trace.itemsize
    trace_numbers = np.unique(np.linspace(0, size // length - 1, _TESTED_TRACES).astype(int))
    raw = b"".join(
        _bytes_at(path, length * number + HEADER, length - HEADER) for number in trace_numbers
    )
    words = np.frombuffer(raw, layout.order + "u4")
    words = words[(words != 0) & (words != 1 << 31) & (words != 1 << 7)]  # ±0, read either way
    exponents = [(bits >> 23 & 0xFF).astype(int) for bits in (words, words.byteswap())]
    unswapped, swapped = (abs(e - 127).sum() + 2 * abs(np.diff(e)).sum() for e in exponents)
    return bool(2 * swapped < unswapped)


def _partial_trace_error(path: str, name: str) -> InputError:
    return InputError(
        f"{path} does not hold a whole number of {name} traces of one length; "
        "check that it is complete, or give format="
    )
