from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.terminal import Terminal, notes_afterwards, say
from riccati_cli.core.choices import Level, Search
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import listed


def modules(
    models: options.ModelsArgument = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FOLDER", help="Default: NAME.modules.")
    ] = None,
    gene_sets: options.GeneSets = None,
    data: Annotated[
        Path | None,
        Option(metavar="DATASET", help="Test whether the modules are preserved in this dataset."),
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Use only these samples of --data. Repeatable."),
    ] = None,
    resolution: options.Resolution = 1.0,
    fdr: options.Fdr = 0.05,
    level: options.LevelOption = Level.GENE,
    rho: options.EdgeRho = None,
    search: options.SearchOption = Search.AUTO,
    scheduler: options.Scheduler = None,
    seed: options.Seed = 0,
    controls: options.Controls = False,
    cis: options.Cis = False,
) -> None:
    """Find modules of genes, with their hubs, functions and traits.

    It writes a folder of tables: modules, members, eigengenes, traits, enrichment and, with
    --data, preservation.

    \b
    Examples:
      riccati modules
      riccati modules female.model.h5 --data male.h5 --gene-sets pathways.gmt -o livers
      riccati modules normal.model.h5 --data all.h5 --where tissue=tumour
    """
    from riccati_cli.ingest.readers.gene_sets import read_gmt
    from riccati_cli.modules.options import ModuleOptions
    from riccati_cli.modules.study import study_modules
    from riccati_cli.modules.tables import study_tables, table_folder, write_tables
    from riccati_cli.network.sources import genes_of
    from riccati_cli.search.cluster import open_runner
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import resolve, result_name
    from riccati_cli.store.model import open_models

    terminal = Terminal()
    chosen = ModuleOptions(
        fdr=fdr,
        resolution=resolution,
        seed=seed,
        rho=rho,
        level=level,
        controls=controls,
        search=search,
        cis=cis,
    )
    if where and data is None:
        raise UsageError(
            "--where chooses among the samples of --data, so give that too. To find modules in "
            "some samples only, use `riccati fit --where`."
        )
    paths = models or [resolve(None, "model", terminal)]
    refuse_overwriting(output, *paths, data)
    folder = output or result_name(paths, ".modules")
    left_out = ["preservation"] * (data is None) + ["series"] * (len(paths) == 1)
    with (
        open_models(paths) as opened,
        nullcontext() if data is None else Dataset(data) as dataset,
        open_runner(scheduler, terminal) as runner,
        notes_afterwards() as later,
    ):
        sets = [read_gmt(each, terminal) for each in dict.fromkeys(gene_sets or ())]
        with table_folder(folder, left_out):
            genes = genes_of(opened, chosen.for_edges, later)
            study = study_modules(genes, chosen, runner, terminal, sets, dataset, where or ())
            tables = study_tables(study)
            write_tables(tables, folder)
    say(f"Wrote {folder}: {listed([f'{name}.tsv' for name in tables])}.")
