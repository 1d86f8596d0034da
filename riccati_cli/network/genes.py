"""One row a gene: whether it is important, its strongest pair, and its place in the network."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, runs
from riccati_cli.core.choices import Measure
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.genes.nodes import Nodes
from riccati_cli.network.graph import GraphSummary, summarise_graph
from riccati_cli.network.network import Network
from riccati_cli.search.partners import nearest_neighbours
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner

COLUMNS = ("gene", "important", "strongest", "partner", "degree", "strength", "module", "probe")


@dataclass(frozen=True, eq=False)
class GeneTable:
    """For each node, the weight of its `strongest` pair, and that pair's other node.

    `partner` is -1 where no pair is known. Nodes that are not `shown` were left out. `module` is 0
    for a node in none.
    """

    nodes: Nodes
    shown: Mask
    important: Mask
    strongest: Floats
    partner: Indices
    graph: GraphSummary
    module: Indices

    def rows(self) -> Iterator[tuple[object, ...]]:
        """Yield the rows under `COLUMNS`, hubs first."""
        nodes, graph = self.nodes, self.graph
        order = np.lexsort((-self.strongest, -graph.strength, -graph.degree))
        order = order[self.shown[order]]
        for chosen in (order[run] for run in runs(len(order), 65536)):
            known = self.partner[chosen] >= 0
            partners = nodes.names[self.partner[chosen]].tolist()
            yield from zip(
                nodes.names[chosen].tolist(),
                np.where(self.important[chosen], "true", "false").tolist(),
                _where_known(self.strongest[chosen].tolist(), known),
                _where_known(partners, known),
                graph.degree[chosen].tolist(),
                graph.strength[chosen].tolist(),
                _where_known(self.module[chosen].tolist(), self.module[chosen] > 0),
                nodes.variables.ids[chosen].tolist(),
                strict=True,
            )


def gene_table(network: Network, modules: Indices, runner: Runner, reporter: Reporter) -> GeneTable:
    """Return the table of a network's nodes, which takes one more scan, for their strongest pairs.

    `modules` has each node's primary module. A gene is important if any pair of it reaches the
    threshold (the paper's Definition 14).
    """
    nodes, options = network.nodes, network.options
    graph = summarise_graph(nodes, network.edges())
    with reporter.task("Finding each gene's strongest pair", 1) as advance:
        nearest = nearest_neighbours(network.pair_set, 1, network.scanner, advance, runner)
    partners, weights = nearest.partners[:, 0], nearest.weights[:, 0]
    threshold = options.threshold
    if network.recall is not None:
        _settle_exactly(network, partners, weights, runner, reporter)
    if options.measure == Measure.PCOR:
        # Below the threshold, a variable's strongest pair may be with one that was screened out.
        partners[weights < threshold], weights[weights < threshold] = -1, 0
    shown = nodes.are_kept(options.controls, options.all_genes)

    if threshold:
        important, rule = weights >= threshold, f"have a pair that reaches {threshold:g}"
    else:
        important, rule = graph.degree > 0, "have an edge"
    n_nodes = counted(int(shown.sum()), str(nodes.level))
    reporter.note(
        f"{int(important.sum()):,} of {n_nodes} {rule}. The column 'important' marks them."
    )
    return GeneTable(nodes, shown, important, weights, partners, graph, modules)


def _settle_exactly(
    network: Network, partners: Indices, weights: Floats, runner: Runner, reporter: Reporter
) -> None:
    """Correct `partners` and `weights` where a gene's importance is in doubt after a fast search.

    That search covers the edges' cutoff. Below it, a weight is only the best that it met.
    """
    assert network.recall is not None
    covered, threshold = network.recall.cutoff, network.options.threshold
    reporter.note(f"Below {covered:.3g}, 'strongest' is the best pair that the fast search met.")
    if not 0 < threshold < covered:
        return
    undecided = np.flatnonzero(weights < threshold)
    exact = Scanner(Exhaustive(), runner)
    with reporter.task("Checking the genes below the threshold", 1) as advance:
        found = nearest_neighbours(network.pair_set.touching(undecided), 1, exact, advance)
    better = found.weights[:, 0] > weights
    partners[better], weights[better] = found.partners[better, 0], found.weights[better, 0]


def _where_known(values: list[object] | list[str], known: Mask) -> list[object]:
    return [value if ok else None for value, ok in zip(values, known.tolist(), strict=True)]
