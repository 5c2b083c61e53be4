"""The headers of a SEG-Y or SU output: new ones, or a template's brought up to date."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_choice
from shearsplit.formats.components import Arrangement
from shearsplit.formats.rsffiles.header import METRES_AND_FEET, Axis
from shearsplit.formats.segy.calibration import Calibration
from shearsplit.formats.segy.dialects import time_factor
from shearsplit.formats.segy.floatformats import IBM, IEEE
from shearsplit.formats.segy.segyfile import FEET, TraceReader
from shearsplit.formats.segy.segygeometry import to_metres
from shearsplit.formats.segy.segywords import HEADER, SHARED, Headers, scalar_factor
from shearsplit.formats.segy.textcards import SIGNATURE, card, note_lines, with_notes
from shearsplit.formats.segy.tracecodes import STYPE, TRID, UNITS
from shearsplit.formats.segy.tracelayout import FLOATS, PREAMBLE, TEXT, Layout, plain_preamble
from shearsplit.formats.signs import Notes

CODES = FLOATS | {"int32": 2, "int16": 3, "int8": 8, "double": 6}
_ORDERS = {"big": ">", "little": "<"}
_TIMES = "sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute"
_UNIT_CODES = {name: code for code, name in UNITS.items()} | {"m/s2": 7, "m/s²": 7, "m/s/s": 7}
_SHORT_LIMIT = 2**15  # a signed word of two bytes holds less than this
_SAME_STEP = 1e-5  # relative difference of time steps that six digits in an RSF header explain
_SAME_START = 1e-3  # fraction of a sample by which time origins may differ through rounding


@dataclass(frozen=True)
class Target:
    """The `files` to write, of the `kind` segy, su or rsf, with the user's choices for them.

    `time` is in seconds, `traces` is the number of traces in a gather, and `notes` are what the
    files are to state.
    """

    files: Arrangement
    kind: str
    time: Axis
    traces: int
    notes: Notes
    samples: str | None
    endian: str | None


class OutFile:
    """The `layout` and the trace headers of one file.

    It is like the file `model`, if there is one, whose lengths are in the unit `lengths`.
    """

    def __init__(
        self, target: Target, model: TraceReader | None = None, lengths: str = "m"
    ) -> None:
        self._target, self._su, kind = target, target.kind == "su", target.kind
        model_layout = model.layout if model and model.kind == kind else None
        # Processed samples are seldom whole numbers, so integers are written only on request.
        code = (
            model_layout.code
            if model_layout and model_layout.code in (IBM, CODES["double"])
            else IEEE
        )
        if target.samples:
            require_choice("samples", target.samples, CODES if kind == "segy" else ["ieee"])
            code = CODES[target.samples]
        order = (
            model_layout.order if model_layout else _ORDERS[sys.byteorder if self._su else "big"]
        )
        if target.endian and kind != "rsf":
            if model_layout and _ORDERS[target.endian] != order:
                raise InputError(
                    "a template keeps its byte order; drop endian=, or add template=none"
                )
            order = _ORDERS[target.endian]
        preamble, self._lengths = b"", lengths if model_layout else "m"
        if kind == "segy":
            binary = plain_preamble(model_layout) if model_layout else _new_preamble(target, order)
            binary["format"] = code
            if model_layout:
                text = with_notes(model_layout.text, target.notes).encode(model_layout.encoding)
                binary.raw[:TEXT] = np.frombuffer(text, "u1")
            if not (model and model_layout and self._same_sampling(model)):
                binary["hns"], binary["hdt"] = target.time.n, _microseconds(target.time.d)
                if binary["rev"] == 2:
                    binary["exthns"], binary.raw[binary.word("interval").span] = 0, 0
            if not model_layout and METRES_AND_FEET[lengths.lower()] == METRES_AND_FEET["ft"]:
                binary["mfeet"], self._lengths = FEET, lengths
            preamble = binary.raw.tobytes()
        swapped = bool(model_layout and model_layout.swapped)
        self.layout = Layout(preamble, order, code, target.time.n, swapped=swapped)

    def blank(self, traces: Array, channels: Array, words: Mapping[str, Array]) -> Headers:
        """New trace headers (station, component), with the geometry `words` of each station."""
        headers = Headers(np.zeros((*traces.shape, HEADER), "u1"), self.layout.order)
        headers["tracl"] = headers["tracr"] = traces + 1
        headers["tracf"] = channels + 1
        for name, values in words.items():
            if not self._su or headers.word(name).byte <= SHARED:
                headers[name] = values[:, None]
        self._set_sampling(headers)
        self._set_unit(headers)
        _set_delay(headers, self._target.time.o, self._su)
        return headers

    def kept(
        self, reader: TraceReader, traces: Array, lengths: str, calibration: Calibration
    ) -> Headers:
        """The headers of a template's stored `traces`, converted for this file.

        The template's lengths are in the unit `lengths`, and it was read with this `calibration`.
        """
        headers, was_su = reader.headers(traces), reader.kind == "su"
        if reader.kind != self._target.kind or reader.layout.ph5_style != self.layout.ph5_style:
            headers = reader.standard(headers)
        headers = headers.in_order(self.layout.order)
        moved = not self._same_start(reader)
        if self._su != was_su:
            moved |= (time_factor(headers, was_su) != 1).any()
            _set_times(headers, _times(headers, was_su), 1)
            headers.raw[..., SHARED:] = 0
        if METRES_AND_FEET[lengths.lower()] != METRES_AND_FEET[self._lengths.lower()]:
            to_metres(headers, lengths)
        if reader.kind != self._target.kind or not self._same_sampling(reader):
            self._set_sampling(headers)
        if moved or reader.kind in ("rsf", "seg2"):
            _set_delay(headers, self._target.time.o, self._su)
        # Few programs apply weighting factors, so those stay only with the samples' old format.
        if (reader.kind, reader.layout.code) != (self._target.kind, self.layout.code):
            headers["trwf"] = 0
            if calibration.weighted or (calibration.constants and self._su):
                headers["igc"] = 0  # or the next reader would remove a gain that is gone
        if reader.kind != self._target.kind and not calibration.constants:
            self._set_unit(headers)
        return headers

    def has_time_axis_of(self, reader: TraceReader) -> bool:
        """Whether that file has the same time axis, so that its traces can be copied unchanged."""
        return self._same_sampling(reader) and self._same_start(reader)

    def _same_sampling(self, reader: TraceReader) -> bool:
        time = self._target.time
        same_step = [abs(step / time.d - 1) < _SAME_STEP for step in reader.steps] == [True]
        return same_step and reader.layout.samples == time.n

    def _same_start(self, reader: TraceReader) -> bool:
        time = self._target.time
        return bool(abs(reader.delays(reader.first) - time.o) <= _SAME_START * time.d)

    def _set_sampling(self, headers: Headers) -> None:
        headers["ns"], headers["dt"] = self._target.time.n, _microseconds(self._target.time.d)

    def _set_unit(self, headers: Headers) -> None:
        if not self._su and (unit := self._target.notes.unit) in _UNIT_CODES:
            headers["trunit"] = _UNIT_CODES[unit]


def name_components(headers: Headers, names: Array, kind: str, radial: bool) -> None:
    """Set the codes trid and stype of each trace header from its component's name."""
    # SU has no word for the source's direction, and its programs expect plain seismic traces.
    codes = TRID["rt" if radial else "xy"] | {"z": TRID["xy"]["z"]}
    is_plain = kind == "su" and not radial
    for name in np.unique(names):
        headers["trid"] = np.where(
            names == name, 1 if is_plain else codes[name[-1]], headers["trid"]
        )
        if len(name) == 2 and kind != "su":
            headers["stype"] = np.where(names == name, STYPE[name[0]], headers["stype"])


