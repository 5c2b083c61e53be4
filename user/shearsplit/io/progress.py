"""A progress bar for long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(title: str, verb: bool = False) -> Iterator[Callable[[int, int], None]]:
    """A function of the parts done and their total. It draws on a terminal, or if `verb` is set."""
    from tqdm import tqdm

    shape = "{desc}: {percentage:3.0f}% |{bar}| {elapsed}"
    with tqdm(desc=title, bar_format=shape, disable=not (verb or sys.stderr.isatty())) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
