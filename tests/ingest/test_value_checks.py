"""Shares of a total, duplicated samples, and the choice of an AnnData's matrix."""

import sys

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.duplicates import report_duplicates
from tests.ingest.helpers import fetched, refusal, write


def logs(n_samples=8, noise=0.4):
    rng = np.random.default_rng(0)
    return rng.normal(8, 1.5, (300, 1)) + rng.normal(0, noise, (300, n_samples))


def said(values, prefix="g"):
    frame = pd.DataFrame(values, [f"{prefix}{k:08}" for k in range(len(values))])
    return fetched(write(frame.add_prefix("s").to_csv())).err


def test_shares_of_a_total_are_logged_and_beta_values_and_logs_are_not():
    shares = 2 ** logs() / (2 ** logs()).sum(axis=0)
    assert "Taking log2" in said(shares)
    assert "Keeping the values" in said(shares, "cg")
    assert "Keeping the values" in said(1 / (1 + np.exp(2 * (9 - logs()))))
    assert "Keeping the values" in said(logs() / 30)


def duplicates(values):
    reporter = Reporter()
    report_duplicates(values.astype("f4"), [f"s{t}" for t in range(values.shape[1])], reporter)
    return " ".join(reporter.notices)


@pytest.mark.parametrize("n_samples", [8, 500])
@pytest.mark.parametrize(
    ("unlog", "copy"),
    [
        (False, lambda x: x),
        (False, lambda x: x.round(1)),
        (False, lambda x: (x + 0.731).round(2)),
        (True, lambda x: x * 1e6 / x.sum()),
        (True, lambda x: (x * 0.37).round()),
    ],
)
def test_a_copy_is_named(n_samples, unlog, copy):
    values = (2 ** logs(n_samples)).round() if unlog else logs(n_samples)
    values[:, 5] = copy(values[:, 2])
    assert "scale: s2 = s5." in duplicates(values)


def test_close_replicates_are_no_copies():
    assert not duplicates(logs(noise=0.02).round(2))
    assert not duplicates(np.random.default_rng(0).poisson(2 ** logs(noise=0) / 50))


def test_fetch_warns_of_a_copy():
    assert "s0 = s3" in said(logs()[:, [0, 1, 2, 0]])


def cells(**layers):
    ones = np.ones((6, 4), "f4")
    obs = pd.DataFrame({"donor": list("aabbcc")}, list("uvwxyz"))
    layers = {key: ones * value for key, value in layers.items()}
    anndata.AnnData(ones / 2, obs, layers=layers).write_h5ad("cells.h5ad")
    return "cells.h5ad"


def test_raw_counts_come_before_corrected_ones_unless_a_layer_is_named():
    path, options = cells(SCT_counts=3, ambient_counts=4, counts=5), ["--transform", "none"]
    options += ["--pseudobulk", "donor"]
    assert (fetched(path, *options).values == 10).all()
    assert (fetched(path, *options, "--layer", "SCT_counts").values == 6).all()
    assert (fetched(path, *options[:2], "--layer", "counts").values == 5).all()
    assert "It has: X, SCT_counts" in refusal(path, "--layer", "count")


def test_a_lacking_filter_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    with h5py.File(cells(), "a") as file:
        del file["X"]
        array = file.create_dataset(
            "X", (6, 4), "f4", chunks=(6, 4), compression=32015, allow_unknown_filter=True
        )
        array.id.write_direct_chunk((0, 0), b"packed")
    assert "filter Zstandard, which is not installed" in refusal("cells.h5ad")
