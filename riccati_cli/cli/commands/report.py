from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.choices import FigureFormat
from riccati_cli.network.options import DEFAULTS

_GENERATOR = b'<meta name="generator" content="riccati'


def report(
    models: options.ModelsArgument = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: NAME.report.html.")
    ] = None,
    figures: Annotated[
        Path | None, Option(metavar="DIR", help="Also write the figures here, as SVG and PNG.")
    ] = None,
    figure_format: Annotated[
        list[FigureFormat] | None,
        Option(help="The figures' format. Repeatable. A PDF has a journal's width."),
    ] = None,
    supplement: Annotated[
        Path | None, Option(metavar="FILE", help="Also write every table to this .xlsx workbook.")
    ] = None,
    color_by: Annotated[
        str | None,
        Option(metavar="KEY", help="Colour the samples by this. Default: what explains them best."),
    ] = None,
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
    gene_sets: options.GeneSets = None,
    data: options.OtherDataset = None,
    where: options.OtherWhere = None,
    samples: options.Sheet = None,
    survival: options.Survival = None,
    trait: Annotated[
        str | None, Option(metavar="KEY", help="Lead with this trait or endpoint.")
    ] = None,
    module: Annotated[
        list[int] | None,
        Option(metavar="N", help="Put this module in the figures. Repeatable. Default: nine."),
    ] = None,
) -> None:
    """Write one offline HTML page about a model's findings, modules, network and samples.

    The modules and edges are those that `modules` and `edges` list with the same options.

    \b
    Examples:
      riccati report
      riccati report bladder.model.h5 -o bladder.html --color-by batch --figures figures
      riccati report --supplement tables.xlsx --figures figures --figure-format pdf
      riccati report GSE4107.model.h5 GSE13294.model.h5 GSE18105.model.h5
      riccati report female.model.h5 --data male.h5 --figures figures --module 3 --module 8
    """
    from riccati_cli.api import workflows
    from riccati_cli.report.contents import ReportOptions
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import default_output, resolve, result_name
    from riccati_cli.store.model import open_models

    chosen = ReportOptions.of(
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
        gene_sets=gene_sets,
        where=where,
        samples=samples,
        survival=survival,
        trait=trait,
        figures=figures,
        figure_format=figure_format,
        supplement=supplement,
        color_by=color_by,
        featured=module,
    )
    terminal = Terminal()
    paths = models or [resolve(None, "model", terminal)]
    output = output or default_output(result_name(paths, ".report.html"), _GENERATOR)
    with open_models(paths) as opened, nullcontext() if data is None else Dataset(data) as dataset:
        drawn = workflows.report(opened, dataset, output, chosen, terminal)
    if str(output) != "-":
        say(f"Wrote {output}.")
    if supplement:
        say(f"Wrote {supplement}.")
    if figures:
        formats = " and ".join(each.upper() for each in chosen.figure_formats)
        say(f"Wrote {', '.join(drawn)} in {figures}, as {formats}.")
