import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riccati_cli as api
from tests.support import factor_data

pytestmark = [
    pytest.mark.usefixtures("one_draw"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def products(rows, first, second):
    return np.einsum("ij,ij->i", rows.loc[first], rows.loc[second])


@settings(max_examples=20)
@given(
    seed=st.integers(0, 1000),
    shape=st.sampled_from([(150, 8), (40, 14), (30, 60), (10, 100)]),
    rho=st.sampled_from([None, None, 0.01]),
    measure=st.sampled_from(["scaled", "scaled", "pcor"]),
    sparse=st.booleans(),
)
def test_products_of_rows_are_the_scores_of_edges(seed, shape, rho, measure, sparse):
    model = api.fit(factor_data(*shape, seed), rho=rho)
    model = model.sparsify(density=0.6) if sparse else model
    edges, rows = model.edges(fdr=1, top=0, measure=measure), model.vectors(measure=measure)
    assert len(rows) == shape[0] < len(edges)
    scores = edges["pcor" if measure == "pcor" else "scaled_pcor"]
    np.testing.assert_allclose(products(rows, edges.source, edges.target), scores, atol=1e-10)


def test_scores_that_are_partly_cosines_and_partly_partial_correlations():
    model = api.fit(factor_data(30, 60))
    edges, rows = model.edges(fdr=1), model.vectors()
    assert 0 < np.isclose(edges.scaled_pcor, edges.pcor).sum() < len(edges)
    found = products(rows, edges.source_probe, edges.target_probe)
    np.testing.assert_allclose(found, edges.scaled_pcor, atol=1e-10)


def test_the_command_writes_the_same_rows(riccati):
    symbols = [f"G{i // 2}" for i in range(40)]
    api.fit(factor_data(40, 9), symbols=symbols).save("m.h5")
    table = riccati("vectors", "--rho", 2, "--measure", "pcor").table
    rows = api.open_model("m.h5").vectors(rho=2, measure="pcor")
    assert table.columns.tolist() == ["variable", "symbol", *rows.columns]
    assert table.variable.astype(str).tolist() == rows.index.tolist()
    assert table.symbol.tolist() == symbols
    np.testing.assert_allclose(table[rows.columns], rows, atol=1e-9)


def test_a_consensus_divides_by_coverage(riccati):
    api.fit(factor_data(60, 10)).save("a.h5")
    api.fit(factor_data(45, 14, seed=1)).save("b.h5")
    pooled = api.consensus(["a.h5", "b.h5"])
    edges, rows = pooled.edges(fdr=1), pooled.vectors()
    assert set(edges.n_measured) == {1, 2}
    above, below = (
        products(rows.filter(regex=part), edges.source, edges.target)
        for part in ("^v", "^coverage")
    )
    np.testing.assert_allclose(above / np.sqrt(below), edges.scaled_pcor, atol=1e-6)
    np.testing.assert_allclose(riccati("vectors", "a.h5", "b.h5").table[rows.columns], rows)
