"""Where the components lie in foreign files, and how an RSF header remembers that."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from urllib.parse import unquote

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.rsf import Axis, Input
from shearsplit.errors import InputError, require_choice, require_positive
from shearsplit.formats import header

NAMES = {
    2: ("x", "y"),
    3: ("x", "y", "z"),
    4: ("xx", "xy", "yx", "yy"),
    9: ("xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"),
}
SKIP = "skip"
KEYS = "template", "template_format", "template_components", "template_run"
_ESCAPES = str.maketrans({letter: f"%{ord(letter):02X}" for letter in '%,"\n\t'})


@dataclass(frozen=True)
class Arrangement:
    """A file for each of the `names`, or one in which they take turns, `run` traces at a time."""

    paths: tuple[str, ...]
    names: tuple[str, ...] = ()
    run: int = 1

    def __post_init__(self) -> None:
        require_positive(run=self.run)
        if self.names and self.components not in NAMES.values():
            raise InputError(
                f"the components {','.join(self.names)} are not a full set; "
                "give x,y or x,y,z or xx,xy,yx,yy or all nine"
            )
        if len(self.paths) not in (1, len(self.names)):
            raise InputError(
                f"there are {len(self.paths)} files for {len(self.names)} components; "
                "give one for each, or one with all"
            )

    @classmethod
    def of(
        cls, file: str | None, order: Sequence[str], run: int, **files: str | None
    ) -> "Arrangement":
        """From the parameters file=, components= and run=, or else x=, y= and so on."""
        given = {name: path for name, path in sorted(files.items()) if path}
        if bool(file) == bool(given):
            raise InputError(
                "the files are named twice, or not at all; give x= y= z=, xx= xy= yx= yy=, or file="
            )
        if file:
            return cls((file,), tuple(order), run)
        return cls(tuple(given.values()), tuple(given))

    @property
    def components(self) -> tuple[str, ...]:
        """The names in the order of axis 2, which is that of the alphabet."""
        return tuple(sorted(name for name in self.names if name != SKIP))

    @property
    def turns(self) -> int:
        """How many traces a station has in each file."""
        return len(self.names) // len(self.paths)

    def places(self, stations: Array, wanted: Sequence[str]) -> list[tuple[int, Array]]:
        """The number of each file to visit, with that of its traces (station, component)."""
        slots = np.array([self.names.index(name) for name in wanted])
        if len(self.paths) > 1:
            return [(slot, stations[:, None]) for slot in slots]
        group, within = np.divmod(stations[:, None], self.run)
        return [(0, (group * self.turns + slots) * self.run + within)]

    def require_whole(self, count: int, what: str) -> None:
        """Refuse a number of stations that ends within a run."""
        if count % self.run:
            raise InputError(f"{what} has {count} stations, not runs of {self.run}; check run=")


@dataclass(frozen=True)
class Template:
    """The files that the data came from, which still hold their headers."""

    files: Arrangement
    format: str

    def keys(self) -> dict[str, str]:
        """The header keys that `remembered` reads. They pass through every program."""
        paths = (os.path.abspath(path).translate(_ESCAPES) for path in self.files.paths)
        values = ",".join(paths), self.format, ",".join(self.files.names), str(self.files.run)
        return dict(zip(KEYS, values, strict=True))

    @classmethod
    def remembered(cls, source: Input) -> "Template | None":
        """The template that a header names."""
        paths, kind, names, run = (source.string(key) or "" for key in KEYS)
        if not (paths and kind and names):
            return None
        files = tuple(map(unquote, paths.split(",")))
        size = header.whole_number(run or "1", KEYS[3])
        return cls(Arrangement(files, tuple(names.split(",")), size), kind)


@dataclass(frozen=True)
class Packed:
    """Data on their way in: `blocks` of (station, component, time), and a table's columns.

    The `summary` has lines that tell a user what the files hold.
    """

    axes: list[Axis]
    blocks: Iterable[Array]
    keys: dict[str, str]
    geometry: dict[str, Array] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)


def polarities(count: int, flip: Sequence[str]) -> Array:
    """The sign (component, 1) of each of so many components."""
    for name in flip:
        require_choice("flip", name, NAMES[count])
    return np.array([[-1 if name in flip else 1] for name in NAMES[count]], np.float32)
