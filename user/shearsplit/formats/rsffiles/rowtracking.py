"""Which row of the headers belongs to each trace, after the steps of a file's history.

No step is known by its program's name. An axis is followed by its label, and may be windowed,
reversed, moved or renamed. If it gets samples that it did not have, the rows no longer belong.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.rsffiles.header import Axis
from shearsplit.formats.rsffiles.history import Step

_AXIS_TOLERANCE = 0.05  # in steps of an axis


class MisfitError(Exception):
    """The headers cannot be used. The message says why."""


class _NewSamplesError(MisfitError):
    """An axis has samples that it did not have."""


@dataclass(frozen=True)
class RowMap:
    """The trace at (i, j, …) on the `axes` has the row first + along[0][i] + along[1][j] + …"""

    axes: Sequence[Axis]
    along: Sequence[Array]
    first: int = 0

    @classmethod
    def in_order(cls, axes: Sequence[Axis]) -> "RowMap":
        """For data with a trace for each row, in the rows' order."""
        strides = (prod(axis.n for axis in axes[:number]) for number in range(len(axes)))
        return cls(axes, [s * np.arange(axis.n) for s, axis in zip(strides, axes, strict=True)])

    @property
    def count(self) -> int:
        """The number of traces."""
        return prod(axis.n for axis in self.axes)

    def at(self, index: Array) -> Array:
        """The rows of the traces with these numbers."""
        rows = np.full(np.shape(index), self.first)
        for axis, along in zip(self.axes, self.along, strict=True):
            if axis.n > 1:
                index, sample = np.divmod(index, axis.n)
                rows += along[sample]
            else:
                rows += along[0]
        return rows

    def on(self, new: Sequence[Axis]) -> "RowMap":
        """The map once a step has changed the trace axes to `new`. It may raise `MisfitError`."""
        labels, first = [axis.label for axis in new], self.first
        along: dict[int, Array] = {}
        for number, (old, rows) in enumerate(zip(self.axes, self.along, strict=True)):
            match = labels.index(old.label) if old.label and old.label in labels else None
            if match is not None and max(old.n, new[match].n) > 1:
                along[match] = rows[_old_indices(new[match], old)]
            elif old.n == 1:
                first += int(rows[0])
            elif number < len(new) and new[number].n == old.n and self._is_new(new[number]):
                along[number] = rows
            else:
                raise MisfitError(f"the data have lost their axis {old.label}")
        if added := [k for k, axis in enumerate(new) if axis.n > 1 and k not in along]:
            raise MisfitError(f"the data have gained axis {added[0] + 3}")
        return RowMap(new, [along.get(k, np.zeros(1, int)) for k in range(len(new))], first)

    def _is_new(self, axis: Axis) -> bool:
        """Whether an axis has a label that none of these had, and so may have been renamed."""
        return not axis.label or axis.label not in [old.label for old in self.axes if old.n > 1]


def followed(start: RowMap, steps: Sequence[Step]) -> Iterator[RowMap | None]:
    """The map after each step, from that of the header file. It may raise `MisfitError`.

    It is None while the axes cannot be explained, since a later step may put them back.
    """
    known, others = start, {axis.label for axis in steps[0].axes[:2]} - {""}
    others -= {axis.label for axis in start.axes}
    for step in steps:
        labels = {axis.label for axis in known.axes} - {""}
        axes = [axis for axis in step.axes[:2] if axis.label in labels]
        axes += [axis for axis in step.axes[2:] if axis.n == 1 or axis.label not in others]
        try:
            known = known.on(axes)
        except MisfitError as error:
            has_grown = prod(axis.n for axis in axes) > known.count
            if step is steps[-1] or (has_grown and isinstance(error, _NewSamplesError)):
                raise
            yield None
        else:
            if step is steps[-1] and axes != step.axes[2:]:
                raise MisfitError("the traces are no longer on axes 3 and up")
            yield known


def _old_indices(axis: Axis, old: Axis) -> Array:
    """The index on the `old` axis of each sample of one that was windowed or reversed."""
    if (axis.n, axis.o, axis.d) == (old.n, old.o, old.d):
        return np.arange(old.n)
    first, stride = (axis.o - old.o) / (old.d or 1), axis.d / (old.d or 1) if axis.n > 1 else 1
    last = round(first) + round(stride) * (axis.n - 1)
    is_whole = max(abs(first - round(first)), abs(stride - round(stride))) <= _AXIS_TOLERANCE
    if not (is_whole and round(stride) and 0 <= round(first) < old.n and 0 <= last < old.n):
        raise _NewSamplesError(f"the axis {axis.label} has samples that it did not have")
    return round(first) + round(stride) * np.arange(axis.n)
