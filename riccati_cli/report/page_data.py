"""The JSON from which the page's scripts make the tables, the search and the plot of samples."""

from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import Level
from riccati_cli.network.edges import SCORE_NAMES
from riccati_cli.report.contents import Contents
from riccati_cli.report.drawing import label_text
from riccati_cli.report.samples import SampleMap
from riccati_cli.report.style import shortened
from riccati_cli.report.wiring import Wiring
from riccati_cli.store.text import printable

_MOST_EDGES = 100_000
# Up to this many names without an edge are listed, so that a search can tell them from typos.
_MOST_LONE_NAMES = 70_000


def kept_edges(wiring: Wiring) -> Indices:
    """The strongest of the network, and the strongest of each node."""
    each_nodes_best = np.unique(wiring.ends.ravel(), return_index=True)[1] // 2
    return np.union1d(np.arange(min(len(wiring.ends), _MOST_EDGES)), each_nodes_best)


def page_data(contents: Contents, kept: Indices) -> dict[str, Any]:
    wiring = contents.wiring
    return {
        "noun": contents.noun,
        "score": SCORE_NAMES[contents.network.options.measure],
        "nodes": _nodes(wiring),
        "lone": _lone_names(contents),
        "colours": {panel.module: panel.colour for panel in contents.panels},
        "edges": {
            "source": wiring.ends[kept, 0].tolist(),
            "target": wiring.ends[kept, 1].tolist(),
            "score": _rounded(wiring.scores[kept], 3),
            "q": _rounded(wiring.q_values[kept], 2),
        },
        "samples": _samples(contents.samples),
    }


def _nodes(wiring: Wiring) -> dict[str, Any]:
    """Columns, except for what only a few nodes have, which is by node."""
    names = [printable(name) for name in wiring.names]
    labels = enumerate(map(label_text, wiring.names))
    symbols = enumerate(map(printable, wiring.symbols))
    return {
        "name": names,
        "label": {node: label for node, label in labels if label != names[node]},
        "symbol": {node: symbol for node, symbol in symbols if symbol not in ("", names[node])},
        "controls": np.flatnonzero(wiring.controls).tolist(),
        "degree": wiring.degree.tolist(),
        "strength": _rounded(wiring.strength, 3),
        "module": wiring.module.tolist(),
    }


def _lone_names(contents: Contents) -> list[str] | None:
    """Probes carry their symbols, by which they will be sought."""
    nodes = contents.network.nodes
    lone = np.delete(np.arange(len(nodes.names)), contents.wiring.codes)
    if len(lone) > _MOST_LONE_NAMES:
        return None
    names = nodes.names[lone].tolist()
    if contents.network.options.level == Level.PROBE:
        pairs = zip(names, nodes.variables.symbols[lone].tolist(), strict=True)
        names = [f"{name} ({symbol})" if symbol else name for name, symbol in pairs]
    return [printable(name) for name in names]


def _samples(samples: SampleMap) -> dict[str, Any]:
    low, span = samples.coordinates.min(axis=0), np.ptp(samples.coordinates, axis=0)
    places = ((samples.coordinates - low) / span).round(3)
    return {
        "ids": [shortened(name, 60) for name in samples.ids],
        "axes": [
            {"name": name, "places": column.tolist(), "zero": round(float(zero), 3)}
            for name, column, zero in zip(samples.axis_names, places.T, -low / span, strict=True)
        ],
        "colourings": [
            {
                "key": shortened(colouring.key, 40),
                "labels": colouring.labels,
                "colours": colouring.colours,
                "codes": colouring.codes.tolist(),
            }
            for colouring in samples.colourings
        ],
    }


def _rounded(values: Floats, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values.tolist()]
