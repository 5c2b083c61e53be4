"""A time that was typed in ms is noticed, in every parameter and table."""

import pytest

from fieldfiles import survey, write
from shearsplit.cli.registration import programs
from shearsplit.streaming import timeunits
from shell import ROOT
from synthetics import reflection


@pytest.fixture(autouse=True)
def _record(run):
    run.write("d.rsf", [reflection([(30, 0.008)], 0.3)] * 2, "d1=0.002 label3=Offset d3=50")


def test_every_parameter_in_seconds_is_known():
    known = {*timeunits.TIMES, *timeunits.SHIFTS, *timeunits.ENDS, *timeunits.LENGTHS}
    without_a_record = ("sfcrackfit",)
    unknown = {
        parameter.name
        for name, (_, parameters) in programs(ROOT / "user/shearsplit").items()
        for parameter in parameters
        if name not in without_a_record and "float" in parameter.kind
        if "(s)" in parameter.description and parameter.name not in known
    }
    assert unknown == {"at", "ymin", "ymax", "dt"}  # those of figures, and a record's own step


@pytest.mark.parametrize(
    "command",
    [
        "sfalford tmin=200 tmax=400",
        "sfshsplit fast=30 delay=8",
        "sfshsplit fast=30 delay=0.008 tmin=200",
        "sfshsplit splitting=t.csv",
        "sfshnmo pick=t.csv t0=0.1",
        "sfshnmo velocity=2000 t0=300",
        "sfshmute t=100 velocity=2000",
        "sfshstatics statics=s.csv geometry=g.csv",
    ],
)
def test_what_would_spoil_the_data_is_refused(run, command):
    run.text("t.csv", "fast,delay,ts1\n30,8,300\n")
    run.text("s.csv", "side,x,y,static\n0,0,0,0\n1,50,0,-12\n")
    run.text("g.csv", "sx,sy,gx,gy\n0,0,50,0\n")
    assert "in ms" in run.fails(f"< d.rsf {command} > out.rsf")


@pytest.mark.parametrize(
    "command", ["sfalford tmax=400", "sfalford maxdelay=30", "sfshgain agc=200"]
)
def test_what_can_be_cut_to_the_record_draws_a_warning(run, command):
    done = run.attempt(f"< d.rsf {command} > out.rsf")
    assert (done.returncode, "in ms" in done.stderr) == (0, True)


def test_seconds_beyond_the_record_and_a_stated_unit_pass(run):
    run.text("t.csv", "fast,delay (ms)\n30,8\n")
    for command in ("sfalford tmax=5", "sfshgain agc=1", "sfshsplit splitting=t.csv"):
        run(f"< d.rsf {command} > out.rsf")


@pytest.mark.parametrize(
    "command", ["sfshvel picks=p.csv zbase=500", "sfcrackfit p.csv model=m.csv"]
)
def test_tables_without_a_record_are_held_against_the_speed_of_rock(run, command):
    run.text("m.csv", "thickness,vp,vs,rho\n300,3000,1500,2100\n,4000,2200,2300\n")
    run.text("p.csv", "depth,time,fast,delay\n200,100,30,4\n300,150,30,6\n")
    assert "in ms" in run.attempt(f"{command} > out.rsf").stderr


@pytest.mark.parametrize("parameter", ["dt=2", "start=-100"])
def test_the_times_of_a_segy_file_are_in_seconds_too(run, parameter):
    write(run, "a.sgy", survey([3], "xy"))
    assert "in ms" in run.attempt(f"sfshpack file=a.sgy polarity=ccw {parameter} > a.rsf").stderr
