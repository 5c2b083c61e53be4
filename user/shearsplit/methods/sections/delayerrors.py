"""The errors of a delay curve, and of the amplitude ratio along it.

The curve is straight between a few times and is fitted to noise as well as events, so its own
misfit is no measure of its error. Each window measures the delay again, near the curve. The
confidence interval reaches from the curve to the far end of that window's own interval, and to any
other cycle that fits as well (cycle skipping).
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import eigenvalues
from shearsplit.methods.sections.slidinglags import FINE, tapered
from shearsplit.methods.sections.subsets import (
    REVERSED,
    correlation_time,
    polarity_weighted,
    scatter,
    trace_groups,
)
from shearsplit.processing.correlation import lowest
from shearsplit.processing.filters import running_sum
from shearsplit.processing.gather import Gather
from shearsplit.processing.robust import live_median
from shearsplit.processing.splitting import principal_pair, remove_delay
from shearsplit.processing.timeshift import fast_length
from shearsplit.uncertainty.confidence import student

_EVENT = 3.0  # times Student's t squared that an event must explain, over the noise; calibrated
_RIVAL = 2.0  # and that another cycle must fit worse by; calibrated
_SELECTED = 1.15  # the rows that look good are those whose noise was understated; calibrated
_PULL = 0.3  # radians by which correlated noise as strong as the signal moves a peak; calibrated
_LEAN = 0.3  # of the delay's RMS change within a window; calibrated
_UNEVEN = 4.0  # the noise under an event may have this much more power than the usual; calibrated
_SILENT = 1e-9  # fraction of the strongest window's energy under which there is no signal
_FAINT = 0.02  # least fraction of the slow energy nearby that a lag is held to keep in the window
_FINEST = 0.01  # samples; what interpolating the correlation leaves
_FEWEST = 2.0  # degrees of freedom
_POOLED = 20.0  # degrees of freedom that the other windows add to the level of the noise
_TAPER = 0.75  # the sum of a Hann taper's squares, over its sum


@dataclass(frozen=True, eq=False)
class Residuals:
    """Sums (..., group, time) over groups of traces, once the delay is removed.

    The residual is the slow series less its copy of the fast one. `count` is the number of live
    samples. `fast` and `slow` are energies, and `both` the product of the two. `slope` is the
    energy of the fast series' derivative, and `shift` the product of that and the residual. The
    product of signal and residual has a degree of freedom in every `spacing` (...) samples, and the
    signal alone in every `period` of them.
    """

    count: Array
    fast: Array
    slow: Array
    both: Array
    slope: Array
    shift: Array
    spacing: Array
    period: Array


def residuals(parts: Iterable[Gather], delay: Array, ratio: Array) -> Residuals:
    """What a `delay` in s and an amplitude `ratio` (..., time) leave of the traces."""
    samples = delay.shape[-1]

    def reduce(piece: Gather, _: slice) -> Array:
        fast, slow = principal_pair(piece)[0], principal_pair(remove_delay(piece, delay))[1]
        live = np.flip(np.logical_or.accumulate(np.flip(fast != 0, -1), -1), -1)
        live &= np.logical_or.accumulate(fast != 0, -1)
        slow *= live
        left = slow - ratio[..., None, :] * fast
        steps = np.diff(fast, prepend=0, append=0)
        before, after = live * steps[..., :-1], live * steps[..., 1:]
        slope = (before + after) / 2
        spectra = np.abs(np.fft.rfft([slope, left], fast_length(2 * samples))) ** 2
        products = live, fast**2, slow**2, fast * slow, (before**2 + after**2) / 2, slope * left
        return np.concatenate([*products, *spectra], axis=-1)

    sums = trace_groups(parts).sum(reduce, parts)
    signal, noise = np.split(sums[..., 6 * samples :].sum(axis=-2), 2, axis=-1)
    count, fast, slow, both, slope, shift = np.split(sums[..., : 6 * samples], 6, axis=-1)
    spacing, period = correlation_time(signal, noise), correlation_time(signal, signal)
    return Residuals(count, fast, slow, both, slope, shift, spacing, period)


def delay_errors(
    correlation: Array, power: Array, left: Residuals, lag: Array, lags: Array, half: int
) -> Array:
    """Judge a curve `lag` (..., time), in samples, by the window nearest to each time.

    `correlation` (..., window, lag) is that of `local_correlation` at the `lags`, and `power`
    (2, ..., time) is that of the two series.

    Returns (4, ..., time): the half-width of the interval and the longest lag that the data allow,
    in samples; 1 where there is no event; and the misfit.
    """
    samples = np.arange(lag.shape[-1])

    def summed(values: Array) -> Array:
        return tapered(values, half).sum(axis=-1)

    fast, count = summed(power[0]), summed(left.count.sum(axis=-2))
    centre, curve, square = (divide(summed(power[0] * x), fast) for x in (samples, lag, lag**2))

    # The correlation coefficient, at the lags within a cycle or so of the curve
    reach = min(3 * half * FINE, lags.size - 1) // 2
    middle = np.clip(np.rint((curve - lags[0]) * FINE).astype(int), reach, lags.size - reach - 1)
    near = middle[..., None] + np.arange(-reach, reach + 1)
    slow = _late_energy(power[1], lags[near], half)
    live = fast > _SILENT * fast.max(axis=-1, keepdims=True)
    scale = np.sqrt(fast[..., None] * np.maximum(slow, _FAINT * slow.max(axis=-1, keepdims=True)))
    signed = divide(np.take_along_axis(correlation, near, -1), scale)
    strength = polarity_weighted(signed)
    index, depth = lowest(-strength)
    polarity = np.sign(_pick(signed, index))
    match = np.clip(-depth / np.where(polarity < 0, REVERSED, 1), 0, 1)
    best, late = lags[near[..., 0]] + index / FINE, _pick(slow, index)

    # The smaller eigenvalue of the two series' covariance is noise, with an event or without.
    major, minor = eigenvalues(fast, match * np.sqrt(fast * late), late)
    usual = live_median(divide(minor, count), left.count[..., ::half].sum(axis=-2) > 0)
    # One degree of freedom goes to the lag, and one to the ratio.
    freedom = np.maximum(count / _TAPER / left.period[..., None] - 2, _FEWEST)
    floor = usual[..., None] * count
    beyond = minor > _UNEVEN * floor * np.exp(2 / np.sqrt(freedom))
    noise = divide(major * np.maximum(minor, floor), fast * late) * (1 + 2 / freedom)
    freedom += _POOLED * ~beyond
    allowance = student(freedom) ** 2 * noise * _TAPER * divide(left.spacing[..., None], count)
    event = live & (match**2 > _EVENT * allowance)
    bend = -_pick(np.diff(signed, 2), index - 1) * polarity * FINE**2
    frequency = np.sqrt(divide(summed(left.slope.sum(axis=-2)), fast))
    pull = _PULL * divide(1 - match, np.sqrt(np.maximum(bend * match, 0)))
    shift, slope = (summed(x).mT for x in (left.shift, left.slope))
    size = _pick(scale, index)
    moved = scatter(shift, slope, size * frequency * np.sqrt(allowance))
    # Noise can sharpen a peak, and does so most in the very rows that then look good.
    own = np.hypot(_SELECTED * divide(moved, size * bend * match), pull)

    worse = match[..., None] ** 2 - strength**2
    rivals = worse < _RIVAL * divide(allowance, match**2)[..., None]
    farthest = (np.abs(lags[near] - curve[..., None]) * rivals).max(axis=-1)
    # Where the delay grows within a window, the peak leans to the events of highest frequency.
    lean = _LEAN * np.sqrt(np.maximum(square - curve**2, 0))
    error = np.maximum(np.abs(best - curve) + np.hypot(own, lean), farthest)

    misfit = np.sqrt(divide((minor - floor) * beyond * live, major))

    nearest = np.minimum((samples + half // 2) // half, fast.shape[-1] - 1)
    # A window gives the delay at its centre of energy; half the change from there counts as error.
    distance = np.abs(centre[..., nearest] - samples)
    error = np.hypot(error[..., nearest], (lag - curve[..., nearest]) / 2) + _FINEST
    event = event[..., nearest] & (distance <= half)
    error = np.where(event, error, np.maximum(np.abs(lag), reach / FINE))
    return np.array([error, (best + own)[..., nearest], ~event, misfit[..., nearest]])


def ratio_error(left: Residuals, ratio: Array, stretch: Array, half: int) -> Array:
    """The half-width (..., time) of the `ratio`'s confidence interval, at this delay slope."""
    count, fast, slow, both = (
        running_sum(x, half).mT for x in (left.count, left.fast, left.slow, left.both)
    )
    groups = both - ratio[..., None] * fast, fast
    count, fast, slow, both = (x.sum(axis=-1) for x in (count, fast, slow, both))
    residual = np.maximum(slow - ratio * both, 0)
    freedom = np.maximum(count / left.period[..., None] - 1, _FEWEST)
    level = divide(residual, count) * left.spacing[..., None] * (1 + 1 / freedom)
    chance = scatter(*groups, student(freedom) * np.sqrt(level * np.maximum(fast, 0)))
    # Noise on the fast series lowers the ratio, at most to what the reverse regression gives.
    bias = divide(residual, np.abs(both))
    # Removing a growing delay squeezes the slow wavelet, which lowers it too.
    error = np.hypot(divide(chance, fast), bias) + np.abs(ratio * stretch) / 2
    return np.where(ratio == 0, 1, error)


def _late_energy(power: Array, lags: Array, half: int) -> Array:
    """The sum of a `power` (..., time) in each tapered window, at its lags (..., window, lag)."""
    margin = 2 * half + int(np.abs(lags).max()) + 2
    padded = np.pad(power, [(0, 0)] * (power.ndim - 1) + [(margin, margin)])
    energy = np.apply_along_axis(np.convolve, -1, padded, np.hanning(4 * half + 1), "same")
    whole, fraction = np.divmod(margin + half * np.c_[: lags.shape[-2]] + lags, 1)
    before, after = (
        np.take_along_axis(energy[..., None, :], whole.astype(int) + k, -1) for k in (0, 1)
    )
    return before + fraction * (after - before)


def _pick(values: Array, index: Array) -> Array:
    """The values (..., n) nearest to a fractional index (...)."""
    nearest = np.clip(np.rint(index).astype(int), 0, values.shape[-1] - 1)
    return np.take_along_axis(values, nearest[..., None], -1)[..., 0]
