"""Tables of numbers as people type them and as spreadsheets save them."""

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from shearsplit.errors import InputError
from shearsplit.formats.rsffiles import header
from shearsplit.formats.tables.text import read_lines

_HEADING = re.compile(r"([^(\[]*?)\s*(?:[(\[]\s*(.*?)\s*[)\]])?")
_SPACED_HEADING = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?")
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_BLANKS = ("", "-", "–", "—", "na", "n/a", "nan", "none", "null")
_RULE = re.compile(r"[-=:+|,;\s]+")  # under the headings; one dash alone is an empty cell
_TOTALS = re.compile(r"(grand |sub-? ?)?totals?:?|sum:?|mean:?|average:?|avg:?|Σ", re.IGNORECASE)
_UNITS = {*header.SECONDS, *header.METRES_AND_FEET, *header.DEGREES, *header.SPEEDS} - {""}
_TRAILING_UNIT = re.compile(r"(.+?)[\s_/,.-]+(?:in[\s_]+)?([a-z]+(?:/s)?|°)", re.IGNORECASE)
_HEADING_LINES = 200  # the headings are looked for this far down, below any titles and notes
_CELL_LINES = 20  # a quote that is not closed within so many lines is taken as a stray one


@dataclass(frozen=True)
class Row:
    """The numbers of a row by column name, without its empty cells. `where` names its line."""

    where: str
    values: dict[str, float]


@dataclass(frozen=True)
class Headings:
    """The row of headings, which is this `line`: its `cells`, and what separates them.

    `names` has the column that each cell names, if it is known, and `units` its unit.
    """

    line: str
    separator: str
    cells: list[str]
    names: list[str | None]
    units: list[str]


@dataclass(frozen=True)
class Sheet:
    """The `rows` of a table below its `headings`. `comma` is set if commas mark decimals."""

    headings: Headings
    rows: list[Row]
    comma: bool

    @property
    def units(self) -> dict[str, str]:
        """The unit that the heading of each known column states, by column name."""
        pairs = zip(self.headings.names, self.headings.units, strict=True)
        return {name: unit for name, unit in pairs if name}

    @property
    def others(self) -> list[str]:
        """The headings that are not known."""
        pairs = zip(self.headings.names, self.headings.cells, strict=True)
        return [heading for name, heading in pairs if heading and not name]


def read_sheet(
    path: str | Path,
    names: Mapping[str, str],
    words: Mapping[str, float] | None = None,
    page: list[str] | None = None,
) -> Sheet:
    """Read the columns whose headings are in `names`, which maps each spelling to a column name.

    Spellings are in lower case, without spaces or punctuation. Titles, comments and empty rows are
    passed over, and the heading row decides what separates the cells. `words` may stand for
    numbers. `page` has the first lines of the file, if only those are to be read.
    """
    lines = _numbered_lines(read_lines(path) if page is None else page)
    start, separator, cells = _find_headings(lines, names, path)
    known, units = map(list, zip(*(column_and_unit(cell, names) for cell in cells), strict=True))
    if twice := [name for name in known if name and known.count(name) > 1]:
        raise InputError(f"{path}, line {start}: two columns give {twice[0]}; keep one")
    headings = Headings(dict(lines)[start], separator, cells, known, units)
    return _read_rows(path, headings, [pair for pair in lines if pair[0] > start], words or {})


def read_later_page(
    path: str | Path, first: Sheet, words: Mapping[str, float], page: list[str], before: int
) -> Sheet:
    """The rows of a later page of a file. `before` is the number of lines above that page."""
    lines = [(before + number, line) for number, line in _numbered_lines(page)]
    return _read_rows(path, first.headings, lines, words, first.comma)


