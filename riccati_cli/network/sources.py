"""One model or the consensus of several: the choice that every network command starts with."""

from collections.abc import Sequence

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.choices import Level, Measure
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.network.agreement import check_agreement
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.consensus_edges import consensus_network
from riccati_cli.network.edges import ModelGenes, model_genes, model_network
from riccati_cli.network.network import Network
from riccati_cli.network.nodes import Nodes
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.series import match_series
from riccati_cli.search.runner import Runner
from riccati_cli.store.model import Model

Genes = ModelGenes | Consensus


def genes_of(models: Sequence[Model], options: NetworkOptions, reporter: Reporter) -> Genes:
    """Return the genes and vectors of one model, or those of several side by side."""
    if len(models) > 1:
        return _consensus(models, options, reporter)
    if options.min_agreeing or options.by_series:
        raise UsageError("--min-agreeing and --by-series compare several models. Name them all.")
    return model_genes(models[0], options, reporter)


def network_of(
    genes: Genes,
    options: NetworkOptions,
    runner: Runner,
    reporter: Reporter,
    within: Indices | None = None,
) -> Network:
    """Return the network of these genes, or of those `within`, and say what was found."""
    if isinstance(genes, Consensus):
        return consensus_network(genes, options, runner, reporter, within)
    return model_network(genes, options, runner, reporter, within)


def _consensus(models: Sequence[Model], options: NetworkOptions, reporter: Reporter) -> Consensus:
    """Match the models' genes, and say what is pooled and what looks wrong."""
    if options.measure != Measure.SCALED or options.level != Level.GENE or options.cis:
        raise UsageError(
            "Several models are matched by gene and pooled on the scaled measure, so --level, "
            "--cis and --measure are for one model only."
        )
    genes, series = match_series(models, options.rho, options.controls, reporter)
    consensus = Consensus(Nodes.of(genes, Level.PROBE), series)
    n_samples = sum(len(model.solution.samples) for model in models)
    shares = [
        f"{series[s].name} {consensus.weights[s]:.0%}" for s in np.argsort(-consensus.weights)
    ]
    reporter.note(
        f"Pooled {len(series)} series of {n_samples:,} samples and "
        f"{counted(len(consensus.rows), 'gene')}, {int(consensus.measured.all(axis=1).sum()):,} of "
        f"them in every series. Their weights: {listed(shares)}."
    )
    check_agreement(consensus, reporter)
    return consensus
