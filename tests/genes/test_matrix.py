"""The gene matrix: rows grouped as genes, and averaged."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riccati_cli.core import arrays
from riccati_cli.core.choices import Level
from riccati_cli.genes.matrix import AveragedRows, GeneMatrix
from riccati_cli.genes.nodes import Omission, group_rows
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.model import Model
from tests import dense
from tests.support import factor_data, write_dataset

ORDINARY = ["TP53", "MYC", "EGFR", "KRAS", "CDK1", "TOP2A", "ALB", "APOA1", "FGB", "FGG", "COL1A1"]


def nodes_of(symbols, organism=""):
    ids = Labels.of(f"p{i}" for i in range(len(symbols)))
    nodes, codes = group_rows(Variables(ids, Labels.of(symbols)), Level.GENE, organism)
    names = np.array(nodes.names.tolist())
    omissions = dict(zip(names, map(Omission, nodes.omissions), strict=True))
    return names[codes].tolist(), omissions, set(map(frozenset, names[nodes.overlaps].tolist()))


@given(st.integers(0, 2**32 - 1), st.integers(1, 40), st.integers(1, 9))
def test_averages_equal_the_dense_ones_in_any_order_and_blocks(seed, n_codes, block):
    rng = np.random.default_rng(seed)
    codes = rng.permutation(np.append(np.arange(n_codes), rng.integers(-1, n_codes, 30)))
    values = rng.normal(size=(len(codes), 7)) + rng.normal(8, 2, (len(codes), 1))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrays, "MIN_BLOCK_ROWS", block)
        patch.setattr(arrays, "BLOCK_CELLS", 1)
        averages = AveragedRows(values, codes)
        found, probes = averages[1:], averages.representatives()
    np.testing.assert_allclose(found, dense.averaged(values, codes)[1:], rtol=1e-12)
    kept = np.flatnonzero(codes >= 0)
    np.testing.assert_array_equal(probes, kept[dense.best_probes(values[kept], codes[kept])])


def test_a_genes_level_does_not_jump_where_its_bright_probe_is_missing():
    values = np.array([[12, 14, np.nan, 13, np.nan], [2, 4, 3, 3, np.nan], [np.nan] * 5])
    found = AveragedRows(values, np.zeros(3, int))[:]
    np.testing.assert_allclose(found, [[7, 9, 8, 8, np.nan]])


def test_a_model_gives_the_matrix_of_its_dataset(riccati):
    values, genes = factor_data(60, 12), np.arange(60) % 25
    path = write_dataset("d.h5", values, symbols=[f"G{gene}" for gene in genes])
    riccati("fit", "--scale", "noise")
    with Dataset(path) as dataset, Model(path.with_suffix(".model.h5")) as model:
        stored, fitted = GeneMatrix.of_dataset(dataset), GeneMatrix.of_model(model)
        expected = dense.averaged(values, genes)
        np.testing.assert_allclose(stored.values[:], expected)
        np.testing.assert_allclose(fitted.values[:], dense.standardised(expected, False), atol=1e-9)
    assert stored.nodes.variables.ids.tolist() == fitted.nodes.variables.ids.tolist()


def test_what_is_no_ordinary_gene_is_marked():
    odd = {"GSTT2B": "NONE", "GFP": "NONE", "PTENP1": "PSEUDOGENE", "RNA5S1": "RRNA"}
    odd |= {"INS-IGF2": "READTHROUGH", "LOC652493": "UNNAMED", "TP53///MYC": "SEVERAL_GENES"}
    names, omissions, _ = nodes_of([*ORDINARY, *odd, "", "---"])
    assert names[-2:] == ["p18", "p19"]
    expected = dict.fromkeys(ORDINARY, "NONE") | odd | {"p18": "UNNAMED", "p19": "UNNAMED"}
    assert {name: kind.name for name, kind in omissions.items()} == expected
    # Another species' gene of that name may be no pseudogene.
    assert nodes_of([*ORDINARY, "PTENP1"], "Sus scrofa")[1]["PTENP1"] == Omission.NONE


def test_a_table_that_is_mostly_unnamed_keeps_those_rows():
    assert set(nodes_of([*ORDINARY, "PTENP1", *[""] * 10])[1].values()) == {Omission.NONE}


def test_genes_with_no_probe_of_their_own_make_one_node():
    shared = ["HBA2///HBA1", "HBA1 /// HBA2", "GAGE1///GAGE2A", "GAGE2A///GAGE12F///GAGE13"]
    names, omissions, _ = nodes_of([*ORDINARY, *shared, "PTEN///PTENP1"])
    assert names[len(ORDINARY) :] == [*["HBA1/HBA2"] * 2, *["GAGE1/GAGE13+2"] * 2, "PTEN"]
    assert set(omissions.values()) == {Omission.NONE}


def test_genes_that_overlap_or_share_a_probe_are_one_measurement():
    others = ["BEST1", "FTH1", "MALAT1", "TALAM1", "COL4A1", "COL4A2", "FGB///FGG"]
    expected = [("BEST1", "FTH1"), ("MALAT1", "TALAM1"), ("FGB", "FGG")]
    assert nodes_of([*ORDINARY, *others])[2] == set(map(frozenset, expected))
