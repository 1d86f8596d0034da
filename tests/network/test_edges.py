from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from riccati_cli import open_model
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.gene_list import read_gene_list
from riccati_cli.network import counting
from riccati_cli.store.model import Model
from tests import dense
from tests.support import factor_data

EVERYTHING = ("--fdr", 1, "--top", 0)
COLUMNS = ["source", "target", "weight", "scaled_pcor", "pcor", "q_value"]
COLUMNS += ["source_probe", "target_probe"]


def planted(n=300, t=30, n_pairs=40, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, t))
    return values, dense.plant(values, n_pairs, 0.95, rng)


@pytest.mark.usefixtures("one_draw")
@pytest.mark.parametrize("measure", ["scaled", "pcor"])
@pytest.mark.parametrize("penalty", ["riccati", "tikhonov"])
@pytest.mark.parametrize("shape", [(90, 12), (10, 60), (40, 30)], ids=["N>T", "T>N", "N near T"])
def test_edges_equal_a_brute_force_list(riccati, fitted, shape, penalty, measure):
    values = factor_data(*shape)
    fitted(values, "--rho", 0.2, "--penalty", penalty)
    table = riccati("edges", "--measure", measure, *EVERYTHING).table
    scores = dense.edge_scores(values, 0.2, penalty)
    expected = dense.ranked_pairs(scores[measure])
    assert list(table.columns) == COLUMNS
    assert dense.listed_pairs(table) == expected
    cells = tuple(np.transpose(expected))
    np.testing.assert_allclose(table.scaled_pcor, scores["scaled"][cells], rtol=1e-7)
    np.testing.assert_allclose(table.pcor, scores["pcor"][cells], rtol=1e-7)
    np.testing.assert_allclose(table.weight, np.abs(scores[measure][cells]), rtol=1e-7)


@pytest.mark.usefixtures("tiny_pieces")
@pytest.mark.parametrize(
    ("t", "measure", "threshold", "top"),
    [(12, "scaled", 0.4, 0), (12, "scaled", 0, 2500), (12, "pcor", 0.02, 0), (110, "scaled", 0, 0)],
)
def test_tiles_panels_and_pages_lose_nothing(riccati, fitted, t, measure, threshold, top):
    values = factor_data(160, t)
    fitted(values, "--rho-path")
    limits = ("--threshold", threshold, "--top", top, "--fdr", 1)
    table = riccati("edges", "--rho", 0.7, "--measure", measure, *limits).table
    expected = dense.ranked_pairs(dense.edge_scores(values, 0.7)[measure], threshold)
    assert len(table) > 900
    assert dense.listed_pairs(table) == expected[: top or None]


@pytest.mark.usefixtures("tiny_pieces")
def test_ties_across_pages_appear_once(riccati, fitted):
    values = factor_data(150, 10)
    # Multiples of one row tie at 1, and are not identical.
    values[:60] = values[0].round(1) * np.arange(1, 61)[:, None] * 10
    fitted(values, "--rho", 1)
    pairs = dense.listed_pairs(riccati("edges", "--threshold", 0.99999, *EVERYTHING).table)
    assert sorted(pairs) == [(i, j) for i in range(60) for j in range(i + 1, 60)]


def test_default_rho_is_the_stated_one(riccati, fitted):
    values = factor_data(80, 12)
    fitted(values)
    with Model("d.model.h5") as model:
        rho = model.solution.edge_rho
    result = riccati("edges", "--fdr", 1, "--top", 50)
    assert f"{rho:g} for edges" in riccati("info").out
    expected = dense.ranked_pairs(dense.edge_scores(dense.clipped(values), rho)["scaled"])
    assert dense.listed_pairs(result.table) == expected[:50]


def test_probes_of_one_gene_are_no_discoveries(riccati, fitted):
    values, _ = planted()
    fitted(values, symbols=[f"G{i // 2}" for i in range(300)])
    assert riccati("edges").table.empty
    assert len(riccati("edges", "--level", "probe").table) >= 40


