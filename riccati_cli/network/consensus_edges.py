"""The network of a consensus, with each edge's support among the series."""

from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.core.choices import Search
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.network.consensus import Consensus, RandomisedSeries
from riccati_cli.network.counting import QUICK_SCAN
from riccati_cli.network.fdr import PairTest
from riccati_cli.network.network import Network, infer_network
from riccati_cli.network.nodes import find_variables
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.summary import report_network
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import Pairs
from riccati_cli.search.runner import Runner

_SCORE = "scaled_pcor"


@dataclass(frozen=True, eq=False)
class Support:
    """The `Evidence` of a consensus: how many series measure a pair, and how many agree on it."""

    consensus: Consensus
    options: NetworkOptions

    @property
    def names(self) -> list[str]:
        by_series = [f"score_{each.name}" for each in self.consensus.series]
        return ["n_measured", "n_agreeing", *(by_series if self.options.by_series else [])]

    def at(self, pairs: Pairs) -> Floats:
        consensus, first, second = self.consensus, pairs.first, pairs.second
        by_series = consensus.by_series(first, second)
        agreeing = consensus.agreeing(
            consensus.scores.exact(first, consensus.scores, second), by_series
        )
        table = np.column_stack([np.isfinite(by_series).sum(axis=1), agreeing, by_series])
        return table[:, : len(self.names)]

    def suffices(self, pairs: Pairs) -> Mask:
        if not self.options.min_agreeing:
            return np.ones(len(pairs), bool)
        return self.at(pairs)[:, 1] >= self.options.min_agreeing


def consensus_network(
    consensus: Consensus,
    options: NetworkOptions,
    runner: Runner,
    reporter: Reporter,
    within: Indices | None = None,
) -> Network:
    """Return the network that `riccati edges` lists for several models, and say what was found."""
    if options.min_agreeing > len(consensus.series):
        raise UsageError(
            f"--min-agreeing {options.min_agreeing} exceeds the {len(consensus.series)} series."
        )
    if options.search == Search.FAST:
        reporter.note("A consensus is always scanned exactly.")
    options, nodes, rows = replace(options, search=Search.EXACT), consensus.nodes, consensus.rows
    whole = PairSet(consensus.scores, nodes.groups, rows, len(rows), options.sign)
    queries = find_variables(nodes.variables, options.genes, reporter)
    listed = whole.touching(queries) if options.genes else whole
    tested = whole if whole.work <= QUICK_SCAN else listed
    if tested.has_queries:
        reporter.note("q-values are for these genes' pairs alone, not for the whole network.")

    test = PairTest(tested, listed, consensus.strata, RandomisedSeries(consensus, options.seed))
    columns, support = {_SCORE: (consensus.scores, 1.0)}, Support(consensus, options)
    network = infer_network(
        test, nodes, columns, options, runner, reporter, within=within, evidence=support
    )
    refusal = (
        f"Left out {counted(network.selection.n_unsupported, 'pair')} that passed the other "
        f"limits, as fewer than {options.min_agreeing} series agree."
    )
    if network.selection.n_unsupported and not len(network):
        reporter.warn(refusal)
        return replace(network, summary=refusal)
    strongest = float(network.selection.first_page.weights.max(initial=0))
    network = report_network(network, _SCORE, strongest, "", reporter)
    if network.selection.n_unsupported:
        reporter.note(refusal)
    return network
