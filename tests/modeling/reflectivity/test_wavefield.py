"""Multiples, the free surface, the direct wave, attenuation and the plane-wave mode."""

import numpy as np
import pytest

from shearsplit import Gather, Model, Wavelet, add_noise, seismograms
from synthetics import layer, misfit, reflection, ricker

DT, NT = 0.004, 500
TIMES, OMEGA = DT * np.arange(NT), 2 * np.pi * np.fft.rfftfreq(4096, DT)[1:]
RICKER = Wavelet.ricker(15)


def synthesize(response):
    """The trace whose spectrum, for exp(−iωt), is the wavelet's times the response."""
    source = np.fft.rfft(ricker(np.fft.fftfreq(4096, 1 / (4096 * DT)), 15))[1:]
    spectrum = np.insert(source * np.conj(response), 0, 0, axis=-1)
    return np.fft.irfft(spectrum)[..., :NT]


def constant_q(velocity, q):
    power = np.arctan(1 / q) / np.pi
    return velocity * (OMEGA / (2 * np.pi * 15)) ** power / (1 + 1j * np.tan(np.pi * power / 2))


@pytest.mark.parametrize(("qp", "qs"), [(np.inf, np.inf), (60, 25)])
def test_the_direct_wave_is_stokes_solution(qp, qs):
    offsets = np.array([15.0, 200, 900])
    medium = Model(layer(np.inf, 3000, 1500, 2000, qp=qp, qs=qs))
    found = seismograms(medium, RICKER, NT, DT, offsets, ncomp=9, direct=True)[0]
    for r, traces in zip(offsets, found, strict=True):
        kp, ks = OMEGA / constant_q(3000, qp), OMEGA / constant_q(1500, qs)
        p, s = np.exp(1j * kp * r) / r, np.exp(1j * ks * r) / r
        near = (s * (1j * ks * r - 1) - p * (1j * kp * r - 1)) / r**2
        along, across = np.array([kp**2 * p - 2 * near, ks**2 * s + near]) / (
            4 * np.pi * 2000 * OMEGA**2
        )
        assert (
            misfit(
                traces,
                synthesize(np.eye(3).reshape(9, 1) * np.repeat([along, across, across], 3, 0)),
            )
            < 0.005
        )


def test_the_surface_wave_has_rayleighs_speed():
    poisson = Model(layer(np.inf, 1000 * 3**0.5, 1000, 2000))
    zz = seismograms(poisson, RICKER, NT, DT, [1000, 1500], ncomp=9, direct=True, surface=True)[
        0, :, 8
    ]
    expected = np.interp(TIMES - 500 / 919.4, TIMES, zz[0]) / 1.5**0.5
    assert misfit(zz[1, 380:], expected[380:]) < 0.04


def test_a_free_surface_doubles_sh_at_the_source_and_at_the_receiver():
    model = Model(layer(1200, 3000, 1500, 2000), layer(np.inf, 4000, 2200, 2300))
    buried, free = (
        seismograms(model, RICKER, NT, DT, surface=s)[0, 0, 3, 350:] for s in (False, True)
    )
    assert misfit(free, 4 * buried) < 0.02


@pytest.mark.parametrize("surface", [False, True])
def test_multiples_at_normal_incidence_are_the_closed_form(surface):
    model = Model(
        layer(100, 2000, 800, 1800),
        layer(150, 4000, 2200, 2400, qs=40),
        layer(np.inf, 2500, 1100, 2000),
    )
    found = seismograms(
        model, RICKER, NT, DT, [0, 50], normal=True, multiples=True, surface=surface
    )
    speed = constant_q(2200, 40)
    z, tangent, below = 2400 * speed, np.tan(OMEGA * 150 / speed), 2000 * 1100
    impedance = z * (below - 1j * z * tangent) / (z - 1j * below * tangent)
    echo = (1800 * 800 - impedance) / (1800 * 800 + impedance) * np.exp(2j * OMEGA * 100 / 800)
    expected = synthesize(2 * echo / (1 - echo) if surface else echo)
    assert misfit(found[0], [np.outer([1, 0, 0, 1], expected)] * 2) < 0.005


def test_a_plane_wave_splits_as_the_rotation_formula_says():
    # Only the density changes at the base, so both waves reflect alike.
    cracks = {"gamma": 0.05, "strike": 25}
    model = Model(layer(750, 3000, 1500, 2000, **cracks), layer(np.inf, 3000, 1500, 3000, **cracks))
    expected = -0.2 * reflection([(25, 1 - 1.1**-0.5)], 1.1**-0.5, TIMES, 15)
    assert misfit(seismograms(model, RICKER, NT, DT, normal=True)[0, 0], expected) < 0.002


def test_with_every_multiple_a_false_interface_changes_nothing():
    slow, fast = (1800, 700, 1900), (3500, 1900, 2300)
    whole = Model(layer(60, *slow), layer(np.inf, *fast))
    cut = Model(layer(25, *slow), layer(35, *slow), layer(40, *fast), layer(np.inf, *fast))
    waves = {"multiples": True, "surface": True, "direct": True, "ncomp": 9}
    one, other = (seismograms(m, RICKER, NT, DT, [100, 500], **waves)[0] for m in (whole, cut))
    finer = seismograms(whole, RICKER, NT, DT, [100, 500], refine=1.6, **waves)[0]
    assert max(map(misfit, other, one)) < 0.002
    assert 0 < max(map(misfit, one, finer)) < 0.01


def test_a_wavelet_keeps_its_own_time_axis():
    model = Model(layer(300, 3000, 1500, 2000), layer(np.inf, 4000, 2200, 2300))
    late = Wavelet(ricker(0.001 * np.arange(200) - 0.1, 15), 0.001, t0=0.02)
    shifted, plain = (seismograms(model, w, NT, DT, 100)[0, 0] for w in (late, RICKER))
    assert misfit(shifted[:, 30:], plain[:, :-30]) < 0.002


def test_noise_has_its_level_the_wavelets_spectrum_and_a_seed():
    data = np.zeros((200, 4, NT))
    data[0, 0, [100, 400]], data[1:, 0, 100] = (2, 7), 50
    gather = Gather(data, DT, offset=np.arange(200))
    noise = add_noise(gather, RICKER, 0.1, tmax=1, seed=3).data - data
    assert noise.std() == pytest.approx(0.2, rel=0.02)
    spectrum = np.sqrt((np.abs(np.fft.rfft(noise)) ** 2).mean(axis=(0, 1)))
    shape = np.fft.rfftfreq(NT, DT) ** 2 * np.exp(-((np.fft.rfftfreq(NT, DT) / 15) ** 2))
    assert misfit(spectrum / spectrum.max(), shape / shape.max()) < 0.15
    assert (add_noise(gather, RICKER, 0.1, tmax=1, seed=3).data - data == noise).all()
    assert not np.allclose(add_noise(gather, RICKER, 0.1, tmax=1, seed=4).data - data, noise)
