"""Each row's nearest neighbours, by range searches at ever lower cutoffs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.progress import Advance, part_of
from riccati_cli.search.counts import Exceedances, SampledCounts
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, Pairs, ScoreRange
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner

# The first search is for this many pairs a row beyond those wanted. More would be wasted on the
# crowded rows, and the pairs cost more than the scan.
_SPARE_PAIRS = 1
# Each later search is for this many times more.
_DEEPENING = 2
# A sample of this many pairs a row has some fifty above the cutoff, which places it well enough.
_SAMPLED_A_ROW = 5
# Pairs are taken in this many at a time, since a row that they touch is ranked anew each time.
_BATCH_PAIRS = 2**18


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
        own, other = np.append(pairs.first, pairs.second), np.append(pairs.second, pairs.first)
        weights = np.tile(pairs.weights, 2)
        better = np.flatnonzero(weights >= self.weights[:, -1][own])
        is_touched = np.zeros(len(codes), bool)
        is_touched[own[better]] = True
        rows = np.flatnonzero(is_touched)
        held, places = np.nonzero(self.partners[rows] >= 0)
        own = np.append(np.cumsum(is_touched)[own[better]] - 1, held)
        other = np.append(other[better], self.partners[rows[held], places])
        weights = np.append(weights[better], self.weights[rows[held], places])
        groups = codes[other]
        # A few passes for the maximum are several times quicker than a sort.
        for place in range(self.partners.shape[1]):
            strongest, partners = np.zeros(len(rows)), np.full(len(rows), -1)
            np.maximum.at(strongest, own, weights)
            best = np.flatnonzero(weights == strongest[own])
            np.maximum.at(partners, own[best], other[best])
            self.partners[rows, place], self.weights[rows, place] = partners, strongest
            left = np.flatnonzero(groups != codes[partners][own])
            own, other, weights, groups = own[left], other[left], weights[left], groups[left]


def nearest_neighbours(
    pair_set: PairSet, k: int, scanner: Scanner, advance: Advance, exact: Runner | None = None
) -> Neighbours:
    """Return the `k` strongest partners of each query row, with a row for each of the whole matrix.

    Rows that the first search leaves short are searched again, at a lower cutoff. After a search by
    hashing that is done among those rows alone, and only while they are under half of those just
    searched, unless there is an `exact` runner to compare them with all rows.
    """
    shape = len(pair_set.scores), k
    found = Neighbours(np.full(shape, -1), np.zeros(shape))
    pairs_a_row, share = k + _SPARE_PAIRS, 0.5
    while pair_set.n_pairs:
        sampled = SampledCounts.of(pair_set, seed=0, most=_SAMPLED_A_ROW * len(pair_set))
        counts = Exceedances.of(sampled.histograms)
        wanted = ScoreRange(pair_set.n_pairs, counts.weight_at(pairs_a_row * pair_set.n_queries))
        search = scanner.search(pair_set, lambda: wanted, part_of(advance, share))  # noqa: B023
        for pairs in _in_batches(search):
            found.add(pairs, pair_set.groups.codes)
        if wanted.cutoff == WEAKEST:
            break
        queries = pair_set.rows[: pair_set.n_queries]
        short = np.flatnonzero(found.weights[queries, -1] < wanted.cutoff)
        if exact is not None:
            scanner = Scanner(Exhaustive(), exact)
        if isinstance(scanner.method, Exhaustive):
            pair_set, pairs_a_row = pair_set.touching(queries[short]), pairs_a_row * _DEEPENING
        elif 2 * len(short) < len(queries):
            pair_set = pair_set.among(short)
        else:
            break
        share /= 2
    return found


def _in_batches(stream: Iterable[Pairs]) -> Iterator[Pairs]:
    waiting: list[Pairs] = []
    for pairs in stream:
        waiting.append(pairs)
        if sum(map(len, waiting)) >= _BATCH_PAIRS:
            yield Pairs.joined(waiting)
            waiting = []
    yield Pairs.joined(waiting)
