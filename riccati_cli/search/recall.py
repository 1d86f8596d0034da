"""Recall: the share of the pairs above a cutoff that hash tables found, estimated in the run."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import partial

import numpy as np

from riccati_cli.core.progress import Advance
from riccati_cli.search import hashing
from riccati_cli.search.counts import GRID, Exceedances, bins_of
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import Pairs, ScoreRange, contains
from riccati_cli.search.scan import LOCAL_EXACT

# The fast search aims to find this share of the pairs above the cutoff, and of those at it.
_WANTED_RECALL, _WANTED_AT_CUTOFF = 0.98, 0.8
# Enough checked pairs for a standard error of 0.002.
_WANTED_PAIRS = 10_000
# The check may cost this share of the search that it checks, or this many multiplications.
_BUDGET, _LEAST_BUDGET = 0.05, 2e10
# The prediction counts as this many checked pairs, so a check that meets few cannot mislead.
_WEIGHT_OF_PREDICTION = 100


@dataclass(frozen=True)
class Recall:
    """The estimated recall of `n_tables` hash tables at `cutoff`.

    An exact scan of `n_rows` query rows gave `n_checked` pairs, of which the tables had `n_found`.
    """

    estimate: float
    cutoff: float
    n_tables: int
    n_rows: int = 0
    n_found: int = 0
    n_checked: int = 0


def tables_needed(pair_set: PairSet, counts: Exceedances, cutoff: float) -> int:
    """Return how many hash tables find enough of the pairs that reach `cutoff`, of these `counts`.

    Pairs well above it are found in the first few tables, so a list of mostly such pairs is quick.
    """
    fewest, most = (
        hashing.tables_for(pair_set, cutoff, aim) for aim in (_WANTED_AT_CUTOFF, _WANTED_RECALL)
    )
    recall = partial(_predicted_recall, pair_set, counts=counts, cutoff=cutoff)
    return bisect_left(range(most), _WANTED_RECALL, lo=fewest, key=recall)


def estimate_recall(
    pair_set: PairSet,
    tables: hashing.HashTables,
    found: Pairs,
    counts: Exceedances,
    cutoff: float,
    advance: Advance,
) -> Recall:
    """Join the recall that the weights predict with an exact scan of a sample of rows.

    `found` are the strongest pairs that `tables` found in `pair_set`, and `counts` estimates how
    many there are in all.
    """
    n_tables = len(tables.tables)
    predicted = _predicted_recall(pair_set, n_tables, counts, cutoff)
    # A check on the top of a longer list would flatter it.
    if not len(found) or not found.weights.min() <= cutoff <= found.weights.max():
        return Recall(predicted, cutoff, n_tables)

    found = found[found.weights >= cutoff]
    search = n_tables * hashing.table_share(pair_set)
    affordable = max(_BUDGET * search, min(_LEAST_BUDGET / pair_set.work, 0.3))
    share = min(_WANTED_PAIRS / len(found), affordable, 1) / 2
    n_rows = max(int(share * len(pair_set)), 1)
    rows = np.random.default_rng(tables.seed).choice(pair_set.rows, n_rows, replace=False)
    checked = ScoreRange(20 * _WANTED_PAIRS, float(found.weights.min()))
    true = LOCAL_EXACT.collect(pair_set.touching(rows), checked, advance).pairs()
    # Pairs that tie with the last one may have been cut, not missed.
    true = true[true.weights > checked.cutoff]
    n_found = int(contains(np.sort(found.keys), true.keys).sum())
    estimate = (n_found + _WEIGHT_OF_PREDICTION * predicted) / (len(true) + _WEIGHT_OF_PREDICTION)
    return Recall(estimate, cutoff, n_tables, n_rows, n_found, len(true))


def _predicted_recall(
    pair_set: PairSet, n_tables: int, counts: Exceedances, cutoff: float
) -> float:
    """Return the mean chance of being found, over the pairs estimated to reach the cutoff."""
    start = int(bins_of(np.array([cutoff]))[0])
    pairs = -np.diff(counts.counts[start:], append=0)
    chances = hashing.recall(pair_set, GRID[start:], n_tables)
    return float(np.average(chances, weights=pairs) if pairs.any() else chances[0])
