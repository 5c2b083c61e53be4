"""Whole tables, from CSV and RSF files."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from shearsplit.arrays import Array
from shearsplit.cli.rsf import Input
from shearsplit.formats.tables.angles import in_convention
from shearsplit.formats.tables.texttable import is_text
from shearsplit.streaming.tablefiles import columns as tables
from shearsplit.workflows.conversion.gatherfile import python_session


def read_table(
    path: str | Path, columns: Sequence[str] | None = None, *, north: bool | None = None
) -> dict[str, Array]:
    r"""Read a table of numbers: one that a program wrote with `table=`, or one typed by hand.

    Parameters
    ----------
    path : str or Path
        RSF or text, under any name. Text needs a row of headings, and may have the separators,
        comments and units that a model file may.
    columns : sequence of str, optional
        The columns to read, which must be there; by default all. Name them to pass over a column
        of words.
    north : bool, optional
        Give angles clockwise from north, or if false counter-clockwise from x, in the rows whose
        column `from_north` states their convention. By default they come as they were written.

    Returns
    -------
    dict of str to ndarray, shape (row,)
        The columns by name, with nan for an empty cell. Positions, times and angles with their
        usual names (`offset`, `depth`, `sx`, `time`, `delay`, `fast`, …) are converted to m, s and
        degrees. So is any other column that is asked for by its name alone. The rest keep their
        numbers, and their headings with the unit.

    See Also
    --------
    write_csv : The inverse.

    Examples
    --------
    >>> from pathlib import Path
    >>> import shearsplit as ss
    >>> _ = Path("picks.csv").write_text("Depth (km),Delay (ms),snr\n0.2,4,12\n0.3,6,\n")
    >>> ss.read_table("picks.csv")
    {'depth': array([200., 300.]), 'delay': array([0.004, 0.006]), 'snr': array([12., nan])}
    """
    name = str(path)
    with python_session(), ExitStack() as files:
        source = name if is_text(name) else files.enter_context(closing(Input(name)))
        if columns is None:
            table = tables.every_column(source)
            return table if north is None else in_convention(table, north)
        names = [columns] if isinstance(columns, str) else columns
        table = tables.read_table(source, names, empty="keep", north=north, hints=["dtheta"])
        return {name: table[name] for name in names}
