"""For the errors of whole sections: how an answer moves between subsets of the data."""

from collections.abc import Iterable

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.gather import Gather
from shearsplit.uncertainty.binned import Bins, per_trace
from shearsplit.uncertainty.confidence import student

_GROUPS = 8  # enough for a jackknife, and few enough that each has many traces
_FEWEST = 4.0  # degrees of freedom of a jackknife, which is never used alone
_LEAST_REST = 0.25  # of the weight: subsets that hold less have no answer of their own
_DRIFT = 0.8  # of a 95 % half-width: a Brownian bridge strays further about once in a hundred
REVERSED = 0.8  # what a correlation of opposite polarity counts for, since that is the rarer


def trace_groups(windows: Iterable[Gather]) -> Bins:
    """Runs of neighbouring live traces, as nearly equal in number as they can be."""
    live = per_trace(lambda w: [w.matrix[..., :2, :2, :].any(axis=(-3, -2, -1))], windows)[0]
    rank = np.cumsum(live, axis=-1)
    key = (rank - 1) * _GROUPS // np.maximum(rank[..., -1:], 1)
    return Bins.by_key(key, live.astype(float))


def scatter(score: Array, weight: Array, chance: Array) -> Array:
    """The error of an estimate Σ score / Σ weight, in the units of Σ score.

    Both are (..., subset), in order of time or of place. The result is the largest of three 95 %
    half-widths: that of `chance` (...); that of a jackknife; and, if chance cannot explain it, the
    way to the answer of the first subsets alone, or of the last. A change does not average out.
    """
    weight = np.maximum(weight, 0)
    fraction = divide(weight, weight.sum(axis=-1, keepdims=True))
    left = score - fraction * score.sum(axis=-1, keepdims=True)
    # Leaving a subset out is linearized, so that one with nearly all the signal does no harm.
    variance = (left**2 / np.maximum(1 - fraction, _LEAST_REST)).sum(axis=-1)
    freedom = np.maximum(divide(1, (fraction**2).sum(axis=-1)) - 1, _FEWEST)
    drift = np.abs(np.cumsum(left, axis=-1)).max(axis=-1)
    change = np.where(drift > _DRIFT * chance, drift / _LEAST_REST, 0)
    return np.max([chance, student(freedom) * np.sqrt(variance), change], axis=0)


def correlation_time(first: Array, second: Array) -> Array:
    """Samples per degree of freedom in the product of two series, from spectra (..., frequency).

    This is Bartlett's sum over the product of their autocorrelations: 1 if either is white. The
    power spectra are of series padded to twice their length, so more padding changes nothing.
    """
    a, b = np.fft.irfft(first), np.fft.irfft(second)
    return np.maximum(divide(np.vecdot(a, b), a[..., 0] * b[..., 0]), 1)


def polarity_weighted(correlation: Array) -> Array:
    """The size of a correlation of fast and slow waves, reduced where the polarity is opposite."""
    return np.maximum(correlation, -REVERSED * correlation)
