"""Each row's nearest neighbour, by range searches at ever lower cutoffs."""

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.progress import Advance, part_of
from riccati_cli.search.counts import Exceedances, SampledCounts
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, Pairs, ScoreRange
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner

# The first search is for this many pairs a row, which leaves few rows of even data without one.
# Each later search is for as many times more.
_PAIRS_A_ROW = 4


def best_partners(
    pair_set: PairSet, scanner: Scanner, runner: Runner, advance: Advance
) -> tuple[Indices, Floats]:
    """Return each query row's strongest partner (or -1), and that pair's weight (or 0).

    Both arrays have an entry for every row of the whole matrix. `scanner` makes the first search,
    and the rows to which it gives no pair are searched exactly, on `runner`.
    """
    partners, weights = np.full(len(pair_set.scores), -1), np.zeros(len(pair_set.scores))
    pairs_a_row, share = _PAIRS_A_ROW, 0.5
    while pair_set.n_pairs:
        counts = Exceedances.of(SampledCounts.of(pair_set, seed=0).histograms)
        wanted = ScoreRange(pair_set.n_pairs, counts.weight_at(pairs_a_row * pair_set.n_queries))
        for pairs in scanner.search(pair_set, lambda: wanted, part_of(advance, share)):  # noqa: B023
            _keep_best(partners, weights, pairs)
        if wanted.cutoff == WEAKEST:
            break
        queries = pair_set.rows[: pair_set.n_queries]
        pair_set = pair_set.touching(queries[weights[queries] < wanted.cutoff])
        scanner = Scanner(Exhaustive(), runner)
        pairs_a_row, share = pairs_a_row * _PAIRS_A_ROW, share / 2
    return partners, weights


def _keep_best(partners: Indices, weights: Floats, pairs: Pairs) -> None:
    """Update each row's entry in `partners` and `weights` with any better one among `pairs`.

    Of equally strong partners the highest-numbered is kept, in whatever order they come.
    """
    for own, other in ((pairs.first, pairs.second), (pairs.second, pairs.first)):
        partners[own[pairs.weights > weights[own]]] = -1
        np.maximum.at(weights, own, pairs.weights)
        best = pairs.weights == weights[own]
        np.maximum.at(partners, own[best], other[best])
