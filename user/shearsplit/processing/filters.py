"""Operators along time: filters, a running sum, and a smooth splice of two records."""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.processing.gather import Gather
from shearsplit.processing.timeshift import fast_length

_RAMP = 10  # samples


def bandpass(gather: Gather, flo: float | None = None, fhi: float | None = None) -> Gather:
    """Zero-phase filter between two corners in Hz: a two-pole Butterworth, forward and back."""
    if not flo and fhi is None:
        return gather
    if not 0 <= (flo or 0) < min(np.inf if fhi is None else fhi, 0.5 / gather.dt):
        raise InputError(
            f"the band is empty; give 0 <= flo < fhi, and flo under {0.5 / gather.dt:g} Hz"
        )
    samples = gather.data.shape[-1]
    length = fast_length(2 * samples)
    frequency = np.fft.rfftfreq(length, gather.dt)
    gain = np.ones_like(frequency)
    data = gather.data
    if flo:
        gain *= frequency**4 / (frequency**4 + flo**4)
        data = data - data.mean(axis=-1, keepdims=True)  # or the record's ends would be steps
    if fhi is not None:
        gain *= fhi**4 / (frequency**4 + fhi**4)
    filtered = np.fft.irfft(np.fft.rfft(data, length) * gain, length)[..., :samples]
    return gather.with_data(filtered.astype(data.dtype))


def quadrature(data: Array) -> Array:
    """The Hilbert transform along time, which turns a cosine into a sine."""
    length = fast_length(2 * data.shape[-1])
    return np.fft.irfft(-1j * np.fft.rfft(data, length), length)[..., : data.shape[-1]]


def running_sum(values: Array, half_width: int) -> Array:
    """The sum over the samples within `half_width` of each, at the same cost for any width."""
    samples, half = values.shape[-1], min(half_width, values.shape[-1])
    sums = np.zeros((*values.shape[:-1], samples + 2 * half + 1))
    np.cumsum(values, axis=-1, dtype=float, out=sums[..., half + 1 : half + 1 + samples])
    sums[..., half + 1 + samples :] = sums[..., half + samples, None]
    return sums[..., 2 * half + 1 :] - sums[..., :samples]


def onset(gather: Gather, time: float) -> Array:
    """A weight that is 1 from this time on, and rises from 0 over the samples just before."""
    progress = np.clip((gather.times - time) / (_RAMP * gather.dt) + 1, 0, 1)
    return (np.sin(np.pi / 2 * progress) ** 2).astype(gather.data.dtype)


def splice(above: Gather, below: Gather, time: float | None) -> Gather:
    """`below` from this time on and `above` before it, blended over the samples just before."""
    if time is None:
        return below
    weight = onset(above, time)
    start, stop = np.searchsorted(weight, 0, "right"), np.searchsorted(weight, 1)
    ramp = slice(start, stop)
    blend = above.data[..., ramp] * (1 - weight[ramp]) + below.data[..., ramp] * weight[ramp]
    return above.with_data(
        np.concatenate([above.data[..., :start], blend, below.data[..., stop:]], axis=-1)
    )
