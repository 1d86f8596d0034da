"""Mazumder and Hastie's split: the components of the graph of the largest covariances."""

from bisect import bisect_left

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_dots
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import Pairs, ScoreRange
from riccati_cli.search.scan import LOCAL_EXACT
from riccati_cli.search.scores import CosineScores

# Pairs taken from each scan. One scan is nearly always enough.
PAIRS_A_SCAN = 2**17


def covariance_components(values: Floats, largest: int) -> Indices:
    """Label the rows of `values`, (n_variables, n_samples), by connected component.

    Two rows are linked if their absolute covariance passes a threshold: the lowest that leaves no
    component with more than `largest` rows.
    """
    all_pairs, page = _covariances(values), ScoreRange(PAIRS_A_SCAN)
    labels: Indices = np.arange(len(values))
    while True:
        pairs = LOCAL_EXACT.collect(all_pairs, page).pairs().ranked()
        allowed = _pairs_allowed(labels, pairs, largest)
        labels = _joined(labels, pairs[:allowed])
        if allowed < page.limit:
            return labels
        page = ScoreRange(PAIRS_A_SCAN, after=(float(pairs.weights[-1]), int(pairs.keys[-1])))


def _covariances(values: Floats) -> PairSet:
    """All pairs of rows, scored by covariance as a share of the largest variance."""
    directions = values - values.mean(axis=1, keepdims=True)
    norms = np.sqrt(row_dots(directions, directions))
    directions /= np.where(norms > 0, norms, 1)[:, None]
    scores = CosineScores(directions, (norms / (norms.max() or 1))[:, None])
    return PairSet.all_pairs(scores, RowGroups.singletons(len(directions)))


def _pairs_allowed(labels: Indices, ranked: Pairs, largest: int) -> int:
    """How many of these pairs can be joined, in order, before a component grows too large."""

    def too_large(last: int) -> bool:
        return int(np.bincount(_joined(labels, ranked[: last + 1])).max()) > largest

    return bisect_left(range(len(ranked)), True, key=too_large)


def _joined(labels: Indices, pairs: Pairs) -> Indices:
    """The component `labels` after these pairs are linked."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = labels[pairs.first], labels[pairs.second]
    graph = coo_array((np.ones(len(pairs)), ends), shape=(len(labels), len(labels)))
    joined: Indices = connected_components(graph, directed=False)[1][labels]
    return joined
