"""What share of the edges the fast search found, estimated in the same run."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.progress import Reporter
from riccati_cli.network.ranking import Ranking
from riccati_cli.network.tails import GRID, bins_of
from riccati_cli.search import hashing
from riccati_cli.search.pairs import ScoreRange, contains
from riccati_cli.search.scan import Exhaustive, Scanner

_WANTED_PAIRS = 10_000
# The check may cost this share of the search that it checks, or this many multiplications.
_BUDGET, _LEAST_BUDGET = 0.2, 2e10
# The prediction counts as this many checked pairs, so a check that meets few cannot mislead.
_WEIGHT_OF_PREDICTION = 100


@dataclass(frozen=True)
class Recall:
    """`estimate` joins the exact check of `n_rows` variables with what the weights predict."""

    estimate: float
    cut: float
    n_tables: int
    n_rows: int = 0
    n_found: int = 0
    n_checked: int = 0


def estimate_recall(ranking: Ranking, seed: int, reporter: Reporter) -> Recall | None:
    """None after an exact scan. The ranking must have ended."""
    method, candidates = ranking.scanner.method, ranking.candidates
    if not isinstance(method, hashing.HashTables):
        return None
    n_tables = len(method.tables)
    cut = ranking.outcome.weakest or ranking.limits.expected_cut(ranking.significance)
    predicted = _predicted(ranking, cut, n_tables)
    if ranking.only_band is None or not ranking.outcome.n_edges:
        return Recall(predicted, cut, n_tables)

    found = ranking.only_band[ranking.only_band.weights >= cut]
    search = n_tables * hashing.table_share(len(candidates))
    affordable = max(_BUDGET * search, min(_LEAST_BUDGET / candidates.work, 0.3))
    share = min(_WANTED_PAIRS / len(found), affordable, 1) / 2
    n_rows = max(int(share * len(candidates)), 1)
    rows = np.random.default_rng(seed).choice(candidates.rows, n_rows, replace=False)
    window = ScoreRange(20 * _WANTED_PAIRS, float(found.weights.min()))
    with reporter.task("Checking the recall", 1) as advance:
        exact = Scanner(Exhaustive(), ranking.scanner.runner)
        true = exact.collect(candidates.touching(rows), window, advance).pairs()
    # Pairs that tie with the last one may have been cut, not missed.
    true = true[true.weights > window.cutoff]
    n_found = int(contains(np.sort(found.keys), true.keys).sum())
    estimate = (n_found + _WEIGHT_OF_PREDICTION * predicted) / (len(true) + _WEIGHT_OF_PREDICTION)
    return Recall(estimate, cut, n_tables, n_rows, n_found, len(true))


def _predicted(ranking: Ranking, cut: float, n_tables: int) -> float:
    """The mean chance of being found, over the pairs estimated to reach the cut."""
    start = int(bins_of(np.array([cut]))[0])
    pairs = -np.diff(ranking.significance.observed.totals[start:], append=0)
    chances = hashing.recall(ranking.candidates, GRID[start:], n_tables)
    return float(np.average(chances, weights=pairs) if pairs.any() else chances[0])
