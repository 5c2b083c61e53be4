"""The delay between the two waves of a four-component window, with its errors and cycle skips."""

from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import eigenvalues
from shearsplit.methods.oldalford.natural import Natural
from shearsplit.methods.oldalford.rivals import Choice, Correlation
from shearsplit.methods.oldalford.trend import NEAR, UNKNOWNS, LagTrend, beyond_nearest
from shearsplit.processing.timeshift import phase_shift
from shearsplit.uncertainty.confidence import band_freedom, student
from shearsplit.uncertainty.oldjudge import bias, leave_one_out

# How many times the 95 % point of the noise's own correlation two waves must reach; and how
# much more on one trace, if its peak has a rival
_SIGNAL, _WITH_RIVAL = 2.2, 1.5
_CUT = 0.25  # fraction by which the correction for a wave that the window cuts may be wrong
_PHASE = 0.1  # radians by which two reflections may differ, for each unit of amplitude contrast
_CLEAR = 4.0  # standard deviations by which a bin must show that its polarity is reversed
_FINEST = 1e-3  # samples; a delay under this is rounding
_LOWEST_OMEGA = 1e-3  # radians per sample; a floor on the mean frequency, which is a divisor
_LEAST_KEPT = 0.5  # fraction of a wave; a window that keeps less raises the variance no further
_ROUNDING = 1e-5  # fraction of the energy that is taken off the residual; by trial


@dataclass(frozen=True, eq=False)
class LagFit:
    """How many samples the second wave comes after the first, per gather.

    Attributes
    ----------
    lag, slopes : (...) and (..., 6) arrays
        The lag, and the coefficients of its trend with offset.
    lags : (..., bin) array
        The lag that the trend gives to each bin.
    edge : (...) array
        The part of the lag that makes up for waves which the window cuts.
    noise, model : (...) arrays
        Half-widths of its 95 % confidence interval: from noise, and from model error.
    choice : Choice
        The peak that it comes from, and the rival peaks that cycle skipping could give.
    signal : (...) array
        Whether the two waves correlate more than noise does.
    excess : (...) array
        The energy beyond noise by which the waves differ in shape.
    phase : (...) array
        The lag in radians, at the mean frequency.
    paired : (...) array
        Whether the two waves correlate more than one of them does with noise.
    """

    lag: Array
    slopes: Array
    lags: Array
    edge: Array
    noise: Array
    model: Array
    choice: Choice
    signal: Array
    excess: Array
    phase: Array
    paired: Array


def fit_lag(natural: Natural, limit: float | None, follow: bool) -> LagFit:
    """The lag, within ±`limit` samples. With `follow` it is that at zero offset."""
    sums, correlation = natural.sums, Correlation(natural, limit)
    cross, beyond = natural.cross * correlation.band, beyond_nearest(sums.bins)
    variance, freedom = natural.variance(natural.omega**2 * correlation.power)
    size = np.abs(cross.sum(axis=-2))
    omega = np.maximum(divide(size @ sums.omega, size.sum(axis=-1)), _LOWEST_OMEGA)

    plain = peaks = correlation.peaks(natural.cross)
    strength, flat = correlation.strength(plain), natural.cross
    fit, varies = np.zeros((*omega.shape, UNKNOWNS)), np.asarray(beyond.any(axis=-1))
    if varies.any():
        near = beyond <= NEAR
        first = correlation.peaks(natural.cross * near[..., None])
        strength = np.maximum(strength, correlation.strength(first, near))
        aperture = sums.reach / np.maximum(sums.time, sums.dt)
        trend = LagTrend.of(sums.bins, first.lags[..., 0], omega, aperture)
        fit = trend.track(cross, variance, first.lags[..., 0])
        flat = np.where(varies[..., None, None], _flattened(natural, trend, fit, near), flat)
        peaks = correlation.peaks(flat)

    excess, louder = natural.beyond_noise(_unmatched(natural, flat, peaks.lags[..., 0]), 0)
    choice, variance = correlation.choose(peaks, excess, louder), variance * louder[..., None]
    score, curvature = _slopes(flat * correlation.band, choice)
    whole = curvature.sum(axis=-1)
    edge = -np.clip(divide(score.sum(axis=-1), whole), -1 / omega, 1 / omega)
    spread = np.where(whole > 0, divide(variance.sum(axis=-1), whole**2), np.inf)
    lag, model = choice.lag, leave_one_out(score, curvature, variance)
    fit[..., 0], lags = lag, lag[..., None] + 0 * score
    if varies.any():
        score = score + curvature * edge[..., None]
        fit, at_zero, scatter = trend.refine(fit, score, curvature, variance)
        fit[..., 0] = np.where(varies, fit[..., 0], lag)
        lags = (trend.terms @ fit[..., None])[..., 0]
        if follow:
            lag, model = fit[..., 0], np.where(varies, scatter, model)
            spread = np.where(varies, np.maximum(at_zero, spread), spread)
        else:  # the lag of all the traces together, which may differ from that at zero offset
            mean = correlation.choose(plain, excess, louder)
            moved = np.maximum(at_zero + (scatter / 2) ** 2 - spread, 0)
            lag, model = mean.lag, np.hypot(model, bias(mean.lag - fit[..., 0], moved))
            choice = replace(choice, beyond=choice.beyond | mean.beyond)

    model = np.linalg.norm([model, _CUT * edge, *_unlike(natural, excess, whole, omega)], axis=0)
    # A wave that the window truncates constrains the lag less.
    spread = spread / np.maximum(natural.kept(lag).min(axis=0), _LEAST_KEPT)
    noise = np.clip(student(freedom) * np.sqrt(spread), _FINEST, natural.samples)
    traces = np.maximum(sums.bins.count.sum(axis=-1), 1)
    signal = strength > _SIGNAL + _WITH_RIVAL * (choice.rival > 0) / np.sqrt(traces)
    paired = correlation.pairing(peaks) > _SIGNAL
    return LagFit(
        lag, fit[..., 1:], lags, edge, noise, model, choice, signal, excess, lag * omega, paired
    )


