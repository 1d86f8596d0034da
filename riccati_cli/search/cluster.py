"""Running the tasks of a search on a Dask cluster. Rows travel in the tasks, never through files.

Dask is optional and slow to load, so it is imported only on connecting. Every function that is sent
must be importable, so that it travels by name: Dask would send any other as bytecode, which crashes
a Python of another version.
"""

import logging
import math
import pkgutil
import platform
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from riccati_cli.core.errors import ResourceError, UsageError
from riccati_cli.core.progress import Reporter
from riccati_cli.core.version import __version__
from riccati_cli.search.pair_set import RowBlock
from riccati_cli.search.pairs import Pairs
from riccati_cli.search.runner import Kernel, Runner, Task

# A scheduler answers at once, but workers may have to wait in a batch queue.
CONNECT_SECONDS, WORKER_SECONDS = 15, 600
# Enough to keep a thread busy, and few enough that later tasks get a risen cutoff.
_TASKS_A_THREAD = 4
# In multiplications: a third of a second in the kernel, beside which Dask's own work is small.
_SMALLEST_TASK = 4e10
# A task takes time as the square of a block's rows, and sending it only in proportion to them. So
# blocks are as large as lets a worker hold those of its next tasks in under a gigabyte.
_BLOCK_BYTES = 64 * 10**6
# These make up to 300 tasks, which leaves some for the workers that are still in a batch queue.
_FEWEST_BLOCKS = 24
_POLL_SECONDS = 0.02


def row_bytes(rank: int) -> int:
    """Return the size of a row in a block: in float64, in 16 bits, and five numbers about it."""
    return 10 * rank + 40


def cluster_block_rows(n_rows: int, rank: int, n_threads: int) -> int:
    """Return the most rows in a block, for a matrix of shape (n_rows, rank) on so many threads."""
    # That is eight tasks for each thread, so that few stand idle at the end.
    n_blocks = max(4 * math.sqrt(n_threads), _FEWEST_BLOCKS)
    worth_sending = math.sqrt(_SMALLEST_TASK / rank)
    return math.ceil(min(max(n_rows / n_blocks, worth_sending), _BLOCK_BYTES / row_bytes(rank)))


class _WorkerBlock(RowBlock):
    """A loaded block that tells Dask its size, by which Dask places tasks and frees memory."""

    def __sizeof__(self) -> int:
        return len(self) * row_bytes(self.scores.rank)


def _on_worker(block: RowBlock) -> RowBlock:
    """Return a loaded block with its rows quantised, once for all the tasks that will use it."""
    if block.use_kernel and block.scores.is_bounded:
        block.scores.quantised  # noqa: B018
    return _WorkerBlock(**vars(block))


class ClusterRunner(Runner):
    """A `Runner` on the workers of a Dask `client`, whose scheduler is at `address`."""

    is_remote = True

    def __init__(self, client: Any, address: str, reporter: Reporter) -> None:
        self._client, self._address, self._reporter = client, address, reporter
        self._checked: set[str] = set()

    def block_rows(self, n_rows: int, rank: int) -> int:
        """Return a size that gives every worker blocks, each large enough to be worth sending."""
        return cluster_block_rows(n_rows, rank, self.count_threads())

    def share(self, block: RowBlock) -> Any:
        """Send the block's rows to the cluster, and return their future."""
        # Scattered data dies with its worker. A task's result is made again by the scheduler.
        return self._client.submit(_on_worker, block.load(), pure=False)

    def run(self, kernel: Kernel, tasks: Iterable[Task]) -> Iterator[tuple[Pairs, float]]:
        """Yield each task's result and work as it ends, keeping a few submitted for each thread."""
        from distributed import as_completed

        waiting, running = iter(tasks), as_completed(loop=self._client.loop)
        work: dict[str, float] = {}
        while True:
            room = _TASKS_A_THREAD * self.count_threads() - len(work)
            for arguments, amount in islice(waiting, max(room, 0)):
                future = self._client.submit(kernel, *arguments, pure=False)
                work[future.key] = amount
                running.add(future)
            if not work:
                return
            # A blocking wait would never end if the last worker died.
            if not running.has_ready():
                time.sleep(_POLL_SECONDS)
                continue
            finished = running.next_batch()
            for future, pairs in zip(finished, self._client.gather(finished), strict=True):
                yield pairs, work.pop(future.key)

    def count_threads(self) -> int:
        """Return the number of the workers' threads.

        Workers come and go, so this waits if there is none, and checks each new one's versions.
        """
        while not (threads := self._client.nthreads()):
            self._reporter.note(f"Waiting up to {WORKER_SECONDS} s for a Dask worker.")
            try:
                self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError as error:
                raise ResourceError(
                    f"No worker joined the cluster. Start one: dask worker {self._address}"
                ) from error
        if new := sorted(set(threads) - self._checked):
            _check_versions("worker", partial(self._client.run, workers=new, on_error="return"))
            self._checked.update(new)
        return int(sum(threads.values()))


