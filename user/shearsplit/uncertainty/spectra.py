"""The spectra of a window, and of the quiet segments of the record beside it.

Their layout is (source, receiver, frequency, gather, row), so that numpy's loops are long ones.
Until they are transformed, series are (gather, component, row, time) for the same reason.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from shearsplit.arrays import Array, divide, single, single_complex
from shearsplit.media.axes import turned_axes
from shearsplit.processing.filters import recorded
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import on_both_sides
from shearsplit.processing.timeshift import excerpt, spectra_of
from shearsplit.uncertainty.pattern import unit_vector

RAMP = 0.25  # fraction of a window that its taper takes at either end; by trial
_SEGMENTS = 5  # of noise on either side of the window, each overlapping the next by half; by trial
_LOUDER = 4.0  # times the power of the quieter segments, from which one holds an arrival; by trial
_LOUDEST = 1e5  # times the usual amplitude; the powers of a larger spike would overflow
_NOISELESS = 1e-4  # of its peak: a window with an end as faint as this has no noise; by trial
_SHORT = 0.1  # samples of delay under which the difference of two tapers is their derivative
_BY_MATRIX = 256  # samples up to which a matrix product is quicker than a Fourier transform
_SHORTEST_OVERLAP = 0.2  # fraction of the window that is kept for each wave, whatever the delay


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """The Hermitian matrix of a receiver's two components: each (frequency, gather, row)."""

    xx: Array
    yy: Array
    xy: Array

    @property
    def mean(self) -> Array:
        """The mean power of the two components."""
        return (self.xx + self.yy) / 2

    def scaled(self, factor: Array, added: Array | float = 0.0) -> "CrossSpectra":
        """factor × the matrix + added × the identity."""
        return CrossSpectra(self.xx * factor + added, self.yy * factor + added, self.xy * factor)

    def through(self, operator: Array) -> "CrossSpectra":
        """The matrix U N Uᴴ of the motion after an operator U (2, 2, frequency, gather, 1)."""
        first, second = operator

        def element(left: Array, right: Array) -> Array:
            (a, b), (c, d) = left, right.conj()
            return a * c * self.xx + b * d * self.yy + a * d * self.xy + b * c * self.xy.conj()

        xx, yy = element(first, first).real, element(second, second).real
        return CrossSpectra(np.maximum(xx, 0), np.maximum(yy, 0), element(first, second))


def passage(fast: Array, phase: Array) -> Array:
    """The operator S (2, 2, ...) of a layer that delays the slow wave by this phase."""
    across = unit_vector(fast + np.pi / 2)
    matrix = single_complex(across[:, None] * across)[:, :, None] * (phasor(-phase) - 1)
    matrix[[0, 1], [0, 1]] += 1
    return matrix


def times(left: Array, right: Array) -> Array:
    """The product of matrices (n, 2, ...) and (2, 2, ...)."""
    return left[:, :1] * right[:1] + left[:, 1:] * right[1:]


def phasor(phase: Array) -> Array:
    """exp(i × phase) in single precision, by a sine and a cosine: several times as quick."""
    phase = phase.astype(np.float32, copy=False)
    result = np.empty(phase.shape, np.complex64)
    result.real, result.imag = np.cos(phase), np.sin(phase)
    return result


def power(spectra: Array) -> Array:
    """The squared modulus."""
    return spectra.real**2 + spectra.imag**2


def by_component(gather: Gather, samples: slice, scale: Array) -> Array:
    """The horizontal motion (source, receiver, time, gather, trace), times each trace's scale."""
    motion = _horizontal(gather, samples).transpose(3, 0, 1, 4, 2)
    series = _scaled(motion, scale[..., None, None, :, None], np.empty(motion.shape, np.float32))
    return series.transpose(1, 2, 4, 0, 3)


