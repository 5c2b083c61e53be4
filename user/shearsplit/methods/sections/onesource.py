"""The fast direction of a whole section from one source (Thomsen, 1988, eq. 10).

For each trial direction, χ² is the energy that the best delay of each short window leaves across
the source's polarization. This is the transverse method, on traces whose spectrum is flattened.
"""

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import eigenvalues, wrap
from shearsplit.methods.laggedcovariance import LaggedCovariance, transverse_energy
from shearsplit.methods.sections.linefit import CORRELATION, UNEVEN, best_step
from shearsplit.methods.sections.shortwindows import (
    PARTS,
    short_spectra,
    sine_taper,
    smoothed,
    trace_runs,
)
from shearsplit.processing.correlation import lowest
from shearsplit.processing.filters import recorded
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import first_of
from shearsplit.processing.robust import live_median
from shearsplit.processing.rotation import source_polarization
from shearsplit.processing.timeshift import HALF_TAPS
from shearsplit.uncertainty.confidence import OUTSIDE
from shearsplit.uncertainty.equations import noise_level
from shearsplit.uncertainty.reduction import Traces
from shearsplit.uncertainty.spectra import power

_DIRECTIONS = np.arange(-90.0, 92.0)  # degrees; one beyond each end, for the interpolation
_NEAR = 15  # degrees from the best direction, within which unequal waves are tried; by trial


def one_source_axis(
    traces: Traces, pol: float | None, win: float, maxdelay: float
) -> tuple[Array, Array, Array]:
    """The fast direction (...), the half-width of its 95 % interval in degrees, and the misfit."""
    first, span = first_of(traces.parts), traces.window
    length = min(max(4, round(win / first.dt)), span.stop - span.start)
    # The record counts as followed by zeros, so that real zeros there change nothing.
    stop = span.stop if span.stop == first.data.shape[-1] else span.stop - length + 1
    windows = [slice(start, start + length) for start in range(span.start, stop, length // 2)]

    def reduce(piece: Gather, _: slice) -> Array:
        motion = piece.window(hmax=traces.hmax).matrix[..., 0, :2, :].astype(float)
        motion, source = _whitened(motion, length // 2), source_polarization(piece, pol)[..., 0]
        return np.stack([_window_sums(motion, w, source, maxdelay / piece.dt) for w in windows], -2)

    runs = trace_runs(traces.windows)
    return _judged(runs.sum(reduce, traces.parts), runs.count[..., None])


def _whitened(motion: Array, half: int) -> Array:
    """Motion (..., 2, time) with a flat spectrum in its band and little outside it, then zeros.

    The filter is the same for both components, so it does not change the splitting.
    """
    spectra = short_spectra(motion, 2 * half, half)[0]
    powers = smoothed(power(spectra).sum(axis=(0, -2))[..., None, :])
    powers = divide(powers, powers.mean(axis=-1, keepdims=True))
    windows = np.fft.irfft(spectra * powers / (1 + powers) ** 1.5) * sine_taper(2 * half)
    halves = np.moveaxis(windows[..., :-1, half:] + windows[..., 1:, :half], 0, -3)
    series = halves.reshape(*motion.shape[:-1], -1)[..., : motion.shape[-1]]
    series *= recorded(motion)[..., None, :]
    return np.pad(series, [(0, 0)] * (motion.ndim - 1) + [(0, 2 * half)])


def _window_sums(motion: Array, window: slice, source: Array, longest: float) -> Array:
    """Sums (..., trace, :) over a window, times its energy: one with little in it says little.

    They are the energy left in each direction; the same if the two waves may differ in amplitude;
    1; the energy; and the energy over its degrees of freedom.
    """
    covariance = LaggedCovariance.of(motion, window, longest)
    lags = np.linspace(0, longest, int(2 * longest) + 3)
    # These windows cut through events, so waves must be free to leave them.
    corrected = covariance.corrected(_DIRECTIONS, lags, kept=0)
    index, left = lowest(transverse_energy(*corrected, source[..., None, None] - _DIRECTIONS).mT)
    near = np.clip(np.rint(index).astype(int)[..., None, :] + np.c_[-2:3], 0, lags.size - 1)
    minor = eigenvalues(*(np.take_along_axis(v, near, -2) for v in corrected))[1]
    energy, autocorrelation = covariance.energy, covariance.sums[..., 1, ::3, HALF_TAPS:].sum(-2)
    spacing = 2 * divide(np.vecdot(autocorrelation, autocorrelation), energy**2) - 1  # Bartlett
    more = np.stack([1 + 0 * energy, energy, energy * spacing / covariance.samples], axis=-1)
    return np.concatenate([left, lowest(minor.mT)[1], more], axis=-1) * energy[..., None]


def _judged(sums: Array, traces: Array) -> tuple[Array, Array, Array]:
    """The results of `one_source_axis`, from sums (..., run, window, :) of so many `traces`."""
    sums = divide(sums, sums[..., -2:-1].sum(axis=(-3, -2), keepdims=True))
    curves, any_ratio = np.split(sums[..., :-3], 2, axis=-1)
    chi_square = curves.sum(axis=(-3, -2))
    index, least = lowest(chi_square)
    fast = np.where(chi_square.any(axis=-1), wrap(_DIRECTIONS[0] + index), np.nan)

    # Near the best direction, each part's χ² is a parabola.
    around = np.rint(index).astype(int)[..., None] + np.arange(-_NEAR, _NEAR + 1)
    three = around[..., None, None, _NEAR - 1 : _NEAR + 2] % 180
    before, left, after = np.moveaxis(np.take_along_axis(curves, three, -1).clip(0), -1, 0)
    bend = (before + after - 2 * left) / 2 / np.radians(1) ** 2
    pull = (before - after) / 4 / np.radians(1)
    # Each window shares half its samples with either neighbour.
    variance = 2 * (left * divide(sums[..., -1], traces)).sum(axis=PARTS) + 1e-12
    level = noise_level(variance, least.clip(0) / variance + 1e-6, 1)
    error = np.degrees(best_step(bend, pull, bend.clip(0), left, level)[1])

    # Free delays fit away some polarized noise, and so can make a far direction look good.
    turn = np.abs(wrap(_DIRECTIONS - fast[..., None]))
    allowed = (least + level.threshold(1, OUTSIDE))[..., None]
    allowed = allowed + CORRELATION * least[..., None] * np.minimum(turn / 45, 1)
    error = np.maximum(error, (turn * (chi_square < allowed)).max(axis=-1))
    # Eq. 10 takes both waves to reflect alike, so the interval includes the answer without that.
    freed = lowest(np.take_along_axis(any_ratio.sum(axis=(-3, -2)), around % 180, -1))[0]
    error = np.minimum(np.hypot(error, around[..., 0] + freed - index), 90)

    # What the usual window leaves in a direction of its own is noise.
    own, weight = lowest(curves.sum(axis=-3))[1], sums[..., -3].sum(axis=-2)
    noise = live_median(divide(own, weight), weight > 0) * weight.sum(axis=-1)
    return fast, error, np.sqrt(np.maximum(least - UNEVEN * noise.clip(0), 0))
