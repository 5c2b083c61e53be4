"""Build one paper's experiments from a clean copy, and hold its text to them."""

import runpy
import shutil

import pytest

from shell import ROOT, Forking

STORY = runpy.run_path(str(ROOT / "book/story.py"))


def copy(source, target, *left_out):
    made = "*.rsf*", ".sconsign*", "Fig", "Tab", "*.pdf", "*.png", "index.html"
    shutil.copytree(source, target, ignore=shutil.ignore_patterns(*made, *left_out))


def expect_to_miss(holds, target):
    """Report a target that the package is known to miss. Call it last, since it ends the test."""
    if not holds:
        pytest.xfail(f"missed: {target}")


def built(tmp_path_factory, paper, without=()):
    """A shell in the paper's folder, in a copy of the checkout whose book has this paper alone."""
    top = Forking(tmp_path_factory.mktemp(paper), "")
    others = [path.parent.name for path in ROOT.glob("book/*/SConstruct")]
    copy(ROOT / "book", top.folder / "book", *without, *(name for name in others if name != paper))
    shutil.copy(ROOT / "SConstruct", top.folder)
    result = top.attempt("scons -Q --silent book")
    assert result.returncode == 0, result.stderr
    sh = Forking(top.folder / "book" / paper, "")
    sh.env, sh.printed = top.env, result.stdout
    return sh


def assert_story(sh, paper=None, experiment=None):
    """Each figure has its caption, and each number in the text is that of the build."""
    folders = {experiment: sh.folder} if experiment else STORY["built"](sh.folder)
    assert folders
    faults = [*STORY["faults"](ROOT / "book" / (paper or sh.folder.name), folders)]
    assert not faults, "\n".join(faults)
    if not experiment:
        page = (sh.folder.parent / "index.html").read_text("utf-8")
        for name, folder in folders.items():
            assert f'href="{sh.folder.name}/{name}/SConstruct"' in page
            for figure in folder.glob("Fig/*"):
                assert f'"{figure.relative_to(sh.folder.parent)}"' in page
