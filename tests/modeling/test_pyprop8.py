"""The isotropic full wavefield, against pyprop8 (Valentine and Sambridge)."""

import numpy as np
import pyprop8
from scipy.special import erfc

from shearsplit import Gather, Model, Wavelet, rotate, seismograms
from synthetics import layer, misfit, ricker

# pyprop8 works in km, km/s and g/cm³, and cannot put a receiver at the depth of its source.
LAYERS = [[0.3, 2.0, 1.0, 2.0], [0.4, 3.2, 1.8, 2.2], [np.inf, 4.5, 2.5, 2.5]]
NT, DT, FREQUENCY, DAMPING = 120, 0.03, 2.5, 1.2


def theirs(offsets, azimuth, depth):
    x, y = offsets * np.cos(np.radians(azimuth)), offsets * np.sin(np.radians(azimuth))
    source = pyprop8.PointSource(0, 0, depth, np.zeros((3, 3, 3)), np.eye(3)[..., None], 0)
    times = np.fft.fftfreq(NT, 1 / (NT * DT))
    force = np.fft.rfft(ricker(times, FREQUENCY) * np.exp(-DAMPING * times))
    omega = 2 * np.pi * np.fft.rfftfreq(NT, DT)[: int(3.2 * FREQUENCY * NT * DT)] - 1j * DAMPING

    def wavenumbers():
        k = np.linspace(0, 300, 3001)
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
    return np.fft.irfft(spectra * force[: omega.size], NT) * np.exp(DAMPING * DT * np.arange(NT))


def test_the_full_wavefield_matches_pyprop8():
    offsets, waves = (
        np.array([400, 1000, 1600]),
        {"multiples": True, "surface": True, "direct": True},
    )
    model = Model(*[layer(*(1e3 * np.array(values))) for values in LAYERS])
    ours = seismograms(model, Wavelet.ricker(FREQUENCY), NT, DT, offsets, 30, ncomp=9, **waves)[0]
    radial = rotate(Gather(ours, DT), 30, "receiver").matrix
    expected = 1e-12 * theirs(offsets / 1e3, 30, depth=1e-5).swapaxes(0, 1)
    # The end of their record holds the wavelet's negative times.
    assert max(map(misfit, radial[..., :90], expected[..., :90])) < 0.004
