"""Seeds: the tightest neighbourhoods of genes, from which modules grow."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_blocks, row_dots
from riccati_cli.core.progress import Advance
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.partners import nearest_neighbours
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner
from riccati_cli.search.scores import CosineScores

SEED_GENES = 6


@dataclass(frozen=True, eq=False)
class Seeds:
    """Disjoint sets of `rows` (n_seeds, SEED_GENES), in falling order of their mean `cosines`."""

    rows: Indices
    cosines: Floats


def directions_of(pair_set: PairSet) -> Floats:
    """Return the unit rows whose cosines `pair_set` scores."""
    assert isinstance(pair_set.scores, CosineScores)
    return pair_set.scores.directions


def find_seeds(pair_set: PairSet, runner: Runner, advance: Advance) -> Seeds:
    """Return each row with its nearest neighbours, unless a tighter seed has one of them."""
    scanner, units = Scanner(Exhaustive(), runner), directions_of(pair_set)
    partners = nearest_neighbours(pair_set, SEED_GENES - 1, scanner, runner, advance).partners
    rows = np.column_stack([np.arange(len(partners)), partners])[partners[:, -1] >= 0]
    cosines = np.empty(len(rows))
    for run in row_blocks((len(rows), SEED_GENES * units.shape[1])):
        sums = units[rows[run]].sum(axis=1)
        cosines[run] = (row_dots(sums, sums) / SEED_GENES - 1) / (SEED_GENES - 1)
    order, kept = np.argsort(-cosines), []
    taken: set[int] = set()
    for place, seed in zip(order.tolist(), rows[order].tolist(), strict=True):
        if taken.isdisjoint(seed):
            taken.update(seed)
            kept.append(place)
    return Seeds(rows[kept], cosines[kept])
