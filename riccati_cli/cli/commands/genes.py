from riccati_cli.cli import options
from riccati_cli.cli.output import say_written
from riccati_cli.cli.terminal import Terminal, notes_afterwards
from riccati_cli.core.choices import Level, Measure, Search, Sign
from riccati_cli.core.progress import counted


def genes(
    models: options.ModelsArgument = None,
    output: options.TableOutput = None,
    threshold: options.Threshold = 0.0,
    fdr: options.Fdr = 0.05,
    top: options.Top = 100_000,
    measure: options.MeasureOption = Measure.SCALED,
    level: options.LevelOption = Level.GENE,
    rho: options.EdgeRho = None,
    search: options.SearchOption = Search.AUTO,
    scheduler: options.Scheduler = None,
    seed: options.Seed = 0,
    sign: options.SignOption = Sign.BOTH,
    controls: options.Controls = False,
    cis: options.Cis = False,
    resolution: options.Resolution = 1.0,
) -> None:
    """List each gene's importance, strongest pair, degree and module.

    The degrees are those of `edges`, and the module is the gene's primary one in `modules`, with
    the same options.

    \b
    Examples:
      riccati genes -o hubs.tsv
      riccati genes --measure pcor --threshold 0.002
    """
    from riccati_cli.modules.detect import find_modules
    from riccati_cli.modules.options import ModuleOptions
    from riccati_cli.network.genes import COLUMNS, gene_table
    from riccati_cli.network.options import Cutoffs, NetworkOptions
    from riccati_cli.network.sources import genes_of, network_of
    from riccati_cli.search.cluster import open_runner
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.model import open_models
    from riccati_cli.store.text import open_output, write_table

    terminal = Terminal()
    chosen = NetworkOptions(
        Cutoffs(threshold, fdr, top), measure, level, rho, (), search, seed, sign, controls, cis
    )
    for_modules = ModuleOptions.of(chosen, resolution)
    paths = models or [resolve(None, "model", terminal)]
    refuse_overwriting(output, *paths)
    with (
        open_models(paths) as opened,
        open_output(output) as stream,
        open_runner(scheduler, terminal) as runner,
        notes_afterwards() as later,
    ):
        tested = genes_of(opened, chosen, later)
        network = network_of(tested, chosen, runner, terminal)
        modules = find_modules(tested, for_modules, runner, terminal).primary
        table = gene_table(network, modules, runner, terminal)
        write_table(stream, COLUMNS, table.rows())
    say_written(output, counted(int(table.shown.sum()), str(network.options.level)))
