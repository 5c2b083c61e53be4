"""Each plot of the API draws what sfshplot draws, and keeps to the axes that it is given."""

import io
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image, pyplot

import shearsplit as ss
from shearsplit.plotting.fingerprint import as_text, difference, summary_in, summary_of
from shearsplit.processing.splitting import Growth
from shearsplit.workflows.figures import KINDS

NOISE = np.random.default_rng(0).normal(size=(4, 4, 30)).astype(np.float32)
SHOT = ss.Gather(NOISE, 0.002, offset=50.0 * np.arange(4))
BIN = ss.Gather(NOISE[:, :2], 0.002, azimuth=90.0 * np.arange(4))
RECORD = ss.Gather(NOISE[0, :2], 0.002)
SECTION = ss.Polarization(40 * NOISE[:, 0], abs(NOISE[:, 1]))
ANGLES, ENERGY = np.arange(-90.0, 90, 6), NOISE[0] ** 2
RECEIVERS = np.array([90, 150j, 240, 200 + 100j])
TABLE = {
    "x": [0, 50, 0, 50],
    "y": [0, 0, 50, 50],
    "fast": [10, 30, 50, 70],
    "delay": [0.004, 0.005, 0.007, 0.008],
    "u": [1, 2, 3, 4],
    "v": [2, 1, 0, -1],
}
MODEL = (
    "h,vp,vs,rho,epsilon,gamma,strike\n300,3000,1500,2100,0.2,0.05,33\n,4000,2200,2300,0.1,0.1,71\n"
)
TRACES = "d1=0.002 label3=Trace"
WAVES = "sfshmedium model=m.csv directions=d.csv singularities=s.csv step=15 north=y"


def zones():
    """One zone in four gathers, whose anisotropy is the same at all times."""
    times, percent = 0.002 * np.arange(30), np.arange(4.0)
    growth = Growth(times, np.outer(percent / 100, times))
    unused = dict.fromkeys(("top", "base", "percent", "percent_err", "principal"), 0)
    profile = np.outer(percent, np.ones(30))
    return [ss.Zone(20 * percent, 0, growth=growth, null=0, profile=profile, **unused)]


def media():
    return ss.read_model("m.csv", True).layers


# kind: what sfshplot is given, and the same in Python
CASES = {
    "gather": ("< shot.rsf tpow=1", lambda **ax: ss.plot_gather(SHOT, tpow=1, **ax)),
    "sections": (
        "< shot.rsf shot.rsf component=1,6 wiggle=y clip=2",
        lambda **ax: ss.plot_sections([SHOT, SHOT], np.array([1, 6]), wiggle=True, clip=2, **ax),
    ),
    "polarization": ("< section.rsf", lambda **ax: ss.plot_polarization(SECTION, SHOT, **ax)),
    "azimuth": ("< bin.rsf north=y", lambda **ax: ss.plot_azimuth(BIN, north=True, **ax)),
    "fold": ("< fold.rsf", lambda **ax: ss.plot_fold(ss.bin_traces(BIN, 0, RECEIVERS), **ax)),
    "map": ("t.csv ymax=0.01", lambda **ax: ss.plot_map(TABLE, maxdelay=0.01, **ax)),
    "stations": ("t.csv y=u,v", lambda **ax: ss.plot_stations(TABLE, ["u", "v"], **ax)),
    "zones": ("< zones.rsf ymax=3", lambda **ax: ss.plot_zones(zones(), maxpercent=3, **ax)),
    "traces": ("< record.rsf primes=1", lambda **ax: ss.plot_traces(RECORD, primes=1, **ax)),
    "motion": ("< record.rsf legend=A", lambda **ax: ss.plot_motion(RECORD, legend=["A"], **ax)),
    "hodogram": ("< shot.rsf", lambda **ax: ss.plot_hodogram(SHOT, **ax)),
    "equalarea": (
        "d.csv s.csv north=y",
        lambda **ax: ss.plot_equal_area(media(), step=15, north=True, **ax),
    ),
    "platecarree": (
        "d.csv north=y",
        lambda **ax: ss.plot_plate_carree(media(), step=15, singular=False, north=True, **ax),
    ),
    "scan": ("< scan.rsf legend=A", lambda **ax: ss.plot_scan(ANGLES, ENERGY, legend=["A"], **ax)),
    "surface": (
        "< scan.rsf xlabel=A ylabel=B",
        lambda **ax: ss.plot_surface(ENERGY, ANGLES, range(4), xlabel="A", ylabel="B", **ax),
    ),
    "graph": (
        "t.csv x=fast y=u,v legend=A,B",
        lambda **ax: ss.plot_graph(TABLE, "fast", ["u", "v"], legend=["A", "B"], **ax),
    ),
    "vectors": (
        "t.csv mark=20 legend=A",
        lambda **ax: ss.plot_vectors(*(TABLE[n] for n in "xyuv"), marks=[20], legend=["A"], **ax),
    ),
}


