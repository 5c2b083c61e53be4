"""A Dask cluster in the place of threads."""

import logging
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from typing import Any

from threadpoolctl import threadpool_limits

from shearsplit.cli.session import Session
from shearsplit.errors import InputError, require_positive
from shearsplit.formats.optional import optional
from shearsplit.parallel import Jobs, Pool

_CONNECT_TIMEOUT, _WORKER_TIMEOUT = 5, 30  # seconds


def workers(jobs: int | None, scheduler: str | None) -> Jobs:
    """A number of threads, or a pool on the Dask cluster at the address `scheduler`."""
    require_positive(jobs=jobs)
    if not scheduler:
        return jobs
    cluster = _Cluster(scheduler)
    return Pool(cluster, jobs or cluster.threads)


class _Cluster(Executor):
    """An executor on Dask. Each task carries its data, so that any worker can repeat it."""

    def __init__(self, address: str) -> None:
        self._dask, self._address = optional("distributed"), address
        logging.disable(logging.CRITICAL)  # a failure is one line, and Dask would add many
        try:
            self._client = self._dask.Client(
                address, timeout=_CONNECT_TIMEOUT, set_as_default=False
            )
        except (OSError, ValueError):
            raise InputError(
                f"no Dask scheduler answers at {address}; start one with `dask scheduler`, "
                "and give its address, such as tcp://host:8786"
            ) from None
        Session.current().products.append(self)
        try:
            self._client.wait_for_workers(1, _WORKER_TIMEOUT)
        except TimeoutError:
            raise InputError(
                f"the scheduler has no workers; start `dask worker {address}`"
            ) from None
        self.threads: int = sum(self._client.nthreads().values())

    def submit(self, work: Callable[..., Any], /, *task: Any, **_: Any) -> Future[Any]:
        result: Future[Any] = Future()

        def finish(remote: Any) -> None:
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(remote.result())
                except (CancelledError, OSError, ImportError, self._dask.KilledWorker) as error:
                    result.set_exception(self._lost(error))
                except Exception as error:
                    result.set_exception(error)

        try:
            # Dask would search bare arguments for tasks of its own, so they are wrapped.
            remote = self._client.submit(_Call(work, task), pure=False)
        except (OSError, self._dask.client.ClosedClientError) as error:
            raise self._lost(error) from None
        remote.add_done_callback(finish)
        return result

    def _lost(self, error: BaseException) -> InputError:
        return InputError(
            f"the cluster at {self._address} could not finish ({type(error).__name__}); check that "
            "it runs, and that its workers have enough memory and this version of shearsplit"
        )

    def finish(self) -> None:
        """Leave the cluster, which goes on running."""
        self._client.close(_CONNECT_TIMEOUT)

    discard = finish


class _Call:
    """A function with its arguments, as one object that Dask cannot look into."""

    def __init__(self, work: Callable[..., Any], task: tuple[Any, ...]) -> None:
        self._work, self._task = work, task

    def __call__(self) -> Any:
        threadpool_limits(1)  # for good, since the worker's other threads share the setting
        return self._work(*self._task)
