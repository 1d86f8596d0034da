from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.progress import listed
from riccati_cli.network.options import DEFAULTS


def modules(
    models: options.ModelsArgument = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FOLDER", help="Default: NAME.modules.")
    ] = None,
    trait: Annotated[
        str | None,
        Option(metavar="KEY", help="Lead with this trait or endpoint, and write candidates.tsv."),
    ] = None,
    gene_sets: options.GeneSets = None,
    data: options.OtherDataset = None,
    where: options.OtherWhere = None,
    samples: options.Sheet = None,
    survival: options.Survival = None,
    resolution: options.Resolution = DEFAULTS.resolution,
    fdr: options.Fdr = DEFAULTS.fdr,
    level: options.LevelOption = DEFAULTS.level,
    rho: options.EdgeRho = None,
    search: options.SearchOption = DEFAULTS.search,
    scheduler: options.Scheduler = None,
    seed: options.Seed = DEFAULTS.seed,
    controls: options.Controls = False,
    all_genes: options.AllGenes = False,
    cis: options.Cis = False,
) -> None:
    """Find modules of genes, with their hubs, functions and traits.

    It writes a folder of tables: modules, members, eigengenes, traits and enrichment; survival if
    the samples have follow-up; and preservation and validation with --data.

    \b
    Examples:
      riccati modules
      riccati modules --trait weight
      riccati modules female.model.h5 --data male.h5 --gene-sets pathways.gmt -o livers
      riccati modules normal.model.h5 --data all.h5 --where tissue=tumour
    """
    from riccati_cli.api import workflows
    from riccati_cli.modules.study import StudyOptions
    from riccati_cli.modules.tables import study_tables, table_folder, write_tables
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import resolve, result_name
    from riccati_cli.store.model import open_models
    from riccati_cli.store.module_run import storing
    from riccati_cli.store.text import warn_of_guarded

    chosen = StudyOptions.of(
        gene_sets=gene_sets,
        where=where,
        samples=samples,
        survival=survival,
        trait=trait,
        resolution=resolution,
        fdr=fdr,
        level=level,
        rho=rho,
        search=search,
        seed=seed,
        controls=controls,
        all_genes=all_genes,
        cis=cis,
        scheduler=scheduler,
    )
    terminal = Terminal()
    paths = models or [resolve(None, "model", terminal)]
    refuse_overwriting(output, *paths, data)
    folder = output or result_name(paths, ".modules")
    left_out = ["survival"] + ["candidates"] * (trait is None) + ["series"] * (len(paths) == 1)
    left_out += ["preservation", "validation", "validation_eigengenes"] * (data is None)
    with (
        open_models(paths) as opened,
        nullcontext() if data is None else Dataset(data) as dataset,
        table_folder(folder, left_out),
    ):
        study = workflows.modules(opened, dataset, chosen, terminal)
        tables = study_tables(study)
        with storing(study.run, folder):
            write_tables(tables, folder)
        by_sample = (table for name, table in tables.items() if name.endswith("eigengenes"))
        warn_of_guarded((row[0] for table in by_sample for row in table.rows), terminal)
    say(f"Wrote {folder}: {listed([f'{name}.tsv' for name in tables], len(tables))}.")
