"""Baptie's thesis: the book's verdicts, against closed forms and the models that made the data."""

import numpy as np
import pytest

import shearsplit as ss
from books import assert_story, built
from shell import Shell
from synthetics import angle_error

pytestmark = pytest.mark.slow

FOOT = 0.3048


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return built(tmp_path_factory, "baptie")


def values(book, experiment, name="values"):
    with np.load(book.folder / experiment / f"Tab/{name}.npz") as arrays:
        return dict(arrays)


def test_the_paper_prints_what_the_experiments_give(book):
    assert_story(book)


def test_the_maps_are_over_rays(book):
    """SH has an elliptical wavefront, so its speed along a ray has a closed form."""
    waves = Shell(book.folder / "maps", "").table("waves.rsf")
    rows = (waves["layer"] == 1) & (waves["incidence"] == 63)
    c44, c66, angle = 10.651e9, (38.719e9 - 11.211e9) / 2, np.radians(63)
    ray = (2600 * (np.cos(angle) ** 2 / c44 + np.sin(angle) ** 2 / c66)) ** -0.5
    assert waves["gs1"][rows] == pytest.approx([ray] * 81, rel=2e-4)


def test_the_airgun_peaks_where_lee_and_balch_put_it(book):
    dip = np.radians(np.arange(90.0))
    pattern = np.sin(2 * dip) / (1.1 / 2.2 + (2.021 / 1.6) ** 2 - np.sin(dip) ** 2)
    assert values(book, "eastfitts")["airgun"][0] == pytest.approx(pattern.argmax(), abs=1)


def test_east_fitts_gives_its_cracks_despite_wild_picks(book):
    for misfit in ("huber", "tukey"):
        fit = book.table(f"eastfitts/Tab/{misfit}.csv")
        assert fit["strike"] == pytest.approx(35, abs=5)
        assert fit["crack_density"] == pytest.approx(0.2, abs=0.03)


def test_wrong_classes_fit_east_fitts_with_the_true_strike_and_a_false_density(book):
    found, picks = values(book, "eastfitts", "classes"), book.table("eastfitts/Tab/picks.csv")
    models, strikes = found["best"].T
    assert found["strikes"][strikes].tolist() == [35] * 3
    assert found["models"][models[0], 1] == 0.2
    assert found["models"][models[2], 1] <= 0.05
    # Without any weights, every class is within the thesis's error of most picks.
    assert np.median(np.abs(picks["delay"] - found["delay"])[:, found["used"]], axis=1).max() < 1e-3


def test_iatan_gives_the_delays_of_the_published_velocities(book):
    layers = book.table("iatan/Tab/zero-layers.csv")
    delays = [900 / 7371 - 900 / 8040, 800 / 9883 - 800 / 10456]
    assert np.cumsum(layers["delay"]) == pytest.approx(np.cumsum(delays), abs=2e-4)
    assert angle_error(layers["fast"], 170).max() < 1


def test_only_the_reservoir_is_layered_and_it_keeps_its_vertical_velocity(book):
    earth, layered = (
        ss.read_model(book.folder / f"iatan/{name}.csv").layers for name in ("earth", "layered")
    )
    for one, other in zip(earth[:5], layered[:5], strict=True):
        assert (one.stiffness == other.stiffness).all()
    assert ss.vertical_waves(layered[5])[0][1] / FOOT == pytest.approx(10456, abs=1)


def test_a_right_angle_change_of_strike_shows_only_in_the_delay(book):
    near = book.table("iatan/Tab/near130.csv")
    inside = near["depth"] >= 2400
    assert angle_error(near["fast_turned"][inside], 170).max() < 1
    assert (np.diff(near["delay_turned"][inside]) < 0).all()
    assert (np.diff(near["delay_earth"][inside]) > 0).all()
    # The reservoir's delay is added in one model, and taken away in the other.
    apart = near["delay_earth"][-1] - near["delay_turned"][-1]
    assert apart == pytest.approx(2e3 * (800 / 9883 - 800 / 10456), rel=0.1)


def test_dit_finds_both_strikes_only_at_a_high_frequency(book):
    low, high = (book.table(f"strike/Tab/oblique{frequency}.csv") for frequency in (17, 250))
    assert [high["source"][-1], high["geophone"][-1]] == pytest.approx([170, 140], abs=5)
    # Weak splitting adds as vectors at twice the strike, and DCT finds their sum.
    total = 10.15 * np.exp(2j * np.radians(170)) + 4.43 * np.exp(2j * np.radians(140))
    assert angle_error(low["dct"][-1], np.degrees(np.angle(total)) / 2) < 2
    assert low["source"][-1] < low["dct"][-1] < low["geophone"][-1]


def test_steep_cross_hole_picks_lie_along_the_strike(book):
    picks = book.table("crosshole/Tab/picksA.csv")
    steep = picks["dip"] > 62
    assert steep.sum() >= 8
    assert np.median(angle_error(279 + picks["fast"][steep], picks["strike"][steep])) < 2


def test_no_strike_explains_both_cross_hole_surveys(book):
    """Inside the line singularity S1 lies along the strike, so the observed ranges fix that."""
    scan = book.table("crosshole/Tab/scan.csv")
    for survey, radial, low, high in (("a0", 279, 140, 170), ("b0", 137, 20, 60)):
        turn = (scan["strike"][scan[survey] == 100] - radial) % 180
        assert turn.size
        assert low <= turn.min() <= turn.max() <= high
    assert np.minimum(scan["a0"], scan["b0"]).max() < 50
