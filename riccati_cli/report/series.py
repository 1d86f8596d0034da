"""What a page says of a consensus: its series, their agreement, and each module in each of them."""

from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.network.agreement import score_correlations
from riccati_cli.network.consensus import Consensus
from riccati_cli.report.style import shortened
from riccati_cli.store.text import printable


def series_data(consensus: Consensus, study: ModuleStudy) -> dict[str, Any]:
    """Return the page's JSON. Its matrices have a column a series, and a row a series or module."""
    assert study.strengths is not None
    names, places = study.strengths.names, best_traits(consensus, study)
    return {
        "names": [printable(name) for name in names],
        "labels": [shortened(name, 40) for name in names],
        "agreement": rounded(score_correlations(consensus), 3),
        "genes": study.strengths.n_genes.tolist(),
        "strengths": rounded(study.strengths.correlations, 3),
        "best": places,
    }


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


def rounded(values: Floats, decimals: int) -> list[Any]:
    """Return an array as nested lists, with None for NaN, which JSON lacks."""
    cells = values.astype(np.float64).round(decimals).astype(object)
    cells[np.isnan(values)] = None
    return list(cells.tolist())
