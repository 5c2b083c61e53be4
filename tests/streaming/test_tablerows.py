"""A table says how its angles count and how its delays act, and its rows find their traces."""

import numpy as np
import pytest
from matplotlib.image import imread

import shearsplit as ss
from fieldfiles import EAST, NORTH
from synthetics import misfit, reflection, transmission

WINDOW = "tmin=0.2 tmax=0.4"
FAST = np.array([[10, 40, 55], [70, -50, -20]])
BINS = (
    f"d1=0.002 label3=Offset d3=50 label4=X o4={EAST + 0.3} d4=25 label5=Y o5={NORTH + 0.2} d5=50"
)


def is_unsplit(data):
    xx, xy, yx, yy = np.moveaxis(data, -2, 0)
    return (abs(xx - yy) + abs(xy) + abs(yx)).max(axis=-1) < 0.01


def rows_at(run, cells, shift=0):
    rows = (f"{EAST + 25 * i + shift},{NORTH + 50 * j},{FAST[j, i]},0.008\n" for j, i in cells)
    run.text("t.csv", "x,y,fast,delay\n" + "".join(rows))


@pytest.fixture(autouse=True)
def _bins(run):
    data = [[[reflection([(fast, 0.008)], 0.3)] * 2 for fast in row] for row in FAST]
    run.write("d.rsf", data, BINS)


@pytest.mark.parametrize("name", ["t.csv", "t.rsf"])
@pytest.mark.parametrize(("written", "read"), ["yn", "ny"])
def test_every_reader_converts_the_angles(run, name, written, read):
    run(f"< d.rsf sfalford {WINDOW} north={written} table={name} > natural.rsf")
    run(f"< d.rsf sfshsplit splitting={name} north={read} inv=y > out.rsf")
    assert is_unsplit(run.read("out.rsf")).all()
    run(f"< d.rsf sfshrotate angle={name} north={read} > turned.rsf")
    assert misfit(run.read("turned.rsf"), run.read("natural.rsf")) < 1e-5
    table = ss.read_table(name, ["fast", "x", "y"], north=False)
    assert table["fast"] == pytest.approx(FAST.ravel(), abs=0.01)
    assert table["y"] - NORTH == pytest.approx(np.repeat([0.2, 50.2], 3), abs=1e-4)
    assert ss.read_table(name)["fast"] == pytest.approx(run.table(name)["fast"])


def test_each_row_has_its_own_convention_and_maps_follow_it(run):
    heading = "x,y,fast,delay,from_north\n"
    run.text("a.csv", f"{heading}0,0,20,0.008,0\n50,0,30,0.004,0\n100,0,40,0.006,0\n")
    run.text("b.csv", f"{heading}0,0,70,0.008,1\n50,0,30,0.004,0\n100,0,40,0.006,\n")
    for name in "ab":
        run(f"sfshplot kind=map {name}.csv > {name}.png")
    assert np.array_equal(imread("a.png"), imread("b.png"))
    ticks = [ss.plot_map(ss.read_table(f"{n}.csv")).collections[0].get_segments() for n in "ab"]
    assert np.allclose(*ticks)


def test_a_table_of_an_earlier_release_is_read_as_it_was(run):
    run.write("one.rsf", reflection([(30, 0.008)], 0.3))
    run.text("north.csv", "fast,delay,quality,tmin,tmax\n60,0.008,1,0.5,0.7\n")
    run("< one.rsf sfshsplit splitting=north.csv north=y inv=y > out.rsf")
    assert is_unsplit(run.read("out.rsf"))
    run("< one.rsf sfshrotate angle=25 > turned.rsf")
    run.text("turned.csv", "fast,delay,quality\n5,0.008,1\n")
    done = run.attempt("< turned.rsf sfshsplit splitting=turned.csv inv=y > out.rsf")
    assert "earlier release" in done.stderr
    assert is_unsplit(run.read("out.rsf"))


@pytest.mark.parametrize("shift", [0, 9])
def test_rows_come_in_any_order_and_on_another_grid(run, shift):
    rows_at(run, [(j, i) for i in (2, 0, 1) for j in (1, 0)], shift)
    run("< d.rsf sfshsplit splitting=t.csv inv=y > out.rsf")
    assert is_unsplit(run.read("out.rsf")).all()


@pytest.mark.parametrize("cells", [[(0, 0), (1, 1)], [(0, 0), (0, 2)], [(1, 2)]])
def test_bins_without_a_row_are_left_alone(run, cells):
    rows_at(run, cells)
    done = run.attempt("< d.rsf sfshsplit splitting=t.csv inv=y > out.rsf")
    assert f"no row for the positions of {12 - 2 * len(cells)} of 12" in done.stderr
    for cell in np.ndindex(FAST.shape):
        out = run.read("out.rsf")[cell]
        assert (
            is_unsplit(out).all() if cell in cells else misfit(out, run.read("d.rsf")[cell]) < 1e-6
        )


