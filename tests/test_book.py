"""The book builds from a clean copy, and its experiments give what the papers publish."""

import re
import shutil

import numpy as np
import pytest

from shearsplit import Wavelet, add_noise, read_gather, write_gather
from shearsplit.modeling.rays import reflections
from shell import ROOT, Shell
from synthetics import angle_error, five_layers, misfit

FIVE_LAYER = "book/maleski2014/fivelayer"
BACKGROUND = f"model={FIVE_LAYER}/five-layer-background.csv"


def copy(source, target, *left_out):
    ignored = shutil.ignore_patterns("*.rsf*", ".sconsign*", "Fig", "Tab", *left_out)
    shutil.copytree(source, target, ignore=ignored)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    sh = Shell(tmp_path_factory.mktemp("book"), "")
    copy(ROOT / "book", sh.folder / "book", "aperture")
    shutil.copy(ROOT / "SConstruct", sh.folder)
    result = sh.attempt("scons -Q --silent -j2 book")
    assert result.returncode == 0, result.stderr
    sh.printed = result.stdout
    return sh


@pytest.fixture(params=["own", "reference"])
def shot(request):
    if request.param == "own":
        return f"{FIVE_LAYER}/shot.rsf"
    return request.getfixturevalue("reference") / "five-layer/shot.rsf"


def flattened(shot):
    folder, _, name = str(shot).rpartition("/")
    return f"(cd {folder}; < {name} sfshnmo model=$OLDPWD/{BACKGROUND[6:]})"


def test_the_five_layer_experiment_reports_and_draws(book):
    assert "116.1" in book.printed
    assert f"{FIVE_LAYER}/Fig" in book.printed
    for number in range(2, 13):
        assert (book.folder / FIVE_LAYER / f"Fig/fig4-{number:02}.pdf").stat().st_size > 5000


def test_stripping_recovers_both_layers(book, shot):
    stripping = "sflayerstrip tmin=4.1,4.85 tmax=4.5,5.3 hmax=500"
    book(f"{flattened(shot)} | {stripping} table=t.csv > /dev/null")
    assert book.table("t.csv")["fast"] == pytest.approx([60, 0] * 2, abs=1.5)
    assert book.table("t.csv")["delay"] == pytest.approx([0.1161, 0.0928] * 2, abs=0.002)


def test_the_correction_doubles_the_usable_offset_at_b(book, shot):
    alford = "sfalford tmin=3.313 tmax=3.353 hmax=1000 table=t.csv > /dev/null"
    book(f"{flattened(shot)} | {alford}")
    assert angle_error(book.table("t.csv")["fast"], 60, 90) == pytest.approx([13.8, 8.8], abs=0.3)
    book(f"{flattened(shot)} | sfshpolcorr {BACKGROUND} frame=rt | {alford}")
    assert angle_error(book.table("t.csv")["fast"], 60, 90).max() < 3


def test_the_shot_matches_an_independent_one(book, reference):
    theirs = read_gather(reference / "five-layer/shot.rsf")
    ours = read_gather(book.folder / FIVE_LAYER / "shot.rsf").data[:, :41]
    arrivals = reflections(five_layers(False), theirs.offset).time
    for arrival, lead in zip(np.moveaxis(arrivals, -1, 0), (0.06, 0.06, 0.2, 0.3), strict=True):
        lag = theirs.times - arrival[..., None, None]
        around = (-lead < lag) & (lag < 0.06)
        assert misfit(ours * around, theirs.data * around) < 0.01


@pytest.mark.parametrize("method", ["eigen", "transverse", "xcorr"])
def test_the_single_record_holds_the_truth_within_its_errors(book, method):
    found = book.table(f"book/tutorial/onerecord/Tab/{method}.csv")
    assert angle_error(found["fast"], 35) < found["fast_err"] < 15
    assert abs(found["delay"] - 0.8 * (1 - 1.04**-0.5)) < found["delay_err"] < 0.003


@pytest.mark.slow
def test_the_headline_holds(tmp_path):
    """Its thousands of trials take minutes. analysis/test_wide_offsets.py runs fewer."""
    sh = Shell(tmp_path / "aperture", "")
    copy(ROOT / "book/wideoffset/aperture", sh.folder)
    sh("scons -Q -j2")
    clean, noisy = (sh.table(f"Tab/{name}.csv") for name in ("clean", "noisy"))
    assert clean["intercept"].max() < 0.1
    assert noisy["intercept"][-3:].max() < 0.55 * noisy["plain"].min()


