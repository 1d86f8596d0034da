from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from riccati_cli.core.arrays import unit_rows
from riccati_cli.core.choices import Measure
from riccati_cli.core.progress import Reporter
from riccati_cli.network import reweighting
from riccati_cli.network.null import RandomisedGenes
from riccati_cli.network.reweighting import regress_neighbours
from riccati_cli.network.vectors import model_vectors
from riccati_cli.search.pairs import Pairs
from riccati_cli.store.model import Model
from tests import dense

pytestmark = pytest.mark.usefixtures("one_draw")

STRONGEST = ("--fdr", 1, "--top", 300)


def learnt_reweighting():
    with Model("d.model.h5") as model:
        return model_vectors(model, None, Reporter()).reweighting


def with_noisy_samples(n=600, t=40, n_paired=None, seed=0):
    """Rows 2k and 2k + 1 share their biology, which half of the samples lose in noise."""
    rng = np.random.default_rng(seed)
    n_paired = n if n_paired is None else n_paired
    values = rng.normal(size=(n, t))
    shared = np.where(np.arange(t) % 2, 0.99, 0.35)
    partners = shared * values[:n_paired:2] + np.sqrt(1 - shared**2) * values[1:n_paired:2]
    values[1:n_paired:2] = partners * rng.choice([-1, 1], (len(partners), 1))
    return values.astype(np.float32).astype(float)


