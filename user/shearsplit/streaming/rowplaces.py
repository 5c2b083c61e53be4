"""How the rows of a table find their traces by position, in any order and any number."""

from collections.abc import Iterator, Sequence

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.rows import row_blocks
from shearsplit.formats.tables.texttable import Columns
from shearsplit.processing.sorting.bingrid import neighbour_distance
from shearsplit.streaming.layout import Layout

_SAME = 0.1  # of the spacing of a coordinate's values: two that are closer are the same
_ROUNDED = 0.51  # m or degrees; headers round offsets, and azimuths come from rounded positions
_HALF_DIAGONAL = 0.5**0.5 + 1e-3  # of a square cell, in its sides
_SINGLE = float(np.finfo(np.float32).eps)  # relative; tables of earlier releases have no more


def place_names(survey: Layout) -> list[str]:
    """The columns that can place a row among the traces of this survey."""
    known = survey.coordinates(np.zeros(1, int), "trace")
    return sorted(set(known) - {"gather", "trace"}, key=lambda name: (name not in ("x", "y"), name))


def places_of_traces(survey: Layout, table: Columns, per: str) -> tuple[Array, Array] | None:
    """Number the places of a table, and give that of each row (row,) and of each trace (trace,).

    A place is a position on the map, with the offset, azimuth and depth if those vary among the
    rows. The number is -1 for a row without a position, and for a trace without a row. `per` is
    what the table says that a row covers, if it does. The result is None if positions cannot tell
    which row is for which trace.

    Where the table has the bins of the data, a bin takes its own row. A table of other bins, or
    one that is applied to unbinned traces, gives each the row of the cell that it lies in.
    """
    names = _shared_coordinates(survey, table)
    gathers = survey.heads.gathers if survey.heads else ""
    if per == "gather" and gathers in names and not survey.is_binned:
        names = [gathers]  # the mean of its midpoints moves if a gather loses traces
    if not names:
        return None
    points = _points(table, names)
    is_placed = np.isfinite(points).all(axis=-1)
    places, inverse = np.unique(points[is_placed], axis=0, return_inverse=True)
    of_row = np.full(len(points), -1)
    of_row[is_placed] = inverse.ravel()
    layer = table.get("layer", 0 * of_row)
    if not places.size or len(np.unique(np.c_[of_row, layer][is_placed], axis=0)) < is_placed.sum():
        return None

    is_on_map, tries = names == ["x", "y"], []
    if survey.is_binned or per == "trace" or not is_on_map:
        tries.append(("trace", False))
    elif per:
        tries.append((per, False))
    if is_on_map and len(places) > 1:
        tries.append(("trace", True))
    for level, by_cell in tries:
        of_trace = _nearest(places, survey, names, level, by_cell)
        if (of_trace >= 0).any():
            return of_row, of_trace
    return None


def is_elsewhere(survey: Layout, table: Columns) -> bool:
    """Whether a table that `places_of_traces` could not match has places that the data lack."""
    names = [name for name in _shared_coordinates(survey, table) if name in ("x", "y", "depth")]
    points = _points(table, names) if names else np.empty((0, 1))
    points = points[np.isfinite(points).all(axis=-1)]
    if not points.size:
        return False
    blocks = np.array([_extent(block) for block in _data_points(survey, names, "trace")])
    low, high = np.fmin.reduce(blocks[:, 0]), np.fmax.reduce(blocks[:, 1])
    margin = 1 + _SAME * (high - low)
    return bool(((points < low - margin) | (points > high + margin)).any())


def _extent(points: Array) -> Array:
    return np.array([np.fmin.reduce(points), np.fmax.reduce(points)])


def _shared_coordinates(survey: Layout, table: Columns) -> list[str]:
    """The coordinates that the traces have, and that tell the rows of a table apart."""
    names = [name for name in place_names(survey) if name in table]
    if "dtheta" in table and "receiver" in names:  # then that is a direction
        names.remove("receiver")
    return [n for n in names if n in ("x", "y") or np.unique(table[n], equal_nan=True).size > 1]


def _points(columns: Columns, names: Sequence[str]) -> Array:
    """The coordinates (row, name). Azimuths start just below 0, where rounding cannot matter."""
    return np.stack(
        [(columns[n] + _ROUNDED) % 360 if n == "azimuth" else columns[n] for n in names], axis=-1
    )


def _data_points(survey: Layout, names: Sequence[str], per: str) -> Iterator[Array]:
    """The `_points` of the data's estimates, a block at a time."""
    size = survey.count("trace") // survey.count(per)
    for index in row_blocks(survey.count(per)):
        known = survey.coordinates(index * size, per)
        yield _points({name: known.get(name, index * np.nan) for name in names}, names)


def _nearest(places: Array, survey: Layout, names: Sequence[str], per: str, by_cell: bool) -> Array:
    """For each trace, the place that its estimate is at, or in whose cell it lies; else -1."""
    from scipy.spatial import KDTree

    if by_cell:  # The third neighbour is as far as the longer side of an oblong cell.
        reach = np.full(
            len(names), _HALF_DIAGONAL * neighbour_distance(places, min(3, len(places) // 3))
        )
    else:
        reach = _tolerance(places, next(_data_points(survey, names, per)), names)
    tree, found = KDTree(places / reach), []
    for points in _data_points(survey, names, per):
        is_placed = np.isfinite(points).all(axis=-1)
        distance, nearest = tree.query(np.nan_to_num(points / reach), distance_upper_bound=1)
        found.append(np.where(is_placed & np.isfinite(distance), nearest, -1).astype(np.int32))
    return np.repeat(np.concatenate(found), survey.count("trace") // survey.count(per))


def _tolerance(places: Array, data: Array, names: Sequence[str]) -> Array:
    """How far each coordinate (name,) of a trace may be from that of its row."""
    tolerance = np.empty(len(names))
    for k, name in enumerate(names):
        part = np.isin(names, ("x", "y") if name in ("x", "y") else name)
        spacing = min(neighbour_distance(places[:, part]), neighbour_distance(data[:, part]))
        tolerance[k] = _SAME * spacing if np.isfinite(spacing) else 1
        tolerance[k] = max(tolerance[k], _ROUNDED * (name not in ("x", "y")))
    return np.maximum(tolerance, 2 * _SINGLE * np.maximum(abs(places).max(axis=0), 1))
