from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.output import format_by_ending, say_written
from riccati_cli.cli.terminal import Terminal
from riccati_cli.core.choices import Level, Search
from riccati_cli.core.progress import counted


def diff(
    by: Annotated[str, Option(metavar="KEY", help="The characteristic that names the groups.")],
    dataset: options.DatasetArgument = None,
    output: options.TableOutput = None,
    threshold: Annotated[
        float, Option(metavar="X", help="Least absolute difference between the two scores.")
    ] = 0.0,
    fdr: options.Fdr = 0.05,
    top: options.Top = 100_000,
    level: Annotated[
        Level, Option(metavar="gene|probe", help="Merge the probes of a gene, or keep them apart.")
    ] = Level.GENE,
    rho: Annotated[
        float | None, Option(metavar="X", help="For both groups. Default: each one's for edges.")
    ] = None,
    where: options.Where = None,
    adjust: options.Adjust = None,
    rank_normal: options.RankNormal = False,
    max_missing: options.MaxMissing = 0.2,
    search: options.SearchOption = Search.AUTO,
    scheduler: options.Scheduler = None,
    seed: options.Seed = 0,
    group_by: options.GroupBy = None,
    controls: options.Controls = False,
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
    from riccati_cli.api.calls import diff_options
    from riccati_cli.network.diff import differential_network
    from riccati_cli.network.export import write_network
    from riccati_cli.search.cluster import open_runner
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.text import open_output

    chosen, terminal = diff_options(locals()), Terminal()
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
