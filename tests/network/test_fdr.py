"""The counting behind the q-values."""

import re

import numpy as np
import pytest

from riccati_cli.core.arrays import runs, unit_rows
from riccati_cli.core.choices import Measure
from riccati_cli.core.progress import Reporter
from riccati_cli.network import counting, fdr
from riccati_cli.network.null import RandomisedGenes
from riccati_cli.network.vectors import model_vectors
from riccati_cli.search import hashing
from riccati_cli.search.counts import GRID
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.scores import CosineScores
from riccati_cli.store.model import Model
from tests import dense


@pytest.fixture
def plant(fitted):
    """`plant(n_pairs)` fits Gaussian rows, of which the first are in pairs, and returns those."""

    def fit(n_pairs, n=600, t=30, correlation=0.97):
        rng = np.random.default_rng(0)
        values = rng.normal(size=(n, t))
        pairs = dense.plant(values, n_pairs, correlation, rng)
        fitted(values)
        return pairs

    return fit


@pytest.mark.parametrize("sign", ["both", "negative"])
def test_q_is_the_running_minimum_of_the_largest_null_over_observed(
    riccati, fitted, monkeypatch, sign
):
    monkeypatch.setattr(fdr, "MOST_DRAWS", 3)
    rng, (i, j) = np.random.default_rng(0), np.triu_indices(60, 1)
    values = rng.normal(size=(60, 20))
    dense.plant(values, 15, 0.9, rng)
    values[np.arange(45, 60), rng.integers(0, 20, 15)] += 30
    fitted(values, "--rho", 1)
    kurtosis = (dense.standardised(values) ** 4).mean(axis=1)
    assert (kurtosis > 9).sum() == 15
    lower = np.minimum(kurtosis[i], kurtosis[j])
    strata = (lower > 5).astype(int) + (lower > 9)

    def weights(scores):
        signed = scores.exact(i, scores, j)
        return np.abs(signed) if sign == "both" else -signed

    def reaching(weights, stratum):
        return (weights[..., strata == stratum].reshape(-1, 1) >= points).sum(axis=0)

    with Model("d.model.h5") as model:
        vectors = model_vectors(model, None, Reporter())
        null = RandomisedGenes(model, vectors, Measure.SCALED, seed=0)
        nulls = [
            np.array([weights(null.draw(kind, number, np.arange(60))) for number in range(3)])
            for kind in null.kinds
        ]
    observed = weights(vectors.genes.scores(Measure.SCALED))
    points, expected = GRID[np.r_[True, GRID[1:] > 1e-4]], {}
    null_so_far = real_so_far = 0
    for stratum in range(3):
        largest = np.max([reaching(each, stratum) for each in nulls], axis=0)
        real = reaching(observed, stratum) + 1e-12
        null_so_far, real_so_far = null_so_far + largest, real_so_far + real
        pooled = np.maximum(largest / 3 / real, ((null_so_far + 1) / 3 + 0.033) / real_so_far)
        rate = np.minimum(((largest + 1) / 3 + 0.033) / real, np.where(real < 1, 1, pooled))
        for k in np.flatnonzero((strata == stratum) & (observed > 0)):
            expected[i[k], j[k]] = min(1, rate[points <= observed[k]].min())

    result = riccati("edges", "--fdr", 1, "--top", 0, "--sign", sign)
    assert "from 6 sets of randomised data, 3 made in each of 2 ways." in result.err
    table = result.table[:500]
    assert table.q_value.nunique() > 10
    np.testing.assert_allclose(
        table.q_value, [expected[p] for p in dense.listed_pairs(table)], 1e-5
    )


def test_each_draw_and_each_block_of_rows_is_randomised_anew(plant, monkeypatch):
    plant(0, n=200)
    monkeypatch.setattr("riccati_cli.network.null.row_blocks", lambda shape: runs(shape[0], 100))
    # The same genes in two blocks, so that one randomisation of both would give equal rows.
    rows = np.tile(np.arange(100), 2)
    with Model("d.model.h5") as model:
        null = RandomisedGenes(model, model_vectors(model, None, Reporter()), Measure.SCALED, 0)
        for kind in null.kinds:
            first, again, second = (null.draw(kind, n, rows).directions for n in (0, 0, 1))
            np.testing.assert_array_equal(first, again)
            assert abs((first * second).sum(axis=1).mean()) < 0.2
            assert abs((first[:100] * first[100:]).sum(axis=1).mean()) < 0.2


def test_a_flood_of_heavy_tailed_pairs_does_not_blur_the_count_of_the_rest(
    riccati, fitted, monkeypatch
):
    monkeypatch.setattr(counting, "COUNTED_EXACTLY", 2000)
    monkeypatch.setattr(counting, "COUNTED_PAIRS", 2000)
    monkeypatch.setattr(fdr, "MOST_DRAWS", 2)
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2000, 30))
    pairs = dense.plant(values, 30, 0.95, rng)
    values[np.arange(500, 2000), rng.integers(0, 30, 1500)] += 1000
    fitted(values)
    found = set(dense.listed_pairs(riccati("edges", "--top", 1000).table))
    assert pairs <= found
    assert len(found) <= 36


