"""IBM's floating point, and which kind of float some samples are, whatever their header says."""

import warnings

import numpy as np

from shearsplit.arrays import Array

IBM, IEEE = 1, 5  # SEG-Y's codes for the two formats
_DECISIVE = np.log(1e6)  # the log of the odds at which the samples overrule their header
# How often bits 20-23 hold each value, where the logarithms of the samples are evenly spread
# (Benford's law). In IBM's floats they are the leading digit of the fraction, which is not 0 once
# that is normalized. In IEEE's they are the last bit of the exponent and three of the fraction.
_IBM_DIGITS = np.log2(1 + 1 / np.arange(1, 16)) / 4
_IEEE_DIGITS = np.log2(1 + 1 / (8 + np.arange(16) % 8)) / 2


def from_ibm(words: Array) -> Array:
    """Single-precision numbers from IBM's, given as unsigned integers.

    A fraction may start with a zero digit: 0x42010000 is 1.
    """
    bits = words.astype("u4")
    power = 4 * ((bits >> 24 & 0x7F).astype("i4") - 64) - 24
    with np.errstate(over="ignore"):
        magnitude = np.ldexp((bits & 0xFFFFFF).astype(np.float32), power)
    return np.where(bits >> 31, -magnitude, magnitude)


def to_ibm(samples: Array) -> Array:
    """The nearest IBM numbers, ±fraction · 16^(exponent − 64), as unsigned integers."""
    mantissa, power = np.frexp(np.abs(samples))
    exponent = -(-power // 4)
    # Only a fraction that was shifted right gets rounded, so it cannot carry out of 24 bits.
    fraction = np.rint(np.ldexp(mantissa, 24 + power - 4 * exponent)).astype("u4")
    magnitude = np.where(fraction, (exponent + 64).astype("u4") << 24 | fraction, 0)
    return magnitude | np.signbit(samples).astype("u4") << 31


def float_format(words: Array, stated: int, path: str) -> int:
    """IBM or IEEE: the format of a file's samples, given as unsigned integers.

    It is the `stated` one unless the digits rule that out, which draws a warning.
    """
    words = np.unique(words & 0x7FFFFFFF)
    words = words[words & 0xFFFFFF != 0]  # some IBM writers leave an exponent on a zero
    digit, exponent = words >> 20 & 0xF, words >> 24
    if stated == IEEE:
        # Between the extreme exponents, IEEE's floats cannot avoid the digit 0 for long.
        inner = (exponent > exponent.min(initial=127)) & (exponent < exponent.max(initial=0))
        if not digit.all() or inner.sum() * np.log1p(-_IEEE_DIGITS[0]) > -_DECISIVE:
            return IEEE
        _warn_of_label(path, "IEEE", "IBM")
        return IBM
    if digit.all():
        return IBM
    unnormalized = np.mean(digit == 0)
    as_ibm = np.r_[unnormalized, (1 - unnormalized) * _IBM_DIGITS]
    log_odds = np.log(_IEEE_DIGITS[digit] / as_ibm[digit]).sum()
    if log_odds > _DECISIVE:
        _warn_of_label(path, "IBM", "IEEE")
        return IEEE
    if log_odds > -_DECISIVE:
        warnings.warn(
            f"the samples of {path} are labelled IBM and read so, but could be IEEE floats; "
            "samples=ibm or samples=ieee says which",
            stacklevel=1,
        )
    return IBM


def _warn_of_label(path: str, label: str, found: str) -> None:
    warnings.warn(
        f"the samples of {path} are labelled {label}, but have the digits of {found} floats, and "
        f"are read as those; samples={found.lower()} confirms that, and samples={label.lower()} "
        "overrules it",
        stacklevel=1,
    )


def are_swapped(words: Array) -> bool:
    """Whether IEEE samples, given as unsigned integers, were read in the wrong byte order.

    Madagascar writes SU with big-endian headers and native samples. In the wrong order, the
    exponents of the floats are far from zero and jump from sample to sample.
    """
    words = words[(words != 0) & (words != 1 << 31) & (words != 1 << 7)]  # ±0, read either way
    exponents = [(bits >> 23 & 0xFF).astype(int) for bits in (words, words.byteswap())]
    unswapped, swapped = (abs(e - 127).sum() + 2 * abs(np.diff(e)).sum() for e in exponents)
    return bool(2 * swapped < unswapped)
