"""The network of a model: which of its pairs are tested, and against what."""

from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import Level, Measure, Search
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.network import counting, fdr
from riccati_cli.network.network import Network, infer_network
from riccati_cli.network.nodes import Nodes, find_variables, tested_variables
from riccati_cli.network.null import RandomisedGenes, kurtosis_strata
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.regions import Regions, average_regions, resolve_level
from riccati_cli.network.summary import report_network, sample_size_advice
from riccati_cli.network.vectors import ModelVectors, data_vectors, model_vectors
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import ScoreRange
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import LOCAL_EXACT
from riccati_cli.store.model import Model

SCORE_NAMES = {Measure.SCALED: "scaled_pcor", Measure.PCOR: "pcor"}
# The strongest partial correlation is first sought among this many rows, which takes milliseconds.
_ROWS_OF_HIGHEST_BOUND = 2000


@dataclass(frozen=True, eq=False)
class ModelGenes:
    """What edges and modules both start from: a model's `nodes` at some `level`, as `vectors`.

    `rows` are the variables that take part, and `groups` says which of them are no pair. `queries`
    are those that the user named. At region level the variables are the `regions`.
    """

    model: Model
    level: Level
    nodes: Nodes
    vectors: ModelVectors
    rows: Indices
    groups: RowGroups
    queries: Indices
    regions: Regions | None


@dataclass(frozen=True, eq=False)
class ModelNetwork(Network):
    """The `Network` of a model, with the `genes` that it was read from."""

    genes: ModelGenes

    @property
    def vectors(self) -> ModelVectors:
        """The vectors of its genes."""
        return self.genes.vectors


def model_genes(model: Model, options: NetworkOptions, reporter: Reporter) -> ModelGenes:
    """Return the nodes and vectors of a model, and tell `reporter` which variables are left out."""
    options = replace(options, level=resolve_level(options.level, model.variables))
    if options.cis and options.level != Level.REGION:
        raise UsageError("--cis keeps pairs of regions on one chromosome, so add --level region.")
    regions = average_regions(model, reporter) if options.level == Level.REGION else None
    variables = model.variables if regions is None else regions.variables
    nodes = Nodes.of(variables, options.level)
    queries = find_variables(variables, options.genes, reporter)
    if regions is None:
        vectors = model_vectors(model, options.rho, reporter)
    else:
        vectors = data_vectors(model, regions.values, options.rho)
    rows = tested_variables(variables, vectors.first_copy, queries, options, reporter)
    groups = nodes.groups
    if regions is not None and not options.cis:
        groups = replace(groups, codes=regions.chromosomes)
        reporter.note("Pairs on one chromosome are left out. --cis keeps them.")
    return ModelGenes(model, options.level, nodes, vectors, rows, groups, queries, regions)


def model_network(
    genes: ModelGenes,
    options: NetworkOptions,
    runner: Runner,
    reporter: Reporter,
    within: Indices | None = None,
) -> ModelNetwork:
    """Return the network that `riccati edges` lists for one model, and say what was found.

    `within` keeps only the edges between these nodes, with the q-values of the whole network.
    """
    model = genes.model
    options, nodes, vectors = replace(options, level=genes.level), genes.nodes, genes.vectors
    scores = {measure: vectors.genes.scores(measure) for measure in Measure}
    whole = PairSet(
        scores[options.measure], genes.groups, genes.rows, len(genes.rows), options.sign
    )
    wanted = whole.touching(vectors.first_copy[genes.queries]) if options.genes else whole
    # Chosen genes get the q-values of the whole network, while that is quick to count.
    tested = whole if whole.work <= counting.QUICK_SCAN else wanted
    listed = _screened(wanted, vectors, options)

    null = RandomisedGenes(model, vectors, options.measure, options.seed)
    test = fdr.PairTest(tested, listed, kurtosis_strata(vectors.data, vectors.shape), null)
    columns = {name: (scores[measure], 1.0) for measure, name in SCORE_NAMES.items()}
    network = infer_network(test, nodes, columns, options, runner, reporter, within=within)

    strongest = float(network.selection.first_page.weights.max(initial=0))
    if listed is not wanted and strongest < options.cutoffs.threshold:
        strongest = _strongest_pcor(wanted, vectors.genes.pcor_bounds())
    solution = model.solution
    advice = sample_size_advice(solution.spectrum, model.n_variables, len(solution.samples))
    network = report_network(network, SCORE_NAMES[options.measure], strongest, advice, reporter)
    _report_caveats(model, wanted, listed, tested, options, reporter)
    return ModelNetwork(**vars(network), genes=genes)


def _report_caveats(
    model: Model,
    wanted: PairSet,
    listed: PairSet,
    tested: PairSet,
    options: NetworkOptions,
    reporter: Reporter,
) -> None:
    """Say what else a reader of the edges must know. `listed` is `wanted` after screening."""
    if options.level == Level.GENE and not model.variables.symbols.filled().any():
        examples = ", ".join(model.variables.ids[:2].tolist())
        reporter.note(
            f"Genes are named by their IDs ({examples}, ...), as the dataset has no symbols. "
            "If those are not the names you want, fetch it again with --annotation."
        )
    if model.sparsity is not None:
        reporter.warn(
            "This model is sparsified, which costs most edges. For the full network, name the "
            f"dense model ({model.sparsity.dense_name})."
        )
    if options.search == Search.FAST and wanted.has_queries:
        reporter.note("The pairs of chosen genes are scanned exactly, which takes linear time.")
    if tested.has_queries:
        reporter.note("q-values are for these genes' pairs alone, not for the whole network.")
    if listed is not wanted:
        reporter.note(
            f"The linear-time bound removed {len(wanted) - len(listed):,} of "
            f"{counted(len(wanted), 'variable')} before the scan: they have no |pcor| of "
            f"{options.cutoffs.threshold:g}."
        )


def _screened(pair_set: PairSet, vectors: ModelVectors, options: NetworkOptions) -> PairSet:
    """Return `pair_set` less the variables that provably have no pcor at the threshold."""
    threshold = options.cutoffs.threshold
    if options.measure != Measure.PCOR or not threshold:
        return pair_set
    kept = np.flatnonzero(vectors.genes.pcor_bounds()[pair_set.rows] >= threshold)
    return pair_set.among(kept)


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
