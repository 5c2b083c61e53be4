"""The intercept under the faults of field data, its errors, and what it must not depend on.

The full-wave earths, their wavelets and the seeds are not those that calibrated its constants.
"""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import shearsplit as ss
from shearsplit.methods.intercept import normalincidence as steps
from shearsplit.methods.intercept import whitening
from shearsplit.methods.intercept.normalincidence import intercept
from shearsplit.methods.transforms import energy_matrix, transform_angles
from shearsplit.processing.piecewise import Replay
from synthetics import DT, angle_error, layer, misfit, projectors, ricker

OFFSETS, AZIMUTHS = 50.0 * np.arange(37), np.arange(5, 180, 20.0)
# Layers (thickness, vp, vs, rho) down to the fractured one, its fractures, and the wavelet's Hz
EARTHS = {
    "hard": (
        [(700, 2400, 1100, 2050), (1000, 3300, 1750, 2200), (np.inf, 4100, 2250, 2350)],
        {"strike": -35, "epsilon": 0.1, "gamma": 0.11, "delta": -0.03},
        45,
    ),
    "soft": (
        [(1700, 3800, 2100, 2400), (np.inf, 3300, 1650, 2250)],
        {"strike": 72, "epsilon": 0.06, "gamma": 0.09},
        32,
    ),
}


@cache
def event(earth, velocity=1.0):
    """Lines of peak 1, flattened with velocities that are off by a factor; that model; a window."""
    rows, _, frequency = EARTHS[earth]
    model = ss.Model(*(layer(*velocity * np.array(row[:3]), row[3]) for row in rows))
    time, half = sum(2 * row[0] / row[2] for row in rows[:-1]), 1.2 / frequency
    lines = ss.flatten(shot(earth), model).window(time - 0.12, time + 0.12)
    return (
        lines.with_data(lines.data / np.abs(lines.data[:, 0]).max()),
        model,
        (time - half, time + half),
    )


@cache
def shot(earth):
    rows, cracks, frequency = EARTHS[earth]
    model = ss.Model(*(layer(*row) for row in rows[:-1]), layer(*rows[-1], **cracks))
    data = ss.seismograms(model, ss.Wavelet.ricker(frequency), 1500, DT, OFFSETS, AZIMUTHS)
    return ss.Gather(data, DT, 0, OFFSETS, AZIMUTHS[:, None])


