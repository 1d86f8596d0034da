"""Work on all cores: a pool of threads, each with single-threaded BLAS."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import chain, islice
from typing import TypeVar

from threadpoolctl import ThreadpoolController, threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_limit: ContextVar[int | None] = ContextVar("thread limit", default=None)


def thread_count() -> int:
    """The limit in force, or else the CPUs that this process may use."""
    if limit := _limit.get():
        return limit
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def limit_threads(count: int | None) -> Iterator[None]:
    """Cap our pools and those of the libraries already loaded. None changes nothing."""
    if count is None:
        yield
        return
    token = _limit.set(count)
    try:
        with threadpool_limits(count):
            yield
    finally:
        _limit.reset(token)


@cache
def _controller() -> ThreadpoolController:
    import numpy  # noqa: F401  The controller sees only the libraries loaded before it.

    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    with _controller().limit(limits=1, user_api="blas"):
        yield


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], most_threads: int | None = None
) -> Iterator[Result]:
    """Like `map`, on all cores.

    Results come in order, so sums do not depend on the number of threads. Only a few items are
    under way at once, which bounds memory and lets an interruption take effect promptly.
    """
    threads, items = min(thread_count(), most_threads or thread_count()), iter(items)
    first = list(islice(items, 2))
    if len(first) < 2 or threads == 1:
        with single_threaded_blas():
            yield from map(function, chain(first, items))
        return
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads)
    with single_threaded_blas():
        try:
            for item in chain(first, items):
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def parallel_each(function: Callable[[Item], None], items: Iterable[Item]) -> None:
    """`parallel_map` for a function that stores its own results."""
    deque(parallel_map(function, items), maxlen=0)
