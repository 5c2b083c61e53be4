"""The book builds from a clean copy, and its experiments give what the papers publish."""

import re
import shutil

import numpy as np
import pytest

from pages import assert_printed
from shearsplit import Wavelet, add_noise, read_gather, write_gather
from shearsplit.modeling.rays import reflections
from shell import ROOT, Shell
from synthetics import angle_error, five_layers, misfit

FIVE_LAYER = "book/maleski2014/fivelayer"
BACKGROUND = f"model={FIVE_LAYER}/five-layer-background.csv"
DELAYS = np.tile([1, 0.8], 2) * (1 - 1.28**-0.5)  # of layers 3 and 4, on both lines


def copy(source, target, *left_out):
    ignored = shutil.ignore_patterns("*.rsf*", ".sconsign*", "Fig", "Tab", *left_out)
    shutil.copytree(source, target, ignore=ignored)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    sh = Shell(tmp_path_factory.mktemp("book"), "")
    copy(ROOT / "book", sh.folder / "book", "aperture", "survey")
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
    assert (book.folder / FIVE_LAYER / "Tab/report.txt").read_text("utf-8") in book.printed
    assert f"{FIVE_LAYER}/Fig" in book.printed
    for number in range(2, 13):
        assert (book.folder / FIVE_LAYER / f"Fig/fig4-{number:02}.pdf").stat().st_size > 5000


def test_stripping_recovers_both_layers(book, shot):
    """To the README's 1° and 0.1 ms."""
    stripping = "sflayerstrip tmin=4.1,4.85 tmax=4.5,5.3 hmax=500"
    book(f"{flattened(shot)} | {stripping} table=t.csv > /dev/null")
    assert book.table("t.csv")["fast"] == pytest.approx([60, 0] * 2, abs=1)
    assert book.table("t.csv")["delay"] == pytest.approx(DELAYS, abs=1e-4)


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
    percent = []
    for arrival, lead in zip(np.moveaxis(arrivals, -1, 0), (0.06, 0.06, 0.2, 0.3), strict=True):
        lag = theirs.times - arrival[..., None, None]
        around = (-lead < lag) & (lag < 0.06)
        percent.append(100 * misfit(ours * around, theirs.data * around))
    assert max(percent) < 0.3  # as the README says
    assert_printed("docs/modelling.md", {"reflections A, B, C, D |": percent})


@pytest.mark.parametrize("method", ["eigen", "transverse", "xcorr"])
def test_the_single_record_holds_the_truth_within_its_errors(book, method):
    found = book.table(f"book/tutorial/onerecord/Tab/{method}.csv")
    assert angle_error(found["fast"], 35) < found["fast_err"] < 15
    assert abs(found["delay"] - 0.8 * (1 - 1.04**-0.5)) < found["delay_err"] < 0.003


def test_a_known_polarization_halves_the_error_of_the_direction(book):
    eigen, transverse = (
        book.table(f"book/tutorial/onerecord/Tab/{method}.csv")["fast_err"]
        for method in ("eigen", "transverse")
    )
    assert transverse < 0.5 * eigen


@pytest.mark.slow
def test_the_headline_holds(tmp_path):
    """Its thousands of trials take a minute. test_intercept.py runs fewer."""
    sh = Shell(tmp_path / "aperture", "")
    copy(ROOT / "book/wideoffset/aperture", sh.folder)
    sh("scons -Q -j2")
    clean, faults, coloured, white, lines = (
        sh.table(f"Tab/{name}.csv") for name in ("clean", "faults", "coloured", "white", "azimuths")
    )
    assert clean["intercept"].max() < 0.01
    assert faults["intercept"][-1] < 0.1
    assert faults["plain"][-1] == pytest.approx(23, abs=0.5)
    best = [table["best_plain"][0] for table in (clean, faults, coloured, white)]
    assert best == pytest.approx([0.9, 2.6, 14.4, 10.1], abs=0.1)
    assert [coloured["intercept"][-1], white["intercept"][-1]] == pytest.approx([5.4, 3.3], abs=0.1)
    for noisy in (coloured, white):
        assert noisy["intercept"][-3:].max() < 0.55 * noisy["best_plain"][0]
        assert noisy["intercept"][1] < 0.6 * noisy["plain"][1]  # at 500 m

    on_axis = lines["azimuth"] % 90 == 60
    assert lines["plain"][on_axis].max() < 1.5
    for values, span in ((lines["intercept"], [3, 6]), (lines["plain"][~on_axis], [7, 19])):
        assert [values.min(), values.max()] == pytest.approx(span, abs=0.5)
    for method in ("energy", "intercept"):
        assert angle_error(sh.table(f"Tab/{method}.csv")["fast"], 60, 90) < 2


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
    assert (changes["a"][2], changes["b"][2]) == pytest.approx((20, 0), abs=0.5)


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
    assert book.table("book/stantonsacchi/interpolation/Tab/quality.csv")["clean_y"].min() > 30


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
    assert found["delay"] == pytest.approx(DELAYS, abs=0.002)
    assert found["fast_err"].max() < 5
    assert (angle_error(found["fast"], [60, 0] * 2) < np.maximum(2, found["fast_err"])).all()


