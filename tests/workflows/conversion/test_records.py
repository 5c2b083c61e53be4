"""Earthquake records as networks deliver them, and what is written after a rotation."""

from io import BytesIO

import numpy as np
import obspy
import pytest
from obspy.core import inventory

import shearsplit as ss
from foreign import parsed_sac, sac
from synthetics import record

DT, START = 0.002, obspy.UTCDateTime(2020, 1, 1)
EAST, NORTH = record(30, 0.008, 75, 0.3, DT * np.arange(400))[:2]
WINDOW = "tmin=0.2 tmax=0.4 maxdelay=0.03"


def along(cmpaz):
    return EAST * np.sin(np.radians(cmpaz)) + NORTH * np.cos(np.radians(cmpaz))


def stream(**channels):
    """A channel may be named as in _10_HHZ, for a location."""
    codes = [["", *name.strip("_").split("_")][-2:] for name in channels]
    stats = {"network": "XX", "station": "STA", "delta": DT, "starttime": START}
    pairs = zip(channels.values(), codes, strict=True)
    return obspy.Stream(
        [obspy.Trace(np.float32(v), stats | {"location": a, "channel": b}) for v, (a, b) in pairs]
    )


def put(run, **files):
    for name, content in files.items():
        (run.folder / f"{name}.sac").write_bytes(content)


def is_on_the_map(run, options, warning=""):
    done = run.attempt(f"sfshpack {options} > a.rsf")
    assert (done.returncode, warning in done.stderr, bool(done.stderr)) == (0, True, bool(warning))
    return np.allclose(run.read("a.rsf")[:2], [EAST, NORTH], atol=1e-5)


@pytest.mark.parametrize(
    ("channels", "options", "warning"),
    [
        ({"HHZ": EAST, "HH2": NORTH, "HH3": EAST}, "", "orientation"),
        ({"HH1": along(20), "HH2": along(110), "HHZ": EAST}, "cmpaz=20", ""),
        ({"HH2": along(20), "HH3": along(110)}, "cmpaz=20", ""),
        ({"HH1": along(20), "HH2": along(290)}, "cmpaz=290,20", ""),
        ({"HHN": along(12), "HHE": along(102), "HHZ": EAST}, "cmpaz=12", ""),
        ({"HDH": 5 * EAST, "HHZ": EAST, "HHN": NORTH, "HHE": EAST}, "", ""),
        ({"HDH": 5 * EAST, "HHN": NORTH, "HHE": EAST}, "", ""),
        ({"HNN": EAST, "HNE": EAST, "HHN": NORTH, "HHE": EAST}, "", "not XX.STA..HN?"),
        ({"HNN": NORTH, "HNE": EAST, "HHN": EAST, "HHE": EAST}, "channels=HN?", ""),
        (
            {"_00_HHN": EAST, "_00_HHE": EAST, "_10_HHN": NORTH, "_10_HHE": EAST},
            "channels=10.HH",
            "",
        ),
        ({"HHR": along(70), "HHT": along(160), "HHZ": EAST}, "baz=250", ""),
    ],
)
def test_the_sensor_is_found_and_turned(run, channels, options, warning):
    stream(**channels).write("a.mseed", "MSEED")
    assert is_on_the_map(run, f"file=a.mseed {options}", warning)
    run("< a.rsf sfshunpack file=b.mseed")
    for trace in obspy.read("b.mseed"):
        assert np.allclose(trace.data, obspy.read("a.mseed").select(id=trace.id)[0], atol=1e-5)