def is_true(table, n_paired=np.inf):
    return np.array([i // 2 == j // 2 and j < n_paired for i, j in dense.listed_pairs(table)])


def rho_for_edges():
    with Model("d.model.h5") as model:
        return model.solution.edge_rho


@pytest.mark.parametrize("measure", ["scaled", "pcor"])
def test_both_scores_are_those_of_one_positive_definite_matrix(riccati, fitted, measure):
    values = with_noisy_samples()
    fitted(values)
    omega, c, pairs = dense.reweighted_precision(dense.clipped(values), rho_for_edges())
    assert np.linalg.eigvalsh(omega).min() > 0
    result = riccati("edges", "--measure", measure, *STRONGEST)
    assert learnt_reweighting().n_pairs == len(pairs)
    scores = dense.scores_of(omega, c)
    expected = dense.ranked_pairs(scores[measure])[:300]
    assert dense.listed_pairs(result.table) == expected
    cells = tuple(np.transpose(expected))
    np.testing.assert_allclose(result.table.scaled_pcor, scores["scaled"][cells], rtol=1e-7)
    np.testing.assert_allclose(result.table.pcor, scores["pcor"][cells], rtol=1e-7)


def test_more_true_pairs_come_first_and_the_fdr_holds(riccati, fitted):
    fitted(with_noisy_samples(4000, 40, n_paired=3000))

    def precision(*options):
        table = riccati("edges", "--fdr", 1, "--top", 5000, *options).table
        true = is_true(table, 3000)
        return average_precision_score(true, table.weight) * true.sum() / 1500

    assert precision() > 1.05 * precision("--rho", rho_for_edges())
    true = is_true(riccati("edges").table, 3000)
    assert true.sum() > 1.05 * is_true(riccati("edges", "--rho", rho_for_edges()).table).sum()
    assert true.mean() > 0.93


@pytest.mark.parametrize("lost_to", ["--adjust", "duplicates"])
def test_lost_degrees_of_freedom_are_counted_once(riccati, fitted, lost_to):
    values = np.repeat(with_noisy_samples(2000, n_paired=1500), 2, axis=1)
    if lost_to == "--adjust":
        fitted(
            values * np.resize([1, -1], 80), "--adjust", "p", p=[f"p{j // 2}" for j in range(80)]
        )
    else:
        fitted(values)
    result = riccati("edges")
    assert learnt_reweighting() is not None
    true = is_true(result.table, 1500)
    assert true.sum() > is_true(riccati("edges", "--rho", rho_for_edges()).table, 1500).sum() > 300
    assert true.mean() > 0.92


@pytest.mark.parametrize("kind", ["permuted samples", "flipped samples", "flipped components"])
def test_null_rows_are_reweighted_like_unrelated_real_ones(fitted, kind):
    fitted(with_noisy_samples(4000, n_paired=3000))
    with Model("d.model.h5") as model:
        vectors = model_vectors(model, None, Reporter())
        real = vectors.genes.scores(Measure.SCALED)
        null = RandomisedGenes(model, vectors, Measure.SCALED, 0).draw(kind, 0, np.arange(4000))
    axes = np.linalg.eigh(vectors.reweighting.matrix)[1]
    real_shares, null_shares = (
        np.mean((s.directions[3000:] @ axes) ** 2, axis=0) for s in (real, null)
    )
    assert real_shares[20:].sum() > 0.54
    assert null_shares[20:].sum() == pytest.approx(real_shares[20:].sum(), abs=0.02)


@pytest.mark.parametrize("given_to", ["fit", "fit with a path", "edges"])
def test_a_given_rho_is_the_papers_estimator_untouched(riccati, fitted, given_to):
    values = with_noisy_samples()
    for_fit = {"fit": ["--rho", 30], "fit with a path": ["--rho", 30, "--rho-path"], "edges": []}
    fitted(values, *for_fit[given_to])
    result = riccati("edges", *STRONGEST, *(["--rho", 30] if given_to == "edges" else []))
    assert ("clipped" in riccati("info").out) == (given_to == "edges")
    expected = dense.ranked_pairs(dense.edge_scores(values, 30)["scaled"])[:300]
    assert dense.listed_pairs(result.table) == expected


@pytest.mark.parametrize(
    "values",
    [with_noisy_samples(380), *(with_noisy_samples(n_paired=0, seed=seed) for seed in range(3))],
    ids=["few variables", "noise 0", "noise 1", "noise 2"],
)
def test_with_nothing_to_learn_from_the_fit_stands(riccati, fitted, values):
    fitted(values)
    result = riccati("edges", *STRONGEST)
    assert learnt_reweighting() is None
    scores = dense.edge_scores(dense.clipped(values), rho_for_edges())["scaled"]
    cells = tuple(np.transpose(dense.ranked_pairs(scores)[:300]))
    np.testing.assert_allclose(result.table.scaled_pcor, scores[cells], rtol=1e-7)


@pytest.mark.parametrize("option", ["--seed 5", "--threads 1", "--all-genes", "--gene v0"])
def test_a_pairs_score_depends_on_the_model_alone(riccati, fitted, monkeypatch, option):
    monkeypatch.setattr(reweighting, "MOST_VARIABLES", 1500)
    fitted(with_noisy_samples(2000), symbols=[f"G{i % 1800}" for i in range(2000)])
    usual = riccati("edges", "--fdr", 1, "--top", 30_000)
    assert learnt_reweighting() is not None
    other = riccati("edges", "--fdr", 1, "--top", 3, *option.split()).table
    both = other.merge(usual.table, on=["source_probe", "target_probe"])
    assert len(both) == 3
    np.testing.assert_array_equal(both.scaled_pcor_x, both.scaled_pcor_y)


def test_a_sparse_model_that_lost_nothing_has_the_same_scores(riccati, fitted):
    fitted(with_noisy_samples())
    riccati("sparsify", "--lambda", 1e-12, "--mode", "hard", "-o", "sparse.h5")
    tables = [riccati("edges", name, *STRONGEST).table for name in ("d.model.h5", "sparse.h5")]
    pd.testing.assert_frame_equal(*(table.drop(columns="q_value") for table in tables), rtol=1e-6)


def test_a_sparse_model_keeps_its_zeros(riccati, fitted):
    fitted(with_noisy_samples(3000))
    riccati("sparsify", "--density", 0.5, "--mode", "hard", "-o", "sparse.h5")
    stored = riccati("edges", "sparse.h5", "--rho", rho_for_edges(), *STRONGEST)
    assert riccati("edges", "sparse.h5", *STRONGEST).out == stored.out


def test_the_reports_methods_say_so(riccati, fitted):
    fitted(with_noisy_samples())
    riccati("report", "-o", "page.html")
    assert "pairs of mutual nearest neighbours agreed" in Path("page.html").read_text("utf-8")


def test_mutual_neighbours_equal_a_dense_search():
    units = unit_rows(np.random.default_rng(0).normal(size=(80, 6)))
    cosines = units @ units.T
    first, second = np.transpose(dense.ranked_pairs(cosines)[:800])
    ranked = Pairs.of(first, second, np.abs(cosines[first, second]))
    found = ranked[reweighting.are_mutual(ranked)]
    assert list(zip(found.first, found.second, strict=True)) == dense.mutual_neighbours(cosines)


@pytest.mark.parametrize("seed", range(5))
def test_weights_follow_a_rotation_and_ignore_signs(seed):
    rng = np.random.default_rng(seed)
    units, first = unit_rows(with_noisy_samples(2000, 8, seed=seed)), np.arange(0, 2000, 2)
    matrix = regress_neighbours(units, first, first + 1).matrix
    assert np.diag(matrix)[1::2].min() > np.diag(matrix)[::2].max() > 0
    assert np.linalg.eigvalsh(matrix).max() == pytest.approx(1)
    turn = np.linalg.qr(rng.normal(size=(8, 8)))[0]
    turned = regress_neighbours(rng.choice([-1, 1], (2000, 1)) * units @ turn, first + 1, first)
    np.testing.assert_allclose(turned.matrix, turn.T @ matrix @ turn, atol=1e-10)


def test_a_chance_pair_gains_next_to_nothing_from_its_own_vote():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(1000, 100))
    values[1::2, :30] = values[::2, :30]
    values[:, :30] *= 2
    units, first = unit_rows(values), np.arange(0, 998, 2)
    # As alike as the nearest of a thousand unrelated rows.
    chance = np.sqrt(2 * np.log(1000) / 100)
    apart = unit_rows(rng.normal(size=(1, 100)) @ (np.eye(100) - np.outer(units[998], units[998])))
    units[999] = chance * units[998] + np.sqrt(1 - chance**2) * apart

    def fisher_z(first):
        pair = unit_rows(units[998:] @ regress_neighbours(units, first, first + 1).matrix)
        return np.arctanh(pair[0] @ pair[1])

    standard_errors = (fisher_z(np.append(first, 998)) - fisher_z(first)) * np.sqrt(100)
    assert 0 < standard_errors < 0.1


def test_no_pairs_and_one_direction_teach_nothing():
    none = np.empty(0, int)
    assert regress_neighbours(np.eye(3), none, none) is None
    assert regress_neighbours(np.ones((4, 1)), np.array([0, 2]), np.array([1, 3])) is None
