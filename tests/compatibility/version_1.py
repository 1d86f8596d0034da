"""The files of format version 1, and the commands whose results on them must not change.

`python -m tests.compatibility.version_1 FOLDER` shows how they were made. Never make the committed
ones again: they stand for the files that users already have.
"""

import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support import factor_data, run_in_process

FOLDER = Path(__file__).with_name("version_1_files")
FILES = ("dataset.h5", "dense.h5", "sparse.h5")

# None of these draws a random number for the columns that are compared. A model stores its folds.
_ON_EACH_MODEL = {
    "edges": "edges {} --fdr 1 --top 30",
    "pcor": "edges {} --fdr 1 --top 30 --measure pcor --level probe",
    "genes": "genes {} --fdr 1 --top 30",
    "held_out": "loglik {} --rho-path",
    "loglik": "loglik {} --data dataset.h5",
}
COMMANDS = {
    **{
        f"{model}_{name}": command.format(f"{model}.h5")
        for model in ("dense", "sparse")
        for name, command in _ON_EACH_MODEL.items()
    },
    "classify": "classify dataset.h5 --by tissue --rho 2 --data dataset.h5",
}
RANDOM_COLUMNS = ["q_value", "module"]


def result_of(command):
    table = run_in_process(*command.split()).table
    return table.drop(columns=RANDOM_COLUMNS, errors="ignore")


def write_tables():
    """42 probes of 20 samples. Some probes share a gene, or have none; fit drops the last two."""
    probes, samples = [f"p{i}_at" for i in range(42)], [f"S{j}" for j in range(20)]
    batches = np.arange(20) % 2
    values = (factor_data(42, 20) + batches).round(3)
    values[[2, 5, 5, 11], [0, 3, 17, 8]] = np.nan
    values[9, ::7] = np.nan
    values[40], values[41, :12] = 7, np.nan
    symbols = ["GENE0", "GENE0", "", "β-GENE", "GENE4 /// GENE5"]
    symbols += [f"GENE{i}" for i in range(5, 42)]
    characteristics = {
        "tissue": ["liver"] * 10 + ["kidney"] * 10,
        "batch": np.array(["A", "B"])[batches],
        "dose mg/kg": np.linspace(0.5, 10, 20),
    }
    pd.DataFrame(values, probes, samples).to_csv("values.csv", index_label="ID")
    pd.DataFrame({"Gene Symbol": symbols}, probes).to_csv("symbols.csv", index_label="ID")
    pd.DataFrame(characteristics, samples).to_csv("samples.csv", index_label="sample")


def make():
    write_tables()
    labels = "--annotation", "symbols.csv", "--samples", "samples.csv"
    run_in_process("fetch", "values.csv", *labels, "--transform", "none", "-o", "dataset.h5")
    adjustment = "--adjust", "batch", "--adjust", "dose mg/kg"
    options = "--rho-path", "--holdout", 0.15, "--scale", "noise", "--max-missing", 0.25
    run_in_process("fit", "dataset.h5", *options, *adjustment, "-o", "dense.h5")
    run_in_process("sparsify", "dense.h5", "--lambda", 2, "--mode", "hard", "-o", "sparse.h5")
    Path("symbols.csv").unlink()
    Path("samples.csv").unlink()
    for name, command in COMMANDS.items():
        result_of(command).to_csv(f"{name}.tsv", sep="\t", index=False)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    with chdir(sys.argv[1]):
        make()
