"""Reading tables: those that the programs write, and those that people type."""

from collections.abc import Mapping, Sequence

import numpy as np

from shearsplit.cli.rsf import Input, input_path
from shearsplit.errors import InputError
from shearsplit.formats.tables.angles import FROM_NORTH, in_convention
from shearsplit.formats.tables.texttable import (
    TEXT_SUFFIXES,
    Columns,
    TextTable,
    all_text_columns,
    is_text,
)
from shearsplit.formats.tables.vocabulary import REST

_BLOCK_VALUES = 1 << 20  # read from an RSF table at a time


def table_sources(files: Sequence[str]) -> list[str | None]:
    """The tables to read: None for standard input, and then the files on the command line.

    If all those files are text tables, standard input is not read.
    """
    all_text = all(is_text(path) or path.lower().endswith(TEXT_SUFFIXES) for path in files)
    return [*files] if files and all_text else [None, *files]


def read_table(
    source: str | Input | None,
    needed: Sequence[str],
    optional: Sequence[str] = (),
    empty: str = "refuse",
    units: Mapping[str, dict[str, float]] = {},
    is_picked: bool = False,
    *,
    north: bool | None = None,
    hints: Sequence[str] = (),
) -> Columns:
    """Columns of a text or RSF table; without a `source`, of the one on standard input.

    Text is converted to m, s and degrees; `units` has those of columns that are not the usual ones.
    An `empty` cell makes it `refuse` the table, `warn` that the row is left out, or `keep` a nan in
    silence. Unknown headings draw a warning, but not with `keep` or if the user picked the names.
    The columns `hints` are optional too, and their cells may be empty.

    Angles come from `north` or from x, and with the column `from_north`, if the table states its
    convention. If it does not, or if `north` is None, they come as they are.
    """
    hints = [*hints, *[FROM_NORTH] * (north is not None)]
    hints = [name for name in hints if name not in (*needed, *optional)]
    names = [*needed, *optional, *hints]
    if isinstance(source, str) and is_text(source):
        name = input_path("table", source)
        columns = TextTable(name, names, units, hints).read(empty, is_picked)
    else:
        file = source if isinstance(source, Input) else Input(source)
        name, columns = file.name, _rsf_columns(file, names)
    if missing := [column for column in needed if column not in columns]:
        raise InputError(f"{name} has no column {missing[0]}; add it, or name another")
    if not set(columns) - set(hints):
        wanted = ", ".join([*needed, *optional])
        raise InputError(f"{name} has none of the columns {wanted}; add one")
    stated = columns.get(FROM_NORTH, np.zeros(1))
    if not (np.isin(stated, (0, 1)) | np.isnan(stated)).all():
        raise InputError(f"{name} has a {FROM_NORTH} that is neither 0 nor 1; correct it")
    columns = {column: columns[column] for column in names if column in columns}
    return columns if north is None else in_convention(columns, north)


def every_column(source: str | Input) -> Columns:
    """All the columns of a text or RSF table, in their order."""
    if isinstance(source, Input):
        names = (source.string("columns") or "").split(",")
        return _rsf_columns(source, [name for name in names if not name.endswith(REST)])
    return all_text_columns(source)


def _rsf_columns(file: Input, wanted: Sequence[str]) -> Columns:
    """The `wanted` columns of an RSF table, each of shape (row,)."""
    names = (file.string("columns") or "").split(",")
    if len(names) != file.axes[0].n or names == [""]:
        raise InputError(f"{file.name} does not name its columns; give a table written by table=")
    count, step = file.size // len(names), _BLOCK_VALUES // len(names) + 1
    columns = {name: np.empty(count) for name in names if name in wanted}
    for start in range(0, count, step):
        rows = file.read(min(step, count - start), len(names), finite=False, dtype=float)
        for name, values in columns.items():
            values[start : start + step] = rows[:, names.index(name)]
            if name + REST in names:
                values[start : start + step] += rows[:, names.index(name + REST)]
    return columns
