"""RSF files through Madagascar's own m8r, behind the same interface as the built-in back end."""

import ctypes
import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

import c_m8r
import m8r
import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.rsffiles import binaries, builtin, header
from shearsplit.formats.rsffiles.history import without_last_step

_REDIRECTING = threading.Lock()  # standard error belongs to all threads


class Backend:
    """Opens files for one program. `out` and `datapath` are its parameters of those names."""

    def __init__(self, program: str, out: str | None = None, datapath: str | None = None) -> None:
        self._program, self._given = program, {"out": out, "datapath": datapath}
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115
        self._set_program_name("python")

    def reader(self, path: str | None) -> "Reader":
        """Open a file, or standard input, whose history then goes into every output."""
        return Reader(path, self)

    def writer(self, path: str | None) -> "Writer":
        """Open a file, or standard output."""
        head = Path(path).resolve() if path else builtin.file_name(1)
        if head and _is_elsewhere(head) and builtin.data_prefix(self._given["datapath"]) == "./":
            # The C core would put the samples in the working folder, and not beside their header.
            # It takes a name only for those of standard output.
            self._set_program_name("python", out=f"{head}@", datapath=f"{head.parent}/")
        try:
            return Writer(path, self)
        finally:
            self._set_program_name("python")

    def history_of(self, source: "_RawInput") -> bytes:
        """The text of a header that came through a pipe. The C core only copies it to an output."""
        with tempfile.TemporaryDirectory() as folder, self.errors("the input"):
            m8r.Par(["python", "-", f"datapath={folder}/"])
            try:
                copy = c_m8r.sf_output(f"{folder}/history")
                c_m8r.sf_fileflush(copy, source.file)
                c_m8r.sf_fileclose(copy)
            finally:
                self._set_program_name("python")
            return without_last_step(Path(folder, "history").read_bytes())

    def _set_program_name(self, name: str, **defaults: str) -> None:
        """Set the program's name in m8r, and its parameters.

        On an error the C core exits, unless that name is python: then it raises an exception.
        """
        values = defaults | {key: value for key, value in self._given.items() if value}
        m8r.Par([name, "-", *(f"{key}={value}" for key, value in values.items())])

    @contextmanager
    def real_name(self) -> Iterator[None]:
        """Use the program's real name in m8r while it writes the history line of a header."""
        self._set_program_name(self._program)
        # Under that name the C core would complain of a closed pipe, so the signal must come first.
        handler = signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        try:
            yield
        finally:
            signal.signal(signal.SIGPIPE, handler)
            self._set_program_name("python")

    @contextmanager
    def errors(self, name: str) -> Iterator[None]:
        """Turn what the C core prints as it fails into one exception."""
        _REDIRECTING.acquire()
        saved = os.dup(2)
        os.dup2(self._messages.fileno(), 2)
        try:
            yield
        except RuntimeError:
            self._messages.seek(0)
            message = self._messages.read().decode(errors="replace").strip().split(".c: ")[-1]
            if "trouble reading" in message:
                raise EOFError from None
            raise InputError(f"{name}: {message}; check the file") from None
        finally:
            os.dup2(saved, 2)
            os.close(saved)
            _REDIRECTING.release()


class _RawInput(m8r.Input):  # type: ignore[misc]
    """An m8r.Input of bytes, since m8r itself refuses short and double samples."""

    def type_form(self) -> None:
        data_format = c_m8r.sf_histstring(self.file, "data_format") or "ascii_float"
        is_text = data_format.startswith("ascii")
        c_m8r.sf_setformat(self.file, "ascii_float" if is_text else "native_uchar")
        self.type, self.form = ("float", "ascii") if is_text else ("uchar", "native")

    def __del__(self) -> None:
        """The C core closes its inputs at exit, and would close this one twice."""


class _FloatOutput(m8r.Output):  # type: ignore[misc]
    """An m8r.Output of floats, whatever the input holds."""

    def type_form(self) -> None:
        c_m8r.sf_setformat(self.file, "native_float")
        self.type, self.form = "float", "native"

    def __del__(self) -> None:
        """The file is closed at exit."""


def _is_elsewhere(head: Path) -> bool:
    """Whether this is, or will be, a file in another folder that a header can name."""
    is_file = head.is_file() or not head.exists()
    return is_file and head.parent != Path.cwd() and header.can_hold(str(head))


def _tag(path: str) -> str:
    """A name that m8r cannot mistake for a stream or a parameter."""
    return os.path.join(".", path)


