"""The work of sfshsplit: layers and zones from a table, each applied to its own traces."""

from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.tables.texttable import Columns
from shearsplit.formats.tables.vocabulary import GROWN, KNOTS
from shearsplit.media.axes import compass
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import gathers_in
from shearsplit.processing.splitting import Growth, Splitting, split, strip
from shearsplit.streaming.survey import Block, Survey
from shearsplit.streaming.tablerows import by_estimate, is_on_map, read_placed

_HINTS = "tmin", "tmax", "dtheta", "gradual", *KNOTS, *GROWN


@dataclass(frozen=True)
class SplittingTask:
    """Call it with a block of a survey of so many `traces`, to apply splitting or to remove it.

    Attributes
    ----------
    layers
        The columns (place, layer) of a table: `fast` in degrees from x, `delay` in s, and any of
        `tmin`, `dtheta`, and those of a zone.
    places
        The place (estimate,) of each of the equal runs of traces that share a row.
    """

    layers: Columns
    places: Array
    traces: int
    way: int
    inverse: bool

    def __call__(self, block: Block) -> Array:
        place = self.places[block.index * self.places.size // self.traces]
        # Traces go together as long as their layers begin at the same times, and none is a zone.
        tmin = np.nan_to_num(self.layers.get("tmin", self.layers["fast"][:, :0])[place], nan=np.inf)
        is_zone = (self.layers.get("gradual", self.layers["fast"][:, :0])[place] == 1).any(axis=1)
        is_new = (tmin[1:] != tmin[:-1]).any(axis=1)
        is_new |= (np.diff(place) != 0) & (is_zone[1:] | is_zone[:-1])
        runs = starmap(slice, pairwise([0, *np.flatnonzero(is_new) + 1, place.size]))
        return np.concatenate([self._applied(gathers_in(block, run), place[run]) for run in runs])

    def _applied(self, traces: Gather, place: Array) -> Array:
        has_one_place = not np.ptp(place)
        gathers, rows = (traces, place[0]) if has_one_place else (traces.stations, place)
        layers = [
            _layer({name: values[rows, k] for name, values in self.layers.items()}, traces.times)
            for k in range(self.layers["fast"].shape[1])
        ]
        applied = (strip if self.inverse else split)(gathers, layers, self.way)
        return applied.data.reshape(traces.data.shape)


def _layer(row: Columns, times: Array) -> Splitting:
    """One layer of one place, or of several that have the same `tmin` and are no zones."""
    top = float(np.ravel(row.get("tmin", np.nan))[0])
    if not np.any(row.get("gradual", 0) == 1):
        start = None if np.isnan(top) else top
        return Splitting(row["fast"], row["delay"], start, dtheta=row.get("dtheta"))
    knots = np.array([[row.get(name, np.nan) for name in names] for names in (KNOTS, GROWN)])
    when, grown = np.c_[[0, 0], knots[:, np.isfinite(knots).all(axis=0)], [1, 1]]
    curve = row["delay"] * np.interp(times, top + when * (row["tmax"] - top), grown)
    return Splitting(row["fast"], row["delay"], growth=Growth(times, curve))


def table_layers(survey: Survey, path: str, per: str) -> tuple[Columns, Array]:
    """The `layers` and `places` of a table. The survey is turned to the table's axes."""
    table = read_placed(survey, path, ["fast", "delay"], ["null"], [*_HINTS, "percent", "way"])
    survey.require_seconds("delay", table["delay"], f"the delay in {path}")
    if is_on_map(survey, path, table):
        survey.turn_to_map()
    if "gradual" not in table:  # An earlier release wrote percent for zones alone.
        is_zoned = {"percent", "tmin", "tmax"} <= set(table)
        table = {name: v for name, v in table.items() if is_zoned or name not in _HINTS}
        table |= {"gradual": np.ones_like(table["fast"])} if is_zoned else {}
    for name in {"tmin", "tmax"} & set(table):
        survey.require_seconds("time", table[name], f"the {name} in {path}")
    table["fast"] = compass(table["fast"], survey.north)
    is_split = (table.get("null", 0) != 1) & np.isfinite(table["fast"])
    table["delay"] = np.where(is_split, table["delay"], 0)
    if "dtheta" in table:
        table["dtheta"] = -table["dtheta"] if survey.north else table["dtheta"]
    is_zone = (table.get("gradual", 0) == 1) & (abs(table["delay"]) > 0)
    if np.any(is_zone & ~(table.get("tmax", np.nan) > table.get("tmin", np.array(np.nan)))):
        raise InputError(f"{path} has a zone without a top above its base; give tmin and tmax")
    return by_estimate(survey, path, table, per)
