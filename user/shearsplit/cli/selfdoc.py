"""A program's documentation, read from its main as Madagascar reads it."""

import re
import textwrap
from dataclasses import dataclass

_PARAMETER = re.compile(r'par\.(bool|int|floats?|strings?)\("(\w+)"(?:, ([^)]+))?\)\s*# (.+)')
_DEFAULTS = {"True": "y", "False": "n"}
COMMON = ("par", "out", "--out", "datapath", "--dryrun")
_WIDTH, _INDENT = 100, 28  # columns of --help, and those before a parameter's description


@dataclass(frozen=True)
class Parameter:
    """One line of a main of the form `x = par.float("name", default)  # description`."""

    kind: str
    name: str
    default: str
    description: str

    @property
    def allowed(self) -> str:
        """What stands in brackets before the description, where Madagascar puts a range.

        It is a list of choices, `[ss/ps]`; a bound, `[>0]` or `[>=0]`; or the whole numbers from
        the first on, `[1/2/...]`.
        """
        match = re.match(r"\[([^]]+)\]", self.description)
        return match[1] if match else ""


def parameters(source: str) -> list[Parameter]:
    """The parameters that a main's source declares."""
    return [
        Parameter(kind, name, _DEFAULTS.get(default, default.strip('"')), description)
        for kind, name, default, description in _PARAMETER.findall(source)
    ]


def manual(name: str, docstring: str, declared: list[Parameter]) -> str:
    """The text that --help prints."""
    summary, _, details = docstring.strip().partition("\n")
    lines = [f"{name}: {summary}", details, "", "Parameters:"]
    for p in declared:
        start = f"  {p.kind:<8}{p.name + '=' + p.default:<17} "
        indent = " " * _INDENT
        lines.append(
            textwrap.fill(p.description, _WIDTH, initial_indent=start, subsequent_indent=indent)
        )
    lines += [
        "",
        "As in Madagascar, par=FILE reads parameters, and datapath= or out= places the binary.",
    ]
    return "\n".join(lines)
