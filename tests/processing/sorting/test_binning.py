"""Binning in memory, against a case worked by hand and against sfshbin."""

import numpy as np
import pytest

import shearsplit as ss

MODEL = "h,vp,vs,rho\n100,3000,1500,2000\n200,3000,1500,2100\n,4000,2000,2200\n"


def test_a_cell_holds_the_mean_of_its_live_traces_turned_to_its_azimuth():
    span = 300 * np.exp(1j * np.radians([80, 110, 90]))
    radial = np.array([1, 3, 0]) * span / 300
    data = np.stack([radial.real, radial.imag], axis=1)[..., None] * np.ones(8)
    source = 10 + 10j - span * 2 / 3
    bins = ss.bin_traces(ss.Gather(data, 0.002), source, source + span, naz=4)
    assert (bins.x.tolist(), bins.y.tolist()) == ([12.5], [12.5])
    assert bins.gather.azimuth.tolist() == [0, 90, 180, 270]
    assert bins.fold.ravel().tolist() == [0, 2, 0, 0]
    np.testing.assert_allclose(bins.gather.data[0, 0, 1, :, 0], [0, 2], atol=1e-6)


@pytest.mark.parametrize("layered", [False, True])
def test_the_bins_are_those_of_the_program(run, layered):
    random = np.random.default_rng(0)
    data = random.normal(size=(4, 15, 3, 200)).astype(np.float32)
    sx, sy, gx, gy = random.integers(0, 300, (4, 4, 15))
    run.write("in.rsf", data)
    run.text("m.csv", MODEL)
    ss.write_csv("g.csv", sx=sx, sy=sy, gx=gx, gy=gy)
    options = {"dx": 80, "dy": 120, "dh": 150, "naz": 5, "az0": 10, "superbin": 2}
    words = " ".join(f"{name}={value}" for name, value in options.items())
    rock = "model=m.csv" if layered else "vpvs=1.7"
    run(f"< in.rsf sfshbin geometry=g.csv {rock} {words} fold=f.rsf > out.rsf")
    earth = ss.read_model("m.csv") if layered else 1.7
    bins = ss.bin_traces(ss.Gather(data, 0.002), sx + 1j * sy, gx + 1j * gy, earth, **options)
    theirs = ss.read_gather("out.rsf")
    np.testing.assert_allclose(bins.gather.data.reshape(theirs.data.shape), theirs.data, atol=1e-6)
    np.testing.assert_array_equal(bins.fold.squeeze(), run.read("f.rsf"))
    np.testing.assert_array_equal(bins.gather.offset, theirs.offset[0, 0].ravel())
    assert [bins.x[0], bins.y[0]] == [float(run.header("out.rsf")[key]) for key in ("o5", "o6")]


def test_traces_without_a_place_are_refused_or_counted():
    gather = ss.Gather(np.ones((3, 2, 8)), 0.002)
    with pytest.warns(UserWarning, match="1 of 3 traces lie outside"):
        ss.bin_traces(gather, 0, [10, 20, 150], nx=1)
    for receiver, message in [([1, 2], "has shape"), ([1, 2, np.nan], "not a finite")]:
        with pytest.raises(ss.InputError, match=message):
            ss.bin_traces(gather, 0, receiver)
    with pytest.raises(ss.InputError, match="over the limit"):
        ss.bin_traces(gather, 0, [0, 1e9, 1e9j])
