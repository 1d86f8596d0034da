"""Locality-sensitive hashing: a sub-quadratic search that scores only the rows that collide.

A hash table draws C random directions. A direction's bucket holds the rows that lie near it, up to
sign, so negative scores are found too. "Near" is set so that a row is in one bucket on average,
which makes filling the buckets one more range search. With C near √(N/2), a table costs about
N^1.5 products. The directions are independent, so if a pair shares p buckets of a table on average,
L tables find it with probability 1 − (1 − p/C)^(CL).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Floats, Indices, runs, unit_rows
from riccati_cli.core.parallel import parallel_map
from riccati_cli.search import compiled
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.quantised import LARGEST_ENTRY, QuantisedRows
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import BlockPair

# Rows hashed by one task, and cells of one of NumPy's products, which should stay in the cache.
_ROWS_A_TASK, _TILE_CELLS = 2**14, 2**18
# Simulated pairs at each angle: a probability's standard error is then under 0.004.
_PROBES = 16_000
# The probability is nearly linear in the angle, and far from linear in the cosine near 1.
_PROBED_ANGLES = np.linspace(0, np.pi / 2, 46)


def direction_count(n_rows: int) -> int:
    """Return C, the number of directions and so of buckets in a hash table of `n_rows` rows.

    It minimises the cost: NC to hash and N²/2C to scan. It is even, so that directions can be
    mirrored.
    """
    return 2 * max(round(math.sqrt(n_rows / 2) / 2), 1)


def table_share(n_rows: int) -> float:
    """Return a table's cost as a share of the exact scan's.

    That is its products, and as much again for gathering the rows and filling the buckets.
    """
    return 2 * 2 / direction_count(n_rows)


def recall(pair_set: PairSet, weights: Floats, n_tables: int) -> Floats:
    """Return a lower bound on the probability that `n_tables` tables find a pair of each weight."""
    scores, count = pair_set.scores, direction_count(len(pair_set))
    angles = np.arccos(np.minimum(weights / max(scores.largest_scale, 1e-200), 1))
    shared = np.interp(angles, _PROBED_ANGLES, _collisions(scores.rank, count)[1])
    found: Floats = 1 - (1 - shared / count) ** (count * n_tables)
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
        quantised, mirrored = pair_set.scores.quantised, len(pair_set.scores.ranks) > 1
        size = runner.block_rows(len(pair_set), pair_set.scores.rank)
        for table in self.tables:
            buckets = self._buckets(pair_set, quantised, table)
            lefts, rights = (buckets[::2], buckets[1::2]) if mirrored else (buckets, None)
            tasks = list(_tasks(lefts, rights, size))
            for left, right in tasks:
                other = None if right is None else pair_set.bucket_block(right)
                yield pair_set.bucket_block(left), other, 1 / len(tasks) / len(self.tables)

    def _buckets(self, pair_set: PairSet, quantised: QuantisedRows, table: int) -> list[Indices]:
        """Return the positions in `pair_set` of the rows in each bucket of this table."""
        rank, count = pair_set.scores.rank, direction_count(len(pair_set))
        drawn = unit_rows(np.random.default_rng([self.seed, table]).normal(size=(count, rank)))
        length = LARGEST_ENTRY / np.abs(drawn).max()
        directions = np.zeros((count, quantised.values.shape[1]), np.int16)
        directions[:, :rank] = np.rint(length * drawn)
        if len(pair_set.scores.ranks) > 1:
            # A row near one direction pairs with the rows near its mirror image.
            directions[1::2] = directions[::2] * quantised.mirror
        least = _collisions(rank, count)[0] * length
        near = partial(_near, quantised, directions, least, pair_set.repays_kernel)

        def hashed(run: slice) -> tuple[Indices, Indices]:
            positions, buckets = near(pair_set.rows[run])
            return (run.start + positions).astype(np.int32), buckets.astype(np.int16)

        found = parallel_map(hashed, runs(len(pair_set), _ROWS_A_TASK))
        positions, buckets = map(np.concatenate, zip(*found, strict=True))
        ends = np.cumsum(np.bincount(buckets, minlength=count))
        return list(np.split(positions[np.argsort(buckets, kind="stable")], ends[:-1]))


def _near(
    quantised: QuantisedRows,
    directions: NDArray[np.int16],
    least: float,
    use_kernel: bool,
    rows: Indices,
) -> tuple[Indices, Indices]:
    """Return the positions in `rows` and in `directions` of the pairs that are near each other.

    That is where their product reaches `least` times the row's length. The products are of
    integers, and exact, so that the buckets are the same on every path.
    """
    # No product is below zero, and an empty row has no pair.
    cutoffs = np.maximum(least * quantised.lengths[rows].astype(np.float64), 1)
    if use_kernel:
        everything = np.array([[0, len(rows), 0, len(directions)]])
        sides = (quantised.values, rows), (directions, np.arange(len(directions)))
        largest = quantised.longest * float(np.linalg.norm(directions[0]))
        unmirrored = np.abs(quantised.mirror)
        if found := compiled.range_search(*sides, everything, unmirrored, cutoffs, largest):
            return found
    across, cells = directions.T.astype(np.float64), []
    for run in runs(len(rows), max(_TILE_CELLS // len(directions), 64)):
        products = np.abs(quantised.values[rows[run]] @ across)
        cells.append(np.flatnonzero(products >= cutoffs[run, None]) + run.start * len(directions))
    return np.divmod(np.concatenate(cells), len(directions))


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


@cache
def _collisions(rank: int, n_directions: int) -> tuple[float, Floats]:
    """Return the cosine from which a row is near a direction, and how often another is then too.

    One direction in `n_directions` reaches that cosine. The second result has a probability for
    each of `_PROBED_ANGLES` between the two rows; the directions are random, so it depends on that
    alone.
    """
    if rank == 1:
        return 0.5, np.full(len(_PROBED_ANGLES), float(n_directions))
    # A random direction's angle to a row has a density in proportion to sin^(rank − 2).
    angles = np.linspace(0, np.pi / 2, 20_000)
    shares = np.cumsum(np.sin(angles) ** (rank - 2))
    quantiles = (np.arange(_PROBES) + 0.5) / _PROBES / n_directions
    near = np.interp(quantiles, shares / shares[-1], angles)
    # The rest of such a direction is random, and this is its part towards the other row.
    rng = np.random.default_rng(0)
    aside = rng.normal(size=_PROBES)
    aside /= np.sqrt(aside**2 + 2 * rng.gamma(rank / 2 - 1, size=_PROBES))
    cosines = np.outer(np.cos(_PROBED_ANGLES), np.cos(near))
    cosines += np.outer(np.sin(_PROBED_ANGLES), np.sin(near) * aside)
    least = float(np.cos(near[-1]))
    return least, np.maximum((np.abs(cosines) >= least).mean(axis=1), 1 / _PROBES)
