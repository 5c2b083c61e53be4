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

Columns = dict[str, ArrayLike]
_DIRECTIONS = ("fast", "fast_ray", "pol", "source", "receiver", "strike")
_TURNS = ("dtheta", "change", "turn", "intensity")
_ERRORS = ("fast_err", "delay_err", "null", "at_limit", "quality")


def splitting_columns(found: Splitting) -> Columns:
    """The columns of a direction and a delay, with all that is known of them."""
    columns: Columns = {"fast": found.fast, "delay": found.delay}
    turned: Columns = {}
    if found.dtheta is not None:
        turned = {
            "source": found.fast,
            "receiver": found.fast + found.dtheta,
            "dtheta": found.dtheta,
        }
    if not isinstance(found, Measurement):
        return columns | turned
    return columns | {name: getattr(found, name) for name in (*_ERRORS[:3], "pol")} | turned


def trust_columns(found: Splitting) -> Columns:
    """The errors, flags and figures that `splitting_columns` has not given."""
    names = (*_ERRORS[3:], "snr", "intensity") if isinstance(found, Measurement) else _ERRORS
    return {name: getattr(found, name) for name in names}


def by_layer(layers: Sequence[Mapping[str, ArrayLike]]) -> dict[str, Array]:
    """The columns of each layer as one table, with the layers along the last axis."""
    return {
        name: np.stack(np.broadcast_arrays(*(own[name] for own in layers)), axis=-1)
        for name in layers[0]
    }


def wave_columns(waves: BodyWaves, path: float) -> Columns:
    """The columns of a medium's body waves, with the delay over a path of this length."""
    names = "p", "s1", "s2"
    columns: Columns = {f"v{w}": waves.phase[..., k] for k, w in enumerate(names)}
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

    With `north`, the columns that hold angles count clockwise, and directions from north. If the
    number of rows is not known, those of an RSF table are held back until the end.
    """

    def __init__(
        self, path: str | None, rows: int | None, north: bool = False, stdout: bool = False
    ) -> None:
        self._north, self._started, self._measured = north, False, False
        self._texts: list[TextIO] = []
        self._files: list[Output] = []
        self._held: list[Array] | None = [] if rows is None else None
        # This comes before its files, so that it finishes first.
        Session.current().products.append(self)
        axes = [Axis(1, label="Column"), Axis(rows or 1, label="Row")]
        if stdout and os.isatty(1):
            self._texts.append(sys.stdout)
        elif stdout:
            self._files.append(Output(axes=axes))
        if path and path.lower().endswith(".csv"):
            self._texts.append(_WholeFile(path).text)
        elif path:
            self._files.append(Output(path, axes))

    def write(
        self,
        coordinates: Mapping[str, ArrayLike],
        last: Mapping[str, ArrayLike] = {},
        /,
        **measured: ArrayLike,
    ) -> None:
        """Append rows. The columns broadcast against each other, and rows follow in C order.

        The `last` columns follow the coordinates, so that a column never changes its place.
        """
        columns = {**measured, **coordinates, **last}
        for name, angle in {**measured, **last}.items():
            if name in _DIRECTIONS:
                columns[name] = fold(compass(angle, self._north))
            elif name in _TURNS and self._north:
                columns[name] = np.negative(angle)
        values: Array = np.stack(np.broadcast_arrays(*columns.values()), axis=-1, dtype=float)
        values = values.reshape(-1, len(columns)) + 0.0  # no −0
        first = next((column for name, column in measured.items() if name != "layer"), 0)
        self._measured |= bool(np.isfinite(first).any())
        self._start(list(columns))
        for text in self._texts:
            line = ",".join(["%.9g"] * len(columns)) + "\n"
            text.write(line * len(values) % tuple(values.ravel().tolist()))
        if self._held is not None:
            self._held.append(values)
        else:
            for file in self._files:
                file.write(values)

    def _start(self, names: list[str]) -> None:
        if not self._started:
            self._started = True
            for text in self._texts:
                print(",".join(names), file=text)
            for file in self._files:
                file.put("n1", len(names))
                file.put("columns", ",".join(names))

    def finish(self) -> None:
        """Write what was held back, and say so if the whole run measured nothing."""
        if self._held is not None:
            names = ["layer", "fast", "delay", *_ERRORS]
            self._start(names)
            # RSF has no empty files, so a row of nan stands for none.
            rows = np.concatenate(self._held) if self._held else np.full((1, len(names)), np.nan)
            for file in self._files:
                file.put("n2", len(rows))
                file.write(rows)
        elif not self._measured:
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
