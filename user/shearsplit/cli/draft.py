"""Outputs other than RSF, that take their name only once they are complete."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from shearsplit.cli.session import Session


class Draft:
    """An output that is written under a temporary name, and renamed to `path` on success.

    If the run fails, an older file of that name stays as it was.
    """

    def __init__(self, path: str) -> None:
        self._session = session = Session.current()
        session.require_free(path)
        self._name, self._path, self._position = path, os.path.realpath(path), 0
        # A device or a pipe must be written to, and never replaced.
        self._is_special = os.path.exists(path) and not os.path.isfile(path)
        self._draft = path if self._is_special else f"{self._path}.{os.getpid()}~"
        with self._named_errors():
            self._file = open(self._draft, "wb")  # noqa: SIM115
        session.products.append(self)

    def write(self, content: bytes | memoryview, position: int = 0) -> None:
        """Put bytes at a position. They are flushed, so that a full disk shows before `finish`."""
        with self._named_errors():
            if position != self._position:
                self._file.seek(position)
            self._position = position + self._file.write(content)
            self._file.flush()

    def append(self, content: bytes | memoryview | str) -> None:
        """Put bytes or text after what was written last."""
        self.write(content.encode() if isinstance(content, str) else content, self._position)

    def finish(self) -> None:
        """Rename the file to its final name. If the run fails later, that is still undone."""
        with self._named_errors():
            self._file.close()
            if not self._is_special and self._draft != self._path:
                self._session.set_aside(self._path)
                os.replace(self._draft, self._path)
                self._draft = self._path

    def discard(self) -> None:
        """Remove the file."""
        with suppress(OSError):
            self._file.close()
        if not self._is_special:
            os.remove(self._draft)

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        """Make an OSError name the final file, and not the temporary one."""
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), self._name) from None
