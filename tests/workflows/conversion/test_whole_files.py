"""SEG-Y, SU and tables from Python, against bytes made by hand and against the programs."""

import numpy as np
import pytest

import foreign
import shearsplit as ss

DATA = np.random.default_rng(1).normal(size=(2, 3, 3, 20)).astype(np.float32)
GX, GY = np.array([30, -60, 150]), np.array([40, 80, 0])


@pytest.fixture
def shots(tmp_path):
    """Two shots of three uneven stations, stored as a hydrophone, z, x and y."""
    stored = DATA[:, :, [0, 2, 0, 1]].reshape(-1, 20)
    words = {name: np.tile(np.repeat(v, 4), 2) for name, v in {"gx": GX, "gy": GY}.items()}
    words |= {"fldr": np.repeat([7, 8], 12), "trid": np.tile([11, 12, 14, 13], 6), "delrt": 100}
    words |= {"gelev": np.tile(np.repeat([3, 9, 4], 4), 2), "spare": np.arange(24.0)}
    (tmp_path / "shots.sgy").write_bytes(foreign.segy(stored, **words))
    return tmp_path / "shots.sgy"


def test_segy_comes_with_its_sampling_and_uneven_geometry(shots):
    gather, geometry = ss.read_segy(shots, polarity="ccw", flip=["z"])
    np.testing.assert_array_equal(gather.data, DATA * np.c_[[1, 1, -1]])
    assert (gather.dt, gather.t0, gather.depth) == (0.002, 0.1, None)
    np.testing.assert_allclose(gather.offset, [[50, 100, 150]] * 2)
    np.testing.assert_allclose(gather.azimuth[1], np.degrees(np.arctan2(GY, GX)))
    np.testing.assert_array_equal([geometry["gx"][1], geometry["depth"][1]], [GX, [-3, -9, -4]])
    assert ss.read_segy(shots, polarity="ccw", words="depth:gelev")[0].depth[0].tolist() == [
        3,
        9,
        4,
    ]


def test_a_file_for_each_component_with_blank_headers_has_no_geometry(tmp_path):
    files = {name: tmp_path / f"{name}.su" for name in "yx"}
    for name, path in files.items():
        path.write_bytes(foreign.su(DATA[0, :, "xy".index(name)]))
    gather, _ = ss.read_segy(files)
    np.testing.assert_array_equal(gather.data, DATA[0, :, :2])
    assert (gather.offset, gather.azimuth, gather.depth) == (None, None, None)


def test_a_template_gives_the_bytes_that_the_programs_write(run, shots):
    run("sfshpack file=shots.sgy polarity=ccw flip=z > in.rsf")
    run("< in.rsf sfshunpack file=theirs.sgy")
    ss.write_segy(
        "ours.sgy", ss.read_segy(shots, polarity="ccw", flip="z")[0], template=shots, flip="z"
    )
    assert (run.folder / "ours.sgy").read_bytes() == (run.folder / "theirs.sgy").read_bytes()


@pytest.mark.parametrize(("name", "order", "start"), [("a.sgy", ">", 3600), ("a.su", "<", 0)])
def test_new_headers_hold_the_gathers_own_geometry(tmp_path, name, order, start):
    azimuth = np.degrees(np.arctan2(GY, GX))
    gather = ss.Gather(DATA.astype(float) / 3, 0.004, 0.2, np.hypot(GX, GY), azimuth)
    endian = "big" if start else "little"
    geometry = {"sx": [[0], [1000]], "sy": 0}
    ss.write_segy(tmp_path / name, gather, geometry, components="z,x,y", endian=endian)
    words, samples = foreign.parsed((tmp_path / name).read_bytes(), order, start)
    np.testing.assert_allclose(samples.reshape(DATA.shape), DATA[:, :, [2, 0, 1]] / 3, 1e-6)
    assert (words["gx"] / -words["scalco"])[::3].tolist() == [*GX, *(GX + 1000)]
    assert (words["gy"] / -words["scalco"])[::3].tolist() == [*GY, *GY]
    assert words["fldr"][::9].tolist() == [1, 2]
    assert (words["dt"][0], words["delrt"][0]) == (4000, 200)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA * np.nan, {}, "not finite"),
        (DATA, {"geometry": {"gx": [1, 2]}}, "give one for each"),
        (DATA, {"geometry": {"east": 0}}, "east is not known"),
        (DATA, {"geometry": {"gx": 0}, "template": "shots.sgy"}, "not both"),
        (DATA[0], {"template": "shots.sgy"}, "6 stations"),
        (DATA, {"format": "sac"}, "not SEG-Y or SU"),
    ],
)
def test_a_refused_gather_leaves_no_file(shots, monkeypatch, data, options, message):
    monkeypatch.chdir(shots.parent)
    with pytest.raises(ss.InputError, match=message):
        ss.write_segy("out.sgy", ss.Gather(data, 0.002), **options)
    assert list(shots.parent.iterdir()) == [shots]


def test_a_template_is_never_written_over(shots):
    before = shots.read_bytes()
    with pytest.raises(ss.InputError, match="choose another name"):
        ss.write_segy(shots, ss.Gather(2 * DATA, 0.002), template=shots)
    assert shots.read_bytes() == before


@pytest.mark.parametrize("name", ["t.csv", "t.rsf"])
@pytest.mark.parametrize("option", ["table", "moveout", "directions"])
def test_every_column_of_a_programs_table_is_read(run, option, name):
    run.text("m.csv", "h,vp,vs,rho,gamma\n300,3000,1500,2100,0.05\n,4000,2200,2300,\n")
    run(f"sfshmedium model=m.csv {option}={name}" + " step=45" * (option == "directions"))
    ours, theirs = ss.read_table(run.folder / name), run.table(name)
    assert list(ours) == list(theirs)
    np.testing.assert_equal(ours, theirs)


def test_a_typed_table_keeps_unknown_headings_and_may_hold_words(tmp_path):
    path = tmp_path / "t.txt"
    path.write_text("# a log\nvs (km/s);Depth [ft]\n1,5;100\n")
    np.testing.assert_equal(ss.read_table(path), {"vs (km/s)": [1.5], "depth": [30.48]})
    path.write_text("station,fast,delay\nABC,30,0.01\n")
    np.testing.assert_equal(ss.read_table(path, ["delay"]), {"delay": [0.01]})
    with pytest.raises(ss.InputError, match="no column snr"):
        ss.read_table(path, ["snr"])
