"""One unknown for a whole section, with its error, from the terms of the likelihood in its parts.

A wave that moves along a line has the pattern V = (cos φ, sin φ), and then

    χ² = Σ signal × |motion across the line|² / N

That needs no search. The noise level, the jackknife and the tests of faults are the judge's.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.methods.sections.shortwindows import PARTS, Motion, quiet_level, whitened
from shearsplit.processing.gather import Gather, four_components
from shearsplit.processing.piecewise import each, first_of
from shearsplit.uncertainty.binned import Bins
from shearsplit.uncertainty.confidence import FOUND, OUTSIDE, chance_ratio, normal_point, student
from shearsplit.uncertainty.equations import (
    STEADY,
    Equations,
    Level,
    faults_in,
    jackknife,
    noise_level,
)
from shearsplit.uncertainty.faulttable import OFFSET, SECOND_LAYER
from shearsplit.uncertainty.likelihood import LEAST_LEVEL
from shearsplit.uncertainty.pattern import Fault, Unknown

UNEVEN = 4.0  # times more power that noise may have in one direction, or at one time; by trial
CORRELATION = (UNEVEN - 1) / (UNEVEN + 1)  # that such noise gives to two series, at most
SURE = normal_point(FOUND / 2) / normal_point(OUTSIDE / 2)  # 95 % half-widths that prove a fault
_WINDOW = 64, 0.128  # at least so many samples, and s: a few periods, to fall between events
_PRIORS = np.array([1e3, CORRELATION, 1, 1])  # of the change, the correlation and the two trends
# A steady change from run to run, or from window to window. The interval reaches to both its ends.
_TRENDS = [
    Fault(flag, (Unknown("change", 1),), False, lambda change, _: abs(change))
    for flag in (OFFSET, SECOND_LAYER)
]


def best_step(
    slope: Array, cross: Array, variance: Array, noise: Array, level: Level
) -> tuple[Array, Array]:
    """The change (...) of an unknown that fits best, and the half-width of its 95 % interval.

    Each part (..., run, window) gives one equation, cross = slope × change + noise × correlation,
    whose error has the `variance` times the `level` (...). The second unknown is the correlation of
    polarized noise, which no number of traces averages out. It shows between the events.
    """
    shape, level = slope.shape[:-2], Level(level.variance.ravel() + 1e-30, level.freedom.ravel())
    # The runs of a window share one weight, since a run's own would follow its noise.
    slope, noise, whole = (v.sum(axis=-2, keepdims=True) for v in (slope, noise, variance))
    # Noise alone gives a slope too, with four times the variance of a cross term.
    chance = 4 * chance_ratio(1, OUTSIDE) * level.variance.reshape(*shape, 1, 1) * whole
    slope = np.maximum(slope - divide(chance, slope), 0)
    slope, noise = (divide(v, whole) * np.sqrt(variance) for v in (slope, noise))
    trends = (slope * _centred(place, slope**2) for place in np.ix_(*map(range, cross.shape[-2:])))
    design = np.stack([slope, noise, *trends], axis=-1).reshape(level.variance.size, -1, 4)
    data, zero = divide(cross, np.sqrt(variance)).reshape(len(design), -1), 0 * design[:, 0]
    score = np.vecdot(design.mT, data[:, None])
    precision, is_free = zero + _PRIORS**-2, zero + np.arange(4) < 2
    equations = Equations(design.mT @ design, score, zero, precision, is_free)
    step, covariance, _ = equations.solved(level.variance)

    influence = np.vecdot(design, covariance[:, :1]) / level.variance[:, None]
    moves = influence * (data - np.vecdot(design, step[:, None]))
    moves, shares = (v.reshape(-1, *cross.shape[-2:]) for v in (moves, influence**2))
    spread = covariance[:, 0, 0]
    wider = [jackknife(moves.sum(k), shares.sum(k), spread, level.freedom)[0] for k in PARTS]
    error = student(level.freedom) * np.sqrt(spread) * np.maximum(*wider)

    def reach(moved: Array, region: Array) -> Array:
        return np.abs(moved - step)[:, :1] + np.sqrt(region[:, 0, :1])

    error = faults_in(equations, _TRENDS, lambda *_: level, reach, error[:, None], 0 * error).errors
    return step[:, 0].reshape(shape), np.minimum(error, np.pi / 2).reshape(shape)


def _centred(place: Array, weight: Array) -> Array:
    """The places of the parts from their weighted mean, over √3 × their RMS: ±1 at the ends."""
    weight = divide(weight, weight.sum(axis=PARTS, keepdims=True))
    place = place - (weight * place).sum(axis=PARTS, keepdims=True)
    return place / np.sqrt(3 * (weight * place**2).sum(axis=PARTS, keepdims=True) + 1e-6)


def stands_out(power: Array, noise: Array, freedom: Array, chance: float) -> Array:
    """Whether a power with these degrees of `freedom` is more than uneven noise could give."""
    return power > UNEVEN * noise * chance_ratio(freedom * STEADY / (freedom + STEADY), chance)


@dataclass(frozen=True, eq=False)
class Line:
    """The line along which two combinations of xx, xy, yx and yy move.

    Its `direction` and the half-width `error` of its 95 % interval are (...), in radians. The error
    is π / 2 without a signal. `plain` is the unweighted motion (..., window, frequency) in the
    line's axes, and `weight` (..., run, 1, frequency) turns a power into χ².
    """

    direction: Array
    error: Array
    plain: Motion
    weight: Array

    @classmethod
    def of(
        cls, windows: Iterable[Gather], runs: Bins, pair: Array, chance: float = FOUND
    ) -> "Line":
        """Fit the line of a `pair` (2, 4) of combinations, such as ζ and χ.

        Noise passes for a signal with no more than this `chance`.
        """

        def combined(window: Gather) -> Gather:
            return Gather(pair @ np.moveaxis(four_components(window), 0, -2), window.dt)

        first = first_of(windows)
        half = max(_WINDOW[0], min(round(_WINDOW[1] / first.dt), first.data.shape[-1])) // 2
        spectra = Motion.of(each(combined, windows), runs, 2 * half, half)
        weighted, cells, weight = whitened(spectra)
        # The noise matters where the wave is, so each part counts by its share of the wave.
        share = np.maximum(weighted.along + weighted.across - 2 * weighted.noise, 0)
        share = divide(share, share.sum(axis=PARTS, keepdims=True))
        freedom = divide(1, divide(share**2, cells).sum(axis=PARTS))
        # N⁻¹ from ν windows is too large by about 1 / ν, and its errors cost as much again.
        inflation = (1 + divide(1, spectra.noise.sum(axis=(-3, -2)))[..., None]) ** 2
        direction = weighted.summed(PARTS).direction
        along, cross, across, noise = weighted.turned(direction)
        wave, left = ((share * divide(v, noise)).sum(axis=PARTS) for v in (along, across))
        level = noise_level(left + LEAST_LEVEL, freedom, 1, 1, cells.sum(axis=PARTS))
        variance = np.maximum(along, UNEVEN * noise) * inflation
        step, error = best_step(along - across, cross, variance, noise, level)
        direction = direction + np.arctan(2 * step)[..., None, None] / 2
        # A wave that is not linear leaves much across the line, but stands out from other times.
        quiet = quiet_level(across.sum(axis=-2), noise.sum(axis=-2))
        has_signal = stands_out(wave, np.minimum(level.variance, UNEVEN * quiet), freedom, chance)
        return cls(
            np.where(runs.count.any(axis=-1), direction[..., 0, 0], np.nan),
            np.where(has_signal, error, np.pi / 2),
            Motion(*(v.sum(axis=-3) for v in spectra)).turned(direction),
            divide(weight, level.variance[..., None, None, None]),
        )
