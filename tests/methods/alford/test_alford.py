import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shearsplit import (
    Gather,
    alford,
    asymmetry,
    energy_scan,
    measure_layers,
    rotate,
    sliding_asymmetry,
    strip,
)
from synthetics import DT, TIMES, angle_error, gather, misfit, reflection, ricker, transmission

angles, delays = st.floats(-90, 90), st.floats(0.0005, 0.08)


@given(angles, delays, st.sampled_from([1e-25, 1.0, 1e9]))
def test_direction_and_delay_are_recovered_at_any_scale(fast, delay, scale):
    found = alford(gather((scale * reflection([(fast, delay)], 0.3)).astype(np.float32)))
    assert angle_error(found.fast, fast) < 1e-3
    assert found.delay == pytest.approx(delay, abs=2e-6)


@given(st.integers(0, 1000))
def test_the_closed_form_is_the_minimum_of_the_scan(seed):
    data = Gather(np.random.default_rng(seed).standard_normal((2, 4, 30)), DT)
    trials = np.arange(0, 90, 0.05)
    scan = energy_scan(data, trials)
    assert (
        angle_error(alford(data, whiten=False).fast, trials[(scan[1] + scan[2]).argmin()], 90)
        <= 0.026
    )
    by_rotating = (rotate(data, trials[200]).data ** 2).sum(axis=(0, 2)) / (data.data**2).sum()
    assert scan[:, 200] == pytest.approx(by_rotating)


def test_the_slow_reflection_may_have_the_opposite_polarity():
    natural = gather([ricker(TIMES - 0.3), 0 * TIMES, 0 * TIMES, -0.4 * ricker(TIMES - 0.313)])
    found = alford(rotate(natural, 70))
    assert (found.fast, found.delay) == pytest.approx((-70, 0.013), abs=1e-5)


def test_a_given_angle_is_kept_and_the_delay_gets_a_sign():
    found = alford(gather(reflection([(30, 0.011)], 0.3)), angle=120)
    assert (found.fast, found.delay) == pytest.approx((120, -0.011), abs=1e-6)


def test_dead_and_distant_traces_take_no_part():
    near, far = reflection([(30, 0.011)], 0.3), reflection([(70, 0.03)], 0.3)
    data = Gather(
        np.array([[near, 0 * near, far], [0 * near, 0 * near, far]]), DT, offset=[0, 50, -900]
    )
    found = alford(data, hmax=500)
    assert found.fast == pytest.approx([30, np.nan], nan_ok=True)
    assert found.delay == pytest.approx([0.011, np.nan], nan_ok=True, abs=1e-6)


@pytest.mark.parametrize(("event", "way"), [(reflection, 2), (transmission, 1)])
@pytest.mark.parametrize("second", [-20, 35, -55])
def test_stripping_finds_each_layer(event, way, second):
    layers = [(35, 0.0173), (second, 0.0091), (80, 0.0047)]
    data = gather(sum(event(layers[: i + 1], 0.15 + 0.22 * i) for i in range(3)))
    found = measure_layers(data, [(0.08, 0.26), (0.3, 0.48), (0.52, 0.7)], way=way)
    assert angle_error([layer.fast for layer in found], [35, second, 80]).max() < 0.01
    assert [layer.delay for layer in found] == pytest.approx([0.0173, 0.0091, 0.0047], abs=1e-5)
    unsplit = sum(event([], 0.15 + 0.22 * i) for i in range(3))
    assert misfit(strip(data, found, way).data, unsplit) < 1e-3


@given(st.floats(-89, 89))
def test_turned_geophones_change_dtheta_and_not_gamma(turn):
    data = gather(transmission([(20, 0.01), (50, 0.004)], 0.3))
    before, after = asymmetry(data), asymmetry(rotate(data, turn, "receiver"))
    assert angle_error(after.dtheta, before.dtheta - turn) < 1e-4
    assert after.gamma == pytest.approx(before.gamma)


def test_reflections_are_symmetric_and_a_vsp_through_two_strikes_is_not():
    layers = [(20, 0.02), (65, 0.02)]
    assert asymmetry(gather(reflection(layers, 0.3))).gamma < 1e-12
    assert asymmetry(gather(transmission(layers, 0.3))).gamma > 0.1


def test_the_sliding_window_is_the_fixed_one_at_each_time():
    data = Gather(np.random.default_rng(0).standard_normal((1, 4, 200)), DT)
    sliding, fixed = sliding_asymmetry(data, 0.04), asymmetry(data, 0.18, 0.22)
    assert sliding.gamma[0, 100] == pytest.approx(fixed.gamma)
    assert sliding.dtheta[0, 100] == pytest.approx(fixed.dtheta)
