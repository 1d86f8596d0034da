"""The workflows that a command and its Python twin both call, each with one object of options.

Notes on how the genes were chosen are told after the findings.
SciPy and Matplotlib are slow to load, so the functions import what needs them.
"""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from riccati_cli.analysis.sheets import described, with_columns
from riccati_cli.core.arrays import Indices
from riccati_cli.core.progress import Reporter
from riccati_cli.differential.options import DeOptions
from riccati_cli.modules.reuse import module_run, with_earlier_run
from riccati_cli.network.edges import find_edges
from riccati_cli.network.genes import GeneTable, gene_table
from riccati_cli.network.network import Network
from riccati_cli.network.options import NetworkOptions, QueryOptions
from riccati_cli.network.pooling import consensus_of, named_nodes
from riccati_cli.network.query import Partners, QueryIndex
from riccati_cli.search.cluster import open_runner
from riccati_cli.store.atomic import atomic_path, refuse_overwriting
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Model
from riccati_cli.store.text import open_output

if TYPE_CHECKING:
    from riccati_cli.differential.response import Response, SetResponse
    from riccati_cli.modules.study import ModuleStudy, StudyOptions
    from riccati_cli.report.contents import ReportOptions


def de(
    dataset: Dataset, options: DeOptions, reporter: Reporter, with_sets: bool = False
) -> tuple["Response", list["SetResponse"]]:
    """Return each gene's response to a contrast, and that of the gene sets, if any apply."""
    from riccati_cli.differential.study import study_response

    named = [options.by, options.group_by, *options.adjust, *options.where]
    samples = described(dataset.samples, options.samples, named, reporter)
    return study_response(dataset, samples, options, with_sets, reporter)


def edges(
    models: Sequence[Model], options: NetworkOptions, reporter: Reporter, with_modules: bool = False
) -> tuple[Network, Indices | None]:
    """Return the network and, if modules were wanted or needed, each node's primary one."""
    with_modules = with_modules or options.module is not None
    if with_modules or options.modules is not None:
        options = with_earlier_run(models, options, reporter)
    with open_runner(options.scheduler, reporter) as runner, reporter.afterwards() as later:
        consensus, primary, within = consensus_of(models, options, later), None, None
        if with_modules:
            run = module_run(consensus, options, runner, reporter)
            primary = run.primary_modules(len(consensus.nodes))
            within = None if options.module is None else run.members(options.module)
        return find_edges(consensus, options, runner, reporter, within), primary


def genes(models: Sequence[Model], options: NetworkOptions, reporter: Reporter) -> GeneTable:
    """Return each gene's strongest pair, its place in the network, and its module."""
    options = with_earlier_run(models, options, reporter)
    with open_runner(options.scheduler, reporter) as runner, reporter.afterwards() as later:
        consensus = consensus_of(models, options, later)
        network = find_edges(consensus, options, runner, reporter)
        run = module_run(consensus, options, runner, reporter)
        return gene_table(network, run.primary_modules(len(consensus.nodes)), runner, reporter)


class Queries:
    """Models made ready for `riccati query`, so that each further query takes a moment."""

    def __init__(self, models: Sequence[Model], options: QueryOptions, reporter: Reporter) -> None:
        from riccati_cli.genes.annotation import annotate

        self.index = QueryIndex(consensus := consensus_of(models, options, reporter))
        genes = consensus.nodes.variables, consensus.nodes.names, consensus.rows
        self._annotations = annotate(*genes, (), Reporter()) if consensus.nodes.catalogue else []

    def partners(self, options: QueryOptions, reporter: Reporter) -> Partners:
        """Return the partners that pass the options' cutoffs, and say what was found."""
        from riccati_cli.modules.query_summary import summarise_query

        consensus = self.index.consensus
        found = self.index.partners(named_nodes(consensus, options.genes, reporter), options.seed)
        reporter.note(summarise_query(consensus, found, self._annotations))
        return found[: int((found.q_values <= options.fdr).sum())][: options.top or None]


def modules(
    models: Sequence[Model], data: Dataset | None, options: "StudyOptions", reporter: Reporter
) -> "ModuleStudy":
    """Return the modules, with their functions, their traits and their preservation in `data`."""
    from riccati_cli.modules.study import study_modules

    with open_runner(options.scheduler, reporter) as runner, reporter.afterwards() as later:
        gene_sets = options.read_inputs(data, reporter)
        models = with_columns(models, options.samples, later)
        options = with_earlier_run(models, options, later)
        consensus = consensus_of(models, options, later)
        return study_modules(consensus, gene_sets, data, options, runner, reporter)


def report(
    models: Sequence[Model],
    data: Dataset | None,
    page: Path,
    options: "ReportOptions",
    reporter: Reporter,
) -> list[str]:
    """Write the report to `page`, and any supplement and figures. Return the figures' names."""
    from riccati_cli.report.contents import Contents
    from riccati_cli.report.figures import make_folder, write_figures
    from riccati_cli.report.write import write_page

    inputs = [each.path for each in (*models, data) if each is not None]
    for output in (page, options.supplement):
        refuse_overwriting(output, *inputs, *options.gene_sets, options.samples)
    models = with_columns(models, options.samples, reporter)
    # The outputs are opened first, so that one that cannot be written costs no search.
    if options.figures is not None:
        make_folder(options.figures)
    with (
        open_runner(options.scheduler, reporter) as runner,
        open_output(page) as stream,
        nullcontext() if options.supplement is None else atomic_path(options.supplement) as book,
    ):
        with reporter.afterwards() as later:
            options = with_earlier_run(models, options, later)
            contents = Contents.gather(models, data, options, runner, reporter)
        write_page(contents, stream)
        if book is not None:
            from riccati_cli.report.supplement import write_supplement

            write_supplement(contents, book, reporter)
        return write_figures(contents, options.figures, reporter) if options.figures else []
