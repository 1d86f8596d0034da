"""The statistics of preservation against dense matrices, and their z where the truth is known."""

import numpy as np
import pytest

from riccati_cli.core.arrays import unit_rows
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.preservation import Preservation, module_preservation


def profiles(loadings, n_samples, seed):
    rng = np.random.default_rng(seed)
    values = np.outer(loadings, rng.normal(size=n_samples))
    values += rng.normal(size=values.shape)
    return unit_rows(values - values.mean(axis=1, keepdims=True))


def preserve(reference, other, modules, seed=0):
    pairs = [(reference[rows], np.array(rows)) for rows in modules]
    return module_preservation(pairs, other, np.zeros(len(other)), seed, Reporter())


@pytest.mark.parametrize("n_genes", [8, 40])
def test_the_statistics_are_those_of_the_correlation_matrices(n_genes):
    loadings = np.append(np.linspace(1, 3, n_genes), np.zeros(100))
    data = profiles(loadings, 20, 1), profiles(loadings, 25, 2)
    found = preserve(*data, [range(n_genes)])
    own, other = (np.corrcoef(each[:n_genes]) for each in data)
    upper = np.triu_indices(n_genes, 1)
    (values, axes), (their_values, their_axes) = np.linalg.eigh(own), np.linalg.eigh(other)
    memberships = np.abs(axes[:, -1]) * values[-1] ** 0.5
    theirs = np.abs(their_axes[:, -1]) * their_values[-1] ** 0.5
    expected = [
        other[upper].mean(),
        np.mean(other[upper] ** 2),
        their_values[-1] / n_genes,
        theirs.mean(),
        np.corrcoef(np.sum(own**2, axis=0), np.sum(other**2, axis=0))[0, 1],
        np.corrcoef(memberships, theirs)[0, 1],
        np.corrcoef(own[upper], other[upper])[0, 1],
    ]
    assert found.statistics[0] == pytest.approx(expected, abs=1e-4)
    assert found.reference_correlation[0] == pytest.approx(own[upper].mean())


def test_a_kept_module_scores_high_and_a_rewired_one_only_in_density():
    loadings = np.append(np.linspace(0.4, 2, 40), np.zeros(400))
    rewired = np.append(np.random.default_rng(0).permutation(loadings[:40]), np.zeros(400))
    reference = profiles(loadings, 60, 1)
    kept, mixed = (
        preserve(reference, profiles(x, 60, 2), [range(40)]) for x in (loadings, rewired)
    )
    assert kept.evidence == ["strong"]
    assert kept.z_connectivity[0] > 4 > 2.5 > abs(mixed.z_connectivity[0])
    assert mixed.z_density[0] > 10


def test_the_summary_is_the_mean_of_two_medians():
    z = np.array([[1, 2, 4, 90, -9, 0, 1], [14, 15, 17, 90, -9, 2, 3], [1, 2, 4, 9, 0, 19, 20]])
    found = Preservation(np.full(3, 30), np.zeros(3), np.zeros_like(z), z)
    assert found.z_summary.tolist() == [1.5, 9, 11]
    assert found.evidence == ["none", "moderate", "strong"]


def test_z_is_standard_where_nothing_is_preserved_even_if_all_genes_correlate():
    reference, other = profiles(np.ones(900), 15, 1), profiles(np.full(900, 0.7), 15, 2)
    found = preserve(reference, other, np.arange(900).reshape(60, 15))
    assert np.abs(found.z.mean(axis=0)).max() < 0.4
    assert found.z.std(axis=0) == pytest.approx(1, abs=0.3)
    assert found.evidence.count("none") >= 58


def test_genes_that_agree_only_by_their_level_of_expression_are_not_preserved():
    levels = np.arange(2000.0)
    reference, other = profiles(np.ones(2000), 15, 1), profiles(levels < 500, 15, 2)
    pairs = [(reference[rows], rows) for rows in np.arange(500).reshape(20, 25)]
    matched, blind = (
        module_preservation(pairs, other, each, 0, Reporter()) for each in (levels, 0 * levels)
    )
    assert matched.evidence.count("none") >= 19 > 1 >= blind.evidence.count("none")


def test_too_few_genes_are_not_tested_and_a_seed_repeats():
    data = profiles(np.ones(50), 9, 1), profiles(np.ones(50), 9, 2)
    first, again, other = (preserve(*data, [range(3), range(9)], seed) for seed in (1, 1, 2))
    assert (first.evidence[0], np.isnan(first.z_summary[0])) == ("", True)
    assert first.z_summary[1] == again.z_summary[1] != other.z_summary[1]
