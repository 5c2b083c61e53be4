"""Records that have far more samples than their waves need, and the same records decimated.

A search tries delays a sample apart, so its cost grows with the rate of sampling, though it learns
nothing more. White noise up to a high Nyquist frequency also hides a wave's period.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.filters import opening, recorded_end
from shearsplit.processing.gather import Gather, samples_between
from shearsplit.processing.piecewise import each, first_of, total
from shearsplit.processing.timeshift import HALF_TAPS, sinc_weights
from shearsplit.uncertainty.confidence import FOUND
from shearsplit.uncertainty.reduction import FAINTEST, Traces
from shearsplit.uncertainty.spectra import power

_FEWEST = 2048  # samples that a window keeps; so many are searched quickly
_SPARE = 3  # octaves that are kept above the waves, so that those have 16 samples in a period
_WEAK = 0.01  # fraction of the peak power under which an octave may be noise: a tenth in amplitude
_RAMP = 0.02  # of a window, at either end: its own spectrum ends below the octaves that are kept
_STEEPEST = 8  # times more power than in the next octave; a random walk has 4, and white noise 1


def decimated_records(parts: Iterable[Gather], is_filled: bool = False) -> Iterable[Gather]:
    """The pieces of whole records: decimated if they are oversampled, and else as they are.

    If a record `is_filled` with reflections, a lone arrival above their band is a spike.
    """
    first = first_of(parts)
    if first.data.shape[-1] < 2 * _FEWEST:
        return parts
    whole = Traces(parts, samples_between(first, None, recorded_end(parts)))
    return decimated_window(whole, is_filled).parts


def decimated_window(traces: Traces, is_filled: bool = False) -> Traces:
    """The same for a window, with the record around it. Its first sample is kept."""
    if (step := _decimation_step(traces.parts, traces.window, is_filled)) == 1:
        return traces

    def thinned(parts: Iterable[Gather], window: slice) -> tuple[Iterable[Gather], slice]:
        start, first = divmod(window.start, step)
        kept = slice(start, start + len(range(window.start, window.stop, step)))
        return each(lambda piece: _decimated(piece, step, first), parts), kept

    parts, window = thinned(traces.parts, traces.window)
    unstripped = traces.unstripped and thinned(*traces.unstripped)
    above = [(fast, delay / step) for fast, delay in traces.above]
    return replace(traces, parts=parts, window=window, unstripped=unstripped, above=above)


def _decimation_step(parts: Iterable[Gather], window: slice, is_filled: bool) -> int:
    """By what power of two a window of all these gathers can be decimated; 1 unless it is long.

    From the Nyquist frequency down, octaves are given up while they hold only weak noise. That is
    steady in time, and its spectrum is no steeper than a random walk's. Hum is such noise.
    """
    samples = first_of(parts).data[..., window].shape[-1]
    if samples < 2 * _FEWEST:
        return 1
    sums = total(lambda piece: _octaves(piece.matrix[..., :2, :2, window]), parts)
    density, peak, usual = sums.reshape(3, len(sums[0]), -1)
    level, above = divide(density, density.max(axis=0)), np.r_[density[:1], density[:-1]]
    energy = density / 2.0 ** np.c_[: len(density)]
    is_strong = (level > FAINTEST) | (energy > _WEAK * energy.max(axis=0))
    is_band = (level > _WEAK) | (is_strong & (density > _STEEPEST * above))
    # The envelope of Gaussian noise has exponentially distributed power.
    is_arrival = peak > np.maximum(np.log2(samples / FOUND) * usual, _WEAK * peak.max(axis=0))
    empty = int((is_band | (is_arrival & (not is_filled))).any(axis=1).argmax())
    return 1 << max(min(empty - _SPARE, (samples // _FEWEST).bit_length() - 1), 0)


def _octaves(matrix: Array) -> Array:
    """Three powers (3, octave, ...) of each gather's data matrices, from the highest octave down.

    They are the median of the spectrum, which a hum does not move, and the peak and the median of
    the squared envelope. Each trace counts alike.
    """
    samples = matrix.shape[-1]
    data = np.nan_to_num(matrix.reshape(*matrix.shape[:-3], -1, samples), posinf=0, neginf=0)
    data = divide(data, np.abs(data).max(axis=(-2, -1), keepdims=True))
    # Without its trend, and with tapered ends, the window has no step that would fill the spectrum.
    time = np.linspace(-1, 1, samples, dtype=data.dtype)
    data -= data.mean(axis=-1, keepdims=True) + (data @ time / (time @ time))[..., None] * time
    data *= opening(1 - abs(time), 2 * _RAMP)
    spectra, rows = np.fft.rfft(data), []
    for octave in range(samples.bit_length() - 1):
        band = spectra[..., (samples >> octave + 2) + 1 : (samples >> octave + 1) + 1]
        envelope = power(np.fft.ifft(band, norm="forward")).sum(axis=-2)
        density = power(band).sum(axis=-2)
        rows.append([np.median(density, -1), envelope.max(axis=-1), np.median(envelope, -1)])
    return np.sum(rows, axis=-1, dtype=float).swapaxes(0, 1)


def _decimated(piece: Gather, step: int, first: int) -> Gather:
    """Every `step`-th sample, from the one numbered `first`, after an anti-alias filter.

    It keeps amplitudes and phases up to 0.7 of the new Nyquist frequency. Mutes stay zero.
    """
    reach, count = HALF_TAPS * step, len(range(first, piece.data.shape[-1], step))
    padded = np.pad(piece.data, [(0, 0)] * (piece.data.ndim - 1) + [(reach, reach)], "reflect")
    blocks = padded[..., first : first + (count + 2 * HALF_TAPS - 1) * step]
    blocks = blocks.reshape(*blocks.shape[:-1], -1, step)
    weights = sinc_weights(np.arange(-reach, reach) / step).astype(padded.dtype).reshape(-1, step)
    data = sum(blocks[..., tap : tap + count, :] @ row for tap, row in enumerate(weights))
    is_live = blocks[..., HALF_TAPS : HALF_TAPS + count, :].any(axis=(-3, -1))
    return replace(
        piece,
        data=data * np.expand_dims(is_live, -2),
        dt=step * piece.dt,
        t0=piece.t0 + first * piece.dt,
    )
