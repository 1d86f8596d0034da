from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.output import format_by_ending, say_written
from riccati_cli.cli.terminal import Terminal
from riccati_cli.core.progress import counted
from riccati_cli.network.options import DEFAULTS


def diff(
    by: Annotated[str, Option(metavar="KEY", help="The characteristic that names the groups.")],
    dataset: options.DatasetArgument = None,
    output: options.TableOutput = None,
    threshold: Annotated[
        float, Option(metavar="X", help="Least absolute difference between the two scores.")
    ] = DEFAULTS.threshold,
    fdr: options.Fdr = DEFAULTS.fdr,
    top: options.Top = DEFAULTS.top,
    level: options.GeneOrProbe = DEFAULTS.level,
    rho: Annotated[
        float | None, Option(metavar="X", help="For both groups. Default: each one's for edges.")
    ] = None,
    where: options.Where = None,
    adjust: options.Adjust = None,
    rank_normal: options.RankNormal = False,
    max_missing: options.MaxMissing = 0.2,
    search: options.SearchOption = DEFAULTS.search,
    scheduler: options.Scheduler = None,
    seed: options.Seed = DEFAULTS.seed,
    group_by: options.GroupBy = None,
    controls: options.Controls = False,
    all_genes: options.AllGenes = False,
    format: options.FormatOption = None,
) -> None:
    """List the edges whose score differs between two groups.

    \b
    Examples:
      riccati diff --by tissue --group-by patient -o rewired.graphml
      riccati diff --by outcome --where outcome=mTCC --where outcome=sTCC-CIS
    """
    from riccati_cli.analysis.fit_options import FitOptions
    from riccati_cli.analysis.groups import two_groups
    from riccati_cli.network.diff import diff_options, differential_network
    from riccati_cli.network.export import write_network
    from riccati_cli.search.cluster import open_runner
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.text import open_output

    chosen = diff_options(
        threshold,
        fdr=fdr,
        top=top,
        level=level,
        search=search,
        seed=seed,
        controls=controls,
        all_genes=all_genes,
    )
    terminal = Terminal()
    format = format or format_by_ending(output)
    fitting = FitOptions(
        rho=rho,
        max_missing=max_missing,
        where=tuple(where or ()),
        group_by=group_by,
        adjust=tuple(adjust or ()),
        rank_normal=rank_normal,
    )
    path = resolve(dataset, "dataset", terminal)
    refuse_overwriting(output, path)
    with (
        Dataset(path) as opened,
        open_output(output) as stream,
        open_runner(scheduler, terminal) as runner,
    ):
        groups = two_groups(opened, by, fitting, terminal)
        network = differential_network(groups, chosen, runner, terminal)
        write_network(stream, network, format)
    say_written(output, f"{counted(len(network), 'edge')}, as {format}")
