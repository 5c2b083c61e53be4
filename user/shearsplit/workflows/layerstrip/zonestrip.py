"""The work of sflayerstrip on zones: their bases over the map, their table, and their sections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.rsf import Axis
from shearsplit.errors import InputError
from shearsplit.formats.rsffiles.frame import OTHER
from shearsplit.formats.rsffiles.header import METRES_AND_FEET
from shearsplit.media.axes import line_through
from shearsplit.media.model import Model
from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, first_of
from shearsplit.processing.sorting.bingrid import along
from shearsplit.processing.splitting import strip
from shearsplit.streaming.survey import Block, Survey, per_layer
from shearsplit.streaming.tablefiles.columns import read_table
from shearsplit.streaming.tablefiles.results import growth_columns, splitting_columns, trust_columns
from shearsplit.streaming.tablefiles.table import Columns, Table
from shearsplit.stripping.zones.segmentation import find_zones
from shearsplit.stripping.zones.zone import Zone, measure_zones, principal_section, zone_section
from shearsplit.workflows.bins import stack_output
from shearsplit.workflows.layerstrip.stripped import Stripped

_UNITS = {"x": METRES_AND_FEET, "y": METRES_AND_FEET}


def zone_bases(items: Sequence[str], survey: Survey, per: str) -> Array | None:
    """The times (estimate, zone) of tbase=, whose items are times or tables; None for `auto`."""
    if list(items) == ["auto"]:
        return None
    count, bases = survey.count(per), []
    for item in items:
        try:
            bases.append(np.full(count, float(item)))
        except ValueError:
            where = survey.coordinates(np.arange(count) * (survey.count("trace") // count), per)
            if not {"x", "y"} <= set(where):
                raise InputError(
                    f"{item} is no time, and a horizon needs data with positions; check tbase="
                ) from None
            bases += _horizons(item, where["x"] + 1j * where["y"])
    return np.transpose(bases)


def _horizons(path: str, places: Array) -> list[Array]:
    table = read_table(path, ["x", "y", "time"], ["layer"], "warn", _UNITS)
    points, layer = table["x"] + 1j * table["y"], table.get("layer", 0 * table["x"])
    is_picked = np.isfinite(points) & np.isfinite(table["time"])
    if not is_picked.any():
        raise InputError(f"{path} has no pick; give x, y and time")
    places = np.where(np.isfinite(places), places, points[is_picked][0])
    picks = (is_picked & (layer == number) for number in np.unique(layer[is_picked]))
    return [_interpolated(points[used], table["time"][used], places) for used in picks]


def _interpolated(points: Array, times: Array, places: Array) -> Array:
    """Linear between the picks, on a line or over the map, and the nearest one beyond them."""
    from scipy.interpolate import griddata

    if (line := line_through([points])) is not None or np.unique(points).size < 3:
        known, wanted = (along(v, line or 0).real for v in (points, places))
        return np.interp(wanted, np.sort(known), times[np.argsort(known)])
    xy, at = (np.c_[v.real, v.imag] for v in (points - points[0], places - points[0]))
    inside = griddata(xy, times, at)
    return np.where(np.isnan(inside), griddata(xy, times, at, "nearest"), inside)


@dataclass(frozen=True)
class StrippedZones(Stripped):
    """With the fast and slow stacks, and the `section` of direction and percent: both (2, time)."""

    principal: Array
    section: Array


@dataclass(frozen=True)
class ZoneTask:
    """Call it with the pieces of one estimate, of `size` traces. `bases` are `zone_bases`."""

    bases: Array | None
    size: int
    model: Model | None
    options: dict[str, Any]
    north: bool

    def __call__(self, pieces: Iterable[Gather]) -> StrippedZones:
        first = first_of(pieces)
        assert isinstance(first, Block)
        picked = None if self.bases is None else self.bases[first.index.flat[0] // self.size]
        bases = find_zones(pieces, self.model, **self.options) if picked is None else picked
        zones = measure_zones(pieces, bases, self.model, **self.options) if len(bases) else []
        table = Stripped.of(
            [splitting_columns(z) for z in zones], [_trust_and_percent(z) for z in zones], []
        )
        principal = section = np.zeros((2, first.times.size))
        if zones:
            principal, section = (
                principal_section(zones, first),
                zone_section(zones, self.north).data,
            )
        stripped = each(partial(strip, layers=zones), pieces)
        return StrippedZones(table.columns, table.last, stripped, principal, section)


def _trust_and_percent(zone: Zone) -> Columns:
    more: Columns = {"percent": zone.percent, "percent_err": zone.percent_err}
    return trust_columns(zone, (zone.top, zone.base)) | more | growth_columns(zone)


def strip_zones(
    survey: Survey,
    tbase: Sequence[str],
    per: str,
    model: Model | None,
    options: dict[str, Any],
    paths: tuple[str | None, str | None, str | None],
    jobs: Jobs,
    verb: bool,
) -> None:
    """Write the stripped data, and the table, the fast and slow stacks and the section if asked."""
    if survey.axes[1].n < 4:
        survey.frame.require_fixed()
    survey.gaps.require_none(options["tmin"], None)
    bases, size = zone_bases(tbase, survey, per), survey.count("trace") // survey.count(per)
    out = survey.output()
    rows = Table(paths[0], None if bases is None else bases.size, survey.north)
    principal, section = (
        stack_output(survey, per, path, Axis(2, label="Component"), OTHER) if path else None
        for path in paths[1:]
    )
    if section:
        section.put("unit", "")
    task = ZoneTask(bases, size, model, options, survey.north)
    results = survey.map_ensembles(task, per, jobs, verb, most=1, window=np.inf, forked=True)
    for place, result in results:
        if result.columns:
            rows.write(per_layer(place), result.last, **result.columns)
        for file, values in (principal, result.principal), (section, result.section):
            if file:
                file.write(values)
        for piece in result.pieces:
            out.write(piece.data)
