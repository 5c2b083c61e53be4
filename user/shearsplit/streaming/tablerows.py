"""Which traces the rows of a table are for.

The columns `gather`, `trace` and `bin` say so, as the programs write them. Without them a table
has a row for each station, for each trace of a gather, for each gather, or one for all.
"""

import warnings

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.rows import row_blocks
from shearsplit.formats.tables.texttable import Columns
from shearsplit.streaming.headfile import from_neighbours
from shearsplit.streaming.layout import Layout

INDICES = "gather", "trace", "bin", "layer"


def column_for_traces(survey: Layout, path: str, table: Columns, column: str) -> tuple[Array, int]:
    """A column's values in the traces' order, and how many consecutive traces share each.

    The values repeat if there are more traces. Only a direction may be nan, as for a dead gather.
    """
    values, traces, per_gather = table[column], survey.count("trace"), survey.axes[2].n
    if np.ptp(table.get("layer", 0)):
        raise InputError(f"{path} has rows for several layers; keep those of one")
    per = _stated_per(table) or _guessed_per(survey, path, values.size, column)
    counts = {"trace": (traces, survey.stations, per_gather), "all": (1,)}.get(per)
    if values.size not in (counts or (survey.count(per),)):
        raise InputError(
            f"{path} has {values.size} rows, each for a {per}, and the data have "
            f"{survey.stations if counts else survey.count(per)}; give one per trace or gather"
        )
    if (order := _row_indices(table, per, per_gather)) is not None:
        values = values[np.argsort(order)]
    if column != "fast" and not (is_known := np.isfinite(values)).all():
        is_needed = survey.is_real(np.arange(traces)) if values.size == traces else True
        if (rows := np.flatnonzero(~is_known & is_needed)).size:
            raise InputError(f"{path}, row {rows[0] + 1}: {column} is not a number; fill it in")
        values = from_neighbours(values)
    if per == "trace":
        return (values if values.size in (traces, per_gather) else with_padding(survey, values)), 1
    return values, traces // values.size


def by_estimate(survey: Layout, path: str, table: Columns, per: str) -> Columns:
    """The columns, reshaped to (estimate, layer).

    An estimate covers a trace, gather or bin: as the table's index columns say, or else as `per`
    does.
    """
    rows = len(next(iter(table.values())))
    layer = table.get("layer", np.ones(rows))
    layers = np.unique(layer).size
    stated = _stated_per({name: values[layer == layer[0]] for name, values in table.items()})
    per = stated if stated and survey.count(stated) * layers == rows else per
    count = survey.count(per)
    if rows != count * layers or np.ptp(np.unique(layer, return_counts=True)[1]):
        raise InputError(
            f"{path} has {rows} rows, for {count} estimates of {layers} layers; check per="
        )
    order = np.argsort(layer, kind="stable").reshape(layers, count)
    for layer_rows in order:
        place = _row_indices(
            {name: values[layer_rows] for name, values in table.items()}, per, survey.axes[2].n
        )
        layer_rows[:] = layer_rows if place is None else layer_rows[np.argsort(place)]
    return {name: values[order.T] for name, values in table.items()}


def _stated_per(table: Columns) -> str:
    """What one row covers by the table's index columns: trace, gather or bin; or else nothing."""
    if "trace" in table:
        return "trace"
    for name in ("bin", "gather"):
        if name in table and table[name].size > 1:
            return name if np.unique(table[name]).size == table[name].size else "trace"
    return ""


def _guessed_per(survey: Layout, path: str, rows: int, column: str) -> str:
    """What one row covers (trace, gather or all), from the number of rows.

    If that fits both, a column `fast` is taken to be per gather, and any other column per trace.
    """
    per_gather, gathers = survey.axes[2].n, survey.count("gather")
    if rows == per_gather == gathers > 1:
        per = "gather" if column == "fast" else "trace"
        warnings.warn(
            f"{path} has as many rows as there are gathers, and traces in each, and is taken to "
            f"have one per {per}; number them in a column trace or gather, to be sure",
            stacklevel=1,
        )
        return per
    return "all" if rows == 1 else "gather" if rows == gathers else "trace"


def _row_indices(table: Columns, per: str, per_gather: int) -> Array | None:
    """The index of each row's trace, gather or bin; None unless those run from 0 without gaps."""
    if per not in table:
        return None
    place = table[per] + (table.get("gather", 0) * per_gather if per == "trace" else 0)
    return place if np.array_equal(np.sort(place), np.arange(place.size)) else None


def with_padding(survey: Layout, values: Array) -> Array:
    """A value for each trace, from one for each station. Padding repeats the last one."""
    per_trace, done = np.empty(survey.count("trace"), values.dtype), 0
    for index in row_blocks(per_trace.size):
        number = done + np.cumsum(survey.is_real(index))
        per_trace[index], done = values[np.maximum(number - 1, 0)], number[-1]
    return per_trace
