"""`riccati query`: the partners of a user's own genes."""

from pathlib import Path

import igraph
import numpy as np
import pandas as pd
import pytest

import riccati_cli
from riccati_cli.store.model import Model


def table(seed, n=400, t=20, module=range(8), strength=2.0):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, t))
    values[list(module)] += strength * rng.normal(size=t)
    return pd.DataFrame(values).rename(index="G{}".format)


def saved(name, frame):
    with riccati_cli.fit(frame) as model:
        model.save(f"{name}.model.h5")
    return f"{name}.model.h5"


def read(text):
    return pd.DataFrame([line.split("\t") for line in text.splitlines()]).pipe(
        lambda rows: rows[1:].set_axis(rows.iloc[0], axis=1).replace("", np.nan)
    )


def test_a_score_is_the_z_of_the_dense_precision_s_cosines():
    rng = np.random.default_rng(0)
    # Uniform values are never clipped.
    frame = pd.DataFrame(rng.uniform(size=(80, 30))).rename(index="G{}".format)
    with Model(Path(saved("a", frame))) as stored:
        rho = stored.solution.edge_rho
    d, axes = np.linalg.eigh(np.corrcoef(frame))
    low_rank = axes * (rho**-0.5 - (np.sqrt(d**2 + 4 * rho) - d) / (2 * rho)) @ axes.T
    cosines = low_rank / np.sqrt(np.outer(*[np.diag(low_rank)] * 2))
    centred = cosines - cosines.mean(0) - cosines.mean(1, keepdims=True) + cosines.mean()
    sums = centred[:, 0]
    found = riccati_cli.open_model("a.model.h5").query("G0").set_index("gene")
    assert list(found.score) == sorted(found.score, reverse=True)
    assert found.score[frame.index[1:]].to_numpy() == pytest.approx(
        (sums / sums.std())[1:], abs=1e-3
    )


def test_the_rest_of_a_module_passes_and_every_gene_is_ranked(riccati):
    models = [saved(f"s{seed}", table(seed)) for seed in range(3)]
    done = riccati("query", *models, "--gene", "G0", "--gene", "g1", "--gene", "NOSUCH")
    partners = read(done.out)
    assert list(partners) == ["gene", "score", "q_value", "closest"]
    assert len(partners) == 398
    assert set(partners.gene[:6]) == {f"G{i}" for i in range(2, 8)}
    assert (partners.q_value[:6].astype(float) <= 0.05).all()
    assert (partners.q_value[10:].astype(float) > 0.05).all()
    assert "'NOSUCH'" in done.err
    assert "clearly in 3 of 3" in done.err


def test_the_best_candidates_are_given_when_none_passes(riccati):
    done = riccati("query", saved("a", table(0, module=[])), "--gene", "G0", "--gene", "G1")
    assert len(read(done.out)) == 398
    assert "leads only" in done.err
    assert "do not go together" in done.err


def test_each_series_has_its_own_score_and_none_where_it_lacks_the_gene(riccati):
    tables = {"has": table(0), "other": table(1, module=[]), "lacks": table(2).drop("G3")}
    models = [saved(*each) for each in tables.items()]
    row = (
        read(riccati("query", *models, "--gene", "G0", "--by-series").out)
        .set_index("gene")
        .loc["G3"]
    )
    alone = riccati_cli.open_model("has.model.h5").query("G0").set_index("gene").score["G3"]
    assert float(row.score_has) == pytest.approx(alone, abs=1e-3)
    assert abs(float(row.score_other)) < 2.5 < alone
    assert pd.isna(row.score_lacks)


def test_graphml_has_the_query_marked_and_the_edges_among_the_partners(riccati):
    models = [saved(f"s{seed}", table(seed)) for seed in range(3)]
    riccati("query", *models, "--gene", "G0", "--top", 7, "-o", "q.graphml")
    graph = igraph.Graph.Read_GraphML("q.graphml")
    assert sorted(graph.vs["name"]) == [f"G{i}" for i in range(8)]
    assert graph.vs.select(query=True)["name"] == ["G0"]
    assert graph.ecount() == 28


def test_the_order_of_models_and_genes_changes_nothing():
    models = [saved(f"s{seed}", table(seed)) for seed in range(3)]
    first = riccati_cli.consensus(models).query(["G0", "G1"])
    pd.testing.assert_frame_equal(first, riccati_cli.consensus(models[::-1]).query(["G1", "G0"]))


@pytest.mark.parametrize("replicates", [1, 3])
def test_unrelated_genes_seldom_have_a_partner(replicates):
    rng = np.random.default_rng(replicates)

    def noise():
        means = np.repeat(rng.standard_t(4, size=(500, 18 // replicates)), replicates, axis=1)
        return pd.DataFrame(means + 0.3 * rng.normal(size=means.shape)).rename(index="G{}".format)

    pooled = riccati_cli.consensus([saved(name, noise()) for name in "ab"])
    assert sum(len(pooled.query(f"G{i}", fdr=0.05)) > 0 for i in range(40)) <= 4


def test_shuffled_real_genes_seldom_have_a_partner(shared):
    real = pd.read_csv(shared / "cohorts/GSE3585.tsv.gz", sep="\t", index_col=0)[:3000]
    shuffled = pd.DataFrame(np.random.default_rng(0).permuted(real, axis=1), real.index)
    model = riccati_cli.open_model(saved("a", shuffled))
    assert sum(len(model.query(gene, fdr=0.05)) > 0 for gene in real.index[::60]) <= 5


def test_a_query_needs_a_known_gene(riccati):
    model = saved("a", table(0))
    assert "--gene NAME" in riccati("query", model, status=2).err
    assert "'G1000' (did you mean" in riccati("query", model, "--gene", "G1000", status=1).err
