"""Random noise for synthetic data."""

import numpy as np

from shearsplit.errors import InputError
from shearsplit.modeling.wavelet import Wavelet
from shearsplit.processing.gather import Gather
from shearsplit.processing.timeshift import fast_length


def add_noise(
    gather: Gather,
    wavelet: Wavelet,
    level: float,
    tmin: float | None = None,
    tmax: float | None = None,
    *,
    seed: int = 0,
) -> Gather:
    """Add Gaussian noise with the wavelet's spectrum, independent on each trace and component.

    Its RMS is `level` times the largest sample between `tmin` and `tmax` at the nearest offset.
    """
    if level < 0 or seed < 0:
        raise InputError("the noise level or its seed is negative; give zero or more")
    if level == 0:
        return gather
    nearest = None if gather.offset is None else np.abs(gather.offset).min()
    peak = np.abs(gather.window(tmin, tmax, nearest).data).max()
    *traces, samples = gather.data.shape
    length = fast_length(samples + int(wavelet.samples.size * wavelet.dt / gather.dt))
    colour = np.abs(wavelet.spectrum(2 * np.pi * np.fft.rfftfreq(length, gather.dt)))
    colour /= np.linalg.norm(np.fft.irfft(colour))
    white = np.random.default_rng(seed).standard_normal((*traces, length), np.float32)
    noise = np.fft.irfft(np.fft.rfft(white) * colour.astype(np.float32))[..., :samples]
    return gather.with_data(gather.data + level * peak * noise)
