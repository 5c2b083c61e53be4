"""Conditioning removes noise, and keeps the relation between a station's components."""

import numpy as np
import pytest

import shearsplit as ss
from landsurvey import DT, zone_gather
from shearsplit.processing.conditioning.editing import _running_median

OFFSET = np.linspace(20, 400, 48)
SHOT = ss.Gather(zone_gather("ss", (37, -18), (0.025, 0.04), noise=0.2).data, DT, offset=OFFSET)
AFTER = SHOT.times - OFFSET[:, None] / 330
ROLL = np.cos(2 * np.pi * 9 * AFTER) * np.exp(-((AFTER / 0.1) ** 2))
ROLL = 20 * SHOT.data.std() * ROLL[:, None] * np.c_[[1, 0.3, 0.3, 0.1]]
STEPS = {
    "tpow": lambda g: ss.gain(g, tpow=1.5),
    "agc": lambda g: ss.gain(g, agc=0.3, balance=True),
    "mute": lambda g: ss.mute(g, [0, 400], [0.1, 0.5]),
    "edit": lambda g: ss.edit_noise(g, 2),
    "ground roll": lambda g: ss.suppress_ground_roll(g, 400),
}


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_a_step_is_the_same_in_any_axes(step):
    noisy = SHOT.with_data(SHOT.data + ROLL)
    done = step(noisy).data
    assert not np.allclose(done, noisy.data)
    turned = ss.rotate(step(ss.rotate(noisy, 25)), -25).data
    assert turned == pytest.approx(done, abs=1e-6 * abs(done).max())


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_a_step_keeps_mutes_dead_traces_and_the_splitting(step):
    muted = ss.mute(SHOT, [0], [0.15])
    muted.data[7] = 0
    done = step(muted)
    assert not done.data[muted.data == 0].any()
    zones = ss.measure_zones(done, [0.72, 1.26])
    assert [zone.fast for zone in zones] == pytest.approx([37, -18], abs=1)


def test_agc_levels_a_decay_right_up_to_a_mute():
    wave = np.array([np.sin(np.arange(500)), np.cos(np.arange(500))]) * (np.arange(500) >= 100)
    gained = ss.gain(ss.Gather(wave * np.geomspace(1, 1e-2, 500), DT), agc=0.2).data[0]
    assert np.sqrt((gained[:, 100:] ** 2).mean(axis=0)) == pytest.approx(1, abs=0.1)


def test_a_negative_power_of_time_is_finite():
    assert np.isfinite(ss.gain(SHOT, tpow=-1).data).all()


def test_an_inner_mute_keeps_what_an_outer_one_removes():
    line = [50, 300], [0.101, 0.501]
    outer, inner = (ss.mute(SHOT, *line, taper=0, inner=inner).data for inner in (False, True))
    assert outer + inner == pytest.approx(SHOT.data)
    assert SHOT.times[outer[-1, 0].astype(bool).argmax()] == pytest.approx(
        0.664
    )  # beyond the points


def test_ground_roll_falls_by_20_db_and_the_reflections_stay():
    left = ss.suppress_ground_roll(SHOT.with_data(SHOT.data + ROLL), 400).data - SHOT.data
    assert left.std() < 0.1 * ROLL.std()
    assert (ss.suppress_ground_roll(SHOT, 400).data - SHOT.data).std() < 0.1 * SHOT.data.std()


@pytest.mark.parametrize("count", range(5, 14))
def test_the_running_median_is_that_of_each_window(count):
    values, width = np.random.default_rng(count).random((count, 200)), min(count, 11)
    starts = np.clip(np.arange(count) - width // 2, 0, count - width)
    expected = [np.sort(values[k : k + width], axis=0)[width // 2] for k in starts]
    assert np.array_equal(_running_median(values), expected)


@pytest.mark.parametrize("line", ["< in.rsf", "cat in.rsf |"])
def test_a_gather_too_large_to_hold_is_edited_alike(run, monkeypatch, line):
    random = np.random.default_rng(0)
    order, data = random.permutation(48), SHOT.data * random.uniform(0.3, 3, (48, 1, 1))
    data[[3, 17, 18]] = 0
    shots = ss.Gather(np.array([data[order], data[::-1]], "f4"), DT, offset=OFFSET[order])
    run.write("in.rsf", shots.data, f"d1={DT}")
    run.write("h.rsf", shots.offset, "")
    monkeypatch.setattr("shearsplit.streaming.survey.BLOCK", 7 * data[0].size)
    monkeypatch.setattr("shearsplit.streaming.survey._LARGEST_WHOLE", 0)
    run(f"{line} sfshedit offset=h.rsf threshold=1.5 table=t.csv > out.rsf")
    expected = ss.edit_noise(shots, 1.5).data
    assert (expected - shots.data).std() > 0.1 * data.std()
    assert np.abs(run.read("out.rsf") - expected).max() < 1e-5 * np.abs(data).max()
    assert np.array_equal(run.table("t.csv")["dead"], ~expected.any(axis=(-2, -1)).ravel())


def test_a_burst_is_scaled_down_and_a_noisy_station_killed():
    data, noise = SHOT.data.copy(), 50 * SHOT.data.std() * np.random.default_rng(0).normal(size=450)
    data[5, 1, 200:230] += noise[:30]
    data[20, 2] += noise
    edited = ss.edit_noise(SHOT.with_data(data)).data
    assert (edited - SHOT.data)[5].std() < 0.2 * (data - SHOT.data)[5].std()
    assert not edited[20].any()
    others = np.delete(edited - SHOT.data, [5, 20], axis=0)
    assert others.std() < 0.01 * SHOT.data.std()


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: ss.gain(SHOT, agc=0),
        lambda: ss.mute(SHOT, [100, 0], [0.1, 0.2]),
        lambda: ss.mute(SHOT, [0, 100], [0.1]),
        lambda: ss.edit_noise(SHOT, 1),
        lambda: ss.edit_noise(SHOT, length=0.01),
        lambda: ss.suppress_ground_roll(SHOT, 200, 300),
        lambda: ss.suppress_ground_roll(ss.Gather(SHOT.data, DT), 300),
    ],
)
def test_bad_input_is_refused(wrong):
    with pytest.raises(ss.InputError):
        wrong()


def test_long_traces_are_not_edited_again_and_again(run, monkeypatch):
    data, edited = np.random.default_rng(0).normal(size=(100, 2, 200)).astype("f4"), []

    def counted(gather, *options):
        edited.append(len(gather.data))
        return ss.edit_noise(gather, *options)

    run.write("in.rsf", data, f"d1={DT} d3=10 label3=Offset")
    monkeypatch.setattr("shearsplit.workflows.noiseedits.edit_noise", counted)
    monkeypatch.setattr("shearsplit.streaming.survey.BLOCK", data[0].size)
    monkeypatch.setattr("shearsplit.streaming.survey._LARGEST_WHOLE", 0)
    run("< in.rsf sfshedit jobs=1 > out.rsf")
    assert len(data) <= sum(edited) <= 2 * len(data)
