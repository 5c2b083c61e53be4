"""The files of one run: none is left half written, and no input is written over."""

import os
import stat
from contextlib import suppress
from importlib import import_module
from types import TracebackType
from typing import TYPE_CHECKING, Protocol

from shearsplit.cli.par import Par
from shearsplit.errors import InputError, require_choice
from shearsplit.formats.rsffiles import builtin
from shearsplit.formats.rsffiles.header import Axis

if TYPE_CHECKING:
    from shearsplit.formats.rsffiles import madagascar


class Product(Protocol):
    """An output that is either finished or taken away."""

    def finish(self) -> None: ...
    def discard(self) -> None: ...


class Session:
    """While it is entered, `Session.current()` is where inputs and outputs register."""

    _entered: "Session | None" = None

    def __init__(
        self, par: Par, backend: "builtin.Backend | madagascar.Backend", program: str = ""
    ) -> None:
        self.par, self.backend, self.program = par, backend, program
        self.products: list[Product] = []
        self.input_axes: list[Axis] = []  # those that outputs inherit from standard input
        self.input_keys: dict[str, str] = {}  # those of its keys that describe its own traces
        self.misfit = ""  # why its headers do not fit, if its samples alone show that
        self._files: dict[tuple[int, int], str] = {}
        self._passed_on: dict[str, Product] = {}
        self._older: dict[str, str] = {}  # the path of each replaced file, and where it now is

    @classmethod
    def current(cls) -> "Session":
        """The session of the running program."""
        assert cls._entered, "RSF files are opened within a session"
        return cls._entered

    def __enter__(self) -> "Session":
        self._outer, Session._entered = Session._entered, self
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        Session._entered = self._outer
        finished = False
        try:
            if error is None:
                for product in self.products:
                    product.finish()
                finished = True
        except BrokenPipeError as closed:
            error = closed
            raise
        finally:
            if isinstance(error, BrokenPipeError):
                self._keep_passed_on()
            if not finished:
                for product in self.products:
                    with suppress(OSError):
                        product.discard()
            for path, aside in self._older.items():
                with suppress(OSError):
                    if finished:
                        os.remove(aside)
                    else:
                        os.replace(aside, path)

    def pass_on(self, path: str, product: Product) -> None:
        """Keep a finished file if the pipe is closed early, since the reader's output names it."""
        self._passed_on[os.path.realpath(path)] = product

    def _keep_passed_on(self) -> None:
        for path, product in self._passed_on.items():
            self.products.remove(product)
            with suppress(KeyError, OSError):
                os.remove(self._older.pop(path))

    def set_aside(self, path: str) -> None:
        """Move an older file out of an output's way. It is put back if the run fails."""
        path = os.path.realpath(path)
        with suppress(OSError):
            if path not in self._older and os.path.isfile(path) and os.path.getsize(path):
                aside = f"{path}.{os.getpid()}.old~"
                os.rename(path, aside)
                self._older[path] = aside

    def protect(self, file: str | int, role: str = "an input") -> None:
        """Note a path or a descriptor that must not be written over."""
        with suppress(OSError):
            status = os.stat(file)
            if stat.S_ISREG(status.st_mode):
                self._files[status.st_dev, status.st_ino] = role

    def require_free(self, path: str | int) -> None:
        """Refuse to write to a file that the run already uses."""
        with suppress(OSError):
            status = os.stat(path)
            if role := self._files.get((status.st_dev, status.st_ino)):
                name = "standard output" if path == 1 else path
                raise InputError(
                    f"{name} is {role} of this run; choose another name for the output"
                )


def choose_backend(program: str, par: Par) -> "builtin.Backend | madagascar.Backend":
    """Madagascar's m8r if its C core imports, unless SHEARSPLIT_RSF says which."""
    arguments = program, par.string("out") or par.string("--out"), par.string("datapath")
    wanted = os.environ.get("SHEARSPLIT_RSF")
    if wanted:
        require_choice("SHEARSPLIT_RSF", wanted, ("m8r", "builtin"))
    if wanted != "builtin":
        try:
            return import_module("shearsplit.formats.rsffiles.madagascar").Backend(*arguments)
        except ImportError as error:
            if wanted:
                raise InputError(
                    f"SHEARSPLIT_RSF=m8r, but it does not import ({error}); "
                    "source Madagascar's env.sh, or unset the variable"
                ) from None
    return builtin.Backend(*arguments)
