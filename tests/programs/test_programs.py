"""Each program's parameters reach the mathematics, and its results reach the files."""

import numpy as np
import pytest

from pages import assert_printed
from synthetics import TIMES, angle_error, misfit, record, reflection, ricker

STATION = reflection([(30, 0.011)], 0.3)
EARTH = "h,vp,vs,rho,gamma,strike\n300,3000,1500,2100,0.03,25\n,4000,2200,2300\n"


def test_alford_rotates_scans_and_counts_from_north(sh):
    sh.write("in.rsf", STATION)
    sh("< in.rsf sfalford north=y scan=s.rsf table=t.csv > out.rsf")
    assert sh.table("t.csv")["fast"] == pytest.approx(60)
    assert misfit(sh.read("out.rsf")[[0, 3]], [ricker(TIMES - 0.3), ricker(TIMES - 0.311)]) < 1e-5
    assert np.flatnonzero(sh.read("s.rsf")[1] < 1e-9).tolist() == [90 - 30, 90 + 60]


def test_known_layers_are_stripped_without_windows(sh):
    sh.write("in.rsf", [[reflection([(30, 0.011), (-10, 0.02)], 0.3)]] * 2)
    sh("< in.rsf sflayerstrip fast=30,-10 delay=0.011,0.02 table=t.rsf > out.rsf")
    assert misfit(sh.read("out.rsf"), [reflection([], 0.3)] * 2) < 1e-5
    assert sh.table("t.rsf")["layer"].tolist() == [1, 2, 1, 2]


def test_asym_finds_and_repairs_turned_geophones(sh):
    sh.write("in.rsf", STATION)
    sh("< in.rsf sfshrotate angle=13 side=receiver | sfasym table=t.csv corrected=c.rsf > out.rsf")
    assert sh.table("t.csv")["dtheta"] == pytest.approx(-13, abs=1e-3)
    assert sh.read("out.rsf")[:, 150] == pytest.approx([0, -13], abs=1e-3)
    assert misfit(sh.read("c.rsf"), STATION) < 1e-5


def test_splitmeas_writes_its_table_surface_and_correction(sh):
    sh.write("in.rsf", [record(20, 0.012, 65), np.zeros((2, 400))])
    sh("< in.rsf sfsplitmeas north=y maxdelay=0.04 surface=s.rsf corrected=c.rsf > t.rsf")
    table = sh.table("t.rsf")
    assert [table[name][0] for name in ("fast", "pol", "delay")] == pytest.approx(
        [70, 25, 0.012], rel=1e-3
    )
    assert np.isnan(table["fast"][1])
    assert np.unravel_index(sh.read("s.rsf")[0].argmin(), (41, 180)) == (12, 89 + 70)
    assert misfit(sh.read("c.rsf"), [record(0, 0, 65), np.zeros((2, 400))]) < 1e-3


# The half-widths of the second release, in degrees and s, which no later one may exceed
WIDEST = {"CAN": (18.3, 0.67), "NEE": (31.1, 0.65), "SWAV_test1": (12.2, 0.26)}


@pytest.mark.parametrize("method", ["eigen", "xcorr"])
@pytest.mark.parametrize(
    ("name", "options", "fast", "delay"),
    [
        ("CAN", "tmin=597.31 tmax=622.16", (-4, 5.5), (2.0, 0.16)),
        ("NEE", "tmin=1476 tmax=1487 flo=0.01 fhi=0.5", (72.2, 19.5), (1.0, 0.28)),
        ("SWAV_test1", "tmin=-8.8 tmax=8.8", (34, 3.3), (1.2, 0.06)),
    ],
)
def test_splitmeas_gives_the_published_results(sh, reference, method, name, options, fast, delay):
    command = f"< {reference}/sks/{name}.rsf sfsplitmeas {options} method={method} north=y"
    sh(f"{command} whiten=n > t.rsf" if method == "eigen" else f"{command} > t.rsf")
    assert angle_error(sh.table("t.rsf")["fast"], fast[0]) < fast[1]
    assert sh.table("t.rsf")["delay"] == pytest.approx(delay[0], abs=delay[1])
    if method == "eigen":
        published = f"± {delay[1]} s |"
        assert_printed(
            "docs/programs.md", {published: [sh.table("t.rsf")[k] for k in ("fast", "delay")]}
        )
        sh(f"{command} > whitened.rsf")
        row = sh.table("whitened.rsf")
        assert angle_error(row["fast"], fast[0]) < row["fast_err"] < WIDEST[name][0]
        assert abs(row["delay"] - delay[0]) < row["delay_err"] < WIDEST[name][1]


