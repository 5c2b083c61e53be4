"""Model, measure and remove shear-wave splitting.

Units are s, m and m/s. Angles are degrees counter-clockwise from x, and z is up. The names in
`__init__.pyi` are the public API; the modules behind them may change.
"""

import re
from importlib import import_module
from pathlib import Path

# Every stage of a pipe imports this file, so a name is imported only when it is first used.
_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_HOMES = {
    name: module
    for module, names in re.findall(r"from (\S+) import (\([^)]*\)|.*)", _STUB)
    for name in re.findall(r"\w+", names)
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'shearsplit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
