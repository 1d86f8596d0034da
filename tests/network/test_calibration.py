"""Small versions of the calibration benchmark's designs, and what each part of the null is for."""

from functools import partial

import numpy as np
import pytest

from benchmarks.calibration import designs
from benchmarks.calibration.designs import with_options
from benchmarks.calibration.product import fetch_values, find_edges, measure
from riccati_cli.network import consensus, fdr
from riccati_cli.network.diff import PermutedGroups
from riccati_cli.network.null import RandomisedGenes
from tests import dense
from tests.support import write_dataset

UNEQUAL = (1, 2, 2, 4, 6)
PLANTED = partial(designs.replicates, 1000, n_pairs=100, correlation=0.8)
PAIRED = partial(designs.paired_samples, 1000, 20, n_pairs=100, correlation=0.96)
SPARSIFIED = {"sparsify": {"density": 0.5}}

NO_EDGE = {
    "triplicates": partial(designs.replicates, 1500, (3,) * 6),
    "unequal groups": partial(designs.replicates, 1500, UNEQUAL * 2),
    "uneven variance": partial(designs.uneven_variance, 1500, 40),
    "rare counts": partial(designs.rare_counts, 1000, 40),
    "adjusted rare counts": with_options(
        partial(designs.rare_counts, 1000, 40, labelled=True), fit={"adjust": "batch"}
    ),
    "sparsified": with_options(partial(designs.replicates, 1000, (3,) * 10), **SPARSIFIED),
    "T > N": partial(designs.replicates, 60, (3,) * 40),
}
WITH_EDGES = {
    "triplicates": partial(PLANTED, (3,) * 20),
    "unequal groups": partial(PLANTED, UNEQUAL * 4),
    "--group-by": with_options(
        partial(PLANTED, (3,) * 20, labelled=True), fit={"group_by": "condition"}
    ),
    "fast search": with_options(partial(PLANTED, (3,) * 20), edges={"search": "fast"}),
    "--rho": with_options(partial(PLANTED, (3,) * 20), edges={"rho": 1}),
    "paired": PAIRED,
    "paired and adjusted": with_options(PAIRED, fit={"adjust": "subject"}),
    "outliers": partial(designs.outliers, 1000, 60, 0.85),
    "T > N": partial(designs.replicates, 100, (3,) * 100, n_pairs=40, correlation=0.5),
}


@pytest.fixture(autouse=True)
def two_draws(monkeypatch):
    monkeypatch.setattr(fdr, "MOST_DRAWS", 2)


@pytest.mark.parametrize("name", NO_EDGE)
def test_unrelated_genes_give_next_to_no_edge(name):
    assert measure(find_edges, NO_EDGE[name], seed=0).edges <= 20


@pytest.mark.parametrize("name", WITH_EDGES)
def test_planted_pairs_are_found_and_few_others(name):
    outcome = measure(find_edges, WITH_EDGES[name], seed=0)
    assert outcome.edges - outcome.false >= 0.8 * outcome.true_pairs
    assert outcome.false <= 0.1 * outcome.edges


def test_a_sparsified_model_loses_edges_and_gains_no_false_ones():
    simulate = with_options(partial(PLANTED, (3,) * 20, correlation=0.9), **SPARSIFIED)
    outcome = measure(find_edges, simulate, seed=0)
    assert outcome.edges >= 50
    assert outcome.false <= 0.1 * outcome.edges


@pytest.mark.parametrize(("n", "size"), [(400, 10), (2000, 40)])
def test_a_module_that_makes_a_component_of_its_own_is_found(riccati, fitted, n, size):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n, 48))
    values[:size] += 3 * rng.normal(size=48)
    fitted(values)
    inside = sum(j < size for _, j in dense.listed_pairs(riccati("edges").table))
    assert inside >= 0.9 * size * (size - 1) / 2


def low_counts(rng):
    return designs._design(np.log1p(rng.poisson(0.3, (2000, 24))), 0)


def tissues(rng):
    """Each gene varies most in one of four tissues, whose means are alike."""
    is_own = np.arange(60) % 4 == np.arange(1000)[:, None] % 4
    return designs._design(rng.normal(size=is_own.shape) * (1 + 5 * is_own), 0)


def few_factors(rng):
    """Genes follow the study's few factors closely or hardly, and the samples form no groups."""
    values = rng.normal(size=(1500, 4)) @ rng.normal(size=(4, 30)) * rng.uniform(0, 2, (1500, 1))
    return designs._design(values + rng.normal(size=values.shape), 0)


def batched(rng):
    """Each gene is on in a few samples of one batch."""
    batch = np.arange(48) % 3
    values = (rng.random((1500, 48)) < 0.2) + 0.05 * rng.normal(size=(1500, 48))
    return designs._design(values * (batch == rng.integers(0, 3, (1500, 1))), 0, {"batch": batch})


