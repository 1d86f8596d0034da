"""Where the blocks of a search run: in this process's threads, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from riccati_cli.core.parallel import parallel_map
from riccati_cli.core.progress import Reporter
from riccati_cli.network.candidates import Panel
from riccati_cli.network.pairs import Pairs

Kernel = Callable[..., Pairs]
# A kernel's arguments, and the amount of work that they stand for.
Task = tuple[tuple[Any, ...], float]


class Runner:
    """Runs on this machine's cores."""

    is_remote = False

    def panel_rows(self, n_variables: int, rank: int) -> int:
        """Small enough that a block takes a moment, and its rows stay in the cache."""
        return 4096

    def share(self, panel: Panel) -> Any:
        """Something that stands for `panel` in the arguments of any number of tasks."""
        return panel

    def run(self, kernel: Kernel, tasks: Iterable[Task]) -> Iterator[tuple[Pairs, float]]:
        """Each task's result and work, in any order. Tasks are drawn only as they are needed."""
        return parallel_map(lambda task: (kernel(*task[0]), task[1]), tasks)


@contextmanager
def open_runner(scheduler: str | None, reporter: Reporter) -> Iterator[Runner]:
    if scheduler is None:
        yield Runner()
        return
    from riccati_cli.network.cluster import connect

    with connect(scheduler, reporter) as runner:
        yield runner
