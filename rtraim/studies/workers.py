"""Run independent tasks in this process, on all cores, or on a Dask cluster."""

import functools
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from rtraim.errors import InputError

CONNECT_TIMEOUT_S = 10
_QUEUED_PER_WORKER = 4  # enough to keep each busy, and it bounds the memory
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class Workers(NamedTuple):
    """Somewhere to run chunks; by default, this process."""

    executor: Executor | None = None
    size: int = 1

    def map(self, function: Callable[[_Task], _Result], tasks: Iterable[_Task]) -> Iterator[_Result]:
        """The results, in order."""
        if self.executor is None:
            yield from map(function, tasks)
            return
        pending: deque[Future[_Result]] = deque()
        for task in tasks:
            pending.append(self.executor.submit(function, task))
            if len(pending) >= _QUEUED_PER_WORKER * self.size:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def as_they_finish(
        self, function: Callable[[_Task], _Result], tasks: Iterable[_Task]
    ) -> Iterator[tuple[_Task, Callable[[], _Result]]]:
        """Each task, with a call that gives its result or raises its error. A long one holds up no other."""
        if self.executor is None:
            yield from ((task, functools.partial(function, task)) for task in tasks)
            return
        pending = {self.executor.submit(function, task): task for task in tasks}
        for future in as_completed(pending):
            yield pending.pop(future), future.result


THIS_PROCESS = Workers()


@contextmanager
def local_workers(count: int | None = None) -> Iterator[Workers]:
    """Worker processes: by default, one for each core that this process may use."""
    count = count or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count())
    if not count or count == 1:
        yield THIS_PROCESS
        return
    # Spawned, since a progress bar runs a thread. Ctrl-C is for this process to handle.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    others = set(multiprocessing.active_children())
    try:
        yield Workers(pool, count)
    except BaseException:  # nobody waits for their results any more, and a task may take hours
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_workers(scheduler: str) -> Iterator[Workers]:
    """The workers of a running Dask scheduler. They need the same version of rtraim."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError("a scheduler needs the cluster extra: pip install 'rtraim[cluster]'") from None
    try:
        get_address_host_port(scheduler)  # a client that cannot read its address hangs as it closes
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{scheduler}: no Dask scheduler there: {error}") from error
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(f"{scheduler}: the scheduler has no workers; start some with `dask worker`")
        yield Workers(client.get_executor(pure=False), threads)
