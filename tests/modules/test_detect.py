import shutil
import subprocess
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore

from benchmarks.calibration import designs
from benchmarks.modules.planted import Planted
from benchmarks.modules.scoring import agreement
from riccati_cli.core.choices import Search
from riccati_cli.core.progress import Reporter
from riccati_cli.modules import tight
from riccati_cli.modules.detect import find_modules
from riccati_cli.modules.eigengenes import eigengene, outlying_samples
from riccati_cli.modules.result import Modules
from riccati_cli.network import fdr
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.pooling import consensus_of
from riccati_cli.search.runner import Runner
from riccati_cli.store.model import Model
from tests.support import write_dataset


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr(fdr, "MOST_DRAWS", 3)


@pytest.fixture
def fit(riccati):
    def run(values, **described):
        write_dataset("d.h5", values, **described)
        riccati("fit", "d.h5")

    return run


def detect(path="d.model.h5", reporter=None, **options):
    with Model(path) as model:
        chosen, reporter = NetworkOptions(**options), reporter or Reporter()
        return find_modules(consensus_of([model], chosen, reporter), chosen, Runner(), reporter)


def planted(sizes, n=700, t=40, strength=2.5, seed=0):
    """Noise whose first rows are in modules of these sizes, and those modules' names."""
    rng = np.random.default_rng(seed)
    values, ends = rng.normal(size=(n, t)), np.cumsum(sizes)
    values[: ends[-1]] += strength * np.repeat(rng.normal(size=(len(sizes), t)), sizes, axis=0)
    return values, [{f"v{i}" for i in rows} for rows in np.split(np.arange(n), ends)[:-1]]


def names(modules):
    return [set(modules.nodes.names[each.members.gene].tolist()) for each in modules.modules]


@pytest.mark.parametrize(
    ("sizes", "shape", "options"),
    [
        ([30, 15, 8], {}, {}),
        ([30, 15, 8], {}, {"search": Search.FAST}),
        ([30, 15, 8], {}, {"rho": 1.0}),
        ([30, 20, 10], {"n": 120, "t": 200}, {}),
    ],
)
def test_planted_modules_are_found_whole_and_largest_first(fit, sizes, shape, options):
    values, truth = planted(sizes, **shape)
    fit(values)
    modules = detect(**options)
    assert len(modules) == len(truth)
    assert all(agreement([a], [b]) > 0.85 for a, b in zip(names(modules), truth, strict=True))
    assert all(each.q_value <= 0.05 and not each.outliers for each in modules.modules)


@pytest.mark.parametrize(
    "design",
    [
        Planted(300, 30, (30, 30, 30), 0.8),
        Planted(300, 12, (30, 30, 30), 0.9),
        Planted(700, 60, (70, 60, 50), 0.6),
        Planted(500, 30, (150, 150, 150), 0.7),
        Planted(600, 60, (150, 100, 50), 0.6, halves=True),
        Planted(300, 30, (30, 30, 30), 0.8, triplicate=True),
    ],
)
def test_modules_that_are_much_of_the_data_pass_each_as_one(fit, design):
    values, truth = design.simulate(np.random.default_rng(0))
    fit(values)
    found = names(detect())
    assert len(found) == len(truth)
    assert agreement(found, truth) > 0.85


@pytest.mark.parametrize(
    "simulate",
    [
        partial(designs.planted_pairs, "Gaussian", 1000, 60, 0.95),
        partial(designs.uneven_variance, 1000, 40),
        partial(designs.rare_counts, 1000, 20),
        partial(designs.time_course, 1000, 30, 0),
    ],
)
def test_strong_pairs_and_unrelated_genes_make_no_module(fit, simulate):
    fit(simulate(np.random.default_rng(0)).values)
    assert not len(detect())


def test_genes_that_are_on_in_one_condition_by_chance_make_no_module(fit):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(900, 18))
    values[:240] += 10 * np.repeat(np.eye(6)[rng.integers(6, size=240)], 3, axis=1)
    fit(values)
    assert not len(detect())


