"""Tables of measurements, written as they come: CSV, or RSF with a column per sample of axis 1."""

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_choice
from shearsplit.io.rsf import Axis, Input, Output
from shearsplit.io.session import Session
from shearsplit.io.spreadsheet import read_sheet, spelling
from shearsplit.media.axes import compass, fold
from shearsplit.processing.splitting import Splitting

_DIRECTIONS = ("fast", "pol", "source", "receiver")
_TURNS = ("dtheta", "change", "turn")


def splitting_columns(found: Splitting) -> dict[str, ArrayLike]:
    """The columns of a direction and a delay, and of separate source and receiver angles."""
    columns: dict[str, ArrayLike] = {"fast": found.fast, "delay": found.delay}
    if found.dtheta is not None:
        columns |= {
            "source": found.fast,
            "receiver": found.fast + found.dtheta,
            "dtheta": found.dtheta,
        }
    return columns


class Table:
    """A table of `rows` rows in the file `path`, if there is one, and on `stdout` if that is set.

    With `north`, the columns that hold angles count clockwise, and directions from north.
    """

    def __init__(
        self, path: str | None, rows: int, north: bool = False, stdout: bool = False
    ) -> None:
        self._north, self._started, self._measured = north, False, False
        self._texts: list[TextIO] = []
        self._files: list[Output] = []
        axes = [Axis(1, label="Column"), Axis(rows, label="Row")]
        if stdout and os.isatty(1):
            self._texts.append(sys.stdout)
        elif stdout:
            self._files.append(Output(axes=axes))
        if path and path.lower().endswith(".csv"):
            self._texts.append(_WholeFile(path).text)
        elif path:
            self._files.append(Output(path, axes))
        Session.current().products.append(self)

    def write(self, coordinates: Mapping[str, ArrayLike], **measured: ArrayLike) -> None:
        """Append rows. The columns broadcast against each other, and rows follow in C order."""
        for name, angle in measured.items():
            if name in _DIRECTIONS:
                measured[name] = fold(compass(angle, self._north))
            elif name in _TURNS and self._north:
                measured[name] = np.negative(angle)
        columns = {**measured, **coordinates}
        values: Array = np.stack(np.broadcast_arrays(*columns.values()), axis=-1, dtype=float)
        values = values.reshape(-1, len(columns)) + 0.0  # no −0
        self._measured |= bool(
            np.isfinite(measured.get("fast", next(iter(measured.values())))).any()
        )
        if not self._started:
            self._started = True
            for text in self._texts:
                print(",".join(columns), file=text)
            for file in self._files:
                file.put("n1", len(columns))
                file.put("columns", ",".join(columns))
        for text in self._texts:
            np.savetxt(text, values, "%.9g", ",")
        for file in self._files:
            file.write(values)

    def finish(self) -> None:
        """Say so if the whole run measured nothing."""
        if not self._measured:
            warnings.warn(
                "no live trace lies in the window; check tmin=, tmax= and hmax=", stacklevel=1
            )

    def discard(self) -> None:
        """The files discard themselves."""


def write_csv(path: str | Path, **columns: ArrayLike) -> None:
    """Write columns, which broadcast against each other, as CSV with a header row."""
    values = np.stack(np.broadcast_arrays(*columns.values()), axis=-1).reshape(-1, len(columns))
    np.savetxt(path, values, "%.9g", ",", header=",".join(columns), comments="")


def read_csv_columns(path: str, names: Sequence[str]) -> list[Array]:
    """These columns of a text table."""
    sheet = read_sheet(path, {spelling(name): name for name in names})
    for name in names:
        require_choice("column", name, [*sheet.units, *sheet.others])
    return [np.array([row.values.get(name, np.nan) for row in sheet.rows]) for name in names]


def read_columns(file: Input, names: Sequence[str]) -> list[Array]:
    """These columns of an RSF table."""
    columns = (file.string("columns") or "").split(",")
    if len(columns) != file.axes[0].n or columns == [""]:
        raise InputError(f"{file.name} does not name its columns; give a table written by table=")
    for name in names:
        require_choice("column", name, columns)
    rows = file.read(file.size // len(columns), len(columns), finite=False)
    return [rows[:, columns.index(name)] for name in names]


class _WholeFile:
    """A text file that takes its name only once it is complete."""

    def __init__(self, path: str) -> None:
        session = Session.current()
        session.require_free(path)
        self._path, self._draft = os.path.realpath(path), f"{os.path.realpath(path)}.{os.getpid()}~"
        try:
            self.text = open(self._draft, "w", encoding="ascii")  # noqa: SIM115
        except OSError as error:
            raise OSError(error.errno, error.strerror, path) from None
        session.products.append(self)

    def finish(self) -> None:
        self.text.close()
        os.replace(self._draft, self._path)
        self._draft = self._path

    def discard(self) -> None:
        os.remove(self._draft)
        self.text.close()


class SurfaceFile:
    """Misfit surfaces as RSF: direction on axis 1, delay on axis 2, then the estimates' axes."""

    def __init__(self, path: str, estimates: Sequence[Axis], north: bool) -> None:
        self._file = Output(path, [Axis(1), Axis(1), *estimates])
        self._north, self._started = north, False

    def write(self, surface: Array, directions: Array, delays: Array) -> None:
        """Append surfaces (..., delay, direction), whose directions evenly cover (−90, 90]."""
        if not self._started:
            self._started = True
            label = "Fast direction from north" if self._north else "Fast direction"
            self._file.put_axis(1, Axis.through(directions, label, "degree"))
            self._file.put_axis(2, Axis.through(delays, "Delay", "s"))
        self._file.write(surface[..., np.argsort(fold(compass(directions, self._north)))])
