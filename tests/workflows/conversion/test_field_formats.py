"""SEG-Y as the field writes it, SEG-2 and SEG-D: each is read as what it is, or named."""

import struct

import numpy as np
import pytest

import fieldfiles as field
import foreign
import shearsplit as ss
from fieldfiles import EAST, NORTH, NT, changed, expected, survey, write

FOLDS, FOUR = [3, 5, 4], ["xx", "xy", "yx", "yy"]
BLANK = dict.fromkeys(("sx", "sy", "gx", "gy", "offset"), 0)
NOISE = np.random.default_rng(0).normal(size=(4, 2, 100))


def packed(run, options="", *warnings):
    """The samples of a.sgy, which must draw these warnings and no others."""
    files = options if "=a." in options else f"file=a.sgy {options}"
    done = run.attempt(f"sfshpack polarity=ccw {files} > a.rsf")
    lines = done.stderr.splitlines()
    assert (done.returncode, len(lines)) == (0, len(warnings)), done.stderr
    assert all(part in line for part, line in zip(warnings, lines, strict=True)), done.stderr
    return run.read("a.rsf")


def patch(run, position, new, name="a.sgy"):
    content = bytearray((run.folder / name).read_bytes())
    content[position : position + len(new)] = new
    (run.folder / name).write_bytes(content)


def returns_whole(run, options=""):
    run(f"< a.rsf sfshunpack file=b.sgy {options}")
    return (run.folder / "b.sgy").read_bytes() == (run.folder / "a.sgy").read_bytes()


def revision_0(run, traces):
    write(run, "a.sgy", traces)
    patch(run, 3500, bytes(4))


def from_ph5(run, traces, style="MENLO", vertical=15, **words):
    """PH5 notes a weight and a gain that it has already applied, and has its own late words."""
    codes = {12: vertical, 13: 16, 14: 17}
    words |= {"trwf": lambda h: -h["trid"], "igc": lambda h: h["trid"]}
    write(run, "a.sgy", changed(traces, trid=lambda h: codes[h["trid"]], **words))
    patch(run, 37 * 80, f"C38 {style:7} STYLE EXTENDED TRACE HEADER".encode("cp037"))


@pytest.mark.parametrize(("style", "vertical"), [("MENLO", 15), ("PASSCAL", 1), ("SEG", 15)])
def test_ph5_has_north_and_east_where_seg_has_transverse_and_radial(run, style, vertical):
    own = {} if style == "SEG" else {"tdcm": lambda h: h["trid"], "tdunit": 1, "iline": 7}
    from_ph5(run, survey(FOLDS, "zyx", runs=True), style, vertical, **own)
    run("sfshpack file=a.sgy table=t.csv > a.rsf")
    assert np.array_equal(run.read("a.rsf"), expected(FOLDS, "xyz"))
    assert "iline" not in run.table("t.csv")
    assert returns_whole(run)
    run("< a.rsf sfshunpack file=a.su")
    assert np.array_equal(packed(run, "file=a.su"), expected(FOLDS, "xyz"))


def test_radial_data_in_the_headers_of_ph5_do_not_pass_for_east(run):
    from_ph5(run, survey(FOLDS, "zyx"))
    packed(run)
    run("< a.rsf sfshrotate frame=rt > b.rsf")
    run("< b.rsf sfshunpack file=a.rt.sgy")
    assert np.array_equal(packed(run, "file=a.rt.sgy"), run.read("b.rsf"))
    assert run.header("a.rsf")["axes_frame"] == "rt"


def with_constants(run, **words):
    """Components in counts of 0.035, 0.0125 and −3 m/s."""
    constants = {14: (35, -3), 13: (125, -4), 12: (-3, 0)}
    traces = [
        (data / (m * 10.0**p), h | {"tdcm": m, "tdcp": p} | words)
        for data, h in survey(FOLDS, "zxy")
        for m, p in [constants[h["trid"]]]
    ]
    write(run, "a.sgy", traces)


