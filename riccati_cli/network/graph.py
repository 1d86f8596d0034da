"""A list of edges as a graph: degrees, strengths and Leiden modules."""

import random
from dataclasses import dataclass

import igraph
import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.network.network import Edges
from riccati_cli.network.nodes import Nodes


@dataclass(frozen=True, eq=False)
class GraphSummary:
    """One entry for each node. Modules count from 1, largest first; 0 means no edge."""

    degree: Indices
    strength: Floats
    module: Indices


def summarise_graph(nodes: Nodes, edges: Edges, seed: int) -> GraphSummary:
    """Return each node's degree, strength and module. `seed` fixes Leiden's random choices."""
    ends = np.column_stack([nodes.codes[edges.source], nodes.codes[edges.target]]).ravel()
    n_nodes = len(nodes.names)
    module = np.zeros(n_nodes, np.int64)
    if len(edges):
        connected, compact = np.unique(ends, return_inverse=True)
        module[connected] = _leiden(compact.reshape(-1, 2), edges.weight, seed)
    return GraphSummary(
        degree=np.bincount(ends, minlength=n_nodes),
        strength=np.bincount(ends, np.repeat(edges.weight, 2), n_nodes).astype(np.float64),
        module=module,
    )


def _leiden(ends: Indices, weights: Floats, seed: int) -> Indices:
    """Return each vertex's module, given the edges' `ends` (E, 2) and weights."""
    graph = igraph.Graph(edges=ends.tolist())
    # igraph has one generator for the whole process; by default it is the `random` module.
    igraph.set_random_number_generator(random.Random(seed))
    try:
        found = graph.community_leiden("modularity", weights=weights.tolist(), n_iterations=5)
    finally:
        igraph.set_random_number_generator(random)
    membership = np.array(found.membership)
    by_size = np.argsort(-np.bincount(membership), kind="stable")
    modules: Indices = np.argsort(by_size)[membership] + 1
    return modules