def test_the_textbook_interval_is_too_short_and_ours_is_not(book):
    held = book.table("book/tutorial/intervals/Tab/coverage.csv")
    assert held["textbook"].max() < 0.8
    assert min(held["fast"].min(), held["delay"].min()) > 0.9
    rows = {
        "| `fast_err` |": "fast",
        "| `delay_err` |": "delay",
        "residual's spectrum |": "spectral",
        "counts samples |": "textbook",
    }
    assert_printed("docs/trust.md", {row: 100 * held[name] for row, name in rows.items()})


def test_the_page_has_every_figure_and_our_values_beside_the_published(book):
    page = (book.folder / "book/index.html").read_text(encoding="utf-8")
    pictures = re.findall(r'<img src="([^"]+)"', page)
    figures = {path.with_suffix("") for path in book.folder.glob("book/*/*/Fig/*")}
    assert {(book.folder / "book" / name).with_suffix("") for name in pictures} == figures
    assert all((book.folder / "book" / name).exists() for name in pictures)
    rows = re.findall(r"<tr><td>([^<]+)<td>([^<]+)<td>([^<\s]+)", page)
    assert len(rows) > 20
    for what, published, ours in rows:
        # The thesis reads SV's zero off a figure, and Thomsen's eq. 29c is for weak anisotropy.
        allowed = {"SV changes sign": 2, "29c": 0.006, "density": 0.03}
        allowed |= {"(°)": 1, "(ms)": 0.15, "(GPa)": 0.001}
        tolerance = next(size for word, size in allowed.items() if word in what)
        assert float(ours) == pytest.approx(float(published), abs=tolerance), what


def rms(values, axis=None):
    return np.sqrt(np.mean(np.square(values), axis))


def maleski(table, report):
    layers = table("maleski2014/fivelayer", "layers")
    found = np.c_[layers["fast"], 1e3 * layers["delay"]]
    yield "| 3 | 60°, 116.1 ms |", found[::2]
    yield "| 4 | 0°, 92.9 ms |", found[1::2]
    for head, name in {
        "B, plain Alford": "flat-B",
        "B, `sfshpolcorr frame=rt`": "radial-B",
        "C, plain Alford": "flat-C",
        "C, `sfshpolcorr frame=rt`": "radial-C",
        "C, `sfshpolcorr frame=natural`": "natural3-C",
    }.items():
        fast = [table("maleski2014/fivelayer", f"{name}-{500 * k}")["fast"] for k in (1, 2, 3, 4)]
        yield f"| {head} |", angle_error(fast, 60, 90)

    def zeros(name, wave):
        curves = table("maleski2014/coefficients", name)
        chosen = [curves[key] for key in curves if re.fullmatch(wave, key)]
        pairs = [np.argmax(c * c[0] < 0) - np.arange(2) for c in chosen]
        return [
            np.average(curves["incidence"][at], weights=1 / np.abs(c[at]))
            for c, at in zip(chosen, pairs, strict=True)
        ]

    yield "change sign at #° (SV) and #° (SH)", zeros("sv", "rsv") + zeros("sh", "rsh")
    ruger = zeros("velocity", "sv_.*") + zeros("gamma", "sv_.*")
    yield "SV curves cross zero at #° to #°", [min(ruger), max(ruger)]


