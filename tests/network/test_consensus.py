"""Several series as one network."""

from itertools import combinations
from pathlib import Path

import igraph
import numpy as np
import pandas as pd
import pytest

from riccati_cli.core.progress import Reporter
from riccati_cli.network.agreement import score_correlations
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.pooling import consensus_of
from riccati_cli.store.model import Model
from tests import dense
from tests.support import write_dataset

pytestmark = pytest.mark.usefixtures("one_draw")
ALL = ("--fdr", 1, "--top", 0)


@pytest.fixture
def series(riccati):
    """`series("a", values, genes)` fits a.model.h5 and returns that name. Gene i is Gi."""

    def fit(name, values, genes=None, **described):
        symbols = [f"G{i}" if isinstance(i, int) else i for i in genes or range(len(values))]
        write_dataset(f"{name}.h5", values, **{"symbols": symbols, **described})
        riccati("fit", f"{name}.h5")
        return f"{name}.model.h5"

    return fit


def planted(seed, n=300, t=15, n_pairs=60, correlation=0.85):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, t))
    dense.plant(values, n_pairs, correlation, rng)
    return values


def pairs_of(table):
    ends = zip(table.source, table.target, strict=True)
    return [tuple(sorted(int(name[1:]) for name in pair)) for pair in ends]


def opened(*names):
    return consensus_of([Model(Path(name)) for name in names], NetworkOptions(), Reporter())


def test_scores_equal_stouffer_s_z_of_dense_inverses(riccati, series):
    rng, rho, n = np.random.default_rng(0), 5.0, 60
    models, cosines, reliability, spreads = [], [], [], []
    for name, t, genes in [("a", 8, range(60)), ("b", 14, range(45)), ("c", 11, range(20, 60))]:
        values = (rng.normal(size=(len(genes), t)) * rng.uniform(0.5, 2, (len(genes), 1))).round(3)
        models.append(series(name, values, genes))
        d, axes = np.linalg.eigh(np.corrcoef(values))
        precision = axes * ((np.sqrt(d**2 + 4 * rho) - d) / (2 * rho)) @ axes.T
        low_rank = np.eye(len(genes)) / np.sqrt(rho) - precision
        own = low_rank / np.sqrt(np.outer(np.diag(low_rank), np.diag(low_rank)))
        cosines.append(np.zeros((n, n)))
        cosines[-1][np.ix_(genes, genes)] = own
        spreads.append(np.sqrt(np.mean(own**2)))
        reliability.append(np.zeros(n))
        reliability[-1][genes] = values.var(axis=1) / (
            values.var(axis=1) + np.median(values.var(axis=1))
        )
    spreads, coverage = np.array(spreads), np.mean(np.square(reliability), axis=0)
    weights = np.sqrt([np.outer(each, each) for each in reliability])
    z = np.tensordot(1 / spreads, weights * cosines, 1) / np.outer(coverage, coverage) ** 0.25
    expected = z / np.sum(1 / spreads)

    table = riccati("edges", *models, *ALL, "--rho", rho, "--by-series").table
    i, j = np.transpose(pairs_of(table))
    assert len(table) == n * (n - 1) // 2
    np.testing.assert_allclose(table.scaled_pcor, expected[i, j], atol=2e-6)
    each = np.where(weights > 0, cosines, np.nan)[:, i, j].T
    np.testing.assert_allclose(table[["score_a", "score_b", "score_c"]], each, atol=2e-6)
    np.testing.assert_array_equal(table.n_measured, np.isfinite(each).sum(axis=1))
    agrees = np.sign(expected[i, j])[:, None] * each >= spreads
    np.testing.assert_array_equal(table.n_agreeing, agrees.sum(axis=1))

    consensus = opened(*models)
    places = {each.name: s for s, each in enumerate(consensus.series)}
    upper = np.triu_indices(45, 1)
    a, b = cosines[0][upper], cosines[1][upper]
    found = score_correlations(consensus)[places["a"], places["b"]]
    assert found == pytest.approx(a @ b / np.linalg.norm(a) / np.linalg.norm(b), abs=0.003)