def _as_series(motion: Array) -> Array:
    """The result of `by_component` as (gather, component, row, time), which is how it is stored."""
    _, _, samples, gathers, rows = motion.shape
    return motion.transpose(3, 0, 1, 4, 2).reshape(gathers, -1, rows, samples)


def _horizontal(gather: Gather, samples: slice) -> Array:
    """A view of the samples in the layout of `by_component`."""
    matrix = gather.matrix[..., :2, :2, samples]
    return matrix.reshape(-1, *matrix.shape[-4:]).transpose(2, 3, 4, 0, 1)


def _scaled(values: Array, scale: Array, out: Array) -> Array:
    """values × scale, without spikes whose powers would overflow single precision."""
    with np.errstate(invalid="ignore", over="ignore"):
        np.multiply(values, scale.astype(values.dtype), out=out, casting="same_kind")
    if not (out.min() > -_LOUDEST and out.max() < _LOUDEST):
        np.clip(np.nan_to_num(out, copy=False), -_LOUDEST, _LOUDEST, out=out)
    return out


def taper(samples: int, shortened: Array | float = 0.0, lateness: float = 0.0) -> Array:
    """A Tukey window (..., time), for waves that are so many samples apart.

    With a `lateness` of −0.5 it is `shortened` by that at its end, with 0.5 at its start, and with
    0 not at all. Its ramps are the same in each case. A negative delay exchanges the ends.
    """
    time = np.arange(samples, dtype=np.float32) + 0.5
    cut = single(2 * lateness * shortened)[..., None]
    phase = np.minimum(time - np.maximum(cut, 0), samples + np.minimum(cut, 0) - time)
    phase *= np.pi / 2 / single(_ramp(samples, shortened))[..., None]
    return np.sin(np.clip(phase, 0, np.pi / 2, out=phase), out=phase) ** 2


def taper_area(samples: int, shortened: Array | float = 0.0, lateness: float = 0.0) -> Array:
    """The mean square (...) of a `taper`. That of a ramp is 3/8."""
    lost = np.abs(2 * lateness * shortened) + 5 / 4 * _ramp(samples, shortened)
    return single(1 - lost / samples)


def _ramp(samples: int, shortened: Array | float) -> Array:
    """The length of either ramp of a `taper`, in samples."""
    return np.minimum(RAMP * samples, (samples - np.abs(shortened)) / 2)


def plain_spectra(motion: Array, count: int) -> Array:
    """The spectra of motion (source, receiver, time, gather, row) under a taper, without its mean.

    They are padded to twice the window. The first 2 × `count` frequencies above zero are returned.
    """
    return _spectra(_as_series(motion), 2 * motion.shape[2], 2 * count, is_tapered=True)


