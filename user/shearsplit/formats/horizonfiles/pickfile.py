"""A horizon's text file, in whichever format its content shows."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, takewhile

import numpy as np

from shearsplit.errors import InputError
from shearsplit.formats.horizonfiles import preamble
from shearsplit.formats.horizonfiles.export import Export
from shearsplit.formats.horizonfiles.gridded import read_grid
from shearsplit.formats.horizonfiles.pickrows import TOP_LINES, read_rows, row_form
from shearsplit.formats.rsffiles.header import METRES_AND_FEET, SECONDS, unit_size
from shearsplit.formats.tables.spreadsheet import read_sheet, spelling
from shearsplit.formats.tables.text import read_pages
from shearsplit.formats.tables.texttable import TextTable
from shearsplit.formats.tables.vocabulary import MAP_UNITS

_CHARISMA = re.compile(r"INLINE\s*[:=-]?\s*(\d+)\s+XLINE\s*[:=-]?(?=\s*\d+(?:\s+\S+){3})", re.I)
_PROFILE = re.compile(r"PROFILE\s.*\.ifdf\s+(\S+)\s+(\S+)\s*")
_IESX_FIELDS = slice(0, 16), slice(16, 32), slice(38, 47)  # the characters of x, y and z


def read_export(path: str) -> Export:
    """The picks of a table, of an interpreter's rows, or of a grid."""
    pages = read_pages(path)
    first = next(pages)
    start = first[:TOP_LINES]
    if grid := read_grid(path, first, pages):
        return grid
    if profile := next(filter(None, map(_PROFILE.fullmatch, start)), None):
        return _iesx(path, profile[1], profile[2], chain([first], pages))
    if any(_CHARISMA.search(line) and line[:1] != "#" for line in start):
        bare = ([_CHARISMA.sub(r"\1 ", line) for line in page] for page in chain([first], pages))
        return _rows(path, bare, ("iline", "xline", "x", "y", "z"))
    return _table(path, start) or _rows(path, chain([first], pages))


def _table(path: str, start: list[str]) -> Export | None:
    """A table with the headings x, y and time, read as all tables are; None if it is none."""
    names = {name: name for name in ("x", "y", "time", "layer")} | {"traveltime": "time"}
    try:
        sheet = read_sheet(path, names, {"nan": np.nan}, start)
    except InputError:
        return None
    if not any({"x", "y", "time"} <= set(row.values) for row in sheet.rows):
        return None
    lines = {preamble.NAMES.get(spelling(cell)): spelling(cell) for cell in sheet.others}
    hints = {lines[k]: k for k in ("iline", "xline")} if {"iline", "xline"} <= set(lines) else {}
    try:
        table = TextTable(path, ["x", "y", "time", "layer", *hints], MAP_UNITS, [*hints])
    except InputError:  # lines may have names in place of numbers
        table, hints = TextTable(path, ["x", "y", "time", "layer"], MAP_UNITS), {}
    columns = table.read("warn", is_picked=bool(hints))
    top = [*takewhile(lambda line: line != sheet.headings.line, start), *_comments(start)]
    columns = {hints.get(name, name): values for name, values in columns.items()}
    for name in "xy":
        columns[name] *= 1 if sheet.units[name] else preamble.map_unit(top)
    seconds = _seconds(path, sheet.units["time"])
    columns["time"] /= seconds or 1  # back to the file's unit, in which nulls are recognized
    unit, null = preamble.time_unit(top), preamble.null_value(top)
    return Export(columns, {}, unit, null, seconds, is_table=True)


def _seconds(path: str, unit: str) -> float | None:
    return unit_size(unit, SECONDS, f"{path}: time") if unit else None


def _comments(lines: list[str]) -> list[str]:
    return [line for line in lines if line.startswith("#")]


def _rows(path: str, pages: Iterator[list[str]], fixed: tuple[str, ...] = ()) -> Export:
    """Rows of picks. A format with `fixed` columns is Petrel's, and so is in ms."""
    first = next(pages)
    form = row_form(path, first)
    top, numbers = first[: form.start], [k + 1 for k in form.numeric]
    found = preamble.headings(top, (form.count, len(numbers))) or [(name, "") for name in fixed]
    headed = dict(zip(range(1, form.count + 1) if len(found) == form.count else numbers, found))  # noqa: B905
    known = {k: heading for k, heading in headed.items() if heading[0] and k in numbers}
    names = [name for name, _ in known.values()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}: two columns give {twice[0]}; keep one")
    value = next((name for name in ("time", "z", "depth") if name in names), None)
    units = dict(known.values())
    value_unit = units[value] if value else ""
    preamble.require_time(path, top, value or "z", value_unit)
    columns = dict(zip(numbers, read_rows(path, form, chain([first], pages)), strict=True))
    named = {str(name): columns.pop(k) for k, (name, _) in known.items()}
    unit = preamble.time_unit(top) or "ms" * bool(fixed or "BEGIN HEADER" in top)
    for name in {"x", "y"} & set(named):
        given = units[name] and unit_size(units[name], METRES_AND_FEET, f"{path}: {name}")
        named[name] *= given or preamble.map_unit(top)
    if value:
        named["time"] = named.pop(value)
    return Export(named, columns, unit, preamble.null_value(top), _seconds(path, value_unit))


def _iesx(path: str, map_unit: str, unit: str, pages: Iterable[list[str]]) -> Export:
    """GeoFrame's card images, whose line `PROFILE` ends in the units of the map and of z."""
    preamble.require_time(path, [], "z", unit)
    parts, before = [], 0
    for page in pages:
        rows = []
        for number, line in enumerate(page, before + 1):
            if not line.strip() or line.startswith(("PROFILE", "SNAPPING", "EOD", "#")):
                continue
            try:
                rows.append([float(line[field]) for field in _IESX_FIELDS])
            except ValueError:
                raise InputError(
                    f"{path}, line {number}: x, y and z are not in the columns of IESX; "
                    "export it again"
                ) from None
        parts.append(np.reshape(rows, (-1, 3)))
        before += len(page)
    metres, (x, y, time) = unit_size(map_unit, METRES_AND_FEET, path), np.concatenate(parts).T
    return Export({"x": metres * x, "y": metres * y, "time": time}, seconds=_seconds(path, unit))
