"""The isotropic full wavefield, against pyprop8 (Valentine and Sambridge)."""

import numpy as np
import pyprop8
from scipy.special import erfc

from shearsplit import Gather, Model, Wavelet, rotate, seismograms
from synthetics import layer, misfit, ricker

# pyprop8 works in km, km/s and g/cm³, and cannot put a receiver at the depth of its source.
LAYERS = [[0.3, 2.0, 1.0, 2.0], [0.4, 3.2, 1.8, 2.2], [np.inf, 4.5, 2.5, 2.5]]
NT, DT, FREQUENCY, DAMPING = 120, 0.03, 2.5, 1.2
OFFSETS, AZIMUTH = np.array([0.4, 1.0, 1.6]), 30


def theirs(count=3001):
    x, y = OFFSETS * np.cos(np.radians(AZIMUTH)), OFFSETS * np.sin(np.radians(AZIMUTH))
    source = pyprop8.PointSource(0, 0, 1e-5, np.zeros((3, 3, 3)), np.eye(3)[..., None], 0)
    times = np.fft.fftfreq(NT, 1 / (NT * DT))
    force = np.fft.rfft(ricker(times, FREQUENCY) * np.exp(-DAMPING * times))
    omega = 2 * np.pi * np.fft.rfftfreq(NT, DT)[: int(3.2 * FREQUENCY * NT * DT)] - 1j * DAMPING

    def wavenumbers():
        k = np.linspace(0, 300, count)
        return k, k[1] * erfc((k - 170) / 35) / 2

    spectra = pyprop8.compute_spectra(
        pyprop8.LayeredStructureModel(LAYERS),
        source,
        pyprop8.ListOfReceivers(x, y, depth=0),
        omega,
        show_progress=False,
        stencil=wavenumbers,
        stencil_kwargs={},
    )
    traces = np.fft.irfft(spectra * force[: omega.size], NT) * np.exp(DAMPING * DT * np.arange(NT))
    return 1e-12 * traces.swapaxes(0, 1)


def ours():
    waves = {"multiples": True, "surface": True, "direct": True}
    model = Model(*[layer(*(1e3 * np.array(values))) for values in LAYERS])
    data = seismograms(
        model, Wavelet.ricker(FREQUENCY), NT, DT, 1e3 * OFFSETS, AZIMUTH, ncomp=9, **waves
    )
    return rotate(Gather(data[0], DT), AZIMUTH, "receiver").matrix


def worst_misfit(found, expected):
    # The end of their record holds the wavelet's negative times.
    return max(map(misfit, found[..., :90], expected[..., :90]))


def test_the_full_wavefield_matches_pyprop8():
    assert worst_misfit(ours(), theirs()) < 0.004
