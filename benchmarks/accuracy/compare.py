"""Every method on every task, and the table of results."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.accuracy import product
from benchmarks.accuracy.peers import Peer
from benchmarks.accuracy.scoring import Truth
from benchmarks.accuracy.tasks import Study

# Peers form several N × N matrices. Past this, they get only the genes that are judged.
PEER_GENES = 5000


def measure(study: Study, peers: dict[str, Peer], all_genes: bool) -> pd.DataFrame:
    """Average precision: one row a task, one column a method."""
    with TemporaryDirectory() as scratch:
        fitted = product.fit(study, Path(scratch))
    truths = {
        task.name: Truth.of(pd.read_csv(task.pairs, sep="\t"), fitted.genes, task.needs_regulator)
        for task in study.tasks
    }
    rows = np.unique(np.concatenate([truth.rows for truth in truths.values()]))
    whole = all_genes or len(fitted.genes) <= PEER_GENES
    given = (fitted.values, rows) if whole else (fitted.values[rows], np.arange(len(rows)))
    rankings = {name: peer(*given) for name, peer in peers.items()}
    rankings["riccati"] = [fitted.strengths(rows)]
    results = pd.DataFrame(index=list(truths), columns=list(rankings), dtype=float)
    for task, truth in truths.items():
        places = np.searchsorted(rows, truth.rows)
        for method, matrices in rankings.items():
            judged = (matrix[np.ix_(places, places)] for matrix in matrices)
            results.loc[task, method] = max(map(truth.average_precision, judged))
    return results


def summarise(results: list[pd.DataFrame]) -> pd.DataFrame:
    """Tasks of one name averaged, their geometric mean, and riccati's ratio to the best peer."""
    table = pd.concat(results).groupby(level=0, sort=False).mean()
    table.loc["Geometric mean"] = table.prod() ** (1 / len(table))
    table["riccati / best peer"] = table["riccati"] / table.drop(columns="riccati").max(axis=1)
    return table


def markdown(table: pd.DataFrame) -> str:
    lines = [["Task", *table.columns], ["---", *["---:"] * table.shape[1]]]
    for task, *precisions, ratio in table.itertuples():
        lines.append([task, *(f"{value:.4f}" for value in precisions), f"{ratio:.2f}"])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