def test_pairs_too_weak_for_one_series_are_found_in_ten(riccati, series):
    models = [series(f"s{k}", planted(k, 600, 12, 100, 0.6)) for k in range(10)]
    assert riccati("edges", models[0]).table.empty
    result = riccati("edges", *models)
    assert "Warning" not in result.err
    found = pairs_of(result.table)
    true = sum(i // 2 == j // 2 < 100 for i, j in found)
    assert true >= max(85, 0.9 * len(found))


def test_genes_that_few_series_measure_gain_nothing_by_chance(riccati, series):
    rng = np.random.default_rng(0)
    genes = [range(400 if k == 0 else 200) for k in range(5)]
    models = [series(f"s{k}", rng.normal(size=(len(genes[k]), 30)), genes[k]) for k in range(5)]
    table = riccati("edges", *models, *ALL).table
    spreads = table.groupby((np.array(pairs_of(table)) >= 200).sum(axis=1)).scaled_pcor.std()
    assert spreads[2] == pytest.approx(spreads[0], rel=0.05)
    assert spreads[1] < spreads[0]
    assert table.q_value.min() > 0.3


def test_triplicates_weigh_less_than_free_samples_and_give_no_false_edge(riccati, series):
    rng = np.random.default_rng(0)

    def triplicates():
        return np.repeat(rng.normal(size=(900, 6)), 3, axis=1) + 0.15 * rng.normal(size=(900, 18))

    models = [series(name, triplicates()) for name in "abc"]
    assert riccati("edges", *models).table.empty
    consensus = opened(models[0], series("free", rng.normal(size=(900, 18))))
    sizes = {each.name: each.n_effective for each in consensus.series}
    assert sizes == pytest.approx({"a": 6.5, "free": 18}, abs=0.6)
    weights = dict(zip(sizes, consensus.weights, strict=True))
    assert weights["a"] < 0.75 * weights["free"]


def test_the_order_of_the_models_changes_nothing(riccati, series):
    models = [series(name, planted(k, t=10 + k)) for k, name in enumerate("abc")]
    first = riccati("edges", *models, "--by-series")
    assert len(first.table) > 50
    assert riccati("edges", *models[::-1], "--by-series") == first


def test_one_study_s_artefact_shows_and_can_be_left_out(riccati, series):
    values = [planted(k, t=150 if k == 0 else 12) for k in range(4)]
    values[0][298] = 3 * values[0][299] + 0.3 * values[0][298]
    values[0][299] *= 3
    for each in values[1:]:
        each[298], each[299] = np.resize([1, -1], 12), np.resize([1, 1, -1, -1], 12)
    models = [series(f"s{k}", each) for k, each in enumerate(values)]
    table = riccati("edges", *models, "--by-series").table
    artefact = table.iloc[pairs_of(table).index((298, 299))]
    assert artefact.score_s0 > 0.95
    assert (artefact.n_measured, artefact.n_agreeing) == (4, 1)
    agreed = riccati("edges", *models, "--by-series", "--min-agreeing", 3)
    pd.testing.assert_frame_equal(agreed.table, table[table.n_agreeing >= 3].reset_index(drop=True))
    assert "as fewer than 3 series agree" in agreed.err
    assert "exceeds the 4 series" in riccati("edges", *models, "--min-agreeing", 5, status=2).err


def test_probes_are_combined_and_symbols_match_in_any_case(riccati, series):
    human, mouse = planted(0), planted(1)
    dead = 0.01 * np.random.default_rng(2).normal(size=(300, 15))
    names = [*range(300), *range(300), "G1///G2", "", "G7"]
    ids = [f"p{k}" for k in range(602)] + ["AFFX-1"]
    probes = series("probes", np.vstack([human, dead, 9 * mouse[:3]]), names, ids=ids)
    other = series("mouse", mouse, [f"g{i}" for i in range(300)])
    combined = riccati("edges", probes, other, *ALL)
    assert "Matched 300 genes in another letter case, such as G0 and g0" in combined.err
    plain = riccati("edges", series("genes", human), other, *ALL).table
    both = combined.table.merge(plain, on=["source", "target"])
    # The probe G1///G2 makes those two one measurement.
    assert len(both) == len(plain) - 1 == len(combined.table)
    np.testing.assert_allclose(both.scaled_pcor_x, both.scaled_pcor_y, atol=0.02)


def test_case_counts_where_one_series_has_both_spellings(riccati, series):
    names = ["dl", "Dl", *range(2, 300)]
    models = series("a", planted(0), names), series("b", planted(1), names)
    table = riccati("edges", *models, "--fdr", 1, "--top", 100).table
    assert ("Dl", "dl") in set(zip(table.source, table.target, strict=True))


def test_chosen_genes_signs_and_graphml(riccati, series):
    models = [series(name, planted(k)) for k, name in enumerate("ab")]
    assert pairs_of(riccati("edges", *models, "--gene", "G2").table) == [(2, 3)]
    assert (riccati("edges", *models, "--sign", "negative").table.scaled_pcor < 0).sum() > 20
    riccati("edges", *models, "--by-series", "-o", "n.graphml")
    graph = igraph.Graph.Read_GraphML("n.graphml")
    assert set(graph.es["n_measured"]) == {2}
    assert np.abs(graph.es["score_b"]).mean() > 0.7


def test_the_same_samples_twice_are_refused(riccati, series):
    values, ids = planted(0, t=20), [f"GSM{k}" for k in range(20)]
    whole, part = (
        series("whole", values, sample_ids=ids),
        series("part", values[:, :8], sample_ids=ids[:8]),
    )
    error = riccati("edges", whole, part, status=1).err
    assert "part.model.h5 and whole.model.h5 share 8 samples (GSM0, GSM1, GSM2 and 5 more)" in error
    renamed = series("renamed", values)
    assert "are fits of the same data" in riccati("edges", whole, renamed, status=1).err
    most = series("most", values[:, 1:])
    assert "share 19 samples" in riccati("edges", whole, most, status=1).err


def test_two_fits_of_one_table_that_overlap_are_refused(riccati):
    values, part = np.random.default_rng(0).normal(size=(500, 60)), np.repeat(list("abc"), 20)
    write_dataset("d.h5", values, part=part)
    for name, where in [("ab", "part!=c"), ("bc", "part!=a"), ("c", "part=c")]:
        riccati("fit", "d.h5", "--where", where, "-o", f"{name}.model.h5")
    for command in ("edges", "modules"):
        error = riccati(command, "ab.model.h5", "bc.model.h5", status=1).err
        assert "share 20 samples (s20, s21, s22 and 17 more)" in error
    assert riccati("edges", "ab.model.h5", "c.model.h5").table.empty


def test_ensembl_ids_are_pooled_whatever_their_versions(riccati, series):
    def ids(version):
        return [f"ENSMUSG9{i:010}.{version + i % 2}" for i in range(300)]

    models = [series(f"v{k}", planted(k), symbols=None, ids=ids(k)) for k in (1, 2)]
    assert "300 genes, 300 of them in every series" in riccati("edges", *models).err
    said = riccati("modules", models[0], "--data", "v2.h5").err
    assert "has 300 of the model's 300 genes" in said


def test_what_one_series_offers_several_do(riccati, series):
    models = [series(name, planted(k, 1200, 20, 300, 0.95)) for k, name in enumerate("ab")]
    exact = riccati("edges", *models, "--top", 250).table
    fast = riccati("edges", *models, "--top", 250, "--search", "fast")
    assert "Fast search" in fast.err
    assert len(set(pairs_of(fast.table)) & set(pairs_of(exact))) > 235
    probes = riccati("edges", *models, "--top", 250, "--level", "probe").table
    assert set(pairs_of(probes)) == set(pairs_of(exact))
    assert pairs_of(riccati("edges", *models, "--gene", "v2", "--top", 1).table) == [(2, 3)]


def test_models_with_hardly_a_gene_in_common_are_named(riccati, series):
    a, b = series("a", planted(0)), series("b", planted(1))
    bare = series("bare", planted(2), symbols=None)
    error = riccati("edges", a, bare, b, status=1).err
    assert "bare.model.h5 (no symbols, only IDs such as v0, v1, v2) and " in error
    few = series("few", planted(3), range(290, 590))
    assert "between few.model.h5 (symbols such as G290" in riccati("edges", a, b, few, status=1).err
    # One platform's IDs do as well as symbols.
    assert len(riccati("edges", bare, series("bare2", planted(4), symbols=None)).table) > 50


def test_a_series_that_agrees_with_no_other_is_named(riccati, series):
    def with_modules(seed):
        rng = np.random.default_rng(seed)
        return np.repeat(rng.normal(size=(30, 15)), 10, axis=0) + rng.normal(size=(300, 15))

    models = [series(name, with_modules(k)) for k, name in enumerate("abc")]
    assert "Warning" not in riccati("edges", *models).err
    odd = series("odd", np.random.default_rng(9).permutation(with_modules(3)))
    assert (
        "Warning: odd.model.h5 agrees with none of the other" in riccati("edges", *models, odd).err
    )
    correlations = score_correlations(opened(*models))
    assert all(correlations[a, b] > 0.05 for a, b in combinations(range(3), 2))


def test_options_that_do_not_apply_are_refused(riccati, series):
    a, b = series("a", planted(0)), series("b", planted(1))
    assert "for one model only" in riccati("edges", a, b, "--measure", "pcor", status=2).err
    assert "several models" in riccati("edges", a, "--by-series", status=2).err
    riccati("sparsify", b, "--density", 0.5, "-o", "sparse.h5")
    assert "sparse.h5 is sparsified" in riccati("edges", a, "sparse.h5", status=1).err
