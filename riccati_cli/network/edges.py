"""The edges of a consensus of one or more series: which pairs are tested, and against what."""

from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.core.choices import Level, Measure, Search
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.network import counting, fdr
from riccati_cli.network.confounding import check_confounding
from riccati_cli.network.consensus import Consensus, RandomisedSeries
from riccati_cli.network.network import Network, infer_network
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.summary import report_network, sample_size_advice
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import Pairs, ScoreRange, contains, pair_keys
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import LOCAL_EXACT

SCORE_NAMES = {Measure.SCALED: "scaled_pcor", Measure.PCOR: "pcor"}
# The strongest partial correlation is first sought among this many rows, which takes milliseconds.
_ROWS_OF_HIGHEST_BOUND = 2000
# About what a reader looks through.
_FIRST_EDGES = 100


@dataclass(frozen=True, eq=False)
class Support:
    """The `Evidence` of several series: how many measure a pair, and how many agree on it.

    A series agrees if its own score has the pair's sign, by a standard error or more.
    """

    consensus: Consensus
    options: NetworkOptions

    @property
    def names(self) -> list[str]:
        by_series = [f"score_{each.name}" for each in self.consensus.series]
        return ["n_measured", "n_agreeing", *(by_series if self.options.by_series else [])]

    def by_series(self, pairs: Pairs) -> tuple[Floats, Mask]:
        """Return each series' score (n_pairs, n_series), or NaN, and whether it agrees."""
        consensus, scores = self.consensus, self.consensus.scores()
        by_series = consensus.by_series(pairs.first, pairs.second)
        signs = np.sign(scores.exact(pairs.first, scores, pairs.second))
        return by_series, signs[:, None] * by_series >= consensus.null_sds

    def at(self, pairs: Pairs) -> Floats:
        scores, agrees = self.by_series(pairs)
        table = np.column_stack([np.isfinite(scores).sum(axis=1), agrees.sum(axis=1), scores])
        return table[:, : len(self.names)]

    def suffices(self, pairs: Pairs) -> Mask:
        if not self.options.min_agreeing:
            return np.ones(len(pairs), bool)
        return self.at(pairs)[:, 1] >= self.options.min_agreeing


def find_edges(
    consensus: Consensus,
    options: NetworkOptions,
    runner: Runner,
    reporter: Reporter,
    within: Indices | None = None,
) -> Network:
    """Return the network that `riccati edges` lists, and say what was found.

    `within` keeps only the edges between these nodes, with the q-values of the whole network.
    """
    consensus, nodes, first = consensus.with_named(), consensus.nodes, consensus.series[0]
    if options.no_paralogues:
        excluded = np.concatenate([consensus.excluded, nodes.paralogues(consensus.rows)])
        consensus = replace(consensus, excluded=excluded)
    measures = [Measure.SCALED] if consensus.is_pooled else list(Measure)
    scores, rows = {each: consensus.scores(each) for each in measures}, consensus.rows
    whole = PairSet(scores[options.measure], consensus.groups, rows, len(rows), options.sign)
    wanted = whole if consensus.named is None else whole.touching(consensus.named)
    # Chosen genes get the q-values of the whole network, while that is quick to count.
    tested = whole if whole.work <= counting.QUICK_SCAN else wanted
    listed, bounds = wanted, None
    if options.measure == Measure.PCOR and options.threshold:
        bounds = first.vectors.genes.pcor_bounds()
        listed = wanted.among(np.flatnonzero(bounds[wanted.rows] >= options.threshold))

    null = RandomisedSeries(consensus, options.measure, options.seed)
    test = fdr.PairTest(tested, listed, consensus.strata, null)
    columns = {SCORE_NAMES[each]: (scores[each], 1.0) for each in measures}
    support = Support(consensus, options) if consensus.is_pooled else None
    network = infer_network(test, nodes, columns, options, runner, reporter, 1, within, support)

    strongest = float(network.selection.first_page.weights.max(initial=0))
    if bounds is not None and strongest < options.threshold:
        strongest = _strongest_pcor(wanted, bounds)
    solution, advice = first.model.solution, ""
    if not consensus.is_pooled:
        advice = sample_size_advice(
            solution.spectrum, first.model.n_variables, len(solution.samples)
        )
    network = report_network(network, SCORE_NAMES[options.measure], strongest, advice, reporter)
    _report_paralogues(network, reporter)
    _report_caveats(consensus, wanted, listed, tested, options, reporter)
    check_confounding(consensus, network.selection.pairs, reporter)
    return network


def _report_paralogues(network: Network, reporter: Reporter) -> None:
    """Say how many of the first edges are within a gene family."""
    first = network.selection.pairs[:_FIRST_EDGES]
    families = network.nodes.paralogues(np.union1d(first.first, first.second))
    if count := int(contains(np.unique(pair_keys(*families.T)), first.keys).sum()):
        reporter.note(
            f"Of the first {counted(len(first), 'edge')}, {count} "
            f"{'joins' if count == 1 else 'join'} paralogues: genes of one family, whose sequences "
            "may be mistaken for each other. --no-paralogues leaves such pairs out."
        )


def _report_caveats(
    consensus: Consensus,
    wanted: PairSet,
    listed: PairSet,
    tested: PairSet,
    options: NetworkOptions,
    reporter: Reporter,
) -> None:
    """Say what else a reader of the edges must know. `listed` is `wanted` after screening."""
    nodes = consensus.nodes
    has_symbols = any(each.model.variables.symbols.filled().any() for each in consensus.series)
    if nodes.level == Level.GENE and not has_symbols:
        reporter.note(
            f"Genes are named by their IDs ({', '.join(nodes.names[:2].tolist())}, ...), as the "
            "dataset has no symbols. If those are not the names you want, fetch it again with "
            "--annotation."
        )
    if (sparsity := consensus.series[0].model.sparsity) is not None:
        reporter.warn(
            "This model is sparsified, which costs most edges. For the full network, name the "
            f"dense model ({sparsity.dense_name})."
        )
    if options.search == Search.FAST and wanted.has_queries:
        reporter.note("The pairs of chosen genes are scanned exactly, which takes linear time.")
    if tested.has_queries:
        reporter.note("q-values are for these genes' pairs alone, not for the whole network.")
    if listed is not wanted:
        reporter.note(
            f"The linear-time bound removed {len(wanted) - len(listed):,} of "
            f"{counted(len(wanted), 'variable')} before the scan: they have no |pcor| of "
            f"{options.threshold:g}."
        )


def _strongest_pcor(pair_set: PairSet, bounds: Floats) -> float:
    """Return the highest weight in `pair_set`, given a bound on each variable's.

    The rows with the highest bounds give a weight at which most others are screened out.
    """
    bounds = bounds[pair_set.rows]

    def strongest_among(positions: Indices) -> float:
        found = LOCAL_EXACT.collect(pair_set.among(positions), ScoreRange(1)).pairs()
        return float(found.weights.max(initial=0))

    likely = strongest_among(np.sort(np.argsort(bounds)[-_ROWS_OF_HIGHEST_BOUND:]))
    return strongest_among(np.flatnonzero(bounds >= likely))
