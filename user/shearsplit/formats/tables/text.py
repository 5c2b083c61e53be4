"""Text files, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from shearsplit.errors import InputError

_LARGEST = 64 << 20  # bytes
_PAGE = 1 << 19  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = str.maketrans({"\ufeff": "", "\u200b": "", "\x1a": "", "−": "-", "“": '"', "”": '"'})


def read_lines(path: str | Path) -> list[str]:
    """The file's lines, with typographic characters such as ³ and − made plain."""
    with open(path, "rb") as file:
        return _rest(file, b"", path)


def read_pages(path: str | Path) -> Iterator[list[str]]:
    """The same, many lines at a time, for a file of any length."""
    with open(path, "rb") as file:
        raw = file.read(_PAGE)
        if _encoding(raw) != "utf-8":
            yield _rest(file, raw, path)
            return
        yield _lines(raw + file.readline(_LARGEST), path)
        while raw := file.read(_PAGE):
            yield _lines(raw + file.readline(_LARGEST), path)


def _rest(file: BinaryIO, start: bytes, path: str | Path) -> list[str]:
    raw = start + file.read(_LARGEST + 1)
    if len(raw) > _LARGEST:
        raise InputError(f"{path} is over {_LARGEST >> 20} MB; give a smaller text file, in UTF-8")
    return _lines(raw, path)


def _encoding(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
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
