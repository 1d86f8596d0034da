"""Locality-sensitive hashing: a sub-quadratic search that scores only the rows that collide.

A hash table puts each row in one bucket of about a thousand, by a randomly turned `CrossPolytopes`,
and the pairs within each bucket are scanned. Tables are independent, so if a pair collides in one
with probability p, L tables find it with probability 1 − (1 − p)^L.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, runs
from riccati_cli.core.parallel import parallel_each
from riccati_cli.search.cross_polytope import CrossPolytopes
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import BlockPair

# Hashing, sorting and gathering a row cost about as much as scanning this many pairs.
_PAIRS_A_ROW = 800
# Smaller buckets would save little beside that, and part more of the pairs that are wanted.
_BUCKET_ROWS = 1024
# Fewer rows at once would leave the threads waiting for each other between NumPy's calls.
_ROWS_A_TASK = 2**14


def _hash_function(pair_set: PairSet) -> CrossPolytopes:
    """Return the polytopes that make buckets of about `_BUCKET_ROWS` random rows, or smaller."""
    rank, n_rows = pair_set.scores.rank, len(pair_set)
    wanted = max(n_rows / _BUCKET_ROWS, n_rows**0.5 / 4)
    # At a low rank many buckets stay empty, so more must be numbered.
    return CrossPolytopes.of(rank, wanted * max(wanted * CrossPolytopes.of(rank, wanted).chance, 1))


def table_share(pair_set: PairSet) -> float:
    """Return a table's cost as a share of the exact scan's."""
    share = _hash_function(pair_set).chance + 2 * _PAIRS_A_ROW / max(len(pair_set), 1)
    return share * len(pair_set.scores.ranks)


def recall(pair_set: PairSet, weights: Floats, n_tables: int) -> Floats:
    """Return a lower bound on the probability that `n_tables` tables find a pair of each weight."""
    scores = pair_set.scores
    angles = np.arccos(np.minimum(weights / max(scores.largest_scale, 1e-200), 1))
    # Mirrored scores give a pair two chances in a table, since either row can be the mirrored one.
    chances = n_tables * len(scores.ranks)
    found: Floats = 1 - (1 - _hash_function(pair_set).collision_probability(angles)) ** chances
    return found


def tables_for(pair_set: PairSet, weight: float, wanted_recall: float) -> int:
    """Return how many hash tables find a pair of this weight with probability `wanted_recall`."""
    collides = min(float(recall(pair_set, np.array([weight]), 1)[0]), 1 - 1e-9)
    return math.ceil(math.log1p(-wanted_recall) / math.log1p(-collides))


@dataclass(frozen=True)
class HashTables:
    """The approximate `SearchMethod`: the pairs that collide in any of some hash tables.

    `tables` holds their numbers. A number and the `seed` fix a table's directions, so a search can
    be extended with further tables.
    """

    tables: range
    seed: int
    repeats_pairs = True

    def block_pairs(self, pair_set: PairSet, runner: Runner) -> Iterator[BlockPair]:
        """Yield each table's buckets, each with itself or, for mirrored scores, with its mirror."""
        if len(pair_set) < 2:
            return
        size = runner.block_rows(len(pair_set), pair_set.scores.rank)
        for table in self.tables:
            turned = _hash_function(pair_set).rotated(np.random.default_rng([self.seed, table]))
            lefts, rights = _buckets(pair_set, turned), None
            if len(pair_set.scores.ranks) > 1:
                mirror = pair_set.scores.quantised.mirror[: pair_set.scores.rank]
                rights = _buckets(pair_set, replace(turned, directions=turned.directions * mirror))
            tasks = list(_tasks(lefts, rights, size))
            for left, right in tasks:
                other = None if right is None else pair_set.block(*right)
                yield pair_set.block(*left), other, 1 / len(tasks) / len(self.tables)


def _buckets(pair_set: PairSet, polytopes: CrossPolytopes) -> list[Indices]:
    """Return the rows of `pair_set` in each bucket."""
    quantised, n_buckets = pair_set.scores.quantised, polytopes.n_buckets
    # The bucket and then the row, in one number: sorting these is quicker than an indirect sort.
    keys = np.empty(len(pair_set), np.int64)

    def hash_rows(run: slice) -> None:
        rows = pair_set.rows[run]
        buckets = polytopes.buckets(quantised.values.take(rows, axis=0), quantised.longest)
        # Empty rows have no pair, and would crowd one bucket.
        buckets[quantised.is_empty.take(rows)] = n_buckets
        keys[run] = buckets.astype(np.int64) << 32 | rows

    parallel_each(hash_rows, runs(len(pair_set), _ROWS_A_TASK))
    keys.sort()
    ends = np.searchsorted(keys, np.arange(1, n_buckets + 1) << 32)
    keys &= 0xFFFFFFFF
    return list(np.split(keys, ends)[:n_buckets])


def _tasks(
    lefts: list[Indices], rights: list[Indices] | None, size: int
) -> Iterator[tuple[list[Indices], list[Indices] | None]]:
    """Group buckets into tasks, each bucket with itself or with the matching one of `rights`.

    Small buckets go together, up to `size` rows. Clustered data can fill one far beyond that, and
    it is then cut into pieces.
    """
    waiting: list[int] = []
    n_rows = 0
    for number, left in enumerate(lefts):
        right = left if rights is None else rights[number]
        if max(len(left), len(right)) > size:
            for i, rows in enumerate(runs(len(left), size)):
                if rights is None:
                    yield [left[rows]], None
                for columns in runs(len(right), size)[i + 1 if rights is None else 0 :]:
                    yield [left[rows]], [right[columns]]
        elif len(left) and len(right):
            waiting.append(number)
            n_rows += len(left)
        if waiting and (n_rows >= size or number == len(lefts) - 1):
            yield [lefts[k] for k in waiting], rights and [rights[k] for k in waiting]
            waiting, n_rows = [], 0
