from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.output import format_by_ending, say_written
from riccati_cli.cli.terminal import Terminal, notes_afterwards
from riccati_cli.core.choices import Level, Measure, NetworkFormat, Search, Sign
from riccati_cli.core.progress import counted


def edges(
    models: options.ModelsArgument = None,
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
    format: options.FormatOption = None,
    search: options.SearchOption = Search.AUTO,
    scheduler: options.Scheduler = None,
    seed: options.Seed = 0,
    sign: options.SignOption = Sign.BOTH,
    controls: options.Controls = False,
    cis: options.Cis = False,
    module: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Keep the edges within this module of `riccati modules`."),
    ] = None,
    resolution: options.Resolution = 1.0,
    min_agreeing: options.MinAgreeing = 0,
    by_series: Annotated[
        bool, Option("--by-series", help="With several models, add each one's score.")
    ] = False,
) -> None:
    """List a model's network, strongest edge first.

    \b
    Examples:
      riccati edges > genes.tsv
      riccati edges --gene MT1X --top 20
      riccati edges -o network.graphml
      riccati edges --module 3 -o module3.graphml
    """
    from riccati_cli.modules.options import ModuleOptions
    from riccati_cli.network.export import write_network
    from riccati_cli.network.options import Cutoffs, NetworkOptions
    from riccati_cli.network.sources import genes_of, network_of
    from riccati_cli.search.cluster import open_runner
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.model import open_models
    from riccati_cli.store.text import open_output

    terminal, genes = Terminal(), list(gene or ())
    if gene_list is not None:
        from riccati_cli.ingest.gene_list import read_gene_list

        genes += read_gene_list(gene_list, terminal)
    cutoffs = Cutoffs(threshold, fdr, top)
    chosen = NetworkOptions(
        cutoffs,
        measure,
        level,
        rho,
        tuple(genes),
        search,
        seed,
        sign,
        controls,
        cis,
        min_agreeing,
        by_series,
    )
    for_modules = ModuleOptions.of(chosen, resolution)
    format = format or format_by_ending(output)
    paths = models or [resolve(None, "model", terminal)]
    refuse_overwriting(output, *paths, gene_list)
    with (
        open_models(paths) as opened,
        open_output(output) as stream,
        open_runner(scheduler, terminal) as runner,
        notes_afterwards() as later,
    ):
        tested, primary, within = genes_of(opened, chosen, later), None, None
        if module or format == NetworkFormat.GRAPHML:
            from riccati_cli.modules.detect import find_modules

            modules = find_modules(tested, for_modules, runner, terminal)
            primary = modules.primary
            within = modules.numbered(module).members.gene if module else None
            # It holds a copy of the data, which the scan has no use for.
            del modules
        network = network_of(tested, chosen, runner, terminal, within)
        write_network(stream, network, format, primary)
    say_written(output, f"{counted(len(network), 'edge')}, as {format}")
