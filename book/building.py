"""What the SConstructs above the experiments share: the top one, and those of the papers."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from SCons.Script import Default, DefaultEnvironment, GetOption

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
    """Build the experiments below the current folder, check paper.tex, and typeset it."""
    env = DefaultEnvironment(tools=[])
    builds = experiments(env, sorted(path.parent for path in Path().glob("*/SConstruct")))
    check = env.Action([[sys.executable, str(BOOK / "story.py"), "."]], strfunction=None)
    env["ENV"] = dict(os.environ)
    env.Alias("test", env.AlwaysBuild(env.Alias("story", builds, check)))
    if tex := madagascars_tex():
        preamble = BOOK / "preamble.tex"
        pdf = tex.Paper(
            "paper", lclass="article", options="11pt", include=preamble.read_text("utf-8")
        )
        env.Depends("paper.ltx", [str(preamble)])
        # The figures come from other projects, of whose changes this one knows nothing.
        env.Requires("paper.ltx", builds)
        Default(env.Alias("pdf", env.AlwaysBuild(pdf)))
    else:
        missing = "paper.pdf needs Madagascar's rsf.tex, pdflatex and epstopdf"
        env.AlwaysBuild(env.Alias("pdf", [], env.Action(lambda **_: 1, missing)))
        Default(builds)


def madagascars_tex():
    """rsf.tex, if it is there and can make PDF."""
    if os.environ.get("SHEARSPLIT_RSF") == "builtin" or not all(map(shutil.which, TEX_PROGRAMS)):
        return None
    # On import, rsf.tex arranges to copy locked figures over the built ones, so it is shown none.
    environment = dict(os.environ)
    os.environ |= {"RSFFIGS": os.devnull}
    try:
        with suppress(ImportError):
            from rsf import tex

            return tex
    finally:
        os.environ.clear()
        os.environ.update(environment)
    return None
