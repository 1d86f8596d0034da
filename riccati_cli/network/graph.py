"""A list of edges as a graph: its nodes' degrees and strengths, and its connected parts."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.genes.nodes import Nodes
from riccati_cli.network.network import Edges


@dataclass(frozen=True, eq=False)
class GraphSummary:
    """Each node's number of edges, and the sum of their weights."""

    degree: Indices
    strength: Floats


def summarise_graph(nodes: Nodes, edges: Edges) -> GraphSummary:
    """Return each node's degree and strength."""
    ends = np.column_stack([edges.source, edges.target]).ravel()
    n_nodes = len(nodes)
    return GraphSummary(
        degree=np.bincount(ends, minlength=n_nodes),
        strength=np.bincount(ends, np.repeat(edges.weight, 2), n_nodes).astype(np.float64),
    )


def connected_components(nodes: Nodes, edges: Edges) -> Indices:
    """Return the number of each node's connected component, from 1 for the largest."""
    import igraph

    ends = np.column_stack([edges.source, edges.target])
    graph = igraph.Graph(len(nodes), ends.tolist())
    components = np.array(graph.connected_components().membership)
    by_size = np.argsort(-np.bincount(components), kind="stable")
    numbers: Indices = np.argsort(by_size)[components] + 1
    return numbers
