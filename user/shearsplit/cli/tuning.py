"""Settings of the process that make streaming cheaper. Where they do not exist, nothing is lost."""

import atexit
import ctypes
import fcntl
import gc
from contextlib import suppress

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -2, -3, -8  # glibc's numbers for them
_PIPE = 1 << 20  # bytes; the most that Linux gives without privileges
_HEAP_BLOCK = 32 << 20  # bytes; arrays up to this size, glibc's largest, come from the heap
_KEPT_FREE = 128 << 20  # bytes of freed memory that are kept for the next block
_NEW_OBJECTS = 20_000  # between two runs of Python's garbage collector
_HEAP_GROWTH = 64 << 20  # extra bytes taken whenever the heap grows, so that it seldom does


def tune_process() -> None:
    """Keep freed memory for the next block, to save it fresh pages; and widen the pipes."""
    with suppress(AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _HEAP_BLOCK)
        mallopt(_TRIM_THRESHOLD, _KEPT_FREE)
        mallopt(_TOP_PAD, _HEAP_GROWTH)
        mallopt(_ARENA_MAX, 1)  # or each thread would keep the most that it ever needed
    # Searches for cycles among modules and figures would take a sixth of a short run.
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)
    for descriptor in (0, 1):
        with suppress(AttributeError, OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE)
