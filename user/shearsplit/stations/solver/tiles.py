"""Tiles of traces that reflect near each other, and the dips of the reflections in one."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.correlation import lowest
from shearsplit.processing.filters import smoothed
from shearsplit.processing.timeshift import fast_length

KNOTS = 5  # periods between the times at which dips and moveout are fitted; by trial
SHAPES = 5  # terms of a quadratic surface, without the constant
_STEEPEST = 1.5  # periods of time over the RMS width of a tile, up to which dips are searched for
_TRIALS = 8  # of the dip for each period over that width; they then miss by 0.4 radians at most


@dataclass(frozen=True, eq=False)
class Tiles:
    """A division of the reflection points (trace,) into compact tiles of nearly equal fold.

    Attributes
    ----------
    members : list of (trace,)
        The numbers of each tile's points.
    number, place : (trace,) and (trace, 2)
        Each point's tile, and its place from that one's centre along its long and its short axis.
        The unit is the tile's RMS width along the long one.
    centres : (tile,)
        Their positions x + iy, in m.
    """

    members: list[Array]
    number: Array
    place: Array
    centres: Array

    @classmethod
    def of(cls, points: Array, fold: int, radius: float | None) -> "Tiles":
        """Cut the points x + iy in two across their long axis, again and again.

        That ends at tiles of about this `fold`, or else of about this `radius` in m.
        """
        members: list[Array] = []
        number, place = np.empty(points.size, np.int32), np.empty((points.size, 2))
        waiting = [np.arange(points.size, dtype=np.int32)]
        while waiting:
            own = waiting.pop()
            spokes = points[own] - points[own].mean()
            spokes *= np.exp(-0.5j * np.angle(np.sum(spokes**2)))
            count = round(np.ptp(spokes.real) / (2 * radius) if radius else own.size / fold)
            if min(count, own.size) > 1:
                cut = max(own.size * (count // 2) // count, 1)
                waiting += np.split(own[np.argsort(spokes.real, kind="stable")], [cut])
                continue
            number[own] = len(members)
            place[own] = divide(np.c_[spokes.real, spokes.imag], spokes.real.std().round(2))
            members.append(np.sort(own))
        return cls(members, number, single(place), np.array([points[v].mean() for v in members]))


def shapes(place: Array) -> Array:
    """The terms (trace, 5) of a reflector's time at these places (trace, 2): dips, then bends."""
    x, y = place.T
    return np.c_[x, y, (x * x - 1) / 2, x * y, y * y / 2]


def scanned_dips(traces: Array, place: Array, period: float, knots: Array) -> Array:
    """The dips (2, knot) along which the `traces` (trace, time) of a tile stack best.

    They are in samples for each unit of `place` (trace, 2), and `period` is in samples too. `knots`
    (knot, time) are the weights of the times. Statics weaken all the slant stacks alike.
    """
    length = fast_length(traces.shape[1] + round(2 * _STEEPEST * period))
    count = min(round(1.5 * length / period), length // 2)  # frequencies; statics ruin higher ones
    spectra, omega = np.fft.rfft(traces, length).T[:count], 2 * np.pi / length * np.arange(count)
    reach = np.rint(_STEEPEST * _TRIALS * place.std(axis=0))
    trials = [np.arange(-n, n + 1) * _STEEPEST * period / max(n, 1) for n in reach]
    first, second = (_phasors(omega, *pair) for pair in zip(trials, place.T, strict=True))
    stacks = np.fft.irfft((first * spectra[:, None]) @ second.mT, length, axis=0)
    power = knots @ stacks[: traces.shape[1]].reshape(traces.shape[1], -1) ** 2
    # The knots above and below have a vote, so that a window without reflections follows them.
    power = smoothed(divide(power, power.mean(axis=1, keepdims=True)).T, 2).T
    power = power.reshape(len(knots), *stacks.shape[1:])
    dips = np.zeros((2, len(knots)))
    for axis, values in enumerate(trials):
        if values.size > 1:
            best = lowest(-power.max(axis=2 - axis))[0]
            dips[axis] = np.interp(best, np.arange(values.size), values)
    return dips * power.any(axis=(1, 2))


def _phasors(omega: Array, dips: Array, place: Array) -> Array:
    """The factors (frequency, dip, trace) that undo these dips."""
    phase = single(omega)[:, None, None] * single(np.outer(dips, place))
    return np.cos(phase) + 1j * np.sin(phase)