@pytest.mark.parametrize("output", ["sgy", "su", "sgy template=none", "rsf tfile=t.rsf"])
def test_transduction_constants_are_applied_once(run, output):
    with_constants(run, tdunit=6, trunit=3)
    patch(run, 3600 + 120, b"\0\6")  # a gain, which the constant already allows for
    assert np.allclose(packed(run), expected(FOLDS, "zxy"), 1e-6, 0)
    assert run.header("a.rsf")["unit"] == "m/s"
    assert returns_whole(run)
    run(f"< a.rsf sfshunpack file=a.out.{output}")
    again = packed(run, f"file=a.out.{output.replace(' template=none', '')}")
    assert np.allclose(again, expected(FOLDS, "zxy"), 1e-6, 0)


def test_processed_data_return_to_the_counts_of_their_headers(run):
    with_constants(run, tdunit=6)
    packed(run)
    run("< a.rsf sfshgain tpow=1 > b.rsf")
    run("< b.rsf sfshunpack file=a.out.sgy")
    assert np.allclose(packed(run, "file=a.out.sgy"), run.read("b.rsf"), 1e-6, 0)


def test_constants_without_a_unit_count_only_if_they_differ_within_a_station(run):
    with_constants(run)
    assert np.allclose(packed(run, "", "bytes 205-210"), expected(FOLDS, "zxy"), 1e-6, 0)
    write(run, "a.sgy", changed(survey(FOLDS, "zxy"), tdcm=lambda h: h["gx"]))
    assert np.array_equal(packed(run), expected(FOLDS, "zxy"))


def test_gains_that_differ_between_components_are_removed(run):
    traces = changed(survey(FOLDS, "xy"), igc=lambda h: 12 * (h["trid"] == 13))
    write(run, "a.sgy", [(np.rint(d * 10 ** (h["igc"] / 20)), h) for d, h in traces], code=3)
    assert np.allclose(packed(run, "", "gains"), expected(FOLDS, "xy"), 0, 0.2)
    assert returns_whole(run, "samples=int16")
    assert np.allclose(packed(run, "calibrate=y"), expected(FOLDS, "xy"), 0, 0.2)
    assert packed(run, "calibrate=n")[0, 0, 1, -1] == np.rint(1001 * 10**0.6)
    write(run, "a.sgy", changed(traces, igc=24))
    assert np.array_equal(packed(run), expected(FOLDS, "xy"))


@pytest.mark.parametrize("codes", [(2, 3), (1, 2, 3), (3, 2, 40)])
def test_revision_0_may_hold_anything_in_its_last_bytes(run, codes):
    own = {"stype": lambda h: codes[h["fldr"] % len(codes)], "tdcm": lambda h: h["trid"]}
    own |= {"tdunit": 6, "trunit": 6, "cdpx": EAST + 400, "cdpy": NORTH}
    revision_0(run, changed(survey(FOLDS, "zxy"), **own))
    assert np.array_equal(packed(run, "table=t.csv"), expected(FOLDS, "zxy"))
    assert ("x" in run.table("t.csv"), "unit" in run.header("a.rsf")) == (False, False)
    assert returns_whole(run)
    revision_0(run, changed(survey(FOLDS, "zxy"), sctrh=100, delrt=8))
    packed(run, "", "bytes 215-216")
    assert float(run.header("a.rsf")["o1"]) == 0.008


def test_sources_of_revision_0_are_believed_where_each_station_has_them_all(run):
    revision_0(run, survey(FOLDS, FOUR))
    assert np.array_equal(packed(run, "", "bytes 217-218"), expected(FOLDS, FOUR))
    assert np.array_equal(packed(run, "sources=x,y"), expected(FOLDS, FOUR))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("data", [1e-9 * NOISE, NOISE, np.rint(3000 * NOISE)])
