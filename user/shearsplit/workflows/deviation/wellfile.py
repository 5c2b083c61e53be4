"""The table of a deviation survey, under the headings that drillers and loggers use."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.logfiles.logunits import ABSENT_NUMBERS
from shearsplit.formats.rsffiles.header import DEGREES, METRES_AND_FEET, unit_size
from shearsplit.formats.tables.angles import FROM_NORTH
from shearsplit.formats.tables.texttable import Columns, TextTable, is_text
from shearsplit.media.axes import compass
from shearsplit.methods.boreholes.toolaxes import Well
from shearsplit.methods.boreholes.wellpath import ROUNDING
from shearsplit.streaming.tablefiles.columns import read_table
from shearsplit.streaming.tablerows import as_the_others
from shearsplit.workflows.conversion.gatherfile import python_session

# The headings of each column, without case, spaces and punctuation
_LENGTHS = {
    "md": "md measureddepth measdepth mdepth mdkb mdrkb mdrt ahd depth dept",
    "east": "east ew eastwest dx xoffset",
    "north": "north ns northsouth dy yoffset",
    "tvd": "tvd trueverticaldepth verticaldepth tvdkb tvdrkb tvdrt",
}
_ANGLES = {
    "inclination": "inclination inc incl inclin devi dev deviation hdev sdev drift",
    "azimuth": "azimuth azi azim az azm hazi haz holeazimuth wellazimuth",
    "roll": "roll toolroll rb relativebearing relbearing toolface tf gtf gravitytoolface hstf",
}
_VAGUE = "depth", "dept"  # these are the measured depth only if no other heading is
_UNITS = {
    heading: sizes
    for columns, sizes in ((_LENGTHS, METRES_AND_FEET), (_ANGLES, DEGREES))
    for headings in columns.values()
    for heading in headings.split()
}
_TIE = "east", "north", "tvd"
_NOTICEABLE = 1.0  # m of true vertical depth

# It chooses the size in m of the unit of a table's md, from its name and its numbers (row,).
UnitRule = Callable[[str, Array], float]


def read_well(path: str | Path, *, north: bool = False) -> Well:
    """Read a deviation survey, with the tool's roll if it has one.

    Parameters
    ----------
    path : str or Path
        A table with the columns md, inclination, azimuth and roll, or their usual abbreviations.
        Lengths are in m, unless a heading gives a unit, as in ``MD (ft)``. If the survey starts
        below md 0, the columns tvd, east and north of its first station tie it to the well head.
    north : bool
        The table's azimuths count clockwise from north, as a driller's do. A column `from_north`
        wins over this.

    Returns
    -------
    Well
        The survey in m, with azimuths in degrees counter-clockwise from x.

    Examples
    --------
    >>> from pathlib import Path
    >>> import shearsplit as ss
    >>> _ = Path("well.csv").write_text("MD (ft),INC,AZI\\n0,30,90\\n1000,30,90\\n")
    >>> print(ss.read_well("well.csv", north=True).position(100).round(1))
    [50.   0.  86.6]
    """
    with python_session():
        return well_of(str(path), survey_columns(str(path)), north)


def survey_columns(path: str, unstated_unit: UnitRule = lambda *_: 1.0) -> Columns:
    """Those columns of a survey that a table has, in m and degrees, with nan for an empty cell.

    A length without a unit has that of md. If md has none either, `unstated_unit` chooses it.
    """
    table = read_table(path, [], list(_UNITS), "keep", _UNITS, hints=[FROM_NORTH])
    stated = TextTable(path, list(_UNITS), _UNITS).units if is_text(path) else {}
    columns: Columns = {}
    unit_sizes: dict[str, float] = {}  # of the columns that state a unit
    for name, headings in (_LENGTHS | _ANGLES).items():
        found = [heading for heading in headings.split() if heading in table]
        found = [heading for heading in found if heading not in _VAGUE] or found
        if len(found) > 1 and name not in _TIE:
            raise InputError(f"{path}: both {found[0]} and {found[1]} give the {name}; keep one")
        if found:
            unit = stated.get(found[0], "")
            size, values = unit_size(unit, _UNITS[found[0]], name), table[found[0]]
            is_null = np.isclose(values[:, None] / size, ABSENT_NUMBERS).any(axis=1)
            columns[name] = np.where(is_null, np.nan, values)
            unit_sizes |= {name: size} if unit else {}
    if "md" in columns:
        size = unit_sizes.get("md") or unstated_unit(path, columns["md"])
        columns |= {n: size * columns[n] for n in _LENGTHS if n in columns and n not in unit_sizes}
    if FROM_NORTH in table:
        columns[FROM_NORTH] = as_the_others(table[FROM_NORTH])
    return columns


def well_of(path: str, columns: Columns, north: bool, rolls: Columns | None = None) -> Well:
    """The well of `survey_columns`. The md and roll of a second table replace its own roll."""
    for name in ("md", "inclination", "azimuth"):
        if name not in columns:
            others = ", ".join((_LENGTHS | _ANGLES)[name].split()[1:4])
            raise InputError(f"{path} has no column {name} (or {others}); add it, or rename one")
    md, flags = columns["md"], columns.get(FROM_NORTH, np.nan)
    is_compass = np.where(np.isnan(flags), north, flags == 1)
    azimuth = np.where(is_compass, compass(columns["azimuth"]), columns["azimuth"])
    roll = np.full_like(md, np.nan) if rolls or "roll" not in columns else columns["roll"]
    rows = np.stack([md, columns["inclination"], azimuth, roll])
    if rolls:
        blank = np.full_like(rolls["md"], np.nan)
        rows = np.hstack([rows, [rolls["md"], blank, blank, rolls["roll"]]])
    md, inclination, azimuth, roll = rows[:, ~np.isnan(rows[1:]).all(axis=0)]
    if np.isnan(md).any():
        raise InputError(f"{path} has a row with angles and no md; fill it in, or remove the row")
    return Well(md, inclination, azimuth, roll, _tie_in(path, columns))


def _tie_in(path: str, columns: Columns) -> Array | None:
    """The first station's distance (3,) east, north and down from the head, if the table has it.

    Without it the hole above is one arc. That draws a warning if a straight hole, at the station's
    inclination, would put the station noticeably higher than a vertical one.
    """
    depths = np.where(np.isfinite(columns["inclination"]), columns["md"], np.inf)
    first = int(depths.argmin())
    if not 0 < (md := depths[first]) < np.inf:
        return None
    inclination = columns["inclination"][first]
    tie = np.array([columns[name][first] if name in columns else np.nan for name in _TIE])
    if tie[2] <= 0 or tie[2] > md + ROUNDING:
        raise InputError(
            f"{path} has a tvd of {tie[2]:g} m at md {md:g} m; count both down from one datum"
        )
    if np.hypot(*tie[:2]) > md:  # then they are coordinates on the map
        tie[:2] = np.nan
    lacking = [name for name, value in zip(_TIE, tie, strict=True) if np.isnan(value)]
    if lacking and md * (1 - np.cos(np.radians(inclination))) > _NOTICEABLE:
        warnings.warn(
            f"{path} starts at md {md:g} m and {inclination:g}°, so the hole above is taken as one "
            f"arc from the vertical; add its rows, or {', '.join(lacking)} from the well head",
            stacklevel=1,
        )
    return tie if np.isfinite(tie).any() else None


def unit_by_levels(unit: str, levels: Callable[[], Iterable[Array]]) -> UnitRule:
    """The rule for data whose depths were in this `unit`. `levels` yields them in m, in blocks.

    Unless that is m, a table without a unit may be in either. It is in the only one in which it
    reaches the deepest level, or else in the only one in which it has a row for every level.
    """
    size = METRES_AND_FEET.get(unit.strip().lower(), 1)

    def farthest_from_a_row(rows: Array) -> float:
        def distance(md: Array) -> Array:
            after = np.searchsorted(rows, md).clip(0, rows.size - 1)
            return np.minimum(abs(rows[after] - md), abs(rows[after - 1] - md))

        return max(float(distance(md).max()) for md in levels())

    def rule(path: str, md: Array) -> float:
        rows = np.sort(md[np.isfinite(md)])
        if size == 1 or not rows.size:
            return 1
        deepest = max(block.max() for block in levels())
        sizes = [s for s in (1, size) if s * rows[-1] >= deepest - ROUNDING] or [1]
        if len(sizes) > 1:
            sizes = [s for s in sizes if farthest_from_a_row(s * rows) <= ROUNDING]
        if len(sizes) != 1:
            raise InputError(
                f"the data's depths are in {unit}, and {path} gives no unit; "
                f"write md ({unit}) or md (m) in its heading"
            )
        if sizes[0] != 1:
            warnings.warn(f"{path} gives no unit, and fits the levels in {unit}", stacklevel=1)
        return sizes[0]

    return rule
