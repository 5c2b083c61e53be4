"""The line along which a transformed pair of components moves, and how well it is known.

One pass sums the pair's products in groups of traces, against time and against frequency. The
motion across the line is taken for noise. The error of the line's direction has three parts: chance
in that noise; the scatter between groups of traces and between parts of the window; and the pull of
noise that is itself polarized, which no number of traces averages out.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import major_axis
from shearsplit.methods.sections.subsets import correlation_time, scatter
from shearsplit.methods.transforms import axis_error
from shearsplit.processing.gather import Gather, four_components
from shearsplit.processing.piecewise import first_of
from shearsplit.processing.timeshift import fast_length
from shearsplit.uncertainty.binned import Bins
from shearsplit.uncertainty.confidence import student

_PARTS = 16  # of the window: enough to separate an event from the quiet around it
_ROUNDING = 1e-12  # fraction of the energy that single precision leaves on any component
_POLARIZED = 0.2  # usual correlation of a pair's noise, before the data are seen; calibrated
_UNEQUAL = 2.0  # noise may have this much more power in one direction than in another
_STEADY = 3.5  # and this much more again, if the motion is as strong throughout; calibrated
_CHANCE = 3.0  # standard deviations by which two powers must differ besides
_FINEST = 1e-3  # degrees; an error under this is rounding
_CELLS = -2, -1
_PULL_MARGIN = 1.5  # times the estimated bias by polarized noise that the error includes; by trial


@dataclass(frozen=True, eq=False)
class LinearMotion:
    """The `direction` (...) of a pair's motion in degrees, and its products in those axes.

    `along`, `cross` and `across` are sums over `count` samples, as (..., group, part of the
    window). The product of signal and noise has a degree of freedom in every `spacing` samples, and
    the level of that noise is known with `freedom` of them. It is no lower than `rounding`.
    """

    direction: Array
    along: Array
    cross: Array
    across: Array
    count: Array
    spacing: Array
    freedom: Array
    rounding: Array

    @classmethod
    def of(cls, windows: Iterable[Gather], groups: Bins, pair: Array) -> "LinearMotion":
        """The motion of two combinations (2, 4) of xx, xy, yx and yy."""
        samples = first_of(windows).data.shape[-1]
        sums = np.moveaxis(groups.sum(lambda window, _: _reduce(window, pair), windows), -2, 0)
        xx, xy, yy, count, energy = _in_parts(sums[..., :samples])
        direction = major_axis(*(terms.sum(axis=_CELLS) for terms in (xx, xy, yy)))
        along, cross, across = _turned(xx, xy, yy, direction[..., None, None])
        xx, xy, yy = sums[:3, ..., samples:].sum(axis=-2)
        signal, _, noise = _turned(xx, xy, yy, direction[..., None])
        # The direction was fitted, which takes one degree of freedom.
        freedom = np.maximum(count.sum(axis=_CELLS) / correlation_time(signal, signal) - 1, 1)
        spacing, rounding = correlation_time(signal, noise), _ROUNDING * divide(energy, count)
        along, across = np.maximum(along, 0), np.maximum(across, 0)
        return cls(direction, along, cross, across, count, spacing, freedom, rounding.max(_CELLS))

    @property
    def contrast(self) -> Array:
        """The energy along the line less that across it."""
        return (self.along - self.across).sum(axis=_CELLS)

    def mean(self, energy: Array) -> Array:
        """The power of an energy (..., group, part), weighted to where the motion is strong."""
        weight = self.along + self.across
        power = (weight * divide(energy, self.count)).sum(axis=_CELLS)
        return divide(power, weight.sum(axis=_CELLS))

    @property
    def noise(self) -> Array:
        """The power across the line: that of the whole window, or under the signal if greater."""
        overall = divide(self.across.sum(axis=_CELLS), self.count.sum(axis=_CELLS))
        return np.maximum(overall, self.mean(self.across)) * (1 + 1 / self.freedom) + self.rounding

    def exceeds(self, power: Array, noise: Array) -> Array:
        """Whether a power is more than chance, or unequal components, could make of a noise."""
        return power > noise * _UNEQUAL * np.exp(_CHANCE / np.sqrt(self.freedom))

    def background(self, energy: Array) -> Array:
        """The power of an energy (..., group, part) in the quieter half of the window."""
        whole, count = (self.along + self.across).sum(axis=-2), self.count.sum(axis=-2)
        power = np.where(count > 0, divide(whole, count), np.inf)
        quiet = power <= np.median(power, axis=-1, keepdims=True)
        return divide(np.vecdot(quiet, energy.sum(axis=-2)), np.vecdot(quiet, count))

    @property
    def noise_along(self) -> Array:
        """The most power that noise may have along the line, where the signal hides it."""
        return np.clip(self.background(self.along), self.noise, _STEADY * self.noise)

    @property
    def resolved(self) -> Array:
        """Whether the motion along the line stands out from the noise."""
        quiet = self.background(self.along + self.across)
        return self.exceeds(self.mean(self.along), np.clip(quiet, self.noise, _STEADY * self.noise))

    @property
    def variance(self) -> Array:
        """The variance that noise gives to the sum of `cross`."""
        return self.spacing * self.noise * self.along.sum(axis=_CELLS)

    @property
    def error(self) -> Array:
        """Half-width of the direction's 95 % confidence interval, in degrees; 90 if unresolved."""
        signal, chance = self.along - self.across, student(self.freedom) * np.sqrt(self.variance)
        moved = np.maximum(*(scatter(self.cross.sum(k), signal.sum(k), chance) for k in _CELLS))
        # Noise can add to the contrast, and does so most in the very rows that then look good.
        contrast = self.contrast / (1 + divide(self.noise_along, self.mean(self.along)))
        error = 2 * axis_error(np.hypot(moved, self._pull()), contrast)
        return np.maximum(error, _FINEST)

    def _pull(self) -> Array:
        """How much polarized noise may have added to the sum of `cross`.

        A wrong direction adds to each part in proportion to its signal, and noise adds the same to
        all. So a regression finds the noise's part, as far as the signal varies in strength.
        """
        along, cross, across, count = (
            sums.sum(axis=-2) for sums in (self.along, self.cross, self.across, self.count)
        )
        signal, even = (divide(x, x.sum(axis=-1, keepdims=True)) for x in (along - across, count))
        quiet = (
            even - signal * divide(np.vecdot(even, signal), np.vecdot(signal, signal))[..., None]
        )
        size = np.vecdot(quiet, quiet)
        chance = self.variance * divide(np.vecdot(quiet**2, along), along.sum(axis=-1))
        prior = (_POLARIZED * across.sum(axis=-1)) ** 2 * divide(self.noise_along, self.noise)
        gain = divide(prior * size, prior * size**2 + chance)
        unknown = prior * np.maximum(1 - gain * size, 0)
        return np.sqrt((_PULL_MARGIN * gain * np.vecdot(quiet, cross)) ** 2 + 4 * unknown)


