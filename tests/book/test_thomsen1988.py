"""The experiments on Thomsen (1988) build, and agree with closed forms."""

import numpy as np
import pytest

from books import assert_story, built
from shearsplit import read_gather

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return built(tmp_path_factory, "thomsen1988")


def test_the_paper_prints_what_the_experiments_give(book):
    assert_story(book)


def test_the_line_gives_its_strike_and_its_layers(book):
    strikes = [book.table(f"principal/Tab/{name}.csv")["fast"] for name in ("one", "two")]
    assert strikes == pytest.approx([35, 35], abs=0.5)
    found = book.table("principal/Tab/anisotropy.csv")
    assert found["found2"] == pytest.approx(np.linspace(0.9, 5.1, 41), abs=0.3)
    assert found["found5"] == pytest.approx(found["true5"], abs=2)


def test_eq_9_fails_for_faulty_equipment_and_holds_under_another_strike(book):
    records = (read_gather(book.folder / f"checks/{name}.rsf") for name in ("s12", "s21"))
    s12, s21 = (record.window(1.05, 1.45).data[:, 0] for record in records)
    mismatch = np.linalg.norm(s12 - s21, axis=-1) / np.linalg.norm(s21, axis=-1)
    assert mismatch[2] == pytest.approx(0.3, abs=1e-3)  # what the weak source lacks
    assert mismatch[1] > 0.2
    assert mismatch[[0, 3, 4]].max() < 0.03


def test_a_thin_bed_turns_the_strike_as_delays_add(book):
    """Delays that are short beside the period add as vectors at twice their strikes."""
    scan = book.table("checks/Tab/thickness.csv")
    thin = scan["delay"] < 3
    rest = 0.02 * (1200 - 10 * scan["delay"][thin])  # ms
    by_vectors = np.degrees(np.arctan(scan["delay"][thin] / rest)) / 2
    # The 24 ms of the rest is half a period, which is not short: that adds up to a fifth.
    assert scan["error"][thin] == pytest.approx(by_vectors, rel=0.2)
    assert scan["eq8"][thin].max() < 1 < 10 < scan["eq8"][-1]


def test_a_thick_bed_reflects_each_wave_by_the_velocity_along_its_polarization(book):
    def coefficient(above, below):
        return (above - below) / (above + below)

    along = coefficient(2000 / 1.02, 2500 / 1.1) / coefficient(2000, 2500)
    crossed = coefficient(2000 / 1.02, 2500) / coefficient(2000, 2500 / 1.1)
    turns = book.table("checks/Tab/turns.csv")
    assert turns["thick"][[0, -1]] == pytest.approx([along, crossed], abs=1e-3)


def test_p_moves_out_more_slowly_across_wet_cracks_against_eq_12a(book):
    curves = book.table("moveout/Tab/wet.csv")
    exact = curves["p"][90]
    assert exact < curves["p"][0] < curves["eq12a"][90]
    assert exact == pytest.approx(curves["corrected"][90], abs=0.005)
    # SH is elliptical, so it moves out at the velocity along the axis: the slow one.
    assert curves["s1"][90] == pytest.approx(curves["s2"][0], abs=1e-5)


def test_sh_at_normal_incidence_mixes_the_two_principal_reflections(book):
    curves = book.table("reflectivity/Tab/reflectivity.csv")
    impedances = 2450 * 2050 * np.sqrt([1, 1.2])
    slow, fast = (2350 * 1700 - impedances) / (2350 * 1700 + impedances)
    for azimuth in 0, 30, 60, 90:
        expected = slow + (fast - slow) * np.sin(np.radians(azimuth)) ** 2
        assert curves[f"sh{azimuth}"][0] == pytest.approx(expected, abs=1e-5)