def _slopes(cross: Array, peak: Choice) -> tuple[Array, Array]:
    """The slope and the curvature (..., bin) of each bin's correlation at a peak of their sum."""
    omega = np.linspace(0, np.pi, cross.shape[-1])
    aligned = cross * phase_shift(peak.lag, cross)[..., None, :]
    sign = peak.sign[..., None]
    return -sign * (aligned.imag @ omega), sign * (aligned.real @ omega**2)


def _unlike(natural: Natural, excess: Array, curvature: Array, omega: Array) -> list[Array]:
    """What to add to the interval for waves that differ in shape, and in amplitude.

    Such a difference is the same on every trace, so it does not average out.
    """
    power, sizes = natural.both.sum(axis=-2), natural.instant.sum(axis=-1) ** 0.5
    freedom = np.maximum(band_freedom(power, natural.recorded) - 2, 2)
    variance = divide(excess * np.vecdot(power, natural.omega**2), freedom * curvature**2)
    contrast = divide(sizes[0] - sizes[1], sizes.sum(axis=0))
    return [student(freedom) * np.sqrt(variance), _PHASE * contrast / omega]


def _flattened(natural: Natural, trend: LagTrend, fit: Array, near: Array) -> Array:
    """The cross-spectra without the trend, and with the polarity of the near bins."""
    change = (trend.terms[..., 1:] @ fit[..., 1:, None])[..., 0]
    flat = natural.cross * phase_shift(change, natural.cross)
    height = (flat @ phase_shift(fit[..., 0], flat)[..., None])[..., 0].real
    height *= np.sign((height * near).sum(axis=-1, keepdims=True))
    reversed_ = height < -_CLEAR * np.sqrt(natural.variance(natural.both)[0])
    return np.where(reversed_[..., None], -flat, flat)


def _unmatched(natural: Natural, flat: Array, lag: Array) -> Array:
    """The energy that is left when each bin's waves are fitted by one waveform."""
    shift = phase_shift(lag, flat)
    shift[..., [0, -1]] /= 2
    product = (flat @ shift[..., None])[..., 0].real
    zeta, xi, mixed = (natural.energy[..., i, j] for i, j in ((0, 0), (2, 2), (0, 2)))
    energies = np.array([(zeta + xi) / 2 + mixed, (zeta + xi) / 2 - mixed])
    one, other = energies * natural.kept(lag)[..., None]
    return eigenvalues(one, product, other)[1].sum(axis=-1) - _ROUNDING * (zeta + xi).sum(axis=-1)
