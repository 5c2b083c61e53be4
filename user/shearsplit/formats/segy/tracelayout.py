"""Where the traces of a SEG-Y or SU file lie, and how their samples are stored."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from shearsplit.arrays import Array, consecutive_runs
from shearsplit.errors import InputError
from shearsplit.formats.segy.floatformats import IBM, IEEE, are_swapped, float_format
from shearsplit.formats.segy.segywords import HEADER, SHARED, Headers, Word, standard_words

TEXT, PREAMBLE = 3200, 3600  # bytes in a textual header, and in that with the binary one
FLOATS = {"ieee": IEEE, "ibm": IBM}
TYPES = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 8: "i1", 9: "i8"}
TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
REVISION_2 = {
    "interval": Word(3273, "f8"),
    "more_headers": Word(3507, "i4"),
    "more_headers_2_1": Word(3507, "i2"),  # revision 2.1 gave the next two bytes to the survey type
    "first_trace": Word(3521, "u8"),
    "trailers": Word(3529, "i4"),
}
_PH5_STYLE = re.compile(r"\b(MENLO|PASSCAL|SEG|SIOSEIS|INOVA) +STYLE EXTENDED TRACE HEADER")
_PH5_SAMPLES = Word(229, "i4")  # the count of samples in the styles MENLO and PASSCAL
_END_OF_TEXT = "endtext"  # in the last of an uncounted number of textual headers
_MOST_TEXTS = 10_000
_TESTED_TRACES, _TESTED_SAMPLES = 64, 4096  # from which the form of the samples is told
_TESTED_HEADERS = 16  # that confirm the length of the traces
_WRAP = 1 << 16  # a count of samples in two bytes starts again from zero here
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

    @cached_property
    def revision(self) -> int:
        """The major revision number of SEG-Y that the binary header states."""
        return _revision(self.binary)[0]

    @property
    def encoding(self) -> str:
        """That of the textual header: EBCDIC, with its letters and digits above 127, or ASCII."""
        text = self.preamble[:TEXT]
        return "cp037" if sum(b > 127 for b in text) > text.count(32) else "latin-1"

    @cached_property
    def text(self) -> str:
        """The textual header."""
        return self.preamble[:TEXT].decode(self.encoding)

    @cached_property
    def ph5_style(self) -> str:
        """The style of bytes 181-240 that a file from PH5 names, or else an empty text."""
        return found[1] if (found := _PH5_STYLE.search(self.text)) else ""

    def count(self, size: int) -> tuple[int, int]:
        """The number of whole traces in a file of this size, and the bytes that are left over."""
        if not 0 < self.samples < _MOST_SAMPLES:
            return 0, size
        return divmod(max(size - len(self.preamble) - self.trailer, 0), self.trace.itemsize)

    def fits(self, size: int) -> bool:
        """Whether a file of this size holds a whole number of traces."""
        count, rest = self.count(size)
        return count > 0 and not rest

    def start(self, number: int) -> int:
        """The byte position of a trace."""
        return len(self.preamble) + self.trace.itemsize * int(number)

    def runs(self, index: Array) -> Iterator[tuple[int, slice]]:
        """For each run of consecutive trace numbers: its byte position and its slice of `index`."""
        first, size = self.start(0), self.trace.itemsize
        for run in consecutive_runs(index):
            yield first + size * int(index[run.start]), run


def plain_preamble(layout: Layout) -> Headers:
    """A file's textual and binary headers, for a copy without extra trace headers or a trailer."""
    binary = layout.binary
    if layout.extra or layout.trailer:
        warnings.warn("extra trace headers and trailers are not written back", stacklevel=1)
        binary[_extra_headers_word(binary)] = binary["trailers"] = 0
    return binary


