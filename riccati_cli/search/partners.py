"""Each row's nearest neighbours, by range searches at ever lower cutoffs."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.progress import Advance, part_of
from riccati_cli.search.counts import Exceedances, SampledCounts
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, Pairs, ScoreRange
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner

# The first search is for this many pairs a row beyond those wanted, which leaves few rows of even
# data short.
_SPARE_PAIRS = 3
# Each later search is for this many times more.
_DEEPENING = 4


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The strongest `partners` (n_rows, k) of each row, best first, and those pairs' `weights`.

    A partner that is lacking is -1, with weight 0. No two partners of a row are in one group.
    """

    partners: Indices
    weights: Floats

    def add(self, pairs: Pairs, codes: Indices) -> None:
        """Take in any better partners among `pairs`, given each row's group in `codes`.

        Of equally strong partners the highest-numbered comes first, in whatever order they come.
        """
        k = self.partners.shape[1]
        own, other = np.append(pairs.first, pairs.second), np.append(pairs.second, pairs.first)
        weights = np.tile(pairs.weights, 2)
        better = weights >= self.weights[own, -1]
        rows = np.unique(own[better])
        held, places = np.nonzero(self.partners[rows] >= 0)
        own = np.append(own[better], rows[held])
        other = np.append(other[better], self.partners[rows[held], places])
        weights = np.append(weights[better], self.weights[rows[held], places])

        order = np.lexsort((-other, -weights, own))
        first = np.unique(own[order] << 32 | codes[other[order]], return_index=True)[1]
        order = order[np.sort(first)]
        places = np.arange(len(order)) - np.searchsorted(own[order], own[order])
        order, places = order[places < k], places[places < k]
        self.partners[own[order], places] = other[order]
        self.weights[own[order], places] = weights[order]


def nearest_neighbours(
    pair_set: PairSet, k: int, scanner: Scanner, runner: Runner | None, advance: Advance
) -> Neighbours:
    """Return the `k` strongest partners of each query row, in a row of the whole matrix's order.

    `scanner` makes the first search. The rows that it leaves short are searched exactly on
    `runner`, or stay short if that is None.
    """
    shape = len(pair_set.scores), k
    found = Neighbours(np.full(shape, -1), np.zeros(shape))
    pairs_a_row, share = k + _SPARE_PAIRS, 0.5 if runner else 1.0
    while pair_set.n_pairs:
        counts = Exceedances.of(SampledCounts.of(pair_set, seed=0).histograms)
        wanted = ScoreRange(pair_set.n_pairs, counts.weight_at(pairs_a_row * pair_set.n_queries))
        for pairs in scanner.search(pair_set, lambda: wanted, part_of(advance, share)):  # noqa: B023
            found.add(pairs, pair_set.groups.codes)
        if runner is None or wanted.cutoff == WEAKEST:
            break
        queries = pair_set.rows[: pair_set.n_queries]
        pair_set = pair_set.touching(queries[found.weights[queries, -1] < wanted.cutoff])
        scanner = Scanner(Exhaustive(), runner)
        pairs_a_row, share = pairs_a_row * _DEEPENING, share / 2
    return found


def best_partners(
    pair_set: PairSet, scanner: Scanner, runner: Runner, advance: Advance
) -> tuple[Indices, Floats]:
    """Return each query row's one nearest neighbour (or -1), and that pair's weight (or 0)."""
    found = nearest_neighbours(pair_set, 1, scanner, runner, advance)
    return found.partners[:, 0], found.weights[:, 0]
