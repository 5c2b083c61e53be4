"""The headers travel through pipes, windows and bins, and are never used when they are stale."""

import os
import shutil
import tracemalloc

import numpy as np
import pytest

import foreign
import foreignsteps
import shearsplit as ss
from fieldfiles import EAST, NORTH, NT, changed, survey, write
from shell import MARK

FOLDS = [3, 5, 4]


def radial(folds=FOLDS):
    """Motion along the line from source to receiver, as large as the offset."""
    ends = {14: ("gx", "sx"), 13: ("gy", "sy")}
    return [
        (np.full(NT, h[ends[h["trid"]][0]] - h[ends[h["trid"]][1]]), h)
        for _, h in survey(folds, "xy")
    ]


def is_radial(data):
    return data[..., 0, :].max() >= 100 and np.allclose(data[..., 1, :], 0, atol=1e-4)


def rewritten(run, data, keys):
    """a.rsf with other samples and axes, as a program of Madagascar's would leave it."""
    sizes = " ".join(f"n{k}={n}" for k, n in enumerate(data.shape[::-1], start=1))
    text = (run.folder / "a.rsf").read_text() + f'{sizes} {keys} in="stdin"\n'
    (run.folder / "b.rsf").write_bytes(text.encode() + MARK + np.float32(data).tobytes())


@pytest.fixture
def data(run):
    write(run, "a.sgy", radial())
    run("sfshpack file=a.sgy polarity=ccw > a.rsf")
    return run.read("a.rsf")


@pytest.mark.parametrize("north", "ny")
def test_no_program_of_a_pipe_is_told_the_geometry(sh, north):
    write(sh, "a.sgy", radial())
    steps = f"sfshrotate angle=0 | sfshrotate frame=rt north={north}"
    sh(f"sfshpack file=a.sgy polarity=ccw | {steps} > b.rsf")
    assert is_radial(sh.read("b.rsf"))


def test_a_parameter_wins(run, data):
    run("< a.rsf sfshrotate frame=rt azimuth=0 > b.rsf")
    assert np.allclose(run.read("b.rsf"), data)


def test_a_table_has_a_row_for_each_station_and_none_for_padding(run, data):
    run("sfshpack file=a.sgy polarity=ccw table=t.csv > c.rsf")
    run.write("azimuths.rsf", run.table("t.csv")["azimuth"])
    for name in ("t.csv", "azimuths.rsf"):
        run(f"< c.rsf sfshrotate frame=rt azimuth={name} > b.rsf")
        assert is_radial(run.read("b.rsf"))


@pytest.mark.parametrize(
    ("change", "keys", "stations"),
    [
        (lambda d: d[1:, 1::2], "o3=1 d3=2 o4=1", 4),
        (lambda d: d[::-1], "o4=2 d4=-1", 12),
        (lambda d: d.swapaxes(0, 1), "label3=Gather label4=Station", 12),
        (lambda d: d[None, :, 2], "label3=Gather label4=Station o4=2", 3),
        (lambda d: d, "label4=Shot o4=101", 12),
    ],
)
def test_headers_follow_a_window_a_reversal_and_a_transposition(run, data, change, keys, stations):
    rewritten(run, change(data), keys)
    run("< b.rsf sfshrotate frame=rt > c.rsf")
    assert is_radial(run.read("c.rsf"))
    run("< b.rsf sfshunpack file=b.sgy")
    words, samples = foreign.parsed((run.folder / "b.sgy").read_bytes())
    assert np.array_equal(samples[::2, 0], (words["gx"] - words["sx"])[::2])
    assert len(samples) == 2 * stations


@pytest.mark.madagascar
def test_they_follow_madagascars_own_programs(sh):
    write(sh, "a.sgy", radial())
    for step in (
        "sfwindow f3=1 j3=2",
        "sfwindow n3=1 f3=1",
        "sftransp plane=34",
        "sfreverse which=4",
    ):
        sh(f"sfshpack file=a.sgy polarity=ccw | {step} | sfshrotate frame=rt > b.rsf")
        assert is_radial(sh.read("b.rsf"))
    assert (
        "not used"
        in sh.attempt(
            "sfshpack file=a.sgy polarity=ccw | sfstack axis=3 | sfshrotate angle=1"
        ).stderr
    )


