"""One azimuth for each geophone, averaged robustly over the direct waves of its shots."""

import warnings
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.processing.robust import MEDIAN_ABSOLUTE, median_axis
from shearsplit.uncertainty.confidence import student

_NEAR = 20.0  # degrees from the median axis within which a shot agrees with it; by trial
_AGREED = 0.6  # fraction of the shots that must agree, to pass as one sensor's; by trial
_SURE = 0.9  # fraction that must agree on the polarity, to draw no warning; by trial
_INDEPENDENT = 8  # most shots that count as independent, as they cross the same rock; by trial


@dataclass(frozen=True, eq=False)
class Pooled:
    """For each trace, its geophone's `azimuth` and the half-width `error` of its 95 % interval.

    Both are in degrees. `along` is the fraction of the geophone's shots that agree on its axis, and
    `forward` the fraction of those that also agree on which way it points.
    """

    azimuth: Array
    error: Array
    along: Array
    forward: Array

    @classmethod
    def of(cls, angles: Array, receiver: Array) -> "Pooled":
        """Pool the azimuths (trace,), in degrees, of the traces with the same `receiver` number."""
        columns, order = np.full((angles.size, 4), np.nan), np.argsort(receiver, kind="stable")
        for traces in np.split(order, np.flatnonzero(np.diff(receiver[order])) + 1):
            if (measured := angles[traces][np.isfinite(angles[traces])]).size:
                columns[traces] = _pooled(measured)
        return cls(*columns.T)

    @property
    def is_one_sensor(self) -> bool:
        """Whether most shots agree on the axis of every geophone."""
        return bool((self.along >= _AGREED).all())

    def warn_of_doubt(self) -> None:
        """Say if shots disagree on an axis, or on which way it points."""
        if (self.along < _AGREED).any():
            warnings.warn(
                "the shots disagree on a geophone's axis; check pmin= and pmax=, or use per=trace",
                stacklevel=1,
            )
        elif (self.forward < _SURE).any():
            warnings.warn(
                f"{1 - np.nanmin(self.forward):.0%} of a geophone's shots say that it points the "
                "opposite way; check that z is up, and the polarity",
                stacklevel=1,
            )


def _pooled(angles: Array) -> tuple[float, float, float, float]:
    """The four values of `Pooled` for one geophone, from its shots' azimuths in degrees.

    The axis is found first, since the vertical motion that gives the sense is less certain.
    """
    axis = median_axis(angles)
    is_along = abs(deviation := wrap(angles - axis)) <= max(_NEAR, abs(deviation).min())
    axis += np.median(deviation[is_along])
    forward = np.mean(abs(wrap(angles[is_along] - axis, 360)) < 90)
    count, scatter = min(angles.size, _INDEPENDENT), np.median(abs(deviation)) / MEDIAN_ABSOLUTE
    error = student(np.array(count - 1)) * scatter / np.sqrt(count) if count > 1 else np.nan
    azimuth = wrap(axis + 180 * (forward < 0.5), 360)
    return float(azimuth), float(error), is_along.mean(), float(max(forward, 1 - forward))
