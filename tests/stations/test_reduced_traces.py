"""The search for statics and sensors runs on reduced traces, and finds what whole ones give."""

import numpy as np
import pytest

import shearsplit as ss
from landsurvey import background, flattened, raw
from shearsplit.processing.picking import levelled_periods
from shearsplit.stations.solver import reducedtraces
from shearsplit.stations.solver.levels import Levels
from shearsplit.stations.solver.reducedtraces import Reduction, restored
from shearsplit.stations.solver.timeaxis import TimeAxis
from synthetics import angle_error, ricker

DT, SAMPLES, PERIOD = 0.002, 1500, 0.04
RECORDED = TimeAxis(0.1, DT, 400, 1100)


def waves(times):
    """Two components (..., 2, time) with a reflection of 20 Hz in every 0.3 s."""
    return np.stack([ricker(times % 0.3 - 0.15 - late, 20) for late in (0, 0.01)], axis=-2)


def reduced(size=1.0, live=True):
    """The coarse axis, and one trace of `waves` on it."""
    made = Reduction.of(RECORDED, SAMPLES, PERIOD, 0.1)
    data = (size * live * waves(0.1 + DT * np.arange(SAMPLES)))[None].astype(np.float32)
    return made.coarse, restored(made.reduced(data))


@pytest.mark.parametrize("size", [1e-20, 1, 1e20])
def test_a_reduced_trace_can_be_shifted_as_far_as_its_reach(size):
    axis, data = reduced(size)
    late = np.linspace(-0.08, 0.08, axis.times.size)
    found = axis.window(data, late[None] / axis.dt)[0] / size
    assert found == pytest.approx(waves(axis.times + late), abs=0.02)
    assert axis.times[[0, -1]] == pytest.approx(RECORDED.times[[0, -1]], abs=axis.dt)


def test_derivatives_and_smoothing_do_not_depend_on_the_axis():
    axis, data = reduced()
    coarse, fine = data[0, :, axis.start : axis.stop], waves(RECORDED.times)
    pairs = [(axis.derivative(coarse) / axis.dt, RECORDED.derivative(fine) / DT)]
    pairs += [(axis.smoothed(coarse, 0.02), RECORDED.smoothed(fine, 0.02))]
    for found, expected in pairs:
        error = found[0] - np.interp(axis.times, RECORDED.times, expected[0])
        assert abs(error[5:-5]).max() < 0.03 * abs(expected).max()


def test_a_mute_stays_zero():
    axis, data = reduced(live=np.arange(SAMPLES) >= 620)
    window, end = data[0, :, axis.start : axis.stop], 0.1 + 620 * DT
    assert not window[:, axis.times < end - DT].any()
    assert window[:, axis.times > end].any(axis=0).all()


def test_traces_with_few_samples_a_period_keep_them_all():
    data = np.random.default_rng(0).normal(size=(3, 2, 50)).astype(np.float32)
    made = Reduction.of(TimeAxis(0, DT, 0, 50), 50, 4 * DT, 0.1)
    assert restored(made.reduced(data)) == pytest.approx(data, rel=1e-3)


def test_one_pass_gives_the_period_and_the_end_of_padded_records():
    times = DT * np.arange(600)
    data = np.array([np.tile(np.sin(2 * np.pi * f * times), (2, 1)) for f in (15, 20, 30, 40)])
    padded = np.pad(data * [[[1]], [[3]], [[0]], [[9]]], [(0, 0), (0, 0), (0, 200)])
    found = Levels.of([ss.Gather(part, DT) for part in np.split(padded, [2, 3])], 0.2, None)
    assert (found.length, found.window) == (600, slice(100, 600))
    assert found.peak == pytest.approx([1, 3, 0, 9], rel=0.01)
    whole = levelled_periods([ss.Gather(padded[..., found.window], DT)])
    assert found.period == pytest.approx(whole, rel=1e-3)


def flat(mode):
    made = raw(mode)
    return flattened(ss.edit_noise(made.gather), mode), made.source, made.receiver


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["ss", "ps"])
def test_the_reduction_moves_no_answer_by_a_tenth_of_its_interval(mode, monkeypatch):
    gather, *ends = flat(mode)
    statics = ss.fit_statics(gather, *ends, background())
    aligned = statics.remove(gather, *ends, background())
    sensors = ss.fit_sensors(aligned, *ends)
    monkeypatch.setattr(reducedtraces, "_SAMPLES_PER_PERIOD", np.inf)
    exact = ss.fit_statics(gather, *ends, background())
    assert 0 < np.nanmax(abs(statics.static - exact.static) / exact.static_err) < 0.1
    assert statics.static_err == pytest.approx(exact.static_err, rel=0.05, nan_ok=True)
    exact = ss.fit_sensors(aligned, *ends)
    live = (exact.dead == 0) & (exact.side == 1)
    assert (angle_error(sensors.turn, exact.turn, 360) < 0.1 * exact.turn_err)[live].all()
    assert (abs(sensors.gain_x / exact.gain_x - 1) < 0.1 * exact.gain_err)[live].all()
