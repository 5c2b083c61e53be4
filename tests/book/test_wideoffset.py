"""The intercept against aperture, and the plane normal to the ray."""

import numpy as np
import pytest

from books import assert_story, built, copy, expect_to_miss
from shell import ROOT, Forking
from synthetics import angle_error

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return built(tmp_path_factory, "wideoffset", without=["aperture"])


def test_the_paper_prints_what_the_experiments_give(book):
    assert_story(book)


def test_the_tilt_removes_the_vertical_motion_of_a_nearly_isotropic_ray(book):
    """SV has half of the energy, and sin²θ of that is on z at the source and at the receiver."""
    mild = book.table("orthorhombic/Tab/mild.csv")
    near = (mild["offset"] > 0) & (mild["offset"] <= 300)
    square = np.sin(np.arctan(mild["offset"][near] / 2000)) ** 2
    assert mild["horizontal_z"][near] == pytest.approx(100 * square, rel=0.2)
    assert (mild["ray_z"][1:] < 0.02 * mild["horizontal_z"][1:]).all()


@pytest.mark.parametrize("earth", ["mild", "strong"])
def test_the_tilt_does_not_mend_the_strike(book, earth):
    found = book.table(f"orthorhombic/Tab/{earth}.csv")
    assert max(found["horizontal_error"][0], found["ray_error"][0]) < 0.1
    assert min(found["horizontal_error"][-1], found["ray_error"][-1]) > 10


def test_the_headline_holds(tmp_path):
    """Its thousands of trials take a minute. test_intercept.py runs fewer."""
    sh = Forking(tmp_path / "aperture", "")
    copy(ROOT / "book/wideoffset/aperture", sh.folder)
    sh("scons -Q -j2")
    assert_story(sh, paper="wideoffset", experiment="aperture")
    clean, faults, coloured, white, lines = (
        sh.table(f"Tab/{name}.csv") for name in ("clean", "faults", "coloured", "white", "azimuths")
    )
    assert clean["intercept"].max() < 0.02
    assert faults["intercept"][-1] < 0.1
    assert faults["plain"][-1] == pytest.approx(23, abs=0.5)
    best = [table["best_plain"][0] for table in (clean, faults, coloured, white)]
    assert best == pytest.approx([0.9, 2.6, 14.4, 10.1], abs=0.1)
    assert [coloured["intercept"][-1], white["intercept"][-1]] == pytest.approx([6.8, 3.8], abs=0.1)
    for noisy in (coloured, white):
        assert noisy["intercept"][-3:].max() < 0.55 * noisy["best_plain"][0]
        assert noisy["intercept"][1] < noisy["plain"][1]  # at 500 m

    on_axis = lines["azimuth"] % 90 == 60
    assert lines["plain"][on_axis].max() < 1.5
    for values, span in ((lines["intercept"], [5, 8]), (lines["plain"][~on_axis], [7, 19])):
        assert [values.min(), values.max()] == pytest.approx(span, abs=0.5)
    off = [angle_error(sh.table(f"Tab/{k}.csv")["fast"], 60, 90) for k in ("energy", "intercept")]
    assert max(off) < 3
    gains = [noisy["intercept"][1] / noisy["plain"][1] for noisy in (coloured, white)]
    expect_to_miss(max(gains) < 0.6 and max(off) < 2, "0.6 of plain at 500 m, and 2° on all lines")
