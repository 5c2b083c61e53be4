"""The experiments on Li and MacBeth (1997) build, and give what their model must give."""

import numpy as np
import pytest

from books import assert_story, built
from shearsplit import read_gather

pytestmark = pytest.mark.slow

A, B = 7, 2
TOP, BASE = 394, 434  # the samples of the fast reflections from the reservoir


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return built(tmp_path_factory, "limacbeth1997")


def coefficient(above, below):
    return (above - below) / (above + below)


def test_the_paper_prints_what_the_experiments_give(book):
    assert_story(book)


def test_figure_5_ends_on_the_principal_reflectivities_of_eqs_20_and_21(book):
    fast, slow = 2000, 0.97 * 2000
    for name, row, below in [
        ("exact", 0, (2500, 2250)),
        ("parallel", 0, (2500, 2250)),
        ("exact", 90, (2250, 2500)),
        ("perpendicular", 90, (2250, 2500)),
    ]:
        curves = book.table(f"coefficients/Tab/{name}.csv")
        found = [curves[f"{r}_10"][row] for r in ("r11", "r22", "r12")]
        expected = [coefficient(fast, below[0]), coefficient(slow, below[1]), 0]
        assert found == pytest.approx(expected, abs=1e-6)


def test_figure_7c_dims_the_slow_wave_and_leaves_the_fast_one(book):
    principal = read_gather(book.folder / "model/principal.rsf").data
    for sample in TOP, BASE:
        fast, slow = principal[A, ::3, sample] / principal[B, ::3, sample]
        assert fast == pytest.approx(1, abs=0.03)
        assert slow == pytest.approx(coefficient(1940, 2250) / coefficient(2000, 2500), abs=0.03)
    assert np.abs(principal[:, 1:3]).max() < 0.03 * np.abs(principal).max()


def test_stripping_finds_the_change_of_polarization(book):
    layers = book.table("model/Tab/layers.csv")
    strikes = np.full((15, 4), 20.0)
    strikes[5:10, 2] = 40
    assert layers["fast"] == pytest.approx(strikes.ravel(), abs=0.5)
    assert layers["delay"].reshape(15, 4)[A, 2] == pytest.approx(0.08 / 0.9 - 0.08, abs=1e-4)


def test_the_short_cut_gives_the_strike_only_under_a_short_delay(book):
    curve = book.table("model/Tab/shortcut.csv")
    assert curve["base"][curve["delay"] < 5] == pytest.approx(40, abs=1)
    assert np.abs(curve["base"][curve["delay"] > 15] - 40).min() > 20


def test_turned_geophones_shift_dtheta_and_leave_gamma(book):
    indices = book.table("shot/Tab/indices.csv")
    live = np.isfinite(indices["gamma"])
    for time in 0.59, 0.79, 0.87, 1.17:
        assert live[np.abs(indices["time"] - time).argmin()]
    assert indices["gamma_turned"][live] == pytest.approx(indices["gamma"][live], abs=1e-3)
    assert indices["dtheta_turned"][live] == pytest.approx(indices["dtheta"][live] + 20, abs=1e-3)
    assert np.abs(indices["dtheta"][live]).max() < 3


def test_the_faulty_line_is_repaired(book):
    truth, found = book.table("line/Tab/truth.csv"), book.table("line/Tab/stations.csv")
    for flag in ("reversed", "swapped", "dead"):
        assert (found[flag].reshape(5, -1) == truth[flag]).all()
    alford = "sfalford per=all tmin=0.55 tmax=0.65 whiten=n"
    book(f"< line/repaired.rsf {alford} table=t.csv > /dev/null")
    assert book.table("t.csv")["fast"] == pytest.approx(20, abs=2)
