"""Each plot of the API draws what sfshplot draws, and keeps to the axes that it is given."""

import io

import numpy as np
import pytest
from matplotlib import image, pyplot

import shearsplit as ss
from shearsplit.convert.figures import KINDS
from shearsplit.processing.splitting import Growth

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
        "< shot.rsf shot.rsf component=1,6",
        lambda **ax: ss.plot_sections([SHOT, SHOT], np.array([1, 6]), **ax),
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
