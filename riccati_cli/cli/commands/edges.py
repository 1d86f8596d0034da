from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.terminal import Terminal
from riccati_cli.core.choices import Level, Measure, NetworkFormat, Search


def edges(
    model: options.ModelArgument = None,
    output: options.TableOutput = None,
    threshold: options.Threshold = 0.0,
    fdr: options.Fdr = 0.05,
    top: options.Top = 100_000,
    measure: options.MeasureOption = Measure.SCALED,
    level: options.LevelOption = Level.GENE,
    rho: options.EdgeRho = None,
    gene: Annotated[
        list[str] | None, Option(metavar="NAME", help="Keep this gene's edges. Repeatable.")
    ] = None,
    gene_list: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the edges of these genes, one a line.")
    ] = None,
    format: Annotated[
        NetworkFormat | None, Option(help="Default: by the ending of -o, or else tsv.")
    ] = None,
    search: options.SearchOption = Search.AUTO,
    scheduler: options.Scheduler = None,
    seed: options.Seed = 0,
) -> None:
    """List a model's network, strongest edge first.

    \b
    Examples:
      riccati edges --threshold 0.1 > genes.tsv
      riccati edges --gene MT1X --top 20
      riccati edges -o network.graphml
    """
    from riccati_cli.network import export
    from riccati_cli.network.edges import Network
    from riccati_cli.network.options import Limits, NetworkOptions
    from riccati_cli.search.cluster import open_runner
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.model import Model
    from riccati_cli.store.text import open_output

    terminal, genes = Terminal(), list(gene or ())
    if gene_list is not None:
        from riccati_cli.ingest.gene_list import read_gene_list

        genes += read_gene_list(gene_list, terminal)
    limits = Limits(threshold, fdr, top)
    chosen = NetworkOptions(limits, measure, level, rho, tuple(genes), search, seed)
    format = format or _format_by_ending(output)
    path = resolve(model, "model", terminal)
    refuse_overwriting(output, path, gene_list)
    with (
        Model(path) as opened,
        open_output(output) as stream,
        open_runner(scheduler, terminal) as runner,
    ):
        network = Network(opened, chosen, runner, terminal)
        if format == NetworkFormat.GRAPHML:
            export.write_graphml(
                stream, network.nodes, network.score_names, network.collect(), seed
            )
        elif format == NetworkFormat.SIF:
            export.write_sif(stream, network.nodes, network.batches())
        else:
            export.write_tsv(stream, network.nodes, network.score_names, network.batches())


def _format_by_ending(output: Path | None) -> NetworkFormat:
    ending = output.name.lower().removesuffix(".gz").rpartition(".")[2] if output else ""
    return NetworkFormat(ending) if ending in list(NetworkFormat) else NetworkFormat.TSV
