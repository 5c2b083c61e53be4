"""Times that were typed in milliseconds. They are noticed, since they lie far outside a record."""

import warnings

import numpy as np

from shearsplit.arrays import ArrayLike
from shearsplit.cli.par import Par
from shearsplit.errors import InputError
from shearsplit.formats.rsffiles.header import Axis

# The parameters and columns that are in s, by what they mean
TIMES = "tmin", "pmin", "t0", "t", "tbase", "time"
SHIFTS = "delay", "static"
ENDS = "tmax", "pmax", "start"  # which may be meant to lie far out, as to say "the end"
LENGTHS = "maxdelay", "maxshift", "win", "span", "length", "agc", "taper", "diversity"
SLOWEST = 10.0  # m/s; even peat is faster, and any rock is slower if ms are taken for s
FAR = 10  # times the end of the record; a time in ms is 1000 times too large


def require_seconds(name: str, values: ArrayLike, time: Axis, where: str) -> None:
    """Refuse or warn of values that cannot be seconds on a record with this `time` axis, in s.

    `name` is one of those above, and `where` names the values in a message. A shift that is longer
    than the record is refused, and so are times that all lie far beyond it. What can be cut to the
    record without harm draws a warning.
    """
    given = np.ravel(np.asarray(values, float))
    given = given[np.isfinite(given) & (given != 0)]
    length, end = time.n * time.d, time.o + time.n * time.d
    if name in SHIFTS:
        is_far = abs(given) > length
    elif name in LENGTHS:  # which as ms would be at least a sample
        is_far = given > max(length, 1000 * time.d)
    else:
        is_far = given > FAR * max(end, length)
    if not is_far.any():
        return
    worst = given[is_far][0]
    message = (
        f"{where} has {worst:g} s, and the record runs from {time.o:g} to {end:g} s; "
        f"check {where}, and if it is in ms give it in seconds, as {worst / 1000:g}"
    )
    if name in SHIFTS or (name in TIMES and is_far.all()):
        raise InputError(message)
    warnings.warn(message, stacklevel=1)


def require_parameters_in_seconds(par: Par, time: Axis) -> None:
    """Apply `require_seconds` to each of a program's parameters that is a list of times."""
    for name in par.numbers():
        if name in TIMES + SHIFTS + ENDS + LENGTHS:
            require_seconds(name, par.floats(name), time, f"{name}=")
