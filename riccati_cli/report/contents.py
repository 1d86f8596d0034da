"""Everything that a report says, gathered once for the page and the figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from riccati_cli.analysis.replicates import describe_dependence
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest.readers.gene_sets import read_gmt
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.modules.pooled import pooled_samples
from riccati_cli.modules.study import ModuleStudy, study_modules
from riccati_cli.modules.summary import featured_modules
from riccati_cli.modules.trait_values import Trait
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.edges import ModelGenes
from riccati_cli.network.network import Network
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.sources import genes_of, network_of
from riccati_cli.network.vectors import ModelVectors
from riccati_cli.report.graph import Graph
from riccati_cli.report.outliers import Outliers, find_outliers
from riccati_cli.report.samples import Colouring, SampleMap, colourings_of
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
class Fit:
    """What only a report on one `model` has: its `vectors`, and its `samples` and `outliers`."""

    model: Model
    vectors: ModelVectors
    samples: SampleMap
    outliers: Outliers

    @classmethod
    def of(
        cls, genes: ModelGenes, color_by: str | None, traits: Sequence[Trait], reporter: Reporter
    ) -> "Fit":
        """Map the samples and find the outliers, and tell `reporter` of both."""
        solution = genes.model.solution
        samples = SampleMap.of(solution, color_by, traits)
        if color_by is None and (key := samples.colourings[0].key):
            reporter.note(
                f"Colouring the samples by '{key}', which best explains the leading components. "
                "--color-by overrides this."
            )
        outliers = find_outliers(solution)
        if names := solution.samples.take(outliers.flagged.nonzero()[0]).ids:
            reporter.note(f"Flagged {counted(len(names), 'outlying sample')}: {listed(names)}.")
        return cls(genes.model, genes.vectors, samples, outliers)

    @property
    def dependence(self) -> str:
        """A sentence on how few independent samples these behave like, or else ''."""
        solution = self.model.solution
        return describe_dependence(solution.spectrum, self.model.n_variables, len(solution.samples))


@dataclass(frozen=True, eq=False)
class Contents:
    """A report on its `subject`: one model, or the consensus of several. They must stay open.

    `featured` has the numbers of the modules that the figures show, and `colourings` are what an
    eigengene can be plotted by. `notices` are what the searches said.
    """

    subject: Fit | Consensus
    options: ReportOptions
    study: ModuleStudy
    featured: list[int]
    network: Network
    graph: Graph
    colourings: list[Colouring]
    notices: list[str]

    @classmethod
    def gather(
        cls, models: Sequence[Model], options: ReportOptions, runner: Runner, reporter: Reporter
    ) -> "Contents":
        """Find the modules and the edges. A mistake in the `options` is raised early."""
        chosen, first_notice = options.modules, len(reporter.notices)
        sets = [read_gmt(path, reporter) for path in dict.fromkeys(options.gene_sets)]
        genes = genes_of(models, options.edges, reporter)
        samples = (
            pooled_samples(genes) if isinstance(genes, Consensus) else genes.model.solution.samples
        )
        if options.color_by is not None:
            samples.values(options.color_by)
        study = study_modules(genes, chosen, runner, reporter, sets, options.data, options.where)
        if absent := [n for n in options.featured if not 1 <= n <= len(study.modules)]:
            found = counted(len(study.modules), "module")
            raise UsageError(f"There is no module {absent[0]}: these options give {found}.")
        featured = list(dict.fromkeys(options.featured)) or featured_modules(
            study.modules, study.functions
        )
        network = network_of(genes, options.edges, runner, reporter)
        notices, graph = reporter.notices[first_notice:], Graph.of(network)

        traits = study.traits.traits
        if isinstance(genes, Consensus):
            colourings = colourings_of(
                samples, options.color_by, ["series"], traits, show_missing=False
            )
            return cls(genes, options, study, featured, network, graph, colourings, notices)
        fit = Fit.of(genes, options.color_by, traits, reporter)
        return cls(fit, options, study, featured, network, graph, fit.samples.colourings, notices)

    @property
    def models(self) -> list[Model]:
        """The model, or those of the series in the consensus's own order."""
        if isinstance(self.subject, Fit):
            return [self.subject.model]
        return [each.model for each in self.subject.series]

    @property
    def files(self) -> list[str]:
        """The names of the models' files, with their folders only if two have the same name."""
        names = [model.path.name for model in self.models]
        return names if len(set(names)) == len(names) else [str(m.path) for m in self.models]

    @property
    def noun(self) -> str:
        """What a node is called."""
        return str(self.network.options.level)