@pytest.mark.parametrize(("true", "label"), [(5, 1), (1, 5), (1, 1), (5, 5)])
def test_floats_are_read_as_what_they_are(run, true, label, data, order):
    (run.folder / "a.sgy").write_bytes(foreign.segy(data.reshape(8, -1), order, true))
    patch(run, 3224, struct.pack(order + "h", label))
    told = ["are read as those"] * (true != label)
    assert np.allclose(packed(run, "components=x,y", *told), data, 1e-6, 0)
    name = {1: "ibm", 5: "ieee"}[true]
    assert np.allclose(packed(run, f"components=x,y samples={name}"), data, 1e-6, 0)


@pytest.mark.parametrize("share", [0.02, 0.09, 1])
def test_ibm_floats_need_not_be_normalized(run, share):
    data = np.rint(3000 * NOISE)
    words = np.array([*map(foreign.ibm, data.ravel())], np.uint32)
    shifted = (words & 0xFF000000) + (1 << 24) | (words & 0xFFFFFF) >> 4
    words = np.where(np.random.default_rng(1).random(words.size) < share, shifted, words)
    (run.folder / "a.sgy").write_bytes(foreign.segy(words.reshape(8, -1).view("i4"), code=2))
    patch(run, 3224, b"\0\1")
    assert np.array_equal(packed(run, "components=x,y"), data)


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
@pytest.mark.parametrize("count", [65536, 65536 + 196, 140_000])  # 196 fits the file's size too
def test_counts_of_samples_that_have_wrapped(run, name, count):
    data = np.arange(4.0 * count).reshape(2, 2, count)
    start = foreign.segy(np.zeros((1, count % 65536)))
    traces = [start[3600:3840] + trace.astype(">f4").tobytes() for trace in data.reshape(4, -1)]
    (run.folder / name).write_bytes(start[:3600] * (name == "a.sgy") + b"".join(traces))
    assert np.array_equal(packed(run, f"file={name} components=x,y"), data)
    assert name == "a.su" or returns_whole(run)


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
@pytest.mark.parametrize("lost", [1, 4 * NT + 100, 240 + 5 * NT])
@pytest.mark.parametrize(
    ("words", "options"), [({}, ""), (BLANK, ""), ({"trid": 1}, "components=z,x,y")]
)
def test_the_whole_stations_of_a_file_that_is_cut_short(run, name, lost, words, options):
    write(run, name, changed(survey([4], "zxy"), **words))
    (run.folder / name).write_bytes((run.folder / name).read_bytes()[:-lost])
    done = run.attempt(f"sfshpack file={name} polarity=ccw {options} > a.rsf")
    assert (done.returncode, "cut short" in done.stderr) == (0, True), done.stderr
    data = ss.read_gather("a.rsf").data
    assert np.array_equal(data[:3], expected([3], "zxy"))
    assert not data[3:].any()


def test_one_file_of_several_is_cut_short(run):
    for name in "xy":
        write(run, f"a.{name}.sgy", changed(survey([4], name), **BLANK))
    (run.folder / "a.y.sgy").write_bytes((run.folder / "a.y.sgy").read_bytes()[:-9])
    assert np.array_equal(packed(run, "x=a.x.sgy y=a.y.sgy", "cut short"), expected([3], "xy"))


def test_traces_of_several_lengths_do_not_pass_for_a_cut(run):
    content = foreign.segy(np.ones((30, 20))) + foreign.su(np.ones((6, 33)), ">")
    (run.folder / "a.sgy").write_bytes(content)
    assert "of one length" in run.fails("sfshpack file=a.sgy components=x,y > a.rsf")


