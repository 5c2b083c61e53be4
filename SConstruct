"""`scons` builds the five-layer experiment, and `scons book` them all, with book/index.html.

`view`, `lock` and `test` go to the same experiments, and `scons -c` cleans them. `scons install`
registers the programs with Madagascar.
"""

import os
import subprocess
import sys
from pathlib import Path

from SCons.Script import COMMAND_LINE_TARGETS, Default, DefaultEnvironment

sys.path.insert(0, "book")
from building import experiments, run_scons

env = DefaultEnvironment(tools=[])
whole = "book" in COMMAND_LINE_TARGETS
chosen = sorted(Path("book").glob("*/*/SConstruct" if whole else "*/fivelayer/SConstruct"))
folders = [path.parent for path in chosen]
if whole:
    os.environ["SHEARSPLIT_PREVIEWS"] = "y"


def report(**_):
    for folder in folders:
        print("\n" + (folder / "Tab/report.txt").read_text(encoding="utf-8"))
        print(f"The figures are in {folder / 'Fig'}")
    return whole and subprocess.call([sys.executable, "page.py"], cwd="book")


def goal(name, sources, work):
    return env.AlwaysBuild(env.Alias(name, sources, env.Action(work, strfunction=None)))


built = goal("reports", experiments(env, folders), report)
Default(env.Alias(["fivelayer", "book"], built))
goal("install", [], lambda **_: run_scons("user/shearsplit", "install"))
