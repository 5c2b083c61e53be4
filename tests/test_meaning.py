"""Whatever is done to a survey on its way, the fractures stay where they are on the map."""

import shutil

import numpy as np
import pytest

import foreignsteps
from fieldfiles import EAST, NORTH, STYPE, TRID, write
from synthetics import angle_error, record, reflection

DELAY, WINDOW = 0.008, "tmin=0.06 tmax=0.2 maxdelay=0.02"
TIMES = 0.002 * np.arange(140)
X0, Y0 = EAST + 0.25, NORTH + 4.5
FAST = np.array([[10, 65, -40], [-75, 30, 85]])  # in bins of 50 m, (y, x)
AZIMUTHS = 52 + 90 * np.arange(4)  # none of them along an axis of the rock


def fast_at(table):
    column, row = (
        np.rint((table[n] - first) / 50).astype(int) for n, first in (("x", X0), ("y", Y0))
    )
    assert np.allclose(
        table["x"] + 1j * table["y"], X0 + 50 * column + 1j * (Y0 + 50 * row), 0, 0.02
    )
    return FAST[row, column]


def make_bins(run, sources):
    """Shots whose midpoints are the bins' centres, as bins.rsf."""
    traces = []
    for row, column, sector in np.ndindex(*FAST.shape, 4):
        centre, fast = X0 + 50 * column + 1j * (Y0 + 50 * row), FAST[row, column]
        half = 100 * np.exp(1j * np.radians(AZIMUTHS[sector]))
        ends = np.rint(100 * np.array([centre - half, centre + half]).view(float))
        words = dict(zip(("sx", "sy", "gx", "gy"), ends, strict=True), scalco=-100)
        words["fldr"] = 1 + 3 * row + column  # a record holds the stations of one bin
        if sources == 2:
            waves = zip(
                reflection([(fast, DELAY)], 0.12, TIMES), ("xx", "xy", "yx", "yy"), strict=True
            )
        else:
            waves = zip(
                record(fast, DELAY, AZIMUTHS[sector], 0.12, TIMES), ("zx", "zy"), strict=True
            )
        traces += [(wave, words | {"stype": STYPE[s], "trid": TRID[r]}) for wave, (s, r) in waves]
    write(run, "shots.sgy", traces)
    run("sfshpack file=shots.sgy polarity=ccw > shots.rsf")
    grid = f"x0={X0} y0={Y0} dx=50 dy=50 nx=3 ny=2 naz=4 az0=52 h0=200 nh=1"
    run(f"< shots.rsf sfshbin {grid} {'vpvs=1' * (sources == 1)} out=stdout > bins.rsf")


def program(run, command):
    run(f"< d.rsf {command} out=stdout > next.rsf")
    shutil.move("next.rsf", "d.rsf")


def long_axes(run):
    return [k for k in range(3, 7) if int(run.header("d.rsf").get(f"n{k}", 1)) > 1]


def turn(run, rng):
    program(run, f"sfshrotate angle={rng.uniform(-180, 180)} north={rng.choice(['y', 'n'])}")


def to_radial(run, rng):
    inverse = run.header("d.rsf").get("axes_frame") == "rt" and rng.random() < 0.5
    program(run, f"sfshrotate frame=rt {'inv=y' * inverse} north={rng.choice(['y', 'n'])}")


def gain(run, rng):
    program(run, "sfshgain balance=y")


def reverse(run, rng):
    for number in rng.permutation(long_axes(run))[:1]:
        foreignsteps.window(run, "d.rsf", number, slice(None, None, -1))


def window(run, rng):
    for number in rng.permutation(long_axes(run))[:1]:
        part = [slice(1, None), slice(None, -1), slice(None, None, 2)][rng.integers(3)]
        foreignsteps.window(run, "d.rsf", number, part)


def transpose(run, rng):
    foreignsteps.transpose(run, "d.rsf", *rng.permutation([3, 4, 5, 6])[:2])


def through_components(run, rng):
    names = ["x", "y"] if run.header("d.rsf")["n2"] == "2" else ["xx", "xy", "yx", "yy"]
    files = " ".join(f"{name}={name}.rsf" for name in names)
    run(f"< d.rsf sfshunpack {files}")
    run(f"sfshpack {files} out=stdout > d.rsf")


def through_segy(run, rng):
    mirror, name = rng.choice(["polarity=ccw", "polarity=seg", "flip=y"]), rng.integers(10**9)
    run(f"< d.rsf sfshunpack file={name}.sgy template=none {mirror}")
    run(f"sfshpack file={name}.sgy {rng.choice([mirror, ''])} out=stdout > d.rsf")


STEPS = turn, to_radial, gain, reverse, window, transpose, through_components, through_segy


@pytest.mark.parametrize("seed", range(24))
def test_the_fractures_stay_where_they_are(run, seed):
    rng, sources = np.random.default_rng(seed), 1 + seed % 2
    make_bins(run, sources)
    shutil.copy("bins.rsf", "d.rsf")
    for step in rng.choice(STEPS, 6):
        print(step.__name__)
        step(run, rng)

    north, name = rng.random() < 0.5, rng.choice(["t.csv", "t.rsf"])
    measure = "sfalford" if sources == 2 else "sfsplitmeas method=transverse"
    run(f"< d.rsf {measure} per=trace {WINDOW} north={north} table={name} > out.rsf")
    table = run.table(name)
    for axis in "xy":
        table[axis] = table[axis].astype(float) + table.get(f"{axis}_rest", 0)
    assert angle_error(90 - table["fast"] if north else table["fast"], fast_at(table)).max() < 0.1

    # In any order, the rows then correct the traces of the first file that they were measured on.
    rows = np.column_stack(list(table.values()))[rng.permutation(table["fast"].size)]
    np.savetxt("sorted.csv", rows, "%.12g", ",", header=",".join(table), comments="")
    done = run.attempt("< bins.rsf sfshsplit splitting=sorted.csv inv=y > stripped.rsf")
    assert not done.returncode, done.stderr
    run("< stripped.rsf sfshrotate frame=rt > radial.rsf")
    traces = run.read("radial.rsf").reshape(-1, 2 * sources, TIMES.size)
    assert (abs(traces[:, 1]).max(axis=-1) < 0.01).sum() >= len(rows)


@pytest.mark.parametrize(("measured", "per"), [("bins", "bin"), ("shots", "gather")])
def test_a_table_corrects_some_of_the_shots(run, measured, per):
    make_bins(run, 2)
    run(f"< {measured}.rsf sfalford {WINDOW} per={per} table=t.csv > a.rsf")
    shutil.copy("shots.rsf", "d.rsf")
    foreignsteps.window(run, "d.rsf", 4, slice(4, 0, -1))
    foreignsteps.window(run, "d.rsf", 3, slice(1, 3))
    run("< d.rsf sfshsplit splitting=t.csv inv=y > stripped.rsf")
    assert abs(run.read("d.rsf")[..., 1, :]).max(axis=-1).min() > 0.05
    assert abs(run.read("stripped.rsf")[..., 1, :]).max() < 0.01
