"""Settings of glibc's allocator and of Linux's pipes for streaming. Elsewhere none is made."""

import ctypes
import fcntl
from contextlib import suppress

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -2, -3, -8  # glibc's numbers for them
_PIPE = 1 << 20  # bytes; the most that Linux allows by default
_HEAP_BLOCK = 32 << 20  # bytes; arrays up to this size, glibc's largest, come from the heap
_KEPT_FREE = 128 << 20  # bytes of freed memory that are kept for the next block
_HEAP_GROWTH = 64 << 20  # extra bytes taken whenever the heap grows, so that it seldom does


def tune_allocator() -> None:
    """Keep the memory of one block for the next, so that the system need not clear new pages."""
    # Without this, sfshrotate | sfshsplit on 190 MB takes 1.4 times the CPU time.
    with suppress(AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _HEAP_BLOCK)
        mallopt(_TRIM_THRESHOLD, _KEPT_FREE)
        mallopt(_TOP_PAD, _HEAP_GROWTH)
        mallopt(_ARENA_MAX, 1)  # or each thread would keep the most that it ever needed


def widen_pipe() -> None:
    """Let a small output fit in its pipe, so that a reader of its start does not cut it off."""
    with suppress(AttributeError, OSError):
        fcntl.fcntl(1, fcntl.F_SETPIPE_SZ, _PIPE)