def test_an_inventory_gives_the_orientation_of_its_time_and_the_back_azimuth(run):
    def channel(code, azimuth, dip, **epoch):
        return inventory.Channel(code, "", 0, 10, 0, 0, azimuth=azimuth, dip=dip, **epoch)

    angles = {"HH1": (20, 0), "HH2": (110, 0), "HHZ": (0, 90)}
    channels = [channel(code, 0, 0, end_date=START - 9) for code in angles]
    channels += [channel(code, *own, start_date=START - 9) for code, own in angles.items()]
    site = inventory.Station("STA", 0, 10, 0, channels)
    listed = inventory.Inventory([inventory.Network("XX", [site])])
    listed.write("a.xml", "STATIONXML")
    traces = stream(HH1=along(20), HH2=along(110), HHZ=-EAST)
    traces.write("a.mseed", "MSEED")
    assert is_on_the_map(run, "file=a.mseed inventory=a.xml event=0,50 north=y")
    assert np.allclose(run.read("a.rsf")[2], EAST, atol=1e-6)
    assert float(run.header("a.rsf")["o3"]) == pytest.approx(270)  # from due east
    gather = ss.from_stream(traces, inventory=listed, event=(-40, 10))
    assert (gather.azimuth, gather.data[0, 0]) == (pytest.approx(90), pytest.approx(EAST, abs=1e-5))
    stream(BH1=EAST, BH2=EAST).write("b.mseed", "MSEED")
    assert "has no XX.STA..BH" in run.fails("sfshpack file=b.mseed inventory=a.xml > a.rsf")
    assert "StationXML" in run.fails("sfshpack file=a.mseed inventory=a.mseed > a.rsf")


def test_the_back_azimuth_follows_from_the_coordinates_in_a_sac_header(run):
    places = {"delta": DT, "stla": 10, "stlo": 30, "evla": 50, "evlo": 30}
    put(run, e=sac(EAST, "BHE", **places), n=sac(NORTH, "BHN", **places))
    assert is_on_the_map(run, "file=n.sac,e.sac")
    assert ss.read_gather("a.rsf").azimuth == pytest.approx(270)
    put(run, e=sac(EAST, "BHE", baz=180, **places))
    assert is_on_the_map(run, "x=e.sac y=n.sac", "its coordinates give 0.0")


@pytest.mark.parametrize(
    ("first", "second", "warning"),
    [
        (("BHR", 70, 0), ("BHT", 160, 90), "cmpaz=0"),  # as ObsPy leaves them
        (("BHR", 70, 20), ("BHT", 160, 110), "cmpaz=20"),
        (("BHR", 70, 70), ("BHT", 340, 340), ""),
        (("BHE", 120, 120), ("BHN", 30, 30), "its code says"),
        (("BHE", 93, 93), ("BHN", 3, 3), ""),
    ],
)
def test_a_channels_code_and_its_cmpaz_may_disagree(run, first, second, warning):
    for name, (code, true, stated) in {"x": first, "y": second}.items():
        put(run, **{name: sac(along(true), code, delta=DT, baz=250, cmpaz=stated, cmpinc=90)})
    assert is_on_the_map(run, "x=x.sac y=y.sac", warning)
    run("< a.rsf sfshunpack x=p.sac y=q.sac")
    assert parsed_sac((run.folder / "p.sac").read_bytes())[0]["cmpaz"] == first[1]


def test_rotated_channels_that_nothing_orients_are_refused(run):
    put(run, r=sac(EAST, "BHR", cmpaz=0), t=sac(NORTH, "BHT", cmpaz=90))
    put(run, q=sac(EAST, "BHQ", cmpaz=0, baz=250), l=sac(EAST, "BHL", cmpaz=0, cmpinc=0))
    assert "give baz=" in run.fails("sfshpack x=r.sac y=t.sac > a.rsf")
    assert "named for a ray" in run.fails("sfshpack x=q.sac y=t.sac z=l.sac > a.rsf")


