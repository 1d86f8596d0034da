"""`de` beside limma, whose results on invented studies were recorded by limma/make.R."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from riccati_cli import de

FOLDER = Path(__file__).with_name("limma")
# One sheet serves every design, so some tests pass over its donors.
pytestmark = pytest.mark.filterwarnings("ignore:.donor. shows")
COLUMNS = {
    "log2_fold_change": "logFC",
    "mean": "AveExpr",
    "t": "t",
    "p_value": "P.Value",
    "q_value": "adj.P.Val",
}


def read(name):
    return pd.read_csv(FOLDER / f"{name}.tsv", sep="\t", index_col=0)


@pytest.mark.parametrize(
    ("case", "values", "n_genes", "options"),
    [
        ("two groups", "values", None, {}),
        ("pairs", "values", None, {"group_by": "donor"}),
        ("pairs", "values", None, {"adjust": "donor"}),
        ("factorial", "values", None, {"adjust": "tissue"}),
        ("number", "values", None, {"by": "age", "adjust": "group"}),
        ("gaps", "gaps", None, {}),
        ("pairs with gaps", "gaps", None, {"group_by": "donor"}),
        ("constant", "constant", None, {}),
        *((f"{n} genes", "values", n, {}) for n in (2, 3, 5, 8)),
    ],
)
def test_genes_agree_with_limma_trend(case, values, n_genes, options):
    values, limma = read(values)[:n_genes], read("genes").loc[case].set_index("id")
    ours = de(values, samples=read("sheet"), **{"by": "group"} | options).set_index("id")
    assert set(ours.index) == set(values.index)
    assert ours.p_value.dropna().is_monotonic_increasing
    assert ours.drop(limma.index).t.isna().all()
    for column, theirs in COLUMNS.items():
        assert_allclose(ours.loc[limma.index, column], limma[theirs], 1e-4, 1e-9, err_msg=column)


def sets_of(name):
    found = de(read(name), "group", samples=read("sheet"), sets=True, gene_sets=FOLDER / "sets.gmt")
    limma = read(f"camera_{name}")
    return found.set_index("set").loc[limma.index], limma


def test_sets_agree_with_camera_where_no_gene_responds():
    ours, limma = sets_of("null")
    assert ours["size"].tolist() == limma.NGenes.tolist()
    assert ours.direction.tolist() == limma.Direction.str.lower().tolist()
    assert_allclose(ours.p_value, limma.PValue, rtol=0.05)


def test_where_many_genes_respond_a_shifted_set_is_surer_than_in_camera():
    ours, limma = sets_of("values")
    assert ours.direction.tolist() == limma.Direction.str.lower().tolist()
    assert ours.p_value["shifted"] < limma.PValue["shifted"] / 10
    assert np.isin(ours.genes["shifted"].split(","), [f"g{i}" for i in range(1, 21)]).all()
