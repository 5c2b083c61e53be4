"""Horizons as interpreters export them all give the same picks, or are refused."""

import numpy as np
import pytest

import shearsplit as ss

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROW, COLUMN = np.indices((8, 6)).reshape(2, -1)
ORIGIN, TURN = 452_000 + 6_712_000j, np.exp(0.5j)
POINTS = ORIGIN + TURN * (25 * ROW - 12.5j * COLUMN)  # turned and mirrored
BINS = {"iline": 1001 + ROW, "xline": 2301 + 2 * COLUMN, "x": POINTS.real, "y": POINTS.imag}
MS = 960.5 + 9 * ROW + 1.5 * COLUMN**2  # on both sides of the null 999.25
IS_PICKED = np.arange(ROW.size) % 5 > 0
BOTH, MAP = "{i} {j} {x:.2f} {y:.2f} {t}", "{x:.2f} {y:.2f} {t}"
PETREL = "VERSION 1\nBEGIN HEADER\nX\nY\nZ\n{}END HEADER\n"
PROFILE = f"PROFILE {'Base':17}TYPE 1  4 {'':45}3d_ci7m.ifdf     m  {{}}\nSNAPPING PARAMETERS 5\n"
IESX = "{x:16.8E}{y:16.8E}  1 14{t:9.2f}{j:10.2f}{j:10.2f}{j:5d} 3.4028235E+38 I{i:7d} XX"


def text(top, row, scale=1, null=-999.25, bins=BINS):
    values = zip(*bins.values(), np.where(IS_PICKED, scale * MS, null), strict=True)
    rows = (
        row.format(i=i, j=j, x=x, y=y, t=t, u=x / 0.3048, v=y / 0.3048) for i, j, x, y, t in values
    )
    return top + "\n".join(rows) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, bins=BINS):
        (tmp_path / "h.dat").write_text(content)
        return ss.read_horizon(tmp_path / "h.dat", bins, end=1.6)

    return read


def assert_picks(picks, points=POINTS):
    assert picks["x"] + 1j * picks["y"] == pytest.approx(points[IS_PICKED], abs=0.02)
    assert picks["time"] == pytest.approx(MS[IS_PICKED] / 1000)


EXPORTS = {
    "commented": text("# Domain: PS time (ms)\n# Inline Xline X Y Time\n", BOTH),
    "negative": text("Base, version 3\nINLINE XLINE X Y Z(ms)\n", BOTH, -1),
    "negative table": text("x,y,time\n", "{x},{y},{t}", -0.001, 9999),
    "remark": text("# sampled at 4 ms, converted from ms\nx,y,time\n", "{x},{y},{t}", 0.001),
    "charisma": text("", "INLINE : {i:6} XLINE : {j:6} {x:.5f} {y:.5f} {t}", -1, 1e30),
    "petrel": text(PETREL.format("STRING,Name\n"), MAP + ' "Base 2 b"', -1, -999),
    "attribute": text("# Unit in depth: m\n" + PETREL.format("FLOAT,TWT\n"), "{x} {y} -1500 {t}"),
    "iesx": text(PROFILE.format("ms"), IESX) + "EOD\n",
    "kingdom": text("X,Y,Line,Trace,Time (s),Amplitude\n", "{x},{y},{i}.0,{j}.0,{t},0.4", 0.001),
    "bare kingdom": text("", "{x},{y},{i}.0,{j}.0,{t},-5200.5", 0.001, 0),
    "opendtect row": text('# "Inline"\t"Crossline"\t"Z (ms)"\n# - - -\n', "{i}\t{j}\t{t}", 1, 1e30),
    "opendtect list": text("# 1: Crossline\n# 2: Inline\n# 3: Z\n", '"A b"\t{j}\t{i}\t{t}', 0.001),
    "declared null": text("! TWT in msec\n! Null value: 1234\n", MAP, 1, 1234),
    "positive null": text("IL XL TWT_ms\n", "{i} {j} {t}", 1, 999.25),
    "lines": text("Range 1001 1008 1\n", "{i} {j} {t}", 0.001, np.nan) + "END\n",
    "cross-line first": text("", "{j} {i} {t} {x} {y}", -0.001),
    "decimal commas": text("In line;Cross line;TWT [ms]\n", "{i};{j};{t}").replace(".", ","),
    "feet": text("XY units: feet\nEasting Northing Z\n", "{u} {v} {t}", 0.001),
    "table in feet": text("# Coordinates in ft\nx,y,time (ms)\n", "{u},{v},{t}"),
    "feet by lines": text("", "{i} {j} {u} {v} {t}", 0.001),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_picks(read, name):
    assert_picks(read(EXPORTS[name]))


def test_milliseconds_without_a_unit_draw_one_warning_and_are_not_taken_for_line_numbers(read):
    with pytest.warns(UserWarning, match="taken as times in ms") as caught:
        assert_picks(read(text("", BOTH, -1), {name: BINS[name] for name in "xy"}))
    assert len(caught) == 1


def test_grids_have_their_nodes_in_the_order_of_their_format(read):
    zmap = (
        "! TWT (ms)\n@Base HEADER, GRID, 4\n15, -5.0, , 7, 1\n3, 2, 100, 150, 0, 40\n0, 0, 0\n@\n"
    )
    picks = read(zmap + "-701 -702 -703\n-704 -5.0 -706\n")
    assert (picks["x"] + 1j * picks["y"]).tolist() == [100 + 40j, 100 + 20j, 100, 150 + 40j, 150]
    assert picks["time"] == pytest.approx([0.701, 0.702, 0.703, 0.704, 0.706])
    irap = "-996 2 10 20\n100 120 0 20\n3 90 100 0\n0 0 0 0 0 0 0\n0.1 0.2 0.3 0.4\n9999900.0"
    picks = read(irap + " 0.6\n")
    assert picks["x"] + 1j * picks["y"] == pytest.approx([100, 100 + 10j, 100 + 20j, 80, 80 + 20j])
    assert picks["time"] == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.6])
    with pytest.raises(ss.InputError, match="5 of 6 nodes"):
        read(irap)