def _reduce(window: Gather, pair: Array) -> Array:
    """Five rows (..., trace, 5, time and then frequency) for each trace.

    They are the pair's three products; and against time alone, 1 for a live sample and the energy
    of all four components.
    """
    components = four_components(window)
    series, energy = np.tensordot(pair, components, 1), (components**2).sum(axis=0)
    samples = series.shape[-1]
    spectra = np.fft.rfft(series, fast_length(2 * samples))
    rows = np.zeros((*energy.shape[:-1], 5, samples + spectra.shape[-1]))
    for row, (i, j) in enumerate([(0, 0), (0, 1), (1, 1)]):
        rows[..., row, :samples] = series[i] * series[j]
        rows[..., row, samples:] = (spectra[i] * spectra[j].conj()).real
    rows[..., 3, :samples] = energy > _ROUNDING * energy.max(axis=-1, keepdims=True)
    rows[..., 4, :samples] = energy
    return rows


def _in_parts(rows: Array) -> Array:
    """Sums (5, ..., group, part) over equal parts of the time in which each gather is live."""
    live = rows[3].any(axis=-2)
    start, stop = live.argmax(axis=-1), live.shape[-1] - live[..., ::-1].argmax(axis=-1)
    edges = start[..., None] + (stop - start)[..., None] * np.arange(_PARTS + 1) // _PARTS
    running = np.cumsum(np.insert(rows, 0, 0, axis=-1), axis=-1)
    return np.diff(np.take_along_axis(running, edges[None, ..., None, :], axis=-1))


def _turned(xx: Array, xy: Array, yy: Array, angle: Array) -> tuple[Array, Array, Array]:
    """A covariance in axes that are turned by an angle in degrees."""
    cos, sin = np.cos(np.radians(2 * angle)), np.sin(np.radians(2 * angle))
    mean, half = (xx + yy) / 2, (xx - yy) / 2
    return mean + half * cos + xy * sin, xy * cos - half * sin, mean - half * cos - xy * sin
