import networkx as nx
import numpy as np
import pytest

from tests import dense
from tests.support import factor_data


@pytest.mark.usefixtures("tiny_pieces")
@pytest.mark.parametrize(("measure", "threshold"), [("scaled", 0.75), ("pcor", 0.06)])
def test_importance_and_strongest_pair_equal_the_dense_ones(riccati, fitted, measure, threshold):
    values, gene = factor_data(160, 12), np.arange(160) % 70
    values[70] = values[0] + values[1] / 64
    values = values.astype(np.float32).astype(float)
    fitted(values, "--rho", 0.5, symbols=[f"G{g}" for g in gene])
    best = dense.best_probes(values, gene)
    weights = np.abs(dense.edge_scores(values, 0.5)[measure])[np.ix_(best, best)] * (1 - np.eye(70))
    table = riccati("genes", "--measure", measure, "--threshold", threshold).table.set_index("gene")
    assert 5 < table.important.sum() < len(table) == 70
    for g in range(70):
        own, row = weights[g], table.loc[f"G{g}"]
        assert row.important == (own.max() >= threshold)
        if row.important or measure == "scaled":
            assert row.strongest == pytest.approx(own.max(), rel=1e-8)
            assert row.partner == f"G{own.argmax()}"


def test_degrees_strengths_and_modules_describe_the_edge_list(riccati, fitted):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(1000, 40))
    for start, size in [(0, 8), (8, 12), (20, 5)]:
        values[start : start + size] += 4 * rng.normal(size=40)
    fitted(values)
    graph = nx.from_pandas_edgelist(riccati("edges").table, edge_attr=True)
    result = riccati("genes")
    table = result.table.set_index("gene")
    assert table.degree[table.degree > 0].to_dict() == dict(graph.degree)
    assert table.strength[table.degree > 0].to_dict() == pytest.approx(
        dict(graph.degree(weight="weight"))
    )
    assert [table.module[f"v{i}"] for i in range(25)] == [2] * 8 + [1] * 12 + [3] * 5
    assert table.module[table.degree == 0].isna().all()
    assert f"{len(graph)} of 1,000 genes have an edge." in result.err
    assert riccati("genes").out == result.out
