"""sfshpack and sfshunpack. A process is slow to start, so most cases run the mains in this one."""

import os
import struct
import tracemalloc
from io import BytesIO

import numpy as np
import obspy
import pytest
from obspy.io.segy.header import TRACE_HEADER_FORMAT

import shearsplit as ss
from foreign import parsed, parsed_sac, sac, segy, su
from shearsplit import InputError, from_stream
from shearsplit.formats.segy.floatformats import from_ibm, to_ibm
from shearsplit.formats.segy.segywords import standard_words
from shell import Shell

DATA = np.random.default_rng(1).integers(-100, 100, (6, 3, 20)).astype(float)
TRACES = DATA.reshape(18, 20)
XYZ = "x=x.sac y=y.sac z=z.sac"


def put(shell, **files):
    for name, content in files.items():
        (shell.folder / name.replace("_", ".")).write_bytes(content)


def get(shell, name):
    return (shell.folder / name).read_bytes()


def axis(shell, name, number):
    keys = shell.header(name)
    return *(float(keys[f"{key}{number}"]) for key in "nod"), keys[f"label{number}"]


def each(values):
    """A value per station, as one per trace."""
    return np.repeat(values, 3)


def test_rsf_components_there_and_back(sh):
    data = np.random.default_rng(2).normal(size=(2, 3, 4, 10)).astype(np.float32)
    for number, name in enumerate(["xx", "xy", "yx", "yy"]):
        sh.write(f"{name}.rsf", data[:, :, number], "d1=4 unit1=ms o2=5 d2=50 label2=Offset")
    sh("sfshpack yy=yy.rsf xx=xx.rsf yx=yx.rsf xy=xy.rsf > all.rsf")
    assert np.array_equal(sh.read("all.rsf"), data)
    assert (axis(sh, "all.rsf", 3), sh.header("all.rsf")["unit1"]) == ((3, 5, 50, "Offset"), "ms")
    sh("< all.rsf sfshunpack xx=a.rsf xy=b.rsf yx=c.rsf yy=d.rsf")
    assert np.array_equal(sh.read("c.rsf"), data[:, :, 2])
    assert axis(sh, "c.rsf", 2) == (3, 5, 50, "Offset")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("code", "samples"), [(1, ""), (5, ""), (2, "int32"), (3, "int16"), (8, "int8")]
)
def test_segy_returns_byte_for_byte(run, order, code, samples):
    scale = 1 if samples else 2.0**-45
    put(run, a_sgy=segy(scale * TRACES, order, code, texts=1, delrt=-40, spare=range(18)))
    run("sfshpack file=a.sgy components=z,x,y flip=z > a.rsf")
    assert np.array_equal(run.read("a.rsf"), scale * DATA[:, [1, 2, 0]] * [[1], [1], [-1]])
    assert axis(run, "a.rsf", 1) == (20, -0.04, 0.002, "Time")
    run(f"< a.rsf sfshunpack file=b.sgy samples={samples}")
    assert get(run, "b.sgy") == get(run, "a.sgy")


def test_revision_2_may_have_long_traces_and_a_fine_step(run):
    traces = np.arange(140_000.0).reshape(2, -1)
    start = bytearray(segy(TRACES)[:3600])
    struct.pack_into(">id", start, 3268, 70_000, 62.5)
    start[3500] = 2
    put(run, a_sgy=bytes(start) + su(traces, ">", ns=0, dt=0))
    run("sfshpack file=a.sgy components=x,y > a.rsf")
    assert axis(run, "a.rsf", 1) == (70_000, 0, 62.5e-6, "Time")
    assert np.array_equal(run.read("a.rsf"), traces)
    run("< a.rsf sfshunpack file=b.sgy")
    assert get(run, "b.sgy") == get(run, "a.sgy")


def test_the_header_words_lie_where_obspy_has_them():
    places = [(start + 1, size) for size, _, _, start in TRACE_HEADER_FORMAT]
    words = [(word.byte, int(word.kind[1])) for word in standard_words().values()]
    assert words[: len(places) - 1] == places[:-1]  # its last word is the eight unassigned bytes