@contextmanager
def _relayed_stdout() -> Iterator[None]:
    """Pass on what the C core prints. If its own write failed, it would exit at once."""
    with tempfile.TemporaryFile() as text, open(os.dup(1), "wb") as stdout:
        os.dup2(text.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(stdout.fileno(), 1)
        text.seek(0)
        stdout.write(text.read())


class Reader:
    """The header of a file, and its samples as raw bytes or as text."""

    def __init__(self, path: str | None, backend: Backend) -> None:
        self._backend, self._name = backend, path or "the input"
        self.binary: str | None = None
        self.doubt, self.history = "", b""
        with ExitStack() as stack:
            tag = self._located(path, stack)
            with backend.errors(self._name):
                self._input = _RawInput(tag)
        if self.binary is None and self.get("in") != "stdin":
            self.binary = self.get("in")
        self.history = self.history or backend.history_of(self._input)

    def _located(self, path: str | None, stack: ExitStack) -> str:
        """The tag to open. The C core takes `in=` as it stands, so it may get a corrected copy."""
        tag = "in" if path is None else _tag(path)
        head = builtin.file_name(0) if path is None else Path(path).resolve()
        if head is None or not head.is_file():
            return tag
        with open(head, "rb") as file:
            self.history = history = builtin.read_header(file, self._name)
        text = history.decode(errors="surrogateescape")
        name = header.parse(text).get("in")
        if not name or name == "stdin":
            return tag
        self.binary, self.doubt = binaries.locate(text, head)
        if os.path.realpath(self.binary) == os.path.realpath(name):
            return tag
        # Not every path can stand in a header, but a descriptor's can.
        samples = stack.enter_context(open(self.binary, "rb"))  # noqa: SIM115
        copy = stack.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
        copy.write(history + f"\n\tin=/dev/fd/{samples.fileno()}\n".encode())
        copy.seek(0)
        if path is None:
            os.dup2(copy.fileno(), 0)
        return tag if path is None else copy.name

    def get(self, key: str) -> str | None:
        """The value of a header key, as text: m8r's numbers have single precision only."""
        return self._input.string(key)

    def read_bytes(self, buffer: Array) -> bool:
        """Fill an array of bytes; False if the file ends first."""
        with suppress(EOFError), self._backend.errors(self._name):
            c_m8r.sf_ucharread(buffer, self._input.file)
            return True
        return False

    def read_text(self, count: int) -> Array | None:
        """The next numbers of an ASCII file; None if it ends first."""
        samples = np.full(count, np.nan, np.float32)  # m8r skips what is not a number
        with suppress(EOFError), self._backend.errors(self._name):
            self._input.read(samples)
            return samples
        return None

    def tell(self) -> int | None:
        """The position among the bytes, if it can be returned to."""
        position = self._input.tell()
        return None if position < 0 else position

    def seek(self, position: int) -> None:
        """Return to a position."""
        c_m8r.sf_seek(self._input.file, position, os.SEEK_SET)

    def close(self) -> None:
        """Nothing to do: outputs copy their history from the input, so it must stay open."""


class Writer:
    """A header by m8r. The samples follow it directly, since the C core ignores failed writes."""

    def __init__(self, path: str | None, backend: Backend) -> None:
        self._backend, self._path = backend, path
        with backend.errors(path or "the output"):
            self._output = _FloatOutput("out" if path is None else _tag(path))
        binary = self._output.string("in")
        self.binary = None if binary == "stdout" else binary
        self._keys: dict[str, header.Value] = {}
        self._samples: BinaryIO | None = None

    def put(self, key: str, value: header.Value) -> None:
        """Set a header key."""
        self._keys[key] = value

    def write(self, samples: Array) -> None:
        """Append contiguous single-precision samples."""
        if self._samples is None:
            target = self.binary or self._path
            self._samples = open(target or 1, "ab" if target else "wb", closefd=bool(target))  # noqa: SIM115
            # m8r's `put` writes six digits, or else quotes, which its C core reads as zero. But it
            # copies a key as it is, so the lines travel in the key of one entry.
            self._output.put(header.lines(self._keys).lstrip() + "\tesize", 4)
            with nullcontext() if self._path else _relayed_stdout(), self._backend.real_name():
                self._output.write(samples[:0])
                ctypes.CDLL(None).fflush(None)
        self._samples.write(samples.data)
        self._samples.flush()

    def close(self) -> None:
        """Finish the file."""
        if self._samples:
            self._samples.close()

    def abandon(self) -> None:
        """Let go of the file without finishing it."""
        with suppress(OSError):
            self.close()
