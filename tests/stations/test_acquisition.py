"""Li and MacBeth: faults of acquisition, their repair, and changes of polarization."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shearsplit as ss
from synthetics import DT, TIMES, angle_error, gather, layer, misfit, projectors, reflection, ricker

RICKER = ss.Wavelet.ricker(30)


def station(fast=25, delay=0.02, slow=0.7):
    """Two reflections whose slow wave is the weaker: (source, receiver, time)."""
    along, across = (p[..., None] for p in projectors(fast))
    events = [(0.2, 0.5 * delay, 1), (0.5, delay, -0.8)]
    return sum(
        a * (along * ricker(TIMES - t) + slow * across * ricker(TIMES - t - d))
        for t, d, a in events
    )


FAULTS = {
    "receiver y": (lambda m: m * [[[1], [-1]]], "reversed"),
    "receiver x": (lambda m: m * [[[-1], [1]]], "reversed"),
    "both receivers": (lambda m: -m, "reversed"),
    "source y": (lambda m: m * [[[1]], [[-1]]], "reversed"),
    "xy alone": (lambda m: m * [[[1], [-1]], [[1], [1]]], "reversed"),
    "yx alone": (lambda m: m * [[[1], [1]], [[-1], [1]]], "reversed"),
    "yy alone": (lambda m: m * [[[1], [1]], [[1], [-1]]], "reversed"),
    "receivers swapped": (lambda m: m[:, ::-1], "swapped"),
    "sources swapped": (lambda m: m[::-1], "swapped"),
    "receiver dead": (lambda m: m * [[[1], [0]]], "dead"),
    "yx dead": (lambda m: m * [[[1], [1]], [[0], [1]]], "dead"),
}


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize(
    ("fast", "delay", "noise"), [(25, 0.02, 0), (-60, 0.008, 0.02), (70, 0.11, 0.02)]
)
def test_a_fault_is_flagged_and_repaired(name, fast, delay, noise):
    spoil, kind = FAULTS[name]
    clean = ss.add_noise(gather(*[station(fast, delay).reshape(4, -1)] * 7), RICKER, noise)
    matrices = clean.matrix.copy()
    matrices[2] = spoil(matrices[2])
    found = ss.find_faults(clean.with_data(matrices))
    for flag in ("reversed", "swapped", "dead"):
        assert np.flatnonzero(getattr(found, flag)).tolist() == [2] * (flag == kind)
    assert misfit(found.repaired.data, clean.data * (~found.dead)[:, None, None]) < 1e-9


@given(st.floats(-90, 90), st.floats(0, 0.1), st.floats(-40, 40))
def test_geology_turned_geophones_and_moveout_are_no_fault(fast, delay, turn):
    layers = [(fast, delay), (fast + 35, 0.01)]
    traces = [
        reflection(layers[:1], 0.15 + 0.017 * i) + reflection(layers, 0.45 + 0.01 * i)
        for i in range(6)
    ]
    found = ss.find_faults(ss.rotate(gather(*traces), turn * np.cos(np.arange(6)), "receiver"))
    assert not np.any([found.reversed, found.swapped, found.dead])


def test_only_stations_nearby_have_a_say():
    quiet = ss.add_noise(gather(*[station().reshape(4, -1)] * 20), RICKER, 0.01).data
    quiet[1] *= -1
    for level in (0, 0.01, 1):
        far = level * np.random.default_rng(0).standard_normal((40, *quiet.shape[1:]))
        found = ss.find_faults(gather(*quiet, *far))
        assert np.flatnonzero(found.reversed[:4]).tolist() == [1]

    # Across a long gap, nothing says that a station is upside down.
    gap = np.zeros((9, *quiet.shape[1:]))
    assert not ss.find_faults(gather(quiet[1], *gap, *quiet[2:])).reversed.any()


def survey(noise):
    random = np.random.default_rng(0)
    source, receiver = (
        np.exp(random.normal(0, 0.25, (6, 1, 2))),
        np.exp(random.normal(0, 0.15, (10, 2))),
    )
    matrices = station() * source[..., :, None, None] * receiver[:, None, :, None]
    return ss.add_noise(ss.Gather(matrices.reshape(6, 10, 4, -1), DT), RICKER, noise)


@pytest.mark.parametrize(("noise", "tolerance"), [(0, 1e-3), (0.02, 0.04)])
def test_balancing_leaves_the_true_amplitude_difference(noise, tolerance):
    gains = ss.fit_gains(survey(noise))
    balanced = gains.remove(survey(0)).matrix
    assert (
        misfit(
            balanced / balanced[..., 0, 0, 100].mean() * station()[0, 0, 100],
            station() + 0 * balanced,
        )
        < tolerance
    )


def test_the_gains_do_not_depend_on_how_many_traces_are_fitted_at_once(monkeypatch):
    data = survey(0.02)
    data.data[2, 3] = 0
    whole = ss.fit_gains(data)
    for module in "gains", "consistency":
        monkeypatch.setattr(f"shearsplit.stations.{module}.AT_ONCE", 7)
    assert ss.fit_gains(data).receiver == pytest.approx(whole.receiver, rel=1e-6)


def test_a_trace_takes_under_600_bytes_in_the_fit_of_gains():
    shot = survey(0.02).window(0.49, 0.53).data.reshape(60, 4, -1)
    ss.fit_gains(ss.Gather(shot, DT))  # which does its imports
    tracemalloc.start()
    try:
        ss.fit_gains([ss.Gather(shot, DT)] * 500)
        assert tracemalloc.get_traced_memory()[1] < 600 * 60 * 500
    finally:
        tracemalloc.stop()


def test_one_turned_station_is_balanced_by_itself():
    turned = ss.rotate(gather(station().reshape(4, -1)), 13, "receiver")
    gains = ss.fit_gains(turned.with_data(turned.matrix * np.outer([1, 1.6], [1, 0.8])[..., None]))
    assert [g[0, 1] / g[0, 0] for g in (gains.source, gains.receiver)] == pytest.approx(
        [1.6, 0.8], rel=1e-3
    )


def test_gains_that_look_like_geology_stay_unless_the_window_is_isotropic():
    data = gather(station(fast=0).reshape(4, -1))
    assert misfit(ss.fit_gains(data).remove(data).data, data.data) < 1e-6
    data = gather(reflection([], 0.3) * [[1], [1], [1.5], [1.5]])
    xx, _, _, yy = ss.fit_gains(data, isotropic=True).remove(data).data[0]
    assert misfit(xx, yy) < 1e-3


@given(st.floats(-90, 90), st.floats(-80, 80), st.floats(-80, 80))
def test_svd_finds_source_and_receiver_angles_separately(fast, source, turn):
    data = gather(station(fast).reshape(4, -1))
    found = ss.alford(ss.rotate(ss.rotate(data, source), turn, "receiver"), 0.4, 0.6, method="svd")
    assert angle_error([found.fast, found.dtheta], [fast - source, -turn]).max() < 1e-3
    assert found.delay == pytest.approx(0.02, abs=1e-5)


def cracked(thickness, vp, vs, rho, delta, strike):
    """Li and MacBeth's δ is the relative difference of the two shear velocities."""
    return layer(
        thickness, vp, vs * (1 - delta), rho, gamma=((1 - delta) ** -2 - 1) / 2, strike=strike
    )