def test_ibm_numbers():
    words = np.array([0xC276A000, 0x41100000, 0x4019999A, 0], np.uint32)
    assert np.array_equal(to_ibm(np.float32([-118.625, 1, 0.1, 0])), words)
    assert np.allclose(from_ibm(words), [-118.625, 1, 0.1, 0], 1e-6, 0)
    unnormalized = np.array([0x42010000, 0x46000001, 0x40000000], np.uint32)
    assert from_ibm(unnormalized).tolist() == [1, 1, 0]


@pytest.mark.parametrize("order", "<>")
def test_su_whose_length_reads_the_same_in_both_byte_orders(run, order):
    traces = np.random.default_rng(3).normal(size=(4, 257)).astype(np.float32)
    put(run, a_su=su(traces, order, fldr=7, offset=[10, 10, 20, 20], sctrh=10, delrt=8))
    run("sfshpack file=a.su components=x,y > a.rsf")
    assert np.array_equal(run.read("a.rsf"), traces.reshape(2, 2, 257))
    assert [axis(run, "a.rsf", n)[1:3] for n in (1, 3)] == [(0.008, 0.002), (10, 10)]
    run("< a.rsf sfshunpack file=b.su")
    assert get(run, "b.su") == get(run, "a.su")
    run("< a.rsf sfshunpack file=b.sgy")
    words, samples = parsed(get(run, "b.sgy"))
    assert np.array_equal(samples, traces)
    assert [words[name][3] for name in ("fldr", "offset", "delrt", "sctrh")] == [7, 20, 8, 0]


def test_components_in_runs_are_found_from_their_codes(run):
    shots = DATA.reshape(2, 3, 3, 20).swapaxes(1, 2)  # shot, component, station
    words = {"trid": np.tile(each([12, 14, 13]), 2), "fldr": np.repeat([5, 9], 9)}
    put(run, a_dat=segy(shots.reshape(18, 20), **words))
    run("sfshpack file=a.dat polarity=ccw > a.rsf")
    assert np.array_equal(run.read("a.rsf"), DATA[:, [1, 2, 0]].reshape(2, 3, 3, 20))
    run("< a.rsf sfshunpack file=b.dat")
    assert get(run, "b.dat") == get(run, "a.dat")
    run("sfshpack file=a.dat components=skip,y,x run=3 ntrace=6 codes=n > a.rsf")
    assert np.array_equal(run.read("a.rsf"), DATA[:, [2, 1]])


def test_headers_outlast_processing_and_a_change_of_arrangement(sh):
    x, y = (segy(DATA[:, k], code=3, gx=range(6), spare=k + 0.5) for k in (0, 1))
    put(sh, **{"x,1 a_sgy": x}, y_sgy=y)
    sh("sfshpack 'x=x,1 a.sgy' y=y.sgy | sfshrotate angle=30 | sfshunpack file=b.sgy")
    words, samples = parsed(get(sh, "b.sgy"))
    assert np.allclose(samples[::2], DATA[:, 0] * 0.75**0.5 + DATA[:, 1] / 2, atol=1e-4)
    assert words["spare"].tolist() == [0.5, 1.5] * 6
    new, old, card = get(sh, "b.sgy"), segy(DATA[:, 0]), slice(37 * 80, 38 * 80)
    assert new[: card.start] + new[card.stop : 3600] == old[: card.start] + old[card.stop : 3600]
    assert "AXES: XY AT 30 " in new[card].decode("cp037")


def test_a_template_follows_a_new_time_axis(run):
    put(run, a_sgy=segy(TRACES, tstat=12, delrt=100, fldr=4))
    run.write("a.rsf", DATA[..., :7], "d1=0.0005 o1=0.1015")
    run("< a.rsf sfshunpack file=b.sgy template=a.sgy")
    words, _ = parsed(get(run, "b.sgy"))
    wanted = {"ns": 7, "dt": 500, "sctrh": -10, "delrt": 1015, "tstat": 120, "fldr": 4}
    assert {name: words[name][-1] for name in wanted} == wanted
    trace = obspy.read("b.sgy", "SEGY")[0]
    assert (trace.stats.npts, trace.stats.delta) == (7, 0.0005)
    assert trace.stats.segy.trace_header.scalar_to_be_applied_to_times == -10
    run("sfshpack file=b.sgy components=x,y,z > b.rsf")
    assert axis(run, "b.rsf", 1) == (7, 0.1015, 0.0005, "Time")