def aligned_spectra(motion: Array, axes: Array, delay: Array, count: int) -> list[Array]:
    """As `plain_spectra`, but with the slow wave's taper later than the fast wave's by the delay.

    Both thus keep the same part of the waveform, even where the window cuts through it. With two
    sources, the cross terms may hold either wave, and keep the plain taper. `axes` (2, gather, 1)
    is the fast direction at the sources and at the receivers. After the spectra come their unpadded
    derivatives by the vector delay × exp(2i fast): along it, and across it.
    """
    sources, _, samples = motion.shape[:3]
    shortened, lateness = overlap_loss(samples, delay), np.linspace(-0.5, 0.5, sources + 1)
    # Each is (gather, wave, 1, time), for the fast wave, any cross terms, and the slow wave.
    tapers = np.stack([taper(samples, np.sign(delay) * shortened, k) for k in lateness], axis=1)
    padded, is_short = excerpt(tapers, -1, samples + 2), (shortened < _SHORT)[..., None, None]
    slopes = (padded[..., :-2] - padded[..., 2:]) / 2
    apart = (tapers[:, :-1] - tapers[:, 1:]) / single(
        np.where(is_short, 1, 2 * delay[..., None, None])
    )
    if is_short.any():
        apart = np.where(is_short, slopes[:, 1:] / (-2 * sources), apart)
    place = (np.c_[:sources] + np.arange(2)).ravel()  # of each component's taper
    tapers, along = tapers[:, place], (slopes * single(lateness)[:, None, None])[:, place]
    shares = tapers / tapers.sum(axis=-1, keepdims=True)
    of_sources, of_receivers = single(turned_axes(np.degrees(axes[..., 0]))[..., :2, :2])
    rotation = on_both_sides(of_sources, of_receivers) if sources == 2 else of_receivers

    def turned(matrix: Array, series: Array) -> Array:
        return (matrix @ series.reshape(*series.shape[:2], -1)).reshape(series.shape)

    def spectra(series: Array, padding: int) -> Array:
        if padding == 1:  # the means change with the tapers
            series -= shares * np.einsum("...t->...", series)[..., None]
        return _spectra(turned(rotation.mT, series), padding * samples, padding * count)

    waves = turned(rotation, _as_series(motion))
    waves -= waves @ shares.mT
    matrix = waves.reshape(len(waves), sources, 2, -1, samples)
    across = matrix[:, :, ::-1] * apart[:, :, None]
    if sources == 2:
        across += matrix[:, ::-1] * apart[:, None]
    across = across.reshape(waves.shape)
    return [spectra(waves * tapers, 2), spectra(waves * along, 1), spectra(across, 1)]


def overlap_loss(samples: int, delay: Array) -> Array:
    """By how many samples the tapers are shortened, so that both stay inside the window."""
    return np.minimum(np.abs(delay), max((1 - _SHORTEST_OVERLAP) * samples - 1, 0))


def _spectra(series: Array, length: int, count: int, is_tapered: bool = False) -> Array:
    """The `_fourier` spectra of series (gather, component, row, time), in the layout of spectra."""
    gathers, _, rows, samples = series.shape
    if samples > _BY_MATRIX:
        spectra = _fourier(series, length, count, is_tapered)
    else:
        matrix = _fourier_matrix(samples, length, count, is_tapered)
        spectra = (series.reshape(-1, samples) @ matrix).view(np.complex64)
    return spectra.reshape(gathers, -1, 2, rows, count).transpose(1, 2, 4, 0, 3).copy()


def _tapered_parts(motion: Array, count: int) -> Array:
    """The real and imaginary parts (2, source, receiver, frequency, gather, row) of spectra.

    They are unpadded, and of motion (source, receiver, time, gather, row) as in `plain_spectra`.
    """
    *leading, samples, gathers, rows = motion.shape
    if samples > _BY_MATRIX:
        spectra = np.moveaxis(_fourier(np.moveaxis(motion, 2, -1), samples, count, True), -1, 2)
        return np.array([spectra.real, spectra.imag])
    parts = _fourier_matrix(samples, samples, count, True).T @ motion.reshape(*leading, samples, -1)
    return np.moveaxis(parts.reshape(*leading, count, 2, gathers, rows), -3, 0)


def _fourier(series: Array, length: int, count: int, is_tapered: bool) -> Array:
    """So many frequencies above zero (..., frequency) of series that are padded to this `length`.

    The series (..., time) may first be tapered, without their means.
    """
    samples = series.shape[-1]
    if is_tapered:
        weight = taper(samples)
        series = series - (np.vecdot(series, weight) / weight.sum())[..., None]
        series *= weight
    spectra = spectra_of(series, length) if length > samples else np.fft.rfft(series, norm="ortho")
    return spectra[..., 1 : count + 1] * (length / samples) ** 0.5


@lru_cache(16)
def _fourier_matrix(samples: int, length: int, count: int, is_tapered: bool) -> Array:
    """`_fourier` as a matrix (time, 2 × frequency), whose real and imaginary parts alternate."""
    return single_complex(_fourier(np.eye(samples), length, count, is_tapered)).view(np.float32)


