"""One paper.tex gives the page and the PDF, and is held to the build."""

import re
import shutil

import numpy as np
import pytest

from books import STORY, copy
from shell import ROOT, Forking

PAPERS = sorted(path.parent for path in ROOT.glob("book/*/SConstruct"))
TEXT = r"""\title{A trial} \maketitle % not this
\section{First} \inputdir{one}
\plot{line}{width=\textwidth}{Figure 1 of \cite{them}: γ < 5\%.}
\reproduced{It rises.}{From \ours{ends}{−1.0 to 2.5}, within \under{ends}{3}.}

\begin{tabular}{lr} a & b \\ \hline \ours{ends}{−1 & 2.5} \\ \end{tabular}
\differs{It falls.}{It does not.}
\begin{thebibliography}{9} \bibitem{them} They, 1990. \end{thebibliography}
"""
EXPERIMENT = """from shearsplit.proj import End, Result, Script
Script("Tab/report.txt Tab/values.npz Tab/t.csv", "make.py")
Result("line", "Tab/t.csv", "sfshplot kind=graph $SOURCE x=x y=y", stdin=0)
End()
"""
MAKE = """import numpy as np, shearsplit as ss
ss.write_csv("Tab/t.csv", x=[0, 1], y=[-1, 2.5])
np.savez("Tab/values.npz", ends=[-1, 2.5])
"""


def trial(folder, backend):
    """A shell in a checkout whose book is one small paper."""
    copy(ROOT / "book", folder / "book", *(paper.name for paper in PAPERS))
    shutil.copy(ROOT / "SConstruct", folder)
    sh = Forking(folder, backend)
    (folder / "book/trial/one").mkdir(parents=True)
    shutil.copy(PAPERS[0] / "SConstruct", folder / "book/trial")
    for name, text in {
        "paper.tex": TEXT,
        "one/SConstruct": EXPERIMENT,
        "one/make.py": MAKE,
    }.items():
        sh.text(f"book/trial/{name}", text)
    sh.env["RSFFIGS"] = str(folder / "figs")
    return sh


@pytest.mark.parametrize("paper", PAPERS, ids=lambda path: path.name)
def test_a_paper_tells_of_each_of_its_experiments(paper):
    assert [*STORY["faults"](paper, {})] == []
    told = {m.arguments[0] for m in STORY["macros"](STORY["source"](paper)) if m.name == "inputdir"}
    assert told == {path.parent.name for path in paper.glob("*/SConstruct")}
    assert (paper / "SConstruct").exists()


def test_every_experiment_is_in_a_paper():
    assert {path.parents[1] for path in ROOT.glob("book/*/*/SConstruct")} == set(PAPERS)


@pytest.mark.slow
def test_the_page_tells_the_story_in_order_and_marks_a_number_that_has_changed(tmp_path):
    sh = trial(tmp_path, "builtin")
    sh("scons -Qs book lock")
    page = (tmp_path / "book/index.html").read_text("utf-8").split("<article")[1]
    words = " ".join(re.sub(r"<[^>]+>", " ", page).split())
    assert (
        "Figure 1 of [ 1 ]: γ &lt; 5%. It rises. Reproduced. From −1.0 to 2.5, within 3." in words
    )
    assert "a b −1 2.5 It falls. Differs. It does not. References They, 1990." in words
    assert "not this" not in page
    for link in re.findall(r'(?:href|src)="([^#"]+)"', page):
        assert (tmp_path / "book" / link).exists()
    assert '<td class="l">−1<td class="r">2.5' in page

    sh("cd book/trial && scons -Qs test")
    sh.text("book/trial/paper.tex", TEXT.replace("−1.0 to", "−1.1 to"))
    assert 'is now "−1.0 to 2.5"' in sh.attempt("cd book/trial && scons -Qs test").stderr
    assert "is now" in sh.attempt("cd book && python page.py").stderr
    assert "<mark>(in this build: −1.0 to 2.5)" in (tmp_path / "book/index.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{ends}{3}", "{ends}{2}", "up to 2.5"),
        ("{ends}{3}", "{end}{3}", "no such value"),
        ("−1 & 2.5", "−1", "-1, 2.5"),
        ("−1.0 to", "1.0 to", 'now "−1.0 to'),
        ("plot{line}", "plot{other}", "no caption or no file"),
        ("cite{them}", "cite{us}", "not cited or not listed"),
        ("γ", "ж", "would not print ж"),
    ],
)
def test_a_fault_of_the_text_is_found(tmp_path, old, new, message):
    for name in ("one/Tab/report.txt", "one/Fig/line.pdf"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    np.savez(tmp_path / "one/Tab/values.npz", ends=[-1, 2.5])
    (tmp_path / "paper.tex").write_text(TEXT, "utf-8")
    assert [*STORY["faults"](tmp_path)] == []
    (tmp_path / "paper.tex").write_text(TEXT.replace(old, new), "utf-8")
    assert message in "".join(STORY["faults"](tmp_path))


@pytest.mark.parametrize("text", [r"\alpha", r"\emph{a", r"\begin{figure}", r"\ours{a}"])
def test_latex_that_the_page_could_not_show_is_refused(text):
    with pytest.raises(STORY["StoryError"]):
        STORY["parse"](text)


@pytest.mark.madagascar
@pytest.mark.skipif(not shutil.which("epstopdf"), reason="LaTeX is not installed")
def test_a_paper_builds_through_rsf_tex_and_follows_its_figures(tmp_path):
    from pypdf import PdfReader

    def typeset():
        result = sh.attempt("cd book/trial && scons -Qs && scons -Qs lock")
        assert result.returncode == 0, result.stdout + result.stderr
        return PdfReader(tmp_path / "book/trial/paper.pdf").pages[0].extract_text()

    sh = trial(tmp_path, "m8r")
    assert "Reproduced" in typeset()
    sh.text("book/trial/one/SConstruct", EXPERIMENT.replace("y=y", "y=y title=Changed"))
    assert "Changed" in typeset()
