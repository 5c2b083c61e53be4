"""The text on top of a horizon's file: the names of its columns, its units and its null value."""

import re

from shearsplit.errors import InputError
from shearsplit.formats.rsffiles.header import METRES_AND_FEET, SECONDS
from shearsplit.formats.tables.spreadsheet import column_and_unit

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SPELLINGS = {
    "x": "x easting east utmx cdpx binx worldx xcoord xcoordinate",
    "y": "y northing north utmy cdpy biny worldy ycoord ycoordinate",
    "iline": "iline inline il inl line inlineno inlinenumber",
    "xline": "xline crossline xl crl cl trace xlineno crosslineno crosslinenumber",
    "time": "time t twt twtt twowaytime traveltime pstime sstime twtauto twtpicked",
    "z": "z zvalue",
    "depth": "depth tvd tvdss elevation",
    "layer": "layer",
}
NAMES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_PHRASE = r"(?:in|cross|x) line\b|two[- ]way time|[ps]-?s time"
_SPACED = re.compile(rf"""(?:"[^"]*"|{_PHRASE}|[^\s(\[]+)(?:\s*[(\[][^)\]]*[)\]])?""", re.I)
_NUMBERED = re.compile(r"\W*(?:(?:field|col|column)\W*(\d+)\W*|(\d+)\s*:)\s*(\S.*)", re.I)
_LENGTH = r"(m|met(?:er|re)s|ft|feet)\b"
_SAYS_DEPTH = rf"(?:domain|dimension)\W+(?:depth|tvd)|(?:\bz|vertical)[\W_]*units?\W+{_LENGTH}"
_SAYS_MS = r"(?<![\d.])(?<![\d.] )(?<![a-z])(?:ms|msecs?|milli-?seconds?)\b(?![.\w] ?excel)"
_SAYS_S = r"(?:time|twt|\bz|units?)(?: in)?[ :=(\[]+(?:s|secs?|seconds)\b"


def headings(top: list[str], counts: tuple[int, ...]) -> list[tuple[str | None, str]]:
    """The name, if it is known, and the unit of each column; empty if the text gives none.

    They stand in a row, or one to a line. Their number must be one of the `counts`.
    """
    for cells in [_listed(top), *(row for line in top[::-1] for row in _rows_of_headings(line))]:
        found = [column_and_unit(cell.replace('"', "").strip(" '"), NAMES) for cell in cells]
        names = {name for name, _ in found}
        if len(found) in counts and ({"x", "y"} <= names or {"iline", "xline"} <= names):
            return found
    return []


def _listed(top: list[str]) -> list[str]:
    """Headings on lines of their own: Petrel's `FLOAT,TWT`, or OpendTect's `# 1: Inline`."""
    lines = [line.strip() for line in top if line.strip()]
    if "BEGIN HEADER" in lines and "END HEADER" in lines:
        block = lines[lines.index("BEGIN HEADER") + 1 : lines.index("END HEADER")]
        return [line.split(",", 1)[-1] for line in block if not line.startswith("#")]
    numbered = {int(m[1] or m[2]): m[3] for m in map(_NUMBERED.fullmatch, lines) if m}
    return [numbered.get(number, "") for number in range(1, len(numbered) + 1)]


def _rows_of_headings(line: str) -> list[list[str]]:
    """The cells of a line for each separator, without a label such as `# Columns:`."""
    bare = re.sub(r"^[\s#!*/%]*(?:[\w ]+[:=])?", "", line).rstrip(" \t,;|")
    return [_SPACED.findall(bare), *(bare.split(separator) for separator in ",;\t|")]


def time_unit(top: list[str]) -> str:
    """The unit that the text gives the times: "ms", "s" or none. `4 ms` is about something else."""
    text = "\n".join(top).lower()
    return "s" if re.search(_SAYS_S, text) else "ms" if re.search(_SAYS_MS, text) else ""


def map_unit(top: list[str]) -> float:
    """The size in m of the unit that the text gives x and y."""
    pattern = rf"(?:\bx[ ,/&-]*(?:and )?y|horizontal|coordinate)[a-z _]*[:=( ]+{_LENGTH}"
    match = re.search(pattern, "\n".join(top).lower())
    return METRES_AND_FEET[match[1]] if match else 1.0


def null_value(top: list[str]) -> float | None:
    """The value that the text declares for no pick."""
    pattern = rf"(?:null|undef|no[ _]?data|missing)[a-z _]*[:= ]\s*({NUMBER})[\s,;)]*$"
    match = re.search(pattern, "\n".join(top), re.I | re.M)
    return float(match[1]) if match else None


def require_time(path: str, top: list[str], name: str = "z", unit: str = "") -> None:
    """Refuse values that the text, or the `name` and `unit` in their heading, call depths."""
    if name == "time" or (unit and unit.lower() in SECONDS):
        return
    text = "\n".join(top).lower()
    speaks_of_depth = re.search(r"(?<![a-z])(?:depth(?![ -]migrat)|tvd)", text)
    speaks_of_time = time_unit(top) or re.search(r"twt|(?<![a-z])time(?!\W*\d)", text)
    if (
        name == "depth"
        or (unit and unit.lower() in METRES_AND_FEET)
        or re.search(_SAYS_DEPTH, text)
        or (speaks_of_depth and not speaks_of_time)
    ):
        raise InputError(
            f"the horizon {path} says that it is in depth; export it in the time of the data, or "
            "correct the text on its top"
        )
