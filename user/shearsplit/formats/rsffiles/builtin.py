"""RSF files without Madagascar: where headers and samples are, and how they are moved."""

import getpass
import os
import re
import stat
import sys
import tempfile
from contextlib import suppress
from datetime import datetime
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.rsffiles import binaries, header

END_OF_HEADER = b"\x0c\x0c\x04"
_LONGEST_HEADER = 16 << 20  # bytes


class Backend:
    """Opens files for one program. `out` and `datapath` are its parameters of those names."""

    def __init__(self, program: str, out: str | None = None, datapath: str | None = None) -> None:
        self.program, self.out, self.datapath = program, out, datapath
        self.history = b""

    def reader(self, path: str | None) -> "Reader":
        """Open a file, or standard input, whose history then goes into every output."""
        reader = Reader(path)
        if path is None:
            self.history = reader.history
        return reader

    def writer(self, path: str | None) -> "Writer":
        """Open a file, or standard output."""
        return Writer(path, self)


class Reader:
    """The header of a file, and its samples as raw bytes or as text."""

    def __init__(self, path: str | None) -> None:
        self._file = open(0 if path is None else path, "rb", closefd=path is not None)  # noqa: SIM115
        self._words: list[bytes] = []
        try:
            self.history = read_header(self._file, path or "the input")
            text = self.history.decode(errors="surrogateescape")
            self._keys = header.parse(text)
            self.binary, self.doubt = self._find_binary(text, path)
        except BaseException:
            self._file.close()
            raise
        if self.binary:
            self._file.close()
            self._file = open(self.binary, "rb")  # noqa: SIM115

    def _find_binary(self, text: str, path: str | None) -> tuple[str | None, str]:
        name = self._keys.get("in")
        if not name:
            raise InputError(f"{path or 'the input'} has no in= in its header; give an RSF file")
        if name == "stdin":
            return None, ""
        return binaries.locate(text, file_name(self._file.fileno()))

    def get(self, key: str) -> str | None:
        """The value of a header key."""
        return self._keys.get(key)

    def read_bytes(self, buffer: Array) -> bool:
        """Fill an array of bytes; False if the file ends first."""
        return self._file.readinto(buffer.data) == buffer.size

    def read_text(self, count: int) -> Array | None:
        """The next numbers of an ASCII file; None if it ends first."""
        while len(self._words) < count and (line := self._file.readline()):
            self._words += line.split()
        words, self._words = self._words[:count], self._words[count:]
        return np.array(words, float) if len(words) == count else None

    def tell(self) -> int | None:
        """The position among the bytes, if it can be returned to."""
        return self._file.tell() if self._file.seekable() else None

    def seek(self, position: int) -> None:
        """Return to a position."""
        self._file.seek(position)

    def close(self) -> None:
        """Release the file."""
        self._file.close()


def read_header(file: BufferedReader, name: str) -> bytes:
    """The text of an RSF header. The file is left at the first sample, if samples follow it."""
    text = bytearray()
    while chunk := file.peek():
        # The end mark finishes with its last byte, so this never reads into the samples.
        text += file.read(chunk.find(END_OF_HEADER[-1]) + 1 or len(chunk))
        if text.endswith(END_OF_HEADER):
            return bytes(text[: -len(END_OF_HEADER)])
        if b"\0" in text[-len(chunk) :] or len(text) > _LONGEST_HEADER:
            raise InputError(f"{name} is not an RSF header; give an RSF file")
    if not text:
        raise InputError(f"{name} is empty; check the step that made it")
    return bytes(text)


class Writer:
    """An RSF output. A separate header is written last, so it exists only for complete samples."""

    def __init__(self, path: str | None, backend: Backend) -> None:
        self._backend = backend
        self._head = open(1 if path is None else path, "wb", closefd=path is not None)  # noqa: SIM115
        self._keys: dict[str, header.Value] = {}
        self._samples: BinaryIO | None = None
        out = backend.out if path is None else None
        name = file_name(self._head.fileno())
        self.binary: str | None = None
        if name and out != "stdout":
            self.binary = out or _binary_name(name, backend.datapath)
        if self.binary and not header.can_hold(self.binary):
            self.binary = None  # no header could name it, so the samples follow the header

    def put(self, key: str, value: header.Value) -> None:
        """Set a header key."""
        self._keys[key] = value

    def write(self, samples: Array) -> None:
        """Append contiguous single-precision samples."""
        if self._samples is None and self.binary:
            self._samples = open(self.binary, "wb")  # noqa: SIM115
        elif self._samples is None:
            self._head.write(self._header("stdin") + END_OF_HEADER)
            self._samples = self._head
        self._samples.write(samples.data)
        self._samples.flush()

    def close(self) -> None:
        """Finish the file."""
        if self._samples:
            self._samples.close()
        if self.binary:
            with self._head:
                self._head.write(self._header(self.binary))

    def abandon(self) -> None:
        """Let go of the file without finishing it."""
        for file in filter(None, (self._samples, self._head)):
            with suppress(OSError):
                file.close()

    def _header(self, binary: str) -> bytes:
        keys = {**self._keys, "data_format": "native_float", "in": binary}
        keys["esize"] = 4
        text = f"\n{_history_line(self._backend.program)}\n\n{header.lines(keys)}\n"
        return self._backend.history + text.encode(errors="surrogateescape")


def _history_line(program: str) -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = ""
    # SCons sees headers only. The microseconds make every new one differ from the last.
    line = f"shearsplit\t{program}\t{Path.cwd().name}:\t{user}@{os.uname()[1]}\t{datetime.now()}"
    return re.sub('["=\n]', "_", line)


def file_name(descriptor: int) -> Path | None:
    """The path of the regular file that is open on a descriptor, if it has one."""
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode):
        return None
    if sys.platform == "darwin":
        import fcntl

        name = os.fsdecode(fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0"))
    else:
        name = os.path.realpath(f"/dev/fd/{descriptor}")
    return Path(name) if os.path.isfile(name) else None


def single_file_header(keys: dict[str, header.Value], data_format: str, size: int) -> bytes:
    """The header of a file whose samples, of `size` bytes each, follow it."""
    text = header.lines(keys | {"data_format": data_format, "esize": size, "in": "stdin"})
    return f"shearsplit\n\n{text}\n".encode(errors="surrogateescape") + END_OF_HEADER


def data_prefix(datapath: str | None) -> str:
    """What the names of binaries start with, by Madagascar's rules."""
    return (
        datapath
        or _datapath_in(Path(".datapath"))
        or os.environ.get("DATAPATH")
        or _datapath_in(Path("~/.datapath").expanduser())
        or "./"
    )


def _binary_name(head: Path, datapath: str | None) -> str:
    """The path for the samples of the header file `head`, by Madagascar's rules."""
    prefix = data_prefix(datapath)
    if head.parent == Path.cwd():
        return f"{prefix}{head.name}@"
    if prefix == "./":
        return f"{head}@"
    # Headers in different folders may share a name, but their binaries must not.
    folder, start = os.path.split(prefix)
    descriptor, name = tempfile.mkstemp("@", f"{start}{head.name}.", os.path.abspath(folder))
    os.fchmod(descriptor, stat.S_IMODE(head.stat().st_mode))
    os.close(descriptor)
    return name


def _datapath_in(file: Path) -> str | None:
    """The path in a .datapath file: this host's if it has a line, else the general one."""
    if not file.is_file():
        return None
    paths = dict(re.findall(r"^(?:(\S+)[ \t]+)?datapath=(\S+)", file.read_text(), re.MULTILINE))
    return paths.get(os.uname()[1]) or paths.get("")
