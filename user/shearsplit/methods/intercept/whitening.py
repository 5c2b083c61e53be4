"""Spectra of short four-component windows, with the noise made white.

By reciprocity xy − yx holds no reflection, whatever the statics and gains are. It therefore gives
the spectrum of the noise before anything is fitted.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import numbered, total
from shearsplit.processing.robust import TINY
from shearsplit.processing.timeshift import fast_length

_WHITE = 3e-3  # fraction of the strongest noise power that is assumed at every frequency
_QUIETEST = 1e-4  # white noise that is assumed in clean data, as a fraction of their power
_MEMORY = 2.0  # periods over which the noise's autocorrelation is used
_PREDICTED = 12  # samples added at either end of a window; as many are used to predict them


@dataclass(frozen=True, eq=False)
class Whitening:
    """The whitening filter of each gather.

    Attributes
    ----------
    amplitude : (..., frequency)
        The amplitude spectrum of the noise, by which the data are divided.
    predictor : (..., sample, predicted sample)
        Continues a trace from its last samples. Zeros there would make a step, which the filter
        would turn into the strongest event.
    freedom : (...)
        The number of independent samples in a window of whitened noise.
    samples : int
        The length of a window.
    """

    amplitude: Array
    predictor: Array
    freedom: Array
    samples: int

    @classmethod
    def of(cls, parts: Iterable[Gather], weight: Array, samples: int) -> "Whitening":
        """From pieces with the components (mean, Re z, Im z, antisymmetric), of about unit power.

        `weight` (..., trace) is 0 for a dead trace.
        """
        length = fast_length(samples + 2 * _PREDICTED)
        taper = np.sin(np.pi * (np.arange(samples) + 0.5) / samples) * (2 / samples) ** 0.5

        def noise_power(item: tuple[slice, Gather]) -> Array:
            traces, piece = item
            mean, noise = piece.data[..., 0, :], piece.data[..., 3, :]
            # A misoriented geophone leaks the mean into the antisymmetric part.
            leak = np.vecdot(noise, mean) / (np.vecdot(mean, mean) + TINY)
            spectra = np.fft.rfft((noise - leak[..., None] * mean) * taper, length)
            return (weight[..., None, traces] @ (spectra.real**2 + spectra.imag**2))[..., 0, :]

        power = total(noise_power, numbered(parts)) / (weight.sum(axis=-1, keepdims=True) + TINY)
        frequency = np.vecdot(power, np.fft.rfftfreq(length)) / (power.sum(axis=-1) + TINY)
        cycles = np.fft.fftfreq(length, 1 / length) * frequency[..., None]
        smooth = np.fft.rfft(np.fft.irfft(power) * np.exp(-0.5 * (cycles / _MEMORY) ** 2)).real
        smooth = np.maximum(smooth, 0)
        power = smooth + _WHITE * smooth.max(axis=-1, keepdims=True) + _QUIETEST

        correlation = np.fft.irfft(power)
        known, ahead = np.arange(-min(samples, _PREDICTED), 0)[:, None], np.arange(_PREDICTED)
        predictor = np.linalg.solve(
            correlation[..., known - known.T], correlation[..., ahead - known]
        )
        fade = np.cos(np.pi / 2 * (ahead / _PREDICTED) ** 2)
        # Satterthwaite's rule
        white = smooth / power + TINY
        freedom = samples * white.mean(axis=-1) ** 2 / (white**2).mean(axis=-1)
        return cls(np.sqrt(power), predictor * fade, freedom, samples)

    def spectra(self, data: Array) -> Array:
        """The whitened spectra (..., trace, component, frequency) of windows of data."""
        predictor = self.predictor[..., None, :, :].astype(data.dtype)
        used, length = predictor.shape[-2], 2 * (self.amplitude.shape[-1] - 1)
        padded = np.zeros((*data.shape[:-1], length), data.dtype)
        padded[..., : self.samples] = data
        padded[..., self.samples : self.samples + _PREDICTED] = data[..., -used:] @ predictor
        padded[..., -_PREDICTED:] = data[..., :used] @ predictor[..., ::-1, ::-1].copy()
        spectra = np.fft.rfft(padded, norm="ortho")
        spectra *= (1 / self.amplitude[..., None, None, :]).astype(data.dtype)
        return spectra

    def traces(self, spectra: Array) -> Array:
        """The windows (..., component, time) that have these whitened spectra."""
        return np.fft.irfft(spectra * self.amplitude[..., None, :], norm="ortho")[
            ..., : self.samples
        ]