@contextmanager
def open_runner(scheduler: str | None, reporter: Reporter) -> Iterator[Runner]:
    """Yield a runner on the Dask cluster at `scheduler`, or on local threads if None."""
    if scheduler is None:
        yield Runner()
    else:
        with _connect(scheduler, reporter) as runner:
            yield runner


@contextmanager
def _connect(address: str, reporter: Reporter) -> Iterator[Runner]:
    """Yield a runner on the cluster at `address`, turning Dask's failures into our errors."""
    try:
        import distributed
    except ImportError as error:
        raise UsageError(
            "--scheduler needs Dask. Install riccati with its extra: pip install '.[cluster]'."
        ) from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ResourceError(
            f"No Dask scheduler answers at {address}. Use the address that `dask scheduler` "
            "printed, such as tcp://HOST:8786."
        ) from error
    with _dask_silenced(), client:
        try:
            # The scheduler unpickles every task, and so needs riccati too.
            _check_versions("scheduler", partial(_ask_scheduler, client, address))
            runner = ClusterRunner(client, address, reporter)
            runner.count_threads()
            yield runner
        except distributed.KilledWorker as error:
            raise ResourceError(
                "One block of the scan killed several workers in turn. Give them more memory."
            ) from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise ResourceError(f"The scheduler at {address} went away during the scan.") from error


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Silence Dask's log, and its warning about large tasks, which a block is meant to be.

    The log's tracebacks are for faults that Dask recovers from, or that we explain.
    """
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        logger.setLevel(level)


def _ask_scheduler(client: Any, address: str, *call: Any) -> dict[str, object]:
    """Make a call on the scheduler, and answer as `Client.run` does for workers."""
    try:
        return {address: client.run_on_scheduler(*call)}
    except ImportError as error:
        return {address: error}


def _check_versions(role: str, ask: Callable[..., dict[str, object]]) -> None:
    """Raise a `ResourceError` unless some processes have our minor Python version and our riccati.

    `ask(function, *arguments)` returns each one's result or exception, by its address. Only
    functions of the standard library are sent, since every Python has those. A worker that has just
    died gives another exception than those below, and is passed over.
    """
    ours = platform.python_version_tuple()[:2]
    for address, python in ask(platform.python_version).items():
        if isinstance(python, str) and tuple(python.split(".")[:2]) != ours:
            raise ResourceError(
                f"The {role} {address} runs Python {python}, but this is Python "
                f"{platform.python_version()}. Start it with Python {'.'.join(ours)}."
            )
    for address, version in ask(pkgutil.resolve_name, "riccati_cli:__version__").items():
        if isinstance(version, str | ImportError) and version != __version__:
            found = f"riccati {version}" if isinstance(version, str) else "no riccati"
            raise ResourceError(f"The {role} {address} has {found}. Install {__version__} there.")