def _read_rows(
    path: str | Path,
    headings: Headings,
    lines: list[tuple[int, str]],
    words: Mapping[str, float],
    comma: bool | None = None,
) -> Sheet:
    """Parse numbered lines into rows of numbers.

    `comma` says whether commas mark decimals. It is None on the first page, where that is not yet
    known and a row of units may follow the headings.
    """
    cells: dict[str, dict[str, str]] = {}
    known, separator, gap = headings.names, headings.separator, ""
    for number, text in lines:
        where, line = f"{path}, line {number}", _uncommented(text)
        if _RULE.fullmatch(line) and re.search("--|==", line) and not cells and comma is None:
            continue
        row = (
            split_cells(line, separator) if separator else _split_spaced(line, headings.line, where)
        )
        if any(row[len(known) :]):
            raise InputError(
                f"{where}: more cells than headings; check its separators and decimals"
            )
        if total := next((cell for cell in row if _TOTALS.fullmatch(cell)), None):
            raise InputError(f"{where} is a row of totals ({total}); remove it, or put # before it")
        if not cells and comma is None and (below := _row_of_units(row, known, words)):
            pairs = zip(headings.units, [*below, *headings.units], strict=False)
            headings = replace(
                headings, units=[in_heading or in_row for in_heading, in_row in pairs]
            )
        elif any(row) and row != headings.cells:
            if gap:
                cells[gap], gap = {}, ""
            cells[where] = {name: cell for name, cell in zip(known, row, strict=False) if name}
        elif cells and len(known) == 1 and not text.strip(' "'):
            gap = where  # in a single column, an empty line is an empty cell

    comma = comma or _has_decimal_comma(cells, separator)
    rows = [
        Row(
            where,
            {
                k: words[v.lower()] if v.lower() in words else _number(v, comma, f"{where}: {k}")
                for k, v in row.items()
                if v.lower() in words or v.lower() not in _BLANKS
            },
        )
        for where, row in cells.items()
    ]
    return Sheet(headings, rows, comma)


def _numbered_lines(lines: list[str]) -> list[tuple[int, str]]:
    """Numbered lines. A quoted cell that runs over a few lines is joined into its first."""
    records: list[tuple[int, str]] = []
    number = 0
    while number < len(lines):
        line, count = lines[number], 1
        if line.count('"') % 2 and re.search(r'(^|[,;\t|]) *"[^"]*$', _uncommented(line)):
            ends = (
                k
                for k, later in enumerate(lines[number + 1 : number + _CELL_LINES], 2)
                if later.count('"') % 2
            )
            count = next(ends, 1)
        records.append((number + 1, " ".join(lines[number : number + count])))
        number += count
    return records


def _uncommented(line: str) -> str:
    """The line up to a # or // that begins a word outside quotes, and is no spreadsheet error."""
    if line.strip().startswith(("```", '"#')):
        return ""
    for match in re.finditer(r'"[^"]*"|(?<![^\s,;])(#|//)(?![A-Z/0]+[!?A])', line):
        if match[1]:
            return line[: match.start()]
    return line


def _row_of_units(row: list[str], known: list[str | None], words: Mapping[str, float]) -> list[str]:
    """The units in a row that holds nothing else, such as m, (km/s) or [g/cm3]."""
    units = ["" if cell.lower() in _BLANKS else cell.strip("()[] ") for cell in row]
    given = [unit for unit, name in zip(units, known, strict=False) if name and unit]
    if any(re.match(r"[-+.]?\d|∞|inf", unit.lower()) or unit.lower() in words for unit in given):
        return []
    return units if given else []


