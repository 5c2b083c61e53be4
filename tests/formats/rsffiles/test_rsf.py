"""RSF as the programs meet it, on both back ends."""

import numpy as np
import pytest

from shearsplit import Gather, read_gather, write_gather
from shearsplit.streaming.survey import _LARGEST_WHOLE
from shell import Shell
from synthetics import DT, reflection

STATION = reflection([(30, 0.011)], 0.3)
FORMS = ["ascii", "history", "int", "milliseconds", "native", "packed", "short", "xdr"]
PEAK_MEMORY = (
    'python -c "import os, resource, sys; assert not os.system(sys.argv[1]); '
    'print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"'
)


def assert_found(table, fast=30, delay=0.011):
    assert table["fast"] == pytest.approx(fast, abs=0.01)
    assert table["delay"] == pytest.approx(delay, abs=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_files_that_madagascar_wrote(sh, reference, form):
    sh(f"cd {reference}/rsf; < {form}.rsf sfalford hmax=60 table={sh.folder}/t.csv > /dev/null")
    assert_found(sh.table("t.csv"))


@pytest.mark.parametrize(
    ("form", "kind"),
    [
        ("xdr_float", ">f4"),
        ("native_short", "i2"),
        ("xdr_int", ">i4"),
        ("native_double", "f8"),
        ("ascii_float", None),
    ],
)
def test_sample_formats_units_and_history(sh, form, kind):
    samples = np.round(30000 * STATION)
    samples.astype(kind).tofile(sh.folder / "a b.bin", sep="" if kind else " ")
    keys = f'n1=400 d1=2 unit1=ms n2=4 data_format="{form}" in="a b.bin"'
    sh.text("in.rsf", f'n1=7 in=old\nsfput\tdir:\tuser@host\n\n\t{keys}\n\ttitle="n1=5 wells"\n')
    sh("< in.rsf sfalford tmin=0.2 table=t.rsf > out.rsf")
    assert_found(sh.table("t.rsf"))
    assert np.abs(sh.read("out.rsf")[1:3]).max() < 2
    assert sh.header("out.rsf")["title"] == "n1=5 wells"


def test_where_the_binary_goes(sh):
    sh.write("in.rsf", STATION)
    sh("mkdir a b c d; echo datapath=a/ > rule")
    for command, binary in [
        ("sfalford", "./out.rsf@"),
        ("sfalford out=stdout", "stdin"),
        ("sfalford out=there.bin", "there.bin"),
        ("DATAPATH=b/ sfalford", "b/out.rsf@"),
        ("cp rule .datapath; DATAPATH=b/ sfalford", "a/out.rsf@"),
        ("DATAPATH=b/ sfalford datapath=c/", "c/out.rsf@"),
    ]:
        sh(f"{command} < in.rsf > out.rsf")
        assert sh.header("out.rsf")["in"] == binary
        assert sh.read("out.rsf").shape == STATION.shape


def test_new_axes_keep_their_digits(sh):
    sh.write("in.rsf", STATION[:2], "d1=0.00123456789")
    sh("< in.rsf sfsplitmeas maxdelay=0.0987654312 surface=s.rsf > /dev/null")
    assert sh.header("s.rsf")["d2"] == "0.00123456789"


def test_a_parameter_file(sh):
    sh.write("in.rsf", STATION)
    sh.text("p.par", '# tmin=9\nnorth = y  # compass\ntable="my table.csv"\nangle=5\n')
    sh("< in.rsf sfalford par=p.par angle=60 > /dev/null")
    assert_found(sh.table("my table.csv"), fast=60)


@pytest.mark.parametrize("source", ["< in.rsf", "cat in.rsf |"])
def test_gathers_too_large_to_be_held_whole(sh, source):
    traces = _LARGEST_WHOLE // STATION.size + 7
    scale = np.linspace(1, 2, traces)[:, None, None]
    sh.write("in.rsf", [scale * reflection([(fast, 0.011)], 0.3) for fast in (30, -70)])
    sh(f"{source} sflayerstrip tmin=0.1 tmax=0.6 table=t.csv > out.rsf")
    assert_found(sh.table("t.csv"), [30, -70])
    assert np.abs(sh.read("out.rsf") - scale * reflection([], 0.3)).max() < 1e-3


@pytest.mark.parametrize(
    "program", ["sfalford per=all", "sfasym table=t.csv", "sfshrotate angle=3"]
)
@pytest.mark.slow
def test_memory_does_not_grow_with_the_number_of_gathers(sh, program):
    apart = Shell(sh.folder, sh.env["SHEARSPLIT_RSF"])  # a fork's memory would not be counted

    def peak(gathers):
        sh.write("in.rsf", np.broadcast_to(STATION, (gathers, 20, *STATION.shape)))
        return int(apart(f"{PEAK_MEMORY} 'cat in.rsf | {program} jobs=1 > /dev/null'"))

    assert peak(480) < 1.15 * peak(120)  # both are many blocks


def test_geometry_from_axes_files_and_numbers(sh):
    data = np.broadcast_to(STATION, (2, 3, 4, 400))
    sh.write("axes.rsf", data, "d1=0.002 label3=Offset o3=1 d3=0.5 unit3=km label4=Azimuth d4=45")
    sh("< axes.rsf sfalford per=trace table=t.csv > /dev/null")
    assert sh.table("t.csv")["offset"].tolist() == [1000, 1500, 2000] * 2
    assert sh.table("t.csv")["azimuth"].tolist() == [0] * 3 + [45] * 3
    sh.write("bare.rsf", data)
    sh.write("h.rsf", [[10, 20, 30], [40, 50, 60]], "")
    sh("< bare.rsf sfalford per=trace offset=h.rsf azimuth=7 hmax=45 table=t.csv > /dev/null")
    assert sh.table("t.csv")["fast"] == pytest.approx([30] * 4 + [np.nan] * 2, nan_ok=True)
    assert sh.table("t.csv")["azimuth"].tolist() == [7] * 6


def test_the_api_writes_what_it_reads(tmp_path):
    data = np.random.default_rng(0).standard_normal((2, 3, 4, 10)).astype(np.float32)
    write_gather(tmp_path / "a.rsf", Gather(data, DT, -1, [5, 10, 15], [[30], [75]]))
    back = read_gather(tmp_path / "a.rsf")
    assert (back.data == data).all()
    assert (back.dt, back.t0, *back.offset[1], *back.azimuth[:, 2]) == (DT, -1, 5, 10, 15, 30, 75)
    write_gather(tmp_path / "b.rsf", Gather(data, DT, offset=[0, 1, 5], azimuth=[[30], [75]]))
    back = read_gather(tmp_path / "b.rsf")
    assert (*back.offset[1], *back.azimuth[:, 2]) == (0, 1, 5, 30, 75)


@pytest.mark.madagascar
def test_madagascars_programs_and_ours_read_each_other(sh):
    sh.write("in.rsf", [STATION] * 3, "d1=0.002 label3=Offset d3=50")
    pipe = "< in.rsf sfwindow f3=1 min1=0.1 | sfdd form=xdr | sfalford table=t.rsf scan=s.rsf"
    assert "max = 1 at 101" in " ".join(sh(f"{pipe} | sfwindow n2=1 | sfattr").split())
    assert_found(sh.table("t.rsf"))
    assert sh("< t.rsf sfwindow n1=1 | sfdisfil number=n").split() == ["30"]
    assert sh("sfget < s.rsf parform=n n1 o1 label1").split() == ["181", "-90", "Angle"]


def fast_in(sh, path):
    """The fast direction in a file, and what the program said."""
    done = sh.attempt(f"< {path} sfalford table={sh.folder}/t.csv > /dev/null")
    assert done.returncode == 0, done.stderr
    return round(float(sh.table("t.csv")["fast"])), done.stderr


@pytest.mark.parametrize("change", ["mv", "cp -r"])
@pytest.mark.parametrize(
    "make",
    [
        "sfshrotate onmap=y angle={} > a/x.rsf",
        "(cd a; sfshrotate onmap=y angle={} > x.rsf)",
        "(cd a; DATAPATH=$PWD/data/ sfshrotate onmap=y angle={} > x.rsf)",
    ],
)
def test_a_folder_keeps_its_samples_when_its_old_place_is_used_again(sh, make, change):
    sh.write("in.rsf", STATION)
    sh(f"mkdir -p a/data; {make.format(10)} < in.rsf; {change} a b; mkdir -p a/data")
    assert fast_in(sh, "b/x.rsf") == (20, "")
    sh(f"{make.format(20)} < in.rsf; < in.rsf sfshrotate onmap=y angle=25 > x.rsf")
    assert fast_in(sh, "b/x.rsf") == (20, "")


def test_a_side_file_moves_with_its_folder(sh):
    sh.write("in.rsf", STATION[:2])
    sh("mkdir a; < in.rsf sfsplitmeas corrected=a/x.rsf > /dev/null; mv a b")
    sh("cd b; sfshunpack < x.rsf x=p.rsf y=q.rsf; sfshpack x=../b/p.rsf y=q.rsf > ../again.rsf")
    sh("mv b c; sfshpack x=c/p.rsf y=c/q.rsf > moved.rsf")
    assert np.array_equal(sh.read("moved.rsf"), sh.read("again.rsf"))


def test_other_samples_of_the_same_name_are_never_read_in_silence(sh):
    sh.write("in.rsf", STATION)
    sh("mkdir a; < in.rsf sfshrotate onmap=y angle=10 > a/x.rsf")
    sh("< in.rsf sfshrotate onmap=y angle=20 > x.rsf")
    sh("cp a/x.rsf .")
    assert fast_in(sh, "x.rsf") == (20, "")
    sh("< in.rsf sfshrotate onmap=y angle=25 > a/x.rsf")
    assert "has changed" in fast_in(sh, "x.rsf")[1]
    assert "holds other samples" in sh.fails("rm -r a; < x.rsf sfalford > /dev/null")


def test_a_moved_header_that_cannot_prove_its_samples_says_what_is_read(sh):
    sh.write("in.rsf", STATION)
    sh("mkdir a; < in.rsf sfshrotate onmap=y angle=10 > a/x.rsf; echo in=$PWD/a/x.rsf@ >> a/x.rsf")
    sh("cp -r a b")
    assert fast_in(sh, "b/x.rsf") == (20, "")
    for change in ("< in.rsf sfshrotate onmap=y angle=20 > a/x.rsf", "rm -r a"):
        sh(change)
        fast, message = fast_in(sh, "b/x.rsf")
        assert fast == 20
        assert "b/x.rsf@ is read" in message
