"""Anisotropy against time, from the principal series: by their delay, and by their amplitudes."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit import limits
from shearsplit.analysis.delay import lowest
from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_positive, require_within
from shearsplit.processing.filters import running_sum
from shearsplit.processing.gather import Gather, Gathers, each, first_of, pieces, total
from shearsplit.processing.splitting import principal_pair, remove_delay
from shearsplit.processing.timeshift import sample_at

_FINE = 2  # trial lags per sample
_STEEPEST = 0.3  # the largest anisotropy that is followed
_EARLY = 4  # samples by which the slow wave may seem to lead


@dataclass(frozen=True, eq=False)
class DelayCurve:
    """The slow series against the fast one, as (..., time) on the fast wave's `times`.

    `delay` is in s. `ratio` is the slow wave's amplitude over the fast one's in a sliding window,
    and 0 where there is no signal.
    """

    times: Array
    delay: Array
    ratio: Array

    @property
    def average(self) -> Array:
        """V∥/V⊥ − 1, averaged from the surface down (Thomsen, eq. 6)."""
        return self.delay / np.where(self.times > 0, self.times, np.inf)

    @property
    def local(self) -> Array:
        """V∥/V⊥ − 1 at each time: the delay's slope."""
        return np.gradient(self.delay, self.times, axis=-1)

    def at(self, values: Array, t0: ArrayLike) -> Array:
        """One of the curves at the times `t0`, as (..., t0)."""
        return values @ _linear(np.atleast_1d(np.asarray(t0, float)), self.times).T

    def interval(self, t0: ArrayLike) -> Array:
        """V∥/V⊥ − 1 of the layers whose bases reflect the fast wave at `t0`."""
        return np.diff(self.at(self.delay, t0), prepend=0) / np.diff(np.atleast_1d(t0), prepend=0)


def delay_curve(
    gather: Gathers,
    t0: ArrayLike | None = None,
    *,
    hmax: float | None = None,
    win: float = 0.08,
    maxdelay: float | None = None,
) -> DelayCurve:
    """Follow the delay down each gather, which holds principal series or is in its natural axes.

    The delay is measured in sliding windows of `win` seconds, and is linear in time between the
    layer bases `t0`, or else between times a window apart. It starts from zero at time zero.
    `maxdelay` is by default a fifth of the last time.
    """
    require_positive(win=win, maxdelay=maxdelay)
    require_within(
        "win= or maxdelay= in samples",
        max(win, maxdelay or 0) / first_of(pieces(gather)).dt,
        limits.LAGS,
    )
    parts = each(lambda piece: piece.window(hmax=hmax), pieces(gather))
    first = first_of(parts)
    times, dt = first.times, first.dt
    knots = np.arange(max(times[0], 0), times[-1] + win, win) if t0 is None else np.r_[0, t0]
    if (np.diff(knots) <= 0).any() or knots.size < 2 or (t0 is not None and knots[-1] > times[-1]):
        raise InputError("the times t0 do not increase within the record; check them")
    half = max(2, round(win / dt / 2))
    longest = min(int((maxdelay or times[-1] / 5) / dt) + 2, times.size)
    lags = np.arange(-_EARLY * _FINE, longest * _FINE + 1) / _FINE

    correlation = total(lambda piece: _local_correlation(piece, lags, half), parts)
    power = total(lambda piece: (principal_pair(piece)[0] ** 2).sum(axis=-2), parts)
    delay = np.zeros(power.shape)
    for index in np.ndindex(power.shape[:-1]):
        windows = _windows(np.array([power[index], power[index] * times]), half).sum(axis=-1)
        centres = windows[1] / np.where(windows[0] > 0, windows[0], np.inf)
        picks, weight = _follow(np.abs(correlation[index]), half, times[0] <= half * dt)
        delay[index] = (
            _fit(centres, dt * (lags[0] + picks / _FINE), weight, knots) @ _linear(times, knots).T
        )

    def products(piece: Gather) -> Array:
        fast, slow = principal_pair(remove_delay(piece, delay))
        return running_sum(np.array([fast * slow, fast * fast]).sum(axis=-2), half)

    both, energy = total(products, parts)
    live = energy > 1e-9 * energy.max(axis=-1, keepdims=True)
    return DelayCurve(times, delay, both / np.where(live, energy, np.inf))