def test_thomsens_line_gives_its_strike_and_its_layers(book):
    tables = "book/thomsen1988/principal/Tab"
    assert [book.table(f"{tables}/{n}.csv")["fast"] for n in ("one", "two")] == pytest.approx(
        [35, 35], abs=0.5
    )
    found = book.table(f"{tables}/anisotropy.csv")
    assert found["found2"] == pytest.approx(found["true2"], abs=0.003)
    assert found["found5"] == pytest.approx(found["true5"], abs=0.02)


def test_li_and_macbeths_change_of_polarization(book):
    changes = book.table("book/limacbeth1997/model/Tab/changes.csv")
    assert (changes["a"][2], changes["b"][2]) == pytest.approx((20, 0), abs=1.5)


def test_the_faulty_line_is_repaired(book):
    tables = "book/limacbeth1997/line/Tab"
    truth, found = book.table(f"{tables}/truth.csv"), book.table(f"{tables}/stations.csv")
    for flag in ("reversed", "swapped", "dead"):
        assert (found[flag].reshape(5, -1) == truth[flag]).all()
    assert book.table(f"{tables}/repaired.csv")["fast"] == pytest.approx(20, abs=2)


def test_east_fitts_gives_its_cracks_despite_wild_picks(book):
    fit = book.table("book/baptie/eastfitts/Tab/tukey.csv")
    assert fit["strike"] == pytest.approx(35, abs=5)
    assert fit["crack_density"] == pytest.approx(0.2, abs=0.03)


def test_iatan_gives_the_published_delays(book):
    layers = book.table("book/baptie/iatan/Tab/zero-layers.csv")
    assert np.cumsum(layers["delay"]) == pytest.approx([0.0102, 0.0146], abs=2e-4)
    assert angle_error(layers["fast"], 170).max() < 1


def test_interpolation_rebuilds_both_components(book):
    assert book.table("book/stantonsacchi/interpolation/Tab/quality.csv")["clean_y"].min() > 15


def test_large_superbins_calm_the_noise_and_smear_the_fault(book):
    errors = book.table("book/stantonsacchi/land/Tab/errors.csv")
    single, _, ten, filled = errors["fast"].reshape(4, 3)
    assert max(ten[0], filled[0]) < 0.6 * single[0]
    assert max(single[1], filled[1]) < 0.8 * ten[1]


def test_the_five_layers_are_found_without_windows(book):
    clean = read_gather(book.folder / FIVE_LAYER / "shot.rsf")
    noisy = add_noise(clean, Wavelet.ricker(45), 0.2, 4.85, 5.4)
    write_gather(book.folder / "noisy.rsf", noisy)
    book(f"< noisy.rsf sfshnmo {BACKGROUND} | sflayerstrip table=t.csv > /dev/null")
    found = book.table("t.csv")
    assert found["delay"] == pytest.approx([0.1161, 0.0928] * 2, abs=0.002)
    assert (angle_error(found["fast"], [60, 0] * 2) < np.maximum(2, found["fast_err"])).all()


def test_the_textbook_interval_is_too_short_and_ours_is_not(book):
    held = book.table("book/tutorial/intervals/Tab/coverage.csv")
    assert held["textbook"].max() < 0.8
    assert min(held["fast"].min(), held["delay"].min()) > 0.9


def test_the_page_has_every_figure_and_our_values_beside_the_published(book):
    page = (book.folder / "book/index.html").read_text(encoding="utf-8")
    pictures = re.findall(r'<img src="([^"]+)"', page)
    figures = {path.with_suffix("") for path in book.folder.glob("book/*/*/Fig/*")}
    assert {(book.folder / "book" / name).with_suffix("") for name in pictures} == figures
    assert all((book.folder / "book" / name).exists() for name in pictures)
    pairs = np.array(re.findall(r"<td>(-?[\d.]+)<td>(-?[\d.]+)", page), float)
    assert len(pairs) > 20
    assert pairs[:, 1] == pytest.approx(pairs[:, 0], rel=0.12, abs=1)
