"""The JSON from which the page's scripts make the tables, the search and the plot of samples."""

import math
from itertools import combinations
from typing import Any

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.network.edges import SCORE_NAMES
from riccati_cli.report.contents import Contents
from riccati_cli.report.gene_data import gene_data
from riccati_cli.report.graph import Graph
from riccati_cli.report.labels import distinct_labels
from riccati_cli.report.module_data import PageModules
from riccati_cli.report.outliers import Outliers
from riccati_cli.report.rounding import significant, to_show
from riccati_cli.report.samples import LABEL_SIZE, Colouring, SampleMap
from riccati_cli.report.series import series_data
from riccati_cli.store.text import printable

_MOST_EDGES = 100_000


def kept_edges(graph: Graph) -> Indices:
    """Return the strongest edges of the network, and the strongest of each node."""
    each_nodes_best = np.unique(graph.ends.ravel(), return_index=True)[1] // 2
    return np.union1d(np.arange(min(len(graph.ends), _MOST_EDGES)), each_nodes_best)


def page_data(contents: Contents, kept: Indices) -> dict[str, Any]:
    """Return the JSON, with the edges `kept`."""
    fit, study, graph = contents.fit, contents.study, contents.graph
    modules = PageModules.of(study, graph.has_edges)
    nodes, places = gene_data(contents, modules.genes)
    keys = distinct_labels([each.key for each in contents.colourings], 40)
    return {
        "noun": contents.noun,
        "score": SCORE_NAMES[contents.network.options.measure],
        "colorBy": contents.options.color_by is not None,
        "nodes": nodes,
        "edges": {
            "source": graph.ends[kept, 0].tolist(),
            "target": graph.ends[kept, 1].tolist(),
            "score": significant(graph.scores[kept], 3),
            "q": significant(graph.q_values[kept], 2),
            "support": None if graph.support is None else graph.support[kept].T.tolist(),
        },
        "samples": {
            "ids": distinct_labels(study.modules.samples.ids, 60),
            "colourings": list(map(_colouring, contents.colourings, keys)),
            **(_sample_map(fit.samples, fit.outliers) if fit else {}),
        },
        "series": None if fit else series_data(contents, kept),
        **modules.data(contents.featured, places, [each.key for each in contents.colourings]),
    }


def _colouring(colouring: Colouring, key: str) -> dict[str, Any]:
    return {
        "key": key,
        "labels": colouring.labels,
        "colours": colouring.colours,
        "codes": colouring.codes.tolist(),
        "numbers": None
        if colouring.numbers is None
        else [None if math.isnan(x) else x for x in colouring.numbers.tolist()],
    }


def _sample_map(samples: SampleMap, outliers: Outliers) -> dict[str, Any]:
    planes = [
        {
            "axes": [across, up],
            "labels": [
                {"sample": sample, "text": text, "centre": significant(centre, 5)}
                for sample, text, centre in samples.labels(across, up)
            ],
        }
        for across, up in combinations(range(len(samples.axis_names)), 2)
    ]
    return {
        "titles": [printable(title) for title in samples.titles],
        "axes": [
            {"name": name, "places": significant(column, 4)}
            for name, column in zip(samples.axis_names, samples.coordinates.T, strict=True)
        ],
        "planes": planes,
        "labelSize": LABEL_SIZE,
        "nearest": outliers.nearest.tolist(),
        "ratio": to_show(outliers.ratio, 2),
        "z": outliers.z.round(2).tolist(),
        "flagged": np.flatnonzero(outliers.flagged).tolist(),
    }
