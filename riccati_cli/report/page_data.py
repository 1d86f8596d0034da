"""The JSON from which the page's scripts make the tables, the search and the plot of samples."""

import math
from itertools import combinations
from typing import Any

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.choices import Level
from riccati_cli.network.edges import SCORE_NAMES
from riccati_cli.report.contents import Contents
from riccati_cli.report.drawing import label_text
from riccati_cli.report.graph import Graph
from riccati_cli.report.module_data import PageModules, significant
from riccati_cli.report.outliers import Outliers
from riccati_cli.report.samples import LABEL_SIZE, Colouring, SampleMap
from riccati_cli.report.series import series_data
from riccati_cli.report.style import shortened
from riccati_cli.store.text import printable

_MOST_EDGES = 100_000
# Up to this many names without an edge are listed, so that a search can tell them from typos.
_MOST_LONE_NAMES = 70_000


def kept_edges(graph: Graph) -> Indices:
    """Return the strongest edges of the network, and the strongest of each node."""
    each_nodes_best = np.unique(graph.ends.ravel(), return_index=True)[1] // 2
    return np.union1d(np.arange(min(len(graph.ends), _MOST_EDGES)), each_nodes_best)


def page_data(contents: Contents, kept: Indices) -> dict[str, Any]:
    """Return the JSON, with the edges `kept`. Its nodes are the graph's, and then other members."""
    fit, study, graph = contents.fit, contents.study, contents.graph
    modules = PageModules.of(study, graph.has_edges)
    codes = np.concatenate([graph.codes, np.setdiff1d(modules.genes, graph.codes)])
    places = np.zeros(len(contents.network.nodes.names), np.int64)
    places[codes] = np.arange(len(codes))
    return {
        "noun": contents.noun,
        "score": SCORE_NAMES[contents.network.options.measure],
        "colorBy": contents.options.color_by is not None,
        "nodes": _nodes(contents, codes),
        "lone": _lone_names(contents, codes),
        "edges": {
            "source": graph.ends[kept, 0].tolist(),
            "target": graph.ends[kept, 1].tolist(),
            "score": significant(graph.scores[kept], 3),
            "q": significant(graph.q_values[kept], 2),
            "support": None if graph.support is None else graph.support[kept].T.tolist(),
        },
        "samples": {
            "ids": [shortened(name, 60) for name in study.modules.samples.ids],
            "colourings": [_colouring(colouring) for colouring in contents.colourings],
            **(_sample_map(fit.samples, fit.outliers) if fit else {}),
        },
        "series": None if fit else series_data(contents.consensus, study),
        **modules.data(contents.featured, places, [each.key for each in contents.colourings]),
    }


def _nodes(contents: Contents, codes: Indices) -> dict[str, Any]:
    """Return columns, except for what only a few nodes have, which is by node."""
    nodes, graph = contents.network.nodes, contents.graph
    variables = nodes.variables[codes]
    names = [printable(name) for name in nodes.names[codes].tolist()]
    labels = enumerate(map(label_text, nodes.names[codes].tolist()))
    symbols = enumerate(map(printable, variables.symbols.tolist()))
    no_edges = [0] * (len(codes) - len(graph.codes))
    return {
        "name": names,
        "label": {node: label for node, label in labels if label != names[node]},
        "symbol": {node: symbol for node, symbol in symbols if symbol not in ("", names[node])},
        "controls": np.flatnonzero(graph.controls).tolist(),
        "degree": graph.degree.tolist() + no_edges,
        "strength": significant(graph.strength, 3),
        "module": contents.study.modules.primary[codes].tolist(),
    }


def _lone_names(contents: Contents, codes: Indices) -> list[str] | None:
    """Return the names of the other nodes. Probes carry the symbols by which they are sought."""
    nodes = contents.network.nodes
    lone = np.delete(np.arange(len(nodes.names)), codes)
    if len(lone) > _MOST_LONE_NAMES:
        return None
    names = nodes.names[lone].tolist()
    if nodes.level == Level.PROBE:
        pairs = zip(names, nodes.variables.symbols[lone].tolist(), strict=True)
        names = [f"{name} ({symbol})" if symbol else name for name, symbol in pairs]
    return [printable(name) for name in names]


def _colouring(colouring: Colouring) -> dict[str, Any]:
    return {
        "key": shortened(colouring.key, 40),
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
        "titles": [shortened(title, 80) for title in samples.titles],
        "axes": [
            {"name": name, "places": significant(column, 4)}
            for name, column in zip(samples.axis_names, samples.coordinates.T, strict=True)
        ],
        "planes": planes,
        "labelSize": LABEL_SIZE,
        "nearest": outliers.nearest.tolist(),
        "ratio": outliers.ratio.round(3).tolist(),
        "z": outliers.z.round(2).tolist(),
        "flagged": np.flatnonzero(outliers.flagged).tolist(),
    }
