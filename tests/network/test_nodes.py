"""Control probes and identical rows."""

import numpy as np
import pytest

from riccati_cli import open_dataset, open_model
from tests import dense
from tests.support import factor_data, write_dataset

pytestmark = pytest.mark.usefixtures("one_draw")

IDS = ["AFFX-BioB-5_at", "AFFX-BioC-5_at", "ERCC-00002", *(f"p{i}" for i in range(3, 12))]
# ERCC1 and AFF1 are real genes.
SYMBOLS = ["", "ACTB", "", "ERCC1", "AFF1", *(f"G{i}" for i in range(5, 12))]
GROUPS = "ab" * 10


def probes(table):
    return {*table.source_probe, *table.target_probe}


@pytest.fixture
def with_controls(fitted):
    fitted(factor_data(12, 20), ids=IDS, symbols=SYMBOLS, group=GROUPS)


@pytest.mark.usefixtures("with_controls")
@pytest.mark.parametrize("command", ["edges --fdr 1", "diff --by group --fdr 1"])
def test_controls_are_left_out_and_counted_unless_asked_for(riccati, command):
    result = riccati(*command.split())
    assert probes(result.table) == set(IDS[3:])
    assert "Left out 3 control probes, such as AFFX-BioB-5_at" in result.err
    for option in ("--controls", "--level probe"):
        kept = riccati(*command.split(), *option.split())
        assert probes(kept.table) == set(IDS)
        assert "Left out" not in kept.err


@pytest.mark.usefixtures("with_controls")
def test_a_control_that_is_named_is_kept(riccati):
    result = riccati("edges", "--fdr", 1, "--gene", IDS[0])
    assert probes(result.table) == {IDS[0], *IDS[3:]}
    assert "Left out 2 control probes" in result.err


@pytest.mark.usefixtures("with_controls")
def test_genes_and_python_leave_controls_out_too(riccati):
    table = riccati("genes").table
    assert set(table.gene) == set(SYMBOLS[3:]) >= set(table.partner)
    assert len(riccati("genes", "--controls").table) == 12
    with open_model("d.model.h5") as model:
        assert probes(model.edges(fdr=1)) == set(IDS[3:])
        assert probes(model.edges(fdr=1, controls=True)) == set(IDS)


def test_nothing_but_controls_or_copies_is_explained(riccati, fitted):
    fitted(factor_data(3, 10), ids=IDS[:3])
    assert "--controls keeps" in riccati("edges", status=1).err
    fitted(np.repeat(factor_data(1, 10), 5, axis=0))
    assert "copies" in riccati("edges", status=1).err


def with_copies():
    """Rows 5 and 9 repeat row 2. Rows 6, 7 and 8 are row 3 shifted, scaled and negated."""
    values = (factor_data(30, 20) * 16).round()
    values[[5, 9]] = values[2]
    values[6:9] = values[3] + 1, values[3] * 2, -values[3]
    return values


def test_a_row_that_is_left_out_is_named_by_its_symbol(riccati, fitted):
    fitted(with_copies(), symbols=[{2: "MYC", 9: "TP53"}.get(i, "") for i in range(30)])
    assert "such as TP53 (v9), which repeats MYC (v2)." in riccati("edges").err


@pytest.mark.parametrize("options", ["", "--rho 1", "--scale none", "--adjust group"])
def test_identical_rows_are_one_measurement(riccati, fitted, options):
    fitted(with_copies(), *options.split(), group=GROUPS)
    result = riccati("edges", "--fdr", 1)
    assert "Left out 2 variables with the same values as another, such as v5" in result.err
    assert probes(result.table) == {f"v{i}" for i in range(30)} - {"v5", "v9"}
    assert {(3, 6), (3, 7), (3, 8)} <= set(dense.listed_pairs(result.table)[:6])


def test_a_copy_can_be_named_and_a_symbol_is_preferred(riccati, fitted):
    fitted(with_copies(), symbols=["NAMED" if i == 9 else "" for i in range(30)])
    table = riccati("edges", "--fdr", 1, "--gene", "v5").table
    assert len(table) == 27
    assert ((table.source == "NAMED") | (table.target == "NAMED")).all()


def test_diff_takes_rows_as_copies_only_if_they_are_so_in_both_groups(riccati):
    values = with_copies()
    values[11, ::2] = values[10, ::2]
    write_dataset("d.h5", values, group=GROUPS)
    result = riccati("diff", "--by", "group", "--fdr", 1)
    assert "Left out 2 variables" in result.err
    assert probes(result.table) == {f"v{i}" for i in range(30)} - {"v5", "v9"}


def test_a_real_series_has_no_edge_between_identical_rows(riccati, shared):
    riccati("fetch", shared / "inputs/real/GSE42872_series_matrix.txt.gz", "-o", "d.h5")
    riccati("fit", "d.h5")
    result = riccati("edges", "--fdr", 1, "--top", 2000)
    assert "with the same values as another" in result.err
    with open_dataset("d.h5") as dataset:
        frame = dataset.to_frame()
    ends = result.table.source_probe, result.table.target_probe
    left, right = (frame.loc[end.astype(str)].to_numpy() for end in ends)
    assert len(left) == 2000
    assert (left != right).any(axis=1).all()
