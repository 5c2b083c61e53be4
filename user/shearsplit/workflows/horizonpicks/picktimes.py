"""The values of a horizon as times in s: its nulls, its sign and its unit."""

import warnings

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.horizonfiles.export import Export
from shearsplit.streaming.timeunits import FAR

_NINES = 0.999  # the least null value over the next power of ten: 999, 999.25, 9999, 1e30
_NULLS = [10.0**n - 1 + part for n in range(3, 10) for part in (0, 0.25, 0.9, 0.99, 0.999)]
_NULLS += [9999900, 32767, 32768]


def in_seconds(path: str, values: Array, export: Export, end: float) -> Array:
    """The times (pick,), positive down, with nan for no pick. The record's `end` is in s."""
    times = _without_nulls(values, export.null) * (export.seconds or 1)
    is_negative = _is_negative_down(times)
    if is_negative:
        np.negative(times, out=times)
    picked = times[times > 0]
    if not picked.size:
        raise InputError(f"the horizon {path} has no pick; give rows with a time that is not null")
    middle, is_ms = float(np.median(picked)), False
    unit = "s" if export.seconds else export.unit
    if unit == "ms":
        is_ms = middle > end  # times that fit as they are overrule a remark
    elif not unit and picked.min() > FAR * end and middle / 1000 <= end:
        is_ms = True
        warnings.warn(
            f"the horizon {path} gives no unit, and its values near {middle:.0f} are taken as "
            "times in ms; if that is right, say so in a line on its top, such as # Time in ms",
            stacklevel=1,
        )
    if is_ms:
        times /= 1000
    # In a table that is typed in s, a base at or above the surface says that its zone pinches out.
    is_typed = export.is_table and not (is_ms or is_negative)
    times[(times <= (-_NINES if is_typed else 0)) | _is_late_null(times, end)] = np.nan
    return times


def could_be_times(values: Array, null: float | None, end: float) -> bool:
    """Whether the values have one sign, and most of them lie within the record as s or as ms."""
    times = _without_nulls(values, null)
    times = times[abs(times) > 0]
    if not times.size or times.min() < 0 < times.max():
        return False
    middle = abs(np.median(times))
    return bool(middle <= end or FAR * end < middle <= 1000 * end)


def _without_nulls(values: Array, null: float | None) -> Array:
    """A copy with nan for the declared `null` and for the usual ones."""
    times = np.where(abs(values) < limits.MAGNITUDE, values, np.nan)
    if null is not None:
        times[np.isclose(times, null, rtol=1e-7, atol=0)] = np.nan
    is_usual = np.isin(abs(times).round(4), np.round(_NULLS, 4))
    # 999 ms may be a pick as well. It is a null if it is repeated, and apart from the other picks.
    is_doubtful = is_usual & (times > 0) & (times < 1000) & ~np.isclose(times, 999.25)
    others = times[~is_usual & np.isfinite(times)]
    for value in np.unique(times[is_doubtful]):
        is_apart = others.size and not others.min() < value < others.max()
        is_usual[times == value] = is_apart and np.count_nonzero(times == value) > 1
    times[is_usual] = np.nan
    return times


def _is_negative_down(times: Array) -> bool:
    """Whether the picks are the negative values. A null of either sign is but one value."""
    positive = np.unique(times[times > 0]).size
    return not positive or np.unique(times[times <= -_NINES]).size > positive


def _is_late_null(times: Array, end: float) -> Array:
    """Which times are a power of ten, or just below one, and lie beyond the record."""
    is_null, is_late = np.zeros(times.shape, bool), times > max(end, 10 * _NINES - 1)
    late = times[is_late]
    is_null[is_late] = late / 10 ** np.ceil(np.log10(late) - 1e-6) > _NINES - 1e-6
    # A horizon that is flat at 1000 ms is in the wrong unit, and not empty.
    return is_null & (~is_null & (times > 0)).any()
