"""Edges between genes: their scores, their error rate, and what is left out."""

import numpy as np
import pandas as pd
import pytest

import riccati_cli
from tests import dense
from tests.support import factor_data, write_dataset

ALL = ("--fdr", 1, "--top", 0)
GENES = np.arange(130) % 50
SYMBOLS = [f"G{gene}" for gene in GENES]
ORDINARY = ["TP53", "MYC", "EGFR", "KRAS", "CDC2", "ALB", "GSTM1", "GSTM2", "BEST1", "FTH1", "FGB"]
ODD = ["PTENP1", "RNA5S1", "INS-IGF2", "LOC652493", "", "TP53///MYC", "HBA1///HBA2"]


def gene_pairs(table):
    return tuple(table[end].str[1:].astype(int).to_numpy() for end in ("source", "target"))


def pairs(table):
    return set(map(frozenset, zip(table.source, table.target, strict=True)))


@pytest.mark.usefixtures("tiny_pieces")
@pytest.mark.parametrize("option", ["", "--adjust batch"])
def test_default_scores_are_those_of_a_dense_fit_to_the_averaged_probes(riccati, fitted, option):
    values, batch = factor_data(130, 12), np.arange(12) % 3
    fitted(values, *option.split(), symbols=SYMBOLS, batch=np.array(list("abc"))[batch])
    z = dense.clipped(dense.averaged(values, GENES), design=np.eye(3)[batch] if option else None)
    divisor = 10 if option else 12
    scores = dense.scores_of(*dense.solve(z @ z.T / divisor, float(f"{50 / divisor:.3g}")))
    table = riccati("edges", *ALL).table
    assert len(pairs(table)) == len(table) == 50 * 49 // 2
    np.testing.assert_allclose(table.scaled_pcor, scores["scaled"][gene_pairs(table)], atol=1e-7)
    np.testing.assert_allclose(table.pcor, scores["pcor"][gene_pairs(table)], atol=1e-7)
    if not option:
        best = dense.best_probes(values, GENES)
        assert dense.listed_pairs(table) == list(
            zip(*best[np.array(gene_pairs(table))], strict=True)
        )


@pytest.mark.usefixtures("one_draw")
@pytest.mark.parametrize("case", ["--rho 1", "--measure pcor", "sparsified"])
def test_the_models_own_scores_are_those_of_one_probe_a_gene(riccati, fitted, case):
    fitted(factor_data(130, 12), symbols=SYMBOLS)
    options = ["d.model.h5", *case.split()]
    if case == "sparsified":
        riccati("sparsify", "--density", 0.7, "-o", "s.h5")
        options = ["s.h5"]
    genes = riccati("edges", *options, *ALL).table
    probes = riccati("edges", *options, *ALL, "--level", "probe").table
    own = dict(zip(map(frozenset, dense.listed_pairs(probes)), probes.weight, strict=True))
    assert genes.weight.tolist() == [own[frozenset(pair)] for pair in dense.listed_pairs(genes)]
    assert len({*genes.source_probe, *genes.target_probe}) == 50 < len(genes)


@pytest.mark.usefixtures("one_draw")
@pytest.mark.parametrize("options", [{}, {"rho": 1}, {"measure": "pcor"}])
def test_the_product_of_two_probes_vectors_is_the_edges_score(fitted, options):
    fitted(factor_data(130, 12), symbols=[*SYMBOLS[:-2], "", "G1///G2"])
    with riccati_cli.open_model("d.model.h5") as model:
        rows, edges = model.vectors(**options), model.edges(fdr=1, all_genes=True, **options)
    ends = (rows.loc[edges[end]].to_numpy() for end in ("source_probe", "target_probe"))
    np.testing.assert_allclose(np.abs(np.einsum("ij,ij->i", *ends)), edges.weight, atol=1e-9)
    assert len(rows) == 130
    assert rows.loc["v0"].equals(rows.loc["v50"]) == (not options)


