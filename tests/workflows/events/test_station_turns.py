"""A station's stack, the user's say in it, and sensors that are turned."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import shearsplit as ss
from earthquakes import START, quake, write_sac
from shearsplit.methods.earthquakes.turnhistory import turn_changes
from shearsplit.workflows.events.arrivals import Arrival
from shearsplit.workflows.events.eventresult import EventRecord
from shearsplit.workflows.events.orientation.knownturns import KnownTurns
from shearsplit.workflows.events.orientation.turntable import TURN_COLUMNS, read_turns, turn_rows
from shearsplit.workflows.events.phasemeasure import PhaseOptions, measured_record
from shearsplit.workflows.events.sensorturns import with_turned_sensors
from synthetics import angle_error, paths, ricker

DAY, FAST, DELAY = 86400, 60, 1.25
BACK_AZIMUTHS = 15, 100, 200, 285, 25, 110, 20, 105
OPTIONS = PhaseOptions(0.02, 0.3, "eigen", None)


def measured(day, turn=0, delay=DELAY, dt=0.2, options=OPTIONS, earlier=0, baz=None, hours=0):
    """SKS at a sensor that is turned clockwise. `earlier` is the size of radial waves before it."""
    baz = BACK_AZIMUTHS[day] if baz is None else baz
    times, pol = np.arange(0, 200, dt), np.radians(90 - baz + turn)
    data = 0.01 * np.random.default_rng(day).normal(size=(2, times.size))
    for matrix, lag in paths([(90 - FAST + turn, delay)]):
        wave = ricker(times - 105 - lag, 0.12)
        wave += earlier * np.sin(0.7 * (times - lag)) * (abs(times - lag - 105) > 13.5)
        data += np.outer([np.cos(pol), np.sin(pol)] @ matrix, wave)
    row = EventRecord("ONE", "XX", "SKS", START + day * DAY + 3600 * hours, baz=baz)
    arrival = Arrival(101, (96, 121), "taup", np.nan, False)
    return measured_record(row, ss.Gather(data[None], dt), arrival, options)


on_day = cache(measured)


def station(*turns):
    records = with_turned_sensors([on_day(day, turn) for day, turn in enumerate(turns)])
    return ss.summarize_stations(records)[0]


def holds(layer, delay=DELAY):
    turn, lag = angle_error(90 - layer.fast, FAST), abs(layer.delay - delay)
    return turn <= layer.fast_err and lag <= layer.delay_err


def turns_of(tmp_path, text, north=False):
    (tmp_path / "turns.csv").write_text(text, "utf-8")
    return read_turns(str(tmp_path / "turns.csv"), north)


@pytest.mark.parametrize(("delay", "dt"), [(1.25, 0.1), (0.87, 0.2), (1.33, 0.25)])
def test_a_stations_delay_lies_between_the_samples(delay, dt):
    (summary,) = ss.summarize_stations([measured(day, 0, delay, dt) for day in range(4)])
    assert holds(summary.stack, delay)
    assert summary.stack.delay_err < dt / 4


def test_earlier_phases_from_the_core_do_not_hide_a_null():
    record = measured(0, earlier=0.4, baz=FAST)
    assert (record.found.null, record.quality >= 0.5) == (1, True)


def test_a_distant_record_takes_its_own_window():
    record = measured(0, options=replace(OPTIONS, window=(95, 118)))
    assert record.window == (95, 118)
    assert angle_error(90 - record.found.fast, FAST) < 3


def test_the_summary_follows_the_review():
    good, wrong = [on_day(day, 0) for day in range(3)], measured(3, delay=2.5)
    doubted = replace(good[2], doubts=("S arrives with SKS",))
    unmeasured = EventRecord("ONE", "XX", "SKS", review="accept")
    assert ss.summarize_stations([*good[:2], doubted, wrong])[0].used == [*good[:2], wrong]
    accepted, rejected = replace(doubted, review="accept"), replace(wrong, review="reject")
    (summary,) = ss.summarize_stations([*good[:2], accepted, rejected, unmeasured])
    assert summary.used == [*good[:2], accepted]
    assert holds(summary.stack)
    assert np.isnan(ss.summarize_stations([rejected])[0].quality)


@pytest.mark.parametrize(
    ("turns", "words"),
    [
        ((0, 0, 0, 0, 20, 20, 20, 20), "20° clockwise from 2020-01-05"),
        ((0, 0, 0, 0, 0, 0, 20, 20), "° clockwise from 2020-01-07"),
        ((-70, -70, -70, 0, 0, 0, 0, 0), "70° counter-clockwise until 2020-01-03"),
    ],
)
def test_a_turn_is_dated_and_its_records_are_left_out(turns, words):
    summary = station(*turns)
    assert [record.quality >= 0.5 for record in summary.records] == [not turn for turn in turns]
    assert len(summary.used) == turns.count(0)
    assert (holds(summary.stack), summary.doubts) == (True, ())
    assert words in summary.notes[0]
    assert all(words in r.doubts[-1] for r in summary.records if r.quality < 0.5)


def test_a_record_that_cannot_be_dated_against_a_turn_is_doubted():
    records = [on_day(day, 20 * (day > 3)) for day in range(8)]
    local = [replace(records[0], phase="S", origin=START + day * DAY) for day in (1.5, 3.5, 9)]
    early, between, late = with_turned_sensors([*records, *local])[8:]
    assert early.doubts == ()
    assert "at about this time" in between.doubts[0]
    assert "turned by 20°" in late.doubts[0]


def test_a_turn_before_the_last_earthquake_is_suspected():
    *others, last = station(0, 0, 0, 0, 0, 0, 20).records
    assert min(record.quality for record in others) >= 0.5
    assert "may be turned" in last.doubts[0]


def test_changes_are_found_among_outliers_and_seldom_by_chance():
    random, snr = np.random.default_rng(0), np.full(60, 8.0)
    angles = np.repeat([85.0, -70, 85], 20) + 4 * random.normal(size=60)
    angles[[5, 33]] += 60
    assert turn_changes(angles, snr) == [20, 40]
    alarms = [bool(turn_changes(6 * random.normal(size=n), snr[:n])) for n in [8, 20, 60] * 100]
    assert np.mean(alarms) < 0.03


@pytest.mark.parametrize("north", [False, True])
def test_the_table_of_orientations_corrects_the_records(tmp_path, north):
    turns = 0, 0, 0, 0, 20, 20, 20, 20
    rows = [TURN_COLUMNS, *(row.values() for row in turn_rows([station(*turns)], north))]
    known = turns_of(tmp_path, "".join(",".join(map(str, row)) + "\n" for row in rows))
    options = replace(OPTIONS, turns=known)
    records = [measured(day, turns[day], options=options) for day in (0, 3, 4, 7)]
    (summary,) = ss.summarize_stations(with_turned_sensors(records))
    assert (len(summary.used), summary.doubts, summary.notes) == (4, (), ())
    assert all(record.quality >= 0.5 and holds(record.found) for record in summary.records)
    assert holds(summary.stack)
    assert records[-1].found.fast_err > records[-1].turn_err > 0
    assert [period.turn for period in summary.periods] == pytest.approx([0, -20], abs=1.5)
    assert np.isnan(known.at("XX", "ONE", float(START) + 3.5 * DAY).turn)
    (between,) = with_turned_sensors([measured(3, options=options, hours=12)])
    assert sum("at about this time" in doubt for doubt in between.doubts) == 1


def test_the_table_of_stations_corrects_the_records(run):
    streams = [quake([(FAST, 1.2)], baz, k, turn=30) for k, baz in enumerate(BACK_AZIMUTHS[:3])]
    write_sac(run.folder / "data", streams)
    run.attempt("sfshevents data fhi=0.3 north=y table=t.csv stations=s.csv")
    assert read_turns("s.csv").at("XX", "ONE", 0).turn == pytest.approx(-30, abs=3)


@pytest.mark.parametrize(
    ("text", "north", "turns"),
    [
        ("station,turn\nONE,20", False, [20, 20, 20]),
        ("station,turn\nONE,20", True, [-20, -20, -20]),
        ("Station;Turn (deg);from_north\nxx.one;20,5;0", True, [20.5, 20.5, 20.5]),
        ("network,station,turn\nYY,ONE,20\n,SUM,30", False, [0, 0, 0]),
        ("station,turn,turn_err\nONE,5,8\nTWO,nan,nan", False, [0, 0, 0]),
        ("station start turn\nONE 2020-03-01 30\nONE 2020-02-01 20", False, [0, 20, 30]),
        ("station,end,turn\nONE,2020-02-01T10:30,20\nONE,2020-03-01,30", False, [20, 30, 0]),
        ("station,start,end,turn\nONE,1 Feb 2020,28/02/2020,20", False, [0, 20, 0]),
    ],
)
def test_a_typed_table_of_turns(tmp_path, text, north, turns):
    known = turns_of(tmp_path, text, north)
    assert [known.at("XX", "ONE", float(START) + day * DAY).turn for day in (15, 45, 75)] == turns


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,angle\nONE,20", "no column turn"),
        ("station,turn\n,20", "line 2 names no station"),
        ("station,turn\nONE,east", "not a number"),
        ("station,turn\nONE,2000", "within ±360°"),
        ("station,turn\nONE,20\nONE,30", "line 2 and line 3 give one sensor two turns"),
        ("station,start,turn\nONE,01/02/2020,20", "month is unclear"),
        ("station,start,turn\nONE,spring,20", "no date"),
        ("station,start,end,turn\nONE,2020-02-01,2020-01-01,20", "ends before it starts"),
    ],
)
def test_a_wrong_table_of_turns_is_refused(tmp_path, text, message):
    with pytest.raises(ss.InputError, match=message):
        turns_of(tmp_path, text)


def test_turns_that_cannot_be_applied_are_told(tmp_path):
    known = turns_of(tmp_path, "station,start,turn\nONE,2020-02-01,20\nOEN,,20")
    assert np.isnan(known.at("XX", "ONE", np.nan).turn)
    assert KnownTurns().at("XX", "ONE", np.nan).turn == 0
    with pytest.warns(UserWarning, match="turns OEN, of which there is no record"):
        known.warn_of_unused([on_day(0, 0)])
