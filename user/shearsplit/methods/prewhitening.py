"""A filter that flattens the noise of single records before their window is tapered.

A window of a few periods cannot resolve a steep spectrum: the strong frequencies leak into the
faint ones, where the wave may be clearest. A filter that is the same for both components does not
change the splitting, so the likelihood sees the same pattern with less leakage.
"""

from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.filters import opening, recorded
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, first_of
from shearsplit.processing.timeshift import excerpt, fast_length, spectra_of
from shearsplit.uncertainty.reduction import Traces
from shearsplit.uncertainty.spectra import power

_BESIDE = 3  # window lengths on either side, which hold all the quiet segments
_FAINTEST = 1e-5  # of the noise's peak power: no frequency is raised as if it had less; by trial
_MEMORY = (
    0.25  # of the window: the standard deviation of the filter's Gaussian lag window; by trial
)


def prewhitened(traces: Traces) -> Traces | None:
    """The records around their window, each filtered by the inverse root of its noise's power.

    That takes a window's length of noise on either side. None if the records are too short for it.
    """
    start, samples = traces.window.start, traces.window.stop - traces.window.start
    if not samples <= start <= first_of(traces.parts).data.shape[-1] - 2 * samples:
        return None
    first, inside = start - _BESIDE * samples, slice(_BESIDE * samples, (_BESIDE + 1) * samples)
    count, length = (2 * _BESIDE + 1) * samples, fast_length((2 * _BESIDE + 2) * samples)
    lags = np.minimum(np.arange(length), length - np.arange(length))
    lag_window = np.exp(-((lags / (_MEMORY * samples)) ** 2) / 2)
    time = np.arange(count)

    def smoothed_log(spectrum: Array) -> Array:
        logs = np.log(spectrum + np.finfo(spectrum.dtype).tiny)
        cepstrum = np.fft.irfft(logs, length, norm="ortho") * lag_window.astype(logs.dtype)
        return np.fft.rfft(cepstrum, norm="ortho").real

    def filtered(piece: Gather) -> Gather:
        data = np.nan_to_num(excerpt(piece.data[..., :2, :], first, count), copy=False)
        data = divide(data, np.abs(data).max(axis=(-2, -1), keepdims=True))
        live = excerpt(recorded(piece.data), first, count)[..., None, :]
        begin, end = live.argmax(-1)[..., None], count - live[..., ::-1].argmax(-1)[..., None]
        if np.ptp(begin) == np.ptp(end) == 0:  # the records then share their tapers
            begin, end = begin.ravel()[:1], end.ravel()[:1]

        def power_between(low: Array | int, high: Array | int, size: int = length) -> Array:
            used = slice(np.min(low), np.max(high))
            part, progress = data[..., used], divide(time[used] + 0.5 - low, high - low)
            weight = np.sin(np.pi * np.clip(progress, 0, 1), dtype=data.dtype) ** 2
            level = part - divide(np.vecdot(part, weight), weight.sum(axis=-1))[..., None]
            spectra = spectra_of(level * weight, size)
            return power(spectra).sum(axis=-2, keepdims=True) * (size / length)

        noise = power_between(begin, inside.start) + power_between(inside.stop, end)
        beside = np.maximum(inside.start - begin, 0) + np.maximum(end - inside.stop, 0)
        noise = divide(noise, beside.astype(noise.dtype))
        wave = power_between(inside.start, inside.stop, fast_length(2 * samples)) / samples
        floor = _FAINTEST * noise.max(axis=-1, keepdims=True) + _FAINTEST**2 * wave.max(
            axis=-1, keepdims=True
        )
        log_noise = smoothed_log(noise + floor)
        gain = np.exp((log_noise.min(axis=-1, keepdims=True) - log_noise) / 2)
        edge = opening(time + 0.5 - begin, samples / 4) * opening(end - time - 0.5, samples / 4)
        edge = edge.astype(data.dtype)
        data = data - divide(np.vecdot(data, edge), edge.sum(axis=-1))[..., None]
        result = np.fft.irfft(spectra_of(data * edge, length) * gain, norm="ortho")[..., :count]
        has_room = (begin <= inside.start - samples) & (end >= inside.stop + samples)
        peak = np.abs(piece.data[..., :2, traces.window]).max(axis=(-2, -1), keepdims=True)
        result = np.where(has_room, result, data) * live
        result *= divide(peak, np.abs(result[..., inside]).max(axis=(-2, -1), keepdims=True))
        return replace(piece, data=result, t0=piece.t0 + first * piece.dt)

    return replace(traces, parts=each(filtered, traces.parts), window=inside)