@pytest.mark.parametrize(
    ("change", "keys"),
    [
        (lambda d: np.concatenate([d, d]), ""),
        (lambda d: d.sum(axis=1)[None], "label3=Gather label4="),
        (lambda d: d.reshape(1, -1, 2, NT), ""),
        (lambda d: d[[2, 0, 1]], "o4=2"),
    ],
)
def test_headers_that_no_longer_fit_are_not_used(run, data, change, keys):
    rewritten(run, change(data), keys)
    done = run.attempt("< b.rsf sfshrotate frame=rt > c.rsf")
    assert done.returncode
    assert "the headers are not used" in done.stderr


def test_a_later_run_never_replaces_the_headers_of_an_earlier_one(run, data):
    run("< a.rsf sfshrotate angle=0 > b.rsf")
    run("sfshpack file=a.sgy polarity=ccw head=h.rsf > named.rsf")
    write(run, "a.sgy", changed(radial(), sy=NORTH + 9, offset=0))
    run("sfshpack file=a.sgy polarity=ccw > a.rsf")
    run("sfshpack file=a.sgy polarity=ccw head=h.rsf > other.rsf")
    run("< b.rsf sfshrotate frame=rt > c.rsf")
    assert is_radial(run.read("c.rsf"))
    assert "other headers" in run.attempt("< named.rsf sfshrotate angle=1 > c.rsf").stderr


def test_a_folder_may_move_and_lost_headers_are_missed(run, data):
    os.mkdir("moved")
    head = os.path.basename(run.header("a.rsf")["head"])
    for name in ("a.rsf", "a.rsf@", head):
        shutil.move(name, "moved")
    run("< moved/a.rsf sfshrotate frame=rt > b.rsf")
    assert is_radial(run.read("b.rsf"))
    os.remove(f"moved/{head}")
    assert "is gone" in run.attempt("< moved/a.rsf sfshrotate angle=1 > b.rsf").stderr


def test_headers_and_north_outlast_a_file_for_each_component(run, data):
    run("< a.rsf sfshunpack x=x.rsf y=y.rsf")
    run("sfshpack x=x.rsf y=y.rsf > b.rsf")
    run("< b.rsf sfshrotate frame=rt > c.rsf")
    assert is_radial(run.read("c.rsf"))
    run.write("n.rsf", data[0], "d1=0.002 o3=20 d3=10 label3=Azimuth azimuths=north")
    run("< n.rsf sfshunpack x=x.rsf y=y.rsf")
    run("sfshpack x=x.rsf y=y.rsf > b.rsf")
    assert ss.read_gather("b.rsf").azimuth[0, :2].tolist() == [70, 60]


def test_gains_belong_to_the_receivers_of_the_headers(run):
    pulse, gains = np.array([0, 1, -2, 1, 0, 0, 0, 0.0]), {EAST + 150: 3}
    traces = survey(FOLDS, ["xx", "xy", "yx", "yy"])
    scales = [
        (h["trid"] == h["stype"] + 11) * gains.get(h["gx"] * (h["trid"] == 13), 1)
        for _, h in traces
    ]
    write(run, "a.sgy", [(scale * pulse, h) for scale, (_, h) in zip(scales, traces, strict=True)])
    run("sfshpack file=a.sgy polarity=ccw > a.rsf")
    run("< a.rsf sfshbalance isotropic=y table=t.csv > b.rsf")
    table = run.table("t.csv")
    ratio = (table["receiver_y"] / table["receiver_x"])[np.isfinite(table["offset"])]
    assert np.flatnonzero(ratio > 2 * np.median(ratio)).tolist() == [2, 3]


