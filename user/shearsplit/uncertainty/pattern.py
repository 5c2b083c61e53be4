"""What a method tells the likelihood: its pattern V, and the unknowns that V depends on.

A pattern is a few arrivals of one free waveform. Each comes late by a fraction of the delay:

    V(ω) = Σ amplitude × exp(−iω × fraction × delay)

In this folder angles are radians and times are samples. The last two axes of every array are
(gather, row), and either may have the length 1. A row is a trace, or part of a bin of traces.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np

from shearsplit.arrays import Array

# By name, what is known of each row, such as its `azimuth`; and the value of each quantity there
Rows = Mapping[str, Array]
Values = Mapping[str, Array]
# For each fraction of the delay, the real amplitudes (source, receiver, ..., gather, row)
Arrivals = dict[float, Array]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Unknown:
    """One number for each gather. Times its `factor` (gather, row), it adds to a `quantity`.

    `prior` is its standard deviation before the data are seen. For the quantities `delay` and
    `tstar` that is a fraction of the gather's delay.
    """

    quantity: str
    prior: float
    factor: Callable[[Rows], Array] | None = None


@dataclass(frozen=True)
class Fault:
    """Something that the pattern leaves out, as more `unknowns`. `flag` is its code in a table.

    Where the data show it, it `is_fitted`, or else the intervals reach to the answer with it.
    `ambiguity` gives what it adds to the errors of direction and delay even if it is known exactly,
    as (gather, 2), from the values (gather, unknown) of its own unknowns and of all of them.
    """

    flag: int
    unknowns: tuple[Unknown, ...]
    is_fitted: bool = True
    ambiguity: Callable[[Array, Array], Array] | None = None


@dataclass(frozen=True)
class Pattern:
    """A method.

    Attributes
    ----------
    arrivals
        The arrivals for some values of the quantities. A quantity that no unknown adds to is 0.
    mix
        Whether the fast and the slow wave have free amplitudes, as cos(mix) and sin(mix): not at
        all, once for each `gather`, or once for each `record`. Such records are separate events.
        Their mix is the polarization, as in `silverchan.split_wave`, and the search relies on that.
    unknowns, faults
        What is always fitted, besides `fast`, `delay` and `mix`; and what is looked for.
    start
        A closed form for `fast`, modulo 90°, and for any other quantities, from the products
        (component, component, gather, 1) of the data. Without it, so many `directions` are tried,
        which must be an even number.
    known_fast
        A direction (gather, 1) that is kept in place of that of `start`.
    stack
        Whether the rows may share one waveform.
    accuracy
        The RMS error (gather, row) of V, as a fraction of it, if it is poorer on some rows.
    above
        Derivatives of V that are not fitted, but whose normal equations are wanted. It takes V, the
        frequencies and the rows.
    """

    arrivals: Callable[[Values, Rows], Arrivals]
    mix: Literal["known", "gather", "record"] = "known"
    unknowns: tuple[Unknown, ...] = ()
    faults: tuple[Fault, ...] = ()
    start: Callable[[Array, Rows], Values] | None = None
    directions: int = 36
    known_fast: Array | float | None = None
    stack: bool = False
    accuracy: Callable[[Rows], Array] | None = None
    above: Callable[[Array, Array, Rows], list[Array]] | None = None


def unit_vector(angle: Array) -> Array:
    """x and y (2, ...) of a direction in radians."""
    return np.array([np.cos(angle), np.sin(angle)])


def outer(source: Array, receiver: Array) -> Array:
    """The amplitudes (source, receiver, ...) of a wave that the sources excite by so much."""
    return source[:, None] * receiver[None]


def of_gathers(item: Item, which: Array) -> Item:
    """Some of the gathers of an array (..., gather, row), or of a dict or dataclass of those."""
    return _taken(item, which, -2)


def of_rows(item: Item, which: Array) -> Item:
    """As `of_gathers`, but some of the rows of every gather."""
    return _taken(item, which, -1)


def _taken(item: Any, which: Array, axis: int) -> Any:
    if isinstance(item, np.ndarray):
        is_shared = item.ndim < 2 or item.shape[axis] == 1
        return item if is_shared else item.take(which, axis=axis)
    if isinstance(item, dict):
        return {name: _taken(v, which, axis) for name, v in item.items()}
    if hasattr(item, "__dataclass_fields__") and not isinstance(item, Pattern):
        names = item.__dataclass_fields__
        return replace(item, **{k: _taken(getattr(item, k), which, axis) for k in names})
    return item