@pytest.fixture(autouse=True)
def _no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def write_inputs(run, kind):
    section = SHOT.with_data(np.stack([SECTION.direction, SECTION.strength], axis=1))
    for name, gather in {"shot": SHOT, "record": RECORD, "section": section}.items():
        ss.write_gather(f"{name}.rsf", gather)
    run.write("zones.rsf", np.arange(4.0)[:, None, None] * np.full((2, 30), [[20], [1]]), TRACES)
    run.write("bin.rsf", BIN.data, "d1=0.002 label3=Azimuth d3=90 azimuths=x")
    run.write("scan.rsf", ENERGY, "o1=-90 d1=6")
    run.text("m.csv", MODEL)
    ss.write_csv("t.csv", **{k: v for k, v in TABLE.items() if kind != "map" or k not in "uv"})
    ss.write_csv("g.csv", sx=0, sy=0, gx=RECEIVERS.real, gy=RECEIVERS.imag)
    if kind == "fold":
        run("< bin.rsf sfshbin geometry=g.csv fold=fold.rsf > bins.rsf")
    if "d.csv" in CASES[kind][0]:
        run(WAVES)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_plot_is_the_programs_and_can_be_drawn_on_other_axes(run, kind):
    words, plot = CASES[kind]
    write_inputs(run, kind)
    run(f"sfshplot kind={kind} {words} > theirs.png")
    axes, ours = plot(), io.BytesIO()
    figure = np.ravel(axes)[0].figure
    figure.suptitle("")
    figure.savefig(ours, format="png", dpi=150)
    ours.seek(0)
    # A table's nine digits may move a colour by a shade.
    assert np.abs(image.imread(ours) - image.imread("theirs.png")).max() <= 0.02
    # What `scons test` compares is in the file, and does not depend on the fonts or the size.
    with pyplot.rc_context({"font.size": 16, "font.family": "serif"}):
        other = np.ravel(plot())[0].figure
    other.set_size_inches(20, 15)
    assert difference(summary_in(Path("theirs.png").read_bytes()), summary_of(other)) is None

    figure, (*given, neighbour) = pyplot.subplots(1, np.size(axes) + 1)
    before = pyplot.get_fignums()
    assert np.ravel(plot(ax=given)).tolist() == given
    assert all(panel.has_data() for panel in given)
    assert (neighbour.has_data(), figure.legends, figure.texts) == (False, [], [])
    assert pyplot.get_fignums() == before


def test_uneven_offsets_are_not_drawn_as_if_they_were_even():
    uneven = ss.Gather(NOISE[:, :2], 0.002, offset=[0, 10, 20, 500])
    assert ss.plot_gather(uneven)[0].get_xlabel() == "Trace"
    with pytest.raises(ss.InputError, match="does not step evenly"):
        ss.plot_gather(uneven, position=uneven.offset)


def test_what_does_not_fit_a_plot_is_refused():
    with pytest.raises(ss.InputError, match="give 4 axes"):
        ss.plot_gather(SHOT, ax=pyplot.gca())
    with pytest.raises(ss.InputError, match="several gathers"):
        ss.plot_gather(SHOT.stations)
    with pytest.raises(ss.InputError, match="several traces"):
        ss.plot_motion(SHOT)
    with pytest.raises(ss.InputError, match="no column delay"):
        ss.plot_map({"x": 0, "y": 0, "fast": 0})


def drawn(axes):
    return summary_in(as_text(summary_of(np.ravel(axes)[0].figure)).encode())


@pytest.mark.parametrize(
    "plot",
    [
        lambda k: ss.plot_gather(SHOT.with_data(k * NOISE)),
        lambda k: ss.plot_gather(SHOT.with_data(k * NOISE), wiggle=True, clip=3),
        lambda k: ss.plot_gather(ss.Gather(NOISE, 0.002 * k)),
        lambda k: ss.plot_map(TABLE | {"fast": k * np.array(TABLE["fast"])}),
        lambda k: ss.plot_map(TABLE | {"delay": k * np.array(TABLE["delay"])}),
        lambda k: ss.plot_graph(TABLE | {"u": [1, 2, 3, 4 * k]}, "fast", "u"),
        lambda k: ss.plot_vectors(TABLE["x"], TABLE["y"], k, 1),
        lambda k: ss.plot_surface(k * ENERGY, ANGLES, range(4)),
    ],
)
def test_a_figures_summary_feels_a_small_change_but_not_rounding(plot):
    assert difference(drawn(plot(1)), drawn(plot(1 + 2e-7))) is None
    assert difference(drawn(plot(1)), drawn(plot(1.005)))


def test_a_wiggle_swings_right_for_a_peak_as_far_as_the_next_trace():
    spike = np.zeros((4, 2, 700))
    spike[1, 0, 100] = 3
    panel = ss.plot_gather(ss.Gather(spike, 0.002, offset=SHOT.offset), wiggle=True, clip=3)[0]
    second = panel.collections[-1].get_segments()[1]
    assert second[second[:, 0].argmax()] == pytest.approx([100, 0.2])
    assert panel.yaxis_inverted()


def test_labels_overlays_and_error_bars_are_drawn_and_named(run):
    def figure(words):
        run(f"{words} > f.svg")
        content = Path("f.svg").read_bytes()
        return content.decode(), summary_in(content)

    write_inputs(run, "graph")
    wiggles = "< shot.rsf sfshplot wiggle=y component=0 labels=Top,Deep at=0.02,9"
    (text, alone), (_, two) = figure(wiggles), figure(f"{wiggles} shot.rsf legend=A,B margin=n")
    assert ("Top" in text, "Deep" in text) == (True, False)
    assert len(two) > len(alone)
    assert figure(f"{wiggles} xmax=50")[1][-1][0] < alone[-1][0]
    text, _ = figure("sfshplot kind=graph t.csv x=u,v y=fast error=u,u xmark=1 marked=Truth")
    assert "Truth" in text
    assert "do not pair up" in run.fails("sfshplot kind=graph t.csv x=u,v y=x,y,fast > f.svg")
    assert "one for each" in run.fails("< shot.rsf sfshplot labels=A,B at=1 > f.svg")
    assert "no trace lies" in run.fails("< shot.rsf sfshplot xmin=900 > f.svg")
    assert "differ in" in run.fails("< shot.rsf sfshplot wiggle=y record.rsf > f.svg")
