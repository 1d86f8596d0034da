from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.output import format_by_ending, say_written
from riccati_cli.cli.terminal import Terminal
from riccati_cli.core.choices import NetworkFormat
from riccati_cli.core.progress import counted
from riccati_cli.network.options import DEFAULTS, NetworkOptions


def edges(
    models: options.ModelsArgument = None,
    output: options.TableOutput = None,
    threshold: options.Threshold = DEFAULTS.threshold,
    fdr: options.Fdr = DEFAULTS.fdr,
    top: options.Top = DEFAULTS.top,
    measure: options.MeasureOption = DEFAULTS.measure,
    level: options.LevelOption = DEFAULTS.level,
    rho: options.EdgeRho = None,
    gene: Annotated[
        list[str] | None, Option(metavar="NAME", help="Keep this gene's edges. Repeatable.")
    ] = None,
    gene_list: options.GeneList = None,
    format: options.FormatOption = None,
    search: options.SearchOption = DEFAULTS.search,
    scheduler: options.Scheduler = None,
    seed: options.Seed = DEFAULTS.seed,
    sign: options.SignOption = DEFAULTS.sign,
    controls: options.Controls = False,
    all_genes: options.AllGenes = False,
    no_paralogues: options.NoParalogues = False,
    cis: options.Cis = False,
    module: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Keep the edges within this module of `riccati modules`."),
    ] = None,
    modules: options.ModuleFolder = None,
    resolution: options.Resolution = DEFAULTS.resolution,
    min_agreeing: options.MinAgreeing = DEFAULTS.min_agreeing,
    by_series: options.BySeries = False,
) -> None:
    """List a model's network, strongest edge first.

    \b
    Examples:
      riccati edges > genes.tsv
      riccati edges --gene MT1X --top 20
      riccati edges -o network.graphml
      riccati edges --module 3 -o module3.graphml
    """
    from riccati_cli.api import workflows
    from riccati_cli.network.export import write_network
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.model import open_models
    from riccati_cli.store.text import open_output

    terminal = Terminal()
    chosen = NetworkOptions.of(
        threshold=threshold,
        fdr=fdr,
        top=top,
        measure=measure,
        level=level,
        rho=rho,
        search=search,
        seed=seed,
        sign=sign,
        controls=controls,
        all_genes=all_genes,
        no_paralogues=no_paralogues,
        cis=cis,
        modules=modules,
        resolution=resolution,
        scheduler=scheduler,
        genes=options.named_genes(gene, gene_list, terminal),
        module=module,
        min_agreeing=min_agreeing,
        by_series=by_series,
    )
    format = format or format_by_ending(output)
    paths = models or [resolve(None, "model", terminal)]
    refuse_overwriting(output, *paths, gene_list)
    with open_models(paths) as opened, open_output(output) as stream:
        network, primary = workflows.edges(
            opened, chosen, terminal, format == NetworkFormat.GRAPHML
        )
        write_network(stream, network, format, primary)
    say_written(output, f"{counted(len(network), 'edge')}, as {format}")
