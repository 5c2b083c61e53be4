import html
import re

import pytest
from pypdf import PdfReader

SCONSTRUCT = """
from shearsplit.proj import End, Flow, Result

Flow("a", None, "sfshmodel model=a.csv nt=100")
Flow("b", None, "sfshmodel model=b.csv nt=100")
Flow("turned", "a", '''sfshrotate angle=10 |
    sfalford''')
Flow("other", "b", "sfshrotate angle=20")
Result("turned", 'sfshplot title="A shot"', suffix=".pdf")
End()
"""
EARTH = "h,vp,vs,rho\n100,3000,1500,2100\n,4000,2200,2300\n"


@pytest.mark.slow
def test_a_change_rebuilds_what_depends_on_it_and_nothing_else(sh):
    def built():
        return sorted(re.findall(r"> \"?(?:Fig/)?(\S+?)\"?$", sh("scons -Q"), re.MULTILINE))

    for name, content in {"SConstruct": SCONSTRUCT, "a.csv": EARTH, "b.csv": EARTH}.items():
        sh.text(name, content)
    assert built() == ["a.rsf", "b.rsf", "other.rsf", "turned.pdf", "turned.rsf"]
    assert (sh.folder / "Fig/turned.pdf").read_bytes().startswith(b"%PDF")
    assert built() == []
    sh.text("a.csv", EARTH.replace("2200", "2250"))
    assert built() == ["a.rsf", "turned.pdf", "turned.rsf"]
    sh.text("SConstruct", SCONSTRUCT.replace("angle=20", "angle=25"))
    assert built() == ["other.rsf"]
    sh("scons -Qc")
    assert list(sh.folder.glob("*.rsf*")) == []


def test_a_title_or_a_path_stays_one_value(sh):
    titles = ['Line "7", x=1', "it's $5 | a; b & `c` \\ d"]
    sh.text("my earth=1.csv", EARTH)
    sh.text(
        "SConstruct",
        f"""from shearsplit.proj import End, Flow, Result, quoted
Flow("a", None, "sfshmodel nt=100 model=" + quoted("my earth=1.csv"))
for n, title in enumerate({titles!r}):
    Result(f"f{{n}}", "a", "sfshplot title=" + quoted(title), suffix=".svg")
End()
""",
    )
    sh("scons -Q")
    for n, title in enumerate(titles):
        assert f"<!-- {title} -->" in html.unescape((sh.folder / f"Fig/f{n}.svg").read_text())


FIGURES = """
from shearsplit.proj import End, Flow, Plot, Result

Flow("a", None, "sfshmodel model=a.csv nt=100 nh=3 normal=y")
Plot("a", "sfshplot")
Plot("wiggles", "a", "sfshplot wiggle=y title=Wiggles")
Result("both", "a wiggles", "SideBySideIso")
Result("a", "sfshplot kind=traces", suffix=".png")
End()
"""


@pytest.mark.slow
def test_scons_test_fails_when_a_result_changes_and_not_when_a_font_does(sh):
    sh.text("SConstruct", FIGURES)
    sh.text("a.csv", EARTH)
    sh.env["RSFFIGS"] = str(sh.folder / "figs")
    assert "run scons lock first" in sh.attempt("scons -Q test").stderr
    sh("scons -Q lock")
    locked = sh.folder.joinpath("figs", *sh.folder.parts[-3:])
    assert sorted(path.name for path in locked.iterdir()) == ["a.png", "both.pdf"]
    (page,) = PdfReader(locked / "both.pdf").pages
    assert page.mediabox.width == 2 * PdfReader(sh.folder / "a.pdf").pages[0].mediabox.width
    assert "Wiggles" in page.extract_text()

    sh.text("matplotlibrc", "font.family: serif\nfont.size: 15\n")
    sh("rm -r Fig *.pdf && scons -Q test")
    assert (sh.folder / "Fig/a.png").read_bytes() != (locked / "a.png").read_bytes()

    sh.text("a.csv", EARTH.replace("2200", "2204"))
    result = sh.attempt("scons -Qk test")
    assert result.returncode
    assert re.findall(r"(\S+): differs", result.stderr) == ["Fig/both.pdf", "Fig/a.png"]
    sh("scons -Q a.lock && scons -Q a.test")
    assert sh.attempt("scons -Q both.test").returncode

    sh.env["SHEARSPLIT_VIEWER"] = "wc -c"
    assert re.findall(r"\d+ .*/(\S+)", sh("scons -Qs view")) == ["both.pdf", "a.png"]
    sh.env["SHEARSPLIT_VIEWER"] = "no-such-viewer"
    assert "no viewer is found" in sh.attempt("scons -Qs a.view").stderr