def test_limits_only_filter_and_stderr_names_the_one_that_decided(riccati, fitted):
    values, pairs = planted(n=900, n_pairs=60)
    fitted(values)
    whole = riccati("edges")
    assert pairs <= set(dense.listed_pairs(whole.table))
    assert f"{len(whole.table)} edges passed" in whole.err
    assert "false discovery rate (--fdr 0.05) decided" in whole.err
    top = riccati("edges", "--top", 7)
    pd.testing.assert_frame_equal(top.table, whole.table[:7])
    assert "Kept the top 7 edges" in top.err
    assert "More passed, and --top 0" in top.err
    strong = riccati("edges", "--threshold", 0.94)
    pd.testing.assert_frame_equal(strong.table, whole.table[whole.table.weight >= 0.94])
    assert "--threshold 0.94 decided" in strong.err
    loose = riccati("edges", "--fdr", 1, "--top", 5000).table
    passing = loose[loose.q_value <= 0.05].reset_index(drop=True)
    pd.testing.assert_frame_equal(passing, whole.table)


@pytest.mark.parametrize(
    ("options", "measure", "advice"),
    [
        ((), "scaled", "--fdr 1 --top 100"),
        (("--threshold", 0.99), "scaled", "lower threshold"),
        (("--threshold", 0.5, "--measure", "pcor"), "pcor", "--measure scaled"),
    ],
)
def test_no_edge_gives_the_header_the_strongest_value_and_advice(
    riccati, fitted, options, measure, advice
):
    values = np.random.default_rng(3).normal(size=(200, 20)).astype(np.float32).astype(float)
    fitted(values, "--rho", 1)
    result = riccati("edges", *options)
    assert result.out == "\t".join(COLUMNS) + "\n"
    strongest = np.abs(np.triu(dense.edge_scores(values, 1)[measure], 1)).max()
    assert f"is {strongest:.3g}" in result.err
    assert advice in result.err


@pytest.mark.parametrize("quick", [5e10, 0], ids=["small", "large"])
def test_pcor_screen_removes_variables_and_no_edge(riccati, fitted, monkeypatch, quick):
    monkeypatch.setattr(counting, "QUICK_SCAN", quick)
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 1)) * rng.normal(size=15)
    values = (values + rng.normal(size=(200, 15)) * rng.uniform(0.01, 1, (200, 1))).astype("f4")
    fitted(values, "--rho", 0.5)
    result = riccati("edges", "--measure", "pcor", "--threshold", 0.1, *EVERYTHING)
    expected = dense.ranked_pairs(dense.edge_scores(values.astype(float), 0.5)["pcor"], 0.1)
    assert dense.listed_pairs(result.table) == expected != []
    assert int(result.err.partition("bound removed ")[2].split()[0]) > 20


@pytest.mark.parametrize("quick", [5e10, 0], ids=["small", "large"])
def test_chosen_genes_keep_the_edges_that_touch_them(riccati, fitted, monkeypatch, quick):
    monkeypatch.setattr(counting, "QUICK_SCAN", quick)
    values, _ = planted()
    fitted(values, symbols=["TP53", "Myc", "A///TP53", *(f"G{i}" for i in range(3, 300))])
    Path("list.txt").write_bytes("Gene,score\r\nMYC,1\r\n\r\nv9,2\r\nG7X,3\r\n".encode("utf-16"))
    result = riccati("edges", "--gene", "TP53", "--gene-list", "list.txt", *EVERYTHING)
    whole = riccati("edges", *EVERYTHING).table
    touching = whole[[bool({0, 1, 2, 9} & set(pair)) for pair in dense.listed_pairs(whole)]]
    compared = [column for column in COLUMNS if quick or column != "q_value"]
    pd.testing.assert_frame_equal(result.table[compared], touching[compared].reset_index(drop=True))
    assert "'G7X' (did you mean G7" in result.err
    assert dense.listed_pairs(riccati("edges", "--gene", "myc").table) == [(0, 1)]