@pytest.mark.parametrize("options", ["", "--rho 1", "--measure pcor"])
def test_the_error_rate_holds_on_pairs_of_genes(riccati, fitted, options):
    n_false = n_true = 0
    for seed in range(3):
        rng = np.random.default_rng(seed)
        values, genes = (
            rng.normal(size=(400, 40)),
            np.repeat(np.arange(400), rng.integers(1, 7, 400)),
        )
        dense.plant(values, 80, 0.9, rng)
        probes = values[genes] + 0.3 * rng.normal(size=(len(genes), 40))
        fitted(probes, symbols=[f"G{gene}" for gene in genes])
        i, j = gene_pairs(riccati("edges", *options.split()).table)
        n_true += (true := (i // 2 == j // 2) & (i < 160)).sum()
        n_false += (~true).sum()
    assert n_false <= 0.08 * (n_true + n_false)
    assert n_true > 0.85 * 240


@pytest.fixture
def human(fitted, one_draw):
    fitted(factor_data(18, 20), symbols=ORDINARY + ODD, group="ab" * 10)


@pytest.mark.usefixtures("human")
@pytest.mark.parametrize("command", ["edges", "diff --by group"])
def test_artefacts_are_left_out_and_counted_unless_asked_for(riccati, command):
    result = riccati(*command.split(), *ALL)
    assert set().union(*pairs(result.table)) == {*ORDINARY, "HBA1/HBA2"}
    assert len(result.table) == 12 * 11 // 2 - 2
    assert not {frozenset(("BEST1", "FTH1")), frozenset(("TP53", "MYC"))} & pairs(result.table)
    assert (
        "Left out 2 rows with no symbol or a withdrawn one, 1 probe of several genes, "
        "1 pseudogene, 1 read-through, 1 rRNA gene and 2 pairs of genes that overlap"
    ) in result.err
    kept = riccati(*command.split(), *ALL, "--all-genes")
    assert (len(kept.table), "Left out" in kept.err) == (18 * 17 // 2, False)
    both = result.table.merge(kept.table, on=["source", "target"])
    np.testing.assert_array_equal(both.weight_x, both.weight_y)


@pytest.mark.usefixtures("human")
def test_a_gene_that_is_named_is_kept_with_all_its_pairs(riccati):
    def partners(name):
        result = riccati("edges", *ALL, "--gene", name)
        return set().union(*pairs(result.table)), result.err

    usual = {*ORDINARY, "HBA1/HBA2"}
    assert partners("PTENP1")[0] == usual | {"PTENP1"}
    assert "pseudogene" not in partners("PTENP1")[1]
    assert partners("v16")[0] == usual | {"TP53///MYC"}
    for name in ("BEST1", "TP53", "HBA2", "CDC2", "CDK1"):
        assert partners(name)[0] == usual
    assert "Found CDK1 as CDC2" in partners("CDK1")[1]
    assert set(riccati("genes").table.gene) == usual
    assert len(riccati("genes", "--all-genes").table) == 18


@pytest.mark.usefixtures("human")
def test_paralogues_are_counted_and_can_be_left_out(riccati, fitted):
    usual, without = riccati("edges", *ALL), riccati("edges", *ALL, "--no-paralogues")
    assert pairs(usual.table) - pairs(without.table) == {frozenset(("GSTM1", "GSTM2"))}
    assert "Of the first 64 edges, 1 joins paralogues" in usual.err
    assert "paralogues" not in without.err
    fitted(factor_data(130, 12), symbols=SYMBOLS)
    assert "human and mouse genes" in riccati("edges", "--no-paralogues", status=1).err


@pytest.mark.usefixtures("one_draw")
def test_diff_compares_the_averages_of_the_probes(riccati):
    values = factor_data(130, 24)
    write_dataset("probes.h5", values, symbols=SYMBOLS, group="ab" * 12)
    write_dataset("genes.h5", dense.averaged(values, GENES), symbols=SYMBOLS[:50], group="ab" * 12)
    found, expected = (
        riccati("diff", name, "--by", "group", "--fdr", 1, "--top", 40).table.iloc[:, :6]
        for name in ("probes.h5", "genes.h5")
    )
    pd.testing.assert_frame_equal(found, expected, atol=1e-5)


@pytest.mark.parametrize(
    "source",
    [
        ("GSE14520-GPL571_series_matrix.txt.gz", "--annotation", "GPL96.txt.gz"),
        ("GSE164073_raw_counts_GRCh38.p13_NCBI.tsv.gz",),
    ],
    ids=["liver", "eye"],
)
def test_a_real_list_opens_on_ordinary_genes_under_their_current_names(riccati, shared, source):
    riccati("fetch", *(shared / "geo/files" / w if "." in w else w for w in source), "-o", "d.h5")
    riccati("fit")
    table = riccati("edges", "--fdr", 1, "--top", 100).table
    hgnc = pd.read_csv(shared / "reference/hgnc_complete_set.txt.gz", sep="\t", dtype=str)
    ordinary = hgnc.symbol[~hgnc.locus_type.str.contains("pseudogene|readthrough|ribosomal")]
    assert (table.source.isin(ordinary) & table.target.isin(ordinary)).sum() >= 80
