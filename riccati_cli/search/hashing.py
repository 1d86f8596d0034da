"""Locality-sensitive hashing: a sub-quadratic search that scores only the rows that collide.

A hash table draws C random directions and puts each row in the bucket of the nearest, up to sign,
so negative scores are found too. With C near √(N/2), a table costs about N^1.5 products. Tables are
independent, so L of them find a pair of collision probability p with probability 1 − (1 − p)^L.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Scratch, row_dots, runs, unit_rows
from riccati_cli.core.parallel import parallel_each
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import BlockPair

# Rows hashed by one task, and cells of one product, which should stay in the cache.
_ROWS_A_TASK, _TILE_CELLS = 8192, 2**19
# Simulated pairs at each cosine: a probability's standard error is then under 0.01.
_PROBES = 4000
# The probability is nearly linear in the angle, and far from linear in the cosine near 1.
_PROBED_ANGLES = np.linspace(0, np.pi / 2, 19)
_scratch = Scratch(np.float32)


def direction_count(n_rows: int) -> int:
    """Return C, the number of directions and so of buckets in a hash table of `n_rows` rows.

    It minimises the cost: NC to hash and N²/2C to scan. It is even, so that directions can be
    mirrored.
    """
    return 2 * max(round(math.sqrt(n_rows / 2) / 2), 1)


def table_share(n_rows: int) -> float:
    """Return a table's cost as a share of the exact scan's, with a third added for gathering."""
    return 4 / 3 * 2 / direction_count(n_rows)


def recall(pair_set: PairSet, weights: Floats, n_tables: int) -> Floats:
    """Return a lower bound on the probability that `n_tables` tables find a pair of each weight."""
    scores = pair_set.scores
    probabilities = _collision_probabilities(scores.rank, direction_count(len(pair_set)))
    angles = np.arccos(np.minimum(weights / max(scores.largest_scale, 1e-200), 1))
    collides = np.interp(angles, _PROBED_ANGLES, probabilities)
    found: Floats = 1 - (1 - collides) ** n_tables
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
        for table in self.tables:
            buckets = self._buckets(pair_set, table)
            bucket_pairs: list[tuple[Indices, Indices | None]] = [
                (bucket, None) for bucket in buckets
            ]
            if pair_set.scores.mirror is not None:
                bucket_pairs = list(zip(buckets[::2], buckets[1::2], strict=True))
            size = runner.block_rows(len(pair_set), pair_set.scores.rank)
            for left, right in bucket_pairs:
                share = (len(left) + (0 if right is None else len(right))) / len(pair_set)
                parts = list(_split(left, right, size))
                for rows, columns in parts:
                    other = None if columns is None else pair_set.block(columns)
                    yield pair_set.block(rows), other, share / len(parts) / len(self.tables)

    def _buckets(self, pair_set: PairSet, table: int) -> list[Indices]:
        """Return the positions in `pair_set` of the rows in each bucket of this table."""
        scores, count = pair_set.scores, direction_count(len(pair_set))
        directions = _random_directions(
            np.random.default_rng([self.seed, table]), count, scores.rank
        )
        if scores.mirror is not None:
            # A row near one direction pairs with the rows near its mirror image.
            directions[1::2] = directions[::2] * scores.mirror
        hashes = np.empty(len(pair_set), np.int16)

        def assign(run: slice) -> None:
            hashes[run] = _nearest(scores.directions_of(pair_set.rows[run]), directions)

        parallel_each(assign, runs(len(pair_set), _ROWS_A_TASK))
        ends = np.cumsum(np.bincount(hashes, minlength=count))
        return list(np.split(np.argsort(hashes, kind="stable"), ends[:-1]))


def _split(
    left: Indices, right: Indices | None, size: int
) -> Iterator[tuple[Indices, Indices | None]]:
    """Yield the pairs between two buckets, or within `left`, in blocks of at most `size` rows.

    Clustered data can fill one bucket far beyond a row block.
    """
    pieces = [left[run] for run in runs(len(left), size)]
    for i, rows in enumerate(pieces):
        if right is None:
            yield rows, None
            yield from ((rows, columns) for columns in pieces[i + 1 :])
        else:
            yield from ((rows, right[run]) for run in runs(len(right), size))


def _nearest(rows: Floats, directions: Floats) -> Indices:
    """Return for each of `rows` (n, rank) the nearest of `directions` (C, rank), up to sign."""
    rows, across = rows.astype(np.float32, copy=False), directions.T.astype(np.float32, order="C")
    nearest = np.empty(len(rows), np.intp)
    for run in runs(len(rows), max(_TILE_CELLS // len(directions), 64)):
        tile = _scratch.array(run.stop - run.start, len(directions))
        np.abs(np.matmul(rows[run], across, out=tile), out=tile)
        # Non-negative floats order as their bits do, and integers are compared faster.
        tile.view(np.int32).argmax(axis=1, out=nearest[run])
    return nearest


@cache
def _collision_probabilities(rank: int, n_directions: int) -> Floats:
    """Return the probability that two rows share a bucket, at each of `_PROBED_ANGLES`.

    It is found by simulation. The directions are random, so it depends on the cosine alone.
    """
    if rank == 1:
        return np.ones(len(_PROBED_ANGLES))
    rng = np.random.default_rng(0)
    directions = _random_directions(rng, n_directions, rank)
    rows, aside = _random_directions(rng, _PROBES, rank), _random_directions(rng, _PROBES, rank)
    aside = unit_rows(aside - row_dots(aside, rows)[:, None] * rows)
    home = _nearest(rows, directions)
    probabilities = [
        np.mean(_nearest(math.cos(angle) * rows + math.sin(angle) * aside, directions) == home)
        for angle in _PROBED_ANGLES
    ]
    falling: Floats = np.minimum.accumulate(np.maximum(probabilities, 1 / _PROBES))
    return falling


def _random_directions(rng: np.random.Generator, count: int, rank: int) -> Floats:
    """Return uniformly random rows of length 1, of shape (count, rank)."""
    return unit_rows(rng.normal(size=(count, rank)))
