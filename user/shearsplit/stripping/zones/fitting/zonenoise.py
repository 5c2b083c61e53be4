"""The noise of the stacks in a batch of gathers, and the residual divided by it.

The residual is cut into short windows, and their spectra are divided by the noise's, which changes
with time, frequency and polarization.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.timeshift import excerpt
from shearsplit.stripping.zones.beams import SPAN, Beams
from shearsplit.uncertainty.confidence import PLANE_WAVES, SUSPECTED, chance_ratio

NEIGHBOURS = 10  # degrees of freedom of a series' power under the triangles of `_local_mean`
_HIGHEST = 4  # times the mean frequency, above which there is no signal
_LEAK = 3  # frequencies over which the noise may fall to a quarter; by trial


@dataclass(frozen=True, eq=False)
class Whitening:
    """What turns a residual (gather, ring, series, time) into spectra with noise of unit power.

    Attributes
    ----------
    hop, scale
        The samples from one window to the next, and the square root of the stacks' weight.
    gain : (gather, ring, series, window, frequency)
        It undoes the noise's amplitude.
    mixing : (gather, window, series, series)
        It undoes the noise's polarization. It is None for P-S data: their sectors have separate
        traces, so their noise is not correlated.
    live : (gather, ring, series, window)
        The fraction of each window that is not muted.
    signal, energy : (gather, ring, window, frequency)
        The fraction of the wave's power that is signal, and the whitened power of that signal.
    """

    hop: int
    scale: Array
    gain: Array
    mixing: Array | None
    live: Array
    signal: Array
    energy: Array

    @classmethod
    def of(cls, beams: Beams, residual: Array, wave: Array) -> "Whitening":
        """With the noise measured on the residual, since reflections leave no quiet segment."""
        fourier = _fourier_matrix(hop := int(beams.hop[0]))
        scale = single(np.sqrt(beams.weight / beams.weight.max(axis=(1, 2, 3), keepdims=True)))
        is_live = np.broadcast_to(single(scale > 0), residual.shape)
        live = _in_windows(is_live, (fourier[..., 0] ** 2).sum(axis=-1))
        spectra = _in_windows(scale * residual, fourier)
        waves = _power(_in_windows(np.linalg.norm(scale, axis=2) * wave, fourier))
        strength = _local_mean(waves, live.max(axis=2))
        loudest = strength.max(axis=(1, 2, 3))[:, None, None]
        floor = PLANE_WAVES * (strength.sum(axis=1) + PLANE_WAVES * loudest) + 1e-30
        powers = _power(spectra)
        noise = _with_leaks(_local_mean(powers.sum(axis=(1, 2)), live.sum(axis=(1, 2))))
        series = residual.shape[2] if beams.pol is None else beams.rings * beams.sectors
        noise += floor / single(series).reshape(-1, 1, 1)
        ratio = strength / noise[:, None]
        signal = (1 - 1 / np.maximum(ratio, 1)) * (ratio > chance_ratio(NEIGHBOURS, SUSPECTED))

        weight, near = signal.max(axis=1), _triangle(live.shape[-1], SPAN)
        cells = (live * weight.sum(axis=-1)[:, None, None]) @ near + NEIGHBOURS
        gain, mixing = np.broadcast_to(noise[:, None, None] ** -0.5, powers.shape), None
        # The noise is drawn towards the identity, as if some cells had been seen unpolarized.
        if beams.pol is None:
            rows = spectra[:, 0] * np.sqrt(weight / noise)[:, None, :, None]
            rows = rows.reshape(*rows.shape[:3], -1).swapaxes(1, 2)
            products = np.einsum("vw,gwij->gvij", near, rows @ rows.mT) + NEIGHBOURS * np.eye(3)
            mixing = single(np.linalg.inv(np.linalg.cholesky(products / cells[:, 0].mT[..., None])))
        else:
            products = np.vecdot(powers, (weight / noise)[:, None, None]) @ near + NEIGHBOURS
            gain = gain * np.sqrt(cells / products)[..., None]
        return cls(hop, scale, single(gain), mixing, live, single(signal), signal**2 * ratio)

    def __call__(self, series: Array, signal_only: bool = False) -> Array:
        """The whitened spectra of several series (gather, ..., ring, series, time) in each gather.

        They are (gather, ..., ring, series, window, real or imaginary, frequency). With
        `signal_only` they are weighted by the fraction that is signal.
        """
        shape = series.shape
        rows = series.reshape(shape[0], -1, *shape[-3:]) * self.scale[:, None]
        spectra = _in_windows(rows, _fourier_matrix(self.hop))
        gain = self.gain * self.signal[:, :, None] if signal_only else self.gain
        spectra *= np.repeat(gain[:, None, ..., None, :], 2, axis=-2)
        if self.mixing is not None:
            by_window = spectra.reshape(*spectra.shape[:-2], -1).swapaxes(-3, -2)
            spectra = (self.mixing[:, None, None] @ by_window).swapaxes(-3, -2)
        return spectra.reshape(*shape[:-1], gain.shape[-2], 2, -1)


@lru_cache(16)
def _fourier_matrix(hop: int) -> Array:
    """(sample, real or imaginary, frequency) for sine tapers of two hops, which conserve energy."""
    time, numbers = np.c_[: 2 * hop] + 0.5, np.arange(1, min(2 * SPAN * _HIGHEST, hop))
    phase, taper = np.pi / hop * time * numbers, np.sin(np.pi / 2 / hop * time) / hop**0.5
    return single(np.stack([np.cos(phase) * taper, np.sin(phase) * taper], axis=1))


def _in_windows(series: Array, matrix: Array) -> Array:
    """Half-overlapping windows of series (..., time), each times a matrix (sample, ...)."""
    hop = len(matrix) // 2
    padded = excerpt(series, -hop, series.shape[-1] + 2 * hop)
    return np.tensordot(sliding_window_view(padded, 2 * hop, axis=-1)[..., ::hop, :], matrix, 1)


def _power(spectra: Array) -> Array:
    """The power (..., frequency) of spectra (..., real or imaginary, frequency)."""
    return np.einsum("...pf,...pf->...f", spectra, spectra)


def _triangle(size: int, reach: int) -> Array:
    return single(np.maximum(1 - abs(np.arange(size)[:, None] - np.arange(size)) / (reach + 1), 0))


def _local_mean(power: Array, live: Array) -> Array:
    """The mean of a power (..., window, frequency) and its neighbours, over `live` series."""
    by_time, by_frequency = (_triangle(size, 1) for size in power.shape[-2:])
    count = (live @ by_time)[..., None] * by_frequency.sum(axis=0)
    return divide(by_time @ power @ by_frequency, count)


def _with_leaks(noise: Array) -> Array:
    """The noise (..., frequency), or what a taper leaks to it from other frequencies if more.

    What is leaked is no new information, so those frequencies must count for little.
    """
    numbers = np.arange(noise.shape[-1], dtype=np.float32)
    leaks = (1 + ((numbers[:, None] - numbers) / _LEAK) ** 2) ** -2
    by_frequency = noise.reshape(-1, numbers.size).T.copy()
    return (leaks[..., None] * by_frequency[:, None]).max(axis=0).T.reshape(noise.shape)
