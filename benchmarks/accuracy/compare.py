"""Every method on every task, and the table of results."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.accuracy import product
from benchmarks.accuracy.peers import Peer
from benchmarks.accuracy.scoring import Truth
from benchmarks.accuracy.tasks import Study
from riccati_cli.core.arrays import Indices

OURS, UNWEIGHTED = "riccati", "not reweighted"


def measure(study: Study, peers: dict[str, Peer], peer_genes: int) -> pd.DataFrame:
    """Average precision: one row a task, one column a method."""
    with TemporaryDirectory() as scratch:
        fitted = product.fit(study, Path(scratch))
    truths = {
        task.name: Truth.of(pd.read_csv(task.pairs, sep="\t"), fitted.genes, task.needs_regulator)
        for task in study.tasks
    }
    rows = np.unique(np.concatenate([truth.rows for truth in truths.values()]))
    given = rows_for_peers(rows, len(fitted.genes), peer_genes)
    if len(given) < len(fitted.genes):
        print(f"The peers get {len(given):,} of {len(fitted.genes):,} genes.", file=sys.stderr)
    rankings = {
        name: peer(fitted.values[given], np.searchsorted(given, rows))
        for name, peer in peers.items()
    }
    rankings[OURS] = [product.strengths(fitted.scores, rows)]
    rankings[UNWEIGHTED] = [product.strengths(fitted.unweighted, rows)]
    results = pd.DataFrame(index=list(truths), columns=list(rankings), dtype=float)
    for task, truth in truths.items():
        places = np.searchsorted(rows, truth.rows)
        for method, matrices in rankings.items():
            judged = (matrix[np.ix_(places, places)] for matrix in matrices)
            results.loc[task, method] = max(map(truth.average_precision, judged))
    return results


def rows_for_peers(judged: Indices, n_genes: int, most: int) -> Indices:
    """The genes that are judged, and others at random up to `most` in all."""
    others = np.random.default_rng(0).permutation(np.setdiff1d(np.arange(n_genes), judged))
    return np.union1d(judged, others[: max(most - len(judged), 0)])


def summarise(results: list[pd.DataFrame]) -> pd.DataFrame:
    """Tasks of one name averaged, their geometric mean, and riccati's ratio to the best peer."""
    table = pd.concat(results).groupby(level=0, sort=False).mean()
    table.loc["Geometric mean"] = table.prod() ** (1 / len(table))
    table["riccati / best peer"] = table[OURS] / table.drop(columns=[OURS, UNWEIGHTED]).max(axis=1)
    return table


def markdown(title: str, table: pd.DataFrame) -> str:
    lines = [[title, *table.columns], ["---", *["---:"] * table.shape[1]]]
    for task, *precisions, ratio in table.itertuples():
        lines.append([task, *(f"{value:.4f}" for value in precisions), f"{ratio:.2f}"])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
