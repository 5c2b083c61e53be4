"""Read a paper.tex, and check it against what its experiments have built.

    python story.py maleski2014

A paper uses only the macros in ARGUMENTS: preamble.tex has them for LaTeX, and page.py for HTML.
"""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# Macro → its number of arguments
ARGUMENTS = {
    **dict.fromkeys(["maketitle", "item", "hline"], 0),
    **dict.fromkeys(["title", "section", "subsection", "inputdir", "begin", "end"], 1),
    **dict.fromkeys(["emph", "textbf", "texttt", "textsubscript", "cite", "bibitem"], 1),
    **dict.fromkeys(["reproduced", "differs", "ours", "under"], 2),
    "plot": 3,
}
ENVIRONMENTS = {"abstract": 0, "itemize": 0, "tabular": 1, "thebibliography": 1}
NUMBER = re.compile(r"[−-]?\d+(?:\.\d+)?")
ROUNDING = 0.6  # of the last digit; a little over half, so that another machine may round otherwise
PREAMBLE = Path(__file__).with_name("preamble.tex")


class StoryError(Exception):
    """A paper.tex that cannot be read."""


@dataclass
class Macro:
    """A macro, the text of its arguments, and the experiment in whose part of the story it is."""

    name: str
    arguments: list[str]
    experiment: str


def source(paper):
    """The text of a paper's folder, without its comments."""
    text = (Path(paper) / "paper.tex").read_text("utf-8")
    return re.sub(r"(?<!\\)%.*\n?", "", text)


def parse(text, experiment=""):
    """The text as a list of strings and macros. Arguments are left as they are."""
    parts, at = [], 0
    while match := re.compile(r"(?<!\\)\\([a-zA-Z]+)").search(text, at):
        name, arguments = match[1], []
        if name not in ARGUMENTS:
            raise StoryError(f"\\{name} is not among the macros of story.py")
        parts.append(text[at : match.start()])
        at, count = match.end(), ARGUMENTS[name]
        while len(arguments) < count:
            argument, at = group(text, at, name)
            arguments.append(argument)
            if name == "begin" and len(arguments) == 1:
                if argument not in ENVIRONMENTS:
                    raise StoryError(f"{argument} is not among the environments of story.py")
                count += ENVIRONMENTS[argument]
        experiment = arguments[0] if name == "inputdir" else experiment
        parts.append(Macro(name, arguments, experiment))
    return [*parts, text[at:]]


def group(text, at, name):
    """What the braces that open here hold, and where they end."""
    start, depth = re.compile(r"\s*").match(text, at).end(), 0
    if text[start : start + 1] == "{":
        for brace in re.compile(r"(?<!\\)[{}]").finditer(text, start):
            depth += 1 if brace[0] == "{" else -1
            if depth == 0:
                return text[start + 1 : brace.start()], brace.end()
    raise StoryError(f"\\{name} lacks an argument, or a brace, at: {text[at : at + 50]!r}")


def macros(text, experiment=""):
    """All the macros, with those in the arguments of others."""
    for part in parse(text, experiment):
        if isinstance(part, Macro):
            yield part
            for argument in part.arguments if part.name != "plot" else part.arguments[2:]:
                yield from macros(argument, part.experiment)


def owner(macro):
    """The experiment that a number comes from, and its name among that one's values."""
    other, _, key = macro.arguments[0].rpartition("/")
    return other or macro.experiment, key


def correction(macro, folder):
    """What the experiment built in this folder gives for a number, if the paper prints another."""
    key, printed = owner(macro)[1], macro.arguments[1]
    file = folder / "Tab/values.npz"
    every = dict(np.load(file)) if file.exists() else {}
    if key not in every:
        return "no such value"
    values = np.ravel(every[key]).astype(float)
    # A dash between two numbers is no sign.
    typed = [*re.finditer(rf"(?<!\d){NUMBER.pattern}", printed)]
    numbers = [float(match[0].replace("−", "-")) for match in typed]
    if macro.name == "under":
        largest = np.abs(values).max()
        return None if len(numbers) == 1 and largest < numbers[0] else f"up to {largest:.3g}"
    if len(numbers) != values.size:
        return ", ".join(f"{value:.4g}" for value in values)
    right = printed
    for match, number, value in reversed([*zip(typed, numbers, values, strict=True)]):
        digits = len(match[0].partition(".")[2])
        if not abs(number - value) <= ROUNDING * 10**-digits:
            new = f"{round(value, digits) + 0:.{digits}f}".replace("-", "−")
            right = right[: match.start()] + new + right[match.end() :]
    return None if right == printed else right


def built(paper):
    """Name → folder of each of the paper's experiments that has been built."""
    return {path.parents[1].name: path.parents[1] for path in paper.glob("*/Tab/report.txt")}


def faults(paper, folders=None):
    """What is wrong with a paper's text, or disagrees with the experiments in these folders."""
    text, folders = source(paper), built(paper) if folders is None else folders
    every = [*macros(text)]

    def first_arguments(name, experiment=None):
        chosen = (m for m in every if m.name == name and experiment in (None, m.experiment))
        return [m.arguments[0] for m in chosen]

    cited = {key.strip() for keys in first_arguments("cite") for key in keys.split(",")}
    for key in sorted(cited ^ set(first_arguments("bibitem"))):
        yield f"the reference {key} is either not cited or not listed"
    declared = re.findall(r"\\DeclareUnicodeCharacter\{(\w+)\}", PREAMBLE.read_text("utf-8"))
    known = {chr(int(code, 16)) for code in declared} | set("–—‘’“”…")
    for character in sorted({c for c in text if ord(c) > 0xFF or c in "$#^"} - known):
        yield f"LaTeX would not print {character}; avoid it, or declare it in preamble.tex"
    for name, folder in folders.items():
        drawn = {path.stem for path in folder.glob("Fig/*")}
        for figure in sorted(drawn ^ set(first_arguments("plot", name))):
            yield f"{name}/Fig/{figure} has either no caption or no file"
    for macro in (m for m in every if m.name in ("ours", "under")):
        name = owner(macro)[0]
        if name not in first_arguments("inputdir"):
            yield f"{macro.arguments[0]} comes from no experiment of this paper"
        elif name in folders and (right := correction(macro, folders[name])):
            yield f'{name}, {macro.arguments[0]}: "{macro.arguments[1]}" is now "{right}"'


if __name__ == "__main__":
    try:
        found = [f"{name}/paper.tex: {f}" for name in sys.argv[1:] for f in faults(Path(name))]
    except StoryError as error:
        found = [str(error)]
    sys.exit("\n".join(found) or 0)
