import gzip
from pathlib import Path

import igraph
import networkx as nx
import pandas as pd
import pytest

from tests.support import factor_data

NAMES = ['=HYPERLINK("x")', "<b>&amp;", "tab\there", "\x1b[31mred", "β-actin", "-1.5", "@A1", '"q']
SHOWN = [
    '=HYPERLINK("x")',
    "<b>&amp;",
    r"tab\there",
    r"\x1b[31mred",
    "β-actin",
    "-1.5",
    "@A1",
    '"q',
]
IN_TABLES = {"'" + name if name[0] in "=@" else name for name in SHOWN}


@pytest.fixture
def export(riccati, fitted):
    fitted(factor_data(8, 30), symbols=NAMES)
    return lambda *options: riccati("edges", "--fdr", 1, *options)


def test_tsv_loads_in_igraph_and_networkx_and_holds_no_formula(export):
    export("-o", "net.tsv")
    table = pd.read_csv("net.tsv", sep="\t")
    graph = igraph.Graph.DataFrame(table, directed=False, use_vids=False)
    assert set(graph.vs["name"]) == IN_TABLES
    assert graph.ecount() == 28
    assert min(graph.es["weight"]) > 0
    assert nx.from_pandas_edgelist(table, edge_attr=True).number_of_edges() == 28


def test_graphml_loads_in_both_with_attributes(export):
    table = export().table
    export("-o", "net.graphml")
    graph = nx.read_graphml("net.graphml")
    assert not graph.is_directed()
    assert set(graph) == set(SHOWN)
    for name, node in graph.nodes.items():
        assert (node["name"], node["label"], node["degree"]) == (name, name, 7)
        assert node["strength"] == pytest.approx(graph.degree(name, "weight"))
        assert isinstance(node["module"], int)
    other = igraph.Graph.Read_GraphML("net.graphml")
    assert set(other.vs["name"]) == set(SHOWN)
    for column in ("weight", "scaled_pcor", "pcor", "q_value"):
        assert other.es[column] == pytest.approx(list(table[column]), rel=1e-5)


def test_sif_names_the_sign(export):
    rows = [line.split("\t") for line in export("--format", "sif").out.splitlines()]
    assert [row[1] == "positive" for row in rows] == list(export().table.pcor > 0)
    assert {row[0] for row in rows} | {row[2] for row in rows} == IN_TABLES


def test_gz_ending_packs_the_same_text(export):
    export("-o", "net.tsv.gz")
    assert gzip.decompress(Path("net.tsv.gz").read_bytes()).decode() == export().out


def test_an_empty_network_is_valid_graphml(export):
    export("--threshold", 1, "-o", "net.graphml")
    assert nx.read_graphml("net.graphml").number_of_nodes() == 0


def test_an_output_file_is_named_with_what_it_holds(riccati, export):
    assert "Wrote" not in export().err
    assert "Wrote net.tsv.gz: 28 edges, as tsv." in export("-o", "net.tsv.gz").err
    assert "Wrote net.graphml: 28 edges, as graphml." in export("-o", "net.graphml").err
    assert "Wrote genes.tsv: 8 genes." in riccati("genes", "-o", "genes.tsv").err


def test_diff_writes_graphml(riccati, fitted):
    fitted(factor_data(8, 30), group="ab" * 15)
    command = "diff", "--by", "group", "--fdr", 1
    assert "Wrote x.graphml: 28 edges, as graphml." in riccati(*command, "-o", "x.graphml").err
    graph = nx.read_graphml("x.graphml")
    assert graph.number_of_edges() == 28
    for row in riccati(*command).table.to_dict("records"):
        edge = graph.edges[row["source"], row["target"]]
        for column in ("weight", "difference", "score_a", "score_b", "q_value"):
            assert edge[column] == pytest.approx(row[column], rel=1e-5)
