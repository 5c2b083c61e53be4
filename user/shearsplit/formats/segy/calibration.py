"""What trace headers say of the size of a stored sample: weighting, transduction and gain."""

import warnings
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.segy.segywords import Headers

_MAX_WEIGHTING = 100  # the largest N of a weighting factor 2^−N that stays within single precision
_MAX_DECADES = _MAX_WEIGHTING * np.log10(2)  # the same bound on any other factor


def weighting(headers: Headers) -> Array:
    """N, where a trace's stored samples count in units of 2^−N volts."""
    power = headers["trwf"].astype(np.int32)
    if (is_too_large := abs(power) > _MAX_WEIGHTING).any():
        warnings.warn("the weighting factors (trwf) cannot be, and are ignored", stacklevel=1)
    return np.where(is_too_large, 0, power)


def transduction(headers: Headers) -> Array:
    """The constant that turns each trace's samples into the unit `tdunit`; 0 if it has none."""
    mantissa, exponent = headers["tdcm"], headers["tdcp"]
    is_possible = abs(np.log10(np.maximum(abs(mantissa), 1)) + exponent) <= _MAX_DECADES
    if (~is_possible & (mantissa != 0)).any():
        warnings.warn(
            "the transduction constants (bytes 205-210) cannot be, and are ignored", stacklevel=1
        )
    return mantissa * is_possible * 10.0 ** (exponent * is_possible)


def instrument_gain(headers: Headers) -> Array:
    """Each trace's gain constant in dB; 0 where it cannot be one."""
    gain = headers["igc"]
    return gain * (abs(gain) <= 20 * _MAX_DECADES)


@dataclass(frozen=True)
class Calibration:
    """Whether a survey's transduction `constants` are applied, and its instrument `gains` removed.

    It is `weighted` if it has weighting factors, which are always applied.
    """

    constants: bool = False
    gains: bool = False
    weighted: bool = False

    def factors(self, headers: Headers) -> Array:
        """What the samples of each trace are multiplied by, from its standard headers."""
        if self.constants:
            return np.where((constant := transduction(headers)) != 0, constant, 1)
        return 10 ** (-self.gains * instrument_gain(headers) / 20)


def scaled(samples: Array, factors: Array) -> Array:
    """The samples (..., time) times a factor for each trace, in single precision."""
    if (factors == 1).all():
        return samples
    with np.errstate(over="ignore"):
        product = (samples * factors[..., None]).astype(np.float32)
    if not np.isfinite(product).all():
        raise InputError(
            "the headers' constants or gains make samples too large to hold; give calibrate=n"
        )
    return product
