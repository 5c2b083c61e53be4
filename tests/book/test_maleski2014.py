"""Maleski's thesis: the five-layer experiment, and the physics behind the verdicts."""

import numpy as np
import pytest

import shearsplit as ss
from books import assert_story, built
from pages import assert_printed
from shearsplit.modeling.rays import reflections
from synthetics import angle_error, five_layers, misfit

pytestmark = pytest.mark.slow

BACKGROUND = "model=fivelayer/five-layer-background.csv"
DELAYS = np.tile([1, 0.8], 2) * (1 - 1.28**-0.5)  # of layers 3 and 4, on both lines


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return built(tmp_path_factory, "maleski2014")


@pytest.fixture(params=["own", "reference"])
def shot(request):
    if request.param == "own":
        return "fivelayer/shot.rsf"
    return request.getfixturevalue("reference") / "five-layer/shot.rsf"


def flattened(shot):
    folder, _, name = str(shot).rpartition("/")
    return f"(cd {folder}; < {name} sfshnmo model=$OLDPWD/{BACKGROUND[6:]})"


def values(book, experiment):
    return np.load(book.folder / experiment / "Tab/values.npz")


def test_the_paper_prints_what_the_experiments_give(book):
    assert_story(book)


def test_the_five_layer_experiment_reports_a_method_that_works_at_every_offset(book):
    report = (book.folder / "fivelayer/Tab/report.txt").read_text("utf-8")
    assert report in book.printed
    assert "B, intercept" in report
    assert "maleski2014/fivelayer/Fig" in book.printed
    errors = book.table("fivelayer/Tab/errors.csv")
    assert errors["B_intercept"].max() < 0.1 < 10 < errors["B_corrected"][-1]


def test_stripping_recovers_both_layers(book, shot):
    """To the README's 1° and 0.1 ms."""
    stripping = "sflayerstrip tmin=4.1,4.85 tmax=4.5,5.3 hmax=500"
    book(f"{flattened(shot)} | {stripping} table=t.csv > /dev/null")
    assert book.table("t.csv")["fast"] == pytest.approx([60, 0] * 2, abs=1)
    assert book.table("t.csv")["delay"] == pytest.approx(DELAYS, abs=1e-4)


def test_the_correction_doubles_the_usable_offset_at_b(book, shot):
    alford = "sfalford tmin=3.313 tmax=3.353 hmax=1000 whiten=n table=t.csv > /dev/null"
    book(f"{flattened(shot)} | {alford}")
    assert angle_error(book.table("t.csv")["fast"], 60, 90) == pytest.approx([13.8, 8.8], abs=0.3)
    book(f"{flattened(shot)} | sfshpolcorr {BACKGROUND} frame=rt | {alford}")
    assert angle_error(book.table("t.csv")["fast"], 60, 90).max() < 3


@pytest.mark.parametrize("experiment", ["fivelayer", "steps"])
def test_the_shot_matches_an_independent_one(book, reference, experiment):
    theirs = ss.read_gather(reference / "five-layer/shot.rsf")
    ours = ss.read_gather(book.folder / experiment / "shot.rsf")
    # The turned earth's line at 90° is the printed earth's line along x.
    lines = 2 if experiment == "fivelayer" else 1
    data = ours.data if lines == 2 else ss.rotate(ours, 90).data[2:, :41, [0, 1, 3, 4]]
    arrivals = reflections(five_layers(False), theirs.offset).time[:lines]
    percent = []
    for arrival, lead in zip(np.moveaxis(arrivals, -1, 0), (0.06, 0.06, 0.2, 0.3), strict=True):
        lag = theirs.times - arrival[..., None, None]
        around = (-lead < lag) & (lag < 0.06)
        percent.append(100 * misfit(data * around, theirs.data[:lines] * around))
    assert max(percent) < 1  # as the SConstruct of `steps` says of its coarser integrals
    if experiment == "fivelayer":
        assert max(percent) < 0.3  # as the README says
        assert_printed("docs/modelling.md", {"reflections A, B, C, D |": percent})


def test_the_five_layers_are_found_without_windows(book):
    clean = ss.read_gather(book.folder / "fivelayer/shot.rsf")
    noisy = ss.add_noise(clean, ss.Wavelet.ricker(45), 0.2, 4.85, 5.4)
    ss.write_gather(book.folder / "noisy.rsf", noisy)
    book(f"< noisy.rsf sfshnmo {BACKGROUND} | sflayerstrip table=t.csv > /dev/null")
    found = book.table("t.csv")
    assert found["delay"] == pytest.approx(DELAYS, abs=0.002)
    assert (angle_error(found["fast"], [60, 0] * 2) < np.maximum(2, found["fast_err"])).all()
    assert found["fast_err"].max() < 5


def test_which_wave_is_stronger_follows_from_ray_theory(book):
    """So no correction to normal incidence can move the maximum."""
    speeds = np.array([1.28**0.5, 1])  # of the fast and the slow wave, over the slow one's
    cos, sin = np.cos(np.radians(60)), np.sin(np.radians(60))
    turn = np.array([[cos, -sin], [sin, cos]])
    upper, lower = np.diag(2200 * 2000 * speeds), turn @ np.diag(2400 * 2500 * speeds) @ turn.T
    reflected = np.diag(np.linalg.solve(upper + lower, upper - lower))
    passed = 1 - ((upper.diagonal() - 2100 * 1500) / (upper.diagonal() + 2100 * 1500)) ** 2
    # Spreading goes as the sum of time × NMO velocity², along the strike and across it. The slow
    # wave's across it is by Tsvankin's σ, from ε and δ about the vertical.
    epsilon, delta = -0.15 / 1.3, -2 * 0.15 * (1 + 0.15 / 0.75) / (1.3 * (1 + 0.3 / 0.75))
    squares = 2000**2 * np.array([[1.28, 1], [1, 1 + 2 * 4 * 1.3 * (epsilon - delta)]])
    spreading = np.sqrt((2000 * (1000 + 1500) + squares / speeds[:, None]).prod(axis=1))
    fast, slow = reflected * passed / spreading
    assert values(book, "steps")["ratio_zero"] == pytest.approx((fast / slow) ** 2, rel=0.02)


def test_the_maximum_moves_only_by_the_pole(book):
    found = values(book, "steps")
    assert angle_error(found["max_whole"], found["c_max"][-1]) == pytest.approx(90, abs=1)
    assert max(found["ratio_muted"].max(), found["ratio_bounded"].max()) < 1
    assert found["loudest"][1] == pytest.approx(20, abs=0.2)


def test_conjugate_sets_add_as_vectors(book):
    found = book.table("trials/Tab/conjugate.csv")
    assert found["fast"] == pytest.approx(found["fast_theory"], abs=0.5)
    assert found["delay"] == pytest.approx(found["delay_theory"], rel=0.03)


def test_a_hidden_change_of_strike_is_not_trusted(book):
    found = book.table("trials/Tab/turn.csv")
    assert found["quality"][0] > 0.9
    assert found["quality"][found["turn"] >= 15].max() < 0.5
