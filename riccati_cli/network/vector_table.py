"""The gene vectors as a table, from which anyone can work out an edge's score."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, safe_ratio
from riccati_cli.core.progress import Reporter
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.sources import genes_of
from riccati_cli.search.scores import CosineScores
from riccati_cli.store.labels import Variables
from riccati_cli.store.model import Model
from riccati_cli.store.resources import require_memory


@dataclass(frozen=True, eq=False)
class VectorTable:
    """`values` has a row for each of the `variables`, under these `columns`."""

    variables: Variables
    columns: list[str]
    values: Floats


def vector_table(
    models: Sequence[Model], options: NetworkOptions, reporter: Reporter
) -> VectorTable:
    """Return the vectors behind the scores that `edges` gives with these options.

    For one model, a score is the product of two rows. For several it is that product over the
    columns v1, v2, ..., divided by the square root of the product over the columns of coverage.
    """
    # One model's notes are of the variables that `edges` leaves out, and this table has them all.
    genes = genes_of(models, options, reporter if len(models) > 1 else Reporter())
    if not isinstance(genes, Consensus):
        rows = product_rows(genes.vectors.genes.scores(options.measure))
        return VectorTable(genes.nodes.variables, _numbered(rows), rows)
    reporter.note(
        "A consensus's score is the product of two rows over v1, v2, ..., divided by the square "
        "root of their product over the columns of coverage."
    )
    pooled = genes.scores.take(genes.rows)
    columns = _numbered(pooled.rows) + [f"coverage_{each.name}" for each in genes.series]
    values = np.hstack([pooled.rows, pooled.coverage], dtype=np.float64)
    return VectorTable(genes.nodes.variables[genes.rows], columns, values)


def product_rows(scores: CosineScores) -> Floats:
    """Return a matrix (n_rows, at least rank) in which two different rows' product is their score.

    With two scale factors, a and s, the score is cos · sᵢsⱼ, plus an excess where aᵢaⱼ is larger.
    That takes a row of high leverage, and leverages sum to less than the rank, so few rows have
    any excess unless the samples are about as many. Further columns carry it, for those rows.
    """
    factors = scores.scale_factors
    rows: Floats = scores.directions * factors[:, -1:]
    ratios = safe_ratio(factors[:, 0], factors[:, -1])
    second, first = np.sort(np.append(ratios, 0))[-2:]
    if first * second <= 1:
        return rows
    raised = np.flatnonzero(ratios * first > 1)
    require_memory(
        8 * len(raised) * (2 * len(rows) + 4 * len(raised)),
        f"Giving vectors to {len(raised):,} variables of high leverage",
        "Raise --rho, or use --measure pcor.",
    )
    excess = rows[raised] @ rows[raised].T
    excess *= np.maximum(np.outer(ratios[raised], ratios[raised]) - 1, 0)
    np.fill_diagonal(excess, 0)
    # A row's product with itself is no score, so the diagonal may rise until there is a root.
    eigenvalues, axes = np.linalg.eigh(excess)
    further = np.zeros((len(rows), len(raised) - 1))
    further[raised] = axes[:, 1:] * np.sqrt(eigenvalues[1:] - eigenvalues[0])
    return np.hstack([rows, further])


def _numbered(rows: Floats) -> list[str]:
    return [f"v{k}" for k in range(1, rows.shape[1] + 1)]
