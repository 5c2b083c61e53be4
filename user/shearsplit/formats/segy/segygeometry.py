"""Geometry in trace headers: reading it, finding positions left blank, and writing it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.rsffiles import header
from shearsplit.formats.rsffiles.heads import POSITIONS
from shearsplit.formats.segy.segywords import Headers, scalar_factor

COLUMNS = (*POSITIONS, "offset", "azimuth", "depth", "source_depth")
_DIGITS = "position_digit", "offset_digit", "azimuth_digit", "depth_digit"
STATED = np.dtype([*((n, "f8") for n in (*COLUMNS, "x", "y")), *((n, "f4") for n in _DIGITS)])
_GEOGRAPHIC = 2, 3, 4  # counit for seconds of arc, degrees, and degrees with minutes and seconds
_ROUNDING = 1.5  # of a word's last digit: four rounded coordinates move an offset by √2 at most
_FLOAT_DIGIT = 1e-6  # relative precision of an IBM float, the coarsest that a header may hold
# The offset word may differ from the coordinates by this fraction and these metres, since it is
# often nominal, and is in whole metres or feet.
_OFFSET_FRACTION, _OFFSET_METRES = 0.1, 2
_LONGEST_OFFSET = 1e5  # m; an end at the origin that is further from the other was left blank
_WIDEST_BIN = 1e3  # m
_SCALED = {
    "scalco": (*POSITIONS, "cdpx", "cdpy"),
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
}


def stated_geometry(headers: Headers, unit: str, has_bins: Array) -> dict[str, Array]:
    """The fields of `STATED` for each trace, in m and degrees, as the headers give them.

    A field `*_digit` is the size of one unit in the last place of its word. The centre of a bin is
    read for the traces that `has_bins` marks.
    """
    metres = header.unit_size(unit, header.METRES_AND_FEET, "unit=")
    scales = {
        "": np.ones(()),
        "scalco": scalar_factor(headers["scalco"]),
        "scalel": scalar_factor(headers["scalel"]),
    }

    def length(name: str, scalar: str = "") -> tuple[Array, Array]:
        """A word, and its last digit. Scalars are for integers only."""
        values = headers[name]
        if headers.word(name).kind in ("f4", "f8", "ibm"):
            return values * metres, _FLOAT_DIGIT * (np.abs(values) + 1) * metres
        digit = np.broadcast_to(metres * scales[scalar], values.shape)
        return values * digit, digit

    points, digits = np.stack([length(name, "scalco") for name in POSITIONS], axis=1)
    if (geographic := points.any(axis=0) & np.isin(headers["counit"], _GEOGRAPHIC)).any():
        warnings.warn("the coordinates are geographic, so only offsets are read", stacklevel=1)
    stated = dict(zip(POSITIONS, np.where(geographic, np.nan, points), strict=True))
    stated["position_digit"] = digits.max(axis=0)
    stated["offset"], stated["offset_digit"] = length("offset")
    unknown = np.full(geographic.shape, np.nan)
    stated["azimuth"], stated["azimuth_digit"] = (
        np.divide(length("azimuth"), metres) if "azimuth" in headers.custom else (unknown, unknown)
    )
    if "depth" in headers.custom:
        stated["depth"], stated["depth_digit"] = length("depth", "scalel")
    else:
        (surface, digit), (receiver, _) = length("selev", "scalel"), length("gelev", "scalel")
        stated["depth"], stated["depth_digit"] = surface - receiver, digit
    source = "source_depth" if "source_depth" in headers.custom else "sdepth"
    for name in "xy":
        centre = length(f"cdp{name}", "scalco")[0]
        stated[name] = np.where(geographic | ~has_bins, np.nan, centre)
    return stated | {"source_depth": length(source, "scalel")[0]}


@dataclass
class PositionStatistics:
    """Statistics of a survey that tell whether a position of (0, 0) is real or was left blank.

    `agreeing` and `disagreeing` count the traces whose offset word does or does not match their
    coordinates. `custom_offset` is set if the user has named the word for the offset.
    """

    custom_offset: bool = False
    agreeing: int = 0
    disagreeing: int = 0
    has_offsets: bool = False
    _nearest: float = np.inf  # distance of a position from the origin
    _corners: list[complex] = field(default_factory=list)
    _longest: float = 0

    def add(self, stated: Mapping[str, Array]) -> None:
        """Add a block of traces from `stated_geometry` to the statistics."""
        source, receiver = _source_and_receiver(stated)
        checked = (abs(source) > 0) & (abs(receiver) > 0) & (stated["offset"] != 0)
        agrees = _offset_agrees(stated)
        self.agreeing += int((checked & agrees).sum())
        self.disagreeing += int((checked & ~agrees).sum())
        self.has_offsets |= bool(stated["offset"].any())
        points = np.r_[source, receiver, self._corners]
        if (points := points[abs(points) > 0]).size:
            self._nearest = min(self._nearest, abs(points).min())
            self._corners = [complex(f(points.real), f(points.imag)) for f in (np.min, np.max)]
        span = abs(receiver - source)
        self._longest = max(self._longest, span[span < _LONGEST_OFFSET].max(initial=0))

    @property
    def has_positions(self) -> bool:
        """Whether any source or receiver lies away from (0, 0)."""
        return bool(self._corners)

    @property
    def _reaches_origin(self) -> bool:
        """Whether (0, 0) is no further from the survey than its extent or its longest offset."""
        extent = abs(self._corners[1] - self._corners[0]) if self._corners else 0
        return self._nearest <= max(extent, self._longest)

    def believed(self, stated: Mapping[str, Array]) -> dict[str, Array]:
        """The usable geometry of a block of traces: the `COLUMNS`, `x` and `y`, nan where unknown.

        `offset_slack`, `azimuth_slack` and `depth_slack` bound the rounding errors, in m and
        degrees. `blank` marks the traces whose source or receiver was left at zero. An azimuth from
        a word that the user named is passed on unchanged.
        """
        (source, receiver), offset_word = _source_and_receiver(stated), stated["offset"]
        disagrees = (offset_word != 0) & ~_offset_agrees(stated)
        is_wrong = abs(receiver - source) > _LONGEST_OFFSET
        is_wrong |= disagrees & (self.agreeing >= self.disagreeing) & (not self.custom_offset)
        # A receiver at a source at the origin has all its words zero, and is still placed.
        is_wrong |= (
            (source == 0) & (receiver == 0) & ((offset_word != 0) | (not self._reaches_origin))
        )
        blank = is_wrong & ((source == 0) | (receiver == 0))
        nowhere = complex(np.nan, np.nan)
        source, receiver = (np.where(blank & (e == 0), nowhere, e) for e in (source, receiver))
        span, sign = receiver - source, np.where(offset_word < 0, -1, 1)
        slack, from_span = _ROUNDING * stated["position_digit"], np.isfinite(span)
        from_span &= not self.custom_offset
        # An offset word of zero counts as a real offset if no coordinates confirm the others.
        is_stated = (
            (offset_word != 0) | self.custom_offset | (self.has_offsets and not self.agreeing)
        )
        geometry = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
        geometry["offset"] = np.where(
            from_span, sign * abs(span), np.where(is_stated, offset_word, np.nan)
        )
        geometry["offset_slack"] = np.where(from_span, slack, stated["offset_digit"])
        has_azimuth_word = np.isfinite(stated["azimuth"])
        direction = np.angle(sign * span + 0, deg=True).round(9) % 360
        geometry["azimuth"] = np.where(has_azimuth_word, stated["azimuth"], direction)
        with np.errstate(divide="ignore"):
            turn = np.degrees(slack / abs(span))
        geometry["azimuth_slack"] = np.where(has_azimuth_word, stated["azimuth_digit"], turn)
        centre = stated["x"] + 1j * stated["y"]
        is_far = abs(centre - (source + receiver) / 2) > abs(span) / 2 + _WIDEST_BIN
        is_blank = (centre == 0) & self.has_positions & (not self._reaches_origin)
        centre = np.where(is_far | is_blank, nowhere, centre)
        geometry |= {"x": centre.real, "y": centre.imag, "depth_slack": stated["depth_digit"]}
        geometry |= {"blank": blank & self.has_positions, "disagrees": disagrees & from_span}
        return geometry | {name: stated[name] for name in ("depth", "source_depth")}


def _source_and_receiver(stated: Mapping[str, Array]) -> tuple[Array, Array]:
    """The positions of the sources and of the receivers as x + iy, in m."""
    return stated["sx"] + 1j * stated["sy"], stated["gx"] + 1j * stated["gy"]


def _offset_agrees(stated: Mapping[str, Array]) -> Array:
    """Whether the offset word is about the distance between the positions."""
    (source, receiver), word = _source_and_receiver(stated), abs(stated["offset"])
    room = _OFFSET_FRACTION * word + _OFFSET_METRES + _ROUNDING * stated["position_digit"]
    return abs(abs(receiver - source) - word) <= room


def geometry_words(known: Mapping[str, Array]) -> dict[str, Array]:
    """The header words of some stations, from any of the `COLUMNS`, `x`, `y` and their numbers.

    Azimuths count from x. `gather` counts from 0.
    """
    unknown = np.full(known["gather"].shape, np.nan)
    sx, sy, gx, gy, offset, azimuth, depth, source_depth = (known.get(n, unknown) for n in COLUMNS)
    span = offset * np.exp(1j * np.radians(azimuth))
    centre = known.get("x", unknown) + 1j * known.get("y", unknown)
    source, receiver = sx + 1j * sy, gx + 1j * gy
    guess = np.where(np.isnan(receiver), centre - span / 2, receiver - span)
    source = np.where(np.isnan(source), np.nan_to_num(guess), source)
    receiver = np.where(np.isnan(receiver), source + span, receiver)
    offset = np.where(np.isnan(offset), np.abs(receiver - source), offset)
    points = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    words = {"fldr": known["gather"] + 1, "offset": offset, "counit": np.ones(unknown.shape)}
    numbers = {"ep": "shot", "cdp": "cdp", "iline": "iline", "xline": "xline"}
    words |= {word: known[name] for word, name in numbers.items() if name in known}
    return (
        {name: np.nan_to_num(values) for name, values in words.items()}
        | scaled_words("scalco", points | {"cdpx": centre.real, "cdpy": centre.imag})
        | scaled_words("scalel", {"gelev": -depth, "sdepth": source_depth})
    )


def to_metres(headers: Headers, unit: str) -> None:
    """Convert the lengths of trace headers, for a format that cannot name their unit."""
    metres = header.METRES_AND_FEET[unit.lower()]
    headers["offset"] = headers["offset"] * metres
    for scalar, names in _SCALED.items():
        size = metres * scalar_factor(headers[scalar])
        for name, values in scaled_words(scalar, {n: size * headers[n] for n in names}).items():
            headers[name] = values


def scaled_words(scalar: str, lengths: dict[str, Array]) -> dict[str, Array]:
    """Header words for these lengths (m), with the word `scalar` that scales them.

    Each trace gets the finest unit, down to a millimetre, in which its largest length fits 32 bits.
    """
    values = np.nan_to_num(list(lengths.values()))
    largest, divisors = np.abs(values).max(axis=0), (1000, 100, 10)
    divisor = np.select([d * largest < 2**31 - 1 for d in divisors], divisors, 1)
    scalars = np.where(divisor > 1, -divisor, 1)
    return dict(zip(lengths, values * divisor, strict=True)) | {scalar: scalars}
