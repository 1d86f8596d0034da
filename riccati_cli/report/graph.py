"""A network's nodes and edges by number, as the page needs them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.genes.nodes import control_probes
from riccati_cli.network.edges import SCORE_NAMES
from riccati_cli.network.graph import summarise_graph
from riccati_cli.network.network import Network
from riccati_cli.search.pairs import contains, pair_keys


@dataclass(frozen=True, eq=False)
class Graph:
    """The nodes that have an edge, hubs first, and the edges, strongest first.

    `codes` are the nodes' places among all of the network's. `ends` (E, 2) are places among
    these nodes, and `scores` keep their signs. In a consensus, `support` (E, 2) counts the series
    that measure each edge, and those that agree on it.
    """

    controls: Mask
    codes: Indices
    degree: Indices
    strength: Floats
    ends: Indices
    scores: Floats
    q_values: Floats
    support: Indices | None

    @classmethod
    def of(cls, network: Network) -> "Graph":
        nodes, options, edges = network.nodes, network.options, network.edges()
        graph = summarise_graph(nodes, edges)
        codes = np.lexsort((-graph.strength, -graph.degree))[: np.count_nonzero(graph.degree)]
        place = np.zeros(len(nodes), np.int64)
        place[codes] = np.arange(len(codes))
        return cls(
            controls=control_probes(nodes.variables[codes]),
            codes=codes,
            degree=graph.degree[codes],
            strength=graph.strength[codes],
            ends=place[np.column_stack([edges.source, edges.target])],
            scores=edges.scores[:, list(network.columns).index(SCORE_NAMES[options.measure])],
            q_values=edges.q_value,
            support=None if edges.evidence is None else edges.evidence[:, :2].astype(np.int64),
        )

    def has_edges(self, pairs: Indices) -> Mask:
        """Return which `pairs` (E, 2), of places among all the network's nodes, are edges."""
        return contains(self._keys, pair_keys(*pairs.T))

    @cached_property
    def _keys(self) -> Indices:
        return np.sort(pair_keys(*self.codes[self.ends].T))
