"""The few stacks of each gather that show its splitting, and what follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shearsplit.arrays import Array, divide, interpolated_rows, single
from shearsplit.processing.filters import smoothed
from shearsplit.processing.gather import SAMPLE_ROUNDING, Gather
from shearsplit.processing.robust import TINY
from shearsplit.processing.splitting import Splitting, strip
from shearsplit.processing.timeshift import excerpt, fast_length, spectra_of
from shearsplit.stripping.subsets import by_setting
from shearsplit.uncertainty.faulttable import with_faults
from shearsplit.uncertainty.pattern import unit_vector

SPAN = 3  # periods between knots, between windows, and to either side of a local mean; by trial


@dataclass(frozen=True, eq=False)
class Beams:
    """The stacks of a batch of gathers. Every array has the gathers on its first axis.

    Attributes
    ----------
    stacks, weight : (gather, ring, sector, component, time) and (gather, ring, sector, time)
        The stacks, and the inverse of their variance up to a factor. S-S data have only one.
    pol, square : (gather, ring, sector) and (gather, ring, sector, time)
        Of P-S stacks: the polarization before splitting in radians, and the mean squared sine of
        a straight ray. For S-S data `pol` is None.
    gain : (gather, ring, sector, time)
        The amplitude of a stack whose traces have the amplitude 1. P-S stacks are scaled to the
        middle offset, so that near and far ones can be compared; for S-S data it is 1.
    left_out, share : (gather, left out, 1, component, time) and (gather, left out, time)
        The S-S stack again with each ring of offsets left out, and that ring's part of the fold.
    size, period, length : (gather,)
        The unit of the stacks, their mean period in s, and the number of their samples. Any
        further samples are padding, and have no weight.
    rings, sectors : (gather,)
        How many of those have traces. The others are there for other gathers, and have no weight.
    semblance : (gather, frequency)
        The power of the stacks over that of the traces, from 0 Hz to the Nyquist. It is at most 1.
    has_depths
        Whether `square` rests on the depths of a model, and not on a guess.
    """

    stacks: Gather
    weight: Array
    pol: Array | None
    square: Array
    gain: Array
    left_out: Gather
    share: Array
    size: Array
    period: Array
    length: Array
    rings: Array
    sectors: Array
    semblance: Array
    has_depths: bool

    @property
    def hop(self) -> Array:
        """The number (gather,) of samples from one window of a fit to the next."""
        return np.maximum(np.rint(SPAN * self.period / self.stacks.dt).astype(int), 2)

    @property
    def hops(self) -> Array:
        """The number (gather,) of hops that cover the stacks."""
        return -(-self.length // self.hop)

    @property
    def end(self) -> Array:
        """The time (gather,) of the last sample before the padding, in s."""
        return self.stacks.t0 + self.stacks.dt * (self.length - 1)

    @property
    def is_recorded(self) -> Array:
        """Which samples (gather, time) are not padding."""
        return np.arange(self.weight.shape[-1]) < self.length[:, None]

    def between(self, tmin: float | None = None, tmax: Array | float = np.inf) -> "Beams":
        """The same, without weight before `tmin`, cut off at `tmax`, and padded to whole hops."""
        times, dt = self.stacks.times, self.stacks.dt
        length = np.minimum(np.searchsorted(times, tmax + SAMPLE_ROUNDING * dt), self.length)
        samples = np.arange((-(-length // self.hop) * self.hop).max())

        def cut(values: Array) -> Array:
            return excerpt(values, 0, samples.size) * on_first_axis(
                samples < length[:, None], values
            )

        weight, square, gain, share = map(cut, (self.weight, self.square, self.gain, self.share))
        # Where all the rays are too wide to have any weight, their stack is muted.
        stacks = excerpt(self.stacks.data, 0, samples.size) * (weight > 0)[..., None, :]
        return replace(
            self,
            stacks=replace(self.stacks, data=stacks),
            weight=weight * (times[0] + dt * samples >= (tmin or 0)),
            square=square,
            gain=gain,
            left_out=replace(self.left_out, data=cut(self.left_out.data)),
            share=share,
            length=length,
        )

    def corrected(self, faults: Mapping[str, Array]) -> "Beams":
        """Without the faults (gather,) `twist`, `pol`, `receiver_gain` and `source_gain`."""
        faults = {name: size[:, None, None] for name, size in faults.items() if size.any()}

        def undone(stacks: Gather) -> Gather:
            matrix = np.moveaxis(stacks.matrix, (-3, -2), (0, 1))
            for name in "source_gain", "receiver_gain", "twist":
                if name in faults:
                    matrix = with_faults({0: matrix}, {name: single(-faults[name][..., None])})[0]
            data = np.moveaxis(matrix, (0, 1), (-3, -2)).reshape(stacks.data.shape)
            return replace(stacks, data=data)

        if not faults:
            return self
        pol = None if self.pol is None else self.pol + faults.get("pol", 0)
        return replace(self, stacks=undone(self.stacks), left_out=undone(self.left_out), pol=pol)

    @cached_property
    def denoised(self) -> "Beams":
        """Filtered by the semblance, so that hum and other coloured noise do not rule a search."""
        samples = self.weight.shape[-1]
        spectra = spectra_of(self.stacks.data, length := fast_length(2 * samples))
        wanted, known = (np.linspace(0, 1, v.shape[-1]) for v in (spectra, self.semblance))
        spectra *= on_first_axis(single(interpolated_rows(wanted, known, self.semblance)), spectra)
        data = np.fft.irfft(spectra, length, norm="ortho")[..., :samples]
        data = data * on_first_axis(self.is_recorded, data)
        return replace(self, stacks=self.stacks.with_data(data))

    @property
    def independent(self) -> Array:
        """The fraction (gather, 1) of independent samples: two in a period, for a broad band."""
        return np.minimum(2 * self.stacks.dt / self.period[:, None], 1)

    def local_mean(self, values: Array, periods: float = SPAN) -> Array:
        """The mean (gather, ..., time) under a triangle that reaches so many periods each way."""
        half = np.rint(periods * self.period / self.stacks.dt).astype(int)
        inside = on_first_axis(self.is_recorded, values)
        mean, covered = (by_setting(smoothed, v, half) for v in (values * inside, inside))
        return divide(np.maximum(mean, 0), covered * inside)

    def residual(self, data: Array) -> Array:
        """The series (gather, ring, series, time) of stacks that are zero without splitting.

        Those are the transverse components, or xx − yy, xy + yx and xy − yx over 2.
        """
        if self.pol is None:
            xx, xy, yx, yy = np.moveaxis(data[..., 0, :, :], -2, 0)
            return np.stack([xx - yy, xy + yx, xy - yx], axis=-2) / 2
        x, y = single(unit_vector(self.pol + np.pi / 2))[..., None]
        return x * data[..., 0, :] + y * data[..., 1, :]

    def residual_of(self, matrix: Array) -> Array:
        """The `residual` of the stacks that have data matrices (..., gather, ring, 2, 2, time)."""
        if self.pol is None:
            return self.residual(matrix.reshape(*matrix.shape[:-3], 1, 4, -1))
        along, across = (single(unit_vector(self.pol + turn)) for turn in (0, np.pi / 2))
        pairs = np.moveaxis((along[:, None] * across).reshape(4, *self.pol.shape), 0, -1)
        return pairs @ matrix.reshape(*matrix.shape[:-3], 4, -1)

    def matrix(self, data: Array) -> Array:
        """The data matrix (gather, ring, 2, 2, time) of stacks. Its trace is the unsplit wave.

        For P-S stacks it is the weighted mean of the polarization times the motion.
        """
        if self.pol is None:
            return data.reshape(len(data), 1, 2, 2, -1) / 2
        shares = single(divide(self.weight, self.weight.sum(axis=2, keepdims=True)))[..., None, :]
        along = np.moveaxis(single(unit_vector(self.pol)), 0, -2)
        summed = along @ (shares * data).reshape(*self.pol.shape, -1)
        return summed.reshape(*data.shape[:2], 2, 2, -1)

    @cached_property
    def powers(self) -> tuple[Array, Array]:
        """The local weighted power (gather, time) of signal with noise, and of the noise alone.

        Each is for one degree of freedom, so noise alone makes them equal. The signal is the
        symmetric part of S-S data, or the best fit of P-S stacks by a matrix × their polarization.
        """
        weight = self.weight.reshape(len(self.weight), -1, self.weight.shape[-1])
        data = self.stacks.data.reshape(*weight.shape[:2], -1, weight.shape[-1]).astype(float)
        whole = np.einsum("gkt,gkct,gkct->gt", weight, data, data)
        if self.pol is None:
            rest = weight[:, 0] * (data[:, 0, 1] - data[:, 0, 2]) ** 2 / 2
            return self.local_mean((whole - rest) / 3), self.local_mean(rest)
        cos, sin = unit_vector(self.pol.reshape(len(weight), 1, -1))
        damping = 1e-6 * weight.sum(axis=1, keepdims=True) + TINY
        a, b, d = (v @ weight for v in (cos * cos, cos * sin, sin * sin))
        a, d = a + damping, d + damping
        motion = (weight[:, :, None] * data).reshape(*weight.shape[:2], -1)
        x, y = ((v @ motion).reshape(len(weight), 2, -1) for v in (cos, sin))
        fitted = (x**2 / a + (y - x * b / a) ** 2 / (d - b * b / a)).sum(axis=1)
        unknowns = 2 * np.clip(self.sectors, 1, 2)[:, None]
        freedom = 2 * np.count_nonzero(weight, axis=1) - unknowns
        rest = divide(np.maximum(whole - fitted, 0), freedom)
        return self.local_mean(fitted / unknowns), self.local_mean(rest)

    @property
    def coherence(self) -> Array:
        """1 − 2 noise / signal (gather, time): 0 until reflections are as strong as the noise."""
        signal, noise = self.powers
        return np.clip(divide(signal - 2 * noise, signal), 0, 1)


def on_first_axis(values: Array, like: Array) -> Array:
    """Values (gather, time), with the axes between those two that another array has."""
    return values.reshape(len(values), *[1] * (like.ndim - 2), -1)


def stripped_stacks(stacks: Gather, layers: Sequence[Splitting]) -> Gather:
    """Stacks (gather, ring, sector, component, time) without layers that have values (gather,)."""
    traces = stacks.data.reshape(len(stacks.data), -1, *stacks.data.shape[-2:])
    return stacks.with_data(strip(replace(stacks, data=traces), layers).data)
