"""The text of RSF headers: key=value words, axes and their units."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from typing import Protocol

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError

MOST_AXES = 9
Value = str | int | float
_WORD = re.compile(r'(?:[^\s"]|"[^"\n]*")+')

# Unit → its size in s, m or degrees. No unit means those.
SECONDS = {"": 1, "s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "us": 1e-6}
METRES = {"": 1, "m": 1, "meters": 1, "metres": 1, "km": 1e3}
METRES_AND_FEET = METRES | {"ft": 0.3048, "feet": 0.3048, "kft": 304.8}
DEGREES = {"": 1, "degree": 1, "degrees": 1, "deg": 1, "°": 1, "rad": 57.29577951308232}
SPEEDS = {"": 1, "m/s": 1, "km/s": 1e3, "ft/s": 0.3048, "kft/s": 304.8}


class KeyReader(Protocol):
    """An open RSF input, as far as its header keys can be read."""

    def string(self, key: str) -> str | None: ...


class KeyWriter(Protocol):
    """An open RSF output, as far as its header keys can be set."""

    def put(self, key: str, value: Value) -> None: ...


def unit_size(unit: str, sizes: dict[str, float], what: str) -> float:
    """The size of a unit, from one of the tables above."""
    size = sizes.get(unit.strip().lower())
    if size is None:
        raise InputError(f"{what} is in {unit}; use one of {', '.join(filter(None, sizes))}")
    return size


def parse(text: str) -> dict[str, str]:
    """The last value of each key. Quoted values may hold spaces and `=`."""
    pairs = (word.partition("=") for word in _WORD.findall(text))
    return {key: unquoted(value) for key, equals, value in pairs if equals}


def unquoted(value: str) -> str:
    """The value without the double quotes around it."""
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value


def lines(keys: dict[str, Value]) -> str:
    """The keys as they stand in a header."""
    return "".join(f"\t{key}={_formatted(value)}\n" for key, value in keys.items())


def can_hold(text: str) -> bool:
    """Whether a text stands in a header unchanged."""
    return _formatted(text)[1:-1] == text


def _formatted(value: Value) -> str:
    """RSF has no way to escape a quote or a line break, so they are replaced."""
    if isinstance(value, str):
        return '"' + re.sub(r"[\x00-\x1f]", " ", value.replace('"', "'")) + '"'
    return f"{value:.15g}"


def number(text: str, name: str) -> float:
    """The finite number that a parameter or a header key holds."""
    try:
        value = float(text)
    except ValueError:
        value = float("nan")
    if not isfinite(value):
        raise InputError(f"{name}={text} is not a number; write it like 2.5 or 1e-3")
    return value


def whole_number(text: str, name: str) -> int:
    """The whole number that a parameter or a header key holds."""
    value = number(text, name)
    if value != int(value):
        raise InputError(f"{name}={text} is not a whole number; round it")
    return int(value)


@dataclass(frozen=True)
class Axis:
    """`n` values from `o` in steps of `d`."""

    n: int
    o: float = 0.0
    d: float = 1.0
    label: str = ""
    unit: str = ""

    def keys(self, index: int) -> dict[str, Value]:
        """The header keys that make this axis number `index`."""
        return {f"{key}{index}": value for key, value in vars(self).items()}

    @property
    def values(self) -> Array:
        """The coordinate of each sample, in the axis's own unit."""
        return self.o + self.d * np.arange(self.n)

    @property
    def title(self) -> str:
        """The label with the unit, for a figure."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @classmethod
    def through(cls, values: Array, label: str, unit: str) -> "Axis":
        """The axis with these evenly spaced values."""
        step = float(values[1] - values[0]) if values.size > 1 else 1.0
        return cls(values.size, float(values[0]), step, label, unit)


def axis_in(get: Callable[[str], str | None], index: int, prefix: str = "") -> Axis:
    """Axis number `index`, from the keys that `get` looks up, whose names have this prefix."""
    n, o, d, label, unit = (f"{prefix}{key}{index}" for key in ("n", "o", "d", "label", "unit"))
    count = whole_number(get(n) or "1", n)
    return Axis(
        count, number(get(o) or "0", o), number(get(d) or "1", d), get(label) or "", get(unit) or ""
    )