def test_more_draws_are_taken_for_a_lone_edge(riccati, plant):
    pairs = plant(1, n=200)
    result = riccati("edges")
    assert "60 made in each of 3 ways" in result.err
    assert set(dense.listed_pairs(result.table)) == pairs


def test_too_few_draws_for_a_lone_edge_are_owned_up_to(riccati, plant, one_draw):
    plant(1, n=200)
    result = riccati("edges")
    assert result.table.empty
    assert "1 made in each of 3 ways. With so few, no list of under 21 pairs" in result.err


@pytest.fixture
def as_if_large(monkeypatch):
    """Call it to leave no budget for more than the least share of one draw."""

    def shrink():
        monkeypatch.setattr(fdr, "NULL_BUDGET", 1)
        monkeypatch.setattr(fdr, "VARIABLES_A_COMPONENT", 1)

    return shrink


@pytest.mark.parametrize(
    ("n_pairs", "share"),
    [(600, "1.% of the pairs in "), (150, "[34].% of the pairs in "), (40, "")],
)
def test_the_fewer_the_edges_the_more_of_a_draw_is_scanned(
    riccati, plant, as_if_large, n_pairs, share
):
    as_if_large()
    pairs = plant(n_pairs, n=2000)
    result = riccati("edges")
    assert re.search(f"come from {share}. sets of randomised data, 1 made in each", result.err)
    found = set(dense.listed_pairs(result.table))
    assert pairs <= found
    assert len(found - pairs) < 0.12 * len(found)


@pytest.mark.parametrize("measure", ["scaled", "pcor"])
def test_a_share_of_a_draw_gives_about_the_q_values_of_a_whole(
    riccati, plant, monkeypatch, as_if_large, measure
):
    plant(600, n=3000)
    options = ("edges", "--fdr", 1, "--top", 6000, "--measure", measure)
    monkeypatch.setattr(fdr, "MOST_DRAWS", 2)
    whole = riccati(*options).table.q_value
    as_if_large()
    share = riccati(*options)
    assert "% of the pairs" in share.err
    np.testing.assert_allclose(share.table.q_value[2000:], whole[2000:], rtol=0.25)


def test_a_chosen_gene_s_lone_edge_is_found_in_large_data(riccati, plant, monkeypatch):
    plant(1, n=1000)
    monkeypatch.setattr(counting, "QUICK_SCAN", 0)
    # Enough for one draw of each kind, so that the rest must come from copies of the gene.
    monkeypatch.setattr(fdr, "NULL_BUDGET", 1e8)
    result = riccati("edges", "--gene", "v1")
    assert dense.listed_pairs(result.table) == [(0, 1)]
    assert int(re.search(r"(\d+) made in each", result.err)[1]) == pytest.approx(60, abs=3)
    assert "these genes' pairs alone" in result.err
    assert riccati("edges", "--gene", "v9").table.empty


def test_a_hashed_null_is_counted_with_the_pairs_that_it_missed(monkeypatch):
    monkeypatch.setattr(counting, "COUNTED_PAIRS", 2000)
    monkeypatch.setattr(counting, "_WORTHWHILE", np.inf)
    rows = unit_rows(np.random.default_rng(0).normal(size=(2000, 20)))
    draw = PairSet.all_pairs(CosineScores(rows, np.ones((2000, 1))), RowGroups.singletons(2000))
    counter = counting._NullCounter(draw, n_draws=1, seed=0)
    assert counter.hash(draw, lambda _: None)
    strongest = np.sort(np.abs(np.triu(rows @ rows.T, 1)), axis=None)[[-500, -1500]]
    counts = counter.exceedances().counts[np.searchsorted(GRID, strongest)]
    assert counts == pytest.approx([500, 1500], rel=0.15)


def test_a_hashed_null_holds_the_fdr(riccati, plant, monkeypatch, as_if_large):
    pairs = plant(900, n=12_000, t=20, correlation=0.97)
    hashed, count = [], counting._NullCounter.hash

    def spy(*arguments):
        hashed.append(count(*arguments))
        return hashed[-1]

    as_if_large()
    monkeypatch.setattr(counting, "COUNTED_PAIRS", 1000)
    monkeypatch.setattr(hashing, "_PAIRS_A_ROW", 0)
    monkeypatch.setattr(counting._NullCounter, "hash", spy)
    found = set(dense.listed_pairs(riccati("edges", "--search", "fast").table))
    # The first stratum of each kind of null holds nearly all pairs.
    assert hashed[:: len(hashed) // 3] == [True] * 3
    assert len(found & pairs) > 0.85 * len(pairs)
    assert len(found - pairs) < 0.1 * len(found)