def test_a_modelled_shot_gives_its_strike_back_from_nine_components(sh):
    sh.text("earth.csv", EARTH)
    shot = "sfshmodel model=earth.csv nt=300 freq=30 nh=3 dh=20 naz=2 az0=10 ncomp=9 north=y"
    sh(f"{shot} | sfshnmo model=earth.csv | sfalford tmin=0.33 north=y table=t.csv > out.rsf")
    assert sh.read("out.rsf").shape == (2, 3, 9, 300)
    assert sh.table("t.csv")["fast"] == pytest.approx(25, abs=1)
    assert sh.table("t.csv")["delay"] == pytest.approx(0.4 * (1 - 1.06**-0.5), abs=3e-4)
    assert "100%" in sh.attempt("sfshmodel model=earth.csv nt=50 verb=y > /dev/null").stderr


def test_nmo_takes_velocities_as_a_list_or_a_trace(sh):
    offsets = np.array([0, 300.0])[:, None, None]
    sh.write(
        "in.rsf",
        [[1], [1]] * ricker(TIMES - np.hypot(0.3, offsets / 1500)),
        "d1=0.002 label3=Offset d3=300",
    )
    sh.write("v.rsf", [1.2, 1.8], "d1=600 unit1=ms unit=km/s")
    for velocity in ("1500", "v.rsf"):
        sh(f"< in.rsf sfshnmo velocity={velocity} t0=0.3 > out.rsf")
        assert np.abs(sh.read("out.rsf") - ricker(TIMES - 0.3)).max() < 1e-3


def test_rotate_to_radial_and_by_a_table(sh):
    sh.write("in.rsf", [record(0, 0, 40)] * 2, "d1=0.002 label3=Offset o3=-5 d3=10")
    sh("< in.rsf sfshrotate frame=rt azimuth=40 > out.rsf")
    assert sh.read("out.rsf")[..., 150] == pytest.approx(np.array([[-1, 0], [1, 0]]), abs=1e-6)
    sh.write("in.rsf", [[STATION] * 3, [reflection([(-50, 0.01)], 0.3)] * 3])
    sh("< in.rsf sfalford table=t.rsf > a.rsf; < in.rsf sfshrotate angle=t.rsf > b.rsf")
    assert misfit(sh.read("b.rsf"), sh.read("a.rsf")) < 1e-5


def test_polcorr_takes_angles_from_a_file(sh):
    sh.write("in.rsf", np.ones((2, 4, 5)))
    sh.write("i.rsf", [0, 10], "")
    sh("< in.rsf sfshpolcorr incidence=i.rsf azimuth=90 svzero=30 shzero=45 > out.rsf")
    sine, tangent = np.sin(np.radians(10)), np.tan(np.radians(10))
    expected = [[1, 1, 1, 1], [1 / (1 - tangent**2), 1, 1, 1 / (1 - 4 * sine**2)]]
    assert sh.read("out.rsf")[..., 0] == pytest.approx(np.array(expected), rel=1e-5)


@pytest.mark.slow
def test_plots_carry_their_labels_in_the_format_of_their_name(sh):
    sh.write("in.rsf", [STATION] * 3, "d1=0.002 label3=Offset unit3=m d3=50")
    sh("< in.rsf sfalford scan=scan.rsf per=trace table=t.rsf | sfshplot > a.png")
    sh("< in.rsf sfsplitmeas surface=surface.rsf > /dev/null")
    assert (sh.folder / "a.png").read_bytes().startswith(b"\x89PNG")
    assert sh("< in.rsf sfshplot").startswith("%PDF")
    for command, label in [
        ("< in.rsf sfshplot", "Offset (m)"),
        ("< scan.rsf sfshplot kind=scan", "Rotation angle (degree)"),
        ("< in.rsf sfshplot kind=motion in.rsf", "Y amplitude"),
        ("< surface.rsf sfshplot kind=surface", "Delay (s)"),
        ("< t.rsf sfshplot kind=graph x=offset y=fast", "offset"),
    ]:
        svg = sh(f"{command} format=svg title='a=$1 b'")
        assert f"<!-- {label} -->" in svg
        assert "a=$1 b" in svg


def test_coef_writes_every_wave_with_its_imaginary_part(sh):
    sh.text("earth.csv", "h,vp,vs,rho\n9,900,400,1800\n9,4000,2000,2200\n,5000,2500,2400\n")
    sh("sfshcoef model=earth.csv interface=2 incident=sh na=2 da=60 table=t.csv > t.rsf")
    table = sh.table("t.rsf")
    assert table["rsh"][0] == pytest.approx(-1.6 / 10.4)
    assert np.hypot(table["rsh"], table["rsh_imag"])[1] == pytest.approx(1)
    assert (
        list(table)[:5]
        == list(sh.table("t.csv"))[:5]
        == ["incidence", "rp", "rp_imag", "rsv", "rsv_imag"]
    )
    assert "1 to 2" in sh.fails("sfshcoef model=earth.csv interface=3 > t.rsf")


