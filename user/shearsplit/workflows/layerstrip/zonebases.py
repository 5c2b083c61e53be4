"""The bases of zones in each bin, from the times and the files of horizons in tbase=."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.rsf import input_path
from shearsplit.errors import InputError
from shearsplit.formats.rows import row_blocks
from shearsplit.streaming.headfile import map_points
from shearsplit.streaming.survey import Survey
from shearsplit.stripping.zones.horizontimes import Horizon, spacing_of
from shearsplit.stripping.zones.zone import require_ordered
from shearsplit.workflows.horizonpicks.linegrid import FRINGE, Area, LineGrid, regular_grid
from shearsplit.workflows.horizonpicks.placedpicks import placed_picks

_SLOWEST = 1000.0  # m of depth for each s of a reflection's time, in soft rock


@dataclass(frozen=True, eq=False)
class Bases:
    """The `times` (estimate, zone) in s, and which estimates are `far` from each horizon."""

    times: Array
    far: dict[str, Array]

    def warn_of_far_bins(self, is_live: Array) -> None:
        """Name each horizon that misses estimates with data. Empty bins need no picks."""
        for name, is_far in self.far.items():
            if count := np.count_nonzero(is_far & is_live):
                warnings.warn(
                    f"{count} of {np.count_nonzero(is_live)} bins lie far outside the horizon "
                    f"{name}, and get the time of its nearest pick; check or extend its x and y",
                    stacklevel=1,
                )


def zone_bases(items: Sequence[str], survey: Survey, per: str) -> Bases | None:
    """The bases that the items of tbase= give, which are times or files; None for `auto`."""
    if list(items) == ["auto"]:
        return None
    constants, columns, far = [], [], {}
    for item in items:
        if (time := _number(item)) is not None:
            survey.require_seconds("tbase", time)
            constants.append(time)
            columns.append(np.full(survey.count(per), time))
            continue
        places = _places(survey, per, item)
        for name, horizon in _horizons(item, survey, places):
            far[name] = _far_places(name, horizon, places)
            columns.append(horizon.at(places))
    if constants:
        require_ordered(np.array(constants), survey.blank())
    return Bases(np.transpose(columns), far)


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _places(survey: Survey, per: str, path: str) -> Array:
    """The x + iy (estimate,) in m. One without a position is put in the middle of the others."""
    count = survey.count(per)
    where = survey.coordinates(np.arange(count) * (survey.count("trace") // count), per)
    places = where.get("x", np.nan) + 1j * np.asarray(where.get("y", np.nan))
    if not (is_placed := np.isfinite(places)).any():
        raise InputError(
            f"{path} is no time, and a horizon needs data with positions; check tbase="
        )
    return np.where(is_placed, places, places[is_placed].mean())


def _line_grid(survey: Survey) -> LineGrid | None:
    """The grid of in-lines and cross-lines that the headers give, if they do."""
    if not ((heads := survey.heads) and heads.has("iline", "xline", "x", "y")):
        return None
    lines, points = [], []
    for rows in map(heads.at, row_blocks(heads.count)):
        numbers, first = np.unique(rows["iline"] + 1j * rows["xline"], return_index=True)
        lines.append(numbers)
        points.append(map_points(rows[first]))
    return regular_grid(np.concatenate(lines), np.concatenate(points))


def _horizons(path: str, survey: Survey, places: Array) -> Iterator[tuple[str, Horizon]]:
    """The name and the picks of each layer of a file, from the top down."""
    area = Area(places, _line_grid(survey), survey.blank().times[-1])
    picks = placed_picks(input_path("tbase", path), area)
    points, times, layer = picks["x"] + 1j * picks["y"], picks["time"], picks.get("layer")
    del picks  # a million picks take 8 MB for each column
    for number in [None] if layer is None else np.unique(layer):
        used = slice(None) if layer is None else layer == number
        name = path if layer is None else f"{path} (layer {number:g})"
        survey.require_seconds("time", times[used], f"the horizon {name}")
        yield name, Horizon(points[used], times[used])


def _far_places(name: str, horizon: Horizon, places: Array) -> Array:
    """Which places (place,) the horizon does not cover. It is refused if it covers none.

    It reaches beyond its outline by the spacing of its picks or of the bins, or over the fringe of
    the survey. A single pick has no spacing, and reaches its own depth, or across the survey.
    """
    diagonal = np.hypot(np.ptp(places.real), np.ptp(places.imag))
    spacing = spacing_of(horizon.points) or max(_SLOWEST * horizon.times.max(), diagonal)
    reach = max(spacing, spacing_of(places), FRINGE * diagonal)
    distance = horizon.distance_outside(places)
    if distance.min() > reach:
        raise InputError(
            f"the picks of the horizon {name} lie {distance.min() / 1000:.3g} km from the nearest "
            f"bin, at {_extent(horizon.points)}, and the bins at {_extent(places)}; check that x "
            "and y are the survey's and are not exchanged, and head them x (ft) if they are feet"
        )
    return distance > reach


def _extent(points: Array) -> str:
    x, y = (f"{v.min():.0f} to {v.max():.0f}" for v in (points.real, points.imag))
    return f"x = {x} and y = {y} m"
