"""riccati as its users run it: `fetch`, `fit` and `edges`, each a process with its defaults."""

import json
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.scoring import LISTED_PAIRS
from riccati_cli.core.arrays import Indices

_COMMAND = [sys.executable, "-m", "riccati_cli"]


class BenchmarkError(Exception):
    """A run whose figures cannot be had, or cannot be trusted."""


def run(*command: object) -> str:
    """Run a command, and return its standard output."""
    words = [str(word) for word in command]
    try:
        process = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace")
    except OSError as error:
        raise BenchmarkError(f"{words[0]} cannot be run: {error.strerror}.") from error
    if process.returncode:
        raise BenchmarkError(f"{' '.join(words)} failed:\n{process.stderr}")
    return process.stdout


class Riccati:
    """riccati on a table of genes × samples.

    It is fitted when first asked for edges, and keeps its files in `folder`.
    """

    def __init__(self, table: pd.DataFrame, folder: Path) -> None:
        self._table, self._folder = table, folder

    def edges(self, genes: Indices | None = None, paper_scores: bool = False) -> Indices:
        """The strongest edges, best first, as (n_edges, 2) rows of the table.

        With `genes`, only the edges of those rows. `paper_scores` passes the ρ that the default
        edges have as `--rho`, which leaves the paper's scores untouched.
        """
        path = self._folder / "edges.tsv"
        options = ["--fdr", 1, "--top", LISTED_PAIRS, "-o", path]
        if genes is not None:
            gene_list = self._folder / "genes.txt"
            gene_list.write_text("\n".join(self._table.index[genes]), "utf-8")
            options += ["--gene-list", gene_list]
        if paper_scores:
            facts = json.loads(run(*_COMMAND, "info", self._model, "--json"))
            options += ["--rho", facts["edge_rho"]]
        run(*_COMMAND, "edges", self._model, *options)
        return read_edges(path, self._table.index)

    @cached_property
    def _model(self) -> Path:
        self._folder.mkdir(exist_ok=True)
        source, dataset, model = (self._folder / n for n in ("data.tsv", "data.h5", "model.h5"))
        self._table.to_csv(source, sep="\t")
        run(*_COMMAND, "fetch", source, "-o", dataset)
        run(*_COMMAND, "fit", dataset, "-o", model)
        return model


def read_edges(path: Path, genes: pd.Index) -> Indices:
    """The rows of a table of edges, as (n_edges, 2) positions in `genes`."""
    ends = ["source", "target"]
    edges = pd.read_csv(path, sep="\t", usecols=ends, dtype="category", keep_default_na=False)
    positions = np.column_stack(
        [genes.get_indexer(edges[end].cat.categories)[edges[end].cat.codes] for end in ends]
    )
    if (unknown := positions < 0).any():
        name = edges[ends].to_numpy()[unknown][0]
        raise BenchmarkError(f"riccati listed {name}, which is no gene of the table.")
    return positions
