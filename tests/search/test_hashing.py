import numpy as np
import pytest

from riccati_cli.core.arrays import unit_rows
from riccati_cli.search import hashing
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import ScoreRange
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Scanner
from riccati_cli.search.scores import CosineScores, DifferenceScores


def planted(rng, n, rank, cosine):
    """Rows i and i + n have this cosine, or its negative."""
    rows, aside = unit_rows(rng.normal(size=(n, rank))), rng.normal(size=(n, rank))
    aside = unit_rows(aside - rows * (aside * rows).sum(axis=1, keepdims=True))
    partners = (cosine * rows + np.sqrt(1 - cosine**2) * aside) * rng.choice([-1, 1], (n, 1))
    return np.vstack([rows, partners])


@pytest.mark.parametrize(("rank", "cosine", "mirrored"), [(20, 0.9, 0), (60, 0.7, 0), (40, 0.9, 1)])
def test_the_predicted_recall_is_the_share_of_planted_pairs_found(rank, cosine, mirrored):
    n, ones = 4000, np.ones((8000, 1))
    rows = planted(np.random.default_rng(0), n, rank, cosine)
    scores = CosineScores(rows, ones)
    if mirrored:
        other = planted(np.random.default_rng(1), n, rank, cosine)
        signs = [np.sign((each[:n] * each[n:]).sum(axis=1)) for each in (rows, other)]
        other[n:] *= -(signs[0] * signs[1])[:, None]
        scores = DifferenceScores(scores, CosineScores(other, ones))
    pairs = PairSet.all_pairs(scores, RowGroups.singletons(2 * n))
    scanner = Scanner(hashing.HashTables(range(3), seed=0), Runner())
    found = scanner.collect(pairs, ScoreRange(10**6, cosine - 1e-6)).pairs()
    share = np.sum(found.second - found.first == n) / n
    assert 0.2 < share < 0.95
    assert hashing.recall(pairs, np.array([cosine]), 3)[0] == pytest.approx(share, abs=0.03)
