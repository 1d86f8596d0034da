from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.output import format_by_ending, say_written
from riccati_cli.cli.terminal import Terminal
from riccati_cli.core.choices import NetworkFormat
from riccati_cli.core.progress import counted
from riccati_cli.network.options import QueryOptions


def query(
    models: options.ModelsArgument = None,
    gene: Annotated[
        list[str] | None, Option(metavar="NAME", help="A gene of the query. Repeatable.")
    ] = None,
    gene_list: options.GeneList = None,
    output: options.TableOutput = None,
    top: Annotated[
        int, Option(metavar="N", help="Most partners to list. Default: all, or 50 in a network.")
    ] = QueryOptions.top,
    fdr: options.Fdr = QueryOptions.fdr,
    by_series: options.BySeries = False,
    format: options.FormatOption = None,
    level: options.LevelOption = QueryOptions.level,
    controls: options.Controls = False,
    all_genes: options.AllGenes = False,
    seed: options.Seed = QueryOptions.seed,
) -> None:
    """Rank every gene as a partner of yours, in one series or many.

    \b
    Examples:
      riccati query --gene GPC3 --top 50
      riccati query GSE*.model.h5 --gene-list mine.txt --by-series -o partners.tsv
      riccati query --gene TOP2A --gene CDK1 -o partners.graphml
    """
    from riccati_cli.api.workflows import Queries
    from riccati_cli.network.query_export import DRAWN_PARTNERS, write_partners
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.model import open_models
    from riccati_cli.store.text import open_output

    terminal, format = Terminal(), format or format_by_ending(output)
    chosen = QueryOptions.of(
        genes=options.named_genes(gene, gene_list, terminal),
        top=top or (0 if format == NetworkFormat.TSV else DRAWN_PARTNERS),
        fdr=fdr,
        level=level,
        controls=controls,
        all_genes=all_genes,
        seed=seed,
    )
    paths = models or [resolve(None, "model", terminal)]
    refuse_overwriting(output, *paths, gene_list)
    with (
        open_models(paths) as opened,
        open_output(output) as stream,
        terminal.afterwards() as later,
    ):
        queries = Queries(opened, chosen, later)
        partners = queries.partners(chosen, terminal)
        write_partners(stream, queries.index, partners, by_series, format)
    say_written(output, f"{counted(len(partners), 'partner')}, as {format}")
