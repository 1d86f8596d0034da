import numpy as np
import pytest

from riccati_cli.core.arrays import unit_rows
from riccati_cli.search import hashing
from riccati_cli.search.counts import GRID, Exceedances
from riccati_cli.search.cross_polytope import CrossPolytopes
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import ScoreRange
from riccati_cli.search.recall import tables_needed
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Scanner
from riccati_cli.search.scores import CosineScores, DifferenceScores


def planted(rng, n, rank, cosine):
    """Rows i and i + n have this cosine, or its negative."""
    rows, aside = unit_rows(rng.normal(size=(n, rank))), rng.normal(size=(n, rank))
    aside = unit_rows(aside - rows * (aside * rows).sum(axis=1, keepdims=True))
    partners = (cosine * rows + np.sqrt(1 - cosine**2) * aside) * rng.choice([-1, 1], (n, 1))
    return np.vstack([rows, partners])


@pytest.mark.parametrize(
    ("rank", "cosine", "mirrored"),
    [(5, 0.9, 0), (20, 0.9, 0), (60, 0.7, 0), (400, 0.5, 0), (40, 0.7, 1)],
)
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
    assert 0.2 < share < 0.97
    assert hashing.recall(pairs, np.array([cosine]), 3)[0] == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(("rank", "n_buckets"), [(5, 100), (29, 3600), (99, 2000), (40, 1e9)])
def test_a_bucket_is_the_nearest_corner_of_each_polytope_up_to_one_sign(rank, n_buckets):
    rng = np.random.default_rng(rank)
    polytopes = CrossPolytopes.of(rank, n_buckets).rotated(rng)
    rows = np.rint(8000 * unit_rows(rng.normal(size=(5000, rank)))).astype(np.int16)
    products = polytopes.directions @ rows.T
    nearest = np.abs(products).argmax(axis=1)
    signs = np.sign(np.take_along_axis(products, nearest[:, None], axis=1)[:, 0])
    expected = np.ravel_multi_index(
        [nearest[0], *(2 * nearest[1:] + (signs[1:] != signs[0]))],
        [2 * products.shape[1]] * len(products),
    )
    buckets = polytopes.buckets(rows, 8010)
    # The directions are rounded, which moves the rows on a border.
    assert np.mean(buckets == expected) > 0.98
    assert np.mean(buckets == polytopes.buckets(-rows, 8010)) > 0.999
    assert buckets.max() < polytopes.n_buckets


def test_a_table_scans_the_predicted_share_of_pairs_and_no_row_of_zeros():
    n = 6000
    rows = np.vstack([unit_rows(np.random.default_rng(0).normal(size=(n, 12))), np.zeros((n, 12))])
    pairs = PairSet.all_pairs(CosineScores(rows, np.ones((2 * n, 1))), RowGroups.singletons(2 * n))
    blocks = [left for left, *_ in hashing.HashTables(range(1), 0).block_pairs(pairs, Runner())]
    assert max(block.rows.max() for block in blocks) < n
    scanned = sum(np.sum(np.diff(block.bounds) ** 2) for block in blocks)
    assert scanned / n**2 == pytest.approx(hashing._hash_function(pairs).chance, rel=0.05)


def test_a_list_piled_up_at_the_cutoff_gets_more_tables_than_one_far_above_it():
    rows = unit_rows(np.random.default_rng(0).normal(size=(1000, 60)))
    pairs = PairSet.all_pairs(CosineScores(rows, np.ones((1000, 1))), RowGroups.singletons(1000))
    for weight, at_cutoff in ((0.601, 0.98), (0.95, 0.8)):
        counts = Exceedances(1000.0 * (weight >= GRID), np.ones(len(GRID)))
        n_tables = tables_needed(pairs, counts, 0.6)
        fewer, enough = (hashing.recall(pairs, np.array([0.6]), n_tables - k)[0] for k in (1, 0))
        assert fewer < at_cutoff < enough + 0.001
