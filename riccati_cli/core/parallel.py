"""Work on all cores: a pool of threads, each with single-threaded BLAS."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import chain, islice
from typing import TypeVar

from threadpoolctl import ThreadpoolController, threadpool_limits

from riccati_cli.core import cgroups

Item = TypeVar("Item")
Result = TypeVar("Result")

# What a batch system, or the user, allows a job.
_ALLOWANCES = ("SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS")
# Read once, by each library as it loads.
_LIBRARY_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_limit: ContextVar[int | None] = ContextVar("thread limit", default=None)


def thread_count() -> int:
    """Return the limit in force, or else the fewest CPUs that any setting allows this process."""
    # OpenMP takes a list, with one count for each level of nesting.
    settings = (os.environ.get(name, "").partition(",")[0].strip() for name in _ALLOWANCES)
    allowed = [int(text) for text in settings if text.isdecimal() and int(text)]
    return _limit.get() or min([_visible_cpus(), *allowed, *_cpu_quotas()])


def _visible_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


_cpu_quotas = cache(cgroups.cpu_limits)


@contextmanager
def limit_threads(count: int | None) -> Iterator[None]:
    """Cap our pools and the libraries' at `count` threads, whatever the environment says.

    With None, libraries that load later are held to `thread_count`, since they would not see a
    quota or Slurm's setting. One that the user has set for a library stands.
    """
    with ExitStack() as stack:
        if count:
            stack.callback(_limit.reset, _limit.set(count))
            stack.enter_context(threadpool_limits(count))
            stack.enter_context(_variables_set(_LIBRARY_VARIABLES, count))
        elif thread_count() < _visible_cpus():
            unset = [name for name in _LIBRARY_VARIABLES if name not in os.environ]
            stack.enter_context(_variables_set(unset, thread_count()))
        yield


@contextmanager
def _variables_set(names: Iterable[str], count: int) -> Iterator[None]:
    """Set environment variables for a while. Left set, they would pass for the user's."""
    before = {name: os.environ.get(name) for name in names}
    os.environ.update(dict.fromkeys(before, str(count)))
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@cache
def _controller() -> ThreadpoolController:
    import numpy  # noqa: F401  The controller sees only the libraries loaded before it.

    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread for the length of a `with` block."""
    with _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _keep_freed_memory() -> None:
    """Make glibc reuse the memory of a task's arrays, and not fetch it anew for each task.

    It keeps up to twice the largest block that it has freed. This one is never touched.
    """
    bytes(2**24)


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], most_threads: int | None = None
) -> Iterator[Result]:
    """Yield `function` of each item, computed on all cores, or on at most `most_threads`.

    Results come in order, so sums do not depend on the number of threads. Only a few items are
    under way at once, which bounds memory and lets an interruption take effect promptly.
    """
    _keep_freed_memory()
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
    """Call `function` on each item, on all cores, and wait. It must store its own results."""
    deque(parallel_map(function, items), maxlen=0)
