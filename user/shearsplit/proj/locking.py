"""The targets view, lock and test of a figure, which are the same on both back ends."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

# Madagascar's viewers come first, and then the desktop's own choice.
_PDF_VIEWERS = ("acroread", "kpdf", "evince", "xpdf", "gv")
_ANY_VIEWER = "open" if sys.platform == "darwin" else "xdg-open"


def add_targets(project: Any, name: str, figure: Any) -> None:
    """`name.view`, `name.lock` and `name.test`, also as parts of `view`, `lock` and `test`."""
    path = Path(figure.abspath)
    locked = locked_folder() / path.name

    def target(verb: str, work: Callable[[], str | None]) -> Any:
        def action(**_: Any) -> int:
            if failure := work():
                print(f"{figure}: {failure}", file=sys.stderr)
            return int(bool(failure))

        quiet = project.Action(action, f"{verb} {figure}")
        return project.AlwaysBuild(project.Alias(f"{name}.{verb}", figure, quiet))

    project.view += target("view", lambda: _view(path))
    project.lock += target("lock", lambda: _lock(path, locked))
    project.test += target("test", lambda: _test(path, locked))
    project.rest.append(name)


def locked_folder() -> Path:
    """Where Madagascar keeps the figures of the current folder: $RSFFIGS/book/paper/experiment."""
    root = os.environ.get("RSFROOT")
    usual = Path(root, "share/madagascar") if root else Path.home() / ".local/share/shearsplit"
    top = os.environ.get("RSFFIGS") or usual / "figs"
    return Path(top, *Path.cwd().parts[1:][-3:])


def _view(figure: Path) -> str | None:
    known = [*_PDF_VIEWERS * (figure.suffix == ".pdf"), _ANY_VIEWER]
    named = shlex.split(os.environ.get("SHEARSPLIT_VIEWER", ""))
    viewer = named or [name for name in known if shutil.which(name)][:1]
    if not (viewer and shutil.which(viewer[0])):
        return "no viewer is found; name one in SHEARSPLIT_VIEWER, or open the file yourself"
    failed = subprocess.call([*viewer, figure])
    return f"{viewer[0]} cannot show it; name another in SHEARSPLIT_VIEWER" if failed else None


def _lock(figure: Path, locked: Path) -> str | None:
    try:
        locked.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(figure, locked)
    except OSError as error:
        return f"{locked} cannot be written ({error.strerror}); set RSFFIGS to a folder of yours"
    return None


def _test(figure: Path, locked: Path) -> str | None:
    """How a figure differs from its locked copy, as a message; None if it does not."""
    from shearsplit.plotting.fingerprint import difference, summary_in

    if not locked.is_file():
        return f"there is no {locked} to compare with; run scons lock first"
    contents = [path.read_bytes() for path in (locked, figure)]
    old, new = map(summary_in, contents)
    if old is None or new is None:
        same = contents[0] == contents[1]
        change = None if same else "sfshplot did not draw both, so their bytes were compared"
    else:
        change = difference(old, new)
    return change and f"differs from {locked}: {change}; if that is meant, run scons lock"
