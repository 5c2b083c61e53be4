"""Text files, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from shearsplit.errors import InputError

_MAX_BYTES = 64 << 20  # bytes
_PAGE_BYTES = 1 << 19  # bytes
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = str.maketrans({"\ufeff": "", "\u200b": "", "\x1a": "", "−": "-", "“": '"', "”": '"'})


def read_lines(path: str | Path) -> list[str]:
    """The file's lines, with typographic characters such as ³ and − made plain."""
    with open(path, "rb") as file:
        return _remaining_lines(file, b"", path)


def read_pages(path: str | Path) -> Iterator[list[str]]:
    """The lines as from `read_lines`, in lists of about half a megabyte, for a file of any size."""
    with open(path, "rb") as file:
        raw = file.read(_PAGE_BYTES)
        if _encoding(raw) != "utf-8":
            yield _remaining_lines(file, raw, path)
            return
        yield _lines(raw + file.readline(_MAX_BYTES), path)
        while raw := file.read(_PAGE_BYTES):
            yield _lines(raw + file.readline(_MAX_BYTES), path)


def _remaining_lines(file: BinaryIO, start: bytes, path: str | Path) -> list[str]:
    """The lines of a file whose first bytes, `start`, have already been read."""
    raw = start + file.read(_MAX_BYTES + 1)
    if len(raw) > _MAX_BYTES:
        raise InputError(
            f"{path} is over {_MAX_BYTES >> 20} MB; give a smaller text file, in UTF-8"
        )
    return _lines(raw, path)


def _encoding(raw: bytes) -> str:
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), "utf-8"
    )
    if encoding == "utf-8" and raw[:2].count(0) == 1:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return encoding


def _lines(raw: bytes, path: str | Path) -> list[str]:
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as CSV or plain text")
    return unicodedata.normalize("NFKC", text).translate(_PLAIN).splitlines()
