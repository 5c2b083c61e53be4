"""What a fit must know of the traces beforehand, found in one pass: their size and their period."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.filters import recorded_length
from shearsplit.processing.gather import Gather, samples_between
from shearsplit.processing.picking import levelled_period
from shearsplit.processing.piecewise import each


@dataclass(frozen=True, eq=False)
class Levels:
    """The amplitudes and the period of a survey's traces in a time window.

    `peak` (trace,) is each trace's largest absolute horizontal sample there, and `period` is the
    `levelled_period` in s. `window` has its samples, without the zeros that pad all the records.
    `blank` is one dead trace with the survey's components and times.
    """

    peak: Array
    period: float
    window: slice
    blank: Gather

    @classmethod
    def of(cls, parts: Iterable[Gather], tmin: float | None, tmax: float | None) -> "Levels":
        """Read the pieces of a survey once. The window is from `tmin` to `tmax`, in s."""

        def measure(piece: Gather) -> tuple[Array, float, int, int, Gather]:
            samples, length = samples_between(piece, tmin, tmax), recorded_length(piece.data).max()
            peak = np.abs(piece.matrix[..., :2, :2, samples]).max(axis=(-3, -2, -1)).ravel()
            data = piece.data[..., samples][..., : max(length - samples.start, 2)]
            period = levelled_period([Gather(data, piece.dt)])
            # After the gain control, every live sample has about the same power.
            power = np.count_nonzero(data.any(axis=-2))
            blank = np.broadcast_to(np.float32(0), piece.data.shape[-2:])
            return peak, period, int(power), length, Gather(blank, piece.dt, piece.t0)

        peaks, periods, powers, lengths, (blank, *_) = zip(*each(measure, parts), strict=True)
        end = blank.times[max(lengths) - 1] if max(lengths) > 1 else np.inf
        window = samples_between(blank, tmin, min(np.inf if tmax is None else tmax, end))
        period = float(divide(sum(powers), np.divide(powers, periods).sum()))
        return cls(np.concatenate(peaks), period, window, blank)
