"""Gridded horizons: ZMAP+ and Irap classic, as text."""

import re
from collections.abc import Iterable
from itertools import chain

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.horizonfiles import preamble
from shearsplit.formats.horizonfiles.export import Export

_IRAP_HEADER, _IRAP_NULL = 19, 9999900.0  # the numbers before the nodes, and the value of a hole


def read_grid(path: str, first: list[str], later: Iterable[list[str]]) -> Export | None:
    """The nodes of a grid, from the `first` page of its lines and the rest; None if it is none."""
    marks = [k for k, line in enumerate(first) if line.lstrip().startswith("@")]
    top: list[str] = []
    try:
        if len(marks) > 1 and re.search(r",\s*GRID\s*,", first[marks[0]], re.I):
            top, values = first[: marks[0] + 1], _numbers(chain([first[marks[1] + 1 :]], later))
            points, null = _zmap_nodes(first[marks[0] + 1 : marks[1]], values.size)
        elif first and re.fullmatch(r"\s*-996(\s+\S+){3}\s*", first[0]):
            head, values = np.split(_numbers(chain([first], later)), [_IRAP_HEADER])
            points, null = _irap_nodes(head, values.size), _IRAP_NULL
        else:
            return None
    except (ValueError, IndexError, OverflowError) as error:
        raise InputError(f"the grid {path} is damaged ({error}); export it again") from None
    preamble.require_time(path, top)
    points *= preamble.map_unit(top)
    columns = {"x": points.real, "y": points.imag, "time": values}
    return Export(columns, unit=preamble.time_unit(top), null=null)


def _numbers(pages: Iterable[list[str]]) -> Array:
    texts = (" ".join(line for line in page if not line.startswith("!")) for page in pages)
    return np.concatenate([np.array(text.split(), float) for text in texts])


def _zmap_nodes(header: list[str], count: int) -> tuple[Array, float | None]:
    """The x + iy of the nodes, and the null. Columns run from west to east, each from the north."""
    form, extent = [line.split(",") for line in header if line.strip()[:1] not in ("", "!")][:2]
    rows, columns, west, east, south, north = map(float, extent[:6])
    _require_count(int(rows) * int(columns), count)
    x, y = np.linspace(west, east, int(columns)), np.linspace(north, south, int(rows))
    null = form[1].strip() or form[2].strip()
    return (x[:, None] + 1j * y).ravel(), float(null) if null else None


def _irap_nodes(head: Array, count: int) -> Array:
    """The x + iy of the nodes. x runs fastest, on axes turned counter-clockwise about a pivot."""
    _, rows, dx, dy, west, _, south, _, columns, angle, pivot_x, pivot_y = head[:12]
    _require_count(int(rows) * int(columns), count)
    x, y = west + dx * np.arange(int(columns)), south + dy * np.arange(int(rows))
    pivot = complex(pivot_x, pivot_y)
    return pivot + ((x + 1j * y[:, None]).ravel() - pivot) * np.exp(1j * np.radians(angle))


def _require_count(expected: int, count: int) -> None:
    if count != expected:
        raise ValueError(f"it has {count} of {expected} nodes")
