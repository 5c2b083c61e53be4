"""Point-source seismograms of flat, anisotropic layers, by integration over slowness.

    u(r, φ, ω) = ω² / 2π  Σ_n iⁿ exp(inφ) ∫ G_n(p, ω) J_n(ωpr) p dp

G is the response of the stack to a plane wave, and G_n are its harmonics over the azimuth of the
slowness. The integral is cut into patches of frequency and slowness that are computed separately.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_choice, require_positive
from shearsplit.media.model import Layer, Model
from shearsplit.modeling.contour import Reach, contour, velocity_range
from shearsplit.modeling.hankel import highest_order, point_source
from shearsplit.modeling.stack import Stack
from shearsplit.modeling.wavelet import Wavelet
from shearsplit.parallel import ordered_map

_WEAKEST = 2e-3  # share of the wavelet's peak spectrum below which high frequencies are left out
_ALIASED = 3e-4  # share of the response that may lie in the harmonics near the Nyquist order
_DEPTH = 1.5  # of the contour, in steps; aliases focus at zero offset, so they must be very weak
_PATCH_SLOWNESSES = 48
_PATCH_FREQUENCIES = 128
_MOST_AZIMUTHS = 4096
_HORIZONTAL = {2: [0, 1, 2, 3], 3: [0, 1, 3, 4]}  # components xx, xy, yx, yy, by matrix size


@dataclass(frozen=True)
class _Patch:
    """A band of frequencies and a stretch of the slowness contour."""

    band: slice
    omega: Array
    strength: Array  # of the wavelet at each frequency, relative to its peak
    slowness: Array
    weight: Array
    layers: tuple[Layer, ...]
    tapers: Array


def seismograms(
    model: Model,
    wavelet: Wavelet,
    nt: int,
    dt: float,
    offset: ArrayLike,
    azimuth: ArrayLike = 0.0,
    *,
    ncomp: int = 4,
    refine: float = 1.0,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Array:
    """Displacement in m for a force of 1 N, as (azimuth, offset, component, time).

    Source and receivers are at the top of the first layer, which continues upward. The result has
    all primaries, with their conversions and transmission losses.

    `ncomp` is 4 or 9. `refine` above 1 samples every integral more finely and widely, to check
    convergence. `progress` is called with the parts done and their total.
    """
    from scipy.fft import next_fast_len

    require_choice("ncomp", ncomp, (4, 9))
    require_positive(nt=nt, dt=dt, refine=refine, jobs=jobs)
    offsets, azimuths = (np.atleast_1d(np.asarray(a, float)) for a in (offset, azimuth))
    if len(model.layers) < 2:
        raise InputError("a half-space alone reflects nothing; put a layer on top of it")
    spread = np.abs(offsets).max()

    model = _within_earshot(model, nt * dt - wavelet.t0)
    duration = max(nt * dt, _last_arrival(model, spread) + wavelet.times[-1]) - min(wavelet.t0, 0)
    nfft = next_fast_len(int(1.05 * refine * duration / dt) + 1, real=True)
    omega = 2 * np.pi * np.fft.rfftfreq(nfft, dt)
    source = wavelet.spectrum(omega)

    def integrate(patch: _Patch) -> Array:
        return _integrate(patch, offsets, azimuths, 2 if ncomp == 4 else 3, refine)

    patches = list(_patches(model, omega, np.abs(source) / np.abs(source).max(), spread, refine))
    spectra = np.zeros((max(p.band.stop for p in patches), azimuths.size, offsets.size, ncomp), "F")
    for done, part in enumerate(ordered_map(integrate, patches, jobs)):
        spectra[patches[done].band] += part
        if progress:
            progress(done + 1, len(patches))

    traces = np.empty((*spectra.shape[1:], nt), np.float32)
    for line, spectrum in zip(traces, np.moveaxis(spectra, 0, -1), strict=True):
        # numpy's transform has the opposite sign to exp(−iωt).
        line[:] = np.fft.irfft((spectrum * source[: len(spectra)] / dt).conj(), nfft)[..., :nt]
    return traces


def _within_earshot(model: Model, time: float) -> Model:
    """The model without the interfaces from which nothing can return by this time."""
    fastest = np.array([velocity_range(layer)[1] for layer in model.layers[:-1]])
    heard = int(np.count_nonzero(np.cumsum(2 * model.thickness / fastest) <= time))
    return Model(*model.layers[: max(heard, 1) + 1])


def _last_arrival(model: Model, spread: float) -> float:
    """A bound on the time of the last primary: no ray is slower than the slowest straight one."""
    slowest = np.array([velocity_range(layer)[0] for layer in model.layers[:-1]])
    obliquity = np.hypot(1, spread / np.cumsum(2 * model.thickness))
    return (np.cumsum(2 * model.thickness / slowest) * obliquity).max()


def _patches(
    model: Model, omega: Array, strength: Array, spread: float, refine: float
) -> Iterator[_Patch]:
    """Cut the integral into octaves, each with a contour just fine and long enough for it."""
    reach = Reach(model)
    fastest = np.array([velocity_range(layer)[1] for layer in model.layers[:-1]])
    # A step in slowness puts false sources on a ring. This is its radius.
    ring = refine * (2.2 * spread + model.thickness.sum() / 2)
    stop = np.flatnonzero(strength > _WEAKEST / refine**4).max() + 1
    while stop > 1:
        band = slice(stop // 2, stop)
        stop = band.start
        lowest, highest = omega[band][[0, -1]]
        step = 2 * np.pi / (highest * ring)
        cutoffs = reach.cutoffs(lowest / refine**2, spread, step)
        fresnel = 1 / np.sqrt(highest * 2 * model.thickness @ fastest)
        first = 3e-3 * min(step, fresnel, 1 / fastest.max())
        nodes, weights = contour(
            step, _DEPTH * refine**0.5, first, max(cutoff.end for cutoff in cutoffs)
        )
        for part in np.array_split(np.arange(nodes.size), -(-nodes.size // _PATCH_SLOWNESSES)):
            slowness = nodes[part]
            alive = [cutoff.end >= slowness[0].real for cutoff in cutoffs]
            depth = np.flatnonzero(alive).max(initial=0) + 1
            tapers = np.array([cutoff.taper(slowness) for cutoff in cutoffs[:depth]])
            layers = model.layers[: depth + 1]
            yield _Patch(band, omega[band], strength[band], slowness, weights[part], layers, tapers)


def _integrate(patch: _Patch, offset: Array, azimuth: Array, size: int, refine: float) -> Array:
    """The patch's share of the spectra, as (frequency, azimuth, offset, component)."""
    from scipy.fft import fft

    # With a horizontal mirror plane, half a turn changes at most the sign of a component.
    sector = 180 if all(layer.has_mirror for layer in patch.layers) else 360
    stack = _resolved_stack(patch, sector, size, refine)
    measure = patch.slowness * patch.weight
    scale = np.abs(measure).max()

    parts = []
    for omega in np.array_split(patch.omega, -(-patch.omega.size // _PATCH_FREQUENCIES)):
        response, spacing = stack.response(omega), 360 // sector
        if size == 3 and sector == 180:
            parity = np.outer([1, 1, -1], [1, 1, -1]).reshape(9, 1).astype(np.float32)
            response, spacing = np.concatenate([response, parity * response], axis=1), 1
        harmonics = fft(response, axis=1, norm="forward", overwrite_x=True)
        wavenumber = np.outer(omega, patch.slowness)
        top = highest_order(np.abs(wavenumber).max() * np.abs(offset).max())
        index = np.arange(min((harmonics.shape[1] - 1) // 2, top // spacing) + 1)
        pairs = np.empty((omega.size, measure.size, index.size, 2, size * size), np.complex64)
        for node, weight in enumerate((measure / scale).astype(np.complex64)):
            pair = harmonics[node, np.c_[index, -index]] * weight
            pairs[:, node] = np.moveaxis(pair, -1, 0)
        field = point_source(pairs, index * spacing, wavenumber, offset, azimuth)
        parts.append(field * (scale * omega / (2j * np.pi))[:, None, None, None])
    return np.concatenate(parts)


def _resolved_stack(patch: _Patch, sector: int, size: int, refine: float) -> Stack:
    """The patch's stack, at enough azimuths in the sector to resolve its response."""
    from scipy.fft import next_fast_len

    def stack_at(nodes: Array | slice, count: int) -> Stack:
        azimuth = np.arange(count) * sector / count
        return Stack(patch.layers, patch.slowness[nodes], azimuth, patch.tapers[:, nodes], size)

    def highest_harmonic(stack: Stack) -> int:
        band = np.linspace(0, patch.omega.size - 1, 5).astype(int)
        response = stack.response(patch.omega[band]).astype(complex)[:, :, _HORIZONTAL[size]]
        power = np.abs(np.fft.fft(response, axis=1)) ** 2
        order = np.abs(np.fft.fftfreq(power.shape[1], 1 / power.shape[1])).round().astype(int)
        weighted = np.einsum("pncf,f->n", power, patch.strength[band] ** 2)
        tail = np.cumsum(np.bincount(order, weighted)[::-1])[::-1]
        return int(np.count_nonzero(tail > (_ALIASED / refine**4) ** 2 * power.sum()))

    if all(layer.is_axial for layer in patch.layers):
        return stack_at(slice(None), 3)  # only the turn to x and y is left: orders 0 and ±2
    # A few nodes give a cheap first guess, but they may miss a critical slowness between them.
    count = 16
    for nodes in (np.linspace(0, patch.slowness.size - 1, 5).astype(int), slice(None)):
        while (needed := highest_harmonic(stack := stack_at(nodes, count))) > count // 2:
            if count >= _MOST_AZIMUTHS:
                break
            count = next_fast_len(int(1.6 * count))
        count = next_fast_len(int(2.2 * needed) + 5)
    return stack
