"""A horizon's file as picks on the map, in m and s."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array, ArrayLike
from shearsplit.cli.rsf import Input
from shearsplit.errors import InputError
from shearsplit.formats.horizonfiles.export import Export
from shearsplit.formats.horizonfiles.pickfile import read_export
from shearsplit.formats.rsffiles.header import METRES_AND_FEET
from shearsplit.formats.tables.texttable import is_text
from shearsplit.streaming.tablefiles.columns import read_table
from shearsplit.workflows.conversion.gatherfile import python_session
from shearsplit.workflows.horizonpicks.linegrid import Area, overlap, regular_grid
from shearsplit.workflows.horizonpicks.pickcolumns import LINES, MAP, named_columns
from shearsplit.workflows.horizonpicks.picktimes import in_seconds

_MISTIE = 0.02  # s, about half a period: picks of one place that differ more are of two events


def read_horizon(
    path: str | Path, geometry: Mapping[str, ArrayLike] | None = None, *, end: float = 10.0
) -> dict[str, Array]:
    r"""Read the picks of a horizon, in any format that `sflayerstrip tbase=` takes.

    Parameters
    ----------
    path : str or Path
        A table, or an export of Petrel, Kingdom or OpendTect: rows of picks, IESX, or a ZMAP+ or
        Irap classic grid.
    geometry : mapping of str to array_like, optional
        The `x` and `y` (m) of the survey's bins, and their `iline` and `xline` if they have them,
        as from `read_segy`. A file needs it if it has no headings, or no x and y.
    end : float, optional
        The end of the record, in s. If the file gives no unit, values beyond ten times this are
        taken as ms, with a warning.

    Returns
    -------
    dict of str to ndarray, shape (pick,)
        `x` and `y` in m and `time` in s, positive down, without the null picks. Also `iline`,
        `xline` and `layer`, if the file has those columns.

    Examples
    --------
    >>> from pathlib import Path
    >>> import shearsplit as ss
    >>> _ = Path("base.txt").write_text("X Y TWT (ms)\n0 0 -700\n25 0 -999.25\n50 0 -750\n")
    >>> ss.read_horizon("base.txt")
    {'x': array([ 0., 50.]), 'y': array([0., 0.]), 'time': array([0.7 , 0.75])}
    """
    given = {k: np.ravel(v) for k, v in (geometry or {}).items() if k in MAP + LINES}
    places, lines = _pair(given, MAP), _pair(given, LINES)
    grid = None if places is None or lines is None else regular_grid(lines, places)
    if places is not None:
        places = places[np.isfinite(places)] if np.isfinite(places).any() else None
    with python_session():
        return placed_picks(str(path), Area(places, grid, end))


def placed_picks(path: str, area: Area) -> dict[str, Array]:
    """The columns of `read_horizon`, for the survey of this `area`."""
    export = _export(path)
    columns = named_columns(path, export, area)
    times = in_seconds(path, columns["time"], export, area.end)
    is_table = export.is_table
    del export  # a million picks take 8 MB for each column
    points = _points(path, columns, area)
    is_picked = np.isfinite(points) & np.isfinite(times + columns.get("layer", 0))
    if not (is_picked & (times > 0)).any():
        raise InputError(f"the horizon {path} has no pick on the survey; check its positions")
    if not (is_table or "layer" in columns):
        _require_one_event(path, points[is_picked], times[is_picked])
    columns |= {"x": points.real, "y": points.imag, "time": times}
    return {k: columns.pop(k)[is_picked] for k in (*MAP, *LINES, "time", "layer") if k in columns}


def _export(path: str) -> Export:
    if is_text(path):
        return read_export(path)
    with closing(Input(path)) as file:
        return Export(read_table(file, [*MAP, "time"], ["layer"]), is_table=True)


def _pair(columns: Mapping[str, Array], names: tuple[str, str]) -> Array | None:
    """Two columns as one complex number, with nan for a null; None unless both are there."""
    if not set(names) <= set(columns):
        return None
    pairs = np.stack([columns[name] for name in names], axis=-1, dtype=float)
    pairs[abs(pairs) >= limits.MAGNITUDE] = np.nan
    return pairs.view(complex)[:, 0]


def _points(path: str, columns: dict[str, Array], area: Area) -> Array:
    """The x + iy (pick,) in m: the file's own, unless only its line numbers lie on the survey."""
    points, lines, grid = _pair(columns, MAP), _pair(columns, LINES), area.grid
    if points is None:
        if lines is None or grid is None:
            raise InputError(
                f"the horizon {path} has only in-line and cross-line numbers, and the data's "
                "headers give no regular grid of them; export it with x and y"
            )
        if not overlap(lines, grid.lines):
            raise InputError(
                f"the horizon {path} has {_ranges(lines)}, and the data have "
                f"{_ranges(grid.lines)}; check that they are the survey's and are not exchanged"
            )
        return grid.at(lines)
    if lines is None or grid is None or not lines.any():  # some writers fill the numbers with 0
        return points
    numbered = grid.at(lines)
    is_compared = np.isfinite(numbered - points)
    if not is_compared.any():
        return points
    distance = np.median(abs(numbered - points)[is_compared])
    if distance <= grid.spacing / 2:
        return points
    points_in_feet = points * METRES_AND_FEET["ft"]
    if np.median(abs(numbered - points_in_feet)[is_compared]) <= grid.spacing / 2:
        return points_in_feet
    is_numbered = not overlap(points, area.places) and overlap(lines, grid.lines) > 0
    warnings.warn(
        f"the x and y of the horizon {path} lie {distance:.0f} m from where the data have its "
        f"in-lines and cross-lines, and its {'line numbers' if is_numbered else 'x and y'} are "
        "used; check both, and remove the columns that are wrong",
        stacklevel=1,
    )
    return numbered if is_numbered else points


def _ranges(lines: Array) -> str:
    a, b = (f"{np.nanmin(v):.0f} to {np.nanmax(v):.0f}" for v in (lines.real, lines.imag))
    return f"in-lines {a} and cross-lines {b}"


def _require_one_event(path: str, points: Array, times: Array) -> None:
    """Refuse a file of several horizons, which picks the same places at different times."""
    order = np.argsort(points)
    points, times = points[order], times[order]
    is_clash = (points[1:] == points[:-1]) & (abs(np.diff(times)) > _MISTIE)
    if is_clash.any():
        k = is_clash.argmax()
        raise InputError(
            f"the horizon {path} has both {times[k]:g} and {times[k + 1]:g} s at x = "
            f"{points[k].real:.0f} and y = {points[k].imag:.0f} m; export one horizon to a file"
        )
