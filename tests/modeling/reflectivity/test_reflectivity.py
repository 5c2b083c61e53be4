import numpy as np
import pytest
from scipy.special import jv

from shearsplit import Gather, Model, Wavelet, rotate, seismograms
from shearsplit.media.stiffness import tensor
from shearsplit.modeling.reflectivity.hankel import bessel
from synthetics import five_layers, layer, misfit, ricker

RICKER = Wavelet.ricker(20)


def tilted(turn=0.0):
    """Three anisotropic media without a common symmetry."""
    return Model(
        layer(150, 2400, 1200, 2000, epsilon=0.1, delta=0.05, gamma=0.08, strike=20 + turn, dip=55),
        layer(100, 3200, 1700, 2200, epsilon=0.15, delta=-0.05, gamma=0.12, strike=75 + turn),
        layer(np.inf, 2800, 1500, 2400, epsilon=0.05, delta=0.1, gamma=0.1, strike=turn, dip=30),
    )


def by_brute_force(model, frequency, nt, dt, x, y, period=4400.0):
    """Primaries from a square grid of wavenumbers at complex frequency, with none of the tricks."""
    damping, nfft = 5 / (2 * nt * dt), 2 * nt
    times = dt * (np.arange(nfft) - nfft // 4)
    source = (
        np.fft.ifft(np.roll(ricker(times, frequency) * np.exp(-damping * times), -nfft // 4)) * nfft
    )
    spectra = np.zeros((nfft // 2 + 1, len(x), 3, 3), complex)
    for index in range(int(3 * frequency * nfft * dt)):
        omega = 2 * np.pi * index / (nfft * dt) + 1j * damping
        count = int((omega.real / 1200 + 0.025) * period / (2 * np.pi))
        k = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1).T
        k = k[np.hypot(*k.T) <= count] * 2 * np.pi / period
        waves = []
        for medium in model.layers:
            c = tensor(medium.stiffness) / 1e10
            q = np.einsum(
                "iakb,na,nb->nik", c[:, :2, :, :2], k, k
            ) - medium.rho / 1e10 * omega**2 * np.eye(3)
            r, t = np.einsum("iak,na->nik", c[:, :2, :, 2], k), c[:, 2, :, 2]
            top = np.broadcast_to(np.eye(6)[3:], (len(k), 3, 6))
            system = np.concatenate([top, -np.linalg.inv(t) @ np.concatenate([q, r + r.mT], 2)], 1)
            # The second half of k is minus the first, and has the same waves going backward.
            kz, vectors = np.linalg.eig(system[: len(k) // 2 + 1])
            kz, vectors = np.r_[kz, -kz[-2::-1]], np.r_[vectors, vectors[-2::-1]]
            order = np.argsort(kz.imag)
            kz = np.take_along_axis(kz, order, 1)
            u = np.take_along_axis(vectors[:, :3], order[:, None], 2)
            waves.append((kz, np.concatenate([u, 1j * (r.mT @ u + t @ u * kz[:, None])], 1)))
        echo = np.zeros((len(k), 3, 3))
        for i in reversed(range(len(waves) - 1)):
            (kz, a), (_, b) = waves[i : i + 2]
            s = np.linalg.solve(
                np.dstack([-a[..., 3:], b[..., :3]]), np.dstack([a[..., :3], -b[..., 3:]])
            )
            echo = s[:, :3, :3] + s[:, :3, 3:] @ echo @ s[:, 3:, :3]
            h = model.layers[i].thickness
            echo = np.exp(1j * h * kz[:, 3:, None]) * echo * np.exp(-1j * h * kz[:, None, :3])
        top = waves[0][1]
        green = top[:, :3, 3:] @ echo @ np.linalg.inv(top)[:, :3, 3:] / 1e10
        phase = np.exp(1j * (np.outer(x, k[:, 0]) + np.outer(y, k[:, 1])))
        spectra[index] = source[index] * np.einsum("xn,nrs->xsr", phase, green) / period**2
    traces = (
        np.fft.irfft(spectra.conj(), axis=0)[:nt]
        * np.exp(damping * dt * np.arange(nt))[:, None, None, None]
    )
    return np.moveaxis(traces, 0, -1).reshape(len(x), 9, nt)


@pytest.mark.slow
def test_tilted_layers_match_a_plain_wavenumber_sum():
    offsets, azimuth = np.array([-200.0, 0, 150, 400, 700]), 40
    x, y = offsets * np.cos(np.radians(azimuth)), offsets * np.sin(np.radians(azimuth))
    expected = by_brute_force(tilted(), 6, 90, 0.01, x, y)
    found = seismograms(tilted(), Wavelet.ricker(6), 90, 0.01, offsets, azimuth, ncomp=9)[0]
    assert max(map(misfit, found, expected)) < 0.01


def test_a_deep_sh_reflection_has_the_amplitude_of_ray_theory():
    model = Model(layer(2000, 2000, 1000, 2000), layer(np.inf, 3000, 1500, 2100))
    offsets = np.array([0, 500, 1000.0])[:, None]
    found = seismograms(model, RICKER, 1200, 0.004, offsets[:, 0])[0, :, 3]
    path = np.hypot(4000, offsets)
    upper, lower = 2000 * 1000 * 4000 / path, 2100 * 1500 * np.sqrt(1 - (1.5 * offsets / path) ** 2)
    amplitude = (upper - lower) / (upper + lower) / (4 * np.pi * 2000 * 1000**2 * path)
    expected = amplitude * ricker(0.004 * np.arange(1200) - path / 1000, 20)
    # What is left is the next term of the ray series, of order wavelength over distance.
    assert misfit(found[:, 900:], expected[:, 900:]) < 0.04


def test_source_and_receiver_can_be_exchanged():
    there, back = seismograms(tilted(), RICKER, 300, 0.004, [100, 350], [25, 205], ncomp=9)
    assert misfit(back.reshape(2, 3, 3, -1).swapaxes(1, 2).reshape(there.shape), there) < 2e-3


def test_turning_the_earth_turns_the_seismograms():
    before = seismograms(tilted(), RICKER, 300, 0.004, [0, 300], 10, ncomp=9)
    after = seismograms(tilted(33), RICKER, 300, 0.004, [0, 300], 43, ncomp=9)
    assert misfit(rotate(Gather(after, 0.004), 33).data, before) < 2e-3


@pytest.mark.parametrize(
    "model",
    [
        Model(*five_layers().layers[1:]),
        Model(layer(8, 800, 300, 1700), layer(3, 5000, 2900, 2600), *tilted().layers[1:]),
        Model(
            layer(200, 3000, 1500, 2200, epsilon=0.05, delta=0.22, dip=0), five_layers().layers[3]
        ),
    ],
    ids=["thick", "thin", "cusps"],
)
@pytest.mark.slow
def test_finer_sampling_changes_no_trace(model):
    plain, fine = (
        seismograms(
            model, Wavelet.ricker(12), 400, 0.008, [0, 200, 600], 30, ncomp=9, refine=refine
        )[0]
        for refine in (1, 1.6)
    )
    assert 0 < max(map(misfit, plain, fine)) < 0.00155  # the 0.15 % of docs/modelling.md


def test_the_result_depends_neither_on_threads_nor_on_the_other_components_nor_on_length():
    model = Model(*five_layers().layers[2:4])
    full = seismograms(model, RICKER, 400, 0.004, [0, 400], 30, ncomp=9, jobs=1)
    assert (seismograms(model, RICKER, 400, 0.004, [0, 400], 30, ncomp=9, jobs=3) == full).all()
    short = seismograms(model, RICKER, 190, 0.004, [0, 400], 30)
    assert np.abs(short - full[:, :, [0, 1, 3, 4], :190]).max() < 2e-3 * np.abs(full).max()


def test_progress_counts_up_to_its_total():
    calls = []
    seismograms(
        Model(*five_layers().layers[:2]), RICKER, 100, 0.004, 0, progress=lambda *c: calls.append(c)
    )
    assert calls == [(done + 1, len(calls)) for done in range(len(calls))]
    assert len(calls) > 1


def test_bessel_functions_match_scipy():
    x, orders = np.r_[-3.0, 0, np.geomspace(1e-3, 2000, 300)], np.arange(0, 400, 3)
    assert np.abs(bessel(orders, x) - jv(orders[:, None], x)).max() < 1e-6