@pytest.mark.parametrize("per", ["trace", "gather"])
def test_a_table_may_have_more_bins_than_the_data(run, per):
    run(f"< d.rsf sfalford {WINDOW} per={per} table=t.csv > natural.rsf")
    run.write(
        "part.rsf", run.read("d.rsf")[1:, ::-2], f"{BINS} o4={EAST + 50.3} d4=-50 o5={NORTH + 50.2}"
    )
    run("< part.rsf sfshsplit splitting=t.csv inv=y > out.rsf")
    assert is_unsplit(run.read("out.rsf")).all()


def test_rows_keep_their_azimuths_if_the_data_do_not_say_how_those_count(run):
    run.write("a.rsf", run.read("d.rsf")[0, :, 0], "d1=0.002 label3=Azimuth d3=45")
    run(f"< a.rsf sfalford {WINDOW} per=trace north=y table=t.csv > natural.rsf")
    run("< a.rsf sfshsplit splitting=t.csv inv=y > out.rsf")
    assert is_unsplit(run.read("out.rsf")).all()


def test_a_table_of_another_place_is_named(run):
    rows_at(run, np.ndindex(FAST.shape), 40_000)
    assert (
        "not those of the data" in run.attempt("< d.rsf sfshsplit splitting=t.csv > o.rsf").stderr
    )


def test_picks_find_their_receivers_by_depth(run):
    traces = [reflection([], time) for time in (0.2, 0.3, 0.4)]
    run.write("vsp.rsf", traces, "d1=0.002 label3=Depth o3=100 d3=100")
    run.text("p.csv", "depth,ts1\n400,0.5\n300,0.4\n100,0.2\n200,0.3\n")
    run("< vsp.rsf sfshnmo pick=p.csv t0=0.1 > out.rsf")
    assert run.read("out.rsf")[:, 0].argmax(axis=-1).tolist() == [50] * 3
    run.text("p.csv", "depth,ts1\n400,0.5\n300,0.4\n100,0.2\n")
    assert "1 of 3" in run.fails("< vsp.rsf sfshnmo pick=p.csv t0=0.1 > out.rsf")


def zoned(fast):
    """Reflections all the way down. Only the rock from 0.3 to 0.5 s is fractured."""
    times = np.linspace(0.08, 0.7, 21)
    sizes = np.random.default_rng(1).choice([-1, -0.6, 0.6, 1], times.size)
    delays = np.interp(times, [0.3, 0.5], [0, 0.012])
    return sum(s * reflection([(fast, d)], t) for s, d, t in zip(sizes, delays, times, strict=True))


@pytest.mark.parametrize("options", ["tbase=0.7", "", "tmin=0.05,0.45 tmax=0.3,0.75 follow=n"])
def test_a_table_does_what_its_stripping_did(run, options):
    layered = reflection([(20, 0.006)], 0.15) + reflection([(20, 0.006), (60, 0.008)], 0.6)
    traces = [layered] * 2 if "tmax" in options else [zoned(30), zoned(-50)]
    run.write("z.rsf", [[trace] * 2 for trace in traces], BINS.partition(" label5")[0])
    run(f"< z.rsf sflayerstrip {options} table=t.csv > stripped.rsf")
    run("< z.rsf sfshsplit splitting=t.csv inv=y > out.rsf")
    assert misfit(run.read("stripped.rsf"), run.read("z.rsf")) > 0.3
    assert misfit(run.read("out.rsf"), run.read("stripped.rsf")) < 0.01


def test_a_typed_zone_grows_evenly(run):
    events = [reflection([(30, 0.02 * np.clip(t - 0.2, 0, 0.4))], t) for t in (0.1, 0.4, 0.7)]
    run.write("z.rsf", sum(events))
    run.text("t.csv", "fast,delay,tmin,tmax,gradual\n30,0.008,0.2,0.6,1\n")
    run("< z.rsf sfshsplit splitting=t.csv inv=y > out.rsf")
    assert misfit(run.read("out.rsf"), sum(reflection([], t) for t in (0.1, 0.4, 0.7))) < 0.03
    run.text("t.csv", "fast,delay,gradual\n30,0.008,1\n")
    assert "tmin" in run.fails("< z.rsf sfshsplit splitting=t.csv > out.rsf")


def test_a_table_remembers_that_its_delays_are_one_way(run):
    run.write("vsp.rsf", transmission([(20, 0.006), (60, 0.008)], 0.3))
    run("< vsp.rsf sflayerstrip fast=20,60 delay=0.006,0.008 way=1 table=t.csv > stripped.rsf")
    run("< vsp.rsf sfshsplit splitting=t.csv inv=y > out.rsf")
    assert is_unsplit(run.read("out.rsf"))


def test_positions_that_repeat_draw_a_warning(run):
    rows_at(run, [(0, 0), *list(np.ndindex(FAST.shape))[:-1]])
    assert "repeat" in run.attempt("< d.rsf sfshsplit splitting=t.csv > out.rsf").stderr
