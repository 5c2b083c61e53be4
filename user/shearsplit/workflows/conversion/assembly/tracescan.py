"""One pass over the trace headers of a survey's files, kept on disk for the steps that follow."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.components import Arrangement
from shearsplit.formats.rows import Rows, row_blocks
from shearsplit.formats.rsffiles import header
from shearsplit.formats.segy.segyfile import FEET, TraceReader
from shearsplit.formats.segy.segygeometry import STATED, Evidence, stated_geometry
from shearsplit.formats.segy.segywords import (
    HEADER,
    Headers,
    own_words,
    trace_word,
)
from shearsplit.formats.segy.tracecodes import AUXILIARY, DEAD
from shearsplit.streaming.survey import BLOCK
from shearsplit.workflows.conversion.assembly.tfilereader import TfileReader

NUMBERS = "fldr", "ep", "cdp", "iline", "xline"
_CODES = "trid", "stype", "trunit", "ns", "dt"
_BIN_BYTES = range(181, 189)  # of cdpx and cdpy


@dataclass(frozen=True)
class Reading:
    """The parameters of sfshpack that decide which traces make a station, and which a gather."""

    words: tuple[str, ...] = ()
    key: str = "fldr"
    ntrace: int = 0
    unit: str = ""
    apart: float = 1.0
    sources: tuple[str, ...] = ()
    codes: bool = True

    def settings(self) -> dict[str, str]:
        """The values as text, for a header to remember."""
        texts = {k: ",".join(v) if isinstance(v, tuple) else str(v) for k, v in vars(self).items()}
        return {name: text for name, text in texts.items() if text}

    @classmethod
    def of(cls, settings: Mapping[str, str]) -> "Reading":
        """From that text. Data that have none were packed in the order of their traces."""
        if not settings:
            return cls(apart=np.inf, codes=False)
        text = {own.name: settings.get(own.name, "") for own in fields(cls)}
        words, sources = (tuple(filter(None, text[n].split(","))) for n in ("words", "sources"))
        ntrace, apart = (header.number(text[n] or "0", n) for n in ("ntrace", "apart"))
        codes = text["codes"] != str(False)
        return cls(words, text["key"] or "fldr", int(ntrace), text["unit"], apart, sources, codes)


@dataclass
class Scan:
    """The traces of all the `readers`, numbered through. File k has those from `starts[k]` on.

    `codes` has a row of header words for each. `check` changes if the headers do.
    """

    readers: list[TraceReader]
    how: Reading
    starts: Array = field(init=False)
    codes: Rows = field(init=False)
    check: int = 0

    @classmethod
    def of(cls, files: Arrangement, kind: str, how: Reading) -> "Scan":
        """From SEG-Y, SU, or RSF with its tfiles."""
        if files.tfiles:
            return cls(list(map(TfileReader, files.paths, files.tfiles)), how)
        return cls([TraceReader(path, kind) for path in files.paths], how)

    def __post_init__(self) -> None:
        first, *others = self.readers
        for other in others:
            if other.layout.samples != first.layout.samples:
                raise InputError(
                    f"{first.path} has traces of {first.layout.samples} samples, but {other.path} "
                    f"of {other.layout.samples}; give components of the same survey"
                )
        self.own = own_words(self.how.words)
        self.own["key"] = trace_word(self.how.key, f"key={self.how.key}")
        self.starts = np.cumsum([0, *(reader.count for reader in self.readers)])
        words = [*((n, "i4") for n in (*_CODES, *NUMBERS)), ("key", "f8"), ("delay", "f8")]
        self.codes, self._stated = Rows(words), Rows(STATED)
        self._evidence = Evidence("offset" in self.own)
        for reader in self.readers:
            for headers in reader.scan(spans(reader.count, reader.layout.samples)):
                self._add(reader, Headers(headers.raw, headers.order, self.own))

    def unit(self, reader: TraceReader) -> str:
        """That of the lengths in a file's trace headers."""
        return self.how.unit or ("ft" if reader.layout.binary["mfeet"] == FEET else "m")

    def _add(self, reader: TraceReader, headers: Headers) -> None:
        words = {name: headers[name] for name in (*_CODES, *NUMBERS, "key")}
        # SU has its own words after byte 180. Before revision 1 those were anyone's to use.
        is_su = reader.kind == "su"
        is_taken = any(word.byte in _BIN_BYTES for n, word in self.own.items() if n != "key")
        for name in ("stype", "iline", "xline") * is_su:
            words[name] = np.zeros(1)
        if is_su or (reader.kind == "segy" and reader.revision not in (1, 2)):
            words["trunit"] = np.zeros(1)
        self.codes.append(words | {"delay": reader.delays(headers)})
        stated = stated_geometry(headers, self.unit(reader), not (is_su or is_taken))
        self._stated.append(stated)
        is_live = ~np.isin(words["trid"], [*AUXILIARY, *DEAD])
        is_live |= not is_live.any()
        self._evidence.add({name: values[is_live] for name, values in stated.items()})
        self.check = zlib.crc32(np.ascontiguousarray(headers.raw).data, self.check)

    @property
    def count(self) -> int:
        """The number of traces."""
        return int(self.starts[-1])

    @property
    def has_positions(self) -> bool:
        """Whether any source or receiver is placed."""
        return self._evidence.has_positions

    def geometry(self, traces: Array) -> dict[str, Array]:
        """What can be believed of the geometry of these traces. That of a number −1 is nan."""
        rows = self._stated.at(_present(traces))
        found = self._evidence.believed({name: rows[name] for name in STATED.names or ()})
        if (missing := traces < 0).any():
            found = {
                name: values & ~missing
                if values.dtype == bool
                else np.where(missing, np.nan, values)
                for name, values in found.items()
            }
        return found

    def words(self, traces: Array) -> Array:
        """The rows of `codes` for these traces. That of a number −1 is zero."""
        rows = self.codes.at(_present(traces)).copy()
        rows[traces < 0] = 0
        return rows

    def files_of(self, traces: Array) -> Iterator[tuple[TraceReader, Array, Array]]:
        """Each file that has some of these traces, which of them it has, and their stored form."""
        for reader, start in zip(self.readers, self.starts, strict=False):
            if (own := (traces >= start) & (traces < start + reader.count)).any():
                yield reader, own, reader.read(traces[own] - start)


def _present(traces: Array) -> Array:
    """The numbers, with a neighbour in the place of each −1."""
    return np.where(traces < 0, max(traces.max(initial=0), 0), traces)


def spans(count: int, samples: int) -> Iterator[Array]:
    """The numbers below `count`, in blocks, for items of so many samples."""
    return row_blocks(count, max(1, BLOCK // (samples + HEADER // 4)))
