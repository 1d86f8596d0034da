"""Running the tasks of a search on a Dask cluster. Rows travel in the tasks, never through files.

Dask is optional and slow to load, so it is imported only on connecting.
"""

import logging
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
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
_SMALLEST_BLOCK, _BLOCK_BYTES = 512, 8 * 10**6
_POLL_SECONDS = 0.02


class ClusterRunner(Runner):
    """A `Runner` on the workers of a Dask `client`, whose scheduler is at `address`."""

    is_remote = True

    def __init__(self, client: Any, address: str, reporter: Reporter) -> None:
        self._client, self._address, self._reporter = client, address, reporter
        self._checked: set[str] = set()

    def block_rows(self, n_rows: int, rank: int) -> int:
        """Return a size that gives every worker blocks, each large enough to be worth sending."""
        return min(max(n_rows // 24, _SMALLEST_BLOCK), max(_BLOCK_BYTES // (8 * rank), 1))

    def share(self, block: RowBlock) -> Any:
        """Send the block's rows to the cluster, and return their future."""
        # Scattered data dies with its worker. A task's result is made again by the scheduler.
        return self._client.submit(RowBlock.load, block.load(), pure=False)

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

        Workers come and go, so this waits if there is none, and checks each new one's version.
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
            _check_versions(self._client, new)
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
    """Silence Dask's log: its tracebacks are for faults that it recovers from, or we explain."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


def _check_versions(client: Any, workers: list[str]) -> None:
    """Raise a `ResourceError` unless each of `workers` has this version of riccati."""

    # Nested, so that it travels by value and runs even where riccati is not installed.
    def installed_version() -> str | None:
        try:
            import riccati_cli
        except ImportError:
            return None
        return riccati_cli.__version__

    for worker, version in client.run(
        installed_version, workers=workers, on_error="ignore"
    ).items():
        if version != __version__:
            found = f"riccati {version}" if version else "no riccati"
            raise ResourceError(f"The worker {worker} has {found}. Install {__version__} there.")
