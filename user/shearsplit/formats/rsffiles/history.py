"""The history in an RSF header: the steps that made a file, and its axes after each.

Madagascar's programs write origins and steps to six digits, which moves a northing by up to 5 m.
An axis that such a step has only windowed or reversed gets its digits back from the step before.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shearsplit.errors import InputError
from shearsplit.formats.rsffiles import header
from shearsplit.formats.rsffiles.header import MOST_AXES, Axis

_STEP = re.compile(r"^(?=[^=\n]*\S\t[^=\n]*$)", re.MULTILINE)  # a line that names a program
_SINGLE = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Step:
    """The `keys` that one program wrote, and all nine `axes` after it, with their full digits."""

    keys: dict[str, str]
    axes: list[Axis]


def steps_of(text: str) -> list[Step]:
    """The steps of a header's text, from the first on."""
    steps: list[Step] = []
    known: dict[str, str] = {}
    written = exact = [Axis(1)] * MOST_AXES
    for keys in filter(None, map(header.parse, _STEP.split(text))):
        known |= keys
        try:
            axes = [header.axis_in(known.get, number) for number in range(1, MOST_AXES + 1)]
        except InputError:  # which a later step has corrected
            axes = written
        exact = [_with_digits(axis, k, keys, written, exact) for k, axis in enumerate(axes)]
        written = axes
        steps.append(Step(keys, exact))
    return steps


def without_last_step(text: bytes) -> bytes:
    """The text of a header, up to the line that names its last program."""
    decoded = text.decode(errors="surrogateescape")
    return "".join(_STEP.split(decoded)[:-1]).encode(errors="surrogateescape")


def _with_digits(
    axis: Axis, index: int, keys: dict[str, str], written: Sequence[Axis], exact: Sequence[Axis]
) -> Axis:
    """An axis as a step wrote it, with the digits of the `exact` one that it was cut from."""
    origin = keys.get(f"o{index + 1}")
    labels = [old.label for old in written]
    number = labels.index(axis.label) if labels.count(axis.label) == 1 and axis.label else index
    old, precise = written[number], exact[number]
    if origin is None:
        is_same = (axis.o, axis.d) == (written[index].o, written[index].d)
        return replace(axis, o=exact[index].o, d=exact[index].d) if is_same else axis
    if origin != f"{axis.o:g}" or keys.get("head_id") or not old.d:
        return axis  # it was typed, or is the new axis of a program that writes all digits
    stride = round(axis.d / old.d)
    if not stride or abs(axis.d - stride * old.d) > _rounding(axis.d):
        return axis
    ends = sorted((axis.o - old.o + side * _rounding(axis.o)) / old.d for side in (-1, 1))
    span = stride * (axis.n - 1)
    low, high = max(np.ceil(ends[0]), 0, -span), min(ends[1], old.n - 1, old.n - 1 - span)
    # A step that is finer than the digits leaves a choice, which the window's f3= and so on settle.
    first = low if high < low + 1 else header.number(keys.get(f"f{number + 1}", "0"), "f")
    if not low <= first <= high:
        return axis
    return replace(axis, o=precise.o + float(first) * precise.d, d=stride * precise.d)


def _rounding(value: float) -> float:
    """How far a number that was computed in single precision and cut to six digits may be off."""
    return 5 * 10 ** (np.floor(np.log10(abs(value) or 1e-30)) - 6) + 2 * _SINGLE * abs(value)
