"""What the SConstructs above the experiments share: the top one, and those of the papers."""

import atexit
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from PIL import Image
from SCons.Script import ARGUMENTS, Default, DefaultEnvironment, GetOption

BOOK = Path(__file__).resolve().parent
TEX_PROGRAMS = "pdflatex", "epstopdf"  # without the second, rsf.tex goes by way of EPS figures


def run_scons(folder, *options):
    """Each experiment is a project of its own, since rsf.proj is tied to the current folder."""
    passed = [f"--jobs={GetOption('num_jobs')}"]
    passed += ["--silent"] * GetOption("silent") + ["--keep-going"] * GetOption("keep_going")
    return subprocess.call([sys.executable, "-m", "SCons", "-Q", *passed, *options], cwd=folder)


def experiments(env, folders):
    """Targets that build these experiments. `view`, `lock`, `test` and `-c` reach them too."""

    def step(verb, folder, after, *targets):
        def action(**_):
            print(f"{verb} {folder}", flush=True)
            return run_scons(folder, *targets)

        quiet = env.Action(action, strfunction=None)
        return env.AlwaysBuild(env.Alias(f"{verb} {folder}", after, quiet))

    builds = [step("Building", folder, []) for folder in folders]
    for target in ("view", "lock", "test"):
        pairs = zip(folders, builds, strict=True)
        env.Alias(target, [step(f"{target.title()}ing", *pair, target) for pair in pairs])
    for folder in folders if GetOption("clean") else []:
        run_scons(folder, "--clean")
    return builds


def Paper():
    """Build the experiments below the current folder, and typeset paper.tex. `test` checks it."""
    if ARGUMENTS.get("typeset"):
        return typeset()
    env = DefaultEnvironment(tools=[])
    builds = experiments(env, sorted(path.parent for path in Path().glob("*/SConstruct")))

    def goal(name, work):
        return env.AlwaysBuild(env.Alias(name, builds, env.Action(work, strfunction=None)))

    def pdf(**_):
        # rsf.tex looks for the figures as it starts, so it gets a run of its own after they exist.
        if can_typeset():
            return run_scons(".", "typeset=y")
        print("paper.pdf needs Madagascar's rsf.tex, pdflatex and epstopdf", file=sys.stderr)
        return 1

    goal("test", lambda **_: subprocess.call([sys.executable, BOOK / "story.py", "."]))
    paper = goal("pdf", pdf)
    env.Clean(paper, [f"paper.{kind}" for kind in ("pdf", "ltx", "aux", "log", "out")])
    return Default(paper if can_typeset() else builds)


def can_typeset():
    """Whether rsf.tex is there, with what it needs to make PDF."""
    wanted = os.environ.get("SHEARSPLIT_RSF") != "builtin"
    return wanted and all(map(shutil.which, TEX_PROGRAMS)) and find_spec("rsf") is not None


def typeset():
    # rsf.tex would copy locked figures over the built ones, so it is shown none.
    os.environ["RSFFIGS"] = os.devnull
    from rsf import tex

    preamble = (BOOK / "preamble.tex").read_text("utf-8")
    pdf = tex.Paper("paper", lclass="article", options="11pt", include=preamble)
    # It also takes only PDF figures, so those made as PNG get a copy for as long as it runs.
    for picture in Path().glob("*/Fig/*.png"):
        if not (copy := picture.with_suffix(".pdf")).exists():
            Image.open(picture).convert("RGB").save(copy, quality=95)
            atexit.register(copy.unlink)
    return Default(tex.default.AlwaysBuild("paper.ltx"), pdf)