def test_medium_gives_stiffnesses_in_survey_axes(sh):
    sh.text("earth.csv", EARTH.replace(",25", ",90"))
    sh("sfshmedium model=earth.csv moveout=m.csv naz=2 daz=90 > t.rsf")
    assert [sh.table("t.rsf")[name][0] for name in ("c44", "c55", "fast")] == pytest.approx(
        [4.725 * 1.06, 4.725, 90]
    )
    assert sh.table("m.csv")["vs1"][:2] == pytest.approx([1500, 1500 * 1.06**0.5], rel=1e-5)


def test_model_takes_a_wavelet_and_adds_seeded_noise(sh):
    sh.text("earth.csv", "h,vp,vs,rho,qs\n300,3000,1500,2000,\n,3000,1500,3000,\n")
    sh.write("w.rsf", ricker(TIMES[:100] - 0.1), "d1=2 o1=-50 unit1=ms")
    model = "sfshmodel model=earth.csv nt=400 wavelet=w.rsf normal=y"
    sh(f"{model} > a.rsf; {model} noise=0.1 seed=4 nh=50 > b.rsf")
    assert misfit(sh.read("a.rsf")[0], -0.2 * ricker(TIMES - 0.45)) < 0.002
    assert (sh.read("b.rsf") - sh.read("a.rsf")).std() == pytest.approx(0.02, rel=0.05)


def test_wide_offsets_through_the_programs(sh):
    angles = np.arange(0, 17.0)
    sv = 1 - (np.sin(np.radians(angles)) / np.sin(np.radians(18))) ** 2
    matrices = np.array([1.1, 0.173, 0.173, 0.9]) + np.outer(sv - 1, [1, 0, 0, 0])
    sh.write("in.rsf", matrices[..., None] * ricker(TIMES - 0.3))
    sh.write("i.rsf", angles, "")
    given = "incidence=i.rsf azimuth=0"
    for program in ("sfalford", "sflayerstrip"):
        sh(f"< in.rsf {program} method=intercept {given} tmin=0.2 tmax=0.4 table=t.csv > /dev/null")
        assert angle_error(sh.table("t.csv")["fast"], 30, 90) < 0.05
    sh(f"< in.rsf sfshpolcorr {given} curves=data table=z.csv weight=w.rsf > out.rsf")
    assert sh.table("z.csv")["svzero"] == pytest.approx(
        np.degrees(np.arcsin(np.sin(np.radians(18)) * 1.1**0.5)), abs=0.03
    )
    assert sh.read("w.rsf")[:, 0] == pytest.approx((sv + 0.1) / 1.1, abs=1e-4)
    sh.write("first.rsf", np.outer(angles == 0, np.ones(400)))
    sh("< in.rsf sfalford weight=first.rsf table=t.csv > /dev/null")
    assert angle_error(sh.table("t.csv")["fast"], 30, 90) < 0.05


def test_curves_that_never_cross_zero_draw_no_warning(sh):
    data = np.tile(reflection([], 0.3), (9, 1, 1))
    sh.write("in.rsf", data)
    sh.write("angles.rsf", np.arange(9), "")
    sh("< in.rsf sfshpolcorr incidence=angles.rsf azimuth=0 curves=data table=z.csv > out.rsf")
    assert np.isnan(sh.table("z.csv")["svzero"])
    assert sh.read("out.rsf") == pytest.approx(data, abs=1e-4)


def test_principal_series_and_their_delay(sh):
    sh.write("in.rsf", reflection([(30, 0.006)], 0.2) + reflection([(30, 0.03)], 0.6))
    sh(
        "< in.rsf sfshprincipal north=y table=p.csv |"
        "sfshdelay t0=0.2,0.6 table=d.csv corrected=c.rsf > d.rsf"
    )
    assert sh.table("p.csv")["fast"] == pytest.approx(60, abs=1e-3)
    assert sh.table("d.csv")["gamma"] == pytest.approx([0.03, 0.06], abs=5e-4)
    assert sh.read("d.rsf")[0, 200] == pytest.approx(0.018, abs=1e-4)
    assert misfit(*sh.read("c.rsf")) < 0.1


