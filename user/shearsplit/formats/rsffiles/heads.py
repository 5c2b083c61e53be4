"""The headers that travel with the data: a row for each station, in the file that `head=` names.

The file is RSF, in double precision. It records the axes that the data had, so that its rows can
be found again after a window, a transposition or a reversal.
"""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.formats.rows import Rows, row_blocks
from shearsplit.formats.rsffiles import builtin, header
from shearsplit.formats.rsffiles.header import Axis

POSITIONS = "sx", "sy", "gx", "gy"
NUMBERS = "shot", "receiver", "cdp", "iline", "xline"
_PLACES = (*POSITIONS, "offset", "azimuth", "depth", "source_depth", "x", "y")
# `station` counts the stations of the original files, and is nan for one that pads a gather.
NAMES = ("station", *_PLACES, *NUMBERS, "fault")
# Faults: a horizontal component is dead, or the geometry is unknown
DEAD_HORIZONTAL, UNPLACED = 1, 2
# Tolerance in steps of an axis; Madagascar writes origins and steps to six digits
_AXIS_TOLERANCE = 0.05
_LONGEST_TEXT = 1 << 16  # bytes before the rows


class MisfitError(Exception):
    """The headers cannot be used. The message says why."""


@dataclass(frozen=True)
class Heads:
    """The trace headers of a survey: a row of positions and numbers for each station.

    `sizes` are the lengths of the data's axes 3 and up. If the data were windowed or transposed,
    the row of the trace at (i, j, …) is steps[0][i] + steps[1][j] + …. Without `steps` the rows are
    in the traces' order. `gathers` names the column that is constant within a gather, if there is
    one.
    """

    rows: Rows
    sizes: tuple[int, ...] = ()
    steps: tuple[Array, ...] = ()
    gathers: str = ""

    @classmethod
    def of(cls, blocks: Iterable[Mapping[str, ArrayLike]], gathers: str = "") -> "Heads":
        """From columns with any of the `NAMES`. Lengths are in m, and azimuths count from x."""
        rows = None
        for columns in blocks:
            rows = rows or Rows([(name, "f8") for name in NAMES if name in columns])
            rows.append(columns)
        assert rows, "there is at least one station"
        return cls(rows, gathers=gathers)

    @property
    def names(self) -> tuple[str, ...]:
        """The columns that are known."""
        return self.rows.dtype.names or ()

    @property
    def count(self) -> int:
        """The number of the data's traces."""
        return prod(self.sizes) if self.steps else self.rows.count

    def has(self, *names: str) -> bool:
        """Whether all these columns are known."""
        return set(names) <= set(self.names)

    def at(self, index: Array) -> Array:
        """The rows of the traces with these numbers."""
        if not self.steps:
            return self.rows.at(index)
        along = np.unravel_index(index, self.sizes, order="F")
        return self.rows.at(np.sum([s[k] for s, k in zip(self.steps, along, strict=True)], axis=0))

    def column(self, name: str) -> Array:
        """The column `name` for all traces, of shape (trace,)."""
        values = np.empty(self.count)
        for index in row_blocks(self.count):
            values[index] = self.at(index)[name]
        return values


def distinct_labels(axes: Sequence[Axis]) -> list[Axis]:
    """Axes 3 and up, with a label on each, so that it can be recognized after a transposition."""
    spare = ["Station", "Gather", *(f"Axis {number}" for number in range(5, header.MOST_AXES + 1))]
    return [
        axis if axis.label or axis.n == 1 else Axis(axis.n, axis.o, axis.d, label)
        for axis, label in zip(axes, spare, strict=False)
    ]