def borehole(run, name, shot=0, order="<", units="METERS", **more):
    """A source at 30 and 40, over two levels of z, x and y, whose factors differ."""
    keywords = [
        {"SAMPLE_INTERVAL": 3.125e-5, "DELAY": -0.0125, "STACK": 4, "DESCALING_FACTOR": 2**-k}
        | {"SOURCE_LOCATION": "30 40 0", "RECEIVER_LOCATION": f"0 0 {-10 - 5 * level}"}
        | {key: values[k] for key, values in more.items()}
        for level in range(2)
        for k in range(3)
    ]
    traces = [
        4 * field.samples(shot, level, axis) / own["DESCALING_FACTOR"] * own.get("POLARITY", 1)
        for level in range(2)
        for axis, own in zip("zxy", keywords[3 * level :], strict=False)
    ]
    (run.folder / name).write_bytes(foreign.seg2(traces, keywords, order, UNITS=units))


@pytest.mark.parametrize(("order", "units", "metres"), [("<", "METERS", 1), (">", "FEET", 0.3048)])
def test_seg_2_with_its_factors_delay_and_locations(run, order, units, metres):
    for shot in range(2):
        borehole(run, f"a.{shot}.dat", shot, order, units, POLARITY=[1, 1, -1])
    data = packed(run, "file=a.0.dat,a.1.dat components=z,x,y")
    assert np.array_equal(data, expected([2, 2], "zxy"))
    gather = ss.read_gather("a.rsf")
    assert (gather.dt, gather.t0, run.header("a.rsf")["unit"]) == (3.125e-5, -0.0125, "mV")
    assert np.allclose(gather.depth, metres * np.array([10, 15]), atol=1e-3)
    assert np.allclose(gather.offset, 50 * metres, atol=1e-3)
    assert np.allclose(gather.azimuth, 233.13, atol=0.01)


def test_seg_2_may_name_its_geophones_and_goes_out_as_segy(run):
    names = ["VERTICAL_GEOPHONE", "SV_HORIZONTAL_GEOPHONE 1", "SH_HORIZONTAL_GEOPHONE"]
    for shot in range(2):
        borehole(run, f"a.{shot}.sg2", shot, RECEIVER=names, SAMPLE_INTERVAL=[0.001] * 3)
    assert np.array_equal(packed(run, "file=a.0.sg2"), expected([2], "zxy"))
    assert "not written" in run.fails("< a.rsf sfshunpack file=b.sg2")
    run("< a.rsf sfshunpack file=a.out")
    assert np.array_equal(packed(run, "file=a.out"), expected([2], "zxy"))
    assert float(run.header("a.rsf")["o1"]) == -0.0125
    assert packed(run, "file=a.0.sg2,a.1.sg2 sources=x,y").shape == (2, 9, NT)
    for lost in (5, 8, 70):
        (run.folder / "cut.sg2").write_bytes((run.folder / "a.0.sg2").read_bytes()[:-lost])
        assert "complete" in run.fails("sfshpack file=cut.sg2 > b.rsf")


@pytest.mark.parametrize("name", ["0001.segd", "0001", "0001.sgy", "r.fcnt"])
@pytest.mark.parametrize("label", [b"", b"   1SD2.1RECORD".ljust(128)])
def test_seg_d_is_refused_by_name(run, name, label):
    general = bytes.fromhex("0012 8036 000000000000 24 2365 235959 13 0000 000000 10").ljust(32)
    (run.folder / name).write_bytes(label + general + bytes(4000))
    message = run.fails(f"sfshpack file={name} > a.rsf")
    assert "SEG-D" in message
    assert "segdread" in message


def test_positions_keep_their_centimetres_through_every_format(run):
    place = {"sx": 654321.07, "sy": 6700004.13, "gx": [654399.91, 654410.03], "gy": 6700123.77}
    ss.write_segy("a.sgy", ss.Gather(NOISE[:2], 0.002), place)
    packed(run)
    for output in ("su template=none", "rsf tfile=t.rsf", "sgy template=none"):
        run(f"< a.rsf sfshunpack file=a.out.{output}")
        files = output.replace(" template=none", "")
        packed(run, f"file=a.out.{files} components=x,y table=t.csv")
        table = run.table("t.csv")
        assert all(np.allclose(table[name], place[name], 0, 1e-6) for name in place)
