"""One model or the consensus of several: the choice that every network command starts with."""

from collections.abc import Sequence

from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.consensus_edges import consensus_network
from riccati_cli.network.edges import ModelGenes, model_genes, model_network
from riccati_cli.network.network import Network
from riccati_cli.network.options import NetworkOptions
from riccati_cli.search.runner import Runner
from riccati_cli.store.model import Model

Genes = ModelGenes | Consensus


def genes_of(models: Sequence[Model], options: NetworkOptions, reporter: Reporter) -> Genes:
    """Return the genes and vectors of one model, or those of several side by side."""
    if len(models) > 1:
        return Consensus.of(models, options, reporter)
    if options.min_agreeing or options.by_series:
        raise UsageError("--min-agreeing and --by-series compare several models. Name them all.")
    return model_genes(models[0], options, reporter)


def network_of(
    genes: Genes, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> Network:
    """Return the network of these genes, and tell `reporter` what was found."""
    if isinstance(genes, Consensus):
        return consensus_network(genes, options, runner, reporter)
    return model_network(genes.model, options, runner, reporter, genes)