def test_unknown_gene_gets_near_matches(riccati, fitted):
    fitted(factor_data(3, 8), symbols=["BRCA1", "EGFR", "TP53"])
    result = riccati("edges", "--gene", "brca", status=1)
    assert "did you mean BRCA1?" in result.err
    assert not result.out


@pytest.mark.parametrize("option", ["--fdr 0", "--fdr 2", "--top -1", "--threshold 5", "--rho 0"])
def test_limits_out_of_range_are_wrong_usage(riccati, fitted, option):
    fitted(factor_data(5, 8))
    assert option.split()[0].strip("-") in riccati("edges", *option.split(), status=2).err


def test_a_rho_that_rounding_would_ruin_is_refused(riccati, fitted):
    fitted(factor_data(5, 40))
    assert "Raise --rho" in riccati("edges", "--rho", 1e-40, status=1).err


@pytest.mark.usefixtures("one_draw")
@pytest.mark.parametrize("shape", [(2, 3), (2, 9), (3, 3), (50, 3)])
@pytest.mark.parametrize("search", ["exact", "fast"])
def test_the_smallest_models_work(riccati, fitted, shape, search):
    fitted(factor_data(*shape))
    table = riccati("edges", "--search", search, "--fdr", 1, "--top", 1).table
    assert len(table) == 1
    assert len(riccati("genes", "--search", search).table) == shape[0]


def test_one_gene_alone_has_no_pair(riccati, fitted):
    fitted(factor_data(4, 8), symbols=["A"] * 4)
    assert "there is no pair" in riccati("edges", status=1).err


def test_the_verdict_is_true_when_the_strongest_pair_fails_the_fdr(riccati, fitted):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(600, 60))
    dense.plant(values, 100, 0.85, rng)
    values[np.arange(540, 600), rng.integers(0, 60, 60)] += 200
    fitted(values)
    result = riccati("edges", "--threshold", 0.8)
    assert f"from {result.table.weight[0]:.3g} down to" in result.err
    assert "--threshold 0.8 and --fdr 0.05 both" in result.err
    assert "No edge passed --fdr" in riccati("edges", "--threshold", 0.97).err


@pytest.mark.parametrize(
    "text",
    [
        "IDS\nTP53\n",
        "IDS, TP53",
        "score,gene\n1,IDS\n2,TP53",
        '"","x"\n"1","IDS"\n"2","TP53"\n',
        '"x"\n"1" "IDS"\n"2" "TP53"\n',
        "\ufeff# mine\r\nGene Symbol\tp\r\nIDS\t1\r\n\r\nTP53\t2\r\nIDS\t3",
    ],
)
def test_gene_lists_as_people_save_them(text):
    Path("list").write_bytes(text.encode())
    assert read_gene_list(Path("list"), Reporter()) == ["IDS", "TP53"]


def test_a_symbol_comes_before_an_id_and_an_empty_name_is_refused(riccati, fitted):
    fitted(factor_data(4, 8), ids=["p", "A", "GAMMA", "r"], symbols=["A", "", "", ""])
    result = riccati("edges", "--gene", "A", "--gene", "GAMA", "--level", "probe", "--fdr", 1)
    assert set(result.table.source) == {"p"}
    assert "did you mean GAMMA" in result.err
    assert "repeat --gene" in riccati("edges", "--gene", "A,p", status=1).err
    assert "empty name" in riccati("edges", "--gene", "", status=2).err


@pytest.mark.usefixtures("tiny_pieces")
@pytest.mark.parametrize(("sign", "factor"), [("positive", 1), ("negative", -1)])
def test_a_sign_gives_the_brute_force_list_of_that_sign(riccati, fitted, sign, factor):
    values = factor_data(90, 12)
    fitted(values, "--rho", 1)
    scores = dense.edge_scores(values, 1)["scaled"]
    expected = [pair for pair in dense.ranked_pairs(scores) if factor * scores[pair] > 0]
    assert dense.listed_pairs(riccati("edges", "--sign", sign, *EVERYTHING).table) == expected
    with open_model("d.model.h5") as model:
        assert dense.listed_pairs(model.edges(sign=sign, fdr=1, top=50)) == expected[:50]