def test_the_five_steps_give_the_published_changes():
    media = [
        (500, 3000, 1700, 2100, 0.03, 20),
        (200, 3460, 2000, 2200, 0.03, 20),
        (100, 4330, 2500, 2200, 0.1, 40),
    ]
    model = ss.Model(*[cracked(*m) for m in media], cracked(np.inf, *media[1][1:]))
    data = ss.Gather(
        ss.seismograms(model, ss.Wavelet.ricker(60), 1000, 0.001, normal=True)[0], 0.001
    )
    data, windows = ss.rotate(data, 13, "receiver"), [(0.55, 0.65), (0.76, 0.825), (0.84, 0.92)]
    layers = ss.measure_layers(data, windows, method="svd")
    assert [found.fast for found in layers] == pytest.approx([20, 20, 40], abs=1.5)
    assert [found.dtheta for found in layers] == pytest.approx([-13, -13, -13], abs=0.6)
    top = ss.principal_reflectivity(ss.strip(data, layers[:2]), layers[1], *windows[1])
    assert layers[1].fast + top.turn - 20 == pytest.approx(27, abs=1)
    exact = np.linalg.eigvals(ss.reflection_matrix(*model.interface(2)))
    assert sorted([top.r1, top.r2]) == pytest.approx(sorted(exact), abs=0.003)


@pytest.mark.parametrize("win", [0, 0.04])
def test_the_polarization_section_follows_each_event(win):
    found = ss.polarization_section(
        gather(reflection([(20, 0.01)], 0.2) + reflection([(55, 0.01)], 0.6)), win, near=30
    )
    assert found.direction[0, [97, 103, 297, 303]] == pytest.approx([20, 20, 55, 55], abs=0.01)
    assert found.strength[0, 200] < 1e-3 * found.strength[0, 100]


@given(st.floats(-85, 85))
def test_the_reflection_matrix_agrees_with_the_plane_wave_coefficients(change):
    upper, lower = (
        cracked(1, 3460, 2000, 2200, 0.03, 20),
        cracked(1, 4330, 2500, 2300, 0.1, 20 + change),
    )
    rows = [ss.coefficients(upper, lower, 0, wave, azimuth=20) for wave in ("s1", "s2")]
    exact = ss.reflection_matrix(upper, lower)
    assert exact == pytest.approx(
        np.array([[row["rs1"][0], row["rs2"][0]] for row in rows]), abs=1e-9
    )
    if abs(change) < 30 or abs(change) > 60:
        near = ss.reflection_matrix(
            upper, lower, "parallel" if abs(change) < 30 else "perpendicular"
        )
        assert np.abs(near - exact).max() < 0.001 + 0.008 * abs(np.sin(np.radians(2 * change)))
