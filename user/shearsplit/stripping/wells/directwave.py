"""The direct shear wave at the levels of a well: picked, cut out, and turned to its ray."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.methods.propagator.levelfit import Levels, turned_back
from shearsplit.methods.propagator.levelnoise import LevelNoise
from shearsplit.methods.propagator.levelpairs import chained_turns, cross_spectra, group_delay
from shearsplit.methods.propagator.wavewindow import (
    AREA,
    cut_out,
    wave_window,
    window_spectra,
    within_band,
)
from shearsplit.processing.conditioning.clipping import unclipped
from shearsplit.processing.filters import recorded
from shearsplit.processing.gather import Gather, coordinate
from shearsplit.processing.picking import direct_time, envelope, mean_period
from shearsplit.processing.robust import live_median

DEPTH_ROUNDING = 1e-3  # m; receivers this close together are at one level
_BESIDE = 2  # periods on either side of the pick in which the wave may lie, besides its delay
_LONGEST = 0.15  # fraction of the traveltime that a delay may reach, unless the user says more
_FASTEST = 4000  # m/s; no shear wave in a well is faster
# The RMS change of the anisotropy with the ray, as a multiple of sin²(incidence); by trial
_BY_ANGLE = 0.05


@dataclass(frozen=True, eq=False)
class DirectWave:
    """The wave at the live levels of one well, in the order in which it reaches them.

    Attributes
    ----------
    levels
        Its spectra, as one gather. Their `omega` is in radians per second.
    depth, time, sine_squared : (level,)
        In m; the traveltime from the first level, in s; and sin² of the ray's incidence.
    number : (trace,)
        The level of each trace; −1 if that is dead.
    turn : (level,)
        Rough turns of the levels, in radians and modulo π.
    period, duration
        Of the wave and of its window, in s.
    is_upgoing, is_clipped
        Whether it comes from below, and whether clipped samples were restored.
    """

    levels: Levels
    depth: Array
    time: Array
    sine_squared: Array
    number: Array
    turn: Array
    period: float
    duration: float
    is_upgoing: bool
    is_clipped: bool

    @property
    def has_two_sources(self) -> bool:
        return self.levels.spectra.shape[1] == 2

    def slowness(self, numbers: Array) -> Array:
        """The vertical slowness (...) in s/m, by a line through the levels (..., level)."""
        path, time = abs(self.depth - self.depth[0])[numbers], self.time[numbers]
        path = path - path.mean(axis=-1, keepdims=True)
        return divide(np.vecdot(path, time), np.vecdot(path, path))

    def longest(self, numbers: Array, thickness: Array | float) -> Array:
        """The longest delay (...) in s that is sought in an interval around these levels."""
        return _LONGEST * abs(self.slowness(numbers)) * thickness + self.period

    def oblique(self, numbers: Array) -> Array:
        """`Geometry.oblique` (..., level). The whole ray changes from one level to the next."""
        path = abs(self.depth - (self.depth[0] if self.is_upgoing else 0))
        # Measured angles are rough, and the fit would take smooth lags to rule out their effect.
        log, lever = np.log(self.sine_squared[numbers] + 1e-12), path[numbers]
        lever = lever - lever.mean(axis=-1, keepdims=True)
        slope = divide(np.vecdot(lever, log), np.vecdot(lever, lever))[..., None]
        smooth = np.minimum(np.exp(log.mean(axis=-1, keepdims=True) + slope * lever), 1)
        return _BY_ANGLE * self._mean_slowness * path[numbers] * smooth

    def unseen(self, numbers: Array, thickness: float) -> float:
        """The lag in s that oblique rays may add evenly across an interval, unseen by a fit."""
        return _BY_ANGLE * self._mean_slowness * thickness * self.sine_squared[numbers].mean()

    @property
    def _mean_slowness(self) -> float:
        return max(float(self.slowness(np.arange(self.depth.size))), 1 / _FASTEST)

    def polarity(self, turn: Array) -> Array:
        """The half turns (level,), 0 or π, after which levels so turned have one polarity."""
        cross = cross_spectra(turned_back(self.levels.spectra, turn[None]))[0]
        aligned = cross * np.exp(
            1j * group_delay(cross)[..., None] * np.arange(1, cross.shape[-1] + 1)
        )
        return np.pi * (np.cumsum(aligned.real.sum(axis=(1, 2)) < 0) % 2)


def direct_wave(gather: Gather, maxdelay: float | None, upgoing: bool | None) -> DirectWave | None:
    """The direct wave of one gather (trace, component, time); None if it is dead.

    Traces at one depth are separate records of one sensor, and are paired with those of the other
    levels in their order.
    """
    depth = np.broadcast_to(coordinate(gather, "depth"), gather.data.shape[:1])
    if not (is_live := gather.matrix[:, :2, :2].any(axis=(1, 2, 3)) & np.isfinite(depth)).any():
        return None
    (gather,), is_clipped = unclipped([gather], slice(None))
    steps, number = np.unique(np.nan_to_num(depth / DEPTH_ROUNDING).round(), return_inverse=True)
    record = np.array([(number[:k] == number[k]).sum() for k in range(number.size)])

    def by_level(values: Array) -> Array:
        """The values (trace, ...) as (level, record, ...), of the live levels."""
        table = np.zeros((steps.size, record.max() + 1, *values.shape[1:]), values.dtype)
        table[number[is_live], record[is_live]] = values[is_live]
        return table[np.unique(number[is_live])]

    horizontal = gather.with_data(gather.matrix[:, :2, :2])
    period, has_data = mean_period(horizontal), by_level(is_live)
    depths = by_level(depth).sum(axis=1) / has_data.sum(axis=1)
    picks = by_level(np.nan_to_num(direct_time(horizontal, "s") - gather.t0))
    for column, is_picked in zip(picks.T, has_data.T, strict=True):
        column[is_picked] = _without_outliers(column[is_picked], depths[is_picked], period)
    picks = (picks / gather.dt).round().astype(int)

    # The first strong wave is picked, and it may be the slow one.
    longest = max(maxdelay or 0, _LONGEST * picks.max() * gather.dt)
    before, after = (round((_BESIDE * period + k * longest) / gather.dt) for k in (0.5, 1))
    squares = envelope(horizontal) ** 2
    noise = by_level(live_median(squares, recorded(horizontal.data)))
    powers = cut_out(by_level(squares), picks - before, before + after)
    powers = divide(powers, powers.max(axis=-1, keepdims=True)).sum(axis=(0, 1))
    first, length = wave_window(powers, period / gather.dt)
    starts = picks - before + first
    motion = cut_out(by_level(gather.matrix[:, :2]), starts[..., None, None], int(length))
    motion, sine_squared = _across_the_ray(motion.astype(float))
    if sine_squared is None:
        offset = by_level(
            np.nan_to_num(0 * depth + (0 if gather.offset is None else gather.offset))
        )
        sine_squared = divide(offset**2, offset**2 + depths[:, None] ** 2)

    quiet = divide(noise * length * AREA / 2, (motion**2).sum(axis=(2, 3, 4)))[has_data].mean()
    size = np.abs(motion).max(axis=(2, 3, 4), keepdims=True)
    spectra = window_spectra(divide(motion, size)).transpose(3, 2, 0, 1, 4)[:, :, None]
    spectra, step = within_band(spectra), 2 * np.pi / (length * gather.dt)
    levels = Levels(spectra, step * np.arange(1, spectra.shape[-1] + 1)[None], AREA)
    turn = chained_turns(levels, LevelNoise.first(levels))
    lateness = group_delay(cross_spectra(turned_back(spectra, turn)))[0] / step
    gaps = np.diff(starts, axis=0) * gather.dt + lateness[1:]
    in_both = has_data[1:] & has_data[:-1]
    time = np.r_[0, np.cumsum(divide((gaps * in_both).sum(axis=1), in_both.sum(axis=1)))]

    is_upgoing = bool(time[-1] < -period / 4) if upgoing is None else upgoing
    order = slice(None, None, -1 if is_upgoing else 1)
    place = np.full(steps.size, -1)
    place[np.unique(number[is_live])] = np.arange(depths.size)[order]
    return DirectWave(
        Levels(np.ascontiguousarray(spectra[:, :, :, order]), levels.omega, AREA, float(quiet)),
        depths[order],
        time[order] - time[order][0],
        (sine_squared.sum(axis=1) / has_data.sum(axis=1))[order],
        np.where(np.isfinite(depth), place[number], -1),
        turn[0, order],
        period,
        float(length * gather.dt),
        is_upgoing,
        bool(is_clipped),
    )


def _without_outliers(picks: Array, depth: Array, period: float) -> Array:
    """The picks (level,), with those that miss the line of their neighbours moved on to it."""
    if picks.size < 5:
        return picks
    near = np.clip(np.arange(picks.size) - 3, 0, max(picks.size - 7, 0))[:, None]
    near = near + np.arange(min(picks.size, 7))
    first, second = np.triu_indices(near.shape[1], 1)
    rise, run = (v[near[:, second]] - v[near[:, first]] for v in (picks, depth))
    slope = np.median(rise / run, axis=1, keepdims=True)  # the line of Theil and Sen
    line = np.median(picks[near] + slope * (depth[:, None] - depth[near]), axis=1)
    return np.where(abs(picks - line) > period, line, picks)


def _across_the_ray(motion: Array) -> tuple[Array, Array | None]:
    """The two components across the ray, and sin² of its incidence, if the data show that.

    `motion` is (level, record, source, receiver, time). The shear waves of two sources lie in one
    plane, so their vertical motion is a slope times their horizontal one.
    """
    horizontal, vertical = motion[..., :2, :], motion[..., 2:, :]
    if motion.shape[2:4] != (2, 3) or not vertical.any():
        return horizontal, None
    covariance = (horizontal @ motion.mT).sum(axis=2)
    slope = (np.linalg.pinv(covariance[..., :2], rtol=0.01) @ covariance[..., 2:])[:, :, None]
    cosine = 1 / np.sqrt(1 + slope.mT @ slope)
    tilt = cosine * (vertical - cosine / (1 + cosine) * (slope.mT @ horizontal))
    return horizontal + slope * tilt, 1 - cosine[:, :, 0, 0, 0] ** 2
