"""Tables that people type, and which traces their rows are for."""

import shutil

import numpy as np
import pytest

import shearsplit as ss

DEPTHS = np.arange(100, 1001, 100)
TIMES = np.hypot(DEPTHS, 600) / 1500


def velocity(run, heading, rows, options=""):
    run.text("p.csv", "\n".join([heading, *rows]))
    done = run.attempt(f"sfshvel picks=p.csv zbase=1000 {options} > v.rsf")
    return done.stderr if done.returncode else (run.table("v.rsf")["velocity"], done.stderr)


@pytest.mark.parametrize(
    "text",
    [
        "offset\n0\n50.5\n100\n",
        "Offset of each trace\n\nOffset (km)\n0\n0,0505\n0,1\n",
        "# survey 1\nname,offset_m\na,0\nb,50.5\nc,100\n\n",
        "offset\nm\n0\n50.5\n100",
    ],
)
def test_one_column_is_a_table(tmp_path, text):
    (tmp_path / "t").write_text(text)
    assert ss.read_table(tmp_path / "t", ["offset"])["offset"] == pytest.approx([0, 50.5, 100])


@pytest.mark.parametrize(
    ("heading", "sizes", "options"),
    [
        ("depth,time,offset_m", (1, 1, 1), ""),
        ("depth_ft,time_ms,offset [km]", (0.3048, 1e-3, 1e3), ""),
        ("Depth in km,Time / ms,offset", (1e3, 1e-3, 1), ""),
        ("depth,ts (ms),offset", (1, 1e-3, 1), "column=ts"),
        ("depth,first_break_ms,offset", (1, 1e-3, 1), "column=first_break"),
    ],
)
def test_a_unit_in_any_heading_is_honoured(run, heading, sizes, options):
    rows = [",".join(map(str, np.divide(r, sizes))) for r in np.c_[DEPTHS, TIMES, 0 * DEPTHS + 600]]
    assert velocity(run, heading, rows, options) == (pytest.approx(1500), "")


def test_no_row_or_column_is_passed_over_in_silence(run):
    rows = [f"{z},{t},600" for z, t in zip(DEPTHS, TIMES, strict=True)]
    assert "ofset is not known" in velocity(run, "depth,time,ofset", rows)[1]
    assert "parsec" in velocity(run, "depth,ts (parsec),offset", rows, "column=ts")
    found, warning = velocity(run, "depth,time,offset", [*rows, "1100,,600", "1200,-999,600"])
    assert found == pytest.approx(1500)
    assert "no time on line 12" in warning
    assert "2 of 12 rows" in warning
    named = [f"w,{row}" for row in rows]
    assert "line 12 is a row of totals" in velocity(
        run, "name,depth,time,offset", [*named, "Total,5500,5,6000"]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("offset,azimuth\n100,0\n,45\n300,90\n", "line 3: offset is empty"),
        ("offset\n100\n\n300\n", "line 3: offset is empty"),
        ("offset,azimuth\n100,0\nnan,45\n300,90\n", "row 2: offset is not a number"),
        ("gather,offset\n0,1\n1,2\n2,3\n", "3 rows, each for a gather"),
        ("layer,offset\n1,1\n2,2\n3,3\n", "several layers"),
    ],
)
def test_geometry_with_a_hole_is_refused(run, text, message):
    run.text("g.csv", text)
    run.write("a.rsf", np.ones((3, 2, 50)))
    assert message in run.fails("< a.rsf sfshnmo offset=g.csv velocity=2000 t0=0.05 > b.rsf")


@pytest.mark.parametrize(
    ("option", "text", "per"),
    [
        ("angle=", "gather,fast\n0,0\n1,30\n2,60", "gather"),
        ("angle=", "trace,fast\n2,60\n0,0\n1,30", "trace"),
        ("frame=rt azimuth=", "gather,azimuth\n1,30\n0,0\n2,60", "gather"),
        ("frame=rt azimuth=", "trace,azimuth\n0,0\n1,30\n2,60", "trace"),
        ("frame=rt azimuth=", "azimuth\n0\n30\n60", "trace, with a warning"),
    ],
)
def test_as_many_gathers_as_traces(run, option, text, per):
    run.text("t.csv", text)
    run.write("a.rsf", np.ones((3, 3, 2, 5)) * [[1], [0]])
    warning = run.attempt(f"< a.rsf sfshrotate {option}t.csv > b.rsf").stderr
    cosines = run.read("b.rsf")[..., 0, 0]
    assert np.allclose(cosines.T if per == "gather" else cosines, [1, 0.75**0.5, 0.5])
    assert bool(warning) == ("warning" in per)


