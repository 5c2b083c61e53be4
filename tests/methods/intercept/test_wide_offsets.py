"""The intercept, the stripping that follows offset, and the corrections, on full-wave data."""

from dataclasses import replace

import numpy as np
import pytest

import shearsplit as ss
from synthetics import DT, angle_error, five_layers, layer, misfit, reflection

pytestmark = pytest.mark.slow

RICKER = ss.Wavelet.ricker(45)
OFFSETS, AZIMUTHS = 50.0 * np.arange(41), np.arange(0, 180, 15.0)
BACKGROUND, B, C, D = five_layers(False), (3.313, 3.353), (4.1, 4.5), (4.85, 5.3)
INTERCEPT = {"method": "intercept", "incidence": BACKGROUND}


def flat_shot(model, background, nt):
    data = ss.seismograms(model, RICKER, nt, DT, OFFSETS, AZIMUTHS)
    return ss.flatten(ss.Gather(data, DT, 0, OFFSETS, AZIMUTHS[:, None]), background)


def in_3d(lines):
    data = lines.data.reshape(-1, *lines.data.shape[-2:])
    return ss.Gather(data, DT, lines.t0, np.tile(OFFSETS, 12), np.repeat(AZIMUTHS, 41))


@pytest.fixture(scope="module")
def lines():
    return flat_shot(five_layers(), BACKGROUND, 2800).window(3)


@pytest.mark.parametrize("hmax", [1500, 2000])
def test_the_intercept_finds_b_where_plain_alford_cannot(lines, hmax):
    assert angle_error(ss.alford(lines, *B, hmax, whiten=False).fast, 60, 90).max() > 30
    gap = lines.with_data(lines.data * (OFFSETS >= 300)[:, None, None])
    for data in (lines, gap, in_3d(lines), in_3d(gap)):
        assert angle_error(ss.alford(data, *B, hmax, **INTERCEPT).fast, 60, 90).max() < 0.3


def test_the_intercept_nearly_halves_the_error_in_noise(lines):
    event = replace(lines, data=lines.data[[0, 3]], offset=OFFSETS, azimuth=[[0], [45]]).window(
        3.2, 3.45
    )
    trials = ss.add_noise(
        replace(event, data=np.broadcast_to(event.data, (200, *event.data.shape))), RICKER, 0.1, *B
    )

    def rms(found):
        return np.sqrt((angle_error(found.fast, 60, 90) ** 2).mean(axis=0))

    textbook = [rms(ss.alford(trials, *B, hmax, whiten=False)) for hmax in range(200, 1001, 200)]
    assert (rms(ss.alford(trials, *B, 1500, **INTERCEPT)) < 0.6 * np.min(textbook, axis=0)).all()


def test_the_intercept_takes_separated_waves_too(lines):
    for hmax in (1000, 2000):
        found = ss.alford(lines, *C, hmax, **INTERCEPT)
        assert angle_error(found.fast, 60).max() < 1
        assert found.delay == pytest.approx(0.1161, abs=3e-4)


@pytest.mark.parametrize("options", [{}, INTERCEPT], ids=["energy", "intercept"])
def test_stripping_follows_the_delay_to_wide_offsets(lines, options):
    for data in (lines, in_3d(lines)):
        upper, lower = ss.measure_layers(data, [C, D], 2000, **options)
        for found, fast, delay in ((upper, 60, 0.1161), (lower, 0, 0.0929)):
            error = angle_error(found.fast, fast)
            assert (error < np.minimum(1.5 * found.fast_err, 1.6)).all()
            assert np.mean(error < found.fast_err) > 0.8  # of twelve lines
            assert found.delay == pytest.approx(delay, abs=3e-4)


def test_the_errors_hold_the_bias_of_oblique_rays(lines):
    for found, fast in zip(ss.measure_layers(lines, [C, D], 500), (60, 0), strict=True):
        assert (angle_error(found.fast, fast) < np.minimum(found.fast_err, 0.4)).all()
        assert (found.fast_err < 3.2).all()
        assert (found.delay_err < 3e-4).all()  # a misfit above costs a phase, not a part of 116 ms
        assert (found.quality > 0.9).all()


def test_the_stripped_output_has_no_delay_left_at_any_offset(lines):
    def worst(follow):
        stripped = ss.strip(lines, ss.measure_layers(lines, [C, D], 1200, follow=follow))
        traces = ss.Gather(stripped.data[:, :25, None], DT, stripped.t0)
        return np.abs([ss.alford(traces, *w, angle=a).delay for w, a in ((C, 60), (D, 0))]).max()

    assert worst(True) < 0.001
    assert worst(False) > 0.004


