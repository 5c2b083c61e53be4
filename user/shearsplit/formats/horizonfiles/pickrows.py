"""Rows of picks below any text: where they begin, and their numbers."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.horizonfiles.preamble import NUMBER
from shearsplit.formats.tables.spreadsheet import Headings, Sheet, read_later_page, split_cells

TOP_LINES = 400  # lines, which reach well below the text on top
_COMMENTS = "#", "!", "//", "%", "*"
_NO_PICK = dict.fromkeys(("nan", "undef", "undefined", "*"), np.nan)
_CELL = re.compile(rf"{NUMBER}|[-+]?\d[\d.,' ]*\d(?:[eE][-+]?\d+)?")
_QUOTED = re.compile(r'"[^"]*"')
_FEWEST = 3  # numbers in a pick: two for its place, and its time


@dataclass(frozen=True)
class RowForm:
    """Rows from the line `start` on, of `count` cells, with numbers in the cells `numeric`.

    Both count from 0. The `separator` is empty for spaces.
    """

    start: int
    separator: str
    count: int
    numeric: list[int]


def row_form(path: str, lines: list[str]) -> RowForm:
    """The form that most of these first lines have. What comes before it is text."""
    forms = [_form_of(line) for line in lines[:TOP_LINES]]
    counts = Counter(form for form in forms[::-1] if len(form[2]) >= _FEWEST)
    if not counts:
        raise InputError(
            f"the horizon {path} has no picks; give rows of x, y and time, or of in-line, "
            "cross-line and time"
        )
    separator, count, usual = counts.most_common(1)[0][0]
    alike = {
        k: cells
        for k, (mark, size, cells) in enumerate(forms)
        if (mark, size) == (separator, count) and cells[:2] == usual[:2]
    }
    # Where most picks are null, the usual row has no number for its time.
    return RowForm(min(alike), separator, count, sorted(set().union(*alike.values())))


def _form_of(line: str) -> tuple[str, int, tuple[int, ...]]:
    """The separator of a line, its number of cells, and those that are numbers."""
    if line.lstrip().startswith(_COMMENTS):
        return "", 0, ()
    forms = []
    for separator in (";", "|", "\t", "", ","):
        cells = split_cells(line, separator) if separator else _unquoted(line).split()
        numeric = tuple(k for k, cell in enumerate(cells) if _CELL.fullmatch(cell))
        forms.append((separator, len(cells), numeric))
    # Commas separate only if nothing else does, since they may mark decimals.
    return next((form for form in forms if len(form[2]) >= _FEWEST), forms[-1])


def _unquoted(line: str) -> str:
    """The line with each quoted name as one word."""
    return _QUOTED.sub(lambda m: m[0][1:-1].replace(" ", "_") or "-", line) if '"' in line else line


def read_rows(path: str, form: RowForm, pages: Iterable[list[str]]) -> list[Array]:
    """The numeric columns (pick,), from all the pages of the file. An empty cell is nan."""
    parts: list[list[Array]] = [[] for _ in form.numeric]
    before = 0
    for page in pages:
        skipped = 0 if before else form.start
        rows = _page_of_rows(path, form, page[skipped:], before + skipped)
        for part, column in zip(parts, rows.T, strict=True):
            part.append(column.copy())
        before += len(page)
    return [np.concatenate(parts.pop(0)) for _ in form.numeric]


def _page_of_rows(path: str, form: RowForm, page: list[str], before: int) -> Array:
    """The numbers (row, column): quickly if they are plain, and else as in any typed table."""
    # A line without a digit is a footer such as END, or the headings once more.
    page = [
        line if re.search(r"\d", line) and not line.lstrip().startswith(_COMMENTS) else ""
        for line in (page if form.separator else map(_unquoted, page))
    ]
    kinds = [(f"c{k}", float if k in form.numeric else "U1") for k in range(form.count)]
    if any(page):
        with suppress(ValueError):
            rows = np.loadtxt(page, kinds, delimiter=form.separator or None, ndmin=1)
            return np.stack([rows[f"c{k}"] for k in form.numeric], axis=-1)
    for number, line in enumerate(page, before + 1):
        if not form.separator and 0 < len(line.split()) < form.count:
            raise InputError(
                f"{path}, line {number}: a cell is missing; complete or remove the row"
            )
    cells = [f"column {k + 1}" for k in range(form.count)]
    names = [cell if k in form.numeric else None for k, cell in enumerate(cells)]
    above = Headings("c " * form.count, form.separator, cells, names, [""] * form.count)
    sheet = read_later_page(path, Sheet(above, [], False), _NO_PICK, page, before)
    values = [[row.values.get(cells[k], np.nan) for k in form.numeric] for row in sheet.rows]
    return np.reshape(values, (-1, len(form.numeric)))
