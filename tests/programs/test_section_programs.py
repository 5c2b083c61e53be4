"""sfshprincipal, sfshdelay and sfasym: their errors, and what must not change their results."""

import shlex
import sys

import numpy as np
import pytest

import shearsplit as ss
from sections import noise, recorded, series
from shell import Forking
from synthetics import DT, TIMES, angle_error, misfit

PRINCIPAL = series(TIMES, [0.2, 0.55], [0.008, 0.02], [1, -0.7])
STATION = recorded(PRINCIPAL, 30)


def in_blocks_of(stations, command):
    """The command, with blocks that hold so many stations and no larger ensemble held whole."""
    name, words = command.split(" ", 1)
    script = (
        "from shearsplit.streaming import survey\n"
        f"survey.BLOCK = survey._LARGEST_WHOLE = {stations * STATION.size}\n"
        f"from shearsplit.M{name[2:]} import main\nmain()"
    )
    return f"{shlex.quote(sys.executable)} -c {shlex.quote(script)} {words}"


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """Three gathers of 22 stations, some of them faulty, in noise that grows along the line."""
    sh = Forking(tmp_path_factory.mktemp("line"), "builtin")
    data = STATION + np.linspace(0.005, 0.06, 66)[:, None, None] * noise("band", (66, 4, 400), 0)
    data[[0, 21, 65]] *= -1
    data[[22, 23, 24, 44], 1::2] *= -1
    data[30:41] = 0
    sh.write("in.rsf", data.reshape(3, 22, 4, 400))
    return sh, data


@pytest.mark.parametrize(
    ("source", "per", "stations"),
    [
        ("< in.rsf", "trace", 1),
        ("cat in.rsf |", "trace", 7),
        ("cat in.rsf |", "gather", 25),
        ("< in.rsf", "gather", 5),
        ("cat in.rsf |", "gather", 5),
        ("cat in.rsf |", "all", 13),
    ],
)
@pytest.mark.slow
def test_faults_do_not_depend_on_the_blocks(line, source, per, stations):
    sh, data = line
    command = in_blocks_of(stations, f"sfasym per={per} table=t.csv corrected=c.rsf")
    assert sh.attempt(f"{source} {command} > out.rsf").returncode == 0
    shape = {"trace": (66, 1), "gather": (3, 22), "all": (1, 66)}[per]
    faults = ss.find_faults(ss.Gather(data.reshape(*shape, 4, 400), DT))
    assert np.flatnonzero(faults.reversed).tolist() == [0, 21, 22, 23, 24, 44, 65]

    table, found = sh.table("t.csv"), ss.asymmetry(faults.repaired)
    assert np.array_equal(table["reversed"].ravel(), faults.reversed.sum(axis=-1))
    for name in ("gamma", "dtheta", "gamma_err", "dtheta_err", "null", "quality"):
        expected = pytest.approx(getattr(found, name), rel=1e-3, abs=1e-4, nan_ok=True)
        assert table[name].ravel() == expected
    mended = ss.rotate(faults.repaired, found.dtheta[:, None], "receiver").data
    assert misfit(sh.read("c.rsf").ravel(), mended.ravel()) < 1e-5


@pytest.mark.parametrize(
    "command", ["sfshprincipal jobs=2", "sfshdelay t0=0.2,0.55", "sfasym jobs=2"]
)
def test_neither_a_table_nor_the_blocks_change_the_output(line, command):
    sh, _ = line
    sh(f"< in.rsf {command} > plain.rsf")
    assert sh.attempt(f"< in.rsf {in_blocks_of(9, command)} table=t.csv > out.rsf").returncode == 0
    assert misfit(sh.read("out.rsf"), sh.read("plain.rsf")) < 1e-6


def test_the_tables_hold_the_errors(sh):
    sh.write("in.rsf", STATION + 0.02 * noise("band", (6, 4, 400), 1))
    sh(
        "< in.rsf sfshprincipal north=y table=p.csv |"
        "sfshdelay t0=0.2,0.38,0.55 reflectivity=0.1,0.1,0.1 table=d.csv > /dev/null"
    )
    axis, layers = sh.table("p.csv"), sh.table("d.csv")
    assert list(axis)[-5:] == ["fast_err", "null", "misfit", "quality", "from_north"]
    assert angle_error(axis["fast"], 60) < axis["fast_err"] < 1.5
    assert layers["null"].tolist() == [0, 1, 0]
    assert (layers["quality"] > 0.9).tolist() == [True, False, True]
    assert (np.abs(layers["delay"] - [0.008, 0, 0.02]) < layers["delay_err"])[::2].all()
    assert (np.abs(layers["dgamma"]) < layers["dgamma_err"])[::2].all()


def test_a_source_along_an_axis_does_not_stop_a_survey(sh):
    sh.write("in.rsf", [[recorded(PRINCIPAL, fast)[:2]] for fast in (30, 1)])
    result = sh.attempt("< in.rsf sfshprincipal pol=0 table=t.csv > out.rsf")
    assert result.returncode == 0
    assert "along an axis" in result.stderr
    assert sh.table("t.csv")["fast"] == pytest.approx([30, 1], abs=0.3)
    assert not sh.read("out.rsf")[1, 1].any()
    assert misfit(sh.read("out.rsf")[0], PRINCIPAL) < 0.01
    assert "along an axis" in sh.fails("< in.rsf sfshprincipal pol=0 angle=0 > out.rsf")
