"""Where sources, receivers and bins are, from parameters and headers."""

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_positive, require_within
from shearsplit.formats.rsffiles.header import METRES_AND_FEET, Axis
from shearsplit.formats.rsffiles.heads import POSITIONS
from shearsplit.processing.sorting.bingrid import covering_cells
from shearsplit.streaming.fields import Field
from shearsplit.streaming.headfile import from_neighbours
from shearsplit.streaming.survey import Survey


def receiver_axes(
    offsets: tuple[int, float, float],
    azimuths: tuple[int, float, float],
    depths: tuple[int | None, float | None, float],
) -> list[Axis]:
    """Depth, offset and azimuth, each from its number, origin and step.

    There is a depth axis only if its number or its origin is given.
    """
    count, first, step = depths
    require_positive(nh=offsets[0], naz=azimuths[0], nz=count)
    require_within("the number of receivers", offsets[0] * azimuths[0] * (count or 1), limits.COUNT)
    axes = [Axis(*offsets, "Offset", "m"), Axis(*azimuths, "Azimuth", "degree")]
    if count is None and first is None:
        return axes
    return [Axis(count or 1, step if first is None else first, step, "Depth", "m"), *axes]


def covering_axis(
    values: Array, count: int | None, first: float | None, step: float, label: str
) -> Axis:
    """An axis of cells in m. A `count` or `first` of None is chosen to cover all the values."""
    return Axis(*covering_cells(values, count, first, step), label, "m")


class Positions:
    """Call it with the numbers of some traces to get their sources and receivers, as x + iy.

    Each of sx, sy, gx and gy is from its own file, else from the `table`, else from the headers.
    They are nan where a gather is padded.
    """

    def __init__(self, survey: Survey, table: str | None = None, **files: str | None) -> None:
        self._survey = survey
        given = {name: text for name, text in files.items() if text}
        self._fields = {n: Field(survey, n, text, METRES_AND_FEET) for n, text in given.items()}
        missing = [name for name in POSITIONS if name not in given]
        if missing and table:
            self._fields |= Field.of_table(survey, table, missing)
        elif missing and not (survey.heads and survey.heads.has(*missing)):
            raise InputError(f"{missing[0]} is unknown; give geometry=, or sx=, sy=, gx= and gy=")

    def __call__(self, index: Array) -> tuple[Array, Array]:
        heads = self._survey.heads
        rows: Array = (
            heads.at(index) if heads and len(self._fields) < len(POSITIONS) else np.empty(0)
        )
        sx, sy, gx, gy = (
            self._fields[name].at(index)[..., 0] if name in self._fields else rows[name]
            for name in POSITIONS
        )
        padding = np.where(self._survey.is_real(index), 0, np.nan)
        return sx + 1j * sy + padding, gx + 1j * gy + padding


def station_numbers(survey: Survey, name: str, text: str | None) -> Array:
    """The `shot` or `receiver` number of each trace, of shape (trace,).

    It comes from that parameter's `text`, or else from the headers. Without either, each gather is
    one shot, and the k-th trace of every gather has the same receiver.
    """
    traces = survey.every_trace()
    if text:
        return Field(survey, name, text, {"": 1}).at(traces)[:, 0]
    if survey.heads and survey.heads.has(name):
        return from_neighbours(survey.heads.column(name))
    return divmod(traces, survey.axes[2].n)[name == "receiver"]
