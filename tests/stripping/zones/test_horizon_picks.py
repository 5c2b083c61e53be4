"""Horizons: between their picks, and as the bases of sflayerstrip."""

import tracemalloc

import numpy as np
import pytest
from scipy.interpolate import griddata

from landsurvey import zone_gather
from shearsplit.stripping.zones.horizontimes import Horizon

ORIGIN = 500_000 + 6_700_000j
COMMAND = "< bins.rsf sflayerstrip table=t.csv tbase="


def dome(points):
    return 0.6 + 0.05 * np.sin((points - ORIGIN).real / 700) * np.cos((points - ORIGIN).imag / 900)


def grid(columns, rows, step=12.5):
    return step * (np.arange(columns) + 1j * np.arange(rows)[:, None]).ravel()


@pytest.mark.parametrize("count", [3, 8, 500])
def test_scattered_picks_are_interpolated_on_their_delaunay_triangles(count):
    random = np.random.default_rng(count)
    picks, places = random.uniform(-3000, 3000, (count, 2)), random.uniform(-2500, 2500, (500, 2))
    points, times = ORIGIN + picks @ [1, 1j], random.random(count)
    inside, nearest = (griddata(picks, times, places, how) for how in ("linear", "nearest"))
    horizon, at = Horizon(points, times), ORIGIN + places @ [1, 1j]
    assert horizon.at(at) == pytest.approx(np.where(np.isnan(inside), nearest, inside))
    assert ((horizon.distance_outside(at) > 0) == np.isnan(inside)).all()


@pytest.mark.parametrize("shape", [(400, 400), (4000, 40)])
def test_a_turned_grid_with_holes_holds_to_its_edge_in_little_memory(shape):
    nodes = ORIGIN + grid(*shape) * np.exp(0.5j)
    picks = nodes[abs(nodes - nodes.mean()) > 60].round(2)
    times, places = dome(picks), np.r_[nodes[:400], nodes[::397] + 3j, nodes.mean()]
    tracemalloc.start()
    found = Horizon(picks, times).at(places)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(dome(places), abs=3e-4)
    assert peak < 100 * picks.size


def test_picks_on_a_crooked_line_are_interpolated_along_it():
    horizon = Horizon(np.array([0, 2000 - 30j, 1000 + 30j, 3000]), np.array([1.0, 1, 2, 1]))
    assert horizon.at(np.array([-99, 500 + 9j, 1000 - 20j])) == pytest.approx([1, 1.5, 2], 0.01)
    assert horizon.distance_outside(np.array([-400 + 300j, 900 + 50j])) == pytest.approx([500, 50])


def write(run, points, times, heading="x,y,time", live=(0, 1, 2, 3)):
    """Four bins, 400 m apart along x, and the horizon h.csv."""
    data = zone_gather("ss", (37, -18), (0.025, 0.04), noise=0.1, azimuths=1).data
    keys = "d1=0.004 label3=Offset o3=50 d3=50 label4=X o4=500000 d4=400 n5=1 label5=Y o5=6700000"
    run.write("bins.rsf", [data * (number in live) for number in range(4)], keys)
    rows = np.stack(np.broadcast_arrays(np.real(points), np.imag(points), times), axis=-1)
    np.savetxt(run.folder / "h.csv", rows, "%.10g", ",", header=heading, comments="")


COVER = ORIGIN - 100 - 100j + grid(29, 5, 50)


@pytest.mark.parametrize(
    "points",
    [COVER + 40_000, COVER / 0.3048, 1j * COVER.conj(), COVER - ORIGIN, COVER[:1] + 9000],
    ids=["elsewhere", "feet", "exchanged", "local", "one pick"],
)
def test_a_horizon_of_another_survey_is_refused(run, points):
    write(run, points, 0.7)
    assert "horizon h.csv lie" in run.fails(f"{COMMAND}h.csv")


