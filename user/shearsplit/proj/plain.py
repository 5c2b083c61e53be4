"""As much of rsf.proj as the book needs, on plain SCons."""

import os
import re
from typing import Any

from SCons.Defaults import DefaultEnvironment
from SCons.Script import Environment

_QUOTED_OR_SPACE = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|\s+""")


class PlainProject(Environment):  # type: ignore[misc]
    """An SCons environment with Flow and End. Binaries lie beside their headers."""

    resdir = "Fig"

    def __init__(self) -> None:
        DefaultEnvironment(tools=[])
        super().__init__(tools=[], ENV={"HOME": os.path.expanduser("~"), "DATAPATH": "./"})
        # What rsf.proj keeps of its results: their targets, and their names
        self.view: list[Any] = []
        self.lock: list[Any] = []
        self.test: list[Any] = []
        self.rest: list[str] = []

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
        targets, sources = file_names(target, suffix), file_names(source, src_suffix)
        # A flow may span lines, but a command may not.
        command = _QUOTED_OR_SPACE.sub(lambda m: " " if m[0].isspace() else m[0], flow.strip())
        command = "< $SOURCE " * bool(stdin and sources) + command
        command += {1: " > $TARGET", 0: " > /dev/null"}.get(stdout, "")
        nodes = self.Command(targets, sources, command)
        self.Clean(nodes, [f"{name}@" for name in targets if name.endswith(".rsf")])
        self.Default(nodes)
        return nodes

    def End(self) -> None:
        """Make the targets that view, lock and test all results."""
        for verb in ("view", "lock", "test"):
            self.Alias(verb, getattr(self, verb))


def file_names(names: str | list[str] | None, suffix: str) -> list[str]:
    """The names as a list, with this suffix on those that have none."""
    listed = names.split() if isinstance(names, str) else names or []
    return [name if "." in name else name + suffix for name in listed]