@pytest.mark.parametrize("options", ["", "key=cdp"])
def test_bins_get_headers_of_their_own_and_return_as_the_same_bins(run, data, options):
    grid = "dx=50 dy=30 naz=4 dh=100"
    run(f"< a.rsf sfshbin {grid} > bins.rsf")
    run("< bins.rsf sfshunpack file=b.sgy")
    bins, keys = run.read("bins.rsf"), run.header("bins.rsf")
    words, _ = foreign.parsed((run.folder / "b.sgy").read_bytes())
    first = slice(None, None, 2 * 4 * bins.shape[2])
    lines, across = np.indices(bins.shape[:2]).reshape(2, -1)
    assert np.array_equal([words["iline"][first], words["xline"][first]], [lines + 1, across + 1])
    assert np.array_equal(words["cdp"][first], 1 + np.arange(lines.size))
    assert np.allclose((words["cdpx"] / -words["scalco"])[first], float(keys["o5"]) + 50 * across)
    run(f"sfshpack file=b.sgy {options} > back.rsf")
    assert np.array_equal(run.read("back.rsf").ravel(), bins.ravel())
    for name in ("bins", "back"):
        run.attempt(f"< {name}.rsf sfsplitmeas method=ps auto=n table={name}.csv > /dev/null")
    np.testing.assert_allclose(
        *([run.table(f"{n}.csv")[c] for c in "xy"] for n in ("bins", "back")), equal_nan=False
    )
    run(f"< back.rsf sfshbin {grid} > again.rsf")
    assert np.allclose(run.read("again.rsf"), bins, atol=0.1)


@pytest.mark.slow
def test_a_station_takes_under_100_bytes_of_memory(run):
    def peaks(count):
        traces = np.zeros((count, 2), [("words", ">i4", 60), ("samples", ">f4", 2)])
        station = np.arange(count)[:, None]
        shot, k = station // 500, station % 500
        words = {2: shot, 7: np.array([14, 13]) << 16, 18: 7 * shot, 20: k, 21: k * k % 97}
        for word, values in (words | {28: 2, 29: 2000 << 16}).items():
            traces["words"][..., word] = values
        traces["samples"] = 1
        start = foreign.segy(np.ones((1, 2)))[:3600]
        (run.folder / "a.sgy").write_bytes(start + traces[1:].tobytes())
        del traces
        for command in (
            "sfshpack file=a.sgy polarity=ccw table=t.csv > a.rsf",
            "< a.rsf sfshbin dx=900 dy=900 dh=900 naz=1 > b.rsf",
            "< a.rsf sfshbin dx=900 dy=900 dh=900 naz=1 geometry=t.csv > b.rsf",
            "< a.rsf sfshunpack file=b.sgy",
        ):
            tracemalloc.start()
            run(command)
            yield tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()

    small, large = (np.array(list(peaks(count))) for count in (36_000, 72_000))
    assert ((large - small) / 36_000 < 100).all()


def reordered(run, name="a.rsf"):
    """The shots in the opposite order, under the same axes."""
    foreignsteps.step(run, name, foreignsteps.whole(run, name)[:, :, ::-1].copy())


def test_traces_that_moved_under_the_same_axes_are_noticed(run, data):
    reordered(run)
    foreignsteps.window(run, "a.rsf", 1, slice(2, None))
    for command in ("< a.rsf sfshgain tpow=1 > b.rsf", "cat a.rsf | sfshgain tpow=1 > b.rsf"):
        done = run.attempt(command)
        assert (done.returncode, "reordered" in done.stderr) == (0, True)
        assert "reordered" in run.attempt("< b.rsf sfshgain tpow=1 > c.rsf").stderr


def test_a_long_pipe_of_reordered_traces_is_refused(run, data, monkeypatch):
    monkeypatch.setattr("shearsplit.streaming.headfile._HELD", 0)
    reordered(run)
    assert "reordered" in run.fails("cat a.rsf | sfshrotate frame=rt > b.rsf")


def test_a_filter_is_no_reason_to_doubt_the_headers(run, data):
    foreignsteps.step(run, "a.rsf", 1.5 * foreignsteps.whole(run, "a.rsf"))
    run("< a.rsf sfshrotate frame=rt > b.rsf")
    assert is_radial(run.read("b.rsf"))