def test_asym_flags_counts_and_mends_faulty_stations(sh):
    data = np.array([STATION] * 8)
    data[1, 1::2], data[4], data[6, ::2] = -STATION[1::2], STATION[[1, 0, 3, 2]], 0
    sh.write("in.rsf", data)
    result = sh.attempt("< in.rsf sfasym table=t.csv corrected=c.rsf > /dev/null")
    assert result.stderr == "sfasym: 3 of 8 stations are faulty: 1 reversed, 1 swapped, 1 dead\n"
    assert [sh.table("t.csv")[name].argmax() for name in ("reversed", "swapped", "dead")] == [
        1,
        4,
        6,
    ]
    assert misfit(sh.read("c.rsf"), [STATION * (i != 6) for i in range(8)]) < 1e-5


def test_balance_takes_station_numbers_from_files(sh):
    gain = np.array([[1, 2, 3], [2, 3, 1.0]])
    sh.write("in.rsf", gain[..., None, None] * STATION * [[1], [1], [1.5], [1.5]])
    sh.write("r.rsf", gain + 100, "")
    sh("< in.rsf sfshbalance receiver=r.rsf table=t.csv > out.rsf")
    assert sh.table("t.csv")["source_y"] / sh.table("t.csv")["source_x"] == pytest.approx(
        1.5, rel=1e-3
    )
    assert misfit(sh.read("out.rsf"), [[STATION * 1.5**0.5 * 6 ** (1 / 3)] * 3] * 2) < 2e-3


def test_svd_and_ltt_through_the_programs(sh):
    sh.write("in.rsf", [STATION] * 2)
    sh("< in.rsf sfshrotate angle=13 side=receiver > turned.rsf")
    sh("< turned.rsf sfalford method=svd table=t.csv > out.rsf")
    assert [sh.table("t.csv")[name] for name in ("source", "receiver", "dtheta")] == pytest.approx(
        [30, 17, -13]
    )
    assert np.abs(sh.read("out.rsf")[:, 1:3]).max() < 1e-5
    sh("< turned.rsf sflayerstrip method=svd tmin=0.2 tmax=0.4 table=t.csv > /dev/null")
    assert [sh.table("t.csv")[name] for name in ("fast", "r1", "r2")] == pytest.approx(
        [30, 1, 1], rel=1e-3
    )
    sh("< in.rsf sfsplitmeas method=ltt section=s.rsf north=y > t.rsf")
    assert [*sh.table("t.rsf")["fast"], *sh.read("s.rsf")[:, 0, 152]] == pytest.approx(
        [60] * 4, abs=1e-3
    )
    assert "modulo 90" in sh("< s.rsf sfshplot kind=polarization format=svg")


def test_layers_are_found_gather_by_gather_and_none_in_isotropic_rock(sh):
    layers = [(30, 0.012), (-25, 0.006)]
    split = reflection(layers[:1], 0.25) + reflection(layers, 0.55)
    plain = reflection([], 0.25) + reflection([], 0.55)
    sh.write("in.rsf", [[plain], [split]])
    sh("< in.rsf sflayerstrip table=t.rsf > out.rsf")
    table = sh.table("t.rsf")
    assert np.c_[table["fast"], table["delay"]] == pytest.approx(np.array(layers), rel=1e-3)
    assert table["gather"].tolist() == [1, 1]
    assert misfit(sh.read("out.rsf"), [plain, plain]) < 1e-3
    sh.write("in.rsf", plain)
    sh("< in.rsf sflayerstrip table=t.csv > out.rsf")
    assert (sh.folder / "t.csv").read_text().count("\n") == 1


def test_a_real_record_needs_no_window_and_keeps_its_back_azimuth(sh, reference):
    files = " ".join(f"{axis}={reference}/sks/CAN.BH{code}" for axis, code in ("xE", "yN", "zZ"))
    sh(f"sfshpack {files} | sfsplitmeas north=y > a.rsf")
    found = sh.table("a.rsf")
    assert angle_error(found["fast"], -4) < found["fast_err"] < 15
    assert found["delay"] == pytest.approx(2, abs=0.09)
    assert found["null"] == 0
    for north in "yn":
        sh(f"sfshpack {files} north={north} | sfsplitmeas north=y method=transverse > {north}.rsf")
    assert sh.table("n.rsf")["fast"] == pytest.approx(sh.table("y.rsf")["fast"])


def test_a_coarse_model_still_has_all_its_samples(run):
    run.text("m.csv", "h,vp,vs,rho\n300,3000,1500,2100\n,4000,2200,2300\n")
    for name, refine in ("coarse", 0.6), ("fine", 1):
        run(f"sfshmodel model=m.csv nt=500 dt=0.004 freq=12 refine={refine} > {name}.rsf")
    coarse, fine = run.read("coarse.rsf"), run.read("fine.rsf")
    assert coarse == pytest.approx(fine, abs=0.05 * float(abs(fine).max()))