@dataclass(frozen=True, eq=False)
class Segments:
    """The noise beside a window.

    Attributes
    ----------
    spectra : (segment, part, source, receiver, frequency, gather, row)
        The real and imaginary parts of each segment's unpadded spectra.
    weight : (segment, gather, row)
        1 for a quiet segment, and 0 for one that is muted, or much louder than the others.
    """

    spectra: Array
    weight: Array

    def summed(self) -> CrossSpectra:
        """The weighted sum of the segments' cross-spectra, for each source."""
        x, y = np.moveaxis(self.spectra, 3, 0)
        if not self.weight.size:
            zero = np.zeros(x.shape[2:], np.float32)
            return CrossSpectra(zero, zero, single_complex(zero))

        def product(first: Array, second: Array) -> Array:
            by_segment = np.einsum("kpsfgr,kpsfgr->ksfgr", first, second)
            return np.einsum("ksfgr,kgr->sfgr", by_segment, self.weight)

        imaginary = product(x[:, 1:], y[:, :1]) - product(x[:, :1], y[:, 1:])
        return CrossSpectra(product(x, x), product(y, y), product(x, y) + 1j * imaginary)


def quiet_segments(gather: Gather, window: slice, scale: Array, band: Array) -> Segments:
    """Segments as long as the window, on either side, in the `band` (frequency, gather, 1)."""
    samples = window.stop - window.start
    steps = max(samples // 2, 1) * np.arange(_SEGMENTS)
    starts = np.r_[window.start - samples - steps[::-1], window.stop + steps]
    starts = starts[(starts >= 0) & (starts + samples <= gather.data.shape[-1])]
    shape = min(gather.matrix.shape[-3], 2), 2, len(band), *scale.shape
    spectra = np.empty((starts.size, 2, *shape), np.float32)
    if not starts.size:
        return Segments(spectra, np.zeros((0, *scale.shape), np.float32))
    motion, gain = _horizontal(gather, slice(None)), scale * taper_area(samples) ** -0.5
    for start, out in zip(starts, spectra, strict=True):
        with np.errstate(invalid="ignore", over="ignore"):
            parts = _tapered_parts(motion[:, :, start : start + samples], len(band))
        _scaled(parts, gain, out)

    ends = np.c_[starts, starts + samples - 1]
    powers = np.einsum("kpscfgr,kpscfgr->kfgr", spectra, spectra)
    is_live = (motion[:, :, ends] != 0).any(axis=(0, 1)).all(axis=1) & powers.any(axis=1)
    if (~is_live & (scale > 0)).any():
        # Zeros around a wave without noise are data. Those of a mute are not, even under a taper.
        edges = by_component(gather, slice(window.start, window.stop, max(samples - 1, 1)), scale)
        is_clean = np.abs(edges).max(axis=(0, 1)).min(axis=0) < _NOISELESS
        is_recorded = recorded(gather.data)[..., ends].min(axis=-1)
        is_live |= np.moveaxis(is_recorded, -1, 0).reshape(is_live.shape) & is_clean & (scale > 0)
    return Segments(spectra, _quiet_weights(powers * band, is_live))


def _quiet_weights(powers: Array, is_live: Array) -> Array:
    """1 for a quiet segment, and down to 0 for a loud one, from its powers."""
    # Each frequency counts alike, so that a hum does not hide an arrival.
    mean = np.einsum("kgr,kfgr->fgr", is_live.astype(np.float32), powers)
    loudness = np.einsum("kfgr,fgr->kgr", powers, divide(1, mean + single(1e-30)))
    ordered = np.sort(np.where(is_live, loudness, np.inf), axis=0)
    quartile = np.take_along_axis(ordered, is_live.sum(axis=0, keepdims=True) // 4, axis=0)
    weight = np.clip(2 - 1.5 * loudness / (_LOUDER * quartile + 1e-30), 0, 1)
    return (weight * is_live).astype(np.float32)
