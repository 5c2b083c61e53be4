"""Statics and sensors read a survey four times at most, and fit a share of a large one."""

import resource

import numpy as np
import pytest

import shearsplit as ss
from shearsplit.cli.rsf import Input
from shearsplit.streaming.scratch import Spool
from synthetics import angle_error, ricker

SHOTS, CHANNELS, DT = 50, 150, 0.004


@pytest.fixture
def line(run):
    """Every shot is recorded by a fixed spread, but the last three receivers only see a few."""
    rng, (shot, channel) = np.random.default_rng(0), np.indices((SHOTS, CHANNELS))
    statics, turn = rng.normal(0, 0.004, SHOTS + CHANNELS), rng.normal(0, 5, CHANNELS)
    late = statics[shot] + statics[SHOTS + channel]
    wave = ricker(DT * np.arange(64) - 0.125 - late[..., None], 25)
    shots = ss.Gather(wave[..., None, :] * np.c_[[1, 0, 0, 1]], DT)
    data = ss.rotate(shots, turn[channel], "receiver").data
    ss.write_gather("line.rsf", shots.with_data(data + rng.normal(0, 0.1, data.shape)))
    gx = 10.0 * channel + 5 * ((channel == CHANNELS - 1) & (shot < 6))
    ss.write_csv("line.csv", sx=30 * shot, sy=0, gx=gx, gy=0)
    return statics, turn


@pytest.mark.slow
def test_a_share_of_the_traces_gives_every_station_and_reads_less(run, line, monkeypatch):
    statics, turn = line
    monkeypatch.setattr("shearsplit.streaming.survey.BLOCK", 1 << 16)
    monkeypatch.setattr("shearsplit.streaming.survey._LARGEST_WHOLE", 0)
    monkeypatch.setattr("shearsplit.workflows.fittedtraces._MOST_TRACES", 1500)
    monkeypatch.setattr("shearsplit.workflows.fittedtraces._LEAST_FOLD", 1)
    sizes, read = [], Input.read
    monkeypatch.setattr(Input, "read", lambda *a: sizes.append(a[1]) or read(*a))

    run("< line.rsf sfshstatics geometry=line.csv rmo=n table=a.csv > aligned.rsf")
    rows = run.table("a.csv")
    assert rows["static"].size == SHOTS + CHANNELS + 1
    assert np.isfinite(rows["static_err"]).all()
    error = rows["static"][:-1] - statics
    assert max(np.diff(side).std() for side in np.split(error, [SHOTS])) < 0.001
    assert sum(sizes) < 4 * SHOTS * CHANNELS

    run("< aligned.rsf sfshorient geometry=line.csv fold=20 table=b.csv > out.rsf")
    assert np.median(angle_error(run.table("b.csv")["turn"][SHOTS:-1], turn)) < 1.5
    assert run.read("out.rsf").shape == run.read("line.rsf").shape


@pytest.fixture
def long_line(run, monkeypatch):
    """Padded 3C records of 1,000 samples, which are read in pieces. It gives their bytes."""
    rng, (shot, channel) = np.random.default_rng(0), np.indices((12, 30))
    late = rng.normal(0, 0.004, 12)[shot] + rng.normal(0, 0.004, 30)[channel]
    wave = ricker(0.002 * np.arange(1000) % 0.25 - 0.125 - late[..., None], 20)
    data = wave[..., None, :] * np.c_[[1, 0, 0.2]] + rng.normal(0, 0.2, (12, 30, 3, 1000))
    data = ss.bandpass(ss.Gather(data, 0.002), 8, 50).data * (np.arange(1000) < 950)
    ss.write_gather("long.rsf", ss.Gather(data, 0.002))
    ss.write_csv("long.csv", sx=-10 * shot, sy=0, gx=10.0 + 10 * channel, gy=0)
    monkeypatch.setattr("shearsplit.streaming.survey.BLOCK", 1 << 18)
    monkeypatch.setattr("shearsplit.streaming.survey._LARGEST_WHOLE", 0)
    return 4 * data.size


@pytest.mark.parametrize("program", ["sfshstatics", "sfshorient"])
def test_a_fit_reads_the_survey_four_times_and_else_a_far_smaller_file(
    run, long_line, monkeypatch, program
):
    shapes, read, spools, replay = [], Input.read, set(), Spool.__iter__
    monkeypatch.setattr(Input, "read", lambda *a: shapes.append(a[1:]) or read(*a))
    monkeypatch.setattr(Spool, "__iter__", lambda own: spools.add(own) or replay(own))
    run(f"< long.rsf {program} geometry=long.csv radius=40 jobs=1 > one.rsf")
    one_trace = 4 * 3 * 1000  # the last is read again, to leave the file at its end
    assert 4 * np.prod(shapes, axis=1).sum() <= 4 * long_line + one_trace
    (spool,) = spools
    assert spool.passes > 2
    assert spool.size < long_line / 8

    run(f"< long.rsf {program} geometry=long.csv radius=40 jobs=3 > three.rsf")
    assert np.array_equal(run.read("one.rsf"), run.read("three.rsf"))


def test_a_scratch_file_without_room_is_named():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 24, limits[1]))
    try:
        with pytest.raises(ss.InputError, match=r"scratch file .* cannot grow .* set TMPDIR"):
            Spool([np.zeros(1 << 20)] * 3)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
