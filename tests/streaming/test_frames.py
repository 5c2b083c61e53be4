"""Every program gives the same on the map, whatever frame its input is in."""

import numpy as np
import pytest

import shearsplit as ss
from synthetics import angle_error, converted, misfit, reflection

AZIMUTHS = 15 + 60.0 * np.arange(6)
KEYS = "d1=0.002 label3=Azimuth o3=15 d3=60 label4=Offset o4=50 d4=50"
WINDOW = "tmin=0.2 tmax=0.4"
ROTATIONS = "angle=25", "frame=rt"


@pytest.fixture(autouse=True)
def _surveys(run):
    run.write("ss.rsf", [[reflection([(30, 0.008)], 0.3)] * 6] * 2, KEYS)
    run.write("ps.rsf", [converted([(30, 0.008)], 0.3, AZIMUTHS)] * 2, KEYS)


@pytest.mark.parametrize("rotation", ROTATIONS)
@pytest.mark.parametrize(
    "command",
    [
        f"ss sfalford {WINDOW}",
        f"ss sfalford {WINDOW} method=svd",
        f"ss sfsplitmeas {WINDOW} method=ltt",
        f"ss sflayerstrip {WINDOW}",
        f"ss sfshprincipal {WINDOW}",
        f"ps sfsplitmeas {WINDOW} method=ps",
        f"ps sfsplitmeas {WINDOW} method=transverse per=all",
        f"ps sflayerstrip {WINDOW}",
        "ps sflayerstrip tbase=0.35",
    ],
)
def test_estimators_report_on_the_map(run, command, rotation):
    name, program = command.split(" ", 1)
    run(f"< {name}.rsf sfshrotate {rotation} > turned.rsf")
    run(f"< turned.rsf {program} table=t.csv > out.rsf")
    assert angle_error(run.table("t.csv")["fast"], 30).max() < 0.3


@pytest.mark.parametrize("rotation", ROTATIONS)
@pytest.mark.parametrize(
    "command",
    [
        "ss sfshsplit fast=30 delay=0.008 inv=y > {}",
        "ps sflayerstrip fast=30 delay=0.008 > {}",
        f"ps sfsplitmeas {WINDOW} method=ps corrected={{}}",
        "ss sfshpolcorr incidence=10 > {}",
    ],
)
def test_outputs_stay_in_the_axes_of_the_input(run, command, rotation):
    name, program = command.split(" ", 1)
    run(f"< {name}.rsf {program.format('plain.rsf')}")
    run(f"< {name}.rsf sfshrotate {rotation} > turned.rsf")
    run(f"< turned.rsf {program.format('out.rsf')}")
    run(f"< out.rsf sfshrotate {rotation} inv=y > back.rsf")
    assert misfit(run.read("back.rsf"), run.read("plain.rsf")) < 1e-4


@pytest.mark.parametrize("rotation", ROTATIONS)
def test_radial_is_radial_from_any_frame(run, rotation):
    run("< ps.rsf sfshrotate frame=rt > radial.rsf")
    run("< ps.rsf sfshbinstack > stack.rsf")
    run(f"< ps.rsf sfshrotate {rotation} > turned.rsf")
    run("< turned.rsf sfshrotate frame=rt > again.rsf")
    run("< turned.rsf sfshbinstack frame=rt > restacked.rsf")
    assert misfit(run.read("again.rsf"), run.read("radial.rsf")) < 1e-6
    assert misfit(run.read("restacked.rsf"), run.read("stack.rsf")) < 1e-6


@pytest.mark.parametrize("first", ROTATIONS)
@pytest.mark.parametrize("second", ["angle=t.csv", "angle=a.rsf", "frame=ray incidence=20"])
def test_a_rotation_back_returns_to_the_frame_before(run, first, second):
    data = np.pad(run.read("ps.rsf"), [(0, 0), (0, 0), (0, 1), (0, 0)], mode="edge")
    run.write("in.rsf", data, KEYS)
    run.write("a.rsf", 7.0 * np.arange(12))
    run.text("t.csv", "fast\n30\n40\n")
    run(f"< in.rsf sfshrotate {first} > a1.rsf")
    run(f"< a1.rsf sfshrotate {second} > a2.rsf")
    run(f"< a2.rsf sfshrotate {second} inv=y > a3.rsf")
    assert misfit(run.read("a3.rsf"), run.read("a1.rsf")) < 1e-6
    assert misfit(ss.read_gather("a3.rsf", on_map=True).data, data) < 1e-6
    if second != "angle=a.rsf":  # which alone counts from the present axes
        run(f"< in.rsf sfshrotate {second} > direct.rsf")
        assert misfit(run.read("a2.rsf"), run.read("direct.rsf")) < 1e-6


def test_the_azimuth_of_a_rotation_need_not_be_repeated(run):
    run.write("one.rsf", reflection([(30, 0.008)], 0.3))
    run("< one.rsf sfshrotate frame=rt azimuth=20 north=y > a.rsf")
    run("< ss.rsf sfshrotate frame=rt north=y > b.rsf")
    for name in "ab":
        run(f"< {name}.rsf sfalford {WINDOW} table=t.csv > out.rsf")
        assert run.table("t.csv")["fast"] == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize(
    ("rotation", "word"), [("frame=rt azimuth=a.rsf", "radial"), ("angle=a.rsf", "own")]
)
def test_directions_that_cannot_be_put_on_the_map_draw_a_warning(run, rotation, word):
    run.write("a.rsf", 7.0 * np.arange(12))
    run(f"< ss.rsf sfshrotate {rotation} > turned.rsf")
    assert word in run.attempt(f"< turned.rsf sfalford {WINDOW} table=t.csv > out.rsf").stderr


def test_a_correction_may_be_declared_to_end_on_the_map(run):
    run("< ss.rsf sfshrotate angle=25 onmap=y > turned.rsf")
    run(f"< turned.rsf sfalford {WINDOW} table=t.csv > out.rsf")
    assert run.table("t.csv")["fast"] == pytest.approx(5, abs=0.01)


def test_bins_remember_a_turn_and_undo_a_radial_one(run):
    ends = [f"0,0,{100 * np.cos(a):.4f},{100 * np.sin(a):.4f}\n" for a in np.radians(AZIMUTHS)]
    run.text("g.csv", "sx,sy,gx,gy\n" + "".join(ends))
    for rotation in ROTATIONS:
        run(f"< ss.rsf sfshrotate {rotation} > turned.rsf")
        run("< turned.rsf sfshbin geometry=g.csv dx=500 dy=500 > bins.rsf")
        run(f"< bins.rsf sfalford {WINDOW} per=all table=t.csv > out.rsf")
        assert run.table("t.csv")["fast"] == pytest.approx(30, abs=0.01)


def test_python_is_told_of_a_rotated_frame(run):
    run("< ss.rsf sfshrotate frame=rt > radial.rsf")
    with pytest.warns(UserWarning, match="on_map"):
        assert np.array_equal(ss.read_gather("radial.rsf").data, run.read("radial.rsf"))


def test_components_that_were_reversed_draw_a_warning(run):
    run.write("a.rsf", run.read("ss.rsf")[:, :, ::-1], f"{KEYS} label2=Component o2=3 d2=-1")
    assert "mirrors" in run.attempt(f"< a.rsf sfalford {WINDOW} > out.rsf").stderr