def test_parts_that_are_joined_lose_their_headers_until_those_are_named_again(run, data):
    whole = foreignsteps.whole(run, "a.rsf")
    foreignsteps.window(run, "a.rsf", 4, slice(2))
    foreignsteps.step(run, "a.rsf", whole)
    assert "did not have" in run.attempt("< a.rsf sfshgain tpow=1 > b.rsf").stderr
    foreignsteps.step(run, "a.rsf", whole, head_id=run.header("a.rsf")["head_id"])
    run("< a.rsf sfshrotate frame=rt > b.rsf")
    assert is_radial(run.read("b.rsf"))


def test_an_origin_that_is_put_back_after_a_window_is_noticed(run, data):
    foreignsteps.window(run, "a.rsf", 4, slice(1, None))
    foreignsteps.step(run, "a.rsf", foreignsteps.whole(run, "a.rsf"), o4=0)
    assert "not used" in run.attempt("< a.rsf sfshgain tpow=1 > b.rsf").stderr


@pytest.mark.parametrize("step", [3.125, 25])
def test_a_map_axis_keeps_its_digits_through_windows(run, step):
    keys = f"d1=0.002 label4=X label5=Y o5={NORTH + 4.3} d5={step}"
    run.write("a.rsf", np.ones((9, 1, 1, 4, NT)), keys)
    for part in (slice(3, None), slice(1, None, 2)):
        foreignsteps.window(run, "a.rsf", 5, part)
    run.attempt("< a.rsf sfalford table=t.csv > b.rsf")
    assert run.table("t.csv")["y"] == pytest.approx(NORTH + 4.3 + step * np.r_[4, 6, 8], abs=1e-3)


@pytest.mark.madagascar
def test_madagascars_own_programs_leave_them_right_or_unused(sh):
    write(sh, "a.sgy", radial())
    sh.attempt("sfshpack file=a.sgy > a.rsf")
    for step in (
        "sfreverse which=8 | sfput label4=Shot",
        "sftransp plane=23 | sfscale dscale=1.5 | sftransp plane=23",
        "sfput n3=15 n4=1 | sfput n3=5 n4=3",
    ):
        sh(f"< a.rsf {step} | sfshrotate frame=rt > b.rsf")
        assert is_radial(sh.read("b.rsf"))
    for step in (
        "sfreverse which=8 opt=i",
        "sfreverse which=4 opt=n",
        "sfput o4=2 d4=-1",
        "sfwindow f4=1 | sfput o4=0",
        "sfwindow n4=1 | tee c.rsf > /dev/null; sfcat axis=4 c.rsf c.rsf",
    ):
        assert "not used" in sh.attempt(f"< a.rsf {step} | sfshgain tpow=1 > b.rsf").stderr, step


def test_components_that_were_joined_lose_their_headers(run, data):
    run("< a.rsf sfshunpack x=x.rsf y=y.rsf")
    for name in ("x.rsf", "y.rsf"):
        whole = foreignsteps.whole(run, name)
        foreignsteps.window(run, name, 3, slice(2))
        shutil.copy(name, f"part-{name}")
        foreignsteps.step(run, name, whole)
    run("sfshpack x=part-x.rsf y=part-y.rsf > part.rsf")
    run("< part.rsf sfshrotate frame=rt > b.rsf")
    assert is_radial(run.read("b.rsf"))
    run("sfshpack x=x.rsf y=y.rsf > joined.rsf")
    assert "did not have" in run.attempt("< joined.rsf sfshgain tpow=1 > b.rsf").stderr


@pytest.mark.parametrize(("samples", "status"), [(2000, 0), (50_000, 141)])
def test_the_headers_outlast_a_reader_that_takes_only_the_start(sh, samples, status):
    write(sh, "a.sgy", [(np.resize(trace, samples), words) for trace, words in radial()])
    done = sh.attempt("sfshpack file=a.sgy polarity=ccw | head -c 9000 > a.rsf")
    assert (done.returncode, os.path.exists(sh.header("a.rsf")["head"])) == (status, True)
