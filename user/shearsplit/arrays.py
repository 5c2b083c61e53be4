"""What all layers know of arrays: their types' names, their units, and a few small operations."""

from itertools import pairwise
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

__all__ = [
    "COORDINATE_UNITS",
    "Array",
    "ArrayLike",
    "consecutive_runs",
    "divide",
    "double",
    "interpolated_rows",
    "real_times",
    "shown_as",
    "single",
    "single_complex",
]

# The unit of each coordinate of a trace. Where two could label one axis, the first does.
COORDINATE_UNITS = {"offset": "m", "depth": "m", "azimuth": "degree"}


def shown_as(text: str) -> Any:
    """A run-time stand-in for a type alias, which `help()` prints as this text.

    It is a class, so that `|` and `list[...]` take it, and claims to be built in, so that no
    module's name is put before it. Type checkers must be given the real alias.
    """
    return type(text, (), {"__module__": "builtins"})


if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Array = NDArray[Any]
else:
    Array, ArrayLike = shown_as("Array"), shown_as("ArrayLike")


def divide(above: ArrayLike, below: ArrayLike) -> Array:
    """The quotient, or 0 where the divisor is not positive."""
    return above / np.where(np.asarray(below) > 0, below, np.inf)


def interpolated_rows(x: Array, known: Array, values: Array) -> Array:
    """`np.interp` along the last axis of all three arrays, whose leading axes broadcast."""
    rows = np.broadcast_shapes(x.shape[:-1], known.shape[:-1], values.shape[:-1])
    # The rows are laid end to end, so that one call serves them all.
    starts = (1 + known.max() - known.min()) * np.arange(prod(rows)).reshape(*rows, 1)
    inside = np.minimum(np.maximum(x, known[..., :1]), known[..., -1:]) + starts
    ends = known + starts
    return np.interp(inside, ends.ravel(), np.broadcast_to(values, ends.shape).ravel())


def real_times(matrix: Array, spectra: Array) -> Array:
    """A real matrix times complex spectra, in their precision, without making it complex."""
    real = spectra.real.dtype
    return (matrix.astype(real) @ spectra.view(real)).view(spectra.dtype)


def consecutive_runs(numbers: Array) -> list[slice]:
    """The slices of a list of whole numbers within which each is one more than the last."""
    breaks = (np.flatnonzero(np.diff(numbers) != 1) + 1).tolist()
    return [slice(*ends) for ends in pairwise([0, *breaks, numbers.size]) if numbers.size]


def single(values: Any) -> Array:
    """The values in single precision, which halves the time of most work on spectra."""
    return np.asarray(values, np.float32)


def single_complex(values: Any) -> Array:
    """The values as complex numbers in single precision. numpy is slow to mix real with complex."""
    return np.asarray(values, np.complex64)


def double(values: Any) -> Array:
    """The values in double precision."""
    return np.asarray(values, np.float64)
