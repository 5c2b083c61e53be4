"""How far an answer moves when the data are divided, or when its model is relaxed.

A formula for noise assumes that the model fits. These checks do not. They work on the *scores* of
the bins: the slope of each bin's misfit at the answer, which is its *curvature* times the distance
from the answer to that of the bin alone. Each check gives 0 for what noise alone would do.
"""

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.uncertainty.confidence import student

_BIAS_MARGIN = 2.0  # times an estimated bias that the interval takes in
_BY_NOISE = 2.0  # variances by which a squared shift must exceed its noise to count as a bias
_EXCESS = 3.0  # standard deviations by which a residual must exceed the noise
_SECOND_LAYER = 14.0  # χ² of two unknowns that chance exceeds once in a thousand
_BY_RAYS = 0.005  # fraction of the signal by which oblique rays alone turn with frequency
_SELECTION = 0.1  # by which errors grow at the limit of a confident row
_ALIKE = 10.0  # degrees within which two layers pass for one
_LEAST_REST = 0.02  # fraction of the curvature that is kept when a bin is left out; by trial
_OFFSET_DAMPING = 1e-3  # of the regression on offset; by trial
_BAND = 2.5  # standard deviations of the signal's spectrum, beyond which frequencies are clipped
_OTHER_DAMPING, _PARABOLA_DAMPING = 1.001, 1e-5  # keep the fit against frequency regular
_CONFIDENT = 0.5  # the relative error at the limit of a confident row


def real_part_of(shift: Array, variance: Array) -> Array:
    """The size of a shift, less what noise of this variance would give."""
    return np.sqrt(np.maximum(shift**2 - _BY_NOISE * variance, 0))


def bias(shift: Array, variance: Array) -> Array:
    """What to add, in quadrature, to an interval whose answer moves by this noisy `shift`."""
    return _BIAS_MARGIN * real_part_of(shift, variance)


def beyond_noise(residual: Array, noise: Array, freedom: Array) -> Array:
    """The part of a residual's energy that exceeds the noise's, if that is more than chance.

    Both energies have about so many degrees of `freedom`.
    """
    chance = noise * np.exp(_EXCESS * np.sqrt(4 / np.maximum(freedom, 1)))
    return np.maximum(residual - noise, 0) * np.clip(
        divide(residual - chance, chance - noise), 0, 1
    )


def between_bins(moves: Array, variance: Array) -> Array:
    """The 95 % half-width that the jackknife adds to that of the noise.

    `moves` (..., bin) is how far the answer goes when each bin is left out, and `variance` is what
    noise alone would give to each move.
    """
    bins = np.maximum(divide(variance.sum(axis=-1) ** 2, (variance**2).sum(axis=-1)), 2)
    return beyond_chance((moves**2).sum(axis=-1) * (1 - 1 / bins), variance.sum(axis=-1), bins)


def beyond_chance(scatter: Array, variance: Array, bins: Array, deviations: float = 1.0) -> Array:
    """The 95 % half-width of the part of a `scatter` between bins that exceeds the `variance` of
    their noise, by so many standard `deviations`.
    """
    chance = variance * (1 + deviations * np.sqrt(2 / np.maximum(bins - 1, 1)))
    return student(np.maximum(bins - 1, 2)) * np.sqrt(np.maximum(scatter - chance, 0))


def leave_one_out(score: Array, curvature: Array, variance: Array) -> Array:
    """The jackknife of one unknown, from the score, curvature and score's variance (..., bin)."""
    whole = curvature.sum(axis=-1, keepdims=True)
    score = score - curvature * divide(score.sum(axis=-1, keepdims=True), whole)
    rest = np.maximum(whole - curvature, _LEAST_REST * whole)
    return between_bins(divide(score, rest), divide(variance, whole**2))


