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

    Parameters
    ----------
    gather : Gather
        The data.
    wavelet : Wavelet
        Gives the noise the shape of its amplitude spectrum.
    level : float
        RMS of the noise, as a fraction of the largest absolute sample between `tmin` and `tmax`
        at the nearest offset (on any trace, if the offsets are unknown).
    tmin, tmax : float, optional
        The window for that sample, in s; by default the whole record. Noise is added at all times.
    seed : int
        Seed of the random numbers, zero or more. The same seed gives the same noise.

    Returns
    -------
    Gather
        The noisy data, in the same shape.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> clean = ss.Gather(np.ones((20, 2, 500)), dt=0.004)
    >>> noisy = ss.add_noise(clean, ss.Wavelet.ricker(25), level=0.1)
    >>> print(noisy.data.std().round(2))
    0.1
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