def _new_preamble(target: Target, order: str) -> Headers:
    """The textual and binary headers of revision 1."""
    files, time = target.files, target.time
    lines = [
        f"MULTICOMPONENT DATA {SIGNATURE}",
        f"COMPONENTS, SOURCE FIRST: {','.join(files.names).upper()}",
        f"TAKING TURNS IN RUNS OF {files.run}" if files.turns > 1 else "A FILE FOR EACH",
        f"{time.n} SAMPLES AT {time.d:g} S FROM {time.o:g} S",
        "Y IS 90 DEGREES COUNTER-CLOCKWISE FROM X AND Z IS UP, UNLESS FLIPPED",
        "GATHER 9-12, OFFSET 37-40, ELEVATION 41-44, SOURCE 73-80, RECEIVER 81-88",
        "CDP 21-24, ITS POSITION 181-188, IN-LINE 189-192, CROSS-LINE 193-196",
        *filter(None, note_lines(target.notes).values()),
    ]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    text = "".join(card(number, line) for number, line in enumerate(lines, start=1))
    raw = text.encode("cp037", errors="replace").ljust(PREAMBLE, b"\0")
    binary = Headers(np.frombuffer(raw, "u1").copy(), order)
    binary["ntrpr"] = target.traces if target.traces < _SHORT_LIMIT else 0
    binary["mfeet"] = binary["rev"] = binary["trflag"] = 1
    return binary


def _microseconds(dt: float) -> int:
    """A time step in s as whole microseconds, which is all that a header can hold."""
    whole = round(dt * 1e6)
    if abs(whole / (dt * 1e6) - 1) > _SAME_STEP:
        raise InputError(
            f"the time step of {dt:g} s is not in whole microseconds; "
            "resample the data, or choose another format"
        )
    return whole


def _times(headers: Headers, su: bool) -> dict[str, Array]:
    """The words that share the time scalar, in ms."""
    return {name: headers[name] * time_factor(headers, su) for name in _TIMES}


def _set_times(headers: Headers, times: dict[str, Array], scalar: int) -> None:
    for name, values in times.items():
        headers[name] = values / scalar_factor(scalar)


def _set_delay(headers: Headers, t0: float, su: bool) -> None:
    """Store the time origin with the first scalar that holds it and the header's other times."""
    times = _times(headers, su) | {"delrt": np.full(headers.raw.shape[:-1], 1e3 * t0)}
    for scalar in (1,) if su else (1, -10, -100, -1000, -10000, 10, 100, 1000, 10000):
        stored = np.array(list(times.values())) / scalar_factor(scalar)
        if np.abs(stored).max() < _SHORT_LIMIT and np.allclose(stored, np.rint(stored), 1e-6, 1e-4):
            _set_times(headers, times, scalar)
            if not su and (time_factor(headers, su) != scalar_factor(scalar)).any():
                headers["sctrh"] = scalar
            return
    raise InputError(
        f"a trace header cannot hold the time origin {t0:.9g} s; "
        "window the data to start on a whole millisecond within 32 s of zero"
    )
