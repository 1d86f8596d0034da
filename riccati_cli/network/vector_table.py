"""The gene vectors as a table, from which anyone can work out an edge's score."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, safe_ratio
from riccati_cli.core.choices import Level
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.nodes import is_regional
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.pooling import consensus_of
from riccati_cli.network.series import has_probe_scores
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

    A score is the product of two rows. One model has a row for each variable: at gene level its
    gene's, unless edges have the scores of single probes. Several have a row for each node.
    """
    if len(models) == 1 and options.level == Level.GENE and has_probe_scores(models[0], options):
        options = replace(
            options, level=Level.REGION if is_regional(models[0].variables) else Level.PROBE
        )
    # One model's notes are of the variables that `edges` leaves out, and this table has them all.
    consensus = consensus_of(models, options, reporter if len(models) > 1 else Reporter())
    nodes, model, matrix = consensus.nodes, models[0], consensus.series[0].matrix
    if consensus.is_pooled:
        rows = product_rows(consensus.scores().take(consensus.rows))
        variables = Variables(nodes.names, nodes.names)[consensus.rows]
        # For programs that divide by the root of the product of these columns, which is 1.
        coverage = np.full((len(rows), len(models)), len(models) ** -0.5)
        columns = _numbered(rows) + [f"coverage_{each.name}" for each in consensus.series]
        return VectorTable(variables, columns, np.hstack([rows, coverage]))
    rows = product_rows(consensus.scores(options.measure))
    if nodes.level == Level.REGION:
        return VectorTable(nodes.variables, _numbered(rows), rows)
    return VectorTable(
        model.variables, _numbered(rows), rows[matrix.codes] if matrix.is_averaged else rows
    )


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
