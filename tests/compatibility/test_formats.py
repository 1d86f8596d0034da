"""Files that the first release wrote still open, and still mean the same."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from riccati_cli import open_dataset, open_model
from riccati_cli.store.model import Model
from tests.compatibility import version_1
from tests.compatibility.version_1 import COMMANDS, FILES, FOLDER, result_of
from tests.gaussians import conditional, marginal_log_density, stored_covariance


@pytest.fixture(autouse=True)
def copies(isolated):
    for name in FILES:
        shutil.copy(FOLDER / name, name)


def assert_as_recorded(table, name):
    """Tables are printed to ten digits."""
    recorded = pd.read_csv(FOLDER / f"{name}.tsv", sep="\t", keep_default_na=False, na_values=[""])
    pd.testing.assert_frame_equal(table[recorded.columns], recorded, rtol=1e-8, atol=1e-10)


def assert_scores_as_recorded(command, name):
    """A pair of genes then had its best pair of probes, so recorded rows are sought by probe."""
    recorded = pd.read_csv(FOLDER / f"{name}.tsv", sep="\t", keep_default_na=False, na_values=[""])
    as_edges = command.replace("genes", "edges").replace("--top 30", "--top 0")
    probes = result_of(f"{as_edges} --level probe")
    if name.endswith("_edges"):
        columns = list(recorded.columns[2:])
        found = recorded[columns[-2:]].merge(probes)[columns]
        pd.testing.assert_frame_equal(found, recorded[columns], rtol=1e-8, atol=1e-10)
    else:
        assert set(result_of(f"{command} --all-genes").gene) == set(recorded.gene)
        for row in recorded.dropna().itertuples():
            own = probes.weight[(probes.source == row.probe) | (probes.target == row.probe)]
            assert np.isclose(own, row.strongest, rtol=1e-7, atol=0).any()


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_gives_the_recorded_result(name):
    command = COMMANDS[name]
    if name in ("dense_edges", "dense_pcor", "dense_genes"):
        # These were recorded from unclipped values, which a given rho still scores.
        with Model("dense.h5") as model:
            command += f" --rho {model.solution.edge_rho}"
    if name.endswith(("_edges", "_genes")):
        assert_scores_as_recorded(command, name)
    else:
        assert_as_recorded(result_of(command), name)


def test_the_dataset_holds_what_it_was_made_from():
    source = pd.read_csv(FOLDER / "values.csv", index_col=0).astype(np.float32)
    with open_dataset("dataset.h5") as dataset:
        pd.testing.assert_frame_equal(dataset.to_frame(), source, check_names=False, rtol=0)
        assert dataset.variables.symbol.tolist()[:4] == ["GENE0", "GENE0", "", "β-GENE"]
        last = dataset.samples.loc["S19"].to_dict()
    assert last == {"tissue": "kidney", "batch": "B", "dose mg/kg": "10.0"}


@pytest.mark.parametrize("model", ["dense.h5", "sparse.h5"])
def test_a_model_means_what_its_arrays_say(model):
    """The recorded results are riccati's own. These come from h5py and SciPy alone."""
    mean, covariance = stored_covariance(model)
    values = pd.read_csv(FOLDER / "values.csv", index_col=0).to_numpy(np.float32)[:40].astype(float)
    with h5py.File(model) as file:
        centres = [each["centres"][0] for each in json.loads(file.attrs["covariates"])]
        covariates = np.column_stack([np.arange(20) % 2, np.linspace(0.5, 10, 20)]) - centres
        samples = list(zip(values.T, mean + covariates @ file["coefficients"][()].T, strict=True))
    with open_model(model) as opened:
        with pytest.warns(UserWarning, match="training sample"):
            scores = opened.score("dataset.h5")
        with pytest.warns(UserWarning, match="training sample"):
            filled = np.array(opened.condition("dataset.h5"))[:, :40]
    expected = [marginal_log_density(*sample, covariance) for sample in samples]
    np.testing.assert_allclose(scores.log_density, expected, rtol=1e-8)
    expected = np.array([conditional(*sample, covariance) for sample in samples])
    np.testing.assert_allclose(filled, expected.transpose(1, 2, 0), rtol=1e-8)


def test_the_old_model_is_sparsified_as_it_was(riccati):
    riccati("sparsify", "dense.h5", "--lambda", 2, "--mode", "hard", "-o", "again.h5")
    with open_model("again.h5") as again, open_model("sparse.h5") as old:
        (found,), (recorded,) = again.info()["sparsified"], old.info()["sparsified"]
    assert found["mode"] == recorded.pop("mode")
    assert {name: found[name] for name in recorded} == pytest.approx(recorded, rel=1e-8)
    assert_scores_as_recorded(COMMANDS["sparse_edges"].replace("sparse", "again"), "sparse_edges")


def test_the_old_dataset_is_fitted_as_it_was(riccati):
    with open_model("dense.h5") as old:
        rho, others = old.rho, sorted({f"S{j}" for j in range(20)} - set(old.samples.index))
    # The held-out samples were drawn at random, so they are named here, by their doses.
    with open_dataset("dataset.h5") as dataset:
        where = [f"--where=dose mg/kg!={dose}" for dose in dataset.samples["dose mg/kg"][others]]
    options = "--adjust", "batch", "--adjust", "dose mg/kg", "--scale", "noise"
    riccati("fit", "dataset.h5", "--rho", rho, "--max-missing", 0.25, *options, *where)
    assert_as_recorded(result_of("loglik dataset.model.h5 --data dataset.h5"), "dense_loglik")


@pytest.mark.parametrize("name", FILES)
def test_info_knows_the_file(riccati, name):
    facts = json.loads(riccati("info", name, "--json").out)
    sizes = (42, 20) if name == "dataset.h5" else (40, 17)
    assert (facts["format_version"], facts["variables"], facts["samples"]) == (1, *sizes)
    assert "version 1" in riccati("info", name).out


def test_the_report_describes_the_old_model(riccati):
    riccati("report", "sparse.h5", "--fdr", 1, "--top", 30)
    page = Path("sparse.report.html").read_text(encoding="utf-8")
    for fact in ("batch and dose mg/kg were removed", "hard thresholding at λ = 2", "has 30 edges"):
        assert fact in page


def layout(path):
    """Each array's type and number of dimensions, and the names of the attributes."""
    found = set()

    def add(name, node):
        found.update(f"{name}@{attribute}" for attribute in node.attrs)
        if isinstance(node, h5py.Dataset):
            kind = "text" if h5py.check_string_dtype(node.dtype) else node.dtype.name
            found.add(f"{name}: {kind}, {node.ndim}")

    with h5py.File(path) as file:
        add("", file)
        file.visititems(add)
    return found


def test_new_files_hold_all_that_the_old_ones_do():
    """People read these arrays with h5py and rhdf5."""
    version_1.make()
    for name in FILES:
        assert layout(FOLDER / name) <= layout(name)


def test_a_model_with_no_count_of_filled_cells_is_judged_by_its_notices():
    with Model("dense.h5") as model:
        assert "filled_cells" not in model.provenance
        assert model.has_filled_cells
        model.provenance["notices"] = []
        assert not model.has_filled_cells
