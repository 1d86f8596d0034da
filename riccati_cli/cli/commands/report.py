from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.choices import Level, Measure, Search, Sign

_GENERATOR = b'<meta name="generator" content="riccati'


def report(
    models: options.ModelsArgument = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: NAME.report.html.")
    ] = None,
    figures: Annotated[
        Path | None, Option(metavar="DIR", help="Also write the figures here, as SVG and PNG.")
    ] = None,
    color_by: Annotated[
        str | None,
        Option(metavar="KEY", help="Colour the samples by this. Default: what explains them best."),
    ] = None,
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
    gene_sets: options.GeneSets = None,
    data: Annotated[
        Path | None,
        Option(metavar="DATASET", help="Also show whether the modules are preserved in this."),
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Use only these samples of --data. Repeatable."),
    ] = None,
    module: Annotated[
        list[int] | None,
        Option(metavar="N", help="Put this module in the figures. Repeatable. Default: nine."),
    ] = None,
) -> None:
    """Write one offline HTML page about a model's modules, network and samples.

    The modules and edges are those that `modules` and `edges` list with the same options.

    \b
    Examples:
      riccati report
      riccati report bladder.model.h5 -o bladder.html --color-by batch --figures figures
      riccati report GSE4107.model.h5 GSE13294.model.h5 GSE18105.model.h5
      riccati report female.model.h5 --data male.h5 --figures figures --module 3 --module 8
    """
    from riccati_cli.network.options import Cutoffs, NetworkOptions
    from riccati_cli.report.contents import Contents, ReportOptions
    from riccati_cli.report.write import make_folder, write_figures, write_page
    from riccati_cli.search.cluster import open_runner
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import default_output, resolve, result_name
    from riccati_cli.store.model import open_models
    from riccati_cli.store.text import open_output

    terminal = Terminal()
    edges = NetworkOptions(
        Cutoffs(threshold, fdr, top), measure, level, rho, (), search, seed, sign, controls, cis
    )
    paths = models or [resolve(None, "model", terminal)]
    output = output or default_output(result_name(paths, ".report.html"), _GENERATOR)
    refuse_overwriting(output, *paths, data, *gene_sets or ())
    with (
        open_models(paths) as opened,
        nullcontext() if data is None else Dataset(data) as dataset,
        open_runner(scheduler, terminal) as runner,
    ):
        chosen = ReportOptions(
            edges, color_by, resolution, gene_sets or (), dataset, where or (), module or ()
        )
        # Both outputs are opened first, so that one that cannot be written costs no search.
        if figures:
            make_folder(figures)
        with open_output(output) as stream:
            contents = Contents.gather(opened, chosen, runner, terminal)
            write_page(contents, stream)
        if str(output) != "-":
            say(f"Wrote {output}.")
        if figures:
            say(
                f"Wrote {', '.join(write_figures(contents, figures))} in {figures}, as SVG and PNG."
            )
