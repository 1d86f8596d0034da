"""Everything that a report says, gathered once for the page and the figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from riccati_cli.analysis.replicates import describe_dependence
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.modules.gene_sets import read_gmt
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.modules.study import ModuleStudy, study_modules
from riccati_cli.network.edges import ModelNetwork, model_genes, model_network
from riccati_cli.network.options import NetworkOptions
from riccati_cli.report.graph import Graph
from riccati_cli.report.outliers import Outliers, find_outliers
from riccati_cli.report.overview import featured_modules
from riccati_cli.report.samples import SampleMap
from riccati_cli.search.runner import Runner
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Model


@dataclass(frozen=True)
class ReportOptions:
    """The options of `riccati report`. `featured` has the modules that `--module` named."""

    edges: NetworkOptions
    color_by: str | None = None
    resolution: float = 1.0
    gene_sets: Sequence[Path] = ()
    data: Dataset | None = None
    where: Sequence[str] = ()
    featured: Sequence[int] = ()

    def __post_init__(self) -> None:
        if self.where and self.data is None:
            raise UsageError("--where chooses among the samples of --data, so give that too.")

    @property
    def modules(self) -> ModuleOptions:
        """Those that decide which modules there are."""
        return ModuleOptions.of(self.edges, self.resolution)


@dataclass(frozen=True, eq=False)
class Contents:
    """A report on a `model`, which must stay open.

    `featured` has the numbers of the modules that the figures show. `notices` are what the searches
    said.
    """

    model: Model
    options: ReportOptions
    study: ModuleStudy
    featured: list[int]
    network: ModelNetwork
    graph: Graph
    samples: SampleMap
    outliers: Outliers
    notices: list[str]

    @classmethod
    def gather(
        cls, models: Sequence[Model], options: ReportOptions, runner: Runner, reporter: Reporter
    ) -> "Contents":
        """Find the modules and the edges. A mistake in the `options` is raised early."""
        (model,) = models
        if options.color_by is not None:
            model.solution.samples.values(options.color_by)
        chosen, first_notice = options.modules, len(reporter.notices)
        sets = [read_gmt(path, reporter) for path in dict.fromkeys(options.gene_sets)]
        genes = model_genes(model, options.edges, reporter)
        study = study_modules(genes, chosen, runner, reporter, sets, options.data, options.where)
        if absent := [n for n in options.featured if not 1 <= n <= len(study.modules)]:
            found = counted(len(study.modules), "module")
            raise UsageError(f"There is no module {absent[0]}: these options give {found}.")
        featured = list(dict.fromkeys(options.featured)) or featured_modules(study)
        network = model_network(genes, options.edges, runner, reporter)
        notices = reporter.notices[first_notice:]

        samples = SampleMap.of(model.solution, options.color_by, study.traits.traits)
        if options.color_by is None and (key := samples.colourings[0].key):
            reporter.note(
                f"Colouring the samples by '{key}', which best explains the leading components. "
                "--color-by overrides this."
            )
        outliers = find_outliers(model.solution)
        if names := model.solution.samples.take(outliers.flagged.nonzero()[0]).ids:
            reporter.note(f"Flagged {counted(len(names), 'outlying sample')}: {listed(names)}.")
        graph = Graph.of(network)
        return cls(model, options, study, featured, network, graph, samples, outliers, notices)

    @property
    def dependence(self) -> str:
        """A sentence on how few independent samples these behave like, or else ''."""
        solution = self.model.solution
        return describe_dependence(solution.spectrum, self.model.n_variables, len(solution.samples))

    @property
    def noun(self) -> str:
        """What a node is called."""
        return str(self.network.options.level)