def test_opposite_genes_are_two_modules_and_a_gene_can_be_in_two(fit):
    values, truth = planted([24, 20], t=80)
    values[:12] *= -1
    values[50] = values[12:24].mean(axis=0) + values[24:44].mean(axis=0)
    fit(values)
    modules = detect()
    halves = [{f"v{i}" for i in rows} for rows in (range(12), range(12, 24))]
    assert agreement(names(modules), [*halves, truth[1]]) > 0.85
    both = modules.members[modules.members.gene == 50]
    assert len(both) == 2
    assert both.primary.tolist() == (both.membership == both.membership.max()).tolist()
    assert modules.primary[50] == both.module[both.primary].item()


def test_eigengenes_and_memberships_equal_the_dense_ones(fit):
    values = planted([30, 15])[0].astype(np.float32).astype(float)
    fit(values)
    modules = detect()
    assert len(modules) == 2
    for each in modules.modules:
        z = zscore(values[each.members.gene], axis=1)
        _, sizes, axes = np.linalg.svd(z)
        first = axes[0] * np.sign(axes[0] @ z.mean(axis=0))
        np.testing.assert_allclose(each.eigengene, first, atol=1e-5)
        assert each.variance_explained == pytest.approx(sizes[0] ** 2 / z.size, abs=1e-5)
        everyone = np.corrcoef(first, values)[0, 1:]
        np.testing.assert_allclose(modules.membership_in(each.number), everyone, atol=1e-5)
        np.testing.assert_allclose(each.members.membership, everyone[each.members.gene], atol=1e-5)
        assert each.hubs == tuple(f"v{i}" for i in np.argsort(-everyone)[:5])


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_eigengenes_equal_those_of_wgcna():
    values = planted([40, 6], n=46, t=12, strength=1)[0]
    np.savetxt("x.txt", values.T)
    script = """if (!requireNamespace("WGCNA", quietly = TRUE)) quit(status = 9)
    found <- WGCNA::moduleEigengenes(read.table("x.txt"), rep(1:2, c(40, 6)))
    write.table(found$eigengenes, "e.txt", row.names = FALSE, col.names = FALSE)"""
    if subprocess.run(["Rscript", "-e", script], capture_output=True).returncode == 9:
        pytest.skip("WGCNA is not installed")
    ours = [eigengene(part)[0] for part in np.split(zscore(values, axis=1) / 12**0.5, [40])]
    np.testing.assert_allclose(ours, np.loadtxt("e.txt").T, atol=1e-10)


def test_only_samples_that_make_an_eigengene_are_named():
    rng = np.random.default_rng(0)
    for t in (6, 20, 130):
        assert np.mean([len(outlying_samples(x)) > 0 for x in rng.normal(size=(300, t))]) < 0.04
    values = rng.normal(size=60)
    values[[7, 31]] = 15, -25
    assert outlying_samples(values).tolist() == [31, 7]
    assert not len(outlying_samples(np.repeat([0.0, 9], 30) + rng.normal(size=60)))


def test_one_genes_probes_controls_and_copies_make_no_module(fit):
    values, _ = planted([20, 12, 12])
    values[44:56] = values[44]
    symbols = [f"G{i // 2}" for i in range(20)] + ["ONE"] * 6 + ["TWO"] * 6 + [""] * 668
    ids = [f"AFFX-{i}" if 32 <= i < 44 else f"v{i}" for i in range(700)]
    fit(values, symbols=symbols, ids=ids)
    modules = detect()
    (found,) = names(modules)
    assert found >= {f"G{i}" for i in range(10)}
    assert found.isdisjoint(["ONE", "TWO", *ids[32:56]])
    assert len(modules.background) == 12 + 700 - 55


def test_neither_the_seed_nor_the_order_of_the_genes_matters(fit):
    values, _ = planted([25, 20, 15, 10, 10, 8], strength=1.5)
    fit(values)
    first = names(detect())
    order = np.random.default_rng(1).permutation(len(values))
    fit(values[order], ids=[f"v{i}" for i in order])
    assert len(first) == 6
    assert agreement(first, names(detect(seed=5))) == 1