def test_the_intercept_works_under_a_stripped_overburden():
    def earth(weak, strong):
        top = layer(800, 2600, 1300, 2050, strike=20, **weak)
        return ss.Model(
            top, layer(800, 3000, 1500, 2100), layer(np.inf, 4000, 2000, 2200, strike=60, **strong)
        )

    true = earth({"epsilon": 0.03, "delta": 0.01, "gamma": 0.03}, {"epsilon": 0.15, "gamma": 0.14})
    data, windows = flat_shot(true, earth({}, {}), 1700), [(1.12, 1.3), (2.2, 2.33)]
    upper, lower = ss.measure_layers(
        data, windows, 1500, method="intercept", incidence=earth({}, {})
    )
    assert angle_error(upper.fast, 20).max() < 0.5
    assert angle_error(lower.fast, 60, 90).max() < 2


def test_joint_refinement_keeps_errors_from_piling_up():
    layers, times = [(20, 0.016), (60, 0.022), (-15, 0.013), (40, 0.019)], [0.1, 0.28, 0.46, 0.64]
    data = sum(reflection(layers[: i + 1], time) for i, time in enumerate(times))
    trials = ss.add_noise(
        ss.Gather(np.broadcast_to(data, (150, 2, 4, 400)), DT), ss.Wavelet.ricker(30), 0.04
    )

    def rms(joint):
        found = ss.measure_layers(trials, [(t - 0.06, t + 0.08) for t in times], joint=joint)
        return np.sqrt(
            [
                np.mean(angle_error(f.fast, true[0]) ** 2)
                for f, true in zip(found, layers, strict=True)
            ]
        )

    top_down, joint = rms(False), rms(True)
    assert (joint < 0.85 * top_down).all()
    assert np.mean(joint / top_down) < 0.75


def isotropic_b():
    model = ss.Model(*BACKGROUND.layers[:3])
    offsets = OFFSETS[::2]
    return ss.flatten(
        ss.Gather(ss.seismograms(model, RICKER, 2000, DT, offsets)[0], DT, 0, offsets, 0), model
    ), model


def test_zero_crossings_come_from_the_data_and_from_the_model():
    data, model = isotropic_b()
    angles = np.arange(0, 45, 0.01)
    exact = [
        angles[np.argmax(ss.coefficients(*model.interface(2), angles, w)[f"r{w}"].real > 0)]
        for w in ("sv", "sh")
    ]
    assert ss.Reflectivity.from_model(ss.Model(*model.layers[1:])).zeros == pytest.approx(
        exact, abs=0.05
    )
    assert ss.fit_reflectivity(data, model, *B, 1300, order=2).zeros[0] == pytest.approx(
        exact[0], abs=1
    )


def test_exact_curves_make_sv_like_sh_past_a_critical_angle_too():
    data, model = isotropic_b()
    angles = ss.incidence_angles(data, model)

    def difference(curves, traces):
        sv, _, _, sh = (
            ss.correct_polarization(data, angles, curves).window(*B).data[traces].swapaxes(0, 1)
        )
        return misfit(sv, sh)

    near, past_critical = slice(0, 9), slice(15, 17)
    first, third, exact = (ss.Reflectivity.from_model(model, order) for order in (1, 3, None))
    below = np.s_[1, :900]  # interface B, to 18°
    assert misfit(third.sv[below], exact.sv[below]) < 0.3 * misfit(first.sv[below], exact.sv[below])
    assert difference(exact, near) < 0.04
    assert difference(exact, past_critical) < 0.25 < difference(None, past_critical)


def test_weights_fall_to_zero_at_a_zero_crossing():
    data = ss.Gather(np.ones((4, 4, 3)), DT)
    weights = ss.polarization_weights(data, np.array([[0], [10], [20], [40]]))
    assert weights[:, 0] == pytest.approx([1, 0.742, 0, 0], abs=1e-3)


def test_tilting_to_the_ray_takes_shear_waves_off_the_vertical():
    model = ss.Model(layer(1500, 3000, 1500, 2100), layer(np.inf, 2600, 1200, 2000))
    offsets = np.array([-700.0, 600])
    data = ss.Gather(
        ss.seismograms(model, RICKER, 1200, DT, offsets, 30, ncomp=9)[0], DT, 0, offsets, 30
    )
    flat = ss.flatten(data, model).window(1.95, 2.05)
    angles = ss.incidence_angles(flat, model, at_surface=True)
    tilted = ss.tilt_to_ray(flat, angles)
    vertical = [2, 5, 6, 7, 8]
    assert np.abs(tilted.data[:, vertical]).max() < 0.1 * np.abs(flat.data[:, vertical]).max()
    assert misfit(ss.tilt_to_ray(tilted, -angles).data, flat.data) < 1e-5
