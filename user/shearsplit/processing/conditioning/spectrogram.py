"""A short-time Fourier transform, to scale down noise at single times and frequencies."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.processing.gather import Gather
from shearsplit.processing.timeshift import excerpt

_SHORTEST = 8  # samples in a frame


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`spectra` (..., trace, component, frame, frequency) of a `gather`, every `hop` samples."""

    gather: Gather
    hop: int
    spectra: Array

    @classmethod
    def of(cls, gather: Gather, length: float) -> "Spectrogram":
        """Transform a gather in frames of this `length` in s, which overlap by half."""
        if not length >= _SHORTEST * gather.dt:
            raise InputError(f"length={length:g} is too short; give {_SHORTEST} samples or more")
        samples = gather.times.size
        hop = min(round(length / gather.dt / 2), samples)
        padded = excerpt(gather.data, -hop, (-(-samples // hop) + 2) * hop)
        frames = sliding_window_view(padded, 2 * hop, axis=-1)[..., ::hop, :]
        return cls(gather, hop, np.fft.rfft(frames * _taper(hop, padded), norm="ortho"))

    @property
    def times(self) -> Array:
        """The middle of each frame, in s."""
        return self.gather.t0 + self.gather.dt * self.hop * np.arange(self.spectra.shape[-2])

    @property
    def power(self) -> Array:
        """All components' power (..., trace, frame, frequency), smoothed over 3 frequencies."""
        parts = self.spectra.view(self.gather.data.dtype)
        squares = np.einsum("...cfk,...cfk->...fk", parts, parts, dtype=float)
        power = squares[..., ::2] + squares[..., 1::2]
        wider = np.concatenate([power[..., :1], power, power[..., -1:]], axis=-1)
        return (wider[..., :-2] + 2 * power + wider[..., 2:]) / 4

    def scaled(self, factor: Array) -> Gather:
        """The gather after its spectra are multiplied by `factor`, which is shaped like `power`.

        Frames whose factor is 1 are not changed, and muted samples stay zero.
        """
        data, hop = self.gather.data, self.hop
        changed = (factor != 1).any(axis=-1)
        loss = (1 - factor[changed, None]).astype(data.dtype)
        lost = np.fft.irfft(self.spectra.swapaxes(-3, -2)[changed] * loss, norm="ortho")
        lost *= _taper(hop, data)
        result = excerpt(data, -hop, (changed.shape[-1] + 1) * hop)
        hops = result.reshape(*data.shape[:-1], -1, hop).swapaxes(-3, -2)
        for half, covered in enumerate((hops[..., :-1, :, :], hops[..., 1:, :, :])):
            covered[changed] -= lost[..., half * hop : (half + 1) * hop]
        return self.gather.with_data(result[..., hop : hop + data.shape[-1]] * (data != 0))


def _taper(hop: int, like: Array) -> Array:
    """A sine window of 2 · hop samples. Its squares add up to 1 where two frames overlap."""
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(like.dtype)
