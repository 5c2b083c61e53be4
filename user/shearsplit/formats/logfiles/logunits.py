"""The units of well logs, as DLIS spells them, and the numbers that stand for an absent value."""

import re

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError
from shearsplit.formats.rsffiles.header import DEGREES, METRES_AND_FEET, SECONDS

ABSENT = -999.25
ABSENT_NUMBERS = ABSENT, -999, -9999, -9999.25  # what logging software writes for a missing value
# The size of each unit in m, s or degrees
LENGTHS = METRES_AND_FEET | {"cm": 0.01, "mm": 0.001, "f": 0.3048, "in": 0.0254, "inch": 0.0254}
TIMES = SECONDS | dict.fromkeys(("usec", "µs", "μs"), 1e-6) | {"ns": 1e-9}
ANGLES = DEGREES | {"dega": 1}
_MULTIPLE = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\s*(.*)", re.DOTALL)


def size_of(unit: str, sizes: dict[str, float]) -> float | None:
    """The size of a unit such as `ft` or `0.1 in`; None if it is blank or not among the `sizes`."""
    match = _MULTIPLE.fullmatch(unit.strip().lower())
    assert match
    return float(match[1] or 1) * sizes[match[2]] if match[2] and match[2] in sizes else None


def required_size(unit: str, sizes: dict[str, float], given: str) -> float:
    """As `size_of`, but an unknown unit is refused. `given` is the parameter, as in `index=MD`."""
    size = size_of(unit, sizes)
    if size is None:
        problem = f"is in {unit}" if unit.strip() else "has no unit"
        choices = ", ".join(name for name in sizes if 0 < len(name) <= 3 and name.isascii())
        raise InputError(f"{given} {problem}; check it, or add :UNIT with one of {choices}")
    return size


def with_nan(values: ArrayLike) -> Array:
    """Depths, angles or gains in double precision, with nan for those that are marked absent."""
    numbers = np.asarray(values, float)
    return np.where(np.isin(numbers, ABSENT_NUMBERS) | ~np.isfinite(numbers), np.nan, numbers)


def depth_unit(unit: str) -> float:
    """The size in m of the unit in which a log is written or drawn: m or ft."""
    if unit not in ("m", "ft"):
        raise InputError(f"unit={unit} is not known; use m or ft")
    return LENGTHS[unit]
