"""A network's nodes and edges by number, as the drawing and the page need them."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.network.edges import SCORE_NAMES
from riccati_cli.network.graph import summarise_graph
from riccati_cli.network.network import Network
from riccati_cli.network.nodes import control_probes


@dataclass(frozen=True, eq=False)
class Wiring:
    """The nodes that have an edge, hubs first, and the edges, strongest first.

    `codes` are the nodes' places among all of the network's. `rows` has, for each node, the
    model's row that gave its strongest edge. `ends` is E × 2, and `scores` keep their signs.
    """

    names: list[str]
    symbols: list[str]
    controls: Mask
    codes: Indices
    rows: Indices
    degree: Indices
    strength: Floats
    module: Indices
    ends: Indices
    scores: Floats
    q_values: Floats

    @classmethod
    def of(cls, network: Network) -> "Wiring":
        nodes, options, edges = network.nodes, network.options, network.edges()
        graph = summarise_graph(nodes, edges, options.seed)
        codes = np.lexsort((-graph.strength, -graph.degree))[: np.count_nonzero(graph.degree)]
        place = np.zeros(len(nodes.names), np.int64)
        place[codes] = np.arange(len(codes))
        variables = np.column_stack([edges.source, edges.target])
        ends = place[nodes.codes[variables]]
        rows = variables.ravel()[np.unique(ends.ravel(), return_index=True)[1]]
        return cls(
            names=nodes.names[codes].tolist(),
            symbols=nodes.variables.symbols[rows].tolist(),
            controls=control_probes(nodes.variables[rows]),
            codes=codes,
            rows=rows,
            degree=graph.degree[codes],
            strength=graph.strength[codes],
            module=graph.module[codes],
            ends=ends,
            scores=edges.scores[:, list(network.columns).index(SCORE_NAMES[options.measure])],
            q_values=edges.q_value,
        )

    @property
    def n_modules(self) -> int:
        return int(self.module.max(initial=0))