def spelling(heading: str) -> str:
    """A heading without its unit, case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", _name_and_unit(heading)[0].lower())


def _name_and_unit(heading: str) -> tuple[str, str]:
    """The name in a heading, and the unit in brackets after it."""
    match = _HEADING.fullmatch(heading.strip())
    return (match[1], match[2] or "") if match else (heading, "")


def column_and_unit(heading: str, names: Mapping[str, str]) -> tuple[str | None, str]:
    """The column of a heading, and its unit: in brackets, or at its end as in offset_m."""
    name, unit = names.get(spelling(heading)), _name_and_unit(heading)[1]
    match = None if name or unit else _TRAILING_UNIT.fullmatch(heading.strip())
    if match and match[2].lower() in _UNITS and spelling(match[1]) in names:
        return names[spelling(match[1])], match[2]
    return name, unit


def _find_headings(
    lines: list[tuple[int, str]], names: Mapping[str, str], path: str | Path
) -> tuple[int, str, list[str]]:
    """Line number, separator (empty for spaces) and cells of the row that names most columns."""
    best: tuple[int, str, list[str]] = 0, "", []
    most = 0, False, 0.0
    for number, line in lines[:_HEADING_LINES]:
        bare = line.lstrip("# ")
        for separator in (",", ";", "\t", "|", ""):
            cells = split_cells(bare, separator) if separator else _SPACED_HEADING.findall(bare)
            count = sum(column_and_unit(cell, names)[0] is not None for cell in cells)
            # A title may hold one name too, but among other words and further from the numbers.
            purity = number - len(cells) * _HEADING_LINES * (not separator) if count == 1 else 0
            score = count, not line.lstrip().startswith("#"), purity
            if count and score > most:
                # A single column has nothing to separate, so its commas mark decimals.
                best, most = (number, ";" if len(cells) == 1 else separator, cells), score
    if not best[0]:
        raise InputError(f"{path} has no row of headings; name the columns above the numbers")
    return best


def split_cells(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes."""
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip().strip("'") for cell in cells]


def _split_spaced(line: str, headings: str, where: str) -> list[str]:
    """The cells of a line that spaces separate.

    If there are fewer words than headings, each word goes to the heading that it stands under.
    """
    spans = [
        match.span()
        for match in _SPACED_HEADING.finditer(re.sub(r"^\s*#", lambda m: " " * len(m[0]), headings))
    ]
    words = list(re.finditer(r"\S+", line))
    if not words or len(words) >= len(spans):
        return [word[0].strip('"') for word in words]
    if len(line.split(" ")) == len(spans):
        return line.split(" ")
    under = [[i for i, (a, b) in enumerate(spans) if a < w.end() and w.start() < b] for w in words]
    placed = {
        columns[0]: w[0] for columns, w in zip(under, words, strict=True) if len(columns) == 1
    }
    if len(placed) == len(words) and "  " in line + headings:
        return [placed.get(column, "") for column in range(len(spans))]
    if len(words) == len(spans) - 1 or len(words) < 4:
        raise InputError(f"{where}: a cell is missing, and spaces do not show which; write - in it")
    return [word[0] for word in words]


def _has_decimal_comma(cells: dict[str, dict[str, str]], separator: str) -> bool:
    """Whether commas mark decimals, as opposed to thousands."""
    texts = {text: where for where, row in cells.items() for text in row.values()}
    if not any("," in text for text in texts):
        return False

    def marks_decimals(mark: str) -> bool:
        pattern = _GROUPED % re.escape(mark)
        last = (t for t in texts if re.search(rf"\d{re.escape(mark)}\d+(?:[eE][-+]?\d+)?$", t))
        return any(not re.fullmatch(pattern, text) for text in last)

    if marks_decimals(","):
        return True
    doubtful = [text for text in texts if re.fullmatch(_GROUPED % ",", text)]
    if doubtful and separator != "," and not marks_decimals("."):
        raise InputError(
            f"{texts[doubtful[0]]}: the comma in {doubtful[0]} may mark decimals or thousands; "
            "write the numbers without one"
        )
    return False


def _number(text: str, decimal_comma: bool, what: str) -> float:
    """The number in a cell, which may group its thousands. `what` names the cell in an error."""
    if not decimal_comma and _PLAIN.fullmatch(text):
        return float(text)
    decimal, group = ",." if decimal_comma else ".,"
    whole, _, fraction = text.partition(decimal)
    if re.fullmatch(_GROUPED % f"[{group} ']", whole):
        whole = re.sub(f"[{group} ']", "", whole)
    plain = f"{whole}.{fraction}" if fraction else whole
    if text.lower() in ("inf", "infinity", "∞", "halfspace", "half-space", "half space"):
        return float("inf")
    if not _PLAIN.fullmatch(plain):
        raise InputError(f"{what} is {text}, which is not a number; correct it")
    return float(plain)
