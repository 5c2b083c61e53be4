"""Which file holds the samples of a header, once its folder may have been moved or copied."""

import hashlib
import os
from pathlib import Path

from shearsplit.errors import InputError
from shearsplit.formats.rsffiles import header

_ID_KEY = "in_id"
# A binary is recognized by its size and by this many pieces, of this many bytes, spread over it.
_PIECES, _PIECE = 64, 4096


def id_line(binary: str) -> bytes:
    """The line that ends the header of this complete binary, and by which `locate` knows it."""
    return header.lines({_ID_KEY: _identity(binary)}).encode()


def locate(text: str, head: Path | None) -> tuple[str, str]:
    """The binary of the header with this text and path; and a warning, if it may be another's.

    A file in the header's folder comes first, since the one that `in=` names may by now belong to
    the folder of which this one is a copy.
    """
    name = header.parse(text)["in"]
    parts, folder = Path(name).parts, head.parent if head else Path()
    tails = (str(folder.joinpath(*parts[start:])) for start in range(len(parts)))
    places = [path for path in tails if os.path.isfile(path)]
    # A relative name was most likely written in the header's own folder.
    named = str(folder / name) if (folder / name).exists() else name
    moved = [path for path in places if path != named] if head else []
    is_there = os.path.exists(named)
    if is_there and not os.path.isfile(named):
        return named, ""

    if identity := _recorded_identity(text):
        for path in (*moved, named, name):
            if os.access(path, os.R_OK) and _identity(path) == identity:
                return path, ""
        if moved and not is_there:
            raise InputError(f"{name} is gone, and {moved[0]} holds other samples; make it again")
        return named, f"{named} has changed since its header was written; make the file again"
    if moved and not is_there:
        return moved[0], f"{name} is gone, so {moved[0]} is read; if that is right, correct in="
    if moved and _has_own_header(named) and _identity(moved[0]) != _identity(named):
        doubt = f"{named} belongs to another header, so {moved[0]} is read"
        return moved[0], f"{doubt}; if that is right, correct in="
    return named, ""


def _recorded_identity(text: str) -> str | None:
    """The last `in_id=`, unless a later program has carried it over and named its own binary."""
    _, key, rest = text.rpartition(f"\t{_ID_KEY}=")
    keys = header.parse(key + rest)
    return None if "in" in keys else keys.get(_ID_KEY)


def _has_own_header(binary: str) -> bool:
    return binary.endswith("@") and os.path.isfile(binary[:-1])


def _identity(binary: str) -> str:
    with open(binary, "rb", buffering=0) as file:
        size = os.fstat(file.fileno()).st_size
        digest = hashlib.sha256(str(size).encode())
        for start in range(0, size, max(_PIECE, size // _PIECES)):
            digest.update(os.pread(file.fileno(), _PIECE, start))
    return digest.hexdigest()[:12]
