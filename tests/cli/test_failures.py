import re
import shlex
import signal

import numpy as np
import pytest

from shell import ROOT
from synthetics import reflection

STATION = reflection([(30, 0.011)], 0.3)
PROGRAMS = sorted(f"sf{path.stem[1:]}" for path in (ROOT / "user/shearsplit").glob("M*.py"))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("< /dev/null sfalford", "input"),
        ("echo hello | sfalford", "in="),
        ("head -c 9000 in.rsf | sfalford", "ends before"),
        ("< nan.rsf sfalford", "not finite"),
        ("< five.rsf sfalford", "n2=5"),
        ("< two.rsf sfalford", "two sources"),
        ("< in.rsf sfalford tmin=5", "window"),
        ("< in.rsf sfalford tmin=early", "tmin=early is not a number"),
        ("< in.rsf sfalford per=shot", "trace, gather, bin, all"),
        ("< in.rsf sfalford hmax=100", "offsets are unknown"),
        ("< in.rsf sfalford offset=none.rsf", "none.rsf"),
        ("< in.rsf sfalford north=maybe", "north=y"),
        ("< in.rsf sfalford scan=in.rsf", "is an input"),
        ("< in.rsf sflayerstrip tmin=0.1,0.2 tmax=0.3", "differ in length"),
        ("< two.rsf sfsplitmeas method=transverse", "pol="),
        ("< in.rsf sfshnmo", "model= or velocity="),
        ("sfshmodel model=none.csv", "none.csv"),
        ("sfshmodel model=none.csv nt=2000000000", "over the limit"),
        ("< in.rsf sfalford tmax=1e300", "out of range"),
        ("echo n1=999999999 n2=4 d1=1 esize=0 in=/dev/zero | sfalford", "over the limit"),
        ("echo n1=9 n2=4 n3=9e9 n4=9e9 d1=1 esize=0 in=/dev/zero | sfalford", "limit"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(sh, command, message):
    sh.write("in.rsf", [STATION] * 3)
    sh.write("nan.rsf", STATION * [[1], [np.nan], [1], [1]])
    sh.write("five.rsf", np.ones((5, 10)))
    sh.write("two.rsf", STATION[:2])
    before = {path.name: path.read_bytes() for path in sh.folder.iterdir()}
    table = " table=t.csv" * ("sfsh" not in command)
    assert message in sh.fails(f"{command}{table} > out.rsf")
    assert {path.name: path.read_bytes() for path in sh.folder.iterdir()} == before | {
        "out.rsf": b""
    }


def test_a_failure_midway_takes_back_what_was_written(sh):
    data = np.array([STATION] * 1000)
    data[-1, 0, 0] = np.inf
    sh.write("in.rsf", data)
    sh.fails("< in.rsf sfalford per=trace table=t.rsf scan=s.rsf > out.rsf")
    assert {path.name: path.stat().st_size for path in sh.folder.glob("[ost]*")} == {"out.rsf": 0}


def test_a_full_disk(sh):
    sh.write("in.rsf", STATION)
    assert "No space left" in sh.fails("< in.rsf sfalford out=/dev/full > out.rsf")
    assert (sh.folder / "out.rsf").stat().st_size == 0


def test_a_renamed_input_keeps_its_binary(sh):
    sh.write("in.rsf", STATION)
    sh("< in.rsf sfshrotate angle=0 > a.rsf; mv a.rsf b.rsf")
    assert "is an input" in sh.fails("< b.rsf sfalford > a.rsf")
    assert np.allclose(sh.read("b.rsf"), STATION, atol=1e-6)


def test_a_closed_pipe_is_quiet(sh):
    sh.write("in.rsf", [STATION] * 1000)
    done = sh.attempt("< in.rsf sfshrotate angle=3 | head -c 10")
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, "")


