import tracemalloc

import numpy as np
import pytest

import shearsplit as ss
from shearsplit.processing.piecewise import Replay
from synthetics import DT, TIMES, angle_error, converted, layer, misfit, record

AZIMUTHS = np.arange(0, 360, 15.0)
WINDOWS = (0.2, 0.4), (0.45, 0.65)
LAYERS = (25, 0.0013), (-30, 0.002)
RICKER = ss.Wavelet.ricker(30)


def two_layers(azimuths, layers=LAYERS):
    data = converted(layers[:1], 0.3, azimuths) + converted(layers, 0.55, azimuths)
    return ss.Gather(data, DT, azimuth=azimuths)


def test_splitting_is_equation_1_layer_on_layer_and_stripping_undoes_it():
    layers = [ss.Splitting(*own, start) for own, (start, _) in zip(LAYERS, WINDOWS, strict=True)]
    plain = two_layers(AZIMUTHS, [(0, 0)] * 2)
    assert misfit(ss.split(plain, layers).data, two_layers(AZIMUTHS).data) < 1e-4
    assert misfit(ss.strip(ss.split(plain, layers), layers).data, plain.data) < 1e-4


def test_a_boundary_within_a_wave_leaves_no_step():
    wave = ss.Gather([np.cos(60 * TIMES), np.sin(60 * TIMES)], DT)
    found = ss.split(wave, ss.Splitting(20, 0.01, 0.4)).data[..., 50:-50]
    assert np.abs(np.diff(found, 2)).max() < 2.5 * np.abs(np.diff(wave.data, 2)).max()


@pytest.mark.parametrize("seed", range(5))
def test_two_layers_under_a_sample_come_back_from_half_the_azimuths(seed):
    gather = ss.add_noise(two_layers(AZIMUTHS), RICKER, 0.01, seed=seed)
    gather.data[np.random.default_rng(seed).permutation(24)[:12]] = 0
    for found, (fast, delay) in zip(ss.measure_layers(gather, WINDOWS), LAYERS, strict=True):
        assert angle_error(found.fast, fast) < 2
        assert (found.delay, found.null) == pytest.approx((delay, 0), abs=1e-4)


def test_azimuths_that_cannot_decide_give_a_null_or_wide_errors():
    def measure(*azimuths):
        gather = ss.add_noise(two_layers(np.array(azimuths)), RICKER, 0.03)
        return ss.measure_splitting(gather, *WINDOWS[0], method="ps", maxdelay=0.01)

    assert measure(25, 205).null == 1
    assert measure(70, 250).fast_err > 22.5 > 2 * measure(70, 100, 130, 160).fast_err
    # Along and across the axes nothing is transverse, but the radial traces differ in time.
    both = measure(25, 115)
    assert both.delay == pytest.approx(0.0013, abs=3e-4)


def test_statics_between_the_traces_do_not_bias_it():
    statics = np.random.default_rng(0).normal(0.3, 0.004, 24)
    data = [
        record(25, 0.0013, azimuth, time) for azimuth, time in zip(AZIMUTHS, statics, strict=True)
    ]
    found = ss.measure_splitting(
        ss.Gather(np.array(data), DT, azimuth=AZIMUTHS), 0.2, 0.4, method="ps"
    )
    assert (found.fast, 1e3 * found.delay) == pytest.approx((25, 1.3), abs=0.02)


def test_full_wave_converted_waves():
    def earth(gamma):
        return ss.Model(
            layer(400, 2400, 1100, 2000, gamma=gamma, epsilon=gamma, strike=25),
            layer(400, 3200, 1600, 2200, gamma=1.5 * gamma, epsilon=gamma, strike=-30),
            layer(np.inf, 4000, 2200, 2400),
        )

    offsets, azimuths = np.array([120, 200.0]), np.array([5, 40, 100, 130, 250.0])
    data = ss.seismograms(earth(0.01), RICKER, 550, DT, offsets, azimuths, ncomp=9)[..., 6:8, :]
    gather = ss.Gather(data.reshape(10, 2, -1), DT, 0, np.tile(offsets, 5), np.repeat(azimuths, 2))
    found = ss.measure_layers(ss.flatten(gather, earth(0), mode="ps"), [(0.47, 0.59), (0.84, 0.96)])
    fast, delay = ss.vertical_splitting(earth(0.01))
    assert [own.fast for own in found] == pytest.approx(fast, abs=2)
    assert [own.delay for own in found] == pytest.approx(delay / 2, rel=0.08)


def test_the_layers_of_a_large_gather_are_found_without_holding_its_traces():
    clean = two_layers(np.arange(0, 360, 3.6))

    def pieces():
        return (ss.add_noise(clean, RICKER, 0.1, seed=seed) for seed in range(100))

    ss.find_layers(clean)  # so that imports are not counted
    tracemalloc.start()
    try:
        windows = ss.find_layers(Replay(pieces, jobs=1))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.mean(windows, axis=1) == pytest.approx([0.3, 0.55], abs=0.01)
    assert peak < 100 * clean.data.nbytes / 2


@pytest.mark.parametrize("delay", [0.0003, 0.0007])
@pytest.mark.parametrize("method", ["ps", "transverse"])
def test_a_delay_under_half_a_step_of_the_grid_is_found_in_any_direction(method, delay):
    fast, azimuth = np.arange(-85.0, 90, 10), np.arange(0.0, 360, 30)
    data = np.array([converted([(own, delay)], 0.3, azimuth) for own in fast])
    data += np.random.default_rng(0).normal(0, 1e-3, data.shape)
    found = ss.measure_splitting(ss.Gather(data, DT, azimuth=azimuth), 0.17, 0.43, method=method)
    assert angle_error(found.fast, fast).max() < 2
    assert found.delay == pytest.approx(delay, rel=0.05)
    assert not found.null.any()


def test_the_direction_of_such_a_delay_is_within_its_interval():
    fast, azimuth = np.random.default_rng(0).uniform(-90, 90, 200), np.arange(0.0, 360, 30)
    clean = ss.Gather(np.array([converted([(own, 0.0008)], 0.3, azimuth) for own in fast]), DT)
    noisy = ss.add_noise(clean, ss.Wavelet.ricker(30), 0.03).data
    found = ss.measure_splitting(ss.Gather(noisy, DT, azimuth=azimuth), 0.17, 0.43, method="ps")
    is_confident = found.quality >= 0.5
    assert is_confident.sum() > 100
    assert (angle_error(found.fast, fast) <= found.fast_err)[is_confident].mean() >= 0.9
