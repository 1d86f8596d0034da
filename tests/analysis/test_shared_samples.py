from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, rankdata

from riccati_cli.analysis.shared_samples import shared_samples


def centred(values):
    return values - values.mean(axis=1, keepdims=True)


def found(ours, theirs):
    i, j = shared_samples(centred(ours), centred(theirs))
    return list(zip(i.tolist(), j.tolist(), strict=True))


def table(rng, n_genes, n_samples, strength=1.0, n_factors=3):
    factors = rng.normal(size=(n_genes, n_factors)) @ rng.normal(size=(n_factors, n_samples))
    values = strength * factors + rng.normal(size=(n_genes, n_samples))
    return values * rng.lognormal(0, 0.4, (n_genes, 1))


def overlapping(values, n_ours, n_shared):
    """The first `n_ours` columns; the last `n_shared` of those with the rest; and their pairs."""
    start = n_ours - n_shared
    return values[:, :n_ours], values[:, start:], [(start + k, k) for k in range(n_shared)]


def log_counts(counts):
    size_factors = np.exp(np.median(centred(np.log(counts[(counts > 0).all(axis=1)])), axis=0))
    return np.log2(counts / size_factors + 1)


@pytest.mark.parametrize("strength", [0, 0.5])
@pytest.mark.parametrize("n_genes", [60, 2000])
@pytest.mark.parametrize(
    ("n_ours", "n_theirs", "n_shared"),
    [(40, 40, 20), (40, 40, 10), (6, 6, 3), (25, 25, 2), (10, 100, 10), (12, 12, 12)],
)
def test_shared_samples_are_paired(n_ours, n_theirs, n_shared, n_genes, strength):
    values = table(np.random.default_rng(0), n_genes, n_ours + n_theirs - n_shared, strength)
    ours, theirs, pairs = overlapping(values, n_ours, n_shared)
    assert found(ours, theirs) == pairs


def test_one_shared_sample_is_found():
    ours, theirs, pairs = overlapping(table(np.random.default_rng(0), 2000, 39), 20, 1)
    assert found(ours, theirs) == pairs


def normal_scores(values):
    return norm.ppf((rankdata(values, axis=1) - 0.5) / values.shape[1])


def quantile_normalised(values):
    return np.sort(values, axis=0).mean(axis=1)[values.argsort(axis=0).argsort(axis=0)]


def adjusted_for_subject(values):
    return values - np.repeat((values[:, ::2] + values[:, 1::2]) / 2, 2, axis=1)


@pytest.mark.parametrize("change", [normal_scores, quantile_normalised, adjusted_for_subject])
def test_samples_are_found_after_one_series_is_changed(change):
    ours, theirs, pairs = overlapping(table(np.random.default_rng(1), 1000, 32, 0.5), 20, 8)
    assert found(change(ours), theirs) == pairs


def test_counts_may_be_normalised_apart_and_genes_constant():
    rng = np.random.default_rng(2)
    means = np.exp(rng.normal(4, 2, (1000, 1)) + 0.2 * table(rng, 1000, 15))
    counts = rng.poisson(means * rng.lognormal(0, 0.4, 15))
    counts[:400] = 0
    ours, theirs, pairs = overlapping(counts, 9, 3)
    assert found(log_counts(ours), log_counts(theirs)) == pairs
    assert found(log_counts(ours), log_counts(theirs[:, 3:])) == []


@pytest.mark.parametrize("n_genes", [5, 20, 50, 1000])
@pytest.mark.parametrize("n_samples", [2, 3, 6, 30, 150])
def test_samples_that_are_only_alike_are_not_paired(n_genes, n_samples):
    rng = np.random.default_rng(3)
    sample = np.arange(n_samples)
    for strength in (0, 1, 5):
        effect = strength * rng.normal(size=(n_genes, 1))
        for kind in (sample % 2, sample == 0):
            ours, theirs = effect * kind + rng.normal(size=(2, n_genes, n_samples))
            assert found(ours, theirs) == []
        for n_factors in (1, 3):
            values = table(rng, n_genes, 2 * n_samples, strength, n_factors)
            assert found(*np.hsplit(values, 2)) == []


def test_replicates_are_not_shared_samples():
    rng = np.random.default_rng(4)
    ours, theirs = 2 * rng.normal(size=(2000, 6)) + rng.normal(size=(2, 2000, 6))
    assert found(ours, theirs) == []


@pytest.mark.parametrize(
    ("name", "n_samples", "n_replicates"),
    [
        ("GSE164073_raw_counts_GRCh38.p13_NCBI.tsv.gz", 18, 3),
        ("GSE60450_Lactation-GenewiseCounts.txt", 12, 2),
    ],
)
def test_real_replicates_are_told_from_shared_samples(shared, name, n_samples, n_replicates):
    counts = pd.read_csv(shared / "geo/files" / name, sep="\t").to_numpy()[:, -n_samples:]
    counts = counts[(counts >= 10).sum(axis=1) >= 2][::6]
    replicates = [log_counts(counts[:, k::n_replicates]) for k in range(n_replicates)]
    for ours, theirs in combinations(replicates, 2):
        assert found(ours, theirs) == []
    assert found(replicates[0], log_counts(counts)) == [(k, k * n_replicates) for k in range(6)]