def test_resolution_splits_and_joins_related_modules(fit):
    values, halves = planted([20, 20], t=100, strength=2)
    values[:40] += 3 * np.random.default_rng(1).normal(size=100)
    fit(values)
    assert agreement(names(detect(resolution=0.3)), [halves[0] | halves[1]]) > 0.9
    assert agreement(names(detect(resolution=5)), halves) > 0.9


def test_unrelated_genes_in_triplicate_give_modules_only_as_description(fit, monkeypatch):
    fit(designs.replicates(900, (3,) * 6, np.random.default_rng(0)).values)
    reporter = Reporter()
    none = detect(reporter=reporter)
    assert (len(none), len(none.members), none.eigengenes.shape) == (0, 0, (0, 18))
    assert "--fdr 1" in reporter.notices[-1]
    monkeypatch.setattr(tight, "_MOST_SEEDS", 30)
    described = detect(reporter=reporter, fdr=1)
    assert 5 < len(described) <= 30
    assert min(each.q_value for each in described.modules) > 0.05
    assert "30 tightest" in reporter.notices[-2]
    assert "description only" in reporter.notices[-1]


@pytest.mark.parametrize("shape", [(2, 5), (5, 3), (6, 40), (40, 3)])
def test_tiny_tables_give_well_formed_modules_or_none(fit, shape):
    fit(np.random.default_rng(0).normal(size=shape))
    modules = detect(fdr=1)
    assert len(modules.primary) == shape[0]
    assert all(each.size >= 5 for each in modules.modules)
    assert (modules.members.membership > 0).all()


def test_genes_graphml_and_edges_share_the_modules(riccati, fit):
    values, _ = planted([30, 15, 8])
    fit(values)
    modules = detect()
    primary = pd.Series(modules.primary, modules.nodes.names.tolist())
    assert riccati("genes").table.set_index("gene").module.fillna(0).to_dict() == primary.to_dict()
    riccati("edges", "-o", "n.graphml")
    shown = dict(nx.read_graphml("n.graphml").nodes(data="module"))
    assert shown == primary[list(shown)].to_dict()

    whole, genes = riccati("edges").table, names(modules)[1]
    inside = whole[whole.source.isin(genes) & whole.target.isin(genes)].reset_index(drop=True)
    assert len(inside) > 50
    pd.testing.assert_frame_equal(riccati("edges", "--module", 2).table, inside)
    assert "give 3 modules" in riccati("edges", "--module", 4, status=1).err
    assert "above 0" in riccati("genes", "--resolution", 0, status=2).err


def test_the_module_of_one_mouse_is_flagged(riccati, shared):
    riccati("fetch", shared / "modules" / "liver_female.tsv.gz", "--transform", "none")
    riccati("fit", "-o", "d.model.h5")
    modules = detect()
    shares = modules.eigengenes[:, modules.samples.ids.index("F2_325")] ** 2
    assert all("F2_325" in modules.modules[m].outliers for m in np.flatnonzero(shares > 0.5))
    traits = pd.read_csv(shared / "modules" / "ClinicalTraits.csv", index_col="Mice")
    eigengenes = pd.DataFrame(modules.eigengenes.T, modules.samples.ids)
    assert eigengenes.corrwith(traits.weight_g).abs().max() >= 0.6


def test_a_module_is_within_the_larger_one_that_has_most_of_its_genes(fit):
    fit(planted([30], n=100)[0])
    whole = detect()
    spans = [(0, 40), (30, 60), (28, 44), (55, 65), (0, 5)]
    found = [(np.arange(*span), 0.01) for span in spans]
    modules = Modules.of(found, whole.nodes, whole.background, whole.samples, whole.profiles)
    # The third has 12 genes in the first and 14 in the second. The fourth has only half in one.
    assert modules.within.tolist() == [0, 0, 2, 0, 1]


@pytest.mark.parametrize(("t", "cautioned"), [(6, True), (20, False)])
def test_few_samples_are_said_to_leave_genes_out(riccati, fit, t, cautioned):
    fit(planted([30], n=200, t=t, strength=6)[0])
    assert ("are in no module" in riccati("modules", "--fdr", 1).err) == cautioned
