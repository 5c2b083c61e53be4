"""Reading tables: those that the programs write, and those that people type."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.rsf import Input, input_path
from shearsplit.errors import InputError, did_you_mean
from shearsplit.formats import header
from shearsplit.formats.tables.spreadsheet import Sheet, read_on, read_sheet, spelling
from shearsplit.formats.tables.text import read_pages
from shearsplit.formats.tables.vocabulary import ANY_UNIT, OTHER_SPELLINGS, UNITS, is_usual

Columns = dict[str, Array]
_TEXT = (".csv", ".tsv", ".txt")
_SNIFFED = 1 << 20  # bytes
_START = 400  # lines, which reach well below the headings
_WORDS = {"nan": np.nan}  # which the programs write, and which is no oversight
_NAMED_LINES = 5  # in a warning


def is_text(path: str) -> bool:
    """Whether a table is text, and not RSF: by its content, or if that cannot tell by its name."""
    if not (os.path.isfile(path) and os.path.getsize(path)):
        return path.lower().endswith(_TEXT)
    with open(path, "rb") as file:
        start = file.read(_SNIFFED)
    if all(re.search(rb"(?<!\S)" + key, start) for key in (rb"n1=\d", rb"in=\S")):
        return False
    return path.lower().endswith(_TEXT) or not (path.endswith(".rsf") and b"=" in start)


def table_sources(files: Sequence[str]) -> list[str | None]:
    """Standard input and the files on the command line; or those alone, if it holds no table."""
    is_alone = all(is_text(path) or path.lower().endswith(_TEXT) for path in files)
    return [*files] if files and is_alone else [None, *files]


def read_table(
    source: str | Input | None,
    needed: Sequence[str],
    optional: Sequence[str] = (),
    empty: str = "refuse",
    units: Mapping[str, dict[str, float]] = {},
    is_picked: bool = False,
) -> Columns:
    """Columns of a text or RSF table; without a `source`, of the one on standard input.

    Text is converted to m, s and degrees; `units` has those of columns that are not the usual ones.
    An `empty` cell makes it `refuse` the table, `warn` that the row is left out, or `keep` a nan in
    silence. Unknown headings draw a warning, but not with `keep` or if the user picked the names.
    """
    names = [*needed, *optional]
    if isinstance(source, str) and is_text(source):
        name, found = (
            source,
            _TextTable(input_path("table", source), names, units).read(empty, is_picked),
        )
    else:
        file = source if isinstance(source, Input) else Input(source)
        name, found = file.name, _rsf_columns(file, names)
    if missing := [column for column in needed if column not in found]:
        raise InputError(f"{name} has no column {missing[0]}; add it, or name another")
    if not found:
        raise InputError(f"{name} has none of the columns {', '.join(names)}; add one")
    return {column: found[column] for column in names if column in found}


def every_column(source: str | Input) -> Columns:
    """All the columns of a text or RSF table, in their order."""
    if isinstance(source, Input):
        return _rsf_columns(source, (source.string("columns") or "").split(","))
    page = next(read_pages(source))
    try:
        others = read_sheet(source, _spellings([]), _WORDS, page).others
    except InputError:
        # None of the usual names marks the headings, so they are taken to come first.
        first = next((line for line in page if line.strip()[:1] not in ("", "#")), "")
        cells = re.split(r"[,;\t|]" if re.search(r"[,;\t|]", first) else r"\s+(?![(\[])", first)
        others = [cell.strip(" \"'") for cell in cells if spelling(cell)[:1].isalpha()]
    others = [name for name in others if spelling(name) not in _spellings([])]
    return _TextTable(source, [*UNITS, *others], {}).read("keep")


def _spellings(names: Sequence[str]) -> dict[str, str]:
    return OTHER_SPELLINGS | {spelling(name): name for name in [*UNITS, *names]}


class _TextTable:
    """The columns of these names, read a page at a time."""

    def __init__(self, path: str, names: Sequence[str], units: Mapping[str, dict[str, float]]):
        self._path, self._names, self._pages = path, names, read_pages(path)
        page = next(self._pages)
        if self._goes_on_plainly(page):
            page, self._pages = page[:_START], chain([page[_START:]], self._pages)
        self._first, self._lines = read_sheet(path, _spellings(names), _WORDS, page), len(page)
        if not self._first.rows:
            raise InputError(f"{path} has no rows; add them below the headings")
        self._sizes = {
            name: self._size(name, unit, units.get(name) or UNITS.get(name))
            for name, unit in self._first.units.items()
            if name in names
        }
        self._gaps: dict[str, list[str]] = {}

    def _goes_on_plainly(self, page: list[str]) -> bool:
        """Whether the start of the first page settles how the rest of it is to be read."""
        if len(page) <= _START:
            return False
        try:
            start = read_sheet(self._path, _spellings(self._names), _WORDS, page[:_START])
        except InputError:  # which later rows may resolve
            return False
        return _plain_rows(start, page[_START - 1 :]) is not None

    def _size(self, name: str, unit: str, sizes: dict[str, float] | None) -> float:
        """A name that is asked for with its unit keeps its numbers."""
        if sizes:
            return header.unit_size(unit, sizes, f"{self._path}: {name}")
        return ANY_UNIT.get(unit.lower(), 1) if name.isidentifier() else 1

    def read(self, empty: str, is_picked: bool = False) -> Columns:
        """All the rows."""
        if empty != "keep" and not is_picked:
            for heading in (own for own in self._first.others if not is_usual(own)):
                hint = did_you_mean(spelling(heading), self._names)
                warnings.warn(
                    f"{self._path}: the column {heading} is not known, and is ignored{hint}",
                    stacklevel=1,
                )
        parts: dict[str, list[Array]] = {name: [] for name in self._sizes}
        for page in self._values(empty):
            for name, size in self._sizes.items():
                parts[name].append(size * page[name])
        for name, lines in self._gaps.items() if empty == "warn" else ():
            more = f" and {len(lines) - _NAMED_LINES} more" * (len(lines) > _NAMED_LINES)
            warnings.warn(
                f"{self._path} has no {name} on line {', '.join(lines[:_NAMED_LINES])}{more}, "
                "so that row is left out",
                stacklevel=1,
            )
        return {name: np.concatenate(parts.pop(name)) for name in self._sizes}

    def _values(self, empty: str) -> Iterator[Columns]:
        yield self._of_sheet(self._first, empty)
        for page in self._pages:
            yield self._of_plain(page) or self._of_sheet(
                read_on(self._path, self._first, _WORDS, page, self._lines), empty
            )
            self._lines += len(page)

    def _of_plain(self, page: list[str]) -> Columns:
        rows, names = _plain_rows(self._first, page), self._first.headings.names
        return {} if rows is None else {name: rows[:, names.index(name)] for name in self._sizes}

    def _of_sheet(self, sheet: Sheet, empty: str) -> Columns:
        # A missing error bar or flag spoils no row.
        for name in (n for n in self._sizes if not (n.endswith("_err") or n == "null")):
            for row in (row for row in sheet.rows if name not in row.values):
                if empty == "refuse":
                    raise InputError(f"{row.where}: {name} is empty; fill it in, or remove the row")
                self._gaps.setdefault(name, []).append(row.where.rpartition(" ")[2])
        return {n: np.array([row.values.get(n, np.nan) for row in sheet.rows]) for n in self._sizes}


def _plain_rows(first: Sheet, page: list[str]) -> Array | None:
    """The quick way, for later lines that hold nothing but a number under each heading."""
    if first.comma or not all(page):
        return None
    try:
        rows = np.loadtxt(page, delimiter=first.headings.separator or None, comments=None, ndmin=2)
    except ValueError:
        return None
    return rows if rows.shape == (len(page), len(first.headings.names)) else None


def _rsf_columns(file: Input, wanted: Sequence[str]) -> Columns:
    names = (file.string("columns") or "").split(",")
    if len(names) != file.axes[0].n or names == [""]:
        raise InputError(f"{file.name} does not name its columns; give a table written by table=")
    count, step = file.size // len(names), _SNIFFED // len(names) + 1
    columns = {name: np.empty(count) for name in names if name in wanted}
    for start in range(0, count, step):
        rows = file.read(min(step, count - start), len(names), finite=False, dtype=float)
        for name, values in columns.items():
            values[start : start + step] = rows[:, names.index(name)]
    return columns
