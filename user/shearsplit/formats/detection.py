"""Which format a file has: by its name, or else by how it begins."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from shearsplit.errors import InputError, require_choice

SEISMIC, RECORDS = ("segy", "su"), ("sac", "mseed")
FORMATS = ("rsf", *SEISMIC, *RECORDS)
_SUFFIXES = {name: name for name in FORMATS} | {"sgy": "segy", "ms": "mseed", "miniseed": "mseed"}
# Bytes searched for a signature; an RSF header's history may come before n1=
_SEARCHED_BYTES = 1 << 16
_SIGNATURES = {
    "rsf": rb"[^\0]*?\bn1=\d",
    "mseed": rb"[\d \0]{6}[DRQM][ \0][\w \0-]{12}",
    "sac": rb".{304}(\0{3}[\x06\x07].{32}\0{3}\x01|[\x06\x07]\0{3}.{32}\x01\0{3})",  # nvhdr, iftype
    "segy": rb".{3224}(\0[\x01-\x10]|[\x01-\x10]\0)",  # the code of the sample format
}


def detect_format(paths: Sequence[str], given: str | None = None) -> str:
    """The one format of these existing files: as `given`, else by their names, else by content."""
    return _shared_format({path: given or _by_name(path) or _by_content(path) for path in paths})


def record_format(path: str) -> str:
    """Whether a file is sac or mseed: by its content, since archives name files freely."""
    kind = _by_content(path) or _by_name(path)
    if kind is None or kind not in RECORDS:
        raise InputError(f"{path} is neither SAC nor miniSEED; leave it out")
    return kind


def output_format(paths: Sequence[str], given: str | None, default: str | None) -> str:
    """The one format in which to write these files."""
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise InputError("two components would go to the same file; give each its own name")
    return _shared_format({path: given or _by_name(path) or default for path in paths})


def _shared_format(formats: dict[str, str | None]) -> str:
    """The format that all these paths share. Unknown or mixed formats are refused."""
    (first, kind), *_ = formats.items()
    for path, other in formats.items():
        if other is None:
            raise InputError(
                f"the format of {path} is not known; give format=, one of {', '.join(FORMATS)}"
            )
        require_choice("format", other, FORMATS)
        if other != kind:
            raise InputError(f"{first} is {kind} but {path} is {other}; give files of one format")
    return str(kind)


def _by_name(path: str) -> str | None:
    return _SUFFIXES.get(Path(path).suffix[1:].lower())


def _by_content(path: str) -> str | None:
    with open(path, "rb") as file:
        start = file.read(_SEARCHED_BYTES)
    return next((k for k, sign in _SIGNATURES.items() if re.match(sign, start, re.DOTALL)), None)