def segy_layout(path: str, size: int, floats: str = "") -> Layout:
    """The layout of a SEG-Y file of `size` bytes. `floats`, ieee or ibm, overrules its header.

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
    if floats and code not in FLOATS.values():
        raise InputError(f"{path} has sample format {code}, and no floats; leave out samples=")
    extra, trailers, first = (
        max(0, int(binary[name])) * (revision == 2)
        for name in (_extra_headers_word(binary), "trailers", "first_trace")
    )
    texts = int(binary["exth"])
    texts = _count_texts(path) if texts < 0 and revision in (1, 2) else max(0, texts)
    # Before revision 1 the count of further textual headers was anyone's to use.
    starts = [first] * (PREAMBLE <= first < size) + [PREAMBLE + TEXT * texts]
    layouts = []
    for length in starts + [PREAMBLE] * (revision not in (1, 2)):
        more = min(HEADER * extra, size), TEXT * trailers
        empty = Layout(_bytes_at(path, 0, length), order, code, 0, *more)
        header = Headers(_header_at(path, empty, 0).raw, order, {"ph5": _PH5_SAMPLES})
        counts = [binary["exthns"]] * (revision == 2) + [binary["hns"], header["ns"]]
        counts += [header["ph5"]] * (empty.ph5_style in ("MENLO", "PASSCAL"))
        layouts += [replace(empty, samples=int(count)) for count in counts]
    layout = _confirmed(path, size, layouts) or next((x for x in layouts if x.fits(size)), None)
    if layout is None:
        raise _partial_trace_error(path, "SEG-Y")
    if code in FLOATS.values():
        code = FLOATS.get(floats) or float_format(_sample_words(path, size, layout), code, path)
    return replace(layout, code=code)


def su_layout(path: str, size: int) -> Layout:
    """The layout of an SU file of `size` bytes.

    If both byte orders fit, the one that reads the first header as smaller numbers is taken.
    """
    names = [name for name, word in standard_words().items() if word.byte < SHARED]
    firsts = [_header_at(path, Layout(b"", order, IEEE, 0), 0) for order in "<>"]
    firsts.sort(key=lambda first: sum(np.log1p(abs(first[name])) for name in names))
    layouts = [Layout(b"", first.order, IEEE, int(first["ns"])) for first in firsts]
    single = (x for x in layouts if x.count(size) == (1, 0))
    layout = _confirmed(path, size, layouts) or next(single, None)
    if layout is None:
        raise _partial_trace_error(path, "SU")
    return replace(layout, swapped=are_swapped(_sample_words(path, size, layout)))


def _confirmed(path: str, size: int, stated: Sequence[Layout]) -> Layout | None:
    """The layout that finds trace headers where it expects them, or None.

    The size of the file cannot decide, since the file may be cut short, and since the `stated`
    counts of samples may have wrapped around. A single trace has only its size to go by.
    """
    fitting = [layout for layout in stated if layout.fits(size)]
    longer = [
        (layout, range(layout.samples + _WRAP, min(size, _MOST_SAMPLES), _WRAP))
        for layout in dict.fromkeys(stated)
    ]

    def wrapped() -> Iterator[Layout]:
        return (replace(layout, samples=count) for layout, counts in longer for count in counts)

    for layout in chain(fitting, stated, wrapped()):
        if (found := _headers_found(path, size, layout)).sum() > found.size / 2:
            # Traces of several lengths lose their step before the last one.
            return layout if found[-1] or layout.fits(size) else None
    return None if fitting else next((x for x in wrapped() if x.count(size) == (1, 0)), None)


def _headers_found(path: str, size: int, layout: Layout) -> Array:
    """Whether the next traces, and the last, repeat the first's `ns`; or its `dt`, if that is 0."""
    count, rest = layout.count(size)
    if not count:
        return np.zeros(0, bool)
    first, begun = _header_at(path, layout, 0), count + (rest >= HEADER)
    word = "ns" if first["ns"] else "dt"
    numbers = sorted({*range(min(begun, _TESTED_HEADERS)), begun - 1} - {0})
    return np.array([_header_at(path, layout, n)[word] == first[word] != 0 for n in numbers], bool)


def _sample_words(path: str, size: int, layout: Layout) -> Array:
    """Four-byte samples from all over the file, as unsigned integers, trace after trace."""
    numbers = np.unique(np.linspace(0, layout.count(size)[0] - 1, _TESTED_TRACES).astype(int))
    traces = (
        _bytes_at(path, layout.start(number) + HEADER + layout.extra, 4 * layout.samples)
        for number in numbers
    )
    words = (np.frombuffer(trace, layout.order + "u4") for trace in traces)
    return np.concatenate([own[own != 0][:_TESTED_SAMPLES].astype("u4") for own in words])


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


def _bytes_at(path: str, position: int, count: int) -> bytes:
    with open(path, "rb") as file:
        file.seek(position)
        return file.read(count)


def _header_at(path: str, layout: Layout, number: int) -> Headers:
    raw = _bytes_at(path, layout.start(number), HEADER).ljust(HEADER, b"\0")
    return Headers(np.frombuffer(raw, "u1"), layout.order)


def _count_texts(path: str) -> int:
    """The number of extended textual headers, where only an end mark tells it."""
    for count in range(_MOST_TEXTS):
        text = _bytes_at(path, PREAMBLE + TEXT * count, TEXT)
        if any(_END_OF_TEXT in text.decode(code).lower() for code in ("cp037", "latin-1")):
            return count + 1
    raise InputError(f"the textual headers of {path} have no end; count them in bytes 3505-3506")


def _partial_trace_error(path: str, name: str) -> InputError:
    return InputError(
        f"{path} does not hold a whole number of {name} traces of one length; "
        "check that it is complete, or give format="
    )
