import numpy as np
import pytest

import shearsplit as ss
from shearsplit import Gather, principal_axis
from synthetics import DT, angle_error, layer, misfit, record, reflection, ricker

TIMES = DT * np.arange(1000)
BASES, GAMMAS = np.array([0.4, 0.9, 1.3, 1.7]), np.array([0.01, 0.05, 0.0, 0.08])
DELAYS = np.cumsum(GAMMAS * np.diff(BASES, prepend=0))


def section(fast, times, strengths, noise=0.0):
    """4C reflections at these fast times, under layers with one strike."""
    delays = np.interp(times, np.r_[0, BASES], np.r_[0, DELAYS])
    data = sum(
        a * reflection([(fast, d)], t, TIMES)
        for t, d, a in zip(times, delays, strengths, strict=True)
    )
    series = [
        sum(a * ricker(TIMES - t) for t, a in zip(at, strengths, strict=True))
        for at in (times, times + delays)
    ]
    return ss.add_noise(
        ss.Gather(np.array([data] * 8), DT), ss.Wavelet.ricker(30), noise
    ), np.array(series)


def dense(fast, noise=0.0):
    random = np.random.default_rng(1)
    return section(fast, np.sort(random.uniform(0.1, 1.7, 90)), random.standard_normal(90), noise)


def test_principal_series_from_two_sources_and_from_one():
    data, series = dense(35)
    assert misfit(ss.principal_series(data, 35).data[0], series) < 1e-9
    cross_line = data.with_data(data.data[:, 2:])
    assert misfit(ss.principal_series(cross_line, 35, pol=90).data[0], series) < 1e-9
    with pytest.raises(ss.InputError, match="along an axis"):
        ss.principal_series(cross_line, 0.5, pol=90)


@pytest.mark.parametrize("fast", [35, -20, 70])
def test_two_sources_or_one_find_the_direction(fast):
    data, _ = dense(fast, noise=0.03)
    assert angle_error(ss.principal_axis(data), fast) < 0.3
    assert (
        angle_error(
            ss.principal_axis(data.with_data(data.data[:, 2:]), pol=90, maxdelay=0.07), fast
        )
        < 2
    )


@pytest.mark.parametrize("t0", [BASES, None])
def test_isolated_reflections_give_each_layers_anisotropy(t0):
    data, _ = section(35, BASES, [1, -0.5, 0.3, 0.6])
    found = ss.delay_curve(ss.rotate(data, 35), t0)
    assert found.interval(BASES) == pytest.approx(GAMMAS, abs=1e-3)
    assert found.at(found.average, BASES) == pytest.approx(DELAYS / BASES, abs=5e-4)


def test_a_dense_noisy_section_gives_the_delay_at_all_times():
    data, series = dense(35, noise=0.03)
    principal = ss.principal_series(data, 35)
    found = ss.delay_curve(principal)
    true = np.interp(TIMES, np.r_[0, BASES], np.r_[0, DELAYS])
    assert np.abs(found.delay - true)[50:840].mean() < 0.0007
    assert ss.delay_curve(principal, BASES).interval(BASES) == pytest.approx(GAMMAS, abs=0.004)
    assert misfit(ss.remove_delay(principal, found.delay).data.mean(axis=0)[1], series[0]) < 0.15


def test_amplitudes_resolve_a_bed_too_thin_for_a_delay():
    host, bed = (3000, 1500, 2200), layer(6, 3600, 1800, 2300, gamma=0.1, strike=35)
    model = ss.Model(layer(450, *host), bed, layer(np.inf, *host))
    data = ss.Gather(ss.seismograms(model, ss.Wavelet.ricker(25), 500, DT, normal=True)[0], DT)
    found = ss.delay_curve(ss.rotate(data, 35), [0.603])
    assert abs(found.at(found.delay, 0.603)) < 0.0005
    fast = 2300 * 1800 * 1.2**0.5
    reflectivity = (2200 * 1500 - fast) / (2200 * 1500 + fast)
    assert ss.anisotropy_contrast(found.at(found.ratio, 0.603), reflectivity) == pytest.approx(
        1.2**0.5 - 1, abs=0.03
    )


def test_the_axis_does_not_depend_on_how_a_line_is_cut_into_pieces():
    line = Gather(np.array([record(35, delay, 90) for delay in (0.004, 0.012, 0.03)]), DT)
    apart = [Gather(trace, DT) for trace in line.data]
    whole, in_pieces = (principal_axis(data, pol=90) for data in (line, apart))
    assert whole == pytest.approx(35, abs=0.3)
    assert in_pieces == pytest.approx(whole, abs=1e-6)


def test_one_trace_whose_source_lies_along_an_axis_does_not_stop_the_others():
    azimuths = np.array([0.0, 30.0, 75.0])
    pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    motion = np.stack([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths))], axis=1)
    gather = ss.Gather(motion[..., None] * pulse, dt=0.002, azimuth=azimuths)
    with pytest.warns(UserWarning, match="on 1 traces"):
        series = ss.principal_series(gather, fast=30).data
    assert np.allclose(series.max(axis=-1), [[1, 1], [1, 0], [1, 1]])
