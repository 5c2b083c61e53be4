"""How far a sensor is turned, and when that changed, from waves whose polarization is known.

Each wave gives an angle: its back-azimuth less its polarization, in degrees modulo 180°.
"""

from collections.abc import Sequence

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.processing.robust import MEDIAN_ABSOLUTE, median_axis
from shearsplit.uncertainty.confidence import student

# Degrees by which structure, or noise too, may turn a polarization; by trial
BENT, ONE_RECORD = 7.0, 25.0
_BEST_TURN = 3.0  # degrees: no record's polarization is taken to be better known
_FALSE_ALARM = 0.01  # the probability of finding a change in a sensor that has none
_OUTLIER = 3.0  # standard deviations, beyond which an angle counts no more against a turn
_TRIAL_TURNS = np.arange(180.0)


def is_turned(turn: float, error: float) -> bool:
    """Whether one of the `sensor_turns` is clear, and more than structure would make."""
    return abs(turn) > max(ONE_RECORD if np.isnan(error) else error, BENT)


def sensor_turns(periods: Sequence[Array]) -> list[tuple[float, float]]:
    """The turn counter-clockwise in each period, and its 95 % half-width, from its angles (wave,).

    All the periods share one scatter. A single wave has an error of nan, and none a turn of nan.
    """
    if sum(angles.size for angles in periods) < 2:
        return [(float(wrap(angles[0])) if angles.size else np.nan, np.nan) for angles in periods]
    turns = np.array([median_axis(angles) for angles in periods])
    counts = np.array([angles.size for angles in periods])
    left = abs(wrap(np.concatenate(periods) - np.repeat(turns, counts)))
    spread = max(np.median(left) / MEDIAN_ABSOLUTE, _BEST_TURN)
    # The median of Gaussian values scatters 1.25 times as much as their mean.
    errors = student(np.maximum(left.size - turns.size, 1)) * 1.25 * spread / np.sqrt(counts)
    return list(zip(wrap(turns).tolist(), np.minimum(errors, 90).tolist(), strict=True))


def turn_changes(angles: Array, snr: Array) -> list[int]:
    """The numbers of the waves with which a new turn begins. Both are (wave,), in order of time.

    The history of greatest likelihood is found by Viterbi's algorithm. A change costs what the best
    of all dates would gain by chance. That is more than one outlier costs, so it takes two waves.
    """
    if angles.size < 3:
        return []
    cost = (
        np.minimum(
            abs(wrap(angles[:, None] - _TRIAL_TURNS) / _spread(angles, snr)[:, None]), _OUTLIER
        )
        ** 2
        / 2
    )
    penalty = np.log(angles.size / _FALSE_ALARM)
    totals = cost.copy()
    for wave in range(1, angles.size):
        totals[wave] += np.minimum(totals[wave - 1], totals[wave - 1].min() + penalty)
    turn, changes = totals[-1].argmin(), list[int]()
    for wave in range(angles.size - 1, 0, -1):
        earlier = totals[wave - 1].argmin()
        if totals[wave - 1, earlier] + penalty < totals[wave - 1, turn]:
            turn = earlier
            changes.insert(0, wave)
    # Structure bends the waves of a sequence of aftershocks alike, which passes for a small turn.
    while changes:
        steps = abs(wrap(np.diff([median_axis(part) for part in np.split(angles, changes)])))
        if steps.min() > BENT:
            break
        del changes[steps.argmin()]
    return changes


def is_stray(angles: Array, snr: Array) -> Array:
    """Whether each angle (wave,) lies too far from the others' turn for their noise."""
    limit = np.maximum(_OUTLIER * _spread(angles, snr), BENT)
    return abs(wrap(angles - median_axis(angles))) > limit


def _spread(angles: Array, snr: Array) -> Array:
    """The standard deviation (wave,) of each angle, in degrees.

    It is at least that of the steps between successive waves, which a few turns do not change. A
    window holds about two independent samples, so noise gives it 1 / (√2 snr) radians.
    """
    steps = np.median(abs(wrap(np.diff(angles)))) / MEDIAN_ABSOLUTE / np.sqrt(2)
    return np.maximum(np.degrees(1 / np.maximum(snr, 1)) / np.sqrt(2), max(steps, _BEST_TURN))
