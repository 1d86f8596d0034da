"""Seeds: the tightest neighbourhoods of genes, from which modules grow.

Every gene and its nearest neighbours are a candidate, and the tightest candidates are taken first.
No step is random, and none depends on the order of the genes.
"""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, row_blocks
from riccati_cli.core.choices import Search
from riccati_cli.core.progress import Advance
from riccati_cli.network.counting import may_search_fast
from riccati_cli.search.hashing import HashTables
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.partners import nearest_neighbours
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner
from riccati_cli.search.scores import CosineScores

# The smallest module. Larger seeds blur small modules, such as operons, with their surroundings.
SEED_GENES = 5
# A seed is as tight as the mean of this many of its ten pairs, the weakest. One strong pair would
# carry the mean of all ten, since a chance neighbour of either gene is near the other too.
_WEAKEST_PAIRS = 5
# A seed needs only some of its module's pairs, so far fewer hash tables do than for edges. The
# null is searched with the same tables, so missed pairs cost power and not validity.
_HASH_TABLES = HashTables(range(20), seed=0)


@dataclass(frozen=True, eq=False)
class Seeds:
    """Disjoint sets of `rows` (n_seeds, SEED_GENES), with their `strata`.

    `cosines` has the mean cosine of each one's weakest pairs, which says how tight it is.
    """

    rows: Indices
    cosines: Floats
    strata: Indices

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: slice | Indices | Mask) -> "Seeds":
        return Seeds(self.rows[chosen], self.cosines[chosen], self.strata[chosen])


def directions_of(pair_set: PairSet) -> Floats:
    """Return the unit rows whose cosines `pair_set` scores."""
    assert isinstance(pair_set.scores, CosineScores)
    return pair_set.scores.directions


def find_seeds(
    pair_set: PairSet, strata: Indices, search: Search, runner: Runner, advance: Advance
) -> Seeds:
    """Return each row with its nearest neighbours, unless a tighter seed has one of them.

    The tightest comes first. A seed takes the median of its rows' `strata`.
    """
    scanner = Scanner(Exhaustive(), runner)
    if may_search_fast(pair_set, search):
        scanner = Scanner(_HASH_TABLES, Runner())
    partners = nearest_neighbours(pair_set, SEED_GENES - 1, scanner, advance).partners
    complete = np.flatnonzero(partners[:, -1] >= 0)
    rows, units = np.column_stack([complete, partners[complete]]), directions_of(pair_set)
    cosines, (first, second) = np.empty(len(rows)), np.triu_indices(SEED_GENES, 1)
    for run in row_blocks((len(rows), SEED_GENES * units.shape[1])):
        members = units[rows[run]]
        pairs = (members @ members.transpose(0, 2, 1))[:, first, second]
        cosines[run] = np.sort(pairs)[:, :_WEAKEST_PAIRS].mean(axis=1)

    order, kept = np.argsort(-cosines), []
    taken: set[int] = set()
    for place, seed in zip(order.tolist(), rows[order].tolist(), strict=True):
        if taken.isdisjoint(seed):
            taken.update(seed)
            kept.append(place)
    return Seeds(rows[kept], cosines[kept], np.sort(strata[rows[kept]])[:, SEED_GENES // 2])
