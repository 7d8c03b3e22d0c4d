"""Work in threads: pools that keep order and hold few results at a time, and calls in the background."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import threadpool_limits

from picosim.core.errors import MAX_WORKERS, whole_number
from picosim.core.interrupts import stop_if_interrupted

Item = TypeVar("Item")
Result = TypeVar("Result")

_THREAD_NAME = "picosim"


def worker_count(workers: int | None) -> int:
    """The number of threads to use: `workers`, or every core that this process may run on."""
    if workers is not None:
        return whole_number("workers", workers, 1, MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def running_ahead(futures: Iterable[Item], ahead: int) -> Iterator[Item]:
    """Yield futures in order, each once `ahead` more have been taken from the iterable, and so started."""
    pending: deque[Item] = deque()
    for future in futures:
        pending.append(future)
        if len(pending) > ahead:
            yield pending.popleft()
    while pending:
        yield pending.popleft()


def _until_interrupted(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        stop_if_interrupted()
        yield item


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int | None = None
) -> Iterator[Result]:
    """Yield `function(item)` in order, running no further ahead than the workers need."""
    count, items = worker_count(workers), _until_interrupted(items)
    if count == 1:
        yield from map(function, items)
        return
    pool, interrupted = ThreadPoolExecutor(count, _THREAD_NAME), False
    try:
        futures = running_ahead((pool.submit(function, item) for item in items), 2 * count)
        yield from map(Future.result, futures)
    except (KeyboardInterrupt, SystemExit):
        interrupted = True  # A worker cannot be stopped, and it may be compiling for many seconds more.
        raise
    finally:
        pool.shutdown(wait=not interrupted, cancel_futures=True)


def slices(total: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` that cover `range(total)`."""
    return (slice(start, min(start + size, total)) for start in range(0, total, size))


def for_slices(function: Callable[[slice], object], total: int, size: int, workers: int | None) -> None:
    """Call `function` on each slice, in threads. It is expected to fill part of an array."""
    for _ in ordered_map(
        function, slices(total, size), workers if total > size else min(worker_count(workers), 1)
    ):
        pass


def aside(function: Callable[[], Result], workers: int | None) -> Callable[[], Result]:
    """Start a call in a thread, and return the function that waits for it. With one worker, that runs it."""
    if worker_count(workers) == 1:
        return function
    pool = ThreadPoolExecutor(1, _THREAD_NAME)
    future = pool.submit(function)
    pool.shutdown(wait=False)
    return future.result


def threads_at_work() -> bool:
    """Whether any thread that this module started still runs. Python waits for those before it exits."""
    return any(each.name.startswith(_THREAD_NAME) for each in threading.enumerate())


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For a job that has threads of its own. The BLAS's idle ones spin, and took a third of a fit's time."""
    with threadpool_limits(1, "blas"):
        yield
