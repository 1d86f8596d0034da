from riccati_cli.cli import options
from riccati_cli.cli.output import say_written
from riccati_cli.cli.terminal import Terminal
from riccati_cli.core.progress import counted
from riccati_cli.network.options import DEFAULTS, NetworkOptions


def genes(
    models: options.ModelsArgument = None,
    output: options.TableOutput = None,
    threshold: options.Threshold = DEFAULTS.threshold,
    fdr: options.Fdr = DEFAULTS.fdr,
    top: options.Top = DEFAULTS.top,
    measure: options.MeasureOption = DEFAULTS.measure,
    level: options.LevelOption = DEFAULTS.level,
    rho: options.EdgeRho = None,
    search: options.SearchOption = DEFAULTS.search,
    scheduler: options.Scheduler = None,
    seed: options.Seed = DEFAULTS.seed,
    sign: options.SignOption = DEFAULTS.sign,
    controls: options.Controls = False,
    all_genes: options.AllGenes = False,
    no_paralogues: options.NoParalogues = False,
    cis: options.Cis = False,
    modules: options.ModuleFolder = None,
    resolution: options.Resolution = DEFAULTS.resolution,
) -> None:
    """List each gene's importance, strongest pair, degree and module.

    The degrees are those of `edges`, and the module is the gene's primary one in `modules`, with
    the same options.

    \b
    Examples:
      riccati genes -o hubs.tsv
      riccati genes --measure pcor --threshold 0.002
    """
    from riccati_cli.api import workflows
    from riccati_cli.network.genes import COLUMNS
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.model import open_models
    from riccati_cli.store.text import open_output, write_table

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
    )
    terminal = Terminal()
    paths = models or [resolve(None, "model", terminal)]
    refuse_overwriting(output, *paths)
    with open_models(paths) as opened, open_output(output) as stream:
        table = workflows.genes(opened, chosen, terminal)
        write_table(stream, COLUMNS, table.rows())
    say_written(output, counted(int(table.shown.sum()), str(table.nodes.level)))