def at_zero_offset(score: Array, curvature: Array, variance: Array, terms: Array) -> Array:
    """The `bias` of one unknown, which may change over the bins with `terms` (..., bin, term)."""
    whole = curvature.sum(axis=-1, keepdims=True)
    score = score - curvature * divide(score.sum(axis=-1, keepdims=True), whole)
    fraction = np.maximum(curvature, 0)
    fraction = divide(fraction, fraction.sum(axis=-1, keepdims=True))[..., None]
    mean = (fraction * terms).sum(axis=-2, keepdims=True)
    terms = terms - mean
    # The damping keeps the extrapolation from offsets that are all alike within reason.
    inverse = np.linalg.inv(
        terms.mT @ (fraction * terms) + _OFFSET_DAMPING * np.eye(terms.shape[-1])
    )
    influence = divide((mean @ inverse @ terms.mT)[..., 0, :], whole)
    left = score - (fraction * terms @ inverse @ terms.mT @ score[..., None])[..., 0]
    spread = np.maximum(*(np.vecdot(influence**2, v) for v in (variance, left**2)))
    return bias(np.vecdot(influence, score), spread)


def turn_with_frequency(signal: Array, cross: Array, other: tuple[Array, ...] = ()) -> Array:
    """The energy of a residual that is the signal times a parabola in frequency, less its mean.

    One layer has the same axes at all frequencies; two do not. `signal` (..., frequency) is the
    signal's power, and `cross` its real cross-spectrum with the residual. `other` names a series
    that may explain the residual too: its real cross-spectrum with the signal, its product with the
    residual, and its energy.
    """
    frequency = np.linspace(0, 1, signal.shape[-1])
    power, first, second = np.moveaxis(signal @ frequency[:, None] ** np.arange(3), -1, 0)[
        ..., None
    ]
    mean = divide(first, power)
    width = np.sqrt(np.maximum(divide(second, power) - mean**2, 1e-12))
    # Clipped, or the noise outside the band would prevail
    centred = np.clip(((frequency - mean) / width).astype(signal.dtype), -_BAND, _BAND)
    square = centred * centred

    def moments(values: Array) -> Array:
        sums = values.sum(axis=-1), np.vecdot(centred, values), np.vecdot(square, values)
        return np.stack(sums, axis=-1, dtype=float)[..., None]

    gram = np.concatenate([moments(signal * part) for part in (1, centred, square)], axis=-1)
    products = moments(cross)
    if other:
        with_signal, with_residual, energy = other
        overlap = moments(with_signal)
        part = divide(overlap, _OTHER_DAMPING * energy[..., None, None])
        gram, products = gram - part * overlap.mT, products - part * with_residual[..., None, None]
    gram = gram + (_PARABOLA_DAMPING * power[..., None] + 1e-300) * np.eye(3)
    explained = (products.mT @ np.linalg.solve(gram, products))[..., 0, 0]
    return np.maximum(explained - products[..., 0, 0] ** 2 / gram[..., 0, 0], 0)


def is_turning(turning: Array, level: Array, freedom: Array) -> Array:
    """Whether so much energy turns with frequency that noise of this level cannot explain it."""
    return turning > level * freedom * np.expm1(_SECOND_LAYER / freedom)


def second_layer(turning: Array, signal: Array, size: Array) -> Array:
    """By how many degrees two layers must lie from the answer, to make this energy of a `signal`
    turn with frequency. For each radian they leave a residual of this relative `size`.
    """
    ratio = np.sqrt(divide(turning, signal))
    return np.minimum(np.degrees(divide(np.maximum(ratio - _BY_RAYS, 0), size)), 45)


def with_second_layer(spread: Array, delay: Array) -> tuple[Array, Array]:
    """What to add to the intervals of direction and delay, so that they hold either layer."""
    return _BIAS_MARGIN * spread, np.abs(delay) * np.minimum((spread / _ALIKE) ** 2, 1)


def inflated(error: Array, relative: Array) -> Array:
    """An error that still holds among the rows which are chosen for their small errors.

    Where errors are near the limit of a confident row, those that pass are the underestimated ones.
    `relative` is the larger of the direction's error over 45°, and the delay's over the delay.
    """
    return error * (1 + _SELECTION * np.minimum(relative / _CONFIDENT, 1) ** 2)
