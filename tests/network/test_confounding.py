"""The warnings of false edges that the null cannot see, and the data that must get none."""

import numpy as np
import pytest

from benchmarks.calibration import designs
from benchmarks.calibration.product import FALSE_EDGES
from benchmarks.consensus import edges, fit, shared_factor, simulated
from riccati_cli.network import fdr
from tests.support import write_dataset


@pytest.fixture(autouse=True)
def two_draws(monkeypatch):
    monkeypatch.setattr(fdr, "MOST_DRAWS", 2)


def messages(riccati, values, *options, **samples):
    write_dataset("d.h5", values, **samples)
    riccati("fit", "d.h5", *options)
    result = riccati("edges")
    assert len(result.table) >= 50
    return " ".join(result.err.split())


@pytest.mark.parametrize(
    ("simulate", "column", "words"),
    [
        (designs.autocorrelated, "", "drift with the order of the samples"),
        (designs.autocorrelated, "time", "drift with time"),
        (designs.sub_batches, "batch", "Fit again with --adjust batch"),
    ],
)
def test_drifting_genes_are_warned_of(riccati, simulate, column, words):
    design = simulate(1500, 60, np.random.default_rng(0), column=column)
    assert words in messages(riccati, design.values, **design.samples)


def test_the_advice_on_batches_ends_the_warning(riccati):
    design = designs.sub_batches(1500, 60, np.random.default_rng(0), column="batch")
    said = messages(riccati, design.values, "--adjust", "batch", **design.samples)
    assert FALSE_EDGES not in said


def test_a_module_that_follows_two_sorted_groups_is_no_drift(riccati):
    values = np.random.default_rng(0).normal(size=(1000, 60))
    values[:40, 30:] += 4
    assert FALSE_EDGES not in messages(riccati, values)


@pytest.mark.parametrize("share", [0, 0.2, 1])
def test_a_factor_that_all_series_share_is_warned_of(riccati, share):
    table = edges(fit(shared_factor(np.random.default_rng(0), 1500, share)))
    assert len(table) >= 50
    assert table.attrs["warned"] == (share > 0)


def test_a_module_that_all_series_share_is_no_technical_factor(riccati):
    rng = np.random.default_rng(0)
    tables = [simulated(rng, 1500, 20) for _ in range(5)]
    for table in tables:
        table.iloc[:40] += 1.5 * rng.normal(size=20)
    table = edges(fit(tables))
    assert len(table) >= 500
    assert not table.attrs["warned"]