def file_header(heads: Heads, axes: Sequence[Axis]) -> tuple[bytes, str]:
    """The bytes before the rows, for data with these axes 3 and up; and the hash `head_id`."""
    keys: dict[str, header.Value] = {"n1": len(heads.names), "n2": heads.rows.count}
    keys |= {"columns": ",".join(heads.names), "gathers": heads.gathers}
    for number, axis in enumerate(axes, start=3):
        keys |= {f"data_{key}": value for key, value in axis.keys(number).items()}
    digest = hashlib.sha256(header.lines(keys).encode())
    for rows in heads.rows.blocks():
        digest.update(rows.view("u1").data)
    keys["head_id"] = identity = digest.hexdigest()[:12]

    return builtin.single_file_header(keys, "native_double", 8), identity


def open_heads(path: str, axes: Sequence[Axis]) -> Heads:
    """The headers in a file, for data with these axes 3 and up. It may raise `MisfitError`."""
    keys, file = file_keys(path), open(path, "rb")  # noqa: SIM115
    start = file.read(_LONGEST_TEXT).index(builtin.END_OF_HEADER) + len(builtin.END_OF_HEADER)
    rows = Rows([(name, "f8") for name in keys.get("columns", "").split(",")], file, start)
    old = [header.axis_in(keys.get, n, "data_") for n in range(3, 10) if f"data_n{n}" in keys]
    if rows.count != prod(axis.n for axis in old):
        raise MisfitError(f"{path} is not complete")
    steps, sizes = _row_steps(old, axes), tuple(axis.n for axis in axes)
    is_same_gather = [axis.label for axis in old[:1]] == [axes[0].label]
    return Heads(rows, sizes, steps, keys.get("gathers", "") * is_same_gather)


def file_keys(path: str) -> dict[str, str]:
    """The keys of a file of headers; none if there is no such file."""
    if not os.path.isfile(path):
        return {}
    with open(path, "rb") as file:
        text, mark, _ = file.read(_LONGEST_TEXT).partition(builtin.END_OF_HEADER)
    return header.parse(text.decode(errors="replace")) if mark else {}


def _row_steps(old: Sequence[Axis], new: Sequence[Axis]) -> tuple[Array, ...]:
    """`Heads.steps` for data whose axes 3 and up have changed from `old` to `new`.

    It is empty if the axes are the same.
    """
    if [axis for axis in old if axis.n > 1] == [axis for axis in new if axis.n > 1]:
        return ()
    steps: dict[int, Array] = {}
    labels = [axis.label for axis in new]
    for number, old_axis in enumerate(old):
        if old_axis.n == 1:
            continue
        if old_axis.label in labels:
            new_number = labels.index(old_axis.label)
            samples = _old_indices(new[new_number], old_axis)
        elif number < len(new) and new[number].n == old_axis.n and _is_renamed(new[number], old):
            new_number, samples = number, np.arange(old_axis.n)
        else:
            raise MisfitError(f"the data have lost their axis {old_axis.label}")
        steps[new_number] = samples * prod(axis.n for axis in old[:number])
    if added := [number for number, axis in enumerate(new) if axis.n > 1 and number not in steps]:
        raise MisfitError(f"the data have gained axis {added[0] + 3}")
    return tuple(steps.get(number, np.zeros(1, int)) for number in range(len(new)))


def _is_renamed(axis: Axis, old: Sequence[Axis]) -> bool:
    """Whether an axis has a label that none of the `old` axes had."""
    return axis.label not in [was.label for was in old if was.n > 1]


def _old_indices(axis: Axis, old_axis: Axis) -> Array:
    """The index on `old_axis` of each sample of an axis that was windowed or reversed."""
    first, stride = (axis.o - old_axis.o) / old_axis.d, axis.d / old_axis.d if axis.n > 1 else 1
    last = round(first) + round(stride) * (axis.n - 1)
    is_whole = max(abs(first - round(first)), abs(stride - round(stride))) <= _AXIS_TOLERANCE
    if not (
        is_whole and round(stride) and 0 <= round(first) < old_axis.n and 0 <= last < old_axis.n
    ):
        raise MisfitError(f"the axis {axis.label} has samples that it did not have")
    return round(first) + round(stride) * np.arange(axis.n)
