import json
import subprocess
import sys

import h5py
import numpy as np
import pytest

from riccati_cli.core import arrays, sparsify
from riccati_cli.core.sparsify import cut_at
from tests.gaussians import dense_kl, stored_factor, stored_gaussian
from tests.support import ROOT, factor_data, write_dataset


@pytest.fixture
def fitted(riccati, monkeypatch):
    # Enough blocks for the writer to flush more than once.
    monkeypatch.setattr(arrays, "BLOCK_CELLS", 1)
    monkeypatch.setattr(arrays, "MIN_BLOCK_ROWS", 3)
    write_dataset("d.h5", factor_data(60, 16))
    riccati("fit", "--rho-path", "--holdout", 0.25)


def report(riccati):
    return json.loads(riccati("info", "--json").out)["sparsified"]


def factor_of(path):
    with h5py.File(path) as file:
        return stored_factor(file)


@pytest.mark.parametrize("mode", ["soft", "hard"])
def test_the_file_and_the_report_equal_dense_computations(riccati, fitted, mode):
    printed = riccati("sparsify", "--lambda", 4, "--mode", mode).err
    (step,), u, found = report(riccati), factor_of("d.model.h5"), factor_of("d.sparse.h5")
    cut = 4 / np.sqrt(60 * 12)
    kept = np.sign(u) * (np.abs(u) - cut * (mode == "soft"))
    np.testing.assert_allclose(found, np.where(np.abs(u) >= cut, kept, 0), atol=1e-15)
    before, after = (stored_gaussian(name)[2] for name in ("d.model.h5", "d.sparse.h5"))
    low, high = np.linalg.eigvalsh(before)[[0, -1]]
    expected = {
        "factor_density": np.mean(found != 0),
        "expected_precision_density": 1 - (1 - np.mean(found != 0) ** 2) ** 11,
        "precision_density": (np.count_nonzero(after) - 60) / (60 * 59),
        "spectral_change": np.linalg.norm(after - before, 2),
        "spectral_bound": 24 * (high - low),
        "kl_divergence": dense_kl(before, after),
        "loglik_before": riccati("loglik", "d.model.h5").table.loglik.mean() / 60,
        "loglik_after": riccati("loglik", "d.sparse.h5").table.loglik.mean() / 60,
    }
    assert {name: step[name] for name in expected} == pytest.approx(expected, rel=1e-8)
    for text in (printed, riccati("info").out):
        assert f"{step['kl_divergence']:.6g} nats" in text


def test_every_point_of_the_path_keeps_the_dense_smallest_eigenvalue(riccati, fitted):
    assert "Shrank D" in riccati("sparsify", "--lambda", 2, "--mode", "hard").err
    for point in range(0, 49, 6):
        names = "d.model.h5", "d.sparse.h5"
        dense, sparse = (np.linalg.eigvalsh(stored_gaussian(n, point)[2])[0] for n in names)
        assert sparse >= dense * (1 - 1e-9) > 0


def test_lambda_is_rho_by_default(riccati, fitted):
    assert "lambda = rho" in riccati("sparsify").err
    facts = json.loads(riccati("info", "--json").out)
    assert facts["sparsified"][0]["strength"] == facts["rho"]


@pytest.mark.parametrize("mode", ["soft", "hard"])
@pytest.mark.parametrize("wanted", [0.05, 0.5, 1])
def test_the_density_is_the_one_asked_for(riccati, fitted, wanted, mode):
    riccati("sparsify", "--density", wanted, "--mode", mode)
    assert np.count_nonzero(factor_of("d.sparse.h5")) == round(wanted * 60 * 11)


def test_a_sample_of_rows_finds_the_cut_of_a_sorted_factor(monkeypatch):
    monkeypatch.setattr(sparsify, "SAMPLED_ENTRIES", 50_000)
    factor = np.random.default_rng(0).normal(size=(50_000, 10)) * np.arange(50_000)[:, None]
    cut = sparsify.cut_for_density(factor, 0.1, seed=0)
    assert np.mean(np.abs(factor) > cut) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("mode", ["soft", "hard"])
def test_edges_keep_the_dense_leverage(riccati, fitted, mode):
    riccati("sparsify", "--density", 0.3, "--mode", mode)
    with h5py.File("d.model.h5") as file:
        point, rho = file.attrs["selected"], file["rho"][file.attrs["selected"]]
        c = file["c"][point]
    dense, omega = (stored_gaussian(name)[2] for name in ("d.model.h5", "d.sparse.h5"))
    diagonal, parent = np.diag(omega) / c, 1 - np.diag(dense) / c
    pcor = -omega / c / np.sqrt(np.outer(diagonal, diagonal))
    scaled = (
        -omega / c / np.sqrt(np.minimum(np.outer(diagonal, diagonal), np.outer(parent, parent)))
    )
    table = riccati("edges", "--rho", rho, "--fdr", 1, "--threshold", 0.01).table
    ends = tuple(table[end].str[1:].astype(int) for end in ("source", "target"))
    assert len(table) == np.count_nonzero(np.triu(np.abs(scaled), 1) >= 0.01) > 100
    np.testing.assert_allclose(table.scaled_pcor, scaled[ends], rtol=1e-7)
    np.testing.assert_allclose(table.pcor, pcor[ends], rtol=1e-7)
    assert len(riccati("genes", "--fdr", 1).table) == 60
    assert "riccati fit --rho 123" in riccati("edges", "--rho", 123, status=1).err


