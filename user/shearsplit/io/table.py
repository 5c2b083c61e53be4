"""Tables of measurements, written as they come: CSV, or RSF with a column per sample of axis 1."""

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from shearsplit.analysis.measurement import Measurement
from shearsplit.arrays import Array, ArrayLike
from shearsplit.io.rsf import Axis, Output
from shearsplit.io.session import Session
from shearsplit.media.axes import compass, fold
from shearsplit.media.directions import BodyWaves
from shearsplit.processing.splitting import Splitting

_DIRECTIONS = ("fast", "fast_ray", "pol", "source", "receiver", "strike")
_TURNS = ("dtheta", "change", "turn")


def splitting_columns(found: Splitting) -> dict[str, ArrayLike]:
    """The columns of a direction and a delay, and of separate source and receiver angles."""
    columns: dict[str, ArrayLike] = {"fast": found.fast, "delay": found.delay}
    if isinstance(found, Measurement):
        columns |= {name: getattr(found, name) for name in ("fast_err", "delay_err", "null", "pol")}
    if found.dtheta is not None:
        columns |= {
            "source": found.fast,
            "receiver": found.fast + found.dtheta,
            "dtheta": found.dtheta,
        }
    return columns


def wave_columns(waves: BodyWaves, path: float) -> dict[str, ArrayLike]:
    """The columns of a medium's body waves, with the delay over a path of this length."""
    names = "p", "s1", "s2"
    columns: dict[str, ArrayLike] = {f"v{w}": waves.phase[..., k] for k, w in enumerate(names)}
    columns |= {
        f"g{w}": np.linalg.norm(waves.group[..., k, :], axis=-1) for k, w in enumerate(names)
    }
    columns |= {"fast": waves.fast, "delay": path * waves.delay}
    for prefix, vectors in (("", waves.polarization), ("g", waves.group)):
        columns |= {
            f"{prefix}{wave}_{axis}": vectors[..., k, i].round(9)
            for k, wave in enumerate(names)
            for i, axis in enumerate("xyz")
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
        first = next((column for name, column in measured.items() if name != "layer"), 0)
        self._measured |= bool(np.isfinite(first).any())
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
    """Misfit surfaces as RSF: direction on axis 1, delay on axis 2, then the estimates' axes.

    `names` are the label of the directions, and the label and unit of what stands for the delay.
    """

    def __init__(
        self,
        path: str,
        estimates: Sequence[Axis],
        north: bool,
        names: tuple[str, str, str] = ("Fast direction", "Delay", "s"),
    ) -> None:
        self._file = Output(path, [Axis(1), Axis(1), *estimates])
        self._north, self._names, self._started = north, names, False

    def write(self, surface: Array, directions: Array, delays: Array) -> None:
        """Append surfaces (..., delay, direction), whose directions evenly cover (−90, 90]."""
        if not self._started:
            self._started = True
            label = self._names[0] + " from north" * self._north
            self._file.put_axis(1, Axis.through(directions, label, "degree"))
            self._file.put_axis(2, Axis.through(delays, *self._names[1:]))
        self._file.write(surface[..., np.argsort(fold(compass(directions, self._north)))])
