"""The pair scan: a search method lists pairs of row blocks, and a runner works through them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from riccati_cli.core.arrays import runs
from riccati_cli.core.progress import Advance
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import Pairs, ScoreRange, TopK
from riccati_cli.search.runner import Runner
from riccati_cli.search.tiles import top_k_in

# Two row blocks, or what `Runner.share` gave for them, and their share of the search's work.
# The second is None for the pairs within the first.
BlockPair = tuple[Any, Any, float]


class SearchMethod(Protocol):
    """A choice of the pairs to score: all (`Exhaustive`), or the likely ones (`HashTables`)."""

    @property
    def repeats_pairs(self) -> bool:
        """Whether a pair can come up more than once."""

    def block_pairs(self, pair_set: PairSet, runner: Runner) -> Iterator[BlockPair]:
        """Yield the row blocks of `pair_set` to multiply, of the size that `runner` asks for."""


class Exhaustive:
    """The exact `SearchMethod`: every pair, once."""

    repeats_pairs = False

    def block_pairs(self, pair_set: PairSet, runner: Runner) -> Iterator[BlockPair]:
        """Yield each block of query rows with itself, and with every block after it."""
        size = runner.block_rows(len(pair_set), pair_set.scores.rank)
        queries, rest = (
            [rows[run] for run in runs(len(rows), size)]
            for rows in np.split(pair_set.rows, [pair_set.n_queries])
        )
        blocks = [(runner.share(pair_set.block(rows)), len(rows)) for rows in queries + rest]
        total = max(pair_set.n_pairs, 1)
        for i, (left, height) in enumerate(blocks[: len(queries)]):
            yield left, None, height * (height - 1) / 2 / total
            for right, width in blocks[i + 1 :]:
                yield left, right, height * width / total


def _unwatched(share: float) -> None:
    pass


@dataclass(frozen=True)
class Scanner:
    """A search method on a runner: the way to search a `PairSet`.

    Each search calls `advance` with shares of the work that add up to 1.
    """

    method: SearchMethod
    runner: Runner

    def search(
        self, pair_set: PairSet, wanted: Callable[[], ScoreRange], advance: Advance = _unwatched
    ) -> Iterator[Pairs]:
        """Yield each task's pairs. `wanted` gives their range, and is asked as each task starts."""
        if pair_set.repays_kernel and not self.runner.is_remote:
            # Once and on all cores, and not by each of the first tasks.
            pair_set.scores.quantised  # noqa: B018
        tasks = (
            ((left, right, wanted()), share)
            for left, right, share in self.method.block_pairs(pair_set, self.runner)
        )
        for pairs, share in self.runner.run(top_k_in, tasks):
            yield pairs
            advance(share)

    def fill(self, top: TopK, pair_set: PairSet, advance: Advance = _unwatched) -> None:
        """Add the pairs of `pair_set` to `top`, which may hold others already."""
        # Later tasks gain from the cutoff that the earlier ones have raised.
        for pairs in self.search(pair_set, lambda: top.range, advance):
            top.add(pairs)

    def collect(
        self, pair_set: PairSet, score_range: ScoreRange, advance: Advance = _unwatched
    ) -> TopK:
        """Return a new `TopK` with the pairs of `pair_set` that are in `score_range`."""
        top = TopK(score_range, drop_repeats=self.method.repeats_pairs)
        self.fill(top, pair_set, advance)
        return top


LOCAL_EXACT = Scanner(Exhaustive(), Runner())
