"""Write index.html: every experiment that has been built, with its numbers and its figures."""

import ast
import os
from html import escape
from pathlib import Path

from published import COMPARISONS

BOOK = Path(__file__).resolve().parent
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 72rem; margin: auto; padding: 1rem }
nav { columns: 15rem } nav a { display: block } a { color: #0b5cad }
section { border-top: 1px solid #ccc; margin-top: 2rem }
th, td { padding: 0.15rem 1.5rem 0.15rem 0; text-align: right; border-bottom: 1px solid #e4e4e4 }
th:first-child, td:first-child { text-align: left } table { border-collapse: collapse }
pre { background: #f5f5f3; padding: 0.8rem; overflow-x: auto; font-size: 0.85rem }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)) }
img { max-width: 100%; max-height: 30rem }
"""


def comparison(name):
    if name not in COMPARISONS:
        return "<p>No value is published for this; it is judged against its own model.</p>"
    os.chdir(BOOK / name)
    rows = ""
    for what, published, ours in COMPARISONS[name]():
        digits = max(1, len(f"{published:g}".partition(".")[2])) + (0 < published < 1)
        rows += f"<tr><td>{escape(what)}<td>{published:g}<td>{round(ours, digits) + 0:.{digits}f}"
    return f"<table><tr><th><th>Published<th>Ours{rows}</table>"


def figure(picture):
    """A picture that leads to the full figure."""
    full = picture.with_suffix(".pdf") if picture.with_suffix(".pdf").exists() else picture
    link, source = (path.relative_to(BOOK) for path in (full, picture))
    return f'<a href="{link}"><img src="{source}" alt="{picture.stem}"></a>'


def section(name):
    about = ast.get_docstring(ast.parse((BOOK / name / "SConstruct").read_text("utf-8")))
    paragraphs = "".join(f"<p>{escape(part)}</p>" for part in about.split("\n\n"))
    report = escape((BOOK / name / "Tab/report.txt").read_text("utf-8"))
    figures = "".join(map(figure, sorted((BOOK / name).glob("Fig/*.png"))))
    return (
        f'<section id="{name}"><h2>{name}</h2>{paragraphs}{comparison(name)}<pre>{report}</pre>'
        f'<div class="figures">{figures}</div></section>\n'
    )


names = sorted(str(path.parents[1].relative_to(BOOK)) for path in BOOK.glob("*/*/Tab/report.txt"))
links = "".join(f'<a href="#{name}">{name}</a>' for name in names)
sections = "".join(map(section, names))
(BOOK / "index.html").write_text(
    '<!doctype html><html lang="en"><meta charset="utf-8"><title>The shearsplit book</title>'
    f'<meta name="viewport" content="width=device-width"><style>{STYLE}</style>\n'
    "<h1>The shearsplit book</h1><p>All data are synthetic. Every figure, and every number of "
    f"ours, comes from the build that wrote this page.</p><nav>{links}</nav>\n{sections}",
    encoding="utf-8",
)
print(f"\nThe whole book is in {BOOK / 'index.html'}")
