"""Work spread over threads or a cluster, with results that do not depend on how it is spread."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from shearsplit.errors import InputError, require_positive

Task = TypeVar("Task")
Result = TypeVar("Result")
_TASKS_PER_JOB = 2  # one running and one waiting: no worker is idle, and memory stays bounded
_inherited: list[Callable[[Any], Any]] = []  # in a forked process, its work


@dataclass(frozen=True)
class Pool:
    """An executor that runs elsewhere, such as a cluster's, and how many tasks it does at once."""

    executor: Executor
    size: int


Jobs = int | Pool | None  # a number of threads, by default one per core; or a pool


def available_cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ordered_map(
    work: Callable[[Task], Result], tasks: Iterable[Task], jobs: Jobs = None, forked: bool = False
) -> Iterator[Result]:
    """Yield work(task) in the order of the tasks, with at most two for each job in flight.

    The caller's thread makes the tasks and takes the results, so reading and writing overlap the
    work. Threads take turns at Python itself, so work that is mostly small steps may be `forked`
    into processes, where the system allows. It must then have no effect but its result.
    """
    with ExitStack() as stack:
        if not isinstance(jobs, Pool):
            require_positive(jobs=jobs)
            threads = jobs or available_cores()
            stack.enter_context(threadpool_limits(1))  # BLAS threads would compete with ours
            if forked and threads > 1 and sys.platform == "linux":
                executor, work = stack.enter_context(_copies(threads, work)), _work_of_the_copy
            else:
                executor = stack.enter_context(ThreadPoolExecutor(threads))
            jobs = Pool(executor, threads)
        pending: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                pending.append(jobs.executor.submit(work, task))
                if len(pending) >= _TASKS_PER_JOB * jobs.size:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def _copies(count: int, work: Callable[[Any], Any]) -> Iterator[Executor]:
    """Forked processes. They inherit the work, so only tasks and results are pickled."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    try:
        with ProcessPoolExecutor(count, get_context("fork"), _start_copy, (work,)) as executor:
            yield executor
    except BrokenExecutor:
        raise InputError("a worker was killed, perhaps for its memory; give fewer jobs=") from None


def _start_copy(work: Callable[[Any], Any]) -> None:
    """The parent handles interruptions. If it is killed, no copy may stay and hold a pipe open."""
    from multiprocessing import parent_process

    def follow_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    _inherited.append(work)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=follow_parent, daemon=True).start()


def _work_of_the_copy(task: Any) -> Any:
    return _inherited[-1](task)
