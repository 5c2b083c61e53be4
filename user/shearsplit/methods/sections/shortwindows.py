"""The motion of a pair of series in short windows down a section, weighted by its noise.

Sums are kept for each run of neighbouring traces and each window, so memory does not grow with the
number of traces. Their last axes are (run, window), or (run, window, frequency). Angles are in
radians, and times in samples.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import eigenvalues, major_axis
from shearsplit.processing.filters import recorded, running_sum
from shearsplit.processing.gather import Gather
from shearsplit.processing.robust import outlier_weight, weighted_median
from shearsplit.processing.splitting import principal_pair
from shearsplit.uncertainty.binned import Bins, per_trace
from shearsplit.uncertainty.likelihood import LEAST_LEVEL
from shearsplit.uncertainty.noise import UNCHECKED
from shearsplit.uncertainty.spectra import RAMP, power

PARTS = -2, -1  # the axes of the runs and the windows
REVERSED = 0.8  # what a correlation of opposite polarity counts for, as it is the rarer; by trial
_RUNS = 8  # enough for a jackknife, and few enough that each has many traces


def trace_runs(parts: Iterable[Gather]) -> Bins:
    """Runs of neighbouring live traces, as nearly equal in number as they can be."""
    live = per_trace(lambda p: [p.matrix[..., :2, :2, :].any(axis=(-3, -2, -1))], parts)[0]
    rank = np.cumsum(live, axis=-1)
    return Bins.by_key((rank - 1) * _RUNS // np.maximum(rank[..., -1:], 1), live.astype(float))


def principal_traces(gather: Gather) -> Gather:
    """The fast and the slow series of data in their natural axes, as two components."""
    return Gather(np.moveaxis(principal_pair(gather), 0, -2), gather.dt)


def short_windows(series: Array, length: int, step: int) -> Array:
    """Views (..., window, length) of series (..., time), centred on every `step`-th sample."""
    padded = np.pad(series, [(0, 0)] * (series.ndim - 1) + [(length // 2, length - 1)])
    return sliding_window_view(padded, length, axis=-1)[..., ::step, :]


def sine_taper(length: int) -> Array:
    """A taper whose squares add up to 1 in windows that overlap by half."""
    return np.sin(np.pi / length * np.arange(length))


def short_spectra(data: Array, length: int, step: int) -> tuple[Array, Array]:
    """The spectra (2, ..., window, frequency) of data (..., 2, time), without a mean or a hum.

    Then comes the fraction (..., window, 1) of each window that is not muted.
    """
    pair, is_live = np.moveaxis(data, -2, 0), recorded(data)
    inside = np.minimum(is_live.cumsum(axis=-1), is_live[..., ::-1].cumsum(axis=-1)[..., ::-1])
    ramp = RAMP * np.clip(inside.max(axis=-1, keepdims=True), 1, length)
    ends, taper = np.minimum(inside / ramp, 1), sine_taper(length)  # a cut would look like an event
    mean = divide(np.vecdot(pair, ends), ends.sum(axis=-1))[..., None]
    spectra = np.fft.rfft(short_windows((pair - mean) * ends, length, step) * taper)
    count = short_windows(ends**2, length, step) @ taper[:, None] ** 2 / (length / 2)
    # A hum has the same power in every window, which neither reflections nor other noise have.
    powers, is_whole = power(spectra).sum(axis=0), count > 0.999
    whole = is_whole.sum(axis=-2, keepdims=True)
    least = powers.min(axis=-2, keepdims=True, where=is_whole, initial=np.inf)
    steady = divide(np.where(whole * step > 2 * length, least, 0) * whole, is_whole.mT @ powers)
    return spectra * (1 - steady) ** 2, count


def polarity_weighted(correlation: Array) -> Array:
    """The size of a correlation of fast and slow waves, reduced where the polarity is opposite."""
    return np.maximum(correlation, -REVERSED * correlation)


def match_strength(cross: Array) -> Array:
    """The `polarity_weighted` correlation of a cross spectrum, at lags half a sample apart."""
    return polarity_weighted(np.fft.irfft(cross, 4 * (cross.shape[-1] - 1), norm="forward") / 2)


class Motion(NamedTuple):
    """The powers `along` the first axis and `across` it, and the `cross` spectrum of the two.

    `noise` is the power that noise gives to either. Until `whitened` has measured it, it is the
    number of traces in each sum.
    """

    along: Array
    cross: Array
    across: Array
    noise: Array

    @classmethod
    def of(cls, pairs: Iterable[Gather], runs: Bins, length: int, step: int) -> "Motion":
        """The spectra of traces with two components, in windows that are `step` apart."""

        def products(pair: Gather, _: slice) -> Array:
            (x, y), count = short_spectra(pair.data, length, step)
            return np.concatenate([power(x), power(y), count, (x.conj() * y).view(float)], axis=-1)

        size = length // 2 + 1
        along, across, count, cross = np.split(
            runs.sum(products, pairs), [size, 2 * size, 2 * size + 1], axis=-1
        )
        return cls(along, cross.copy().view(complex), across, count)

    @property
    def direction(self) -> Array:
        """The direction of the major axis in each sum."""
        return np.radians(major_axis(self.along, self.cross.real, self.across))

    def turned(self, angle: Array) -> "Motion":
        """The same motion in axes that are turned by an angle."""
        half, cos, sin = (self.along - self.across) / 2, np.cos(2 * angle), np.sin(2 * angle)
        moved = half * (cos - 1) + self.cross.real * sin
        cross = self.cross + self.cross.real * (cos - 1) - half * sin
        return Motion(self.along + moved, cross, np.maximum(self.across - moved, 0), self.noise)

    def left_by(self, correlation: Array) -> Array:
        """The power that the best line leaves, once a delay has given the pair this correlation."""
        return eigenvalues(self.along, correlation, self.across)[1]

    def summed(self, axes: tuple[int, ...]) -> "Motion":
        """The sums over these axes, which keep the length 1."""
        return Motion(*(v.sum(axis=axes, keepdims=True) for v in self))

    def weighted(self, weight: Array) -> "Motion":
        """The sums over the frequencies, with weights (..., run, 1, frequency)."""
        along, cross, across = (np.vecdot(weight, v.real) for v in self[:3])
        return Motion(along, cross, across, self.noise[..., 0])


def whitened(spectra: Motion) -> tuple[Motion, Array, Array]:
    """The weighted sums (..., run, window), their degrees of freedom, and the weights.

    A weight is the fraction of signal over N, which is the spectrum across the whole section's
    line. It is scaled so that the variance of a cross term is the power along the line.
    """
    runs = spectra.summed((-2,)).turned(spectra.summed((-3, -2, -1)).direction)
    traces = runs.noise[..., 0, 0]
    loudness = divide(runs.across.sum(axis=(-2, -1)), traces)
    calm = outlier_weight(divide(loudness, weighted_median(loudness, traces)), 1)[..., None, None]
    along, noise = (
        divide((calm * v).sum(axis=-3, keepdims=True), runs.noise.sum(axis=-3, keepdims=True))
        for v in (runs.along, runs.across)
    )
    noise = noise + UNCHECKED * LEAST_LEVEL * along.max(axis=-1, keepdims=True)
    signal = np.maximum(1 - divide(smoothed(noise), smoothed(along)), LEAST_LEVEL)
    weight = divide(
        signal, smoothed(noise) + UNCHECKED * smoothed(noise).max(axis=-1, keepdims=True)
    )
    weight *= divide(np.vecdot(weight, along), np.vecdot(weight**2, along * noise))[..., None]

    sums, expected = spectra.weighted(calm * weight), np.vecdot(weight, noise)
    freedom = sums.noise * divide(expected**2, np.vecdot(weight**2, noise**2))
    return sums._replace(noise=sums.noise * expected), freedom, calm * weight


def quiet_level(energy: Array, count: Array) -> Array:
    """The lower quartile (...) of an energy over a count, among the windows (..., window)."""
    ordered = np.sort(np.where(count > 0, divide(energy, count), np.inf), axis=-1)
    quartile = np.take_along_axis(ordered, (count > 0).sum(axis=-1, keepdims=True) // 4, -1)
    return np.nan_to_num(quartile[..., 0], posinf=0)


def smoothed(spectrum: Array) -> Array:
    """The mean of each frequency and its two neighbours."""
    return running_sum(spectrum, 1) / running_sum(np.ones(spectrum.shape[-1]), 1)
