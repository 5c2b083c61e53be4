"""The geometry of each station, and which of its columns the survey as a whole has."""

import warnings
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.rows import ROWS, Rows, row_blocks
from shearsplit.formats.rsffiles.heads import POSITIONS
from shearsplit.formats.segy.segygeometry import COLUMNS
from shearsplit.formats.segy.tracecodes import DEAD
from shearsplit.media.axes import compass
from shearsplit.workflows.conversion.assembly.matching import Stations, row_hash
from shearsplit.workflows.conversion.assembly.tracescan import NUMBERS

SLACKS = "offset_slack", "azimuth_slack", "depth_slack"  # bounds on the rounding errors
LENGTHS = (*COLUMNS, "x", "y")
_ABOVE_GROUND = 1.0  # m


class StationTable:
    """The geometry and numbers of each station, as `rows`.

    `known` names the usable columns. `unplaced` names the columns that a few stations lack, and
    `dead_horizontal` counts the stations that lack a horizontal component. Both kinds of station
    count as dead.
    """

    def __init__(self, stations: Stations, north: bool) -> None:
        self._stations, scan = stations, stations.scan
        lengths = [*((name, "f8") for name in (*LENGTHS, "key")), *((s, "f4") for s in SLACKS)]
        self.rows = Rows([*lengths, *((name, "i4") for name in NUMBERS), ("dead_horizontal", "?")])
        horizontal = ["z" not in name for name in stations.names]
        self.ranges = {name: Range() for name in (*LENGTHS, *NUMBERS)}
        blank = disagreeing = self.dead_horizontal = 0
        for index in row_blocks(stations.count, ROWS // len(stations.names)):
            places = stations.places[index]
            geometry, words = scan.geometry(places), scan.words(places)
            columns = {
                n: _best_component(geometry[n], np.isfinite(geometry[n]))
                for n in (*LENGTHS, "offset_slack")
            }
            placed = np.isfinite(geometry["azimuth"])
            columns["azimuth_slack"] = _best_component(geometry["azimuth_slack"], placed)
            for name in ("depth", "depth_slack"):
                columns[name] = _best_component(
                    geometry[name], (places >= 0) & ~geometry["blank"], places >= 0
                )
            columns |= {
                name: _best_component(words[name], words[name] != 0) for name in (*NUMBERS, "key")
            }
            if "azimuth" in scan.custom:
                columns["azimuth"] = compass(columns["azimuth"], north)
            is_dead = (places < 0) | (np.isin(words["trid"], DEAD) & stations.labels.dead)
            columns["dead_horizontal"] = np.any(is_dead[:, horizontal], axis=1) & np.any(
                ~is_dead, axis=1
            )
            self.dead_horizontal += int(columns["dead_horizontal"].sum())
            self.rows.append(columns)
            for name, extent in self.ranges.items():
                extent.add(columns[name])
            blank += int((geometry["blank"].any(axis=1) & ~placed.any(axis=1)).sum())
            disagreeing += int(geometry["disagrees"].sum())
        self.known = self._usable_columns()
        self.unplaced = [n for n in ("offset", "azimuth") if n in self.known and self._lacking(n)]
        self._warn(blank, disagreeing)

    def _lacking(self, name: str) -> int:
        return self.rows.count - self.ranges[name].count

    @property
    def is_well(self) -> bool:
        """Whether the receivers lie further apart in depth than on the map."""
        across = [self.ranges[n].size for n in ("gx", "gy")]
        spread = max(across) if self.ranges["gx"].count else self.ranges["offset"].size
        return self.ranges["depth"].size > spread or "depth" in self._stations.scan.custom

    def _usable_columns(self) -> set[str]:
        """The columns that over half of the stations have, and that are not all zero."""
        ranges, half = self.ranges, self.rows.count / 2
        known = {name for name, extent in ranges.items() if extent.count > half}
        for group in (POSITIONS, ("x", "y"), ("cdp",), ("iline", "xline"), ("ep",), ("fldr",)):
            if not any(ranges[name].is_set for name in group):
                known -= set(group)
        if not any(ranges[name].is_set for name in COLUMNS):
            known -= {"offset", "azimuth"}
        depth = ranges["depth"]
        if (
            self.is_well
            and "depth" not in self._stations.scan.custom
            and depth.mean < -_ABOVE_GROUND
        ):
            warnings.warn(
                f"the receivers of this well would be up to {-depth.low:g} m above the ground, so "
                "their depths are not used; if gelev holds depths, add words=depth:gelev",
                stacklevel=1,
            )
            known.remove("depth")
        return known

    def _warn(self, blank: int, disagreeing: int) -> None:
        if self.dead_horizontal:
            warnings.warn(
                f"{self.dead_horizontal} of {self.rows.count} stations have a horizontal trace "
                "that is missing or marked dead, and so count as dead",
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
        """A number from 1 for each distinct position in these columns."""
        keys = np.empty(self.rows.count, np.uint64)
        for index in row_blocks(self.rows.count):
            rows = self.rows.at(index)
            keys[index] = row_hash(*(rows[name] for name in names))
        return Numbering(names, keys)


@dataclass
class Range:
    """The least and greatest value, the sum and the count of the finite values of a column."""

    low: float = np.inf
    high: float = -np.inf
    total: float = 0
    count: int = 0

    def add(self, values: Array) -> None:
        """Include more values."""
        if (values := values[np.isfinite(values)]).size:
            self.low, self.high = min(self.low, values.min()), max(self.high, values.max())
            self.total, self.count = self.total + values.sum(dtype=float), self.count + values.size

    @property
    def size(self) -> float:
        """The greatest value minus the least, or 0 if there are none."""
        return float(self.high) - float(self.low) if self.count else 0

    @property
    def mean(self) -> float:
        """The mean of the values, or 0 if there are none."""
        return self.total / max(self.count, 1)

    @property
    def is_set(self) -> bool:
        """Whether any value is not zero."""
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
        return self._numbers[np.searchsorted(self._keys, row_hash(*(rows[n] for n in self._names)))]


def _best_component(values: Array, *choices: Array) -> Array:
    """One value for each station, from `values` (station, component).

    It is that of the first component for which most of the masks `choices` are true.
    """
    merit = sum(choice.astype(np.int8) for choice in choices)
    return np.take_along_axis(values, np.argmax(merit, axis=1)[:, None], axis=1)[:, 0]
