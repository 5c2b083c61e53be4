"""Flow, Result and End for SConstructs: Madagascar's rsf.proj if it is there, else plain SCons.

SHEARSPLIT_RSF=builtin chooses plain SCons in any case.
"""

import hashlib
import os
import re
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path
from typing import Any

from shearsplit.proj.plain import PlainProject

__all__ = ["End", "Flow", "Result", "Script", "quoted"]

Files = str | list[str] | None
_PASSED_ON = re.compile("SHEARSPLIT_.*|PYTHONPATH|LD_LIBRARY_PATH|TMPDIR|MPLCONFIGDIR|LANG|LC_.*")
_NAMED_INPUT = re.compile(r"""\b(?:model|par)=(?:"([^"$]+)"|'([^'$]+)'|([^\s|$"']+))""")


def _choose_project() -> Any:
    project: Any = None
    if os.environ.get("SHEARSPLIT_RSF") != "builtin":
        with suppress(ImportError):
            from rsf.proj import project  # type: ignore[no-redef]
    project = project or PlainProject()
    project["ENV"].update({k: v for k, v in os.environ.items() if _PASSED_ON.fullmatch(k)})
    project.AppendENVPath("PATH", os.environ.get("PATH", ""))
    # The programs that belong to this very package come first, whether it is activated or not.
    project.PrependENVPath("PATH", sysconfig.get_path("scripts"), delete_existing=True)
    project["PYTHON"] = project.File(sys.executable)
    return project


def _fingerprint() -> str:
    """Changes with the package's code, as a Madagascar program's binary would."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


_project = _choose_project()
_code = _project.Value(_fingerprint())


def Flow(target: Files, source: Files, flow: str, **options: Any) -> Any:
    """Make `target` from `source` by a pipe of programs. Names without a suffix are RSF files."""
    return _with_dependencies(
        _project.Flow(target, source, _own_sources(flow, source), **options), flow
    )


def Result(
    target: str, source: Files, flow: str | None = None, suffix: str = ".pdf", **options: Any
) -> Any:
    """Make the figure Fig/`target`. With two arguments, the source has the target's name."""
    if flow is None:
        source, flow = target, str(source)
    flow = _own_sources(flow, source)
    # The book's page asks for a picture of each figure that a browser can show.
    preview = os.environ.get("SHEARSPLIT_PREVIEWS") and suffix != ".png" and f"Fig/{target}.png"
    made = _project.Result(
        target, source, f"{flow} preview={preview}" if preview else flow, suffix=suffix, **options
    )
    _project.Clean(made, [f"Fig/{target}.png"])
    return _with_dependencies(made, flow)


def Script(target: Files, source: Files) -> Any:
    """Run the first source, a Python script that knows its other sources and targets by name.

    What it prints goes to the first target, if that is a .txt file.
    """
    first = (target.split() if isinstance(target, str) else target or [""])[0]
    prints = first.endswith(".txt")
    return Flow(target, source, "$PYTHON $SOURCE" + " > $TARGET" * prints, stdin=0, stdout=-1)


def quoted(text: str) -> str:
    """A title or a path as one value in a flow, whatever it holds: f"title={quoted(title)}"."""
    # rsf.proj cuts a flow at every | and ;, and SCons expands $, so those travel as octal escapes.
    if re.search(r"[|;&$\\`\n]|  ", text):
        octal = "".join(
            c if c.isalnum() else "".join(f"\\{b:03o}" for b in c.encode()) for c in text
        )
        return f'''"`printf '{octal}'`"'''
    return '"' + text.replace('"', '\\"') + '"'


def End() -> None:
    """Close the SConstruct."""
    _project.End()


def _own_sources(flow: str, source: Files) -> str:
    """Bound $SOURCES, because rsf.proj adds the programs that it knows to that list."""
    count = len(source.split() if isinstance(source, str) else source or [])
    open_ended = r"\$SOURCES\b|\$\{SOURCES(?:\[(\d*):\])?\}"
    return re.sub(open_ended, lambda match: f"${{SOURCES[{match[1] or 0}:{count}]}}", flow)


def _with_dependencies(targets: Any, flow: str) -> Any:
    """Rebuild also when the package changes, or a file that the flow names in model= or par=."""
    if targets:
        named = ["".join(quotings) for quotings in _NAMED_INPUT.findall(flow)]
        _project.Depends(targets, [_code, *map(_project.File, named)])
    return targets