def test_as_many_samples_as_traces_and_gathers(run):
    data = np.random.default_rng(0).normal(size=(6, 6, 4, 6))
    weights = np.random.default_rng(1).uniform(size=(6, 6))
    run.write("a.rsf", data)
    for keys, wanted in (("d1=1", weights[..., None, None]), ("d1=0.002", weights[:, None])):
        run.write("w.rsf", weights, keys)
        run.write("b.rsf", data * wanted)
        run("< a.rsf sfalford weight=w.rsf table=a.csv > /dev/null")
        run("< b.rsf sfalford weighting=energy table=b.csv > /dev/null")
        assert run.table("a.csv")["fast"] == pytest.approx(run.table("b.csv")["fast"], abs=1e-3)


@pytest.mark.parametrize(("name", "copy"), [("t.txt", "t.txt"), ("t.csv", "t.dat"), ("t", "u.csv")])
def test_what_table_writes_is_read_back_under_any_name(run, name, copy):
    run.text("m.csv", "h,vp,vs,rho\n2000,3000,1500,2100\n,4000,2200,2300\n")
    run(f"sfshray model=m.csv nz=5 dz=100 table={name} > /dev/null")
    shutil.copy(name, "kept")
    shutil.move("kept", copy)
    run(f"sfshvel picks={copy} column=ts1 zbase=500 > v.rsf")
    assert run.table("v.rsf")["velocity"] == pytest.approx(1500)


@pytest.mark.parametrize(
    "text",
    ["sx,sy\n---,---\n1,2", "| sx | sy |\n|---|:-:|\n| 1 | 2 |", "sx  sy\n======\nm   m\n1   2"],
)
def test_a_rule_under_the_headings_is_no_row(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    np.testing.assert_equal(ss.read_table(tmp_path / "t.csv"), {"sx": [1], "sy": [2]})


@pytest.mark.parametrize(
    ("early", "late", "expected"),
    [("7", "8", [7, 8]), ("1,250", "2.5", [1250, 2.5]), ("1,250", "2,5", [1.25, 2.5])],
)
def test_a_late_row_may_show_what_an_early_comma_means(tmp_path, early, late, expected):
    (tmp_path / "t.csv").write_text("\n".join(["sx;sy", f"{early};0", *["1;0"] * 900, f"{late};0"]))
    found = ss.read_table(tmp_path / "t.csv")["sx"]
    assert (found.size, found[[0, -1]].tolist()) == (902, expected)


@pytest.mark.parametrize("line", range(398, 403))
def test_an_empty_line_of_one_column_keeps_its_place(tmp_path, line):
    rows = ["sx", *["1"] * 900]
    rows[line] = ""
    (tmp_path / "t.csv").write_text("\n".join(rows))
    found = ss.read_table(tmp_path / "t.csv")["sx"]
    assert (found.size, np.flatnonzero(np.isnan(found)).tolist()) == (900, [line - 1])


@pytest.mark.slow
def test_a_long_table_is_read_whole_and_its_faults_have_their_lines(tmp_path):
    values, path = np.arange(150_000) / 8, tmp_path / "t.csv"
    rows = ["sx (km),offset", *(f"{value},{value}" for value in values)]
    rows[100_000] += "  # a remark"
    path.write_text("\n".join(rows))
    np.testing.assert_equal(ss.read_table(path), {"sx": 1000 * values, "offset": values})
    rows[120_000] = "7,seven"
    path.write_text("\n".join(rows))
    with pytest.raises(ss.InputError, match="line 120001: offset is seven"):
        ss.read_table(path)
