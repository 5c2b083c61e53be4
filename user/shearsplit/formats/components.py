"""Which file or trace holds each component, and the RSF header keys that record this."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from urllib.parse import parse_qsl, unquote, urlencode

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_positive
from shearsplit.formats.rsffiles import header

NAMES = {
    2: ("x", "y"),
    3: ("x", "y", "z"),
    4: ("xx", "xy", "yx", "yy"),
    9: ("xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"),
}
SKIP = "skip"
_PARTS = "format", "components", "run", "together", "tfile", "reading"
KEYS = ("template", *(f"template_{part}" for part in _PARTS))
_VOLUMES = "sectors"  # the value of the key template for data from volumes
_DIGITS = 1e-5  # the relative error of a number that an RSF header keeps to six digits
_ESCAPES = str.maketrans({letter: f"%{ord(letter):02X}" for letter in '%,"\n\t'})


def full_set(names: Iterable[str]) -> tuple[str, ...]:
    """The smallest set of 2, 3, 4 or 9 components that holds these names.

    It is empty if a horizontal component is missing.
    """
    given = set(names)
    return next(
        (
            complete
            for complete in NAMES.values()
            if {name for name in complete if "z" not in name} <= given <= set(complete)
        ),
        (),
    )


@dataclass(frozen=True)
class Arrangement:
    """How the components `names` are stored in the files `paths`.

    Either each component has its own file, or they alternate within a file, `run` traces of one and
    then `run` of the next. `together` is set if there are several files of that second kind.
    `tfiles` hold the trace headers of RSF files.
    """

    paths: tuple[str, ...]
    names: tuple[str, ...] = ()
    run: int = 1
    together: bool = False
    tfiles: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_positive(run=self.run)
        is_repeated = len(set(self.components)) < len(self.components)
        if self.names and (is_repeated or not full_set(self.components)):
            raise InputError(
                f"the components {','.join(self.names)} are not a full set; "
                "give x,y or x,y,z or xx,xy,yx,yy or all nine"
            )
        if len(self.tfiles) not in (0, len(self.paths)):
            raise InputError(
                f"tfile= names {len(self.tfiles)} files for {len(self.paths)}; give one for each"
            )
        if len(self.paths) not in (1, len(self.names)) and not self.together:
            raise InputError(
                f"there are {len(self.paths)} files for {len(self.names)} components; "
                "give one for each, or one with all"
            )

    @classmethod
    def of(
        cls,
        file: Sequence[str],
        order: Sequence[str],
        run: int,
        tfiles: Sequence[str] = (),
        **files: str | None,
    ) -> "Arrangement":
        """From the parameters file=, components=, run= and tfile=, or else x=, y= and so on."""
        given = {name: path for name, path in sorted(files.items()) if path}
        if bool(file) == bool(given):
            raise InputError(
                "the files are named twice, or not at all; give x= y= z=, xx= xy= yx= yy=, or file="
            )
        if file:
            return cls(tuple(file), tuple(order), run, len(file) > 1, tuple(tfiles))
        return cls(tuple(given.values()), tuple(given), tfiles=tuple(tfiles))

    @property
    def is_separate(self) -> bool:
        """Whether each component has a file of its own."""
        return len(self.paths) > 1 and not self.together

    @property
    def components(self) -> tuple[str, ...]:
        """The names in the order of axis 2, which is that of the alphabet."""
        return tuple(sorted(name for name in self.names if name != SKIP))

    @property
    def turns(self) -> int:
        """How many traces a station has in each file."""
        return 1 if self.is_separate else len(self.names)

    def places(self, stations: Array, wanted: Sequence[str]) -> list[tuple[int, Array]]:
        """For each file with `wanted` components: its index, and their trace numbers in it.

        The trace numbers have the shape (station, component).
        """
        slots = np.array([self.names.index(name) for name in wanted])
        if self.is_separate:
            return [(slot, stations[:, None]) for slot in slots]
        group, within = np.divmod(stations[:, None], self.run)
        return [(0, (group * self.turns + slots) * self.run + within)]

    def require_whole(self, count: int, what: str) -> None:
        """Refuse a number of stations that ends within a run."""
        if count % self.run:
            raise InputError(f"{what} has {count} stations, not runs of {self.run}; check run=")


@dataclass(frozen=True)
class Template:
    """The files that the data were packed from, whose headers sfshunpack copies.

    `reading` has the parameters by which their traces were matched into stations. `is_given` is set
    if the user named the files, and they do not come from the RSF header.
    """

    files: Arrangement
    format: str
    reading: Mapping[str, str] = field(default_factory=dict)
    is_given: bool = False

    def keys(self) -> dict[str, str]:
        """The header keys that `remembered` reads. They pass through every program."""
        files = self.files
        paths, tfiles = (
            ",".join(os.path.abspath(path).translate(_ESCAPES) for path in group)
            for group in (files.paths, files.tfiles)
        )
        values = paths, self.format, ",".join(files.names), str(files.run)
        more = "y" * files.together, tfiles, _packed(self.reading)
        return {key: value for key, value in zip(KEYS, values + more, strict=True) if value}

    @classmethod
    def remembered(cls, source: header.KeyReader) -> "Template | None":
        """The template that an RSF header records, or None if it records none."""
        paths, kind, names, run, together, tfiles, reading = (source.string(k) or "" for k in KEYS)
        if not (paths and kind and names):
            return None
        data, headers = (tuple(map(unquote, filter(None, p.split(",")))) for p in (paths, tfiles))
        size = header.whole_number(run or "1", KEYS[3])
        files = Arrangement(data, tuple(names.split(",")), size, bool(together), headers)
        return cls(files, kind, _unpacked(reading))


@dataclass(frozen=True)
class VolumeTemplate:
    """The volumes of sectors that the data were packed from, and the `time` axis that they got.

    `reading` is as in `Template`. Each path has a header key of its own, since Madagascar limits
    the length of a line.
    """

    paths: tuple[str, ...]
    reading: Mapping[str, str]
    time: header.Axis

    def keys(self) -> dict[str, header.Value]:
        """The header keys that `remembered` reads. A program that makes other traces clears one."""
        keys: dict[str, header.Value] = {"template": _VOLUMES, "volumes": len(self.paths)}
        for number, path in enumerate(self.paths, start=1):
            keys[f"volume_{number}"] = os.path.abspath(path).translate(_ESCAPES)
        keys |= {f"volume_{key}": value for key, value in self.time.keys(1).items()}
        return keys | {"volume_reading": _packed(self.reading)}

    @classmethod
    def remembered(cls, source: header.KeyReader) -> "VolumeTemplate | None":
        """The volumes that an RSF header records, or None if it records none."""
        if source.string("template") != _VOLUMES:
            return None
        count = header.whole_number(source.string("volumes") or "0", "volumes")
        paths = takewhile(bool, (source.string(f"volume_{k + 1}") or "" for k in range(count)))
        reading = _unpacked(source.string("volume_reading") or "")
        time = header.axis_in(source.string, 1, "volume_")
        return cls(tuple(map(unquote, paths)), reading, time) if count else None

    def has_time_axis(self, time: header.Axis) -> bool:
        """Whether an axis in s is still that of the volumes, to the digits of an RSF header."""
        own = self.time
        return own.n == time.n and np.allclose([time.o, time.d], [own.o, own.d], rtol=_DIGITS)


def _packed(settings: Mapping[str, str]) -> str:
    """Settings as the value of one header key, which may hold no equals sign."""
    return urlencode(settings, safe=":,").replace("=", "/")


def _unpacked(text: str) -> dict[str, str]:
    return dict(parse_qsl(text.replace("/", "=")))
