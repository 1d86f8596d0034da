"""New data meets a model's variables only where its IDs mean the same genes."""

import numpy as np
import pandas as pd
import pytest

from riccati_cli import open_dataset
from tests.support import factor_data, write_dataset

OLD = ["CDC2", "STK6", "KNTC2", "IL8", "SEPT2", "MLL", "TP53", "ALB"]
TODAY = ["CDK1", "AURKA", "NDC80", "CXCL8", "SEPTIN2", "KMT2A", "TP53", "ALB"]
NUMBERS = [str(k) for k in range(1, 9)]
COMMANDS = [
    ["loglik", "a.model.h5"],
    ["impute", "a.model.h5", "-o", "filled.h5"],
    ["classify", "a.h5", "--by", "group"],
]


def ensembl(version):
    return [f"ENSMUSG9{k:010}{version}" for k in range(8)]


@pytest.fixture
def use(riccati):
    """Run a command on new samples under these IDs and symbols, and return its numbers."""
    values = factor_data(8, 20)
    values[2, 17] = np.nan

    def run(command, fitted, given, status=0):
        write_dataset("a.h5", values[:, :16], *fitted, group=["x", "y"] * 8)
        write_dataset("b.h5", values[::-1, 16:], *(each[::-1] for each in given), list("wxyz"))
        riccati("fit", "a.h5", "--rho", 1)
        outcome = riccati(*command, "--data", "b.h5", status=status)
        if status or command[0] != "impute":
            return outcome.err if status else outcome.out
        with open_dataset("filled.h5") as filled:
            return filled.to_frame().to_numpy().tolist()

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_platforms_that_both_number_their_probes_are_not_joined(use, command):
    other = ["CDK1", *TODAY[:0:-1]]
    said = " ".join(use(command, (NUMBERS, OLD), (NUMBERS, other), status=1).split())
    assert "2 is ALB there, and STK6 in the model" in said


@pytest.mark.parametrize("command", COMMANDS)
def test_old_symbols_and_ensembl_versions_change_nothing(use, command):
    expected = use(command, (NUMBERS, OLD), (NUMBERS, OLD))
    assert use(command, (NUMBERS, OLD), (NUMBERS, TODAY)) == expected
    for version in ("", ".4"):
        assert use(command, (ensembl(".3"), OLD), (ensembl(version), [""] * 8)) == expected


def test_dropped_genes_come_back_under_another_version(riccati):
    counts = np.random.default_rng(0).poisson(200, (8, 12))
    pd.DataFrame(counts, ensembl(".3")).add_prefix("a").to_csv("a.csv", index_label="gene")
    counts[0] = 0
    pd.DataFrame(counts, ensembl(".4")).add_prefix("b").to_csv("b.csv", index_label="gene")
    for name in "ab":
        riccati("fetch", f"{name}.csv", "--transform", "counts", "-o", f"{name}.h5")
    riccati("fit", "a.h5", "--rho", 1)
    outcome = riccati("loglik", "--data", "b.h5")
    assert "measured values of 1 gene" in outcome.err
    assert set(outcome.table["variables"]) == {8}
