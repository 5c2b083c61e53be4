"""The cross-spectral matrix N of the noise, and the other weights of the likelihood.

N is what the quiet segments beside the window hold, plus what a first fit leaves in excess of that.
Where reflections fill the record no segment is quiet, and the residual gives it all.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from shearsplit.arrays import Array, divide, single, single_complex
from shearsplit.processing.robust import outlier_weight, weighted_median
from shearsplit.uncertainty.confidence import OUTSIDE, chance_ratio
from shearsplit.uncertainty.pattern import Pattern
from shearsplit.uncertainty.reduction import USUAL_SPREAD, Reduced
from shearsplit.uncertainty.spectra import CrossSpectra, power

# No frequency is weighted as if it had less noise than these fractions of the peak power: in the
# fit, and in a first fit or where the residual alone gives the noise. Both are set by trial.
_CLEANEST, UNCHECKED = 1e-5, 0.03
_LEAST_SIGNAL = 1e-3  # the weight of a frequency without signal, so that noise has some best fit
# Noise must pass a stricter test beyond so many times the wave's frequency, and so many cycles in
# the window; by trial
_FAR_ABOVE, _MANY_CYCLES = 16, 64
_MOST_POLARIZED = 20.0  # times more power that one site's noise may have in one direction; by trial
_STEADIEST = 4.0  # times more noise that the segments may have than the window; by trial
_ENOUGH = 12.0  # degrees of freedom of a power, from which its errors cost a sixth of the variance
_NARROW, _WIDE = (1, 0.1), (3, 0.5)  # half-widths of smoothing: in steps, and in their frequency
_MOST_TRIANGLES = 256  # of the smoothing; it bounds the memory for a long window
_ROUNDING = 1e-12
_EVEN = np.ones((1, 2, 1, 1, 1), np.float32)
_TINY = single(1e-20)

Pool = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Weights:
    """The weights of the likelihood. All are (frequency, gather, row).

    Attributes
    ----------
    noise
        N, for each source of one trace.
    signal
        The fraction of the fitted waveform's power that is signal. It weights each term of χ².
    alike
        From 0 where each row has a waveform of its own, to 1 where all share one.
    real, quiet
        The fractions of N that are noise in the data, and noise in the quiet segments. The rest
        only keeps clean data from being weighted too unevenly.
    segments : (gather, 1)
        How many quiet segments a row has, counting each source.
    area : (gather, 1)
        The mean square of the taper.
    balance : (source, receiver, frequency, gather, row)
        The factor on the amplitudes that gives each source the same N.
    whitener : (3, source, frequency, gather, row)
        The elements xx, yx and yy of the inverse of N's lower Cholesky factor.
    """

    noise: CrossSpectra
    signal: Array
    alike: Array
    real: Array
    quiet: Array
    segments: Array
    area: Array
    balance: Array
    whitener: Array

    def whitened(self, spectra: Array) -> Array:
        """Spectra (source, receiver, frequency, gather, row) in which the noise has unit power."""
        return through_triangle(self.whitener, spectra)

    def adjoint(self, whitened: Array) -> Array:
        """The adjoint of `whitened`: what has the same inner product with the raw spectra."""
        (xx, yx, yy), (x, y) = self.whitener, whitened.swapaxes(0, 1)
        return np.stack([xx * x + yx.conj() * y, yy * y], axis=1)


def through_triangle(matrix: Array, spectra: Array) -> Array:
    """A lower triangular matrix, laid out as `Weights.whitener`, times spectra."""
    xx, yx, yy = matrix
    result = np.empty((len(spectra), 2, *xx.shape[1:]), np.complex64)
    np.multiply(spectra[:, 0], xx, out=result[:, 0])
    np.multiply(spectra[:, 0], yx, out=result[:, 1])
    result[:, 1] += spectra[:, 1] * yy
    return result


def _whitener(noise: CrossSpectra, balance: Array) -> Array:
    """`Weights.whitener`."""
    x, y = balance.swapaxes(0, 1)
    leak = noise.xy.conj() * (1 / noise.xx)
    second = np.maximum(noise.yy - (leak * noise.xy).real, 1e-6 * noise.yy) ** -0.5
    return single_complex([noise.xx**-0.5 * x, leak * (-second * x), second * y])


def inner(first: Array, second: Array) -> Array:
    """firstᴴ second, over the sources and the receivers of spectra."""
    return (first.conj() * second).sum(axis=(0, 1))


def first_weights(data: Reduced, pattern: Pattern, is_weighted: bool) -> Weights:
    """Weights for a first fit: by the colour of the segments, but not by their polarization."""
    pool, count = _pooling(pattern, is_weighted), single(data.rows["count"])
    total = divide(power(data.plain[:, :, 1::2]).mean(axis=(0, 1)), count) * data.band
    area = data.area()
    colour = area * _with_segments(data, pool, is_weighted).mean * data.band
    # Until the tapers are aligned their mismatch fills the faint frequencies, so those stay faint.
    mean, beside = (smoothed(_mean(v, count, pool), data.band, _NARROW) for v in (total, colour))
    prominence = (mean / (beside + _CLEANEST * mean.max(axis=0) + _TINY)) ** 2
    noise = (
        colour + UNCHECKED * divide((prominence * mean).sum(axis=0), prominence.sum(axis=0)) + _TINY
    )
    if is_weighted:
        loudness = (total / noise).sum(axis=0)
        usual = USUAL_SPREAD * weighted_median(loudness, count)
        noise = noise / single(outlier_weight(loudness, usual))
    ratio = smoothed(_mean(total / noise, count, pool), data.band, _NARROW)
    signal = np.where(beside > 0, ratio / (1 + ratio), 1) * data.band * (count > 0)
    if pattern.accuracy:
        noise = noise + single(pattern.accuracy(data.rows) ** 2) * mean
    matrix = CrossSpectra(noise, noise, np.zeros(noise.shape, np.complex64))
    whitener = single_complex(np.multiply.outer(single([[1], [0], [1]]), noise**-0.5))
    return Weights(
        matrix, signal, 0 * data.band, 1 + 0 * noise, 0 * noise, 0 * area, area, _EVEN, whitener
    )


def noise_weights(
    data: Reduced, spectra: Array, area: Array, vector: Array, pattern: Pattern, is_weighted: bool
) -> Weights:
    """The weights for unpadded `spectra`, which a pattern with this `vector` V fits roughly."""
    pool, count, band = _pooling(pattern, is_weighted), single(data.rows["count"]), data.band
    sources, size = len(spectra), power(vector).sum(axis=(0, 1)) + _TINY
    others, per_trace = 2 * sources - 1, divide(1, count) * band
    waveform = inner(vector, spectra) * (1 / size)
    along = power(waveform) * size * per_trace
    left = power(spectra - vector * waveform).sum(axis=(0, 1)) * per_trace / others
    freedom = 2 * others * pool(count)  # of the residual at one frequency

    quiet = _with_segments(data, pool, is_weighted).scaled(area * band)
    peak = _mean(along, count, pool).max(axis=0)
    floor = _CLEANEST * peak + _TINY
    is_noise = _is_noise(quiet.mean + floor, along + floor, left + floor, data, pool)
    segments = sources * _mean(data.segments, count, pool) * is_noise
    quiet, expected = quiet.scaled(is_noise), np.zeros_like(left)
    if data.segments.any():
        quiet = _shrunk(quiet, sources * data.segments, band, pool)
        x, y = vector.swapaxes(0, 1)
        on_vector = quiet.xx * power(x) + quiet.yy * power(y) + 2 * (x.conj() * quiet.xy * y).real
        expected = (2 * sources * quiet.mean - on_vector.sum(axis=0) / size) / others

    # A trace with a burst of noise must not set the level for the others.
    calm = count
    if is_weighted:
        energy = left.sum(axis=0) + floor
        calm = count * single(outlier_weight(energy, weighted_median(energy, count)))
    smooth = _smoothing(freedom, band)
    observed, usual = (smooth(_mean(v, calm, pool)) for v in (left, expected))
    chance = chance_ratio(np.maximum(3 * freedom, _ENOUGH), OUTSIDE / 2)
    excess = np.maximum(observed - single(chance) * usual, 0)
    # Smoothing would spread it into frequencies where the segments show that there is little.
    expected_mean = _mean(expected, calm, pool) + _ROUNDING * peak + _TINY
    ratio = smooth(_mean(left, calm, pool) / expected_mean)
    excess = np.minimum(
        excess, np.maximum(ratio - single(chance), 0) * expected_mean + excess * (segments == 0)
    )
    if pattern.mix == "record":  # or a few events that happen to fit would outvote the others
        fraction = weighted_median(divide(excess.sum(axis=0), along.sum(axis=0)) + 0 * count, count)
        excess = np.maximum(excess, fraction * smooth(_mean(along, calm, pool)))
    real = quiet.mean + excess
    # The excess has no check on quiet segments, so its faint frequencies are not trusted far.
    floor = floor + UNCHECKED * excess.max(axis=0)
    louder = np.ones((1, 1), np.float32)
    if is_weighted and pattern.mix != "record":
        ratio = ((left + floor) / (expected + excess + floor) * band).sum(axis=0)
        louder = single(1 / outlier_weight(ratio, weighted_median(ratio, count) + _TINY))
    noise = quiet.scaled(louder, louder * (excess + floor))
    total = real + floor
    share, is_uneven = quiet.mean / total, (data.by_source != 1).any()
    balance = (1 + share * (data.by_source[:, :, None] - 1)) ** -0.5 if is_uneven else _EVEN
    weights = Weights(
        noise,
        band,
        0 * band,
        real / total,
        share,
        segments,
        area,
        balance,
        _whitener(noise, balance),
    )
    weights = _with_signal(weights, data, spectra, vector, pattern, pool)
    if not pattern.accuracy:
        return weights
    more = 1 + single(pattern.accuracy(data.rows) ** 2) * _mean(along, calm, pool) / total
    return replace(
        weights,
        noise=noise.scaled(more),
        whitener=weights.whitener * more**-0.5,
        real=weights.real / more,
        quiet=weights.quiet / more,
    )


def _with_signal(
    weights: Weights, data: Reduced, spectra: Array, vector: Array, pattern: Pattern, pool: Pool
) -> Weights:
    """The weights with their `signal` and `alike`, from the waveforms that fit best."""
    count, band = single(data.rows["count"]), data.band
    spectra, vector = weights.whitened(spectra), weights.whitened(vector)
    size = power(vector).sum(axis=(0, 1)) * (count > 0)
    product = inner(vector, spectra)
    waveform, rows = product * divide(1, size), pool(count)
    alike, unit = weights.alike, single(1)
    if pattern.stack:
        stacked = single(data.rows["stacked"])
        common = stacked * pool(stacked * product) * divide(1, pool(stacked**2 * size))
        smooth = _smoothing(2 * rows, band)
        scatter = smooth(divide(pool(power(waveform - common) * size), rows - 1))
        left = smooth(divide(pool(power(spectra - vector * waveform).sum(axis=(0, 1))), rows))
        alike = np.minimum(divide(left, scatter), 1) * band
        waveform = waveform + alike * (common - waveform)
        unit = (1 - alike) ** 2 + divide(alike * (2 - alike), rows)
    # The waveform's power, and what noise gives to it, in units that do not depend on the row
    strength = smoothed(pool(power(waveform) * size), band, _NARROW)
    noise = smoothed(unit * rows * band, band, _NARROW)
    # Of many frequencies without signal, some are loud by chance. They would pass for information.
    freedom = 2 * smoothed_count(band, _NARROW) * weights.area * unit * np.maximum(rows, 1)
    once = min(2 / data.samples, 2 * OUTSIDE)  # the probability of one among all the frequencies
    chance = noise * single(chance_ratio(np.maximum(freedom, 2), once) - 1)
    ratio = np.maximum(strength - noise, 0)
    # A frequency pulls on the delay by its square, so one far above the wave's would outweigh it.
    # There the probability falls as its fourth power. A tail exp(−χ² / 2) gives the threshold.
    far = np.maximum(_FAR_ABOVE * (1 + ratio.argmax(axis=0)), _MANY_CYCLES)
    beyond = np.maximum(np.arange(1, len(band) + 1)[:, None, None] / far, 1)
    chance = chance + noise * single(2 * np.log(beyond**4) / np.maximum(freedom, 2))
    ratio = np.maximum(ratio - divide(chance**2, ratio), 0)
    ratio = divide(ratio * size, pool(count * size) * unit)
    signal = np.maximum(ratio / (1 + ratio), _LEAST_SIGNAL) * band * (count > 0)
    return replace(weights, signal=signal, alike=alike)


def _pooling(pattern: Pattern, is_weighted: bool) -> Pool:
    """The sum over the rows that have noise and signal of one kind."""
    if pattern.mix == "record" and is_weighted:
        return lambda values: values
    return lambda values: values.sum(axis=-1, keepdims=True)


def _mean(values: Array, weight: Array, pool: Pool) -> Array:
    return pool(values * weight) * divide(1, pool(weight)).astype(np.float32)


def _with_segments(data: Reduced, pool: Pool, is_weighted: bool) -> CrossSpectra:
    """The noise beside the window. A row without any segment has the mean of the others."""
    is_own, weight = (data.segments > 0) & is_weighted, single(data.segments)
    if is_own.all():
        return data.quiet
    entries = vars(data.quiet).values()
    return CrossSpectra(*(np.where(is_own, v, _mean(v, weight, pool)) for v in entries))


def _is_noise(beside: Array, along: Array, left: Array, data: Reduced, pool: Pool) -> Array:
    """Whether the segments hold noise like the window's, and not more waves like its signal.

    The powers are those of one component: `beside` the window, and in it `along` V and across.
    """
    count, components = single(data.rows["count"]), 2 * len(data.plain)
    weight = divide(data.band, _mean(beside + (along + left) / 2, count, pool))
    beside, along, left = (pool(v * weight * count).sum(axis=0) for v in (beside, along, left))
    inside, rows = (along + (components - 1) * left) / components, np.maximum(pool(count), 1)
    # One source cannot tell polarized noise from a wave, but many rows can.
    chance = chance_ratio(_ENOUGH * (components - 1) * rows, OUTSIDE / 2)
    chance = chance + (components == 2) * _MOST_POLARIZED / rows**2
    stands_out = (beside < (inside + left) / 2) & (beside < _STEADIEST * chance * left)
    return single((beside < chance * left) | stands_out)


def _shrunk(matrix: CrossSpectra, freedom: Array, band: Array, pool: Pool) -> CrossSpectra:
    """The matrix with its polarization drawn to that of all the rows, as far as chance explains."""
    few = single(np.clip(_ENOUGH / 2 / np.maximum(freedom, 1) - 1, 0, 1))
    if few.any():  # neighbouring frequencies then make up for the segments
        # The steep slopes of a spectrum are smoothed in its logarithm, which keeps them.
        trend = np.exp(smoothed(np.log(matrix.mean + _TINY), band, _NARROW)) * band
        entries = vars(matrix.scaled(divide(1, trend))).values()
        matrix = CrossSpectra(
            *(v + few * (smoothed(v, band, _NARROW) - v) for v in entries)
        ).scaled(trend)
        freedom = freedom * (1 + few)
    mean, freedom = matrix.mean, single(freedom)
    stokes = np.array([(matrix.xx - matrix.yy) / 2, matrix.xy.real, matrix.xy.imag]) / (
        mean + _TINY
    )
    common = _mean(stokes, freedom, pool)
    others = 1 - divide(pool(freedom**2), pool(freedom) ** 2)  # 0 for a single row
    common *= _beyond_chance(common, pool(freedom), band) * others
    half, real, imaginary = mean * (
        common + _beyond_chance(stokes, freedom, band) * (stokes - common)
    )
    return CrossSpectra(mean + half, mean - half, real + 1j * imaginary)


def _beyond_chance(stokes: Array, freedom: Array, band: Array) -> Array:
    """The James–Stein factor on a Stokes vector p (3, ...).

    From ν segments its variance is (1 − p²)(3 − p²) / 2ν.
    """
    square, freedom = np.minimum((stokes**2).sum(axis=0), 1), np.maximum(freedom, 1)
    # Chance raises p², the more the fewer segments there are.
    true = np.maximum(square - 1.5 / freedom * (1 - square) - 1 / freedom**2, 0)
    variance = (1 - true) * (3 - true) / (2 * freedom) * band
    chance, seen = (smoothed(v, band, _WIDE) for v in (variance, square))
    return divide(np.maximum(seen - chance, 0), seen)


def _smoothing(freedom: Array, band: Array) -> Callable[[Array], Array]:
    """A mean over neighbouring frequencies, the wider the fewer degrees of freedom each has."""
    wide = single(_ENOUGH / (_ENOUGH + freedom**2 / 4))
    return lambda v: wide * smoothed(v, band, _WIDE) + (1 - wide) * smoothed(v, band, _NARROW)


@lru_cache(16)
def _kernel(count: int, width: tuple[int, float]) -> tuple[Array, Array]:
    """The places of some of so many frequencies, and a triangle (place, frequency) around each.

    The triangles widen with frequency, so of a long spectrum only a few are needed.
    """
    numbers = np.arange(1, count + 1, dtype=np.float32)
    centres = numbers
    if count > _MOST_TRIANGLES:
        centres = single(np.unique(np.rint(np.geomspace(1, count, _MOST_TRIANGLES))))
    half_widths = 1 + np.maximum(width[0], width[1] * centres)
    triangles = np.maximum(1 - np.abs(centres[:, None] - numbers) / half_widths[:, None], 0)
    return np.interp(numbers, centres, np.arange(centres.size)), triangles


def _under_triangles(values: Array, width: tuple[int, float], exponent: int = 1) -> Array:
    """The sums (frequency, ...) of values, weighted by a power of the triangles."""
    places, triangles = _kernel(len(values), width)
    sums = (triangles if exponent == 1 else triangles**exponent) @ values.reshape(len(values), -1)
    if len(sums) < len(values):
        below = np.minimum(places.astype(int), len(sums) - 2)
        beyond = single(places - below)[:, None]
        sums = sums[below] * (1 - beyond) + sums[below + 1] * beyond
    return sums.reshape(values.shape)


def smoothed(values: Array, band: Array, width: tuple[int, float]) -> Array:
    """The mean (frequency, ...) under a triangle, within each gather's band."""
    return _under_triangles(values * band, width) * divide(band, _under_triangles(band, width))


def smoothed_count(band: Array, width: tuple[int, float]) -> Array:
    """How many values of equal weight would give each mean of `smoothed` its variance."""
    return divide(_under_triangles(band, width) ** 2, _under_triangles(band, width, 2))
