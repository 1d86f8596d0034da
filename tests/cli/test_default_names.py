"""A name that the user did not choose replaces only a riccati file of the same kind."""

from pathlib import Path

import h5py
import pandas as pd
import pytest

from tests.support import factor_data

COMMANDS = {
    "counts.h5": "fetch counts.tsv",
    "counts.model.h5": "fit counts.h5",
    "counts.sparse.h5": "sparsify counts.model.h5 --density 0.5",
    "counts.imputed.h5": "impute counts.model.h5 --data counts.h5",
    "counts.report.html": "report counts.model.h5",
    "simulated.h5": "simulate --variables 50 --samples 10",
    "bladder.h5": "demo",
    "bladder.model.h5": "demo",
    "bladder.edges.tsv": "demo",
}


@pytest.fixture(autouse=True)
def study(riccati, isolated):
    table = pd.DataFrame(factor_data(20, 8)).add_prefix("s").add_prefix("g", axis=0)
    table.to_csv("counts.tsv", sep="\t", index_label="gene")
    riccati("fetch", "counts.tsv")
    riccati("fit")


@pytest.mark.parametrize("content", ["text", "hdf5"])
@pytest.mark.parametrize("name", COMMANDS)
def test_another_file_of_that_name_is_left_alone(riccati, name, content):
    Path(name).write_text("a year's work")
    if content == "hdf5":
        with h5py.File(name, "w") as file:
            file["est_counts"] = [1.0, 2.0]
    before = Path(name).read_bytes()
    assert f"{name} is already here" in riccati(*COMMANDS[name].split(), status=2).err
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("name", [name for name in COMMANDS if COMMANDS[name] != "demo"])
def test_a_command_replaces_its_own_output(riccati, name):
    riccati(*COMMANDS[name].split())
    first = Path(name).stat().st_ino
    riccati(*COMMANDS[name].split())
    assert Path(name).stat().st_ino != first


def test_a_model_is_not_replaced_by_a_dataset_unless_named(riccati):
    Path("counts.model.h5").replace("counts.h5")
    riccati("fetch", "counts.tsv", status=2)
    assert "Wrote counts.h5" in riccati("fetch", "counts.tsv", "-o", "counts.h5").err
