"""A progress bar for long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from shearsplit.cli.session import Session

_BAR_DELAY = 1.0  # seconds before a bar appears without verb=y


@contextmanager
def progress_bar(verb: bool = False) -> Iterator[Callable[[int, int], None]]:
    """A function of the parts done and their total. It draws on a terminal, or if `verb` is set."""
    if not (verb or sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from tqdm import tqdm

    shape, name = "{desc}: {percentage:3.0f}% |{bar}| {elapsed}", Session.current().program
    with tqdm(desc=name, bar_format=shape, delay=0 if verb else _BAR_DELAY) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
