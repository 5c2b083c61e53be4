"""What a fit must know of the traces beforehand, found in one pass: their size and their period."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.filters import gain_controlled, recorded_length
from shearsplit.processing.gather import Gather, samples_between
from shearsplit.processing.picking import trace_periods
from shearsplit.processing.piecewise import each


@dataclass(frozen=True, eq=False)
class Levels:
    """The amplitudes and the period of a survey's traces in a time window.

    `peak` (trace,) is each trace's largest absolute horizontal sample there, and `period` is that
    of `levelled_periods`, in s. After `length` samples all the records are padding, which the
    `window` leaves out. `blank` is a dead trace with the survey's components and times.
    """

    peak: Array
    period: float
    length: int
    window: slice
    blank: Gather

    @classmethod
    def of(cls, parts: Iterable[Gather], tmin: float | None, tmax: float | None) -> "Levels":
        """Read the pieces of a survey once. The window is from `tmin` to `tmax`, in s."""

        def measure(piece: Gather) -> tuple[Array, Array, int, Gather]:
            samples, length = samples_between(piece, tmin, tmax), recorded_length(piece.data).max()
            peak = np.abs(piece.matrix[..., :2, :2, samples]).max(axis=(-3, -2, -1)).ravel()
            data = piece.data[..., samples][..., : max(length - samples.start, 2)]
            blank = np.broadcast_to(np.float32(0), piece.data.shape[-2:])
            return peak, _moments(data, piece.dt), length, Gather(blank, piece.dt, piece.t0)

        peaks, moments, lengths, (blank, *_) = zip(*each(measure, parts), strict=True)
        length = int(max(lengths)) if max(lengths) > 1 else blank.times.size
        end = min(np.inf if tmax is None else tmax, blank.times[length - 1])
        period = float(divide(*np.sum(moments, axis=0)))
        return cls(np.concatenate(peaks), period, length, samples_between(blank, tmin, end), blank)


def _moments(data: Array, dt: float) -> Array:
    """The power of traces (..., component, time) after a gain control, and power × mean frequency.

    Both are sums over the traces, so the pieces of a survey add up. The frequency is in Hz.
    """
    levelled = gain_controlled(data)
    power = np.einsum("...ct,...ct->...", levelled, levelled)
    return np.array([power.sum(), (power / trace_periods(Gather(levelled, dt))).sum()])
