"""The borehole programs, from model files to cracks."""

import numpy as np
import pytest

import shearsplit as ss
from synthetics import angle_error, misfit, record, ricker, transmission

HOST = "h,vp,vs,rho\n200,3000,1500,2100\n,3800,2000,2300\n"
EARTH = "h,vp,vs,rho,crack density,strike\n200,3000,1500,2100\n,3800,2000,2300,0.06,25\n"
WELL = 'd1=0.002 label3=Depth o3=100 d3=100 unit3="m"'


def test_a_modelled_vsp_gives_its_velocities_and_its_cracks(sh):
    sh.text("host.csv", HOST)
    sh.text("earth.csv", EARTH)
    survey = "h0=150 naz=2 az0=70 daz=95 nz=5 dz=150 north=y"
    sh(f"sfshmodel model=earth.csv {survey} nt=300 freq=30 ncomp=9 > vsp.rsf")
    sh(f"sfshray model=earth.csv {survey} > rays.rsf")
    assert [sh.header("vsp.rsf")[f"label{n}"] for n in (3, 4, 5)] == ["Depth", "Offset", "Azimuth"]

    sh("< rays.rsf sfshvel column=tp zbase=200,750 > v.rsf")
    assert sh.table("v.rsf")["velocity"] == pytest.approx([3000, 3800], rel=0.005)
    sh("< vsp.rsf sfshvel wave=p zbase=200,750 > v.rsf")
    assert sh.table("v.rsf")["velocity"] == pytest.approx([3000, 3800], rel=0.02)

    sh("""< vsp.rsf sfshnmo pick=rays.rsf t0=0.1 |
        sfsplitmeas method=dts incidence=rays.rsf tmin=0.06 tmax=0.17 north=y > m.rsf""")
    found, rays = sh.table("m.rsf"), sh.table("rays.rsf")
    deep = rays["depth"] > 400
    assert found["delay"][deep] == pytest.approx(rays["delay"][deep], abs=2e-4)
    for column in ("fast", "fast_ray"):
        assert angle_error(found[column], rays[column])[deep].max() < 2

    sh("< m.rsf sfcrackfit model=host.csv layers=2 north=y maxdensity=0.1 surface=s.rsf > c.rsf")
    fit = sh.table("c.rsf")
    assert (fit["strike"], fit["crack_density"]) == pytest.approx((25, 0.06), rel=0.04)
    assert sh.read("s.rsf").min(axis=0).argmin() == pytest.approx(2 * (25 + 89.5), abs=2)


def test_typed_times_keep_their_units(sh):
    sh.text("t.csv", "Depth (ft);Travel time (ms)\n100;20\n200;40\n300;50\n400;60\n")
    sh("sfshvel picks=t.csv zbase=60.96,121.92 > v.rsf")
    assert sh.table("v.rsf")["velocity"] == pytest.approx([1524, 3048])
    assert "no column tp" in sh.fails("sfshvel picks=t.csv zbase=100 column=tp > v.rsf")


def test_geophones_are_turned_back(sh):
    sh.text("host.csv", HOST)
    sh("sfshmodel model=host.csv source=airgun zs=250 h0=200 az0=40 nz=3 dz=160 nt=200 > a.rsf")
    sh.write("turns.rsf", [20, -150, 95])
    sh("< a.rsf sfshrotate angle=turns.rsf | sfshrotate frame=p zs=250 table=t.csv > b.rsf")
    assert sh.table("t.csv")["geophone"] == pytest.approx([20, -150, 95], abs=0.1)
    assert misfit(sh.read("b.rsf"), sh.read("a.rsf")) < 0.002


@pytest.mark.parametrize("known", ["", "fast=30,-25 delay=0.012,0.006"])
def test_a_vsp_is_stripped_by_depth(sh, known):
    def trace(z, split=1):
        layers = [(30, 0.012 * min(z / 300, 1) * split), (-25, 0.006 * max(z / 300 - 1, 0) * split)]
        return transmission(layers, 0.1 + z / 2000)

    depths = 100 * np.arange(1, 7)
    sh.write("in.rsf", [trace(z) for z in depths], WELL)
    sh(f"< in.rsf sflayerstrip way=1 zbase=300,600 {known} table=t.csv > out.rsf")
    assert sh.table("t.csv")["fast"] == pytest.approx([30, -25], abs=0.01)
    assert sh.table("t.csv")["delay"] == pytest.approx([0.012, 0.006], abs=1e-5)
    assert misfit(sh.read("out.rsf"), [trace(z, 0) for z in depths]) < 1e-3


def test_the_dual_estimators_and_a_turned_geophone(sh):
    sh.write("in.rsf", transmission([(30, 0.011)], 0.3))
    sh("< in.rsf sfsplitmeas method=dct > c.rsf")
    sh("< in.rsf sfshrotate angle=12 side=receiver | sfsplitmeas method=dit > i.rsf")
    cumulative, independent = sh.table("c.rsf"), sh.table("i.rsf")
    assert (cumulative["fast"], cumulative["delay"]) == pytest.approx((30, 0.011), rel=1e-3)
    assert (independent["source"], independent["receiver"]) == pytest.approx((30, 18), abs=0.01)


def test_picks_are_aligned_to_a_fraction_of_a_sample(sh):
    sh.write("in.rsf", [record(0, 0, 20, time) for time in (0.2013, 0.4551)])
    sh("< in.rsf sfshnmo pick=s t0=0.1 > out.rsf")
    assert misfit(sh.read("out.rsf"), [record(0, 0, 20, 0.1)] * 2) < 0.003
    assert sh.read("out.rsf")[0, 0, 50] == pytest.approx(ricker(0) * np.cos(np.radians(20)), 1e-3)


def test_a_medium_over_all_directions(sh):
    sh.text("earth.csv", EARTH)
    sh("sfshmedium model=earth.csv north=y directions=d.rsf singularities=s.csv step=30 > m.rsf")
    waves, singular = sh.table("d.rsf"), sh.table("s.csv")
    down = (waves["layer"] == 2) & (waves["incidence"] == 0)
    assert waves["fast"][down] == pytest.approx([25] * 13, abs=1e-3)
    assert waves["delay"][down] == pytest.approx(1e3 / waves["vs2"][down] - 0.5, rel=1e-4)
    assert np.isnan(singular["kind"][singular["layer"] == 1]).tolist() == [True]
    kisses = singular["azimuth"][singular["kind"] == 2]
    assert angle_error(kisses, 115).tolist() == pytest.approx([0], abs=0.1)


def test_singularities_are_rays_when_the_directions_are(sh):
    """A point singularity is marked at the centre of its cone of rays."""
    sh.text("rock.csv", "h,vp,vs,rho,layering,crack density\n1,3900,2300,2600,0.22,0.01\n")
    sh("sfshmedium model=rock.csv singularities=rays.csv rays=y > m.rsf")
    marked = sh.table("rays.csv")["incidence"].min()
    rock = ss.read_model(sh.folder / "rock.csv").layers[0]
    azimuth, incidence, _ = (values[0] for values in ss.singularities(rock))
    # Just beside the singularity, the rays of S1 trace out its cone.
    turn = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    around = azimuth + 0.01 * np.cos(turn), incidence + 0.001 * np.sin(turn)
    _, y, z = ss.body_waves(rock, *around).group[:, 1].T
    cone = np.degrees(np.arctan2(np.abs(y), -z))
    assert marked == pytest.approx((cone.min() + cone.max()) / 2, abs=0.2)
    assert marked - incidence > 5
