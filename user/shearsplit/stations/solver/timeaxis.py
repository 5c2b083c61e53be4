"""The time axis of the traces that are matched, and the operators that are exact enough on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shearsplit.arrays import Array, single
from shearsplit.processing.filters import smoothed
from shearsplit.processing.timeshift import excerpt, fast_length, sample_roughly, spectra_of
from shearsplit.stations.solver.shifts import resampled

# The weights of central differences, for the samples 1, 2, … steps away
_FOURTH_ORDER = 2 / 3, -1 / 12
_TENTH_ORDER = 5 / 6, -5 / 21, 5 / 84, -5 / 504, 1 / 1260


@dataclass(frozen=True)
class TimeAxis:
    """Records that start at `t0` and are sampled every `dt`, in s, with the samples of a window.

    `ratio` is `dt` over the interval at which they were recorded. If it is over 1, the operators
    are of a higher order, and so give what they would on the recorded samples.
    """

    t0: float
    dt: float
    start: int
    stop: int
    ratio: float = 1.0

    @cached_property
    def times(self) -> Array:
        """The times (time,) of the window, in s."""
        return self.t0 + self.dt * np.arange(self.start, self.stop)

    def window(self, records: Array, lag: Array) -> Array:
        """The windows of `records` (trace, component, time), `lag` (trace, time) samples later."""
        if not lag.any():
            return records[..., self.start : self.stop]
        position = np.arange(self.start, self.stop) + lag
        return resampled(records, position, _quintic if self.ratio > 1 else sample_roughly)

    def derivative(self, data: Array) -> Array:
        """The change of data (..., time) in one sample; 0 for two recorded ones at either end."""
        weights, samples = _TENTH_ORDER if self.ratio > 1 else _FOURTH_ORDER, data.shape[-1]
        reach, slope = len(weights), np.zeros_like(data)
        padded = data.take(np.arange(-reach, samples + reach), axis=-1, mode="clip")
        for step, weight in enumerate(weights, 1):
            later, earlier = (padded[..., reach + k :][..., :samples] for k in (step, -step))
            slope += weight * (later - earlier)
        ends = max(round(2 / self.ratio), 1)
        slope[..., :ends] = slope[..., -ends:] = 0
        return slope

    def smoothed(self, data: Array, duration: float) -> Array:
        """The data (..., time), `smoothed` over the recorded samples within this `duration` in s.

        Coarser samples are too few to draw that triangle, so it is then applied by its spectrum.
        """
        half_width = round(duration / self.dt * self.ratio)
        if self.ratio == 1:
            return single(smoothed(data, half_width))
        samples, box = data.shape[-1], 2 * max(half_width // 2, 1) + 1
        length = fast_length(samples + box)
        frequency = np.fft.rfftfreq(length, self.ratio)
        gain = single((np.sinc(box * frequency) / np.sinc(frequency)) ** 2)
        sums, areas = (
            np.fft.irfft(spectra_of(values, length) * gain, norm="ortho")[..., :samples]
            for values in (data, np.ones(samples, data.dtype))
        )
        return sums / areas


def _quintic(data: Array, position: Array) -> Array:
    """Lagrange's polynomial through the six samples around each position.

    At six samples a period it loses up to 0.6 % of the amplitude, and `sample_roughly` 3 %.
    """
    count, components, samples = data.shape
    padded = excerpt(data.swapaxes(0, 1), -5, samples + 11).reshape(components, -1)
    whole = np.floor(place := np.clip(position, -3, samples + 2))
    first = whole.astype(np.intp) + 3 + (samples + 11) * np.arange(count)[:, None]
    x = (place - whole).astype(data.dtype)
    # Each of these is zero at two samples that lie equally far from the middle.
    inner = x * (x - 1)
    middle, outer = inner - 2, inner - 6
    far, near, nearest = inner * middle / 120, inner * outer / 24, middle * outer / 12
    weights = [far * (3 - x), near * (x - 2), nearest * (1 - x)]
    weights += [nearest * x, near * (-1 - x), far * (x + 2)]
    result = np.zeros((components, *x.shape), data.dtype)
    for row, total in zip(padded, result, strict=True):
        for tap, weight in enumerate(weights):
            total += row[tap:].take(first) * weight
    return result.swapaxes(0, 1)
