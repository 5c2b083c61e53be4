"""The programs between raw shot records and a fracture map."""

import numpy as np
import pytest

import shearsplit as ss
from landsurvey import (
    TBASE,
    VP,
    VS,
    background,
    flattened,
    raw,
    synthetic,
    true_delays,
    zone_gather,
)
from pages import assert_printed
from synthetics import angle_error, ricker

FAST, ANISOTROPY = (37, -18), (0.025, 0.04)


@pytest.mark.slow
def test_the_programs_are_the_api_and_their_tables_can_be_applied(run):
    made = synthetic.survey("ss")
    ends = made.source, made.receiver
    positions = {
        f"{end}{axis}": getattr(points, part)
        for end, points in zip("sg", ends, strict=True)
        for axis, part in (("x", "real"), ("y", "imag"))
    }
    ss.write_segy("line.sgy", made.gather, positions)
    run.text("m.csv", f"h,vp,vs,rho\n1000,{1.03 * VP},{1.03 * VS},2200\n")
    run("sfshpack file=line.sgy inline=line > shots.rsf")
    run("< shots.rsf sfshfilter flo=8 vmax=400 > clean.rsf")
    run("< clean.rsf sfshnmo model=m.csv stretch=0.5 > flat.rsf")
    run("< flat.rsf sfshstatics model=m.csv rmo=n table=statics.csv > aligned.rsf")
    run("< aligned.rsf sfshorient table=sensors.csv north=y > oriented.rsf")

    flat = flattened(raw("ss").gather, "ss")
    statics = ss.fit_statics(flat, *ends, background(), moveout=False)
    sensors = ss.fit_sensors(
        statics.remove(flat, *ends, background()), *ends, inline=synthetic.LINE
    )
    assert run.table("statics.csv")["static"] == pytest.approx(statics.static, abs=1e-4)
    assert angle_error(-run.table("sensors.csv")["turn"], sensors.turn, 360).max() < 0.1
    assert run.table("sensors.csv")["gain_y"] == pytest.approx(sensors.gain_y, abs=0.01)

    run("< flat.rsf sfshstatics statics=statics.csv model=m.csv > shifted.rsf")
    run("< shifted.rsf sfshorient sensors=sensors.csv north=y > again.rsf")
    assert run.read("again.rsf") == pytest.approx(run.read("oriented.rsf"), abs=0.01)
    run("< flat.rsf sfshrotate frame=rt > rt.rsf")
    run("< rt.rsf sfshstatics model=m.csv rmo=n > rt-aligned.rsf")
    run("< rt-aligned.rsf sfshorient > rt-oriented.rsf")
    run("< rt-oriented.rsf sfshrotate frame=rt inv=y > back.rsf")
    assert run.read("back.rsf") == pytest.approx(run.read("oriented.rsf"), abs=0.01)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0,0,1\n", "no receiver at"),
        ("0,0,0,1\n2,9,0,1\n", "side"),
        ("0,0,0,1\n1,9,0,nan\n", "nan"),
        ("0,0,0,1\n1,9,0,1\n1,9,0,2\n", "two rows"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(run, rows, message):
    run.write("d.rsf", np.ones((1, 2, 50)))
    run.text("g.csv", "sx,sy,gx,gy\n0,0,9,0\n")
    run.text("s.csv", f"side,x,y,static (ms)\n{rows}")
    assert message in run.fails("< d.rsf sfshstatics geometry=g.csv statics=s.csv > out.rsf")


def write_bins(run, mode, count, noise=0.3):
    """Alike bins, 100 m apart along x."""
    data = zone_gather(mode, FAST, ANISOTROPY, noise=noise).data
    keys = "d1=0.004 label3=Azimuth d3=30 label4=Offset o4=50 d4=50 label5=X d5=100 n6=1 label6=Y"
    run.write("bins.rsf", [data.reshape(4, 12, *data.shape[1:])] * count, keys)


def test_a_base_may_be_a_horizon(run):
    write_bins(run, "ss", 3)
    run.text("top.csv", "x,y,time (ms)\n0,-50,300\n0,50,300\n200,-50,700\n200,50,700\n")
    run("< bins.rsf sflayerstrip tbase=top.csv,1.26 table=t.csv section=s.rsf > out.rsf")
    table = run.table("t.csv")
    assert table["tmax"] == pytest.approx([0.3, 1.26, 0.5, 1.26, 0.7, 1.26])
    assert table["delay"][-2:] == pytest.approx(true_delays("ss", ANISOTROPY), abs=5e-4)
    assert run.read("s.rsf").reshape(3, 2, -1)[2, :, [100, 250, 400]] == pytest.approx(
        np.array([[37, 2.5], [-18, 4], [0, 0]]), abs=1.5
    )
    run.text("both.csv", "x,y,layer,time\n0,0,2,1.26\n0,0,1,0.3\n200,0,1,0.7\n")
    run("< bins.rsf sflayerstrip tbase=both.csv table=u.csv > out.rsf")
    assert run.table("u.csv")["tmax"] == pytest.approx(table["tmax"])


@pytest.mark.parametrize("mode", ["ss", "ps"])
@pytest.mark.parametrize("words", ["", "tbase=auto"])
@pytest.mark.slow
def test_without_picks_dense_reflections_give_zones(run, mode, words):
    write_bins(run, mode, 1)
    run(f"< bins.rsf sflayerstrip per=bin {words} north=n table=t.csv > out.rsf")
    assert run.table("t.csv")["fast"] == pytest.approx(FAST, abs=2)
    assert run.table("t.csv")["tmax"][1] == pytest.approx(TBASE[mode][1], abs=0.15)


def test_zones_and_layers_share_one_table(run):
    dense = zone_gather("ps", FAST, ANISOTROPY, noise=0.3)
    pulse = synthetic.axes(dense.azimuth)[:, 0, :, None] * ricker(dense.times - 0.5, 25)
    sparse = ss.split(dense.with_data(pulse), ss.Splitting(60, 0.008))
    run.write("d.rsf", [dense.data, sparse.data], "d1=0.004 label3=Azimuth d3=30")
    run("< d.rsf sflayerstrip table=t.csv > out.rsf")
    table = run.table("t.csv")
    assert table["fast"] == pytest.approx([*FAST, 60], abs=2)
    assert table["coverage"] == pytest.approx(1)
    assert table["quality"].min() > 0.5
    assert np.isnan(table["snr"]).tolist() == [True, True, False]


def test_stacks_go_to_segy_with_their_bins(run):
    along = np.exp(1j * np.radians(30))
    receivers = 500_000 + 6_000_000j + 100 * along * np.arange(5)
    ss.write_csv("g.csv", sx=500_000, sy=6_000_000, gx=receivers.real, gy=receivers.imag)
    run.write("d.rsf", np.arange(1.0, 6)[:, None, None] * np.ones((4, 20)))
    run("< d.rsf sfshbin geometry=g.csv inline=auto dx=50 naz=2 > bins.rsf")
    run("< bins.rsf sfshbinstack > stack.rsf")
    run("< stack.rsf sfshunpack file=s.sgy")
    stack, heads = ss.read_segy("s.sgy")
    assert stack.data[..., 0, 0].ravel() == pytest.approx([1, 2, 3, 4, 5])
    assert heads["cdp"].ravel().tolist() == [1, 2, 3, 4, 5]
    assert heads["x"].ravel() == pytest.approx((receivers.real + 500_000) / 2, abs=0.02)


def test_the_shots_of_a_geophone_are_pooled_and_outvote_a_reversed_one(run):
    times, azimuth = 0.002 * np.arange(200), 45.0 * np.arange(8)
    outward = np.c_[synthetic.axes(azimuth + [2, -2] * 4)[:, 0], -np.ones(8)]
    outward[3, 2] = 1
    wave = ss.Gather(outward[..., None] * ricker(times - 0.2), 0.002, azimuth=azimuth)
    turned = ss.rotate(wave, 130)
    with pytest.warns(UserWarning, match="12% of a geophone's shots"):
        assert ss.geophone_azimuth(turned, receiver=7) == pytest.approx(130, abs=0.01)
    run.write("d.rsf", turned.data, "d1=0.002 label3=Azimuth d3=45")
    assert (
        "opposite way"
        in run.attempt("< d.rsf sfshrotate frame=p per=all table=t.csv > o.rsf").stderr
    )
    assert run.table("t.csv")["geophone"] == pytest.approx(130, abs=0.01)
    assert 1 < run.table("t.csv")["geophone_err"][0] < 4


def test_the_real_sea_floor_sensor_has_one_angle(run, reference):
    """Herath finds 15° from the line, by hodograms of the direct water wave."""
    run("sfshpack x={0}/H1.segy y={0}/H2.segy z={0}/Z.segy > d.rsf".format(reference / "obs"))
    said = run.attempt("< d.rsf sfshrotate frame=p azimuth=0 table=t.csv > o.rsf").stderr
    assert "one sensor's" in said
    assert "opposite way" in said
    (angle,) = np.unique(run.table("t.csv")["geophone"])
    assert angle_error(angle, 15) < 2.5
    found = angle % 180, run.table("t.csv")["geophone_err"][0]
    assert_printed("docs/boreholes.md", {"the axis is # ± #°": found})
