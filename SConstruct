"""`scons` builds the five-layer experiment, and `scons book` builds them all. `-c` cleans."""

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


def builder(folders):
    def build(target, source, env):
        for folder in folders:
            print(f"Building {folder}", flush=True)
            if failure := run_scons(folder):
                return failure
        for folder in folders:
            print("\n" + (folder / "Tab/report.txt").read_text(encoding="utf-8"))
            print(f"The figures are in {folder / 'Fig'}")
        return 0

    return env.Action(build, strfunction=None)


env = DefaultEnvironment(tools=[])
Default(env.AlwaysBuild(env.Alias("fivelayer", [], builder([FIRST]))))
env.AlwaysBuild(env.Alias("book", [], builder(EVERY)))

if GetOption("clean"):
    for folder in EVERY if "book" in COMMAND_LINE_TARGETS else [FIRST]:
        run_scons(folder, "--clean")
