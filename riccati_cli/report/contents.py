"""Everything that a report says, gathered once for the page and the figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from riccati_cli.analysis.replicates import describe_dependence
from riccati_cli.core.choices import FigureFormat, choice
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.design.factors import Question
from riccati_cli.design.traits import Trait
from riccati_cli.modules.study import ModuleStudy, StudyOptions, study_modules
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.edges import find_edges
from riccati_cli.network.network import Network
from riccati_cli.network.pooling import consensus_of
from riccati_cli.network.series import Series
from riccati_cli.network.vectors import ModelVectors
from riccati_cli.report.graph import Graph
from riccati_cli.report.outliers import Outliers, find_outliers
from riccati_cli.report.responses import MOST_CONTRASTS, Answer, answer, model_questions
from riccati_cli.report.samples import Colouring, SampleMap, colourings_of
from riccati_cli.search.runner import Runner
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Model


@dataclass(frozen=True, kw_only=True)
class ReportOptions(StudyOptions):
    """The options of `riccati report`. `featured` has the modules that `--module` named."""

    figures: Path | None = None
    color_by: str | None = None
    featured: tuple[int, ...] = ()
    figure_format: tuple[str, ...] = ()
    supplement: Path | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.figure_formats and self.figure_format and self.figures is None:
            raise UsageError("--figure-format is for the files of --figures DIR, so give that too.")
        if self.supplement is not None and self.supplement.suffix.lower() != ".xlsx":
            raise UsageError(
                f"--supplement writes an Excel workbook, so {self.supplement} must end in .xlsx."
            )

    @property
    def figure_formats(self) -> list[FigureFormat]:
        """The formats that were asked for, or else SVG and PNG."""
        names = self.figure_format or ("svg", "png")
        return [choice(FigureFormat, "figure_format", name) for name in names]


@dataclass(frozen=True, eq=False)
class Fit:
    """What only a report on one `model` has: its `vectors`, and its `samples` and `outliers`."""

    model: Model
    vectors: ModelVectors
    samples: SampleMap
    outliers: Outliers

    @classmethod
    def of(
        cls, series: Series, color_by: str | None, traits: Sequence[Trait], reporter: Reporter
    ) -> "Fit":
        """Map the samples and find the outliers, and tell `reporter` of both."""
        solution = series.model.solution
        samples = SampleMap.of(solution, color_by, traits)
        if color_by is None and (key := samples.colourings[0].key):
            reporter.note(
                f"Colouring the samples by '{key}', which best explains the leading components. "
                "--color-by overrides this."
            )
        outliers = find_outliers(solution)
        if names := solution.samples.take(outliers.flagged.nonzero()[0]).ids:
            reporter.note(f"Flagged {counted(len(names), 'outlying sample')}: {listed(names)}.")
        return cls(series.model, series.vectors, samples, outliers)

    @property
    def dependence(self) -> str:
        """A sentence on how few independent samples these behave like, or else ''."""
        solution = self.model.solution
        return describe_dependence(solution.spectrum, self.model.n_variables, len(solution.samples))


@dataclass(frozen=True, eq=False)
class Contents:
    """A report on a `consensus` of one series or several, whose models must stay open.

    `fit` is None for several. `data` is the other dataset, if any. `featured` has the numbers of
    the modules that the figures show, and `colourings` are what an eigengene can be plotted by.
    `notices` are what the searches said. `questions` are the main contrasts of one series' design,
    and `answers` those that were tested.
    """

    consensus: Consensus
    fit: Fit | None
    data: Path | None
    options: ReportOptions
    study: ModuleStudy
    featured: list[int]
    network: Network
    graph: Graph
    colourings: list[Colouring]
    notices: list[str]
    questions: list[Question]
    answers: list[Answer]

    @classmethod
    def gather(
        cls,
        models: Sequence[Model],
        data: Dataset | None,
        options: ReportOptions,
        runner: Runner,
        reporter: Reporter,
    ) -> "Contents":
        """Find the modules and the edges. A mistake in the `options` is raised early."""
        first_notice, sets = len(reporter.notices), options.read_inputs(data, reporter)
        consensus = consensus_of(models, options, reporter)
        if options.color_by is not None:
            consensus.samples.values(options.color_by)
        study = study_modules(consensus, sets, data, options, runner, reporter)
        if absent := [n for n in options.featured if not 1 <= n <= len(study.modules)]:
            found = counted(len(study.modules), "module")
            raise UsageError(f"There is no module {absent[0]}: these options give {found}.")
        featured = list(options.featured) or study.featured
        network = find_edges(consensus, options, runner, reporter)
        notices, graph = reporter.notices[first_notice:], Graph.of(network)

        traits, fit = study.traits.traits, None
        if consensus.is_pooled:
            colourings = colourings_of(
                consensus.samples, options.color_by, ["series"], traits, show_missing=False
            )
        else:
            fit = Fit.of(consensus.series[0], options.color_by, traits, reporter)
            colourings = fit.samples.colourings
        found_in = None if data is None else data.path
        asked = model_questions(fit.model) if fit else []
        answers = answer(consensus, asked[:MOST_CONTRASTS], sets, reporter)
        results = study, featured, network, graph, colourings, notices, asked, answers
        return cls(consensus, fit, found_in, options, *results)

    @property
    def models(self) -> list[Model]:
        """The models of the series, in the consensus's own order."""
        return [each.model for each in self.consensus.series]

    @property
    def files(self) -> list[str]:
        """The names of the models' files, with their folders only if two have the same name."""
        names = [model.path.name for model in self.models]
        return names if len(set(names)) == len(names) else [str(m.path) for m in self.models]

    @property
    def noun(self) -> str:
        """What a node is called."""
        return str(self.consensus.level)
