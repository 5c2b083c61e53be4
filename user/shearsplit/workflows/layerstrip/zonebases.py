"""The bases of zones in each bin, from the times and the tables of horizons in tbase=."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.rsffiles.header import METRES_AND_FEET
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.columns import read_table
from shearsplit.stripping.zones.horizontimes import Horizon, spacing_of
from shearsplit.stripping.zones.zone import require_ordered

_UNITS = {"x": METRES_AND_FEET, "y": METRES_AND_FEET}
_FRINGE = 1 / 4  # of the survey's diagonal, by which its bins may lie outside a horizon's picks
_SLOWEST = 1000.0  # m of depth for each s of a reflection's time, in soft rock
_NINES = 0.999  # the least null value over the next power of ten: 999, 999.25, 9999, 1e30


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
    """The bases that the items of tbase= give, which are times or tables; None for `auto`."""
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
        for name, horizon in _horizons(item, survey):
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


def _horizons(path: str, survey: Survey) -> Iterator[tuple[str, Horizon]]:
    """The name and the picks of each layer of a table, from the top down."""
    table = read_table(path, ["x", "y", "time"], ["layer"], "warn", _UNITS)
    points, times = table.pop("x") + 1j * table.pop("y"), table["time"]
    layer = table.get("layer", np.zeros(1))
    is_picked = (abs(points) < limits.MAGNITUDE) & (abs(times) < limits.MAGNITUDE)
    is_picked &= np.isfinite(layer) & ~_is_null(times, survey.blank().times[-1])
    if not (is_picked & (times > 0)).any():
        raise InputError(
            f"the horizon {path} has no pick; give x, y and a positive time, in s or with its unit"
        )
    for number in np.unique(np.broadcast_to(layer, times.shape)[is_picked]):
        used = is_picked & (layer == number)
        name = f"{path} (layer {number:g})" if "layer" in table else path
        survey.require_seconds("time", times[used], f"the horizon {name}")
        yield name, Horizon(points[used], times[used])


def _is_null(times: Array, end: float) -> Array:
    """Which times are what interpreters export for no pick, such as −999.25, 9999 or 1e30.

    A heading in ms has made them a thousand times smaller. The record's `end` is in s.
    """
    is_null, is_late = times <= -_NINES, times > max(end, 10 * _NINES - 1)
    late = times[is_late]
    with np.errstate(invalid="ignore"):  # an infinite time is no pick in any case
        is_null[is_late] = late / 10 ** np.ceil(np.log10(late) - 1e-6) > _NINES - 1e-6
    # A horizon that is flat at 1000 ms is in the wrong unit, and not empty.
    return is_null if (~is_null & (times > 0)).any() else times < 0


def _far_places(name: str, horizon: Horizon, places: Array) -> Array:
    """Which places (place,) the horizon does not cover. It is refused if it covers none.

    It reaches beyond its outline by the spacing of its picks or of the bins, or over the fringe of
    the survey. A single pick has no spacing, and reaches its own depth, or across the survey.
    """
    diagonal = np.hypot(np.ptp(places.real), np.ptp(places.imag))
    spacing = spacing_of(horizon.points) or max(_SLOWEST * horizon.times.max(), diagonal)
    reach = max(spacing, spacing_of(places), _FRINGE * diagonal)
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