@pytest.mark.parametrize(("feet", "north"), [(False, "n"), (True, "y")])
def test_geometry_on_a_map(run, feet, north):
    offset, azimuth = np.tile([-100, 0, 100], 2), np.repeat([30, 75], 3)
    source = 512345.67 + 6712345.89j
    receiver, metres = source + offset * np.exp(1j * np.radians(azimuth)), 0.3048 if feet else 1
    points = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    words = {name: 100 * each(np.broadcast_to(v, 6)) for name, v in points.items()}
    words |= {"scalco": -100, "scalel": 10, "selev": 30, "gelev": 28, "sdepth": 1}
    put(run, a_sgy=segy(TRACES, feet=feet, fldr=each(azimuth), offset=each(offset), **words))
    run(f"sfshpack file=a.sgy components=x,y,z table=t.csv north={north} > a.rsf")
    assert axis(run, "a.rsf", 3) == (3, -100 * metres, 100 * metres, "Offset")
    assert axis(run, "a.rsf", 4) == ((2, 60, -45) if feet else (2, 30, 45)) + ("Azimuth",)
    table = run.table("t.csv")
    for name, values in (points | {"offset": offset, "depth": 20, "source_depth": 10}).items():
        assert np.allclose(table[name], values * metres, 0, 0.011), name
    assert np.allclose(table["azimuth"], 90 - azimuth if feet else azimuth, atol=0.01)
    run("sfshpack file=a.sgy components=x,y,z table=t.rsf > a.rsf")
    assert np.allclose(ss.read_table("t.rsf")["gy"], table["gy"], 0, 1e-5)
    assert np.allclose(ss.read_table("t.csv", north=False)["azimuth"], azimuth, atol=0.01)


def test_uneven_geometry_reaches_other_programs_by_the_table(run):
    gx, gy = np.array([[30, -50, 7, 90, -4, 11], [40, 20, -80, 3, -60, 0]])
    data = np.stack([gx, gy], axis=1)[..., None] * np.ones(5)  # radial motion
    put(run, a_su=su(data.reshape(12, 5), gx=np.repeat(gx, 2), gy=np.repeat(gy, 2)))
    run("sfshpack file=a.su components=x,y table=t.csv > a.rsf")
    assert axis(run, "a.rsf", 3) == (6, 0, 1, "Station")
    run("< a.rsf sfshrotate frame=rt offset=t.csv azimuth=t.csv > rt.rsf")
    assert np.allclose(run.read("rt.rsf")[..., 0].T, [np.hypot(gx, gy), 0 * gx], atol=1e-4)
    run("< a.rsf sfshunpack file=b.sgy template=none geometry=t.csv")
    assert np.array_equal(parsed(get(run, "b.sgy"))[0]["gy"][::2], 1000 * gy)


def test_a_vsp_with_its_own_header_words(run):
    depth = 100 + 12.5 * np.arange(6)
    put(run, a_sgy=segy(TRACES, fldr=each(range(6)), spare=each(depth), cdpx=15, scalco=10))
    run("sfshpack file=a.sgy components=x,y,z words=depth:233:f4,sy:181 > a.rsf")
    assert [axis(run, "a.rsf", number) for number in (3, 4, 5)] == [
        (6, 100, 12.5, "Depth"),
        (1, 150, 1, "Offset"),
        (1, 270, 1, "Azimuth"),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"gx": 7200, "counit": 2}, "geographic"),
        ({"gx": 7200, "offset": 72}, "disagrees"),
        ({"trid": 2}, "marked dead"),
    ],
)
def test_doubtful_headers_draw_a_warning(run, words, message):
    put(run, a_sgy=segy(TRACES, **words))
    assert message in run.attempt("sfshpack file=a.sgy components=x,y,z > a.rsf").stderr
    assert np.array_equal(run.read("a.rsf"), DATA)


