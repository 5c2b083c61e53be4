"""The programs for converted waves."""

import numpy as np
import pytest

from synthetics import TIMES, converted, misfit, ricker

AZIMUTHS = np.arange(0, 360, 30.0)
GATHER = "d1=0.002 label3=Azimuth d3=30"
POSITIONS = "sx,sy,gx,gy\n"


def test_splitting_is_applied_measured_and_removed(sh):
    layers = [(25, 0.0013), (-30, 0.002)]
    plain = converted([], 0.3, AZIMUTHS) + converted([], 0.55, AZIMUTHS)
    sh.write("in.rsf", [plain] * 2, f"{GATHER} label4=X o4=100 d4=50")
    sh("< in.rsf sfshsplit fast=65,120 delay=0.0013,0.002 tmin=0.2,0.45 north=y > split.rsf")
    expected = converted(layers[:1], 0.3, AZIMUTHS) + converted(layers, 0.55, AZIMUTHS)
    assert misfit(sh.read("split.rsf")[1], expected) < 1e-4

    sh("< split.rsf sflayerstrip tmin=0.2,0.45 tmax=0.4,0.65 table=t.rsf > stripped.rsf")
    table = sh.table("t.rsf")
    assert np.c_[table["fast"], table["delay"]] == pytest.approx(np.array(layers * 2), rel=2e-3)
    assert (table["x"].tolist(), table["coverage"].min()) == ([100, 100, 150, 150], 1)
    sh("< split.rsf sfshsplit inv=y splitting=t.rsf tmin=0.2,0.45 > back.rsf")
    assert max(misfit(sh.read(name)[0], plain) for name in ("stripped.rsf", "back.rsf")) < 1e-3


def test_a_bin_spans_offsets_and_azimuths_and_says_what_it_cannot_decide(sh):
    data = np.array([[converted([(30, 0.002)], 0.3, AZIMUTHS)] * 2] * 3)
    data[1, :, AZIMUTHS % 180 != 30], data[2] = 0, 0
    sh.write("in.rsf", data, f"{GATHER} label4=Offset")
    sh("< in.rsf sfsplitmeas method=ps tmin=0.2 tmax=0.4 > t.rsf")
    table = sh.table("t.rsf")
    assert table["fast"][0] == pytest.approx(30, abs=0.01)
    np.testing.assert_equal([table["null"], table["coverage"][:2]], [[0, 1, np.nan], [1, 0]])


def test_traces_are_binned_turned_and_superbinned(sh):
    # With Vp/Vs = 2 these convert at (10, 10), twice, and at (110, 10).
    spans = np.array([300j, 300 * np.exp(1.7j), -600])
    sources = np.array([10 + 10j, 10 + 10j, 110 + 10j]) - spans * 2 / 3
    rows = np.c_[sources.real, sources.imag, (sources + spans).real, (sources + spans).imag]
    sh.text("g.csv", POSITIONS + "\n".join(",".join(map(str, row)) for row in rows))
    sh.write("in.rsf", converted([], 0.3, np.angle(spans, deg=True)) * np.c_[[1, 3, 5]][..., None])
    command = "< in.rsf sfshbin geometry=g.csv dx=50 dy=50 dh=250 naz=4 fold=f.rsf"
    sh(f"{command} > out.rsf")
    assert np.argwhere(sh.read("f.rsf")).tolist() == [[0, 0, 1], [2, 1, 2]]
    wave = ricker(TIMES - 0.3)
    assert misfit(sh.read("out.rsf")[0, 0, 1], [0 * wave, 2 * wave]) < 1e-5
    assert misfit(sh.read("out.rsf")[2, 1, 2], [-5 * wave, 0 * wave]) < 1e-5
    for size, fold in ((3, [2, 3, 1]), (2, [2, 1.5, 1])):
        sh(f"{command} superbin={size} > out.rsf")
        assert sh.read("f.rsf").sum(axis=(1, 2)).tolist() == fold
    sh(f"{command} north=y > out.rsf")
    assert np.argwhere(sh.read("f.rsf"))[:, 2].tolist() == [0, 3]
    assert "1 of 3 traces lie outside" in sh.attempt(f"{command} nx=1 > out.rsf").stderr


def test_each_reflection_goes_to_its_own_conversion_point(sh):
    sh.text("m.csv", "h,vp,vs,rho\n200,3000,1500,2000\n400,3000,1500,2100\n,4000,2000,2200\n")
    events = converted([], 0.2, [0]), converted([], 0.6, [0])
    sh.write("in.rsf", sum(events))
    sh("< in.rsf sfshbin sx=0 sy=0 gx=600 gy=0 model=m.csv dx=50 naz=1 > out.rsf")
    assert float(sh.header("out.rsf")["o5"]) == 425  # they convert at 492 m and at 428 m
    assert misfit(sh.read("out.rsf"), np.concatenate(events[::-1])) < 1e-4


def test_interpolation_in_patches(sh):
    times = 0.1 + 0.001 * np.arange(14)[:, None] - 0.0005 * np.arange(9)
    true = np.array(
        [[converted([(30, 0.003)], t, AZIMUTHS, TIMES[:100]) for t in row] for row in times]
    )
    missing = np.random.default_rng(0).random(true.shape[:3]) < 0.6
    sh.write("in.rsf", true * ~missing[..., None, None], GATHER)
    sh("cat in.rsf | sfshinterp patch=8 > out.rsf")
    assert misfit(sh.read("out.rsf")[missing], true[missing]) < 0.03
    assert (sh.read("out.rsf")[~missing] == sh.read("in.rsf")[~missing]).all()
