"""The reduction of a four-component window to the sums that its estimators work on.

All the estimates are quadratic in the trace samples. The cross-spectra of a bin, however many
traces it has, are therefore kept as four *equivalent traces* with the same cross-spectra, and these
can be rotated and stripped like any others. A small gather is kept as it is, a trace to a bin.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide, real_times
from shearsplit.media.axes import eigenvalues, turned_axes
from shearsplit.methods.transforms import XI_ETA, ZETA_CHI, energy_matrix, motion
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import first_of, joined, numbered, totals
from shearsplit.processing.rotation import on_both_sides
from shearsplit.processing.splitting import delay_fractions
from shearsplit.processing.timeshift import fast_length, phase_shift, spectra_of
from shearsplit.uncertainty.binned import Bins, per_trace
from shearsplit.uncertainty.weights import gather_weights

# From xx, xy, yx, yy to ζ, χ, ξ, η, keeping energy. Their small differences are thus taken first.
TRANSFORM = np.concatenate([ZETA_CHI, XI_ETA]) / np.sqrt(2)
_ROWS, _COLUMNS = np.tril_indices(4)
FEW_TRACES = 128  # up to so many, each has a bin of its own
_MOST_SUMS = 40_000  # bins × frequencies of a larger gather
_FEWEST_BINS, _MOST_BINS = 18, 450
_ROUNDING = 1e-6  # fraction of the power that single precision may get wrong in a sum
_SECTORS_PER_RING = 0.72  # about the number of sectors over the number of rings; by trial


@dataclass(frozen=True, eq=False)
class Sums:
    """A window of weighted traces, as ζ, χ, ξ and η, on a scale of its own for each gather.

    Attributes
    ----------
    bins : Bins
        Their distances are offsets over the `reach`.
    reach : (...) array
        The largest live offset in m, or 0 if the offsets are not known.
    energy : (..., bin, 4, 4) array
        Products of the components, summed over time.
    spectra : (..., bin, row, 4, frequency) array
        Equivalent traces, padded to twice the window. Their power adds up to their energy.
    samples : (..., row, 4, time) array
        Rows with the same products as all the traces together, at each time.
    stack : (..., 4, frequency) array
        The spectrum of the sum of the traces.
    recorded : (...) array
        The fraction of the live traces' samples that are not muted.
    scale : (...) array
        What the data were divided by.
    dt, time : float
        The time step and the middle of the window, in s.
    """

    bins: Bins
    reach: Array
    energy: Array
    spectra: Array
    samples: Array
    stack: Array
    recorded: Array
    scale: Array
    dt: float
    time: Array | float

    @property
    def energy_matrix(self) -> Array:
        """Products (..., 4, 4) of xx, xy, yx and yy, summed over all the traces."""
        return TRANSFORM.T @ self.energy.sum(axis=-3) @ TRANSFORM

    @property
    def omega(self) -> Array:
        """The frequencies in radians per sample."""
        return np.linspace(0, np.pi, self.spectra.shape[-1])

    def only(self, used: Array) -> tuple["Sums", Array]:
        """With the bins that are not `used` (..., bin) empty, and which of them are kept at all.

        `samples` and `stack` stay whole, and the bins no longer say which traces are theirs.
        """
        kept, old = np.asarray(used.reshape(-1, used.shape[-1]).any(axis=0)), self.bins
        used = used[..., kept]
        count, fold, square, turn = (
            v[..., kept] for v in (old.count, old.fold, old.square, old.turn)
        )
        bins = replace(old, count=count * used, fold=fold * used, square=square, turn=turn)
        energy = self.energy.compress(kept, -3) * used[..., None, None]
        spectra = self.spectra.compress(kept, -4) * used[..., None, None, None]
        return replace(self, bins=bins, energy=energy, spectra=spectra), kept

    @property
    def unpadded(self) -> "Sums":
        """With every second frequency of the `spectra`, where they are independent."""
        return replace(self, spectra=np.ascontiguousarray(self.spectra[..., ::2]))

    def stripped(self, steps: Iterable[tuple[Array, Array]], way: int, rows: Array) -> Array:
        """The spectra of these `rows` of xx, xy, yx and yy, once each step is stripped in turn.

        A step is a fast direction (...) in degrees, and the lag (..., bin) of each bin in samples.
        """
        spectra, before = self.spectra, TRANSFORM

        def changed(basis: Array) -> Array:
            return real_times((basis @ before.mT)[..., None, None, :, :], spectra)

        for fast, lag in steps:
            axes = turned_axes(np.nan_to_num(fast))[..., :2, :2]
            natural = on_both_sides(axes, axes)
            half = phase_shift(lag / 2, spectra)[..., None, :]
            spectra, before = changed(natural), natural
            for component, fraction in enumerate(delay_fractions(4, way)):
                if fraction:
                    spectra[..., component, :] *= half if fraction < 1 else half * half
        return changed(rows)


def reduce_window(windows: Iterable[Gather], weighting: str = "snr") -> Sums:
    """The sums of a window that comes in pieces. With `snr`, noisy traces count for less."""
    first = first_of(windows)
    noise, energy, offset, azimuth, unmuted = per_trace(_describe, windows)
    weight = gather_weights(noise, energy, weighting)
    scale = np.sqrt((weight * energy).sum(axis=-1))
    scale = np.where(scale > 0, scale, 1)
    reach = (offset * (energy > 0)).max(axis=-1)
    distance = offset / np.where(reach > 0, reach, 1)[..., None]
    length = fast_length(2 * first.data.shape[-1])

    def transformed(window: Gather, amplitude: Array) -> Array:
        data = window.data if window.data.shape[-2] == 4 else window.data[..., [0, 1, 3, 4], :]
        return (TRANSFORM * amplitude[..., None, None]).astype(data.dtype) @ data

    amplitude = np.sqrt(weight) / scale[..., None]
    if weight.shape[-1] <= FEW_TRACES:
        bins = Bins.of_traces(weight, distance, azimuth)
        samples = transformed(joined(windows), amplitude)
        spectra = spectra_of(samples * 2**0.5, length)[..., None, :, :]
        products = np.vecdot(samples[..., None, :, :], samples[..., :, None, :]).astype(float)
        stack = spectra.sum(axis=(-4, -3))
    else:
        bins = _coarse_bins(weight, distance, azimuth, length // 2 + 1)

        def sums_of(item: tuple[slice, Gather]) -> list[Array]:
            traces, window = item
            series = transformed(window, amplitude[..., traces])
            own, precise = spectra_of(series * 2**0.5, length), series.astype(float)
            cross = own[..., _ROWS, :] * own[..., _COLUMNS, :].conj()
            return [
                bins.add_up(precise @ precise.mT, traces),
                bins.add_up(cross, traces).astype(complex),
                (precise[..., _ROWS, :] * precise[..., _COLUMNS, :]).sum(axis=-3),
                own.sum(axis=-3, dtype=complex),
            ]

        products, cross, instant, stack = totals(sums_of, numbered(windows))
        stack = stack.astype(np.complex64)
        spectra, samples = _equivalent_traces(cross), _equivalent_traces(instant)
    # Synthetics fade to zero, but have no noise that could be misjudged.
    recorded = divide(np.vecdot(weight, unmuted), weight.sum(axis=-1))
    return Sums(
        bins,
        reach,
        products,
        spectra,
        samples,
        stack,
        recorded,
        scale,
        first.dt,
        float(first.times.mean()),
    )


def _describe(window: Gather) -> list[ArrayLike]:
    """Of each trace: the energy that no rotation explains, all its energy, and where it lies."""
    energy = energy_matrix(window.stations)
    noise = sum(eigenvalues(*motion(energy, pair))[1] for pair in (ZETA_CHI, XI_ETA)) / 2
    offset, azimuth = (0.0 if v is None else v for v in (window.offset, window.azimuth))
    return [
        noise,
        np.einsum("...ii->...", energy),
        np.abs(offset),
        azimuth,
        window.data.any(axis=-2).mean(axis=-1),
    ]


def _coarse_bins(weight: Array, distance: Array, azimuth: Array, frequencies: int) -> Bins:
    """Offset rings cut into azimuth sectors, as memory allows. Without offsets, runs of traces."""
    count = np.clip(_MOST_SUMS // frequencies, _FEWEST_BINS, _MOST_BINS)
    sectors = int(np.sqrt(count * _SECTORS_PER_RING))
    ring = np.rint(distance * (count // sectors - 1))
    run = np.arange(weight.shape[-1]) * (count // sectors) // weight.shape[-1]
    ring = np.where(
        ((ring == ring.max(axis=-1, keepdims=True)) | (weight == 0)).all(-1)[..., None], run, ring
    )
    return Bins.by_key(
        ring * sectors + np.rint(azimuth / 180 * sectors) % sectors, weight, distance, azimuth
    )


def _equivalent_traces(products: Array) -> Array:
    """Rows (..., 4, component, sample) that have these products (..., lower triangle, sample)."""
    matrix = np.zeros((*products.shape[:-2], products.shape[-1], 4, 4), products.dtype)
    matrix[..., _ROWS, _COLUMNS] = products.mT
    diagonal = np.einsum("...ii->...i", matrix)
    power = diagonal.real.sum(axis=-1, keepdims=True)
    diagonal += _ROUNDING * (diagonal.real + _ROUNDING * power) + 1e-36
    factor = np.linalg.cholesky(matrix) * (power > 0)[..., None]
    single = np.complex64 if np.iscomplexobj(factor) else np.float32
    return np.ascontiguousarray(factor.swapaxes(-1, -3), single)