def test_a_sparse_model_can_be_thresholded_further(riccati, fitted):
    riccati("sparsify", "--lambda", 3, "-o", "once.h5")
    riccati("sparsify", "d.model.h5", "--lambda", 1)
    assert "sparsified already" in riccati("sparsify", "--lambda", 2, "-o", "twice.h5").err
    first, twice = (stored_gaussian(name)[2] for name in ("d.sparse.h5", "twice.h5"))
    np.testing.assert_allclose(twice, stored_gaussian("once.h5")[2], atol=1e-12)
    assert report(riccati)[1]["kl_divergence"] == pytest.approx(dense_kl(first, twice))
    once, again = (riccati("edges", name, "--fdr", 1).table for name in ("once.h5", "twice.h5"))
    np.testing.assert_allclose(once.weight, again.weight, rtol=1e-7)
    assert "at most 0.9" in riccati("sparsify", "once.h5", "--density", 0.9).err


def test_an_empty_factor_is_the_identity(riccati, fitted):
    assert "No entry" in riccati("sparsify", "--lambda", 1 / cut_at(1, 60, 12)).err
    mean, scale, omega = stored_gaussian("d.sparse.h5")
    table = riccati("loglik").table
    z = (factor_data(60, 16)[:, table["sample"].str[1:].astype(int)].T - mean) / scale
    c = omega[0, 0]
    np.testing.assert_allclose(table.loglik, 60 * np.log(c) - c * (z**2).sum(axis=1))
    assert riccati("edges").table.empty


@pytest.mark.parametrize(
    "options",
    [
        ("--lambda", -1),
        ("--lambda", "nan"),
        ("--density", 0),
        ("--density", 10),
        ("--lambda", 1, "--density", 0.1),
        ("-o", "d.model.h5"),
    ],
)
def test_wrong_options_are_refused(riccati, options):
    write_dataset("d.h5", factor_data(10, 5))
    riccati("fit", "--rho", 1)
    assert riccati("sparsify", *options, status=2).err.count("Error") == 1


@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("U/indices", 5, 11),
        ("U/indices", 5, -1),
        ("U/indices", slice(None), 0),
        ("U/indptr", 0, 1),
        ("U/indptr", 9, 10**12),
        ("U/indptr", 10, 0),
        ("U/data", 5, np.nan),
        ("sparse/gram", 0, np.inf),
        ("scale", 0, 0),
    ],
)
def test_a_damaged_sparse_model_is_named(riccati, fitted, name, place, value):
    riccati("sparsify", "--density", 0.5)
    with h5py.File("d.sparse.h5", "r+") as file:
        file[name][place] = value
    assert "d.sparse.h5 is damaged" in riccati("loglik", status=1).err


def test_hard_thresholding_the_sample_gives_a_positive_definite_model(riccati):
    riccati("fetch", ROOT / "sample_data" / "bladder_series_matrix.txt.gz", "-o", "b.h5")
    riccati("fit")
    riccati("sparsify", "--lambda", 0.5, "--mode", "hard")
    with h5py.File("b.sparse.h5") as file, h5py.File("b.model.h5") as dense:
        factor, c = stored_factor(file), file["c"][0]
        repaired, as_printed = (
            c - np.linalg.norm(factor * np.sqrt(-each["D"][0]), 2) ** 2 for each in (file, dense)
        )
        assert repaired == pytest.approx(c + dense["D"][0].min())
    assert as_printed < 0 < repaired


def test_held_out_samples_that_cannot_be_scored_do_not_stop_sparsifying(riccati):
    write_dataset("d.h5", factor_data(20, 12), batch=np.arange(12) // 4)
    riccati("fit", "--rho", 1, "--holdout", 0.3, "--group-by", "batch", "--adjust", "batch")
    assert "were not scored" in riccati("sparsify").err
    assert report(riccati)[0]["loglik_after"] is None


def test_sparsify_and_loglik_load_no_slow_library(riccati, fitted):
    code = (
        "import sys; from riccati_cli.cli.main import run; "
        "assert run(['sparsify', '--density', '0.1']) == run(['loglik', '--data', 'd.h5']) == 0; "
        "assert not {'scipy', 'pandas', 'pyarrow'} & set(sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert result.returncode == 0, result.stderr
