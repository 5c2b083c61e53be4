"""Stanton and Sacchi's layers, on one gather and on a synthetic land survey."""

import numpy as np
import pytest

from books import assert_story, built, expect_to_miss
from shell import Shell
from synthetics import angle_error

pytestmark = pytest.mark.slow

FAST, DELAY = np.array([106, 104, 95]), np.array([1, 2, 1])  # as published, in degrees and ms
WAYS = "single", "three", "ten", "filled"


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return built(tmp_path_factory, "stantonsacchi")


def values(book, experiment):
    return dict(np.load(book.folder / experiment / "Tab/values.npz"))


def samples(book, experiment, name):
    return Shell(book.folder / experiment, "").read(f"{name}.rsf")


def test_the_paper_prints_what_the_experiments_give(book):
    assert_story(book)


def test_short_delays_add_as_vectors_of_twice_their_direction(book):
    """To first order the transverse wave is the radial one's derivative, times sin 2(φ - θ)."""
    azimuth, lag = np.radians(np.arange(0, 360, 15))[:, None], 0.002 * np.arange(-20, 21) - 0.002
    square = (np.pi * 30 * lag) ** 2
    slope = 0.9 * 2 * (np.pi * 30) ** 2 * lag * (2 * square - 3) * np.exp(-square)
    size = (0.0005 * DELAY * np.sin(2 * (np.radians(FAST) - azimuth))).sum(axis=1)
    transverse = samples(book, "equations", "split-rt")[:, 1, 255:296]
    assert transverse == pytest.approx(np.outer(size, slope), abs=0.03)
    assert abs(transverse).max() > 0.25


def test_the_figures_bin_has_the_published_layers_and_gives_them_back(book):
    truth = book.table("land/Tab/truth.csv")
    here = (truth["x"] == 275) & (truth["y"] == 475)
    assert truth["fast"][here] == pytest.approx(FAST)
    assert 1e3 * truth["delay"][here] == pytest.approx(DELAY)
    for way in ("three", "filled"):
        found = book.table(f"land/Tab/{way}.csv")
        assert (angle_error(found["fast"][here], FAST) < 7).all()  # the paper's two sets differ so
        assert np.rint(1e3 * found["delay"][here]).tolist() == DELAY.tolist()


def test_missing_azimuths_cost_more_than_their_fold(book):
    axis, line, even = (book.table(f"equations/Tab/{n}.csv") for n in ("axis", "line", "even"))
    assert line["fast"].std() > 2 * even["fast"].std()
    assert np.corrcoef(line["fast"], line["lag"])[0, 1] < -0.5  # a trade-off
    assert np.mean(angle_error(axis["fast"], 104) > 45) == pytest.approx(0.5, abs=0.15)


def test_large_superbins_calm_the_noise_and_smear_the_fault(book):
    truth, errors = book.table("land/Tab/truth.csv"), {}
    beside = (abs(truth["x"] - 350 - 0.3 * truth["y"]) < 100) & (truth["layer"] == 2)
    for way in WAYS:
        error = angle_error(book.table(f"land/Tab/{way}.csv")["fast"], truth["fast"])
        errors[way] = [np.sqrt(np.mean(error[rows] ** 2)) for rows in (truth["layer"] == 1, beside)]
    smooth, fault = (dict(zip(WAYS, own, strict=True)) for own in np.transpose([*errors.values()]))
    assert smooth["ten"] < smooth["three"] < smooth["single"]
    assert smooth["filled"] < smooth["single"]
    assert max(fault["single"], fault["three"]) < min(fault["filled"], 0.8 * fault["ten"])
    assert fault["filled"] < fault["ten"]
    expect_to_miss(smooth["filled"] < 0.6 * smooth["single"], "0.6 of the error of single bins")


def test_the_last_threshold_sets_how_far_interpolation_smears(book):
    found, profile = values(book, "land"), book.table("land/Tab/profile.csv")
    for measure in ("fast", "fault", "delay"):
        assert (found[f"filled_{measure}"] > found[f"three_{measure}"]).all()
        assert found[f"low_{measure}"] == pytest.approx(found[f"three_{measure}"], rel=0.25)
    near = abs(profile["distance"]) < 150
    blur = {way: abs(profile[way] - profile["truth"])[near].mean() for way in (*WAYS, "low")}
    assert blur["single"] < blur["low"] < blur["filled"] < blur["ten"]
    ratios = [found[f"low_{k}"] / found[f"three_{k}"] for k in ("fast", "fault", "delay")]
    expect_to_miss(np.allclose(np.hstack(ratios), 1, atol=0.15), "within 15 % of 3 × 3 superbins")


def test_what_the_correction_leaves_on_the_recorded_traces_is_their_noise(book):
    """No transverse signal arrives before 0.4 s, so the level of the noise can be read there."""
    turn = np.radians(np.arange(0, 360, 30))[:, None]
    x, y = np.moveaxis(samples(book, "land", "corrected")[9, 5], -2, 0)
    transverse = y * np.cos(turn) - x * np.sin(turn)
    assert transverse[..., 50:300].std() == pytest.approx(transverse[..., :40].std(), rel=0.2)


def test_interpolation_rebuilds_both_components_unless_the_traces_are_off_centre(book):
    found = values(book, "interpolation")
    assert found["clean_y"].min() > 30
    assert (found["scattered_y"] < found["clean_y"] - 10).all()