def anisotropy_contrast(ratio: ArrayLike, reflectivity: ArrayLike) -> Array:
    """The step γ₂ − γ₁ at a reflector, from its amplitude `ratio` and its fast `reflectivity`.

    This is Thomsen's eq. 31c without its assumption of weak contrast: (1 + γ₂)/(1 + γ₁) − 1. It
    nearly holds for a thin bed too, since tuning scales the two reflections much alike.
    """
    fast = np.asarray(reflectivity, float)
    slow = fast * np.asarray(ratio)
    return (1 - fast) / (1 + fast) * (1 + slow) / (1 - slow) - 1


def _windows(values: Array, half: int) -> Array:
    """Tapered windows (..., window, sample), centred on every `half`-th sample."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(2 * half, 2 * half)])
    return sliding_window_view(padded, 4 * half + 1, axis=-1)[..., ::half, :] * np.hanning(
        4 * half + 1
    )


def _local_correlation(gather: Gather, lags: Array, half: int) -> Array:
    """Σ fast(t) slow(t + lag) in each window, as (..., window, lag)."""
    fast, slow = principal_pair(gather)
    early, samples = _windows(fast, half), fast.shape[-1]
    late = sample_at(
        slow, lags[0] - 2 * half + np.arange((samples + 4 * half) * _FINE + lags.size) / _FINE
    )
    reach = 4 * half * _FINE + 1
    views = (
        sliding_window_view(late[..., w * half * _FINE :], reach, axis=-1)
        for w in range(early.shape[-2])
    )
    sums = [
        np.einsum("...xt,...xlt->...l", early[..., w, :], view[..., : lags.size, ::_FINE])
        for w, view in enumerate(views)
    ]
    return np.stack(sums, axis=-2)


def _follow(strength: Array, half: int, from_zero: bool) -> tuple[Array, Array]:
    """The fractional index and the weight in each window of the strongest path (window, lag).

    The path may fall by one trial lag per window, and rise as the largest anisotropy allows.
    """
    count = strength.shape[1]
    score = np.sqrt(strength / (strength.max() or 1))  # so that weak events count too
    rise = int(np.ceil(_STEEPEST * half * _FINE))
    best = np.where(from_zero & (np.abs(np.arange(count) - _EARLY * _FINE) > rise), -np.inf, 0)
    origins = []
    for row in score:
        before = sliding_window_view(np.pad(best, (rise, 1), constant_values=-np.inf), rise + 2)
        origins.append(np.arange(count) - rise + before.argmax(axis=1))
        best = before.max(axis=1) + row
    path = [int(best.argmax())]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    around = np.clip(np.array(path[::-1]), 2, count - 3)[:, None] + np.arange(-2, 3)
    index, peak = lowest(-np.take_along_axis(strength, around, axis=1))
    is_peak = (index > 0.5) & (index < 3.5)
    return around[:, 0] + index, np.where(is_peak, (peak / (peak.min() or 1)) ** 2, 0)


def _fit(times: Array, delays: Array, weight: Array, knots: Array) -> Array:
    """The delay at each knot. Where there are no events, it runs straight from one to the next."""
    design = _linear(times, knots)
    slopes = np.diff(np.eye(knots.size), axis=0) / np.diff(knots)[:, None] * np.diff(knots).mean()
    anchor = np.eye(1, knots.size) * (knots[0] == 0)
    prior = np.r_[3e-3 * np.diff(slopes, axis=0), 1e-5 * slopes, 10 * anchor]
    system = np.r_[design * np.sqrt(weight)[:, None], prior]
    return np.linalg.lstsq(system, np.r_[delays * np.sqrt(weight), np.zeros(len(prior))])[0]


def _linear(times: Array, knots: Array) -> Array:
    """The matrix (time, knot) that interpolates linearly, and holds the end values."""
    position = np.interp(times, knots, np.arange(knots.size))
    return np.maximum(1 - np.abs(position[:, None] - np.arange(knots.size)), 0)