def test_a_horizon_over_a_corner_draws_a_warning_unless_the_other_bins_are_empty(run):
    write(run, COVER, np.where(COVER.real < ORIGIN.real + 300, 0.7, -999.25))
    done = run.attempt(f"{COMMAND}h.csv")
    assert done.returncode == 0
    assert "2 of 4 bins lie far outside the horizon h.csv" in done.stderr
    write(run, COVER[COVER.real < ORIGIN.real + 300], 0.7, live=[0])
    run(f"{COMMAND}h.csv")


@pytest.mark.parametrize(
    "picks",
    [9000 * 1j ** np.arange(4), [2000j, 5000 + 2000j, 2000 + 6000j], [300, 900], [600 + 500j]],
    ids=["around", "beside", "within", "one"],
)
def test_sparse_picks_draw_no_warning(run, picks):
    write(run, ORIGIN + np.array(picks), 0.7, live=[0, 3])
    run(f"{COMMAND}h.csv")


@pytest.mark.parametrize("null", [-999.25, -99999, 9999, 1e30, 1.70141e38, np.nan])
@pytest.mark.parametrize(("unit", "size"), [("s", 1), ("ms", 1000)])
def test_null_values_are_holes(run, null, unit, size):
    times = size * (0.6 + (COVER - ORIGIN).real / 12_000)
    write(
        run, COVER, np.where(abs(COVER - ORIGIN - 400) < 80, null, times), f"x,y,time ({unit})", []
    )
    run.attempt(f"{COMMAND}h.csv")
    assert run.table("t.csv")["tmax"] == pytest.approx(0.6 + np.arange(4) / 30)


@pytest.mark.parametrize("time", [700, 1000])
def test_milliseconds_without_their_unit_draw_a_warning_or_are_refused(run, time):
    times = np.where(np.arange(COVER.size) % 3, time, -999.25)
    write(run, COVER, times, live=[0])
    assert run.attempt(f"{COMMAND}h.csv").stderr.count("taken as times in ms") == 1
    assert run.table("t.csv")["tmax"] == pytest.approx(time / 1000)
    write(run, COVER, times, "x,y,time (s)")
    assert "in ms" in run.fails(f"{COMMAND}h.csv")
    write(run, COVER, 0.3)
    assert "in ms" in run.fails(f"{COMMAND}h.csv,{time}")


def test_a_zone_may_pinch_out_but_constant_bases_must_increase(run):
    write(run, ORIGIN + 400 * np.arange(4), [0.4, 0, -0.1, 0.72])
    done = run.attempt(f"{COMMAND}h.csv,0.72,1.26 principal=p.rsf > out.rsf")
    assert "pinches out or leaves the record (3 of 12)" in done.stderr
    table = {name: values.reshape(4, 3) for name, values in run.table("t.csv").items()}
    assert np.argwhere(table["fault"] == 256).tolist() == [[1, 0], [2, 0], [3, 1]]
    assert table["fast"][:, 2] == pytest.approx(-18, abs=2)
    stripped, stacks = run.read("out.rsf"), run.read("p.rsf")[:, 0]
    assert stripped[:, :, 1:3].std(axis=(1, 2, 3)).max() < 0.15 * stripped[:, :, 0].std()
    assert abs(stacks - stacks[1]).max() < 0.05 * stacks.max()
    assert "do not increase" in run.fails(f"{COMMAND}1.26,h.csv,0.72")


def test_line_numbers_are_placed_by_the_headers(run):
    run.write("shots.rsf", np.zeros((4, 4, 300)), "d1=0.004")
    rows = [f"{x - 50},{y},{x + 50},{y}\n" for y in (0, 100) for x in (0, 100)]
    run.text("g.csv", "sx,sy,gx,gy\n" + "".join(rows))
    run("< shots.rsf sfshbin geometry=g.csv dx=100 dy=100 dh=100 naz=1 > bins.rsf")
    run.text("h.dat", "Inline Xline TWT (ms)\n1 1 -500\n1 3 -700\n3 1 -900\n")
    run.attempt(f"{COMMAND}h.dat")
    assert run.table("t.csv")["tmax"] == pytest.approx([0.5, 0.6, 0.7, 0.8])
