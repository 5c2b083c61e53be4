"""A record of an engineering seismograph, in SEG-2 (Pullan, 1990), as an input of sfshpack."""

import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.components import NAMES
from shearsplit.formats.optional import optional
from shearsplit.formats.rsffiles import header
from shearsplit.formats.segy.floatformats import IEEE
from shearsplit.formats.segy.segyfile import TraceReader
from shearsplit.formats.segy.segygeometry import geometry_words, scaled_words
from shearsplit.formats.segy.segywords import HEADER, Headers
from shearsplit.formats.segy.tracecodes import TRID
from shearsplit.formats.segy.tracelayout import Layout
from shearsplit.formats.signs import Notes

_METRES = {"INCHES": 0.0254, "CENTIMETERS": 0.01}  # feet are converted with those of SEG-Y
_TRACE_TYPES = {"DEAD": 2, "UPHOLE": 5, "TEST_DATA": 7}  # SEG-Y's dead, uphole and timing traces
_AXES = {"VERTICAL_GEOPHONE": "z", "SV_HORIZONTAL_GEOPHONE": "x", "SH_HORIZONTAL_GEOPHONE": "y"}


class Seg2Reader(TraceReader):
    """The file, read by ObsPy, as if it were the field record of this `number` in SEG-Y."""

    def __init__(self, path: str, number: int) -> None:
        self.path, self.kind = path, "seg2"
        traces = _traces(self)
        if len({trace.data.size for trace in traces}) > 1 or not traces[0].data.size:
            raise InputError(f"the traces of {path} differ in length; check that it is complete")
        self.layout, self.count = Layout(b"", ">", IEEE, traces[0].data.size), len(traces)
        keywords = [trace.stats.seg2 for trace in traces]
        self._first_keywords, self._steps = keywords[0], {trace.stats.delta for trace in traces}
        if min(self._steps) <= 0:
            raise InputError(f"{path} has a SAMPLE_INTERVAL that is not positive; correct it")

        def column(name: str, default: float) -> Array:
            return np.array([(self._numbers(own, name) or [default])[0] for own in keywords])

        self._delays = column("DELAY", 0)
        scale, stack = column("DESCALING_FACTOR", 0), np.maximum(column("STACK", 1), 1)
        sign = np.where(column("POLARITY", 1) < 0, -1, 1)
        self._factors = sign * np.where(scale != 0, scale, 1) / stack
        self._unit = keywords[0].get("SCALE_UNIT") or "mV" * bool(scale.all())
        if 0 < np.count_nonzero(scale) < scale.size:
            warnings.warn(f"only some traces of {path} have a DESCALING_FACTOR", stacklevel=1)
        if skew := np.ptp(column("SKEW", 0)):
            warnings.warn(
                f"the channels of {path} were sampled up to {skew:.2g} s apart (SKEW), "
                "which is not corrected",
                stacklevel=1,
            )
        self._headers = Headers(np.zeros((self.count, HEADER), "u1"), ">")
        words = self._geometry(keywords, number) | {"trid": np.array([*map(_code, keywords)])}
        for name, values in (words | {"tracl": np.arange(self.count) + 1}).items():
            self._headers[name] = values
        self.first = Headers(self._headers.raw[0], ">")

    def _numbers(self, keywords: Mapping[str, str], name: str, most: int = 1) -> list[float]:
        """The first numbers after a keyword; none if the trace lacks it."""
        texts = keywords.get(name, "").replace(",", ".").split()[:most]
        return [header.number(text.rstrip("."), f"in {self.path}, {name}") for text in texts]

    def _geometry(self, keywords: list[Mapping[str, str]], number: int) -> dict[str, Array]:
        """The SEG-Y words for the traces' locations. One number is a distance along a line in x.

        The third is a height, so a source below the datum has a depth.
        """
        places = np.zeros((2, 3, self.count))
        for k, own in enumerate(keywords):
            ends = [self._numbers(own, f"{end}_LOCATION", 3) for end in ("SOURCE", "RECEIVER")]
            places[..., k] = [end + [0] * (3 - len(end)) for end in ends]
            places[:, :2, k] *= all(ends)  # one end alone would give an offset from the origin
        (sx, sy, sz), (gx, gy, gz) = places * _METRES.get(keywords[0].get("UNITS", ""), 1)
        known = {"gather": np.full(self.count, number - 1), "sx": sx, "sy": sy, "gx": gx, "gy": gy}
        heights = {"gelev": gz, "selev": np.maximum(sz, 0), "sdepth": np.maximum(-sz, 0)}
        return geometry_words(known) | scaled_words("scalel", heights)

    def read_ascending(self, numbers: Array) -> Array:
        traces, recorded = np.zeros(numbers.size, self.layout.trace), _traces(self)
        traces["header"] = self._headers.raw[numbers]
        with np.errstate(over="ignore"):
            traces["samples"] = [self._factors[k] * recorded[k].data for k in numbers]
        return traces

    @property
    def lengths(self) -> str:
        """The unit of the lengths in the trace headers, m or ft."""
        return "ft" if self._first_keywords.get("UNITS") == "FEET" else "m"

    @property
    def notes(self) -> Notes:
        """The unit of the descaled samples."""
        return Notes(self._unit)

    @property
    def steps(self) -> set[float]:
        """The time steps of the traces, in s."""
        return self._steps

    def delays(self, headers: Headers) -> Array:
        """The time of each trace's first sample, in s."""
        return self._delays[headers["tracl"].astype(int) - 1]


def _code(keywords: Mapping[str, str]) -> int:
    """The trace identification code of SEG-Y for a trace's type, or for its geophone."""
    geophone = keywords.get("RECEIVER", "").partition(" ")[0]
    axis = keywords.get("REGISTRATION_DIRECTION", "").lower() or _AXES.get(geophone, "")
    return _TRACE_TYPES.get(keywords.get("TRACE_TYPE", "")) or TRID["xy"].get(axis, 1)


@lru_cache(maxsize=max(NAMES))  # a file for each component is read by turns
def _traces(reader: Seg2Reader) -> list[Any]:
    """ObsPy's traces of a reader's file. Only a few files are in memory at a time."""
    obspy = optional("obspy")
    with open(reader.path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ObsPy warns of every file, and of the delays read here
        try:
            return list(obspy.read(file, "SEG2", check_compression=False))
        except MemoryError:
            raise
        except Exception:  # ObsPy raises many kinds, Exception itself among them
            raise InputError(
                f"{reader.path} does not read as SEG-2; check that it is complete"
            ) from None