@pytest.mark.parametrize(
    ("step", "codes", "angles"),
    [
        ("frame=rt", "RT", [70, 160]),
        ("angle=25", "21", [65, 335]),
        ("angle=25 north=y", "21", [25, 295]),
        ("angle=25 tmin=0.5", "21", [-12345] * 2),
    ],
)
@pytest.mark.parametrize("options", ["", "sensor=n", "template=none"])
def test_what_is_written_after_a_rotation_says_what_it_is(run, step, codes, angles, options):
    for name, code, cmpaz in (("x", "BH1", 40), ("y", "BH2", 130)):
        put(run, **{name: sac(along(cmpaz), code, delta=DT, baz=250, cmpaz=cmpaz, idep=7)})
    run("sfshpack x=x.sac y=y.sac > a.rsf")
    run(f"< a.rsf sfshrotate {step} > b.rsf")
    run(f"< b.rsf sfshunpack x=p.sac y=q.sac {options}")
    for name, code, cmpaz in zip("pq", codes, angles, strict=True):
        header, samples = parsed_sac((run.folder / f"{name}.sac").read_bytes())
        assert (header["channel"][-1], header["cmpaz"]) == (code, cmpaz)
        assert cmpaz < 0 or np.allclose(samples, along(cmpaz), atol=1e-5)
    if angles[0] > 0:
        assert is_on_the_map(run, "x=p.sac y=q.sac")
        assert run.header("a.rsf")["unit"] == "nm/s"


def test_radial_and_transverse_miniseed_is_what_obspy_would_make(run):
    traces = stream(HHE=EAST, HHN=NORTH)
    traces.write("a.mseed", "MSEED")
    run("sfshpack file=a.mseed baz=250 > a.rsf")
    run("< a.rsf sfshrotate frame=rt > b.rsf")
    run("< b.rsf sfshunpack file=b.mseed")
    for theirs in traces.rotate("NE->RT", back_azimuth=250):
        assert np.allclose(obspy.read("b.mseed").select(id=theirs.id)[0], theirs, atol=1e-5)


def pieces(*spans, lengths=(4096, 512, 256)):
    buffer = BytesIO()
    for trace in stream(HHE=EAST, HHN=NORTH):
        for (first, last), length in zip(spans, lengths, strict=False):
            trace.slice(START + first, START + last).write(buffer, "MSEED", reclen=length)
    return buffer.getvalue()


@pytest.mark.parametrize("spans", [[(0, 0.498), (0.5, 1)], [(0, 0.3), (0.25, 1), (0.1, 0.2)]])
def test_records_of_mixed_lengths_and_samples_that_come_twice(run, spans):
    (run.folder / "a.mseed").write_bytes(pieces(*spans))
    assert is_on_the_map(run, "file=a.mseed")


def test_samples_that_come_twice_and_differ_are_a_gap():
    traces = stream(HHE=EAST, HHN=NORTH)
    other = traces[0].slice(START + 0.5, START + 0.6).copy()
    other.data += 1
    with pytest.raises(ss.InputError, match=r"gap of 0\.102 s from 0\.5 s"):
        ss.from_stream(traces + other)
    assert np.allclose(ss.from_stream(traces + other, tmax=0.45).data[0, 0], EAST[:226])


def test_a_gap_is_measured_around_and_never_through(run):
    (run.folder / "a.mseed").write_bytes(pieces((0, 0.05), (0.1, 0.6), (0.7, 1)))
    assert "a gap of 0.048 s from 0.052 s" in run.attempt("sfshpack file=a.mseed > a.rsf").stderr
    run("< a.rsf sfshrotate angle=0 > b.rsf")
    run(f"< b.rsf sfsplitmeas {WINDOW} table=t.csv > /dev/null")
    assert [run.table("t.csv")[n] for n in ("fast", "delay")] == pytest.approx([30, 0.008], 0.02)
    for command in ("sfsplitmeas tmin=0.2 tmax=0.65", "sfsplitmeas auto=n", "sfshprincipal pol=75"):
        assert "the window has a gap" in run.fails(f"< b.rsf {command} > c.rsf")
    run("sfshpack file=a.mseed tmin=0.1 tmax=0.6 > a.rsf")
    assert np.allclose(run.read("a.rsf")[0], EAST[50:301], atol=1e-6)