def test_an_unknown_parameter_draws_a_warning(sh):
    sh.write("in.rsf", STATION)
    result = sh.attempt("< in.rsf sfalford tmim=0.1 > out.rsf")
    assert result.returncode == 0
    assert (
        result.stderr == "sfalford: tmim= is not known, and is ignored; the nearest name is tmin\n"
    )


@pytest.mark.parametrize("name", PROGRAMS)
def test_help_describes_every_parameter(sh, name):
    source = (ROOT / f"user/shearsplit/M{name[2:]}.py").read_text()
    text = sh(f"{name} --help")
    assert "Example:" in text
    parameters = re.findall(r'= par\.\w+\(\s*"(\w+)"', source)
    assert parameters
    for parameter in parameters:
        assert re.search(rf"^  \w+ +{parameter}=\S* +(\[\S+\]\s+)?\w", text, re.MULTILINE)


def test_appending_to_the_input_leaves_it_whole(sh):
    sh.write("in.rsf", STATION)
    before = (sh.folder / "in.rsf").read_bytes()
    assert "is an input" in sh.fails("< in.rsf sfalford >> in.rsf")
    assert (sh.folder / "in.rsf").read_bytes() == before


@pytest.mark.parametrize("name", ["my shot=2.rsf", "it's.rsf", 'a "b" n1=5.rsf'])
def test_a_path_may_hold_spaces_quotes_and_equals(sh, name):
    sh.write("in.rsf", STATION)
    path, table = shlex.quote(name), shlex.quote(f"table={name}.csv")
    sh(f"< in.rsf sfshrotate angle=5 onmap=y > {path}; < {path} sfalford {table} > /dev/null")
    assert sh.table(f"{name}.csv")["fast"] == pytest.approx(25)


def fails_midway(sh):
    """A program that writes some blocks of in.rsf before it meets a bad sample."""
    data = np.array([STATION] * 1000)
    data[-1, 0, 0] = np.inf
    sh.write("in.rsf", data)
    return "< in.rsf sfalford per=trace jobs=1"


@pytest.mark.parametrize("options", ["", "out=stdout"])
@pytest.mark.parametrize(
    "shell", ["echo one > log; {} >> log 2>&1; echo two >> log", "(echo one; {}; echo two) &> log"]
)
def test_a_failure_leaves_the_rest_of_a_log(sh, shell, options):
    sh(shell.format(f"{fails_midway(sh)} tmim=0 {options}"))
    log = (sh.folder / "log").read_text()
    assert re.fullmatch(r"one\nsfalford: tmim=[ -~]+\nsfalford: [ -~]+\ntwo\n", log)
    assert {path.name for path in sh.folder.iterdir()} == {"in.rsf", "log"}


def test_messages_between_the_samples_are_kept(sh):
    sh.text(
        "Mnoisy.py",
        "import os\nfrom shearsplit.cli import rsf\n"
        "@rsf.program\ndef main(par):\n"
        "    out = rsf.Output(axes=[rsf.Axis(9)])\n"
        "    for word in b'one ', b'two ':\n"
        "        out.write([1, 2])\n"
        "        os.write(2, word)\n"
        "    raise rsf.InputError('three')\n"
        "main()\n",
    )
    sh.attempt("python Mnoisy.py out=stdout &> log")
    assert (sh.folder / "log").read_text() == "one two sfnoisy: three\n"


def test_a_failure_leaves_older_files_as_they_were(sh):
    sh.write("good.rsf", STATION)
    sides = "table=t.csv scan=s.rsf"
    for _ in range(2):
        sh(f"< good.rsf sfalford {sides} > out.rsf")
    midway = fails_midway(sh)
    before = {path.name: path.read_bytes() for path in sh.folder.iterdir()}
    assert not [name for name in before if name.endswith("~")]
    for command in (
        f"{midway} {sides} >> out.rsf",
        f"{midway} {sides} tmin=5 >> out.rsf",
        f"< good.rsf sfalford {sides} > /dev/full",
    ):
        sh.fails(command)
        assert {path.name: path.read_bytes() for path in sh.folder.iterdir()} == before
