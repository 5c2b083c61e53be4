"""What the headers say of each station, and what of that is believed for the survey as a whole."""

import warnings
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.rows import ROWS, Rows, row_blocks
from shearsplit.formats.rsffiles.heads import POSITIONS
from shearsplit.formats.segy.segygeometry import COLUMNS
from shearsplit.formats.segy.tracecodes import DEAD
from shearsplit.media.axes import compass
from shearsplit.workflows.conversion.assembly.matching import Stations, mixed
from shearsplit.workflows.conversion.assembly.tracescan import NUMBERS

SLACKS = "offset_slack", "azimuth_slack", "depth_slack"
LENGTHS = (*COLUMNS, "x", "y")
_ABOVE_GROUND = 1.0  # m


class StationTable:
    """What the headers say of each station. Columns that none has are not among the `known`.

    `unplaced` columns are those that a few stations lack, which must then count as dead. So must
    the `lame` stations, which lack a horizontal component.
    """

    def __init__(self, stations: Stations, north: bool) -> None:
        self._stations, scan = stations, stations.scan
        lengths = [*((name, "f8") for name in (*LENGTHS, "key")), *((s, "f4") for s in SLACKS)]
        self.rows = Rows([*lengths, *((name, "i4") for name in NUMBERS), ("lame", "?")])
        horizontal = ["z" not in name for name in stations.names]
        self.ranges = {name: Range() for name in (*LENGTHS, *NUMBERS)}
        blank = disagreeing = self.lame = 0
        for index in row_blocks(stations.count, ROWS // len(stations.names)):
            places = stations.places[index]
            found, words = scan.geometry(places), scan.words(places)
            columns = {
                n: _first(found[n], np.isfinite(found[n])) for n in (*LENGTHS, "offset_slack")
            }
            placed = np.isfinite(found["azimuth"])
            columns["azimuth_slack"] = _first(found["azimuth_slack"], placed)
            for name in ("depth", "depth_slack"):
                columns[name] = _first(found[name], (places >= 0) & ~found["blank"], places >= 0)
            columns |= {name: _first(words[name], words[name] != 0) for name in (*NUMBERS, "key")}
            if "azimuth" in scan.own:
                columns["azimuth"] = compass(columns["azimuth"], north)
            is_dead = (places < 0) | (np.isin(words["trid"], DEAD) & stations.labels.dead)
            columns["lame"] = np.any(is_dead[:, horizontal], axis=1) & np.any(~is_dead, axis=1)
            self.lame += int(columns["lame"].sum())
            self.rows.append(columns)
            for name, extent in self.ranges.items():
                extent.add(columns[name])
            blank += int((found["blank"].any(axis=1) & ~placed.any(axis=1)).sum())
            disagreeing += int(found["disagrees"].sum())
        self.known = self._believed()
        self.unplaced = [n for n in ("offset", "azimuth") if n in self.known and self._lacking(n)]
        self._warn(blank, disagreeing)

    def _lacking(self, name: str) -> int:
        return self.rows.count - self.ranges[name].count

    @property
    def is_well(self) -> bool:
        """Whether the receivers lie further apart in depth than on the map."""
        across = [self.ranges[n].size for n in ("gx", "gy")]
        spread = max(across) if self.ranges["gx"].count else self.ranges["offset"].size
        return self.ranges["depth"].size > spread or "depth" in self._stations.scan.own

    def _believed(self) -> set[str]:
        ranges, half = self.ranges, self.rows.count / 2
        known = {name for name, extent in ranges.items() if extent.count > half}
        for group in (POSITIONS, ("x", "y"), ("cdp",), ("iline", "xline"), ("ep",), ("fldr",)):
            if not any(ranges[name].is_set for name in group):
                known -= set(group)
        if not any(ranges[name].is_set for name in COLUMNS):
            known -= {"offset", "azimuth"}
        depth = ranges["depth"]
        if self.is_well and "depth" not in self._stations.scan.own and depth.mean < -_ABOVE_GROUND:
            warnings.warn(
                f"the receivers of this well would be up to {-depth.low:g} m above the ground, so "
                "their depths are not used; if gelev holds depths, add words=depth:gelev",
                stacklevel=1,
            )
            known.remove("depth")
        return known

    def _warn(self, blank: int, disagreeing: int) -> None:
        if self.lame:
            warnings.warn(
                f"{self.lame} of {self.rows.count} stations have a horizontal trace that is "
                "missing or marked dead, and so count as dead",
                stacklevel=1,
            )
        if disagreeing:
            warnings.warn(
                "the offset word disagrees with the coordinates, which are used; "
                "check scalco, or add words=offset:37",
                stacklevel=1,
            )
        if blank:
            fate = "they count as dead" if self.unplaced else "only the offset word is used"
            warnings.warn(
                f"{blank} of {self.rows.count} stations have a source or receiver position left at "
                f"zero, which disagrees with the other headers, so {fate}",
                stacklevel=1,
            )
        elif self.unplaced:
            lacking = max(map(self._lacking, self.unplaced))
            warnings.warn(f"{lacking} stations have no geometry, and count as dead", stacklevel=1)

    def numbering(self, *names: str) -> "Numbering":
        """Numbers for the places that these columns give."""
        keys = np.empty(self.rows.count, np.uint64)
        for index in row_blocks(self.rows.count):
            rows = self.rows.at(index)
            keys[index] = mixed(*(rows[name] for name in names))
        return Numbering(names, keys)


@dataclass
class Range:
    """The extent of the values that are known."""

    low: float = np.inf
    high: float = -np.inf
    total: float = 0
    count: int = 0

    def add(self, values: Array) -> None:
        """Take in some more."""
        if (values := values[np.isfinite(values)]).size:
            self.low, self.high = min(self.low, values.min()), max(self.high, values.max())
            self.total, self.count = self.total + values.sum(dtype=float), self.count + values.size

    @property
    def size(self) -> float:
        """From the lowest to the highest."""
        return float(self.high) - float(self.low) if self.count else 0

    @property
    def mean(self) -> float:
        """Their mean."""
        return self.total / max(self.count, 1)

    @property
    def is_set(self) -> bool:
        """Whether any is not zero."""
        return bool(self.count and (self.low or self.high))


class Numbering:
    """The distinct combinations of some columns, counted from 1 as they first occur."""

    def __init__(self, names: tuple[str, ...], keys: Array) -> None:
        self._names = names
        self._keys, first = np.unique(keys, return_index=True)
        self.count = first.size
        self._numbers = np.empty(first.size, np.uint32)
        self._numbers[np.argsort(first)] = np.arange(1, first.size + 1, dtype=np.uint32)

    def __call__(self, rows: Array) -> Array:
        return self._numbers[np.searchsorted(self._keys, mixed(*(rows[n] for n in self._names)))]


def _first(values: Array, *choices: Array) -> Array:
    """For each station, the value of its first component that is the best of these choices."""
    merit = sum(choice.astype(np.int8) for choice in choices)
    return np.take_along_axis(values, np.argmax(merit, axis=1)[:, None], axis=1)[:, 0]