def test_new_headers_come_from_the_axes(run):
    data = np.random.default_rng(4).normal(size=(2, 3, 2, 9, 8)).astype(np.float32)
    axes = [(2, 40, 10, "Depth"), (3, 0, 12.5, "Offset"), (2, 350, 100, "Azimuth")]
    keys = " ".join(f"o{n}={o} d{n}={d} label{n}={s}" for n, (_, o, d, s) in enumerate(axes, 3))
    run.write("a.rsf", data, f"d1=4 o1=-20 unit1=ms {keys}")
    run("< a.rsf sfshunpack file=a.sgy")
    words, samples = parsed(get(run, "a.sgy"))
    assert np.array_equal(samples, data.reshape(-1, 8))
    wanted = {"gx": 0, "gy": 25000, "scalco": -1000, "offset": 25, "gelev": -50000, "delrt": -20}
    assert {name: words[name][-1] for name in wanted} == wanted
    assert len(obspy.read("a.sgy", "SEGY")) == 108
    run("sfshpack file=a.sgy > b.rsf")
    assert np.array_equal(run.read("b.rsf"), data)
    assert [axis(run, "b.rsf", number) for number in (3, 4, 5)] == axes


@pytest.mark.madagascar
@pytest.mark.parametrize(("suffix", "name"), [("sgy", "segy"), ("su", "su")])
def test_madagascar_reads_ours_and_we_read_its(tmp_path, suffix, name):
    sh = Shell(tmp_path, "builtin")
    sh.write("a.rsf", DATA, "d1=0.002 o3=100 d3=50 label3=Offset")
    sh(f"< a.rsf sfshunpack file=a.{suffix}" + " samples=ibm" * (name == "segy"))
    native = " endian=n" * (name == "su")
    sh(f"sf{name}read tape=a.{suffix} tfile=h.rsf{native} > b.rsf 2> log")
    assert np.array_equal(sh.read("b.rsf"), TRACES)
    sh(f"< b.rsf sf{name}write tape=c.{suffix} tfile=h.rsf{native} 2> log")
    sh(f"sfshpack file=c.{suffix} components=x,y,z polarity=ccw > c.rsf")
    assert np.array_equal(sh.read("c.rsf"), DATA)
    assert axis(sh, "c.rsf", 3) == (6, 100, 50, "Offset")


