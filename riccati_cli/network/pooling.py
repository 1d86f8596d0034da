"""From models to their consensus: one list of genes, what is left out, and what is refused."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.choices import Level, Measure
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.genes.matcher import find_variables, locate
from riccati_cli.genes.matrix import GeneMatrix
from riccati_cli.genes.nodes import Nodes, join_nodes
from riccati_cli.genes.omissions import report_copies, report_left_out
from riccati_cli.network import agreement
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.options import NetworkOptions, QueryOptions
from riccati_cli.network.series import Series
from riccati_cli.store.discovery import derived_name
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.model import Model


def consensus_of(models: Sequence[Model], options: NetworkOptions, reporter: Reporter) -> Consensus:
    """Return the consensus of one or more models, and say what it leaves out and what is pooled.

    The series are put in an order of their own, so that the order given changes nothing. Raises
    InputError for models that cannot be pooled.
    """
    _check_options(models, options)
    models = sorted(models, key=lambda m: (m.solution.samples.ids, m.solution.spectrum.tolist()))
    matrices = [GeneMatrix.of_model(model, options.level) for model in models]
    nodes, places = join_nodes([each.nodes for each in matrices], reporter)
    _check_level(nodes, options)
    if len(models) > 1:
        agreement.refuse_disjoint(models, nodes, places)
        agreement.refuse_shared_samples(models, matrices, places)
    series, row_of = [], np.full((len(models), len(nodes)), -1, np.int32)
    with reporter.task("Reading the series", len(models)) as advance:
        for s, name in enumerate(_series_names(models)):
            series.append(each := Series.of(name, models[s], matrices[s], options, reporter))
            row_of[s, places[s][each.distinct]] = each.distinct
            advance(1)

    for each in series:
        _report_regions(each.matrix, reporter)
        where = each.name if len(series) > 1 else ""
        report_copies(each.matrix.nodes, each.vectors.first_copy, reporter, where)
    distinct = row_of.max(axis=0) >= 0
    kept = distinct & nodes.are_kept(options.controls, options.all_genes)
    rows, overlaps = (
        np.flatnonzero(kept).astype(np.int32),
        nodes.overlaps_among(kept, options.all_genes),
    )
    blocks = None
    if nodes.level == Level.REGION and not options.cis:
        blocks = nodes.chromosomes
        reporter.note("Pairs on one chromosome are left out. --cis keeps them.")
    consensus = Consensus(nodes, series, places, row_of, rows, overlaps, blocks)
    is_query = isinstance(options, QueryOptions)
    if options.genes and not is_query:
        consensus = replace(consensus, named=named_nodes(consensus, options.genes, reporter))
    whole, left_out = consensus.with_named(), distinct.copy()
    left_out[whole.rows] = False
    report_left_out(nodes, left_out, len(whole.excluded), reporter)
    # A query has weights of its own, and no time for a scan of each series.
    if consensus.is_pooled and not is_query:
        _report_pooled(consensus, reporter)
        agreement.check_agreement(consensus, reporter)
    return consensus


def named_nodes(consensus: Consensus, names: Sequence[str], reporter: Reporter) -> Indices:
    """Return the nodes that have these genes or probes, in ascending order.

    A name finds a node that is left out only if it finds no other. A copy gives the row that it
    repeats. Unknown names get a warning, or an InputError if none is known.
    """
    stands_for, is_measured = np.arange(len(consensus.nodes)), consensus.row_of.max(axis=0) >= 0
    for series, places in zip(consensus.series, consensus.places, strict=True):
        copies = np.flatnonzero(~is_measured[places])
        stands_for[places[copies]] = places[series.vectors.first_copy[copies]]
    variables, node_of = _searchable(consensus, Labels.of(names))
    node_of = stands_for[node_of]
    found = np.unique(node_of[find_variables(variables, names, reporter)])
    takes_part = np.isin(np.arange(len(consensus.nodes)), consensus.rows)
    if takes_part[found].all():
        return found
    each_name = (node_of[rows] for rows in locate(variables, names) if rows)
    chosen = [each[takes_part[each]] if takes_part[each].any() else each for each in each_name]
    return np.unique(np.concatenate(chosen))


def _searchable(consensus: Consensus, names: Labels) -> tuple[Variables, Indices]:
    """Return the rows among which to seek these names, and the node of each.

    They are the probes of one series. Those of many would be slow to search, so there they are the
    nodes, and the probes whose IDs are among the names.
    """
    first, variables = consensus.series[0], consensus.nodes.variables
    if consensus.level == Level.REGION:
        return variables, np.arange(len(variables))
    if not consensus.is_pooled:
        return first.model.variables, first.matrix.codes
    owners: list[Indices] = [np.arange(len(variables))]
    for series, places in zip(consensus.series, consensus.places, strict=True):
        probes = series.model.variables
        rows = np.flatnonzero(probes.ids.positions_in(names) >= 0)
        variables = variables.followed_by(probes[rows])
        owners.append(places[series.matrix.codes[rows]])
    return variables, np.concatenate(owners)


def _check_options(models: Sequence[Model], options: NetworkOptions) -> None:
    if len(models) == 1:
        if options.min_agreeing or options.by_series:
            raise UsageError(
                "--min-agreeing and --by-series compare several models. Name them all."
            )
        return
    if options.min_agreeing > len(models):
        raise UsageError(f"--min-agreeing {options.min_agreeing} exceeds the {len(models)} series.")
    if options.measure != Measure.SCALED:
        raise UsageError(
            "Series are pooled on the scaled measure. --measure is for one model only."
        )
    for model in models:
        if model.sparsity is not None:
            raise InputError(
                f"{model.path} is sparsified, and no longer holds the data that a consensus needs. "
                f"Name the dense model ({model.sparsity.dense_name})."
            )


def _check_level(nodes: Nodes, options: NetworkOptions) -> None:
    if options.cis and nodes.level != Level.REGION:
        raise UsageError("--cis keeps pairs of regions on one chromosome, so add --level region.")
    if options.no_paralogues and nodes.level != Level.GENE:
        raise UsageError(f"--no-paralogues is for genes, and these nodes are {nodes.level}s.")
    if options.no_paralogues and nodes.catalogue is None:
        raise InputError(
            "--no-paralogues knows the families of human and mouse genes, and these are like "
            f"{listed(nodes.names[:3].tolist())}. `riccati fetch --annotation` adds symbols."
        )


def _series_names(models: Sequence[Model]) -> list[str]:
    """Return the names given, or the files' without endings, or else distinct paths."""
    short = [model.series_name or str(derived_name(model.path, "")) for model in models]
    return short if len(set(short)) == len(short) else [str(model.path) for model in models]


def _report_regions(matrix: GeneMatrix, reporter: Reporter) -> None:
    if matrix.nodes.level == Level.REGION:
        unplaced = int((matrix.codes < 0).sum())
        reporter.note(
            f"Averaged {counted(len(matrix.codes) - unplaced, 'probe')} in "
            f"{counted(len(matrix.nodes), 'region')} of one megabase"
            f"{f', leaving out {unplaced:,} with no position' if unplaced else ''}. "
            "--level probe keeps the probes."
        )


def _report_pooled(consensus: Consensus, reporter: Reporter) -> None:
    series, weights = consensus.series, consensus.weights
    shares = [f"{series[s].name} {weights[s]:.0%}" for s in np.argsort(-weights)]
    everywhere = int(consensus.measured[consensus.rows].all(axis=1).sum())
    reporter.note(
        f"Pooled {len(series)} series of {len(consensus.samples):,} samples and "
        f"{counted(len(consensus.rows), str(consensus.level))}, {everywhere:,} of them in every "
        f"series. Their weights: {listed(shares)}."
    )
