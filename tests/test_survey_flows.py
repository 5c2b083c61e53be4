"""The flows for raw records, on their own surveys. The tutorial builds the 4C one."""

import re

import numpy as np
import pytest

from books import assert_story
from pages import assert_printed
from shearsplit import read_segy
from shell import ROOT, Forking, Shell
from synthetics import angle_error, misfit


def succeeds(sh, commands):
    """In silence, but for the small turns and gains that the correction of the sensors leaves."""
    result = sh.attempt(commands)
    warnings = [line for line in result.stderr.splitlines() if "the column fault" not in line]
    assert (result.returncode, warnings) == (0, [])


def built(folder, mode):
    sh = Forking(folder, "")
    succeeds(sh, f"sfshbook experiment=survey/{mode} && scons -Q --silent")
    return sh


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    top = Shell(tmp_path_factory.mktemp("tutorial"), "builtin")
    text = (ROOT / "docs/tutorial.md").read_text("utf-8")
    succeeds(top, "set -e\n" + "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)))
    return Shell(top.folder / "line", "builtin")


@pytest.mark.slow
def test_the_tutorial_makes_its_map(tutorial):
    assert (tutorial.folder / "reservoir.png").stat().st_size > 20_000
    assert tutorial.table("found.csv")["fast"] == pytest.approx([50, -10, 50, 85], abs=2)
    reservoir = tutorial.table("Tab/layers.csv")["fast"][1::2]
    side = tutorial.table("Tab/statics.csv")["side"]
    claims = {
        "line of # shots into # geophones": np.bincount(side.astype(int)),
        "a turn of #°": 5 * round(angle_error(reservoir[8], reservoir[-9]) / 5),
    }
    assert_printed("docs/tutorial.md", claims)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["ss", "ps"])
def test_a_survey_flow_recovers_its_earth_and_delivers(request, tmp_path, mode):
    sh = request.getfixturevalue("tutorial") if mode == "ss" else built(tmp_path, mode)
    folder = sh.folder
    found, truth = (sh.table(f"Tab/{name}.csv") for name in ("layers", "truth"))
    away = np.hypot(found["x"] - truth["x"][:, None], found["y"] - truth["y"][:, None])
    rows = np.where(found["layer"] == truth["layer"][:, None], away, np.inf).argmin(axis=1)
    turn, lag = (
        angle_error(found["fast"][rows], truth["fast"]),
        found["delay"][rows] - truth["delay"],
    )
    assert turn.max() <= 3
    assert abs(lag).max() <= 0.001
    # Neighbouring bins share the errors of their sensors, so they miss together.
    misses = np.array([turn / found["fast_err"][rows], abs(lag) / found["delay_err"][rows]])
    assert (misses <= 1).mean(axis=1).min() >= 0.9
    assert misses.max() < 2
    errors = [[rms(turn[k::2]), 1e3 * rms(lag[k::2])] for k in (0, 1)]
    with np.load(folder / "Tab/values.npz") as reported:
        assert np.array([reported["zone1"], reported["zone2"]]) == pytest.approx(np.array(errors))
    assert_story(sh, paper="survey", experiment=mode)
    page = (folder / "report.html").read_text("utf-8")
    assert page.count("data:image/png") == len(list(folder.glob("Fig/*.png"))) >= 10
    stack, heads = read_segy(folder / "fast-slow.sgy")
    assert stack.data.shape[-2] == 2
    assert np.sort(heads["x"].ravel()) == pytest.approx(np.sort(found["x"][::2]), abs=0.02)


@pytest.mark.madagascar
def test_a_survey_goes_to_madagascar_and_back(tmp_path):
    text = (ROOT / "docs/madagascar.md").read_text("utf-8").split("## Velocity analysis")[1]
    commands = "".join(re.findall(r"```sh\n(.*?)```", text.split("\n## ")[0], re.DOTALL))
    sh = built(tmp_path, "ss")
    assert sh.attempt(f"set -e\n{commands}").returncode == 0
    assert sh.read("velocity.rsf").ravel()[100:350] == pytest.approx(1200, rel=0.025)
    before, after = (
        sh.read(f"{name}.rsf").reshape(-1, 2, 400) for name in ("fast-slow", "migrated")
    )
    assert (
        misfit(after[5:12, :, 100:350], before[5:12, :, 100:350]) < 0.3
    )  # the earth is nearly flat