def orthorhombic(table, report):
    far = []
    for head, name in {"| Mild |": "mild", "| A shale's |": "strong"}.items():
        columns = table("wideoffset/orthorhombic", name)
        keys = [f"{f}_{m}" for m in ("z", "cross", "error") for f in ("horizontal", "ray")]
        yield head, [columns[key][columns["offset"] == 500] for key in keys]
        far += [columns[key][columns["offset"] == 1000] for key in keys[-2:]]
    yield "single traces are #° to #° off", [np.min(far), np.max(far)]


def thomsen(table, report):
    strikes = [table("thomsen1988/principal", name)["fast"] for name in ("two", "one")]
    yield "comes back as #° from two sources and #° from one", strikes
    found = table("thomsen1988/principal", "anisotropy")
    yield "RMS errors of # and #;", [rms(found[f"found{n}"] - found[f"true{n}"]) for n in "23"]
    true, step = (found[key][found["true5"] > 0].mean() for key in ("true5", "found5"))
    yield (
        "step of # at an 8 m bed comes back as #, which is # % low",
        [true, step, 100 * (1 - step / true)],
    )


def li_and_macbeth(table, report):
    yield "base gives the change of #°", table("limacbeth1997/model", "changes")["a"][2]
    yield "from its top gives #°", report("limacbeth1997/model", "matrix of its top")
    truth, found = (table("limacbeth1997/line", name) for name in ("truth", "stations"))
    counts = [np.count_nonzero(truth[key]) for key in ("turn", "reversed", "swapped", "dead")]
    yield "# turned, # reversed, # swapped and # dead", counts
    turns = found["dtheta"].reshape(5, -1) + truth["turn"]
    yield "turns are found to #° RMS", rms(turns[:, truth["dead"] == 0])
    strikes = [table("limacbeth1997/line", name)["fast"] for name in ("repaired", "shots")]
    yield "comes back as #° (#° as recorded)", strikes
    yield "the reservoir's 40° as #°", report("limacbeth1997/line", "stripped:")


def stanton_and_sacchi(table, report):
    errors = table("stantonsacchi/land", "errors")
    ways = "Single bins", "3 × 3 superbins", "10 × 10 superbins", "Interpolation"
    for number, way in enumerate(ways):
        fast, edge, delay = (errors[k][errors["way"] == number] for k in ("fast", "edge", "delay"))
        yield f"| {way} |", [*fast, rms(fast), rms(edge), rms(delay)]
    quality = table("stantonsacchi/interpolation", "quality")
    for head, name in {"| Without noise |": "clean", "| Noise of 2 % |": "noisy"}.items():
        yield head, [quality[f"{name}_y"], quality[f"{name}_n"]]


def baptie(table, report):
    nearest = report("baptie/maps", "Crack density 0.01", 3)
    yield "from #° to #° at a crack density of 0.01", nearest[::2]
    for head, name in {"| Tukey's |": "tukey", "| Huber's, as in the thesis |": "huber"}.items():
        fit = table("baptie/eastfitts", name)
        yield (
            head,
            [fit[key] for key in ("strike", "strike_err", "crack_density", "crack_density_err")],
        )
    for head, name in {"at zero offset |": "zero", "at the thesis's 336 ft |": "near"}.items():
        layers = table("baptie/iatan", f"{name}-layers")
        yield head, [1e3 * np.cumsum(layers["delay"]), layers["fast"] % 180]
    near, far = (
        [
            1e3 * table("baptie/iatan", f"{name}-{earth}")["delay"][-1]
            for earth in ("earth", "layered")
        ]
        for name in ("rays-near", "far")
    )
    yield "they too give # ms. Thin layering adds # ms", [near[0], near[1] - near[0]]
    yield "it raises # ms to # ms", far


@pytest.mark.parametrize(
    "claims", [maleski, orthorhombic, thomsen, li_and_macbeth, stanton_and_sacchi, baptie]
)
def test_the_manual_prints_what_the_book_gives(book, claims):
    def table(experiment, name):
        return book.table(f"book/{experiment}/Tab/{name}.csv")

    def report(experiment, label, count=1):
        text = (book.folder / "book" / experiment / "Tab/report.txt").read_text("utf-8")
        return [*map(float, re.findall(r"-?[\d.]+", text.split(label)[1])[:count])]

    assert_printed("docs/book.md", dict(claims(table, report)))
