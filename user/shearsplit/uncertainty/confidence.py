"""Confidence intervals and degrees of freedom, from the noise in each unknown's frequency band.

Band-limited noise has few degrees of freedom, and it matters only where the signal is. So the
residual's spectrum is weighted by that of the change which each unknown makes to the signal.
"""

from statistics import NormalDist

import numpy as np

from shearsplit.arrays import Array

OUTSIDE = 0.05  # the probability that an interval leaves out the truth
SUSPECTED = 0.01  # that noise passes for splitting, or for a fault which widens an interval
FOUND = 0.001  # that noise passes for a signal, or for a fault which is fitted and named
_FEWEST = 2.0  # degrees of freedom


def student(freedom: Array) -> Array:
    """The 97.5 % point of Student's t, to 2 % from two degrees of freedom up."""
    return 1.96 + 2.372 / freedom + 2.823 / freedom**2 + 3.56 / freedom**3


def fisher(freedom: Array | float, chance: Array | float) -> Array:
    """Twice the F for two unknowns that is exceeded with this probability."""
    return freedom * (np.power(chance, -2 / freedom) - 1)


def fitted_variance(
    power: Array, noise: Array, series: Array, samples: Array, fitted: Array | float
) -> tuple[Array, Array]:
    """The variance (..., bin) of noise times a signal, and the degrees of freedom of its sum.

    `power` and `noise` (..., bin, frequency) add up to the energies of the two in a window of so
    many `samples`. Each bin's noise is the sum over so many `series` (..., bin), from which a fit
    has taken out the part that looks most like so many of the signal's derivatives.
    """
    independent = samples / (2 * power.shape[-1] - 1.0)  # frequencies, for each one that is given
    series = np.maximum(series, 1)
    terms = power * noise
    summed = terms.sum(axis=-1, dtype=float)
    # Satterthwaite's rule. Each frequency has two degrees of freedom in each series.
    fraction = power / np.maximum(
        power.sum(axis=(-2, -1), keepdims=True), np.finfo(power.dtype).tiny
    )
    freedom = (
        2 * independent / np.maximum((np.vecdot(fraction, fraction) / series).sum(axis=-1), 1e-9)
    )
    # Noise in a narrow band, or on a few traces, has fewer than the signal's band allows.
    fraction = terms / np.maximum(
        terms.sum(axis=(-2, -1), keepdims=True), np.finfo(power.dtype).tiny
    )
    seen = (
        2 * independent / np.maximum((np.vecdot(fraction, fraction) / (series + 1)).sum(-1), 1e-9)
    )
    freedom = np.minimum(freedom, seen)
    left = np.maximum(freedom - fitted, _FEWEST)
    variance = summed / series / (2 * independent[..., None])
    return variance * np.maximum(freedom / left, 1)[..., None], left


def band_freedom(power: Array, samples: Array | int) -> Array:
    """The degrees of freedom of one series with this power (..., frequency) in a window."""
    power = power.astype(float)
    fraction = power / np.maximum(power.sum(axis=-1, keepdims=True), 1e-300)
    independent = samples / (2 * power.shape[-1] - 1.0)
    return np.clip(
        2 * independent / np.maximum(np.vecdot(fraction, fraction), 1e-9), _FEWEST, samples
    )


def normal_point(chance: float) -> float:
    """The value that a Gaussian of unit variance exceeds with this probability."""
    return NormalDist().inv_cdf(1 - chance)


def chance_ratio(freedom: Array | float, chance: float) -> Array:
    """What χ² over its degrees of freedom exceeds with this probability (Wilson and Hilferty)."""
    variance = 2 / (9 * np.maximum(freedom, 1))
    return (1 - variance + normal_point(chance) * np.sqrt(variance)) ** 3


def f_threshold(unknowns: Array | int, freedom: Array, chance: float) -> Array:
    """What so many unknowns gain in χ², with this probability, if its level has this `freedom`.

    It is `unknowns` times a quantile of Fisher's F. Its ratio to the quantile of χ² is taken from
    two unknowns, for which both are known in closed form.
    """
    known = unknowns * chance_ratio(unknowns, chance)
    exponent = np.maximum(known + 2 - unknowns, 1e-3) / freedom
    return known * np.expm1(np.minimum(exponent, 50)) / exponent


def f_deviate(ratio: Array, above: Array, below: Array) -> Array:
    """The Gaussian deviate of a ratio of variances with these degrees of freedom (Paulson, 1942)."""
    first, second, root = 2 / (9 * above), 2 / (9 * below), np.cbrt(ratio)
    return ((1 - second) * root - (1 - first)) / np.sqrt(second * root**2 + first)