@pytest.mark.parametrize(
    ("kind", "simulate"),
    [
        ("permuted samples", low_counts),
        ("flipped samples", tissues),
        ("flipped components", few_factors),
        ("permuted within batches", with_options(batched, fit={"adjust": "batch"})),
    ],
)
def test_each_kind_of_null_is_needed(monkeypatch, kind, simulate):
    assert measure(find_edges, simulate, seed=0).edges <= 20
    others = property(lambda null: [each for each in null._randomisers if each != kind])
    monkeypatch.setattr(RandomisedGenes, "kinds", others)
    assert measure(find_edges, simulate, seed=0).edges > 100


def test_keeping_replicates_together_is_needed(monkeypatch):
    # Too few variables for their components to be flipped.
    simulate = partial(designs.replicates, 200, (6,) * 10)
    assert measure(find_edges, simulate, seed=0).edges <= 20
    monkeypatch.setattr("riccati_cli.network.null.find_replicates", lambda s: np.arange(len(s)))
    assert measure(find_edges, simulate, seed=0).edges > 100


def test_group_by_keeps_together_replicates_that_were_not_found(monkeypatch):
    monkeypatch.setattr("riccati_cli.network.null.find_replicates", lambda s: np.arange(len(s)))
    simulate = partial(designs.replicates, 200, (6,) * 10, labelled=True)
    grouped = with_options(simulate, fit={"group_by": "condition"})
    assert measure(find_edges, grouped, seed=0).edges <= 20


def test_flipping_adjusted_pairs_together_is_needed(monkeypatch):
    simulate = with_options(partial(PAIRED, correlation=0.9), fit={"adjust": "subject"})
    usual = measure(find_edges, simulate, seed=0).edges
    monkeypatch.setattr(
        "riccati_cli.network.null._flip_samples", lambda _, z, rng: z * rng.choice([-1, 1], z.shape)
    )
    assert measure(find_edges, simulate, seed=0).edges < 0.7 * usual


def test_the_strata_are_needed(monkeypatch):
    simulate = partial(designs.half_rare_counts, 1000, 60, 0.75)
    usual = measure(find_edges, simulate, seed=0)
    assert usual.edges - usual.false >= 80
    monkeypatch.setattr(consensus, "kurtosis_strata", lambda _, shape: np.zeros(shape[0], np.int8))
    assert measure(find_edges, simulate, seed=0).edges < 20


def differences(riccati, design, *options):
    write_dataset("d.h5", design.values, **design.samples)
    result = riccati("diff", "--by", "group", *options)
    return set(dense.listed_pairs(result.table)), result.err


def labelled_groups(n_conditions, n_rewired):
    """Either group has `n_conditions` of its own in triplicate, and 60 pairs."""
    rng = np.random.default_rng(0)
    condition = rng.permutation(np.arange(6 * n_conditions) // 3)
    values, group = designs._replicated(600, condition, 60, 0.8, rng), condition % 2
    values[1 : 2 * n_rewired : 2, group == 1] *= -1
    return designs._design(values, n_rewired, {"group": group, "unit": condition})


@pytest.mark.parametrize("options", [(), ("--group-by", "unit")], ids=["found", "named"])
class TestDiff:
    @pytest.mark.parametrize("n_conditions", [4, 10])
    def test_replicates_make_no_difference(self, riccati, options, n_conditions):
        assert len(differences(riccati, labelled_groups(n_conditions, 0), *options)[0]) <= 20

    def test_paired_samples_make_no_difference(self, riccati, options):
        design = designs.paired_samples(
            600, 20, np.random.default_rng(0), n_pairs=60, correlation=0.8
        )
        design.samples["unit"] = design.samples.pop("subject")
        assert len(differences(riccati, design, *options)[0]) <= 20

    def test_rewired_pairs_are_found_among_replicates(self, riccati, options):
        design = labelled_groups(15, 50)
        found, _ = differences(riccati, design, *options)
        assert len(found & design.pairs) >= 40
        assert len(found - design.pairs) <= 0.12 * len(found)


def test_groups_of_unlike_depth_need_their_genes_permuted(riccati, monkeypatch):
    monkeypatch.setattr(fdr, "MOST_DRAWS", 10)
    design = designs.unequal_depth(2000, 40, np.random.default_rng(0))
    assert not differences(riccati, design)[0]
    monkeypatch.setattr(PermutedGroups, "kinds", ("permuted labels",))
    assert differences(riccati, design)[0]


def test_real_triplicates_in_a_random_order_give_next_to_no_edge(shared):
    values = fetch_values(shared / "geo/files/GSE164073_raw_counts_GRCh38.p13_NCBI.tsv.gz")
    simulate = partial(designs.shuffled_conditions, values, [3] * 6)
    assert measure(find_edges, simulate, seed=0).edges <= 20
