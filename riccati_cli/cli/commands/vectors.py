from riccati_cli.cli import options
from riccati_cli.cli.output import say_written
from riccati_cli.cli.terminal import Terminal
from riccati_cli.core.progress import counted
from riccati_cli.network.options import DEFAULTS, NetworkOptions


def vectors(
    models: options.ModelsArgument = None,
    output: options.TableOutput = None,
    measure: options.MeasureOption = DEFAULTS.measure,
    level: options.LevelOption = DEFAULTS.level,
    rho: options.EdgeRho = None,
    controls: options.Controls = False,
    all_genes: options.AllGenes = False,
) -> None:
    """List each variable's vector, from which any pair's score follows.

    The columns are variable, symbol, and then v1, v2 and so on. The product of two rows over those
    is the score that `edges` gives that pair with the same options.

    \b
    Example:
      riccati vectors -o vectors.tsv.gz
    """
    from riccati_cli.network.vector_table import vector_table
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.model import open_models
    from riccati_cli.store.text import open_output, write_table

    terminal = Terminal()
    chosen = NetworkOptions.of(
        measure=measure, level=level, rho=rho, controls=controls, all_genes=all_genes
    )
    paths = models or [resolve(None, "model", terminal)]
    refuse_overwriting(output, *paths)
    with open_models(paths) as opened, open_output(output) as stream:
        table = vector_table(opened, chosen, terminal)
        ids, symbols = table.variables.ids.tolist(), table.variables.symbols.tolist()
        rows = zip(ids, symbols, table.values, strict=True)
        header = ["variable", "symbol", *table.columns]
        write_table(stream, header, ([*names, *row.tolist()] for *names, row in rows))
    say_written(output, counted(len(ids), "vector"))
