"""`scons` builds the five-layer experiment, and `scons book` them all, with book/index.html.

`scons -c` cleans, and `scons install` registers the programs with Madagascar.
"""

import os
import subprocess
import sys
from pathlib import Path

from SCons.Script import COMMAND_LINE_TARGETS, Default, DefaultEnvironment, GetOption

FIRST = Path("book/maleski2014/fivelayer")
EVERY = sorted(path.parent for path in Path("book").glob("*/*/SConstruct"))


def run_scons(folder, *options):
    """Each experiment is a project of its own, since rsf.proj is tied to the current folder."""
    jobs = f"--jobs={GetOption('num_jobs')}"
    quiet = ["--silent"] if GetOption("silent") else []
    return subprocess.call(
        [sys.executable, "-m", "SCons", "-Q", jobs, *quiet, *options], cwd=folder
    )


def experiment(folder):
    def build(target, source, env):
        print(f"Building {folder}", flush=True)
        return run_scons(folder)

    return env.AlwaysBuild(env.Alias(f"build {folder}", [], env.Action(build, strfunction=None)))


def goal(name, folders, page=False):
    def report(target, source, env):
        for folder in folders:
            print("\n" + (folder / "Tab/report.txt").read_text(encoding="utf-8"))
            print(f"The figures are in {folder / 'Fig'}")
        return page and subprocess.call([sys.executable, "page.py"], cwd="book")

    action = env.Action(report, strfunction=None)
    return env.AlwaysBuild(env.Alias(name, [built[folder] for folder in folders], action))


env = DefaultEnvironment(tools=[])
built = {folder: experiment(folder) for folder in EVERY}
Default(goal("fivelayer", [FIRST]))
goal("book", EVERY, page=True)
if "book" in COMMAND_LINE_TARGETS:
    os.environ["SHEARSPLIT_PREVIEWS"] = "y"

install = env.Action(lambda **_: run_scons("user/shearsplit", "install"), strfunction=None)
env.AlwaysBuild(env.Alias("install", [], install))

if GetOption("clean"):
    for folder in EVERY if "book" in COMMAND_LINE_TARGETS else [FIRST]:
        run_scons(folder, "--clean")
