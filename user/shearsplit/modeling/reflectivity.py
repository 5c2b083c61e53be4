"""Seismograms of flat, anisotropic layers, by the reflectivity method."""

from collections.abc import Callable

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_choice, require_positive
from shearsplit.media.model import Model
from shearsplit.modeling.bands import Band, bands
from shearsplit.modeling.duration import duration, within_earshot
from shearsplit.modeling.patches import Patch, Request, direct_patches, reflected_patches
from shearsplit.modeling.stack import Wavefield, vertical_response
from shearsplit.modeling.wavelet import Wavelet
from shearsplit.parallel import ordered_map


def seismograms(
    model: Model,
    wavelet: Wavelet,
    nt: int,
    dt: float,
    offset: ArrayLike = 0.0,
    azimuth: ArrayLike = 0.0,
    *,
    ncomp: int = 4,
    multiples: bool = False,
    surface: bool = False,
    direct: bool = False,
    normal: bool = False,
    fref: float | None = None,
    refine: float = 1.0,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Array:
    """Displacement in m for a point force of 1 N, as (azimuth, offset, component, time).

    Source and receivers are at the top of the first layer. By default that layer continues upward,
    and the result has all primaries, with their conversions and transmission losses. `surface`
    makes the top a free surface. `multiples` adds those of every order, from the surface too if
    there is one. `direct` adds what travels along the top, except at zero offset.

    `normal` takes a vertical plane wave of unit displacement in place of the force. That is fast,
    gives reflection coefficients for amplitudes, and is the same at every offset.

    `ncomp` is 4 or 9. The velocities of lossy layers hold at `fref` (Hz), by default the wavelet's
    peak frequency. `refine` above 1 samples every integral more finely and widely, to check
    convergence. `progress` is called with the parts done and their total.
    """
    from scipy.fft import next_fast_len

    require_choice("ncomp", ncomp, (4, 9))
    require_positive(nt=nt, dt=dt, fref=fref, refine=refine, jobs=jobs)
    if len(model.layers) < 2 and not direct:
        raise InputError("a half-space alone reflects nothing; put a layer on top of it")
    if wavelet.peak_frequency > 0.26 / dt:
        raise InputError(
            f"dt={dt:g} is too coarse for a wavelet of {wavelet.peak_frequency:.3g} Hz; "
            "give six samples or more to its period"
        )
    offsets, azimuths = (np.atleast_1d(np.asarray(a, float)) for a in (offset, azimuth))
    wavefield = Wavefield(multiples, surface, direct)
    request = Request(offsets, azimuths, 2 if ncomp == 4 else 3, wavefield, refine)

    model = within_earshot(model, nt * dt - wavelet.t0)
    spread = 0 if normal else np.abs(offsets).max()
    last = duration(model, wavelet, wavefield, spread, spreads=not normal) + wavelet.times[-1]
    period = 1.05 * refine * (max(nt * dt, last) - min(wavelet.t0, 0))
    nfft = next_fast_len(int(period / dt) + 1, real=True)
    omega = 2 * np.pi * np.fft.rfftfreq(nfft, dt)
    source = wavelet.spectrum(omega)
    parts = bands(model, omega, source, 2 * np.pi * (fref or wavelet.peak_frequency), refine)

    if normal:
        spectra = _plane_wave(model, parts, request)
    else:
        spectra = _point_force(model, parts, request, jobs, progress)
    traces = np.empty((azimuths.size, offsets.size, ncomp, nt), np.float32)
    for number, line in enumerate(traces):
        spectrum = np.moveaxis(spectra[:, 0 if normal else number], 0, -1) * source[: len(spectra)]
        # numpy's transform has the opposite sign to exp(−iωt).
        line[:] = np.fft.irfft(spectrum.conj() / dt, nfft)[..., :nt]
    return traces


def _plane_wave(model: Model, parts: list[Band], request: Request) -> Array:
    """Spectra (frequency, 1, 1, component)."""
    spectra = np.zeros((parts[0].index.stop, request.size**2), complex)
    if request.wavefield.direct:
        spectra[1:] = np.eye(request.size).ravel()
    for band in parts if len(model.layers) > 1 else []:
        response = vertical_response(
            band.layers(model), band.omega, request.size, request.wavefield
        )
        spectra[band.index] += response * band.share[:, None]
    return spectra[:, None, None]


def _point_force(
    model: Model,
    parts: list[Band],
    request: Request,
    jobs: int | None,
    progress: Callable[[int, int], None] | None,
) -> Array:
    """Spectra (frequency, azimuth, offset, component)."""
    patches = list(reflected_patches(model, parts, request)) if len(model.layers) > 1 else []
    if request.wavefield.direct:
        patches += direct_patches(model.layers[0], parts, request)
    shape = parts[0].index.stop, request.azimuth.size, request.offset.size, request.size**2
    spectra = np.zeros(shape, np.complex64)
    for done, field in enumerate(ordered_map(Patch.integrate, patches, jobs)):
        band, traces = patches[done].band, patches[done].traces
        spectra[band.index, :, traces] += field * band.share[:, None, None, None]
        if progress:
            progress(done + 1, len(patches))
    return spectra
