import numpy as np

from tests import dense


def test_unrelated_heavy_tailed_rows_give_an_edge_in_at_most_one_run_of_twenty(riccati, fitted):
    runs_with_edges = 0
    for seed, (n, t) in enumerate([(600, 15), (200, 40), (60, 60), (20, 200)] * 5):
        fitted(np.random.default_rng(seed).standard_t(2.5, size=(n, t)))
        runs_with_edges += not riccati("edges").table.empty
    assert runs_with_edges <= 1


def test_spiky_genes_do_not_hide_the_edges_of_calm_ones(riccati, fitted):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(1500, 40))
    pairs = dense.plant(values, 100, 0.85, rng)
    values[np.arange(1300, 1500), rng.integers(0, 40, 200)] += 40
    fitted(values)
    found = set(dense.listed_pairs(riccati("edges").table))
    assert len(found & pairs) > 80
    assert len(found - pairs) < 15


def test_outliers_that_meet_in_one_sample_by_chance_are_no_edges(riccati, fitted):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(600, 3)) @ rng.normal(size=(3, 60)) + rng.normal(size=(600, 60))
    values[np.arange(540, 600), rng.integers(0, 60, 60)] += 200
    fitted(values)
    table = riccati("edges", "--fdr", 1, "--threshold", 0.95).table
    assert len(table) > 20
    assert table.q_value.min() > 0.15


def test_rare_counts_that_meet_in_two_samples_by_chance_are_no_edges(riccati, fitted):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        fitted(np.log1p(rng.poisson(rng.lognormal(-2, 1.3, (1500, 1)), (1500, 40))))
        table = riccati("edges", "--fdr", 1, "--top", 200).table
        assert table.weight[0] > 0.99
        assert table.q_value.min() > 0.1


def test_with_many_samples_direct_links_are_told_from_indirect_ones(riccati, fitted):
    values = np.random.default_rng(0).normal(size=(12, 600))
    for i in range(1, 12):
        values[i] += 0.7 * values[i - 1]
    fitted(values)
    found = dense.listed_pairs(riccati("edges").table)
    assert set(found[:11]) == {(i, i + 1) for i in range(11)}
    assert len(found) <= 13


def test_adjust_removes_a_batch_s_edges_and_keeps_true_ones(riccati, fitted):
    rng, batch = np.random.default_rng(0), np.arange(60) % 3
    values = rng.normal(size=(1500, 60))
    pairs = dense.plant(values, 50, 0.85, rng)
    values[100:130] += 4 * rng.normal(size=(30, 3))[:, batch]
    fitted(values, batch=batch)
    found = set(dense.listed_pairs(riccati("edges").table))
    assert sum(100 <= i < j < 130 for i, j in found) > 50
    fitted(values, "--adjust", "batch", batch=batch)
    found = set(dense.listed_pairs(riccati("edges").table))
    assert sum(100 <= i < j < 130 for i, j in found) == 0
    assert pairs <= found


def test_the_null_respects_degrees_of_freedom_lost_to_covariates(riccati, fitted):
    values = np.random.default_rng(0).normal(size=(1000, 40))
    fitted(values, "--adjust", "batch", batch=np.arange(40) // 3)
    assert riccati("edges", "--fdr", 1, "--top", 1000).table.q_value.quantile(0.1) > 0.7