@pytest.mark.parametrize(("shift", "used"), [(30, "x and y"), (90_000, "line numbers")])
def test_positions_that_disagree_with_the_line_numbers_draw_a_warning(read, shift, used):
    content = text("inline xline x y time (ms)\n", BOTH, bins=BINS | {"x": BINS["x"] + shift})
    with pytest.warns(UserWarning, match=f"lie {shift} m from .* its {used} are used"):
        assert_picks(read(content), POINTS + shift * (used == "x and y"))


def test_a_single_line_takes_only_the_picks_on_it(read):
    picks = read(EXPORTS["lines"], {name: values[ROW == 3] for name, values in BINS.items()})
    assert picks["time"] == pytest.approx(MS[IS_PICKED & (ROW == 3)] / 1000)


LOCAL = {"iline": ROW, "xline": COLUMN, "x": 2 * ROW, "y": 2 * COLUMN}
REFUSED = {
    "domain": (text("# Domain: Depth\n# Export time: today\nX Y Z\n", MAP), BINS, "in depth"),
    "heading": (text("X Y TVDSS\n", MAP), BINS, "in depth"),
    "unit": (text("X Y Z (m)\n", MAP), BINS, "in depth"),
    "iesx": (text(PROFILE.format("ft"), IESX), BINS, "in depth"),
    "two times": (text("", MAP + " 1400"), BINS, "columns 3 and 4"),
    "two horizons": (text("", MAP, 0.001) + text("", MAP, 0.0005), BINS, "one horizon to a file"),
    "map or lines": (text("", "{i} {j} {t}", bins=LOCAL), LOCAL, "name the columns"),
    "elsewhere": (text("", MAP), LOCAL, "no two columns"),
    "other numbers": (text("il xl twt(ms)\n", "{j} {i} {t}"), BINS, "in-lines 2301 to 2311"),
    "no grid": (EXPORTS["positive null"], None, "export it with x and y"),
    "cut short": (EXPORTS["negative"] + "1009 2301\n", BINS, "line 51: a cell is missing"),
    "all null": (text("", MAP, 0), BINS, "has no pick"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_could_be_misread_is_refused(read, name):
    content, bins, message = REFUSED[name]
    with pytest.raises(ss.InputError, match=message):
        read(content, bins)