def random_noise(rng, shape, frequency=None):
    """Of unit variance: white, or with the spectrum of a Ricker wavelet."""
    noise = rng.standard_normal(shape)
    if frequency:
        wavelet = ricker(DT * (np.arange(shape[-1]) - shape[-1] // 2), frequency)
        noise = np.fft.irfft(np.fft.rfft(noise) * np.fft.rfft(wavelet), shape[-1])
    return noise / noise.std()


def field(earth, noise=0.05, velocity=1.03, gap=250, white=False, bursts=0, dead=0, trials=20):
    """Windows (trial, line, ...) with statics of 3 ms and gains of 20 %, and their model."""
    lines, model, window = event(earth, velocity)
    rng, stations = np.random.default_rng(41), (trials, *lines.data.shape[:2], 1, 1)
    samples = lines.data.shape[-1]
    late = np.exp(-2j * np.pi * np.fft.rfftfreq(samples, DT) * rng.normal(0, 0.003, stations))
    data = np.fft.irfft(np.fft.rfft(lines.data) * late, samples) * rng.lognormal(0, 0.2, stations)
    level = noise * np.where(rng.random(stations) < bursts, 15, 1)
    data += level * random_noise(rng, data.shape, None if white else EARTHS[earth][2])
    data *= (rng.random(stations) >= dead) & (gap <= OFFSETS)[:, None, None]
    return replace(lines, data=data).window(*window), model


def in_3d(lines, count):
    """The first lines as one gather."""
    data = lines.data[:, :count].reshape(len(lines.data), -1, *lines.data.shape[-2:])
    azimuth = np.repeat(AZIMUTHS[:count], OFFSETS.size)
    return ss.Gather(data, DT, lines.t0, np.tile(OFFSETS, count), azimuth)


def axes(gather):
    return transform_angles(energy_matrix(gather), separately=False)[1]


def rms(values):
    return np.sqrt(np.mean(values**2))


def scored(earth, data, incidence):
    """The intercept's misses and errors, and the RMS miss of plain Alford at its best aperture."""
    strike = EARTHS[earth][1]["strike"]
    _, signal, error = intercept([data], incidence)
    plain = [angle_error(axes(data.window(hmax=h)), strike, 90) for h in OFFSETS[5::2]]
    best = min(rms(miss[np.isfinite(miss)]) for miss in plain if np.isfinite(miss).any())
    return angle_error(axes(signal), strike, 90), error, best


def assert_honest(miss, error):
    confident = error < 22.5
    assert confident.mean() > 0.8
    assert np.mean((miss <= error)[confident]) >= 0.9
    assert np.mean((miss > 3 * error)[confident]) <= 0.02


FAULTS = {
    "no noise": {"noise": 0, "trials": 4},
    "no noise, a wide gap": {"noise": 0, "gap": 450, "trials": 4},
    "velocities too high": {},
    "velocities too low": {"velocity": 0.97},
    "white noise": {"noise": 0.1, "white": True},
    "bursts and dead traces": {"noise": 0.03, "bursts": 0.1, "dead": 0.2},
}


@pytest.mark.parametrize("faults", FAULTS)
@pytest.mark.parametrize("earth", EARTHS)
@pytest.mark.slow
def test_it_halves_the_error_in_the_field_and_knows_its_own(earth, faults):
    miss, error, plain = scored(earth, *field(earth, **FAULTS[faults]))
    assert rms(miss) < 0.55 * plain
    assert_honest(miss, error)
    assert np.median(error) < max(3 * rms(miss), 1)


@pytest.mark.parametrize("earth", EARTHS)
def test_it_needs_no_model(earth):
    data, model = field(earth)
    miss, error, plain = scored(earth, data, ss.incidence_angles(data, model)[..., 0])
    assert rms(miss) < 0.55 * plain
    assert_honest(miss, error)


@pytest.mark.parametrize(("lines", "ratio"), [(3, 0.55), (9, 1)], ids=["a sector", "all round"])
def test_it_takes_many_azimuths_at_once(lines, ratio):
    """All round, the bias of plain Alford cancels, and there is less to gain."""
    data, model = field("hard", trials=40)
    miss, error, plain = scored("hard", in_3d(data, lines), model)
    assert rms(miss) < ratio * plain
    assert_honest(miss, error)


def test_whitening_lowers_the_error_in_coloured_noise(monkeypatch):
    data, model = field("hard")
    whitened = rms(scored("hard", data, model)[0])
    monkeypatch.setattr(whitening, "_WHITE", 100)
    assert whitened < 0.9 * rms(scored("hard", data, model)[0])


@pytest.mark.parametrize("frequency", [None, 45], ids=["white", "coloured"])
@pytest.mark.parametrize(("traces", "samples"), [(4, 31), (30, 21), (30, 120)])
def test_pure_noise_has_no_axes(frequency, traces, samples):
    noise = random_noise(np.random.default_rng(5), (100, traces, 4, 128), frequency)
    data = ss.Gather(noise[..., :samples], DT, azimuth=20)
    assert np.mean(intercept([data], np.linspace(0, 22, traces))[2] == 45) >= 0.97


# A reflection from formulas: axes at 25°, and an SV that fades linearly in sin²θ
ANGLES, TIMES = np.linspace(0, 20, 30), DT * np.arange(-20, 21)
NORMAL = (1.15 * projectors(25)[0] + 0.85 * projectors(25)[1]).reshape(4, 1)


def line(lag=0.0, gain=1.0, sv_zero=22, angles=ANGLES, azimuth=70):
    fade = (np.sin(np.radians(angles)) / np.sin(np.radians(sv_zero))) ** 2
    matrices = NORMAL - fade[:, None, None] * projectors(azimuth)[0].reshape(4, 1)
    wavelets = np.reshape(gain, (-1, 1, 1)) * ricker(TIMES - np.reshape(lag, (-1, 1, 1)), 45)
    return ss.Gather(matrices * wavelets, DT, azimuth=azimuth)


def noisy_lines(count, level=0.03):
    rng = np.random.default_rng(8)
    lines = [line(rng.normal(0, 0.003, 30), rng.lognormal(0, 0.2, 30)).data for _ in range(count)]
    return ss.Gather(lines + level * random_noise(rng, (count, 30, 4, 41), 45), DT, azimuth=70)


@pytest.fixture
def alignments(monkeypatch):
    """What each call of the intercept finds out about the traces."""
    found, align = [], steps.align_traces
    monkeypatch.setattr(steps, "align_traces", lambda *a: found.append(align(*a)) or found[-1])
    return found


def test_statics_and_gains_are_recovered_across_the_sv_zero(alignments):
    rng = np.random.default_rng(2)
    lag, gain = rng.normal(0, 0.003, 30) + 0.01 * (ANGLES / 20) ** 2, rng.lognormal(0, 0.2, 30)
    _, signal, _ = intercept([line(lag, gain, sv_zero=17)], ANGLES)
    assert np.ptp(alignments[0].lag * DT - lag) < 2e-5
    assert np.std(np.log(alignments[0].gain / gain)) < 0.02
    assert angle_error(axes(signal), 25, 90) < 0.05


@pytest.mark.parametrize("sv_zero", [16, 22, 32])
def test_the_critical_angle_comes_from_the_data(alignments, sv_zero):
    intercept([line(sv_zero=sv_zero, azimuth=25 + 45)], ANGLES)
    assert np.degrees(np.arcsin(alignments[0].sv_zero ** 0.5)) == pytest.approx(sv_zero, abs=0.5)


def test_the_series_is_the_trace_at_zero_offset():
    series, _, _ = intercept([line(0.008 * (ANGLES / 20) ** 2)], ANGLES)
    assert misfit(series.data[0], NORMAL * ricker(TIMES, 45)) < 0.02


def test_the_error_includes_how_far_the_answer_moves_without_some_bins():
    """The nearest traces have other axes. The scatter about the fit alone would not double it."""
    data = noisy_lines(60, 0.01)
    turned = ss.rotate(data, np.where(np.arange(30) < 5, 6, 0))
    assert np.median(intercept([turned], ANGLES)[2]) > 2 * np.median(intercept([data], ANGLES)[2])


def results(pieces, incidence=ANGLES, scale=1.0):
    """The series, the axes and the error of each gather, in one row."""
    series, signal, error = intercept(pieces, incidence)
    return np.c_[series.data.reshape(error.size, -1) / scale, axes(signal), error]


def test_pieces_neighbours_and_scale_change_nothing():
    data = noisy_lines(6)
    data.data[1, 3:20] = 0
    data.data[2] *= 1e6
    whole = results([data], scale=np.c_[[1, 1, 1e6, 1, 1, 1]])
    data.data[2] /= 1e6

    cuts = np.s_[:1], np.s_[1:12], np.s_[12:]
    parts = [replace(data, data=data.data[:, cut], offset=ANGLES[cut]) for cut in cuts]
    streamed = results(Replay(lambda: iter(parts), 2), lambda piece: piece.offset[:, None])
    assert streamed == pytest.approx(whole, abs=1e-3)
    alone = np.vstack([results([replace(data, data=one[None])]) for one in data.data])
    assert alone == pytest.approx(whole, abs=1e-3)
    for scale in (1e-30, 1e30):
        scaled = data.with_data((data.data * scale).astype(np.float32))
        assert results([scaled], scale=scale) == pytest.approx(whole, abs=1e-3)


def test_turning_the_survey_turns_the_answer():
    data = noisy_lines(6)
    turned = replace(ss.rotate(data, 40), azimuth=30)
    (axis, error), (other, other_error) = (results([d])[:, -2:].T for d in (data, turned))
    assert angle_error(other, axis - 40, 90).max() < 0.01
    assert other_error == pytest.approx(error, rel=0.01)


def test_bad_traces_and_gathers_stop_nothing():
    data = ss.Gather(np.tile(line().data, (6, 1, 1, 1)), DT, azimuth=70)
    data.data[0] = 0
    data.data[1, 4, 2, 7], data.data[2, 4, 0, 20], data.data[3, 4, 1, 9] = np.nan, np.inf, 1e30
    data.data[4, 1:] = 0
    data.data[5, 3] *= -1
    axis, error = results([data])[:, -2:].T
    assert np.isnan([axis[0], error[0]]).all()
    assert angle_error(axis[1:], 25, 90).max() < 0.05
    assert (error[1:] < 1).all()


def test_a_window_of_two_samples_will_do():
    data = line()
    _, signal, _ = intercept([replace(data, data=data.data[..., 20:22])], ANGLES)
    assert angle_error(axes(signal), 25, 90) < 0.5


@pytest.mark.slow
def test_a_streamed_gather_keeps_only_numbers_for_each_trace():
    piece = line(angles=np.tile(ANGLES, 10))
    piece = piece.with_data(np.pad(piece.data, [(0, 0), (0, 0), (0, 60)]))

    def peak(count):
        tracemalloc.start()
        intercept(Replay(lambda: iter([piece] * count), 1), np.tile(ANGLES, 10))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert (peak(60) - peak(20)) / (40 * 300) < 60 * 8
