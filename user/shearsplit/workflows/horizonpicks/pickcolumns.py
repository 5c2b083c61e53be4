"""Columns without headings, told apart by what fits the survey."""

from itertools import pairwise

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.horizonfiles.export import Export
from shearsplit.workflows.horizonpicks.linegrid import Area, LineGrid, overlap
from shearsplit.workflows.horizonpicks.picktimes import could_be_times

MAP, LINES = ("x", "y"), ("iline", "xline")
_ADVICE = "name the columns in a row above the picks, as in: inline xline x y time"
_CLEARLY = 10  # times the overlap with the survey that one reading needs over another
_SAMPLE = 10_000  # rows that are enough to tell columns apart
Pair = tuple[int, int]


def named_columns(path: str, export: Export, area: Area) -> dict[str, Array]:
    """The columns by name, with `time` and at least one of the pairs `MAP` and `LINES`."""
    named, unnamed = dict(export.named), dict(export.unnamed)
    if not (set(MAP) <= set(named) or set(LINES) <= set(named)):
        for name, number in _positions(path, _sample(unnamed), area).items():
            named[name] = unnamed.pop(number)
    if "time" not in named:
        fitting = [k for k, v in unnamed.items() if could_be_times(v, export.null, area.end)]
        if len(unnamed) != 1 and len(fitting) != 1:
            which = f"columns {' and '.join(map(str, fitting))}" if fitting else "no column"
            raise InputError(f"{which} of the horizon {path} could be its time; {_ADVICE}")
        named["time"] = unnamed[(fitting or list(unnamed))[0]]
    return named


def _sample(columns: dict[int, Array]) -> dict[int, Array]:
    """Some rows, drawn at random because every n-th row of a grid may lie on one line."""
    count = min(map(len, columns.values()), default=0)
    rows = np.random.default_rng(0).choice(count, min(count, _SAMPLE), replace=False)
    return {
        k: np.where(abs(v[rows]) < limits.MAGNITUDE, v[rows], np.nan) for k, v in columns.items()
    }


def _joined(columns: dict[int, Array], pair: Pair) -> Array:
    return columns[pair[0]] + 1j * columns[pair[1]]


def _is_whole(values: Array) -> bool:
    return bool(((values == values.round()) | np.isnan(values)).all())


def _positions(path: str, columns: dict[int, Array], area: Area) -> dict[str, int]:
    """The numbers of the columns that place the picks. The two of a pair stand side by side."""
    fits: dict[tuple[tuple[str, str], Pair], float] = {}
    lines = area.grid.lines if area.grid else None
    for pair in [*pairwise(columns), *pairwise(reversed(columns))]:
        values = _joined(columns, pair)
        fits[MAP, pair] = overlap(values, area.places)
        fits[LINES, pair] = overlap(values, lines) * _is_whole(values)
    if not any(fits.values()):
        lacking = "" if area.grid else ", which has no grid of in-lines and cross-lines"
        raise InputError(
            f"no two columns of the horizon {path} lie on the survey{lacking}; check that it is "
            f"this survey's, and {_ADVICE}"
        )
    kind, pair = max(fits, key=fits.__getitem__)
    twin = _twin(columns, pair, kind)
    settled = {(kind, pair)}
    if pair[0] < pair[1] or twin:  # all the formats have x before y, and in-line before cross-line
        settled.add((kind, pair[::-1]))
    other = LINES if kind == MAP else MAP
    settled |= {(other, twin), (other, twin[::-1])} if twin else set()
    for (rival, numbers), fit in fits.items():
        if (rival, numbers) not in settled and fit * _CLEARLY > fits[kind, pair]:
            raise InputError(
                f"the horizon {path} fits the survey with {' and '.join(kind)} in columns {pair}, "
                f"and with {' and '.join(rival)} in columns {numbers}; {_ADVICE}"
            )
    if not twin:
        return dict(zip(kind, pair, strict=True))
    points, numbered = (pair, twin) if kind == MAP else (twin, pair)
    orders = [(p, n) for p in (points, points[::-1]) for n in (numbered, numbered[::-1])]
    if grid := area.grid:
        for p, n in orders:
            if (
                np.mean(abs(grid.at(_joined(columns, n)) - _joined(columns, p)) < grid.spacing)
                > 0.5
            ):
                points, numbered = p, n
                break
    return dict(zip(MAP + LINES, points + numbered, strict=True))


def _twin(columns: dict[int, Array], pair: Pair, kind: tuple[str, str]) -> Pair | None:
    """The columns that give the same places in the other way: an affine function of the `pair`."""
    rest = [number for number in columns if number not in pair]
    for twin in pairwise(rest if len(rest) > 2 else []):
        points, lines = (
            _joined(columns, p) for p in ((pair, twin) if kind == MAP else (twin, pair))
        )
        is_known = np.isfinite(points + lines)
        if is_known.any() and _is_whole(lines):
            grid = LineGrid(lines[is_known], points[is_known])
            if grid.misfit <= grid.spacing / 2:
                return twin
    return None
