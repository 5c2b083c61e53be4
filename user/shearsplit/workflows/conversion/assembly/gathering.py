"""Matched stations as gathers: their order, their headers, and the axes that they lie along."""

import warnings
from collections.abc import Iterator

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.rows import row_blocks
from shearsplit.formats.rsffiles.header import Axis
from shearsplit.formats.rsffiles.heads import DEAD_HORIZONTAL, UNPLACED, Heads, distinct_labels
from shearsplit.media.axes import compass
from shearsplit.workflows.conversion.assembly.matching import Stations
from shearsplit.workflows.conversion.assembly.stationaxes import station_axes
from shearsplit.workflows.conversion.assembly.stationtable import LENGTHS, SLACKS, StationTable

_BIN_SLACK = 0.51  # m; a bin's centre may be rounded to a whole metre
_MOST_PADDING = 4  # times the size of the data; CMP gathers need about two
_CDP = 21  # its first byte


class Gathers:
    """The stations of a `table` in gathers of `size`. `order` has the station of each trace, or −1.

    Gathers of a smaller fold are padded with dead traces.
    """

    def __init__(self, stations: Stations, north: bool = False) -> None:
        self.stations, self.north, how = stations, north, stations.scan.how
        self.table = StationTable(stations, north)
        self._find_shots()
        count, kind = self.stations.count, self.stations.places.dtype
        if how.ntrace and count % how.ntrace:
            raise InputError(f"ntrace={how.ntrace} does not divide {count} stations; change it")
        self.order, fold = np.arange(count, dtype=kind), how.ntrace or count
        self.folds = np.full(count // fold, fold)
        if not how.ntrace:
            self._sort(how.key)
        self.size = int(self.folds.max())
        if self.folds.min() < self.size:
            is_real = np.arange(self.size, dtype=kind) < self.folds[:, None]
            if is_real.size > _MOST_PADDING * count:
                warnings.warn(
                    f"the gathers by {how.key} have {self.folds.min()} to {self.size} stations, so "
                    f"padding makes the data {is_real.size / count:.0f} times as large; check key=",
                    stacklevel=1,
                )
            real, self.order = self.order, np.full(is_real.size, -1, kind)
            self.order[is_real.ravel()] = real

    def _find_shots(self) -> None:
        """Number the shots and receivers.

        Shots are numbered by the header word ep or fldr if it has as many values as there are
        source positions, and else by their positions.
        """
        table, known = self.table, self.table.known
        self._receivers = None
        if "gx" in known or ("depth" in known and table.ranges["depth"].size and table.is_well):
            self._receivers = table.numbering("gx", "gy", *["depth"] * table.is_well)
        self._shots = table.numbering("sx", "sy", "source_depth") if "sx" in known else None
        words: list[str] = [word for word in ("ep", "fldr") if word in known]
        counts = {word: np.unique(table.rows.column(word)).size for word in words}
        least = self._shots.count if self._shots else min(2, max(counts.values(), default=0))
        self._shot_word = next((word for word in words if counts[word] >= least), "")
        self.shots = counts[self._shot_word] if self._shot_word else least
        self.receivers = self._receivers.count if self._receivers else 0

    def _shot(self, rows: Array) -> Array | None:
        """The shot number of each row of the station table; None if shots cannot be told apart."""
        if self._shot_word:
            return rows[self._shot_word]
        return self._shots(rows) if self._shots else None

    def _sort(self, word: str) -> None:
        """Set `order` and `folds` so that each gather has the stations of one value of key=."""
        stations, rows = self.stations, self.table.rows
        key = rows.column("key")
        if word == "fldr" and len(stations.full) > 3 and self.shots and (stations.places < 0).any():
            # Each source has records of its own, and some stations lack the first source's.
            for index in row_blocks(rows.count):
                key[index] = self._shot(rows.at(index))
        folds = _run_lengths(key)
        if folds.min() == folds.max() and (folds[0] > 1 or word == "fldr"):
            # A key that changes with every station, as in a VSP, does not count gathers.
            self.folds = folds if folds[0] > 1 else self.folds
            return
        order = np.argsort(key, kind="stable").astype(self.order.dtype)
        if (joined := _run_lengths(key[order])).size < folds.size:
            self.order, folds = order, joined
            if word == "fldr":
                warnings.warn("the stations are sorted into gathers by fldr", stacklevel=1)
        self.folds = folds if folds.max() > 1 else self.folds

    def columns(self, index: Array) -> dict[str, Array]:
        """All that is known of the traces with these numbers. Azimuths count from x."""
        station, known = self.order[index], self.table.known
        rows = self.table.rows.at(np.where(station < 0, max(station.max(), 0), station))
        columns = {
            name: rows[name] for name in (*LENGTHS, "cdp", "iline", "xline") if name in known
        }
        columns |= {name: rows[name] for name in SLACKS} | {"station": station}
        if (shot := self._shot(rows)) is not None:
            columns["shot"] = shot
        if self.table.dead_horizontal or self.table.unplaced:
            lacks = np.isnan([rows[name] for name in self.table.unplaced]).any(axis=0)
            columns["fault"] = np.where(lacks, UNPLACED, DEAD_HORIZONTAL * rows["dead_horizontal"])
        if self._receivers:
            columns["receiver"] = self._receivers(rows)
        return {name: np.where(station < 0, np.nan, values) for name, values in columns.items()}

    def axes(self) -> list[Axis]:
        """The RSF axes 3 and up, labelled where offset, depth, azimuth, x or y steps evenly."""
        table, count = self.table, self.order.size
        names = [n for n in ("offset", "depth", "azimuth") if table.ranges[n].count == count]
        names = [n for n in names if n in table.known and "offset" in table.known]
        bins = None
        if {"x", "cdp", "iline"} <= table.known and table.ranges["x"].count == count:
            cdp, line = (
                int(_run_lengths(table.rows.column(n)[self.order])[0]) for n in ("cdp", "iline")
            )
            bins, names = (cdp, line), names + ["x", "y"] * (cdp >= self.size > 1)

        def load(name: str) -> tuple[Array, Array]:
            values, slack = np.empty(count), np.full(count, _BIN_SLACK, np.float32)
            for index in row_blocks(count):
                rows = table.rows.at(self.order[index])
                values[index] = rows[name]
                if name == "azimuth":
                    values[index] = compass(rows[name], self.north).round(9) % 360
                if name not in "xy":
                    slack[index] = rows[f"{name}_slack"]
            return values, slack

        return distinct_labels(station_axes(count, self.size, names, load, bins))

    def geometry(self, axes: list[Axis]) -> Iterator[dict[str, Array]]:
        """The `columns` of all traces. A receiver at its source takes the azimuth of the axis."""
        for index in row_blocks(self.order.size):
            columns, stride = self.columns(index), 1
            for axis in axes:
                if axis.label == "Azimuth":
                    along = compass(axis.o + axis.d * (index // stride % axis.n), self.north) % 360
                    is_undefined = np.isinf(columns["azimuth_slack"])
                    columns["azimuth"] = np.where(is_undefined, along, columns["azimuth"])
                stride *= axis.n
            yield columns

    def heads(self, axes: list[Axis]) -> Heads:
        """The headers that travel with the data. At the surface, depth is only topography."""
        table = self.table
        is_deep = table.is_well or any(axis.label == "Depth" for axis in axes)
        unwanted = ["depth"] * (not is_deep)
        unwanted += ["source_depth"] * (not table.ranges["source_depth"].is_set)
        blocks = ({k: v for k, v in b.items() if k not in unwanted} for b in self.geometry(axes))
        how = self.stations.scan.how
        is_cmp = self.stations.scan.custom["key"].byte == _CDP and "cdp" in table.known
        return Heads.of(blocks, "cdp" * (is_cmp and not how.ntrace and self.folds.size > 1))


def _run_lengths(values: Array) -> Array:
    """The lengths of the stretches of equal values."""
    return np.diff(np.flatnonzero(np.r_[True, values[1:] != values[:-1], True]))