def test_memory_does_not_grow_with_the_samples(run):
    traces = np.arange(6000, dtype=np.float32)[:, None] + np.ones(2000, np.float32)
    start = segy(traces[:1])[:3840]
    put(
        run, a_sgy=start[:3600] + b"".join(start[3600:] + t.astype(">f4").tobytes() for t in traces)
    )
    tracemalloc.start()
    run("sfshpack file=a.sgy components=y,x run=500 > a.rsf")
    run("< a.rsf sfshunpack file=b.sgy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < traces.nbytes / 2
    assert run.read("a.rsf")[-1, :, 0].tolist() == [6000, 5500]
    assert get(run, "b.sgy") == get(run, "a.sgy")


def ground(t):
    """East, north and up, far from zero as raw counts are."""
    return 500 + np.array([np.sin(7 * t), np.cos(11 * t), np.sin(3 * t + 1)])


def put_record(shell, order="<", **values):
    """A sensor turned by 20° with its vertical upside down."""
    east, north, up = ground(10 + 0.05 * np.arange(200))
    for name, channel, cmpaz in (("x", "BH1", 20), ("y", "BH2", 110)):
        along = east * np.sin(np.radians(cmpaz)) + north * np.cos(np.radians(cmpaz))
        content = sac(along, channel, order, b=10, cmpaz=cmpaz, cmpinc=90, **values)
        put(shell, **{f"{name}_sac": content})
    put(shell, z_sac=sac(-up, "BHZ", order, b=10, cmpinc=180, **values))
    return np.array([east, north, up])


def test_sac_is_turned_to_east_north_and_up(sh):
    motion = put_record(sh, baz=250)
    sh(f"sfshpack {XYZ} > a.rsf")
    assert np.allclose(sh.read("a.rsf"), motion, 0, 2e-4)
    assert axis(sh, "a.rsf", 1) == (200, 10, 0.05, "Time")
    assert axis(sh, "a.rsf", 3) == (1, 20, 1, "Azimuth")  # travelling towards N70°E


@pytest.mark.parametrize("order", "<>")
def test_sac_returns_with_its_headers(run, order):
    motion = put_record(run, order, baz=250, t0=14.5)
    run(f"sfshpack {XYZ} north=y > a.rsf")
    assert axis(run, "a.rsf", 3)[1] == 70
    run("< a.rsf sfshunpack x=a.BH1 y=a.BH2 z=a.BHZ")
    assert get(run, "a.BHZ") == get(run, "z.sac")
    old, new = get(run, "y.sac"), get(run, "a.BH2")
    assert (new[12:224], new[228:632]) == (old[12:224], old[228:632])  # all but the amplitudes
    assert np.allclose(parsed_sac(new, order)[1], parsed_sac(old, order)[1], 0, 2e-4)
    run("sfshpack x=a.BH1 y=a.BH2 z=a.BHZ > b.rsf")  # known by their content
    assert np.allclose(run.read("b.rsf"), motion, 0, 4e-4)
    run("< a.rsf sfshunpack x=e.sac y=n.sac z=u.sac sensor=n")
    header, samples = parsed_sac(get(run, "e.sac"), order)
    assert (header["channel"], header["cmpaz"], header["t0"]) == ("BHE", 90, 14.5)
    assert np.allclose(samples, motion[0], 0, 2e-4)
    run("< a.rsf sfshunpack file=a.mseed")  # which could not say how the sensor was turned
    assert np.allclose(obspy.read("a.mseed").select(channel="BHN")[0].data, motion[1], 0, 2e-4)


def test_channels_that_start_apart_are_aligned(run):
    dt = 1 / 128
    for number, (second, b) in enumerate([(0, 3), (2, 1.1), (1, 2.0503)]):
        samples = ground(second + b + dt * np.arange(300))[number]
        content = sac(samples, "BH" + "ENZ"[number], second=second, b=b, delta=dt)
        put(run, **{"xyz"[number] + "_sac": content})
    run(f"sfshpack {XYZ} > a.rsf")
    assert axis(run, "a.rsf", 1) == (287, 3.1, dt, "Time")
    assert np.allclose(run.read("a.rsf"), ground(3.1 + dt * np.arange(287)), 0, 1e-3)


def test_sac_version_7_loses_only_its_footer(run):
    old = sac(DATA[0, 0], "BHE")
    put(run, x_sac=old[:304] + b"\x07" + old[305:] + bytes(22 * 8), y_sac=sac(DATA[0, 1], "BHN"))
    run("sfshpack x=x.sac y=y.sac > a.rsf")
    run("< a.rsf sfshunpack x=a.sac y=b.sac")
    assert get(run, "a.sac") == old


def test_new_sac_headers(run):
    run.write("a.rsf", DATA[:1], "d1=0.1 o1=-5 o3=20 label3=Azimuth")
    run(f"< a.rsf sfshunpack {XYZ}")
    header, samples = parsed_sac(get(run, "y.sac"), "=")
    assert np.array_equal(samples, DATA[0, 1])
    assert [header[name] for name in ("b", "baz", "cmpaz", "cmpinc")] == [-5, 250, 0, 90]
    assert obspy.read("z.sac")[0].stats.endtime == obspy.UTCDateTime(-3.1)


@pytest.mark.parametrize("name", ["CAN", "NEE", "SWAV_test1"])
def test_published_records(run, reference, name):
    stem = reference / "sks" / name
    run(f"sfshpack x={stem}.BHE y={stem}.BHN z={stem}.BHZ > a.rsf")
    assert np.array_equal(run.read("a.rsf"), run.read(f"{stem}.rsf"))
    assert axis(run, "a.rsf", 1)[:3] == pytest.approx(axis(run, f"{stem}.rsf", 1)[:3], rel=1e-6)
    run("< a.rsf sfshunpack x=a.BHE y=a.BHN z=a.BHZ")
    old, new = get(run, f"{stem}.BHN"), get(run, "a.BHN")
    assert (new[12:224], new[228:]) == (old[12:224], old[228:])


def stream(letters="ZNE", samples=2000):
    stats = {"station": "STA", "delta": 0.05, "starttime": obspy.UTCDateTime(2020, 1, 1)}
    counts = np.random.default_rng(5).integers(-999, 999, (len(letters), samples), np.int32)
    pairs = zip(counts, letters, strict=True)
    return obspy.Stream([obspy.Trace(c, stats | {"channel": f"BH{k}"}) for c, k in pairs])


def mseed(traces):
    buffer = BytesIO()
    traces.write(buffer, "MSEED", reclen=512)
    return buffer.getvalue()


def test_miniseed_there_and_back(run):
    traces = stream()
    put(run, day=mseed(traces))
    run("sfshpack file=day > a.rsf")
    assert np.array_equal(run.read("a.rsf"), [trace.data for trace in traces[::-1]])
    run("< a.rsf sfshunpack file=b.mseed")
    run(f"< a.rsf sfshunpack {XYZ}")
    for new in (obspy.read("b.mseed").select(channel="BHN")[0], obspy.read("y.sac")[0]):
        assert (new.id, new.stats.starttime) == (traces[1].id, traces[1].stats.starttime)
        assert np.array_equal(new.data, traces[1].data)


def test_a_stream_becomes_a_gather():
    traces = stream()
    start, before = traces[0].stats.starttime, traces.copy()
    pieces = traces.slice(start + 50.05) + traces.slice(start + 1, start + 50)
    gather = from_stream(pieces)
    assert np.array_equal(gather.data[0], [trace.data[20:] for trace in traces[::-1]])
    assert (gather.t0, gather.dt, traces) == (0, 0.05, before)
    with pytest.warns(UserWarning, match="orientation"):
        assert np.array_equal(from_stream(stream("12")).data[0, 0], stream("12")[1].data)
    with pytest.raises(InputError, match="gap"):
        from_stream((traces.slice(start + 60) + traces.slice(start, start + 50)).merge())


def bad_files(shell):
    good, traces, nan = segy(TRACES, gx=each(range(0, 60, 10))), stream(), TRACES.copy()
    start, nan[-1, -1] = traces[0].stats.starttime, np.nan
    put(shell, a_sgy=good, cut_sgy=good[:3900], empty_sgy=b"", text_sgy=b"hello\n" * 999)
    put(shell, text=b"hello\n" * 999, text_su=b"hello\n" * 999, nan_sgy=segy(nan))
    put(shell, few_sgy=segy(TRACES[:4]), slow_sgy=segy(TRACES, dt=4000, gx=each(range(0, 60, 10))))
    put(shell, late_sgy=segy(TRACES, delrt=range(18)), huge_sgy=segy(TRACES * 1e60, code=1))
    put_record(shell)
    wave = np.ones(200)
    put(shell, cut_sac=sac(wave, "BHN")[:-4], nan_sac=sac(wave * np.nan, "BHN"), text_sac=b"hi")
    put(shell, fast_sac=sac(wave, "BHN", delta=0.01), late_sac=sac(wave, "BHE", b=99))
    put(shell, other_sac=sac(wave, "BHN", station="B"), blind_sac=sac(wave, "BH2", b=10))
    put(shell, gap_ms=mseed(traces.slice(start + 60) + traces.slice(start, start + 50)))
    put(shell, cut_ms=mseed(traces)[:-100], halved_ms=mseed(traces)[:-256])
    shell.write("a.rsf", DATA + 0.5)
    shell.write("b.rsf", DATA[:1], "d1=0.0001234")
    shell.write("nan.rsf", nan.reshape(DATA.shape))


FAILURES = {
    "sfshpack file=cut.sgy": "whole number of SEG-Y traces",
    "sfshpack file=empty.sgy": "is empty",
    "sfshpack file=none.sgy": "No such file",
    "sfshpack file=text.sgy": "no SEG-Y binary header",
    "sfshpack file=text.su": "whole number of SU traces",
    "sfshpack file=text": "format of text is not known",
    "sfshpack file=a.sgy": "do not tell its components apart",
    "sfshpack x=a.sgy z=a.sgy": "not a full set",
    "sfshpack x=a.sgy y=a.sgy file=a.sgy": "named twice",
    "sfshpack file=a.sgy components=xx,xy,yx,yy": "not 4 for each station",
    "sfshpack file=a.sgy components=x,y": "differ by 10 m in gx",
    "sfshpack file=a.sgy components=x,y,z run=4": "runs of 4",
    "sfshpack file=a.sgy components=x,y,z ntrace=4": "does not divide",
    "sfshpack file=a.sgy components=x,y,z words=sx:239": "no word",
    "sfshpack file=a.sgy components=x,y,z table=a.sgy": "is an input",
    "sfshpack file=nan.sgy components=x,y,z table=t.csv": "not finite",
    "sfshpack file=huge.sgy components=x,y,z": "not finite",
    "sfshpack file=late.sgy components=x,y,z": "different times",
    "sfshpack x=a.sgy y=few.sgy": "4 traces",
    "sfshpack x=a.sgy y=slow.sgy": "0.002 s and 0.004 s",
    "sfshpack x=a.sgy y=y.sac": "one format",
    "sfshpack x=a.rsf y=b.rsf": "axis 1 differs",
    "sfshpack x=x.sac y=cut.sac": "does not read as SAC",
    "sfshpack x=x.sac y=text.sac": "does not read as SAC",
    "sfshpack x=x.sac y=nan.sac": "not finite",
    "sfshpack x=x.sac y=fast.sac": "100 Hz",
    "sfshpack x=late.sac y=x.sac": "share no time",
    "sfshpack x=x.sac y=other.sac": "different stations",
    "sfshpack x=x.sac y=blind.sac": "only some",
    "sfshpack x=x.sac y=x.sac z=z.sac": "perpendicular",
    "sfshpack file=x.sac": "number of channels is 1",
    "sfshpack file=gap.ms tmin=52 tmax=58": "no samples in the window",
    "sfshpack file=cut.ms": "ends within",
    "sfshpack file=halved.ms": "does not read as miniSEED",
    "< a.rsf sfshunpack x=p.su y=q.su": "have 3 components",
    "< a.rsf sfshunpack x=p.su y=q.su z=./p.su": "same file",
    "< a.rsf sfshunpack x=p.rsf y=q.rsf z=a.rsf": "is an input",
    "< a.rsf sfshunpack file=a.sgy template=a.sgy": "is an input",
    "< a.rsf sfshunpack file=few.sgy samples=int16": "not all int16",
    "< a.rsf sfshunpack file=p.sgy template=x.sac": "does not suit",
    "< b.rsf sfshunpack file=p.sgy template=a.sgy": "6 stations",
    "< b.rsf sfshunpack file=p.sgy": "whole microseconds",
    "< nan.rsf sfshunpack x=p.su y=q.su z=r.su": "not finite",
    "< a.rsf sfshunpack x=p.sac y=q.sac z=r.sac": "one station",
    "< a.rsf sfshunpack x=p.su y=q.su z=/dev/full format=su": "No space left",
    "< b.rsf sfshunpack x=p.sac y=q.sac z=/dev/full format=sac": "No space left",
}


@pytest.mark.parametrize("command", FAILURES)
def test_bad_input_gets_one_line_and_leaves_nothing(run, command):
    bad_files(run)
    before = {path.name: path.read_bytes() for path in run.folder.iterdir()}
    assert FAILURES[command] in run.fails(f"{command} > out.rsf")
    after = {path.name: path.read_bytes() for path in run.folder.iterdir()}
    assert after == before | {"out.rsf": b""}


def test_an_input_is_not_appended_to(sh):
    put(sh, a_sgy=segy(TRACES))
    assert "is an input" in sh.fails("sfshpack file=a.sgy components=x,y,z >> a.sgy")
    assert get(sh, "a.sgy") == segy(TRACES)


def test_the_original_is_kept_safe_and_may_move(run):
    put(run, a_sgy=segy(TRACES, spare=range(18)))
    run("sfshpack file=a.sgy components=z,y,x > a.rsf")
    assert "original data" in run.fails("< a.rsf sfshunpack file=a.sgy template=none")
    os.rename("a.sgy", "moved.sgy")
    assert "is gone" in run.fails("< a.rsf sfshunpack file=b.sgy")
    run("< a.rsf sfshunpack file=b.sgy template=moved.sgy")
    assert get(run, "b.sgy") == get(run, "moved.sgy")


def test_the_libraries_are_needed_only_by_their_formats(sh):
    sh.text("obspy.py", "raise ImportError('not here')")
    sh.env["PYTHONPATH"] = os.pathsep.join([str(sh.folder), sh.env.get("PYTHONPATH", "")])
    sh.write("a.rsf", DATA[0])
    sh("sfshpack x=a.rsf y=a.rsf > b.rsf")
    sh("< a.rsf sfshunpack file=a.sgy && sfshpack file=a.sgy > b.rsf")
    assert "shearsplit[records]" in sh.fails(f"< a.rsf sfshunpack {XYZ}")
