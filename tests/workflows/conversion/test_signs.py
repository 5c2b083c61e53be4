"""Handedness and frames: chosen once, stated in the files, and noticed in the data."""

import numpy as np
import pytest

import foreign
import shearsplit as ss
from fieldfiles import EAST, NORTH, expected, survey, write
from shearsplit.formats.rsffiles.frame import FRAME_KEYS
from shearsplit.methods.boreholes.handedness import handedness
from shearsplit.workflows.conversion.assembly.stationsigns import first_arrival_handedness
from synthetics import record

FOLDS, FOUR, NINE = [3, 4], ["xx", "xy", "yx", "yy"], [s + r for s in "xyz" for r in "xyz"]
OUTPUTS = ["file=b.sgy", "file=b.rsf tfile=t.rsf", "x=x.sgy y=y.sgy z=z.sgy"]
OUTPUTS += ["x=x.rsf y=y.rsf z=z.rsf"]


def in_segs_polarity(run, names):
    """The survey with y and z reversed, at the sources too."""
    traces = survey(FOLDS, names)
    signs = np.resize([(-1) ** (len(name) - name.count("x")) for name in names], len(traces))
    write(run, "a.sgy", [(s * data, h) for s, (data, h) in zip(signs, traces, strict=True)])


def said(run, command):
    done = run.attempt(command)
    assert done.returncode == 0, done.stderr
    return done.stderr.splitlines()


@pytest.mark.parametrize("names", ["xy", "zxy", FOUR, NINE])
@pytest.mark.parametrize("choice", ["polarity=seg", "flip=y,z"])
def test_segs_polarity_for_any_number_of_sources(run, names, choice):
    in_segs_polarity(run, names)
    run(f"sfshpack file=a.sgy {choice} > a.rsf")
    assert np.array_equal(run.read("a.rsf"), expected(FOLDS, names))
    run("< a.rsf sfshunpack file=b.sgy")
    assert (run.folder / "b.sgy").read_bytes() == (run.folder / "a.sgy").read_bytes()
    gather = ss.read_segy("a.sgy", polarity="seg")[0]
    ss.write_segy("c.sgy", gather, template="a.sgy", polarity="seg")
    assert (run.folder / "c.sgy").read_bytes() == (run.folder / "a.sgy").read_bytes()


def test_segs_codes_draw_one_warning_until_the_choice_is_made(run):
    for name, source in (("a", FOUR[:2]), ("b", FOUR[2:])):
        write(run, f"{name}.sgy", survey(FOLDS, source))
    for options in ("", "flip=xx"):
        (line,) = said(run, f"sfshpack file=a.sgy,b.sgy {options} > a.rsf")
        assert "polarity=ccw or polarity=seg" in line
    for choice in ("flip=y", "flip=xy,yx", "flip=none", "polarity=ccw"):
        run(f"sfshpack file=a.sgy,b.sgy {choice} > a.rsf")
    assert np.array_equal(run.read("a.rsf"), expected(FOLDS, FOUR))
    assert "both reverse" in run.fails("sfshpack file=a.sgy polarity=seg flip=y > a.rsf")


@pytest.mark.parametrize("files", OUTPUTS)
@pytest.mark.parametrize(("choice", "sign"), [("", -1), ("polarity=ccw", 1)])
def test_our_own_files_state_their_signs(run, files, choice, sign):
    in_segs_polarity(run, "xyz")
    run("sfshpack file=a.sgy polarity=seg > a.rsf")
    new = "template=none" * ("y.rsf" not in files)
    run(f"< a.rsf sfshunpack {files} {choice} {new}")
    wanted = expected(FOLDS, "xyz")
    for options, signs in {"": 1, "polarity=ccw": np.c_[[1, sign, sign]]}.items():
        run(f"sfshpack {files} {options} > c.rsf")
        assert np.array_equal(run.read("c.rsf"), signs * wanted)


