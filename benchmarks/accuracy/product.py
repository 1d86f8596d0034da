"""riccati's default path: `fetch` and `fit` as processes, and the scores that `edges` ranks."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.tasks import Study
from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import Measure
from riccati_cli.core.progress import Reporter
from riccati_cli.network.scoring import Scoring
from riccati_cli.search.scores import CosineScores
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Model

CHECKED_EDGES = 1000


class BenchmarkError(Exception):
    """A run whose figures cannot be had, or cannot be trusted."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """One row a gene: its probe of highest mean. `unweighted` is `edges --rho` at the same ρ."""

    genes: pd.Index
    values: Floats
    scores: CosineScores
    unweighted: CosineScores


def strengths(scores: CosineScores, rows: Indices) -> Floats:
    chosen = scores.take(rows)
    matrix = np.empty((len(rows), len(rows)), np.float32)
    chosen.tiler(chosen)(slice(None), slice(None), matrix)
    return np.abs(matrix)


def run(*command: object) -> None:
    words = [str(word) for word in command]
    process = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace")
    if process.returncode:
        raise BenchmarkError(f"{' '.join(words)} failed:\n{process.stderr}")


def fit(study: Study, scratch: Path) -> Fitted:
    dataset_path, model_path = scratch / "study.h5", scratch / "study.model.h5"
    annotation = ["--annotation", study.annotation] if study.annotation else []
    _riccati("fetch", _source(study, scratch), *annotation, "-o", dataset_path)
    _riccati("fit", dataset_path, "-o", model_path)
    with Dataset(dataset_path) as dataset, Model(model_path) as model:
        variables = model.variables
        values = dataset.values[:][variables.ids.positions_in(dataset.variables.ids)]
        scores, unweighted = (
            Scoring.of(model, rho, Reporter()).geometry.scores(Measure.SCALED)
            for rho in (None, model.solution.edge_rho)
        )
    check_against_edges(scores, pd.Index(variables.ids.tolist()), model_path)
    names = variables.symbols if study.annotation else variables.ids
    genes, rows = highest_probes(names.tolist(), values.mean(axis=1))
    return Fitted(genes, values[rows].astype(np.float64), scores.take(rows), unweighted.take(rows))


def highest_probes(names: list[str], means: Floats) -> tuple[pd.Index, Indices]:
    """Each gene and its row. Names go to upper case, so that mouse symbols meet human ones."""
    genes = pd.Series(names).str.upper()
    rows = pd.Series(means).groupby(genes).idxmax().drop("", errors="ignore")
    return rows.index, rows.to_numpy()


def check_against_edges(scores: CosineScores, ids: pd.Index, model_path: Path) -> None:
    """Listing every judged pair would take `edges` millions of rows, so compare its strongest."""
    path = model_path.with_name("edges.tsv")
    limits = "--fdr", 1, "--top", CHECKED_EDGES
    _riccati("edges", model_path, "--level", "probe", *limits, "-o", path)
    edges = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
    ours = scores.exact(ids.get_indexer(edges["source"]), scores, ids.get_indexer(edges["target"]))
    if edges.empty or not np.allclose(np.abs(ours), edges["weight"].astype(float), atol=1e-5):
        raise BenchmarkError("The benchmark's scores are not those that `riccati edges` prints.")


def _riccati(*arguments: object) -> None:
    run(sys.executable, "-m", "riccati_cli", *arguments)


def _source(study: Study, scratch: Path) -> Path:
    if study.subsample is None:
        return study.source
    table = pd.read_csv(study.source, sep="\t", index_col=0)
    columns = np.random.default_rng(1).choice(table.shape[1], study.subsample, replace=False)
    path = scratch / "subsample.tsv"
    table.iloc[:, columns].to_csv(path, sep="\t")
    return path
