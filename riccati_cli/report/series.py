"""What a page says of a consensus: its series, their agreement, and each module in each of them."""

import base64
from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, unit_rows
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.network.agreement import score_correlations
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.edges import Support
from riccati_cli.report.contents import Contents
from riccati_cli.report.labels import distinct_labels
from riccati_cli.report.rounding import to_show
from riccati_cli.store.text import printable

# Scores of single series. Each takes a byte and a half.
_MOST_SCORES = 2_000_000
_NOT_MEASURED = -128
# Enough genes to give their mean correlation to about ±0.01.
_RANDOM_GENES = 2000


def series_data(contents: Contents, kept: Indices) -> dict[str, Any]:
    """Return the page's JSON. Its matrices have a column a series, and a row a series or module.

    Those of the edges `kept` are in base 64, with a byte for a score in percent and a bit for
    whether it agrees.
    """
    consensus, study, network = contents.consensus, contents.study, contents.network
    assert study.strengths is not None
    names, strengths = study.strengths.names, study.strengths.correlations
    pairs = network.selection.pairs[kept[: _MOST_SCORES // len(names)]]
    scores, agrees = Support(consensus, network.options).by_series(pairs)
    percents = np.nan_to_num(np.rint(100 * scores), nan=_NOT_MEASURED).astype(np.int8)
    least = least_strengths(consensus, study)
    return {
        "names": [printable(name) for name in names],
        "labels": distinct_labels(names, 40),
        "agreement": to_show(score_correlations(consensus), 2),
        "genes": study.strengths.n_genes.tolist(),
        "strengths": to_show(strengths, 2),
        "leastStrengths": to_show(least, 2),
        "holds": (strengths >= least).astype(int).tolist(),
        "best": best_traits(consensus, study),
        "leastScores": to_show(consensus.null_sds, 2),
        "percents": base64.b64encode(percents.tobytes()).decode(),
        "agrees": base64.b64encode(np.packbits(agrees, bitorder="little").tobytes()).decode(),
    }


def least_strengths(consensus: Consensus, study: ModuleStudy) -> Floats:
    """Return the strength (n_series,) from which a module is said to hold in each series.

    It is that of random genes there, and one standard error of a correlation more.
    """
    background, least = study.modules.background, []
    for measured, columns in zip(consensus.measured.T, consensus.sample_columns, strict=True):
        genes = background[measured[background]]
        rows = unit_rows(study.modules.profiles[genes[:: 1 + len(genes) // _RANDOM_GENES], columns])
        n_genes, n_samples = rows.shape
        mean = (np.sum(rows.sum(axis=0) ** 2) - n_genes) / max(n_genes * (n_genes - 1), 1)
        least.append(mean + (n_samples - 1) ** -0.5)
    return np.array(least)


def best_traits(consensus: Consensus, study: ModuleStudy) -> list[list[int | None]]:
    """Return for each module the place of its best trait in each series, or None if it has none."""
    own = [
        [k for k, trait in enumerate(study.traits.traits) if np.isfinite(trait.values[part]).any()]
        for part in consensus.sample_columns
    ]
    return [
        [min(places, key=p_values.__getitem__, default=None) for places in own]
        for p_values in study.traits.p_values
    ]