def test_a_template_of_ours_states_the_signs_of_its_new_data(run):
    gather = ss.Gather(expected([3], "xyz"), 0.002)
    ss.write_segy("a.sgy", gather, polarity="seg")
    ss.write_segy("b.sgy", gather, template="a.sgy")
    ss.write_segy("c.sgy", gather, template="a.sgy", polarity="ccw")
    for name, sign in {"a.sgy": -1, "b.sgy": -1, "c.sgy": 1}.items():
        stored = foreign.parsed((run.folder / name).read_bytes())[1]
        assert np.array_equal(stored[1], sign * gather.data[0, 1])
        assert np.array_equal(ss.read_segy(name)[0].data, gather.data)


def test_a_new_record_is_east_north_and_up_whatever_the_data_came_in(run):
    write(run, "a.sgy", survey([1], "xyz"))
    run("sfshpack file=a.sgy polarity=seg > a.rsf")
    run("< a.rsf sfshunpack x=e.sac y=n.sac z=z.sac")
    north = foreign.parsed_sac((run.folder / "n.sac").read_bytes(), "=")[1]
    assert np.array_equal(north, run.read("a.rsf")[1])


@pytest.mark.parametrize("files", [*OUTPUTS, "file=b.sgy template=none"])
@pytest.mark.parametrize("step", ["angle=-12.5", "angle=9 tmin=.004", "frame=rt azimuth=100"])
def test_a_frame_outlasts_the_files(run, files, step):
    write(run, "a.sgy", survey(FOLDS, "xyz"))
    run("sfshpack file=a.sgy polarity=ccw > a.rsf")
    run(f"< a.rsf sfshrotate {step} > turned.rsf")
    run(f"< turned.rsf sfshunpack {files}")
    run(f"sfshpack {files.replace('template=none', '')} polarity=ccw > c.rsf")
    assert np.array_equal(run.read("c.rsf"), run.read("turned.rsf"))
    new, old = run.header("c.rsf"), run.header("turned.rsf")
    assert [new.get(key, "") for key in FRAME_KEYS] == [old[key] for key in FRAME_KEYS]


def test_a_radial_stack_does_not_pass_for_east_and_north(run):
    bins = "o4=500000 d4=25 label4=X unit4=m n5=1 o5=6000000 label5=Y unit5=m"
    run.write("a.rsf", np.ones((3, 1, 2, 5)), f"d1=0.002 label3=Offset {bins} axes_frame=rt")
    run("< a.rsf sfshunpack file=a.sgy")
    assert "stay so" in said(run, "sfshpack file=a.sgy > b.rsf")[0]
    assert run.header("b.rsf")["axes_frame"] == "rt"


def test_a_stated_frame_gives_way_to_inline_and_to_a_turn_back(run):
    write(run, "a.sgy", survey(FOLDS, "xy"))
    run("sfshpack file=a.sgy polarity=ccw > a.rsf")
    run("< a.rsf sfshrotate angle=30 > turned.rsf")
    assert "cannot say so" in said(run, "< turned.rsf sfshunpack file=b.su")[0]
    run("< turned.rsf sfshunpack file=b.sgy")
    with pytest.warns(UserWarning, match="turned by 30"):
        ss.read_segy("b.sgy", polarity="ccw")
    assert "overrules" in said(run, "sfshpack file=b.sgy polarity=ccw inline=5 > c.rsf")[0]
    run("sfshpack file=b.sgy polarity=ccw inline=30 > c.rsf")
    assert np.allclose(run.read("c.rsf"), run.read("a.rsf"), 0, 1e-3)
    run("< c.rsf sfshunpack file=c.sgy")
    run("sfshpack file=c.sgy polarity=ccw > d.rsf")
    assert float(run.header("d.rsf")["axes_angle"]) == 30
    run("< d.rsf sfshrotate angle=-30 > back.rsf")
    run("< back.rsf sfshunpack file=d.sgy")
    run("sfshpack file=d.sgy polarity=ccw > e.rsf")
    assert "axes_angle" not in run.header("e.rsf")


@pytest.mark.parametrize(("option", "stated"), [("", None), ("north=y", "north"), ("north=n", "x")])
def test_rsf_components_get_no_convention_that_nobody_gave(run, option, stated):
    run.write("x.rsf", np.ones((3, 5)), "d1=0.002 d2=30 label2=Azimuth")
    run(f"sfshpack x=x.rsf y=x.rsf {option} > a.rsf")
    assert run.header("a.rsf").get("azimuths") == stated


