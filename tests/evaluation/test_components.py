from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from riccati_cli.evaluation import components
from riccati_cli.evaluation.components import covariance_components
from tests.support import factor_data


def by_kruskal(values, largest):
    covariance, sets = np.abs(np.cov(values)), nx.utils.UnionFind(range(len(values)))
    for i, j in sorted(combinations(range(len(values)), 2), key=lambda pair: -covariance[pair]):
        if sets[i] != sets[j] and sets.weights[sets[i]] + sets.weights[sets[j]] > largest:
            break
        sets.union(i, j)
    return set(map(frozenset, sets.to_sets()))


@pytest.mark.parametrize("pairs_a_scan", [7, 10_000])
@pytest.mark.parametrize("largest", [1, 5, 30, 60])
def test_components_are_those_of_the_thresholded_covariance(monkeypatch, largest, pairs_a_scan):
    monkeypatch.setattr(components, "PAIRS_A_SCAN", pairs_a_scan)
    values = factor_data(60, 9, seed=largest)
    labels = covariance_components(values, largest)
    found = {frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels)}
    assert found == by_kruskal(values, largest)


def test_copies_respect_the_limit_and_constant_rows_stay_alone():
    values = np.vstack([np.tile(np.arange(5.0), (20, 1)), np.ones((3, 5))])
    labels = covariance_components(values, 8)
    assert np.bincount(labels).max() == 8
    assert (np.bincount(labels)[labels[20:]] == 1).all()
