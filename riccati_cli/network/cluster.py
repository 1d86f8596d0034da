"""Running a search's blocks on a Dask cluster. Rows travel in the tasks, never through files."""

from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from riccati_cli.core.errors import ResourceError, UsageError
from riccati_cli.core.version import __version__
from riccati_cli.network.candidates import Panel
from riccati_cli.network.pairs import Pairs
from riccati_cli.network.runner import Kernel, Runner, Task

CONNECT_SECONDS, WORKER_SECONDS = 15, 600
_TASKS_A_THREAD = 4
_SMALLEST_PANEL, _PANEL_BYTES = 512, 8 * 10**6


class ClusterRunner(Runner):
    is_remote = True

    def __init__(self, client: Any) -> None:
        self._client = client

    def panel_rows(self, n_variables: int, rank: int) -> int:
        """Enough blocks for every worker, each large enough to be worth sending."""
        return max(min(n_variables // 24, _PANEL_BYTES // (8 * rank)), _SMALLEST_PANEL)

    def share(self, panel: Panel) -> Any:
        # Scattered data dies with its worker. A task's result is made again by the scheduler.
        return self._client.submit(Panel.load, panel.load(), pure=False)

    def run(self, kernel: Kernel, tasks: Iterable[Task]) -> Iterator[tuple[Pairs, float]]:
        from distributed import as_completed

        waiting, running = iter(tasks), as_completed(loop=self._client.loop)
        work: dict[str, float] = {}
        while True:
            # Asked each time, since workers come and go.
            room = _TASKS_A_THREAD * max(sum(self._client.nthreads().values()), 1) - len(work)
            for arguments, amount in islice(waiting, max(room, 0)):
                future = self._client.submit(kernel, *arguments, pure=False)
                work[future.key] = amount
                running.add(future)
            if not work:
                return
            finished = running.next_batch()
            for future, pairs in zip(finished, self._client.gather(finished), strict=True):
                yield pairs, work.pop(future.key)


@contextmanager
def connect(address: str) -> Iterator[Runner]:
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
    with client:
        _await_workers(client, address)
        try:
            yield ClusterRunner(client)
        except distributed.KilledWorker as error:
            raise ResourceError(
                "One block of the scan killed several workers in turn. Give them more memory."
            ) from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise ResourceError(f"The scheduler at {address} went away during the scan.") from error


def _await_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError as error:
        raise ResourceError(
            f"No worker joined in {WORKER_SECONDS} seconds. Start one: dask worker {address}"
        ) from error

    # Nested, so that it travels by value and runs even where riccati is not installed.
    def installed_version() -> str | None:
        try:
            import riccati_cli
        except ImportError:
            return None
        return riccati_cli.__version__

    for worker, version in client.run(installed_version, on_error="ignore").items():
        if version != __version__:
            found = f"riccati {version}" if version else "no riccati"
            raise ResourceError(f"The worker {worker} has {found}. Install {__version__} there.")