def walk_around(run, azimuths, headings, mirror, noise=0.05):
    """Shots around some geophones, each with a downgoing P wave and a stronger S wave along x."""
    time, random = 0.002 * np.arange(200), np.random.default_rng(0)
    p, s = ((1 - 2 * a) * np.exp(-a) for t in (0.1, 0.25) for a in [(100 * (time - t)) ** 2])
    traces = []
    for shot, azimuth in enumerate(np.radians(azimuths)):
        for k, heading in enumerate(np.radians(headings)):
            motion = (np.exp(1j * azimuth) * p + 3 * s) * np.exp(-1j * heading)
            source = EAST + k + 1j * NORTH - 500 * np.exp(1j * azimuth)
            words = {"sx": source.real, "sy": source.imag, "gx": EAST + k, "gy": NORTH}
            for code, data in {14: motion.real, 13: mirror * motion.imag, 12: -mirror * p}.items():
                noisy = data + noise * random.normal(size=time.size)
                traces.append((noisy, words | {"trid": code, "fldr": shot + 1}))
    write(run, "a.sgy", traces)


@pytest.mark.parametrize(("mirror", "right", "wrong"), [(1, "ccw", "seg"), (-1, "seg", "ccw")])
def test_first_breaks_show_the_handedness_when_the_data_are_packed(run, mirror, right, wrong):
    walk_around(run, range(0, 360, 40), [25], mirror)
    run(f"sfshpack file=a.sgy polarity={right} > a.rsf")
    (line,) = said(run, f"sfshpack file=a.sgy polarity={wrong} > a.rsf")
    assert ("mirrored" in line, f"polarity={right}" in line) == (True, True)
    (line,) = said(run, "sfshpack file=a.sgy components=x,y,skip > a.rsf")
    assert ("mirrored" if mirror < 0 else "confirm") in line


@pytest.mark.parametrize("delay", np.arange(6, 26, 2) / 1000)
def test_a_split_wave_does_not_pass_for_a_mirror(delay):
    azimuth, times = np.arange(0.0, 360, 3), 0.002 * np.arange(140)
    data = np.array([record(30, delay, pol, 0.12, times) for pol in azimuth])
    assert first_arrival_handedness(data, 0.002, azimuth) >= 0


def test_a_causal_first_break_shows_the_handedness():
    azimuth, time = np.arange(0.0, 360, 45), np.maximum(0.002 * np.arange(-50, 90), 0)
    pulse, angle = np.sin(190 * time) * np.exp(-60 * time), np.radians(azimuth)
    for sign in (1, -1):
        data = np.c_[np.cos(angle), sign * np.sin(angle)][..., None] * pulse
        assert first_arrival_handedness(data, 0.002, azimuth) == sign


@pytest.mark.parametrize("per", ["", "per=trace"])
def test_orienting_geophones_names_a_survey_that_is_mirrored(run, per):
    walk_around(run, [10, 50, 100, 170], [0, 45, 90, 135], -1)
    run("sfshpack file=a.sgy polarity=ccw > a.rsf")
    (line,) = said(run, f"< a.rsf sfshrotate frame=p {per} > b.rsf")
    assert "mirrored as a whole" in line
    run("sfshpack file=a.sgy polarity=seg > a.rsf")
    run(f"< a.rsf sfshrotate frame=p {per} > b.rsf")


@pytest.mark.parametrize(("shots", "geophones"), [(3, 1), (6, 1), (3, 40), (500, 1)])
@pytest.mark.parametrize(("spread", "scatter"), [(360, 1000), (10, 20), (360, 30)])
def test_noise_and_narrow_azimuths_seldom_pass_for_a_mirror(shots, geophones, spread, scatter):
    random, number = np.random.default_rng(0), np.repeat(np.arange(geophones), shots)
    trials = (
        handedness(random.normal(0, scatter, number.size), azimuth, number)
        for azimuth in random.uniform(0, spread, (200, number.size))
    )
    assert sum(found < 0 for found in trials) <= 2
