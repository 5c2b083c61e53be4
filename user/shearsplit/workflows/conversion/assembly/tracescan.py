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
from shearsplit.formats.segy.segygeometry import STATED, PositionStatistics, stated_geometry
from shearsplit.formats.segy.segywords import (
    HEADER,
    Headers,
    custom_words,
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
        """The inverse of `settings`. Data without settings were packed in their traces' order."""
        if not settings:
            return cls(apart=np.inf, codes=False)
        text = {setting.name: settings.get(setting.name, "") for setting in fields(cls)}
        words, sources = (tuple(filter(None, text[n].split(","))) for n in ("words", "sources"))
        ntrace, apart = (header.number(text[n] or "0", n) for n in ("ntrace", "apart"))
        codes = text["codes"] != str(False)
        return cls(words, text["key"] or "fldr", int(ntrace), text["unit"], apart, sources, codes)


@dataclass
class Scan:
    """The trace headers of all the `readers`' files, with the traces numbered consecutively.

    File k begins with trace `starts[k]`. `codes` has a row of header words for each trace. `check`
    is a checksum of all the headers.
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
        self.custom = custom_words(self.how.words)
        self.custom["key"] = trace_word(self.how.key, f"key={self.how.key}")
        self.starts = np.cumsum([0, *(reader.count for reader in self.readers)])
        words = [*((n, "i4") for n in (*_CODES, *NUMBERS)), ("key", "f8"), ("delay", "f8")]
        self.codes, self._stated = Rows(words), Rows(STATED)
        self._statistics = PositionStatistics("offset" in self.custom)
        for reader in self.readers:
            for headers in reader.scan(trace_blocks(reader.count, reader.layout.samples)):
                self._add(reader, Headers(headers.raw, headers.order, self.custom))

    def unit(self, reader: TraceReader) -> str:
        """The unit of the lengths in a file's trace headers, m or ft."""
        return self.how.unit or ("ft" if reader.layout.binary["mfeet"] == FEET else "m")

    def _add(self, reader: TraceReader, headers: Headers) -> None:
        words = {name: headers[name] for name in (*_CODES, *NUMBERS, "key")}
        # SU has its own words after byte 180. Before revision 1 those were anyone's to use.
        is_su = reader.kind == "su"
        is_taken = any(word.byte in _BIN_BYTES for n, word in self.custom.items() if n != "key")
        for name in ("stype", "iline", "xline") * is_su:
            words[name] = np.zeros(1)
        if is_su or (reader.kind == "segy" and reader.revision not in (1, 2)):
            words["trunit"] = np.zeros(1)
        self.codes.append(words | {"delay": reader.delays(headers)})
        stated = stated_geometry(headers, self.unit(reader), not (is_su or is_taken))
        self._stated.append(stated)
        is_live = ~np.isin(words["trid"], [*AUXILIARY, *DEAD])
        is_live |= not is_live.any()
        self._statistics.add({name: values[is_live] for name, values in stated.items()})
        self.check = zlib.crc32(np.ascontiguousarray(headers.raw).data, self.check)

    @property
    def count(self) -> int:
        """The number of traces."""
        return int(self.starts[-1])

    @property
    def has_positions(self) -> bool:
        """Whether any source or receiver is placed."""
        return self._statistics.has_positions

    def geometry(self, traces: Array) -> dict[str, Array]:
        """The usable geometry of these traces, in m and degrees; nan for the trace number −1."""
        rows = self._stated.at(_without_missing(traces))
        geometry = self._statistics.believed({name: rows[name] for name in STATED.names or ()})
        if (missing := traces < 0).any():
            geometry = {
                name: values & ~missing
                if values.dtype == bool
                else np.where(missing, np.nan, values)
                for name, values in geometry.items()
            }
        return geometry

    def words(self, traces: Array) -> Array:
        """The rows of `codes` for these traces; zeros for the trace number −1."""
        rows = self.codes.at(_without_missing(traces)).copy()
        rows[traces < 0] = 0
        return rows

    def files_of(self, traces: Array) -> Iterator[tuple[TraceReader, Array, Array]]:
        """For each file with some of these traces: its reader, their mask, and their records."""
        for reader, start in zip(self.readers, self.starts, strict=False):
            if (in_file := (traces >= start) & (traces < start + reader.count)).any():
                yield reader, in_file, reader.read(traces[in_file] - start)


def _without_missing(traces: Array) -> Array:
    """The trace numbers with a valid one in the place of each −1, so that all can be read."""
    return np.where(traces < 0, max(traces.max(initial=0), 0), traces)


def trace_blocks(count: int, samples: int) -> Iterator[Array]:
    """The numbers below `count`, in blocks of bounded memory, for traces of `samples` samples."""
    return row_blocks(count, max(1, BLOCK // (samples + HEADER // 4)))
