"""Operators along time: filters, a running sum, and a smooth splice of two records."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import InputError
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, first_of
from shearsplit.processing.timeshift import fast_length, spectra_of

_RAMP = 10  # samples over which a splice is blended, so that it leaves no step
_RINGING = 4.0  # periods of its corner after which the band-pass has died away
_LEAST_RINGING = 200  # samples, since a gain that is cut off at the Nyquist frequency rings too
_FADED = 1e-7  # a record that ends under this fraction of its peak has faded, and is not cut off
_SPIKES = 16  # a record with fewer live samples is a series of spikes, whose zeros are data
_MAX_PADDING = 4  # record lengths; bounds the memory that a very low corner takes
_QUIETEST = 1e-3  # of the mean power of a trace; a quieter stretch gets no more weight


def bandpass(gather: Gather, flo: float | None = None, fhi: float | None = None) -> Gather:
    """Apply a zero-phase band-pass filter: a two-pole Butterworth (1930), forward and backward.

    The ends of a record that drifts do not ring, and zeros that pad it stay zero.

    Parameters
    ----------
    gather : Gather
        The data.
    flo : float, optional
        Low corner frequency in Hz, where the amplitude is halved. By default there is no low cut.
    fhi : float, optional
        High corner frequency, in Hz. By default there is no high cut.

    Returns
    -------
    Gather
        The filtered data, in the same shape.

    Raises
    ------
    InputError
        If `flo` is negative, or not below both `fhi` and the Nyquist frequency.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> wave = np.sin(2 * np.pi * 25 * 0.002 * np.arange(501))  # 25 Hz
    >>> filtered = ss.bandpass(ss.Gather(np.array([wave, wave]), dt=0.002), fhi=25)
    >>> print(filtered.data.max().round(2))
    0.5
    """
    if not flo and fhi is None:
        return gather
    if not 0 <= (flo or 0) < min(np.inf if fhi is None else fhi, 0.5 / gather.dt):
        raise InputError(
            f"the band is empty; give 0 <= flo < fhi, and flo under {0.5 / gather.dt:g} Hz"
        )

    def gain(length: int) -> Array:
        frequency = np.fft.rfftfreq(length, gather.dt)
        low = frequency**4 / (frequency**4 + flo**4) if flo else np.ones(frequency.size)
        return low * (1 if fhi is None else fhi**4 / (frequency**4 + fhi**4))

    def filtered(traces: Array, length: int) -> Array:
        spectra = spectra_of(traces, length)
        spectra *= gain(length).astype(traces.dtype)
        return np.fft.irfft(spectra, length, norm="ortho")

    result, ringing = np.zeros_like(gather.data), int(_RINGING / (flo or fhi or 1) / gather.dt)
    extents = np.stack(recorded_extent(gather.data), axis=-1)
    for first, last, cut_before, cut_after in np.unique(extents.reshape(-1, 4), axis=0):
        has_extent = (extents == (first, last, cut_before, cut_after)).all(axis=-1)
        traces = gather.data[has_extent]
        if not (cut_before or cut_after):
            length = fast_length(traces.shape[-1] + min(ringing, _MAX_PADDING * traces.shape[-1]))
            result[has_extent] = filtered(traces, length)[..., : traces.shape[-1]]
            continue
        # Subtract the line through the ends and mirror the record, to leave no step or kink.
        traces = traces[..., first : last + 1]
        samples = traces.shape[-1]
        line = traces[..., [0, -1]] @ np.linspace(
            [1, 0], [0, 1], samples, axis=-1, dtype=traces.dtype
        )
        without_line = traces - line
        mirror_image = -without_line[..., -2:0:-1]
        length = min(fast_length(samples + 2 * max(ringing, _LEAST_RINGING)), 2 * samples - 2)
        # Of the image, only as much is needed on either side as the filter reaches.
        after = (length - samples + 1) // 2
        sides = (
            mirror_image[..., :after],
            mirror_image[..., mirror_image.shape[-1] - (length - samples - after) :],
        )
        smooth = filtered(np.concatenate([without_line, *sides], axis=-1), length)[..., :samples]
        result[has_extent, :, first : last + 1] = smooth if flo else smooth + line
    return gather.with_data(result)


def detrended(gather: Gather) -> Gather:
    """Remove a linear trend: the line through the medians of the two halves of each trace."""
    half, samples = gather.data.shape[-1] // 2, np.arange(gather.data.shape[-1])
    early, late = (np.median(part, -1, keepdims=True) for part in np.split(gather.data, [half], -1))
    return gather.with_data(gather.data - early - (late - early) * ((samples + 0.5) / half - 0.5))


def recorded_extent(data: Array) -> tuple[Array, Array, Array, Array]:
    """Where records (..., component, time) start and end, without the zeros that pad them.

    Returns the first and the last sample (...), and whether the recording is cut off at each. A
    synthetic that fades to zero is not cut off, and its zeros count as data.
    """
    amplitude = np.abs(data).max(axis=-2)
    live, samples = amplitude > 0, amplitude.shape[-1]
    first, last = live.argmax(axis=-1), samples - 1 - live[..., ::-1].argmax(axis=-1)
    near_ends = np.minimum(np.maximum(np.add.outer([first, last], [-1, 0, 1]), 0), samples - 1)
    end_amplitude = amplitude.take(
        near_ends + np.arange(0, amplitude.size, samples).reshape(*first.shape, 1)
    ).max(-1)
    is_record = live.sum(axis=-1) >= min(_SPIKES, samples)
    cut_before, cut_after = (end_amplitude > _FADED * amplitude.max(axis=-1)) & is_record
    return first * cut_before, np.where(cut_after, last, samples - 1), cut_before, cut_after


def recorded(data: Array) -> Array:
    """Which samples (..., time) of the records (..., component, time) are not padding."""
    first, last, _, _ = recorded_extent(data)
    return within_extent(first, last, data.shape[-1])


def within_extent(first: Array, last: Array, count: int) -> Array:
    """A mask (..., time) of `count` samples, true from `first` (...) to `last` inclusive."""
    samples = np.arange(count)
    return (samples >= first[..., None]) & (samples <= last[..., None])


def recorded_end(parts: Iterable[Gather]) -> float | None:
    """The time after which all the traces are padding; None if they are not padded."""
    first = first_of(parts)
    if first.data[..., -1].any():
        return None
    last = max(each(lambda piece: recorded_length(piece.data).max(), parts))
    return float(first.times[last - 1]) if last > 1 else None


def recorded_length(data: Array) -> Array:
    """The number (...) of samples before the padding of each record; 0 for a dead one."""
    length = np.full(data.shape[:-2], data.shape[-1])
    if (padded := ~data[..., -1].any(axis=-1)).any():
        length[padded] = (recorded_extent(data[padded])[1] + 1) * data[padded].any(axis=(-2, -1))
    return length


def quadrature(data: Array) -> Array:
    """The Hilbert transform along time, which turns a cosine into a sine."""
    length = fast_length(2 * data.shape[-1])
    spectra = spectra_of(data, length)
    spectra *= _hilbert_kernel(length).astype(spectra.dtype)
    return np.fft.irfft(spectra, length, norm="ortho")[..., : data.shape[-1]]


@lru_cache
def _hilbert_kernel(length: int) -> Array:
    """The spectrum of the Hilbert kernel 2 / (π · lag) at odd lags, for a transform of this length.

    Unlike −i · sign(ω), it gives a result that does not depend on that length.
    """
    lag = np.fft.ifftshift(np.arange(length) - length // 2)
    return np.fft.rfft(2 / np.pi * (lag % 2) / (lag + (lag == 0)))


def running_sum(values: Array, half_width: int) -> Array:
    """The sum over the samples within `half_width` of each, at the same cost for any width."""
    samples, half = values.shape[-1], min(half_width, values.shape[-1])
    sums = np.zeros((*values.shape[:-1], samples + 2 * half + 1))
    np.cumsum(values, axis=-1, dtype=float, out=sums[..., half + 1 : half + 1 + samples])
    sums[..., half + 1 + samples :] = sums[..., half + samples, None]
    return sums[..., 2 * half + 1 :] - sums[..., :samples]


def opening(after: Array, taper: float) -> Array:
    """A sin² taper that rises from 0 to 1 while `after` goes from 0 to `taper`."""
    return np.sin(np.pi / 2 * np.clip(after / taper, 0, 1)) ** 2 if taper else 1.0 * (after >= 0)


def onset(gather: Gather, time: Array | float) -> Array:
    """A weight that is 1 from this time on, and rises from 0 over the samples just before."""
    progress = (gather.times - time) / (_RAMP * gather.dt) + 1
    return opening(progress, 1).astype(gather.data.dtype)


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


def smoothed(values: Array, half_width: int) -> Array:
    """The mean under a triangle that reaches `half_width` samples to either side of each."""
    half = max(half_width // 2, 1)
    return _under_triangle(values, half) / _triangle_areas(values.shape[-1], half)


def _under_triangle(values: Array, half: int) -> Array:
    """The sum under a triangle around each sample: two running sums of half-width `half`."""
    samples, width = values.shape[-1], 2 * half + 1
    sums = np.zeros((*values.shape[:-1], samples + 2 * width))
    np.cumsum(values, axis=-1, dtype=float, out=sums[..., width + 1 : width + 1 + samples])
    sums[..., width + 1 + samples :] = sums[..., width + samples, None]
    once = sums[..., width:] - sums[..., :-width]
    np.cumsum(once, axis=-1, out=once)
    return once[..., width:] - once[..., :-width]


@lru_cache
def _triangle_areas(samples: int, half: int) -> Array:
    """The sum of that triangle's weights (time,), which is smaller near the record's ends."""
    return _under_triangle(np.ones(samples), half)


def local_power(data: Array, half_width: int) -> Array:
    """The mean square (..., time) of the stations (..., component, time) near each sample.

    It is `smoothed` over `half_width`. Muted samples do not count, and have no power.
    """
    square = np.einsum("...ct,...ct->...t", data, data, dtype=float)
    power = np.maximum(smoothed(square, half_width), 0)
    has_mute = ~square.all(axis=-1) | (square[..., 0] <= _QUIETEST * power[..., 0])
    if has_mute.any():
        square, energy = square[has_mute], power[has_mute]
        # A time shift leaves a faint tail above a mute.
        is_loud = square * _covered(square > 0, half_width) > _QUIETEST * energy
        is_live = (square > 0) & np.logical_or.accumulate(is_loud, axis=-1)
        power[has_mute] = divide(energy, is_live * _covered(is_live, half_width))
    power /= data.shape[-2]
    return power


def _covered(live: Array, half_width: int) -> Array:
    """The fraction (..., time) of samples that are `live`, under the triangle of `smoothed`."""
    result, partly = np.ones(live.shape), ~live.all(axis=-1)
    if partly.any():
        result[partly] = np.maximum(smoothed(live[partly], half_width), 0)
    return result


def diversity_weights(data: Array, half_width: int) -> Array:
    """Weights (..., time) for a stack, as the inverse of the `local_power`; 0 where it is muted."""
    power = local_power(data, half_width)
    return divide(power > 0, power + _QUIETEST * live_mean(power))


def gain_controlled(data: Array) -> Array:
    """Stations (..., component, time) over their RMS within a tenth of the record each way."""
    return data * np.sqrt(diversity_weights(data, data.shape[-1] // 10))[..., None, :]


def live_mean(power: Array) -> Array:
    """The mean (..., 1) along time of the values that are not zero."""
    return divide(power.sum(axis=-1, keepdims=True), np.count_nonzero(power, -1, keepdims=True))
