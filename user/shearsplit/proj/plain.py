"""As much of rsf.proj as the book needs, on plain SCons."""

import os
import re
from typing import Any

from SCons.Defaults import DefaultEnvironment
from SCons.Script import Environment

_QUOTED_OR_SPACE = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|\s+""")


class PlainProject(Environment):  # type: ignore[misc]
    """An SCons environment with Flow, Result and End. Binaries lie beside their headers."""

    def __init__(self) -> None:
        DefaultEnvironment(tools=[])
        super().__init__(tools=[], ENV={"HOME": os.path.expanduser("~"), "DATAPATH": "./"})

    def Flow(
        self,
        target: str | list[str],
        source: str | list[str] | None,
        flow: str,
        stdout: int = 1,
        stdin: int = 1,
        suffix: str = ".rsf",
        src_suffix: str = ".rsf",
        split: object = None,
        reduce: str = "cat",
    ) -> Any:
        """The first source goes to standard input, and standard output goes to the first target.

        `stdin=0` reads nothing; `stdout=0` drops the output, and `stdout=-1` leaves it alone.
        `split` and `reduce` are accepted and do nothing, since each program uses all the cores.
        """
        targets, sources = _files(target, suffix), _files(source, src_suffix)
        # A flow may span lines, but a command may not.
        command = _QUOTED_OR_SPACE.sub(lambda m: " " if m[0].isspace() else m[0], flow.strip())
        command = "< $SOURCE " * bool(stdin and sources) + command
        command += {1: " > $TARGET", 0: " > /dev/null"}.get(stdout, "")
        nodes = self.Command(targets, sources, command)
        self.Clean(nodes, [f"{name}@" for name in targets if name.endswith(".rsf")])
        self.Default(nodes)
        return nodes

    def Result(
        self, target: str, source: str | list[str] | None, flow: str, suffix: str, **options: Any
    ) -> Any:
        """A Flow whose target is in Fig/."""
        return self.Flow([f"Fig/{target}{suffix}"], source, flow, **options)

    def End(self) -> None:
        """Nothing is left to do: Flow has made every target a default."""


def _files(names: str | list[str] | None, suffix: str) -> list[str]:
    listed = names.split() if isinstance(names, str) else names or []
    return [name if "." in name else name + suffix for name in listed]
