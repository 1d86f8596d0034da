"""The pair scan: a search method lists pairs of row blocks, and a runner works through them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, runs
from riccati_cli.core.progress import Advance
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import Pairs, ScoreRange, TopK
from riccati_cli.search.runner import Runner
from riccati_cli.search.tiles import best_partners_in, top_k_in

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
        n_queries = pair_set.n_queries
        queries = runs(n_queries, size)
        rest = [
            slice(run.start + n_queries, run.stop + n_queries)
            for run in runs(len(pair_set) - n_queries, size)
        ]
        blocks = [(runner.share(pair_set.block(r)), r.stop - r.start) for r in queries + rest]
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

    def fill(self, top: TopK, pair_set: PairSet, advance: Advance = _unwatched) -> None:
        """Add the pairs of `pair_set` to `top`, which may hold others already."""
        # The range is read as each task starts, so later tasks gain from its risen cutoff.
        tasks = (
            ((left, right, top.range), share)
            for left, right, share in self.method.block_pairs(pair_set, self.runner)
        )
        for pairs, share in self.runner.run(top_k_in, tasks):
            top.add(pairs)
            advance(share)

    def collect(
        self, pair_set: PairSet, score_range: ScoreRange, advance: Advance = _unwatched
    ) -> TopK:
        """Return a new `TopK` with the pairs of `pair_set` that are in `score_range`."""
        top = TopK(score_range, drop_repeats=self.method.repeats_pairs)
        self.fill(top, pair_set, advance)
        return top

    def best_partners(self, pair_set: PairSet, advance: Advance) -> tuple[Indices, Floats]:
        """Return each row's strongest partner (or -1), and that pair's weight (or 0).

        Both arrays have an entry for every row of the whole matrix.
        """
        partners, weights = np.full(len(pair_set.scores), -1), np.zeros(len(pair_set.scores))
        block_pairs = self.method.block_pairs(pair_set, self.runner)
        tasks = (((left, right), share) for left, right, share in block_pairs)
        for pairs, share in self.runner.run(best_partners_in, tasks):
            _keep_best(partners, weights, pairs)
            advance(share)
        return partners, weights


LOCAL_EXACT = Scanner(Exhaustive(), Runner())


def _keep_best(partners: Indices, weights: Floats, pairs: Pairs) -> None:
    """Update each row's entry in `partners` and `weights` with any better one among `pairs`.

    Of equally strong partners the highest-numbered is kept, in whatever order they come.
    """
    for own, other in ((pairs.first, pairs.second), (pairs.second, pairs.first)):
        partners[own[pairs.weights > weights[own]]] = -1
        np.maximum.at(weights, own, pairs.weights)
        best = pairs.weights == weights[own]
        np.maximum.at(partners, own[best], other[best])
