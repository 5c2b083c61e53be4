"""The time of the last arrival. A shorter Fourier transform would wrap late arrivals around."""

import numpy as np

from shearsplit.media.model import Model
from shearsplit.modeling.contour import velocity_range
from shearsplit.modeling.reflectivity.bands import bands
from shearsplit.modeling.reflectivity.borehole import Burial
from shearsplit.modeling.reflectivity.stack import Wavefield, vertical_response
from shearsplit.modeling.twopoint import layer_thicknesses
from shearsplit.modeling.wavelet import Wavelet

_FADED = 1e-3  # fraction of the strongest arrival under which the coda has ended
_LONGEST_CODA = 32  # times the last primary
_SURFACE_WAVE = 0.7  # a bound on its speed, as a fraction of the slowest shear wave's
_CODA_RATE = 8  # samples per period: enough for the spectrum of a Ricker wavelet
_CAUSAL = 0.9  # fraction of the transform that is taken as positive times


def truncated_model(model: Model, time: float) -> Model:
    """The model without the interfaces from which nothing can return by this time."""
    fastest = np.array([velocity_range(layer)[1] for layer in model.layers[:-1]])
    reached = int(np.count_nonzero(np.cumsum(2 * model.thickness / fastest) <= time))
    return Model(*model.layers[: max(reached, 1) + 1])


def duration(
    model: Model, wavelet: Wavelet, wavefield: Wavefield, max_offset: float, has_spreading: bool
) -> float:
    """The time in s of the last arrival, out to `max_offset` in m.

    If `has_spreading`, geometrical spreading weakens the late multiples.
    """
    slowest = np.array([velocity_range(layer)[0] for layer in model.layers])
    vertical = np.cumsum(2 * model.thickness / slowest[:-1])
    # No ray is slower than the slowest straight one.
    last = (vertical * np.hypot(1, max_offset / np.cumsum(2 * model.thickness))).max(initial=0)
    if wavefield.direct or wavefield.surface:
        last = max(last, max_offset / (_SURFACE_WAVE * slowest[0]))
    if wavefield.multiples and vertical.size:
        # Totally reflected multiples stay in a slow layer, at the critical angle of a fast one.
        guided = max_offset * slowest.max() / slowest.min() ** 2
        last = max(
            last, np.hypot(guided, _coda(model, wavelet, wavefield, vertical[-1], has_spreading))
        )
    return last


def buried_duration(model: Model, wavefield: Wavefield, burial: Burial, max_offset: float) -> float:
    """The time in s of the last direct wave or primary, for a buried source or receivers."""
    slowest = np.array([velocity_range(layer)[0] for layer in model.layers])
    depths, bases = np.r_[burial.source, burial.receivers], np.cumsum(model.thickness)
    top = 0 if wavefield.surface else np.r_[depths, bases].min()
    crossed = layer_thicknesses(bases, np.array([top]), np.r_[depths, bases].max(keepdims=True))[0]
    return 2 * crossed @ (1 / slowest) + max_offset / (_SURFACE_WAVE * slowest.min())


def _coda(
    model: Model, wavelet: Wavelet, wavefield: Wavefield, last_primary: float, has_spreading: bool
) -> float:
    """The time in s at which the multiples at vertical incidence have faded."""
    dt = 1 / (_CODA_RATE * wavelet.peak_frequency)
    samples = 2 * int(_LONGEST_CODA * (last_primary - wavelet.t0 + wavelet.times[-1]) / dt / 2 + 1)
    omega = 2 * np.pi * np.fft.rfftfreq(samples, dt)
    source = np.abs(Wavelet.ricker(wavelet.peak_frequency).spectrum(omega))
    spectra = np.zeros((omega.size, 9), complex)
    for band in bands(model, omega, source, 2 * np.pi * wavelet.peak_frequency, 1):
        response = vertical_response(band.layers(model), band.omega, 3, wavefield)
        spectra[band.index] += response * (band.weight * source[band.index])[:, None]
    # The end of the transform holds the wavelet's negative times.
    motion = np.abs(np.fft.irfft(spectra.conj(), axis=0)).max(axis=1)[: int(_CAUSAL * samples)]
    times = dt * np.arange(motion.size)
    if has_spreading:
        motion /= np.maximum(times, last_primary)
    return times[motion >= _FADED * motion.max()].max()
