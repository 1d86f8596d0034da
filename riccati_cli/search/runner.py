"""Running the tasks of a search in this process's threads. `cluster.py` runs them on Dask."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from riccati_cli.core.parallel import parallel_map
from riccati_cli.search.pair_set import RowBlock
from riccati_cli.search.pairs import Pairs

Kernel = Callable[..., Pairs]
# A kernel's arguments, and the amount of work that they stand for.
Task = tuple[tuple[Any, ...], float]


class Runner:
    """What runs a search's tasks: here, this machine's cores."""

    is_remote = False

    def block_rows(self, n_rows: int, rank: int) -> int:
        """Return the most rows in a block, for a matrix of shape (n_rows, rank).

        Blocks are large, or Python's part of each task would tell beside the kernel's. But there
        are enough for all cores, and even in NumPy a task takes about half a second at most, so
        that Ctrl-C is soon obeyed.
        """
        return int(min(max(n_rows // 8, 4096), (2e10 / (rank + 40)) ** 0.5))

    def share(self, block: RowBlock) -> Any:
        """Return something that stands for `block` in the arguments of any number of tasks."""
        return block

    def run(self, kernel: Kernel, tasks: Iterable[Task]) -> Iterator[tuple[Pairs, float]]:
        """Call `kernel` on each task's arguments, and yield its result and work, in any order.

        Tasks are drawn only as they are needed.
        """
        return parallel_map(lambda task: (kernel(*task[0]), task[1]), tasks)
