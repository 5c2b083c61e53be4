import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shearsplit import Gather, measure_splitting
from synthetics import DT, TIMES, angle_error, gather, record, reflection, ricker

METHODS = ["eigen", "transverse", "xcorr"]


@given(st.floats(-90, 90), st.floats(0.0025, 0.04), st.floats(15, 75), st.sampled_from(METHODS))
def test_a_clean_record_gives_its_splitting(fast, delay, turn, method):
    data = gather(1e-15 * record(fast, delay, fast + turn))
    found = measure_splitting(data, 0.2, 0.45, method=method, pol=fast + turn)
    assert angle_error(found.fast, fast) < 0.5
    assert angle_error(found.pol, fast + turn) < 0.1
    assert found.delay == pytest.approx(delay, abs=2e-5)
    assert found.null == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("maxdelay", [0.02, 0.1, 0.5])
def test_a_delay_that_pushes_a_wave_out_of_the_window_does_not_win(method, maxdelay):
    noise = 0.02 * np.random.default_rng(0).standard_normal((2, 400))
    data = gather(record(30, 0.008, 70) + noise)
    found = measure_splitting(data, 0.26, 0.45, method=method, pol=70, maxdelay=maxdelay)
    assert angle_error(found.fast, 30) < 3
    assert found.delay == pytest.approx(0.008, abs=5e-4)


def test_the_surface_is_the_eigenvalue_of_the_corrected_motion():
    data = record(30, 0.012, 70) + 0.05 * np.random.default_rng(0).standard_normal((2, 400))
    found = measure_splitting(gather(data), 0.2, 0.44, maxdelay=0.08, whiten=False)

    def eigenvalue(fast, half_lag):
        c, s = np.cos(np.radians(fast)), np.sin(np.radians(fast))
        early, late = (data[:, 100 + k : 221 + k] for k in (-half_lag, half_lag))
        return np.linalg.eigvalsh(np.cov([c, s] @ early, [-s, c] @ late))[0]

    nodes = [(30, 3), (-50, 1), (75, 8)]
    ratios = [found.surface[2 * lag, fast + 89] / eigenvalue(fast, lag) for fast, lag in nodes]
    assert ratios == pytest.approx([ratios[0]] * 3)


def test_errors_grow_with_noise_and_hold_the_truth():
    white = np.random.default_rng(0).standard_normal((300, 1, 2, 400))
    noise = np.apply_along_axis(np.convolve, -1, white, ricker(TIMES[:61] - 0.06), "same")
    quiet, loud = (
        measure_splitting(
            Gather(record(88, 0.01, 40) + level * noise / noise.std(), DT), 0.2, 0.45, maxdelay=0.02
        )
        for level in (0.02, 0.05)
    )
    assert (
        np.median(quiet.fast_err)
        < np.median(loud.fast_err)
        < 2 * np.quantile(angle_error(loud.fast, 88), 0.95)
    )
    assert np.mean(angle_error(loud.fast, 88) <= loud.fast_err) >= 0.9
    assert np.mean(np.abs(loud.delay - 0.01) <= loud.delay_err) >= 0.9


@pytest.mark.parametrize(("delay", "pol"), [(0, 70), (0.01, 30), (0.01, 120)])
def test_a_record_that_shows_no_splitting_is_null(delay, pol):
    assert measure_splitting(gather(record(30, delay, pol)), 0.2, 0.45).null == 1


@pytest.mark.parametrize("method", METHODS)
def test_records_with_different_polarizations_are_measured_together(method):
    pols = np.array([0, 55, 80.0])
    several = gather(
        *[record(30, 0.009, pol) for pol in pols], np.zeros((2, 400)), azimuth=[*pols, 0]
    )
    for data in (several, gather(reflection([(30, 0.009)], 0.3))):
        found = measure_splitting(data, 0.2, 0.45, method=method)
        assert (found.fast, 1e3 * found.delay) == pytest.approx((30, 9), abs=0.02)


def test_the_memory_of_a_long_window_does_not_grow_with_its_square():
    noise = np.random.default_rng(0).normal(0, 0.002, (2, 12_000))
    data = Gather(np.pad(record(30, 0.01, 70), [(0, 0), (5_800, 5_800)]) + noise, DT)
    tracemalloc.start()
    layer = measure_splitting(data, maxdelay=0.02)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert angle_error(layer.fast, 30) < min(layer.fast_err, 5)
    assert peak < 200e6
