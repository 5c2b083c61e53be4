import numpy as np
import pytest

import shearsplit as ss
from synthetics import layer, misfit, transmission

DT, DEPTHS = 0.001, np.arange(50, 1001, 50.0)
TIMES = DT * np.arange(800)


def test_a_kinematic_vsp_is_stripped_exactly():
    def trace(z, split=1):
        layers = [(30, 0.012 * min(z / 500, 1) * split), (-25, 0.007 * max(z / 500 - 1, 0) * split)]
        return transmission(layers, 0.05 + z / 2000, TIMES)

    layers, stripped = ss.strip_vsp(
        ss.Gather(np.array([trace(z) for z in DEPTHS]), DT, depth=DEPTHS), [500, 1000]
    )
    assert [(f.fast, 1e3 * f.delay) for f in layers] == [
        pytest.approx(v, abs=0.01) for v in ((30, 12), (-25, 7))
    ]
    assert misfit(stripped.data, [trace(z, 0) for z in DEPTHS]) < 1e-3


def test_each_layer_of_a_vsp_must_be_known_or_none():
    vsp = ss.Gather(np.ones((DEPTHS.size, 4, 50)), DT, depth=DEPTHS)
    with pytest.raises(ss.InputError, match="fewer known layers"):
        ss.strip_vsp(vsp, [500, 1000], known=[ss.Splitting(30, 0.01)])


def test_a_layer_that_is_isotropic_at_its_top_gets_its_whole_delay():
    data = [
        transmission([(-40, 0.01 * max(z / 400 - 1.5, 0))], 0.05 + z / 2000, TIMES) for z in DEPTHS
    ]
    (found,), stripped = ss.strip_vsp(ss.Gather(np.array(data), DT, depth=DEPTHS), [1000])
    assert (found.fast, 1e3 * found.delay) == pytest.approx((-40, 10), abs=0.05)
    assert np.abs(stripped.data[:, 1:3]).max() < 0.01


def test_a_full_wave_vsp_is_stripped_within_a_degree_and_a_fifth_of_a_millisecond():
    model = ss.Model(
        layer(500, 3000, 1500, 2100, epsilon=0.04, gamma=0.04, strike=30),
        layer(500, 3800, 2000, 2300, epsilon=0.05, gamma=0.05, strike=75),
        layer(np.inf, 4200, 2300, 2400),
    )
    data = ss.seismograms(model, ss.Wavelet.ricker(30), 800, DT, 10, 10, depth=DEPTHS)[0, 0]
    layers, _ = ss.strip_vsp(ss.Gather(data, DT, depth=DEPTHS), [500, 1000])
    assert [found.fast for found in layers] == pytest.approx([30, 75], abs=1)
    assert [found.delay for found in layers] == pytest.approx(
        ss.vertical_splitting(model)[1] / 2, abs=2e-4
    )


def test_geophones_are_oriented_above_and_below_the_source():
    model, depths = (
        ss.Model(layer(400, 3000, 1500, 2100), layer(np.inf, 3600, 1900, 2300)),
        np.array([100, 200, 450, 600.0]),
    )
    data = ss.seismograms(
        model,
        ss.Wavelet.ricker(40),
        400,
        DT,
        300,
        65,
        depth=depths,
        source_depth=300,
        source="airgun",
    )
    turns = np.array([10, 170, -100, 60.0])
    turned = ss.rotate(ss.Gather(data[0, 0], DT, azimuth=65, depth=depths), turns)
    assert ss.geophone_azimuth(turned, source_depth=300) == pytest.approx(turns, abs=0.1)


@pytest.mark.parametrize(("offset", "source"), [(0, 0), (800, 0), (300, 980)])
def test_layer_velocities_come_back_from_bent_rays(offset, source):
    speeds, bases = [900, 2200, 1700], [200, 600, 1000]
    model = ss.Model(
        *(layer(h, 2 * v, v, 2000) for h, v in zip([200, 400, np.inf], speeds, strict=True))
    )
    times = ss.trace_rays(model, offset, 0, DEPTHS, source).ts1
    assert ss.layer_velocities(times, DEPTHS, bases, offset, source)[0] == pytest.approx(
        speeds, rel=1e-4
    )
    noisy = times + np.random.default_rng(0).normal(0, 5e-4, (30, times.size))
    found, error = np.swapaxes(
        [ss.layer_velocities(t, DEPTHS, bases, offset, source) for t in noisy], 0, 1
    )
    assert 0.88 < (np.abs(found - speeds) < error).mean() < 1
    assert (error < 0.02 * found).all()


HOST = ss.Model(
    layer(300, 3000, 1500, 2100), layer(300, 3800, 2000, 2300), layer(np.inf, 4200, 2300, 2400)
)


def observations(azimuth, offset, **spoil):
    true = ss.Model(
        HOST.layers[0], ss.cracked(HOST.layers[1], ss.Cracks(0.07, -62)), HOST.layers[2]
    )
    depth, azimuth = np.meshgrid(np.arange(400, 801, 50.0), azimuth)
    rays = ss.trace_rays(true, offset, azimuth, depth)
    random = np.random.default_rng(1)
    fast, delay = (
        rays.fast + random.normal(0, 3, depth.shape),
        rays.delay + random.normal(0, 3e-4, depth.shape),
    )
    if spoil.get("wild"):
        fast.flat[::6], delay.flat[::6] = fast.flat[::6] + 50, delay.flat[::6] + 0.015
    return ss.Observations(fast * spoil.get("fast", 1), delay, depth, offset, azimuth)


@pytest.mark.slow
def test_robust_misfits_shrug_off_wild_picks():
    data = observations([0, 70], 300, wild=True)
    plain, huber, tukey = (
        ss.fit_cracks(HOST, [2], data, misfit=m, maxdensity=0.15) for m in ("l2", "huber", "tukey")
    )
    assert np.r_[huber.strike, tukey.strike] == pytest.approx([-62, -62], abs=2)
    assert tukey.density == pytest.approx([0.07], abs=0.003)
    # Huber's misfit only bounds the pull of a wild pick, and these all pull one way.
    assert abs(huber.density[0] - 0.07) < 0.5 * abs(plain.density[0] - 0.07)


def test_delays_alone_on_one_line_have_two_solutions():
    fit = ss.fit_cracks(HOST, [2], observations([0], 500, fast=np.nan), maxdensity=0.15)
    assert sorted(fit.strike) == pytest.approx([-62, 62], abs=1)
    assert fit.strike_err.max() < 3
