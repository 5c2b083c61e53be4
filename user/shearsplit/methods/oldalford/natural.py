"""The sums of a four-component window in its natural axes: two waves, and what is left over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shearsplit.arrays import Array, divide, real_times
from shearsplit.media.axes import major_axis
from shearsplit.methods.oldalford.sums import Sums
from shearsplit.processing.filters import running_sum
from shearsplit.uncertainty.confidence import band_freedom, fitted_variance
from shearsplit.uncertainty.oldjudge import beyond_noise

_ROUNDING = 1e-10  # fraction of the power under which the cross terms are rounding
_SMOOTHING = 2  # frequencies on either side over which powers are averaged
_UNEQUAL = 5.0  # how many times more power noise may have on one combination than on another
_KEPT = 0.2  # least fraction of its energy that a wave is assumed to keep in the overlap
_LEAST_WEIGHT = 0.01  # of the filter outside the signal's band; by trial
_NOISE_FREE = 1e-6  # fraction of the peak power under which noise is too weak to be filtered
_QUIET_SMOOTHING = 16  # the power is smoothed over ± the window's length over this; by trial
_COHERENT = 4  # standard deviations by which a stack must show that its noise is coherent


def power_of(spectra: Array) -> Array:
    """The power at every second frequency of padded spectra, where it is independent."""
    kept = spectra[..., ::2]
    return 2 * (kept.real**2 + kept.imag**2)


@dataclass(frozen=True, eq=False)
class Natural:
    """The waves polarized along an axis and across it, and the two residuals η and χ.

    η is the sum of the cross terms, and χ their difference once any turn between sources and
    receivers is taken out. Noise gives the two the same power, even if it is unequal or correlated
    on the receiver's components. Powers are at every second frequency of the `sums`.

    Attributes
    ----------
    turn : (...) array
        The angle from the receiver axes to the source axes that fits best, in degrees.
    energy : (..., bin, 4, 4) array
        Products of ζ, χ, ξ and η, summed over time.
    cross : (..., bin, frequency) array
        The cross-spectrum of the two waves.
    power : (4, ..., bin, frequency) array
        Of the first wave, the second, η and χ.
    with_eta : (2, ..., bin, frequency) array
        The cross-spectra of the two waves with η.
    with_chi : (..., frequency) array
        The real cross-spectrum of their sum ζ with χ.
    stacked : (2, ..., frequency) array
        The power of η and χ in the stack of the traces.
    instant : (2, ..., time) array
        The energy of the two waves at each time.
    background : (..., 4, 4) array
        Products of the two waves, η and χ in the quieter part of the window, scaled to all of it.
    """

    sums: Sums
    turn: Array
    energy: Array
    cross: Array
    power: Array
    with_eta: Array
    with_chi: Array
    stacked: Array
    instant: Array
    background: Array

    @classmethod
    def of(cls, sums: Sums, axis: Array, dtheta: Array) -> "Natural":
        """For an axis in the source axes, with the receivers turned by `dtheta` (degrees)."""
        whole = sums.energy.sum(axis=-3)
        turn = major_axis(whole[..., 0, 0], whole[..., 0, 1], whole[..., 1, 1])
        first, second = np.radians(turn), np.radians(2 * np.nan_to_num(axis) + dtheta)
        axes = np.zeros((*turn.shape, 4, 4))
        for k, angle in ((0, first), (2, second)):
            axes[..., k, k] = axes[..., k + 1, k + 1] = np.cos(angle)
            axes[..., k, k + 1], axes[..., k + 1, k] = np.sin(angle), -np.sin(angle)
        zeta, chi, xi, eta = np.moveaxis(axes, -2, 0)
        rows = np.stack([(zeta + xi) / 2**0.5, (zeta - xi) / 2**0.5, eta, chi], axis=-2)

        operator = rows.astype(sums.spectra.real.dtype)[..., None, None, :, :]
        waves = real_times(operator, sums.spectra)
        one, other, eta, chi = np.moveaxis(waves, -2, 0)
        pair = np.stack([one[..., ::2], other[..., ::2]]).conj()
        series = operator[..., 0, :, :].astype(sums.samples.dtype) @ sums.samples
        instant = np.moveaxis((series[..., :2, :] ** 2).sum(axis=-3), -2, 0)
        quiet = _quiet_part(instant.sum(axis=0))
        stack = real_times(operator[..., 0, 0, 2:, :], sums.stack)
        return cls(
            sums,
            turn,
            axes[..., None, :, :] @ sums.energy @ axes[..., None, :, :].mT,
            (one.conj() * other).sum(axis=-2),
            np.moveaxis(power_of(waves).sum(axis=-3), -2, 0),
            2 * (pair * eta[..., ::2]).sum(axis=-2),
            2**0.5 * (pair.sum(axis=0) * chi[..., ::2]).real.sum(axis=(-3, -2)),
            np.moveaxis(power_of(stack), -2, 0),
            instant,
            (series * quiet[..., None, None, :] @ series.mT).sum(axis=-3, dtype=float),
        )

    @property
    def samples(self) -> int:
        """The length of the window."""
        return int(self.instant.shape[-1])

    @property
    def omega(self) -> Array:
        """The frequencies of the powers, in radians per sample."""
        return self.sums.omega[::2].astype(self.power.dtype)

    @cached_property
    def both(self) -> Array:
        """The power (..., bin, frequency) of the two waves together."""
        return self.power[0] + self.power[1]

    @cached_property
    def noise(self) -> Array:
        """The power (..., bin, frequency) that noise has on one component."""
        return (self._noise_weights[..., None, None] * self.power[2:]).sum(
            axis=0
        ) + _ROUNDING * self.both

    @cached_property
    def _noise_weights(self) -> Array:
        """How much η and χ count (2, ...) as measures of the noise: half each, as a rule."""
        eta, chi = energies = self.power[2:].sum(axis=(-2, -1), dtype=float)
        # Where one is far the stronger under the waves, it holds more than noise.
        freedom = self._freedom(self.power[2] + self.power[3])
        excess = beyond_noise(energies, self._usual(np.minimum(eta, chi))[1:], freedom)
        weight = 0.5 + 0.5 * np.minimum(divide(excess[1], chi - eta), 1)
        weight = weight - 0.5 * np.minimum(divide(excess[0], eta - chi), 1)
        return np.array([weight, 1 - weight], self.power.dtype)

    def _freedom(self, noise: Array) -> Array:
        """The degrees of freedom of the energy of one component that has this power."""
        per_bin, count = noise.sum(axis=-1, dtype=float), np.maximum(self.sums.bins.count, 1)
        traces = divide(per_bin.sum(axis=-1) ** 2, (per_bin**2 / count).sum(axis=-1))
        return traces * band_freedom(noise.sum(axis=-2), self.recorded)

    @cached_property
    def _noise_freedom(self) -> Array:
        return self._freedom(self.noise)

    @cached_property
    def summed_noise(self) -> Array:
        """The `noise` (..., frequency) of all the bins."""
        return self.noise.sum(axis=-2)

    @cached_property
    def recorded(self) -> Array:
        """How many samples of the window are not muted, on the average over the traces."""
        return np.maximum(self.sums.recorded * self.samples, 2)

    @property
    def split(self) -> Array:
        """The energy that splitting explains: that of the waves' difference, minus the noise's."""
        return (self.energy[..., 2, 2] - self.energy[..., 3, 3]).sum(axis=-1)

    def signal_filter(self) -> Array:
        """Weights (..., frequency), up to 1, that keep noise outside the signal's band out of the
        correlation: those of greatest likelihood for white noise.
        """
        powers = self.both.sum(axis=-2), 2 * self.summed_noise
        both, noise = (running_sum(own, _SMOOTHING) for own in powers)
        traces = np.maximum(self.sums.bins.count.sum(axis=-1, keepdims=True), 1)
        signal = np.maximum(both - noise * (1 + 1 / np.sqrt(traces)), 0)
        weight = divide(signal, signal + noise / 2)
        weight = divide(weight, weight.max(axis=-1, keepdims=True)) * (1 - _LEAST_WEIGHT)
        weight = weight + _LEAST_WEIGHT
        weight = np.where(noise > _NOISE_FREE * both.max(axis=-1, keepdims=True), weight, 1)
        between = np.repeat(weight, 2, axis=-1)
        between[..., 1:-1] = (between[..., 1:-1] + between[..., 2:]) / 2
        return between[..., : self.cross.shape[-1]].astype(self.power.dtype)

    def wave_power(self, sign: int) -> Array:
        """The power (..., bin, frequency) of ζ, the waves' sum (+1), or ξ, their difference."""
        return np.maximum(self.both / 2 + 2 * sign * self.cross[..., ::2].real, 0)

    def variance(self, power: Array) -> tuple[Array, Array]:
        """The variance (..., bin) of the product of the noise with a series of this power, and the
        degrees of freedom of its sum. It is larger where the traces share their noise.
        """
        noise, count = self.noise, self.sums.bins.count
        variance, freedom = fitted_variance(power, noise, 2 * count, self.recorded, fitted=2)
        summed, stacked = (
            power.sum(axis=-2),
            (self._noise_weights[..., None] * self.stacked).sum(axis=0),
        )
        shared = divide(np.vecdot(summed, stacked), np.vecdot(summed, self.summed_noise))
        return 2 * variance * coherent(shared, summed, 2)[..., None], freedom

    def beyond_noise(self, residual: Array, channel: int) -> tuple[Array, Array]:
        """What is more than noise in a residual's energy; and how many times the rest exceeds the
        `noise`, or 1. `channel` is 0 for the difference in the waves' shapes, 1 for η, 2 for χ.
        """
        energy = self.energy.sum(axis=-3)
        least = np.minimum(energy[..., 1, 1], energy[..., 3, 3]) + _ROUNDING
        usual, noise = self._usual(least)[channel], self.summed_noise.sum(axis=-1)
        louder = np.maximum(divide(np.minimum(residual, usual), noise), 1)
        return beyond_noise(residual, usual, self._noise_freedom), louder

    def _usual(self, least: Array) -> Array:
        """The energy (3, ...) of noise on the waves, on η and on χ, given the `least` of any."""
        first, second, eta, chi = np.einsum("...ii->i...", self.background)
        quiet = np.array([(first + second) / 2, eta, chi])
        # Among many reflections no part of the window is quiet.
        return np.where(quiet < _UNEQUAL * least, np.maximum(quiet, least), least)

    def pull(self) -> tuple[Array, Array]:
        """The product of ξ and η that polarized noise gives, and the variance of that estimate."""
        quiet = self.background
        xi = (quiet[..., 0, 0] + quiet[..., 1, 1]) / 2 - quiet[..., 0, 1]
        variance = 2 * xi * quiet[..., 2, 2] / np.maximum(self._noise_freedom, 1)
        return (quiet[..., 0, 2] - quiet[..., 1, 2]) / 2**0.5, variance

    @cached_property
    def _unpaired(self) -> Array:
        """The energy (2, 2, ..., samples + 1), noise aside, in so many of the first samples of each
        wave, and in so many of the last.
        """
        traces = np.maximum(self.sums.bins.count.sum(axis=-1), 1)
        noise = self.summed_noise.sum(axis=-1) / self.recorded * (1 + 3 / np.sqrt(traces))
        signal = self.instant - noise[..., None].astype(self.instant.dtype)
        running = np.zeros((2, *signal.shape[:-1], self.samples + 1), signal.dtype)
        np.cumsum(signal, axis=-1, out=running[0, ..., 1:])
        np.cumsum(signal[..., ::-1], axis=-1, out=running[1, ..., 1:])
        return np.maximum(running, 0, out=running)

    def kept(self, lag: Array) -> Array:
        """The fraction (2, ...) of each wave that has its partner in the window, at this lag."""
        distance = np.minimum(np.abs(lag), self.samples)[None, None, ..., None]
        whole = np.minimum(distance.astype(int), self.samples - 1)
        low, high = (np.take_along_axis(self._unpaired, whole + k, -1) for k in (0, 1))
        first, last = (low + (high - low) * (distance - whole))[..., 0]
        lost = np.where(lag > 0, [last[0], first[1]], [first[0], last[1]])
        return 1 - divide(lost, self.instant.sum(axis=-1))

    def overlap_gain(self) -> Array:
        """What the correlation at each lag would be, over what it is, if no wave were cut off.

        Without it a window that cuts through a wave favours short delays.
        """
        lags, dtype = np.arange(1, self.samples // 2 + 1), self.instant.dtype
        # From a third of the window on, so little overlaps that any two series would look alike.
        fading = np.clip(3 - 6 * lags / self.samples, 0, 1).astype(dtype)
        inverse = divide(1, self.instant.sum(axis=-1, keepdims=True)).astype(dtype)
        first, last = np.maximum(
            1 - self._unpaired[..., 1 : lags.size + 1] * fading * inverse, _KEPT
        )
        gain = np.ones((*first.shape[1:-1], 2 * self.cross.shape[-1] - 2), dtype)
        gain[..., 1 : lags.size + 1] = 1 / np.sqrt(last[0] * first[1])
        gain[..., : -lags.size - 1 : -1] = 1 / np.sqrt(first[0] * last[1])
        return gain


def _quiet_part(power: Array) -> Array:
    """Weights (..., time) that carry the times of less than the usual power to the whole window."""
    live = power > 0
    smooth = running_sum(power, power.shape[-1] // _QUIET_SMOOTHING + 1).astype(power.dtype)
    level = np.log(np.maximum(smooth, _ROUNDING * smooth.max(axis=-1, keepdims=True)) + 1e-37)
    count = live.sum(axis=-1, keepdims=True)
    quiet = live & (level * count <= np.vecdot(level, live)[..., None])
    return quiet * divide(count, quiet.sum(axis=-1, keepdims=True)).astype(power.dtype)


def coherent(ratio: Array, power: Array, series: int) -> Array:
    """How many times the noise's variance grows because traces share it: 1 if they do not.

    `ratio` is the power of its stack over its summed power, in the band of a signal with this
    `power` (..., frequency), from so many `series`.
    """
    freedom = 2 * series * divide(power.sum(axis=-1) ** 2, (power**2).sum(axis=-1))
    return np.where(ratio > 1 + _COHERENT * np.sqrt(2 / np.maximum(freedom, 1)), ratio, 1)
