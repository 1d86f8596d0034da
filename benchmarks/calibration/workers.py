"""Running the seeds of a row side by side."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from multiprocessing.queues import SimpleQueue

from .product import Outcome

Mapper = Callable[[Callable[[int], Outcome], Iterable[int]], Iterable[Outcome]]


@contextmanager
def processes(jobs: int | None) -> Iterator[Mapper]:
    """A `map` over `jobs` single-threaded processes, or the plain one if None."""
    if jobs is None:
        yield map
        return
    libraries = ("OMP", "OPENBLAS", "MKL", "NUMBA")
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in libraries})
    context = get_context("spawn")
    numbers = context.SimpleQueue()
    with ProcessPoolExecutor(jobs, context, _keep_to_one_cpu, (numbers,)) as pool:
        for job in range(jobs):
            numbers.put(job)
        yield pool.map


def _keep_to_one_cpu(numbers: "SimpleQueue[int]") -> None:
    """riccati starts a thread for each CPU that it may use, and its API has no other limit."""
    if sys.platform == "linux":
        cpus = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cpus[numbers.get() % len(cpus)]})
