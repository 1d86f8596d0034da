"""A study of modules: what each does, what it follows, and whether it recurs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.analysis.covariates import design_matrix
from riccati_cli.analysis.replicates import effective_samples
from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import Level
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.sets import GeneSets
from riccati_cli.modules.detect import find_modules
from riccati_cli.modules.functions import Functions, find_functions
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.modules.other_data import OtherData
from riccati_cli.modules.pooled import Strengths, strengths_by_series, traits_by_series
from riccati_cli.modules.preservation import Preservation, module_preservation
from riccati_cli.modules.result import Modules
from riccati_cli.modules.summary import summarise
from riccati_cli.modules.traits import TraitAssociations, associate_traits
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.sources import Genes
from riccati_cli.search.runner import Runner
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Model

# With fewer independent samples, unrelated genes follow the main contrast as closely as a module's.
_FEW_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class ModuleStudy:
    """Modules, and all that was learnt of them. Module n has the place n − 1 in every part.

    `functions.names` has what each is called, or '', and `functions.terms` its enriched sets.
    `traits` has the matrices of modules × traits, and `traits.best(n)` a module's best trait.
    `preservation` is None unless other data was given, and `strengths` unless there are several
    series. `tables.study_tables` lays all this out.
    """

    modules: Modules
    functions: Functions
    traits: TraitAssociations
    preservation: Preservation | None
    strengths: Strengths | None


def study_modules(
    genes: Genes,
    options: ModuleOptions,
    runner: Runner,
    reporter: Reporter,
    gene_sets: Sequence[GeneSets] = (),
    data: Dataset | None = None,
    where: Sequence[str] = (),
) -> ModuleStudy:
    """Find the modules of `genes`, name them, relate them to traits, and seek them in other `data`.

    With no `gene_sets`, the human Gene Ontology names them. `where` chooses samples of `data`.
    """
    if data is not None and isinstance(genes, Consensus):
        raise UsageError(
            "--data is for one model. With several, fit that dataset too and name its model: "
            "series.tsv then has each module's strength in it."
        )
    if data is not None and genes.level == Level.REGION:
        raise UsageError("--data matches genes or probes, and not regions. Add --level probe.")
    modules = find_modules(genes, options, runner, reporter)
    details, variables = _NotesForLater(reporter), modules.nodes.variables

    members = [each.members.variable for each in modules.modules]
    tested = np.arange(len(variables))[modules.tested]
    functions = find_functions(variables, variables.ids, tested, members, gene_sets, details)

    preservation = strengths = None
    if isinstance(genes, Consensus):
        traits = traits_by_series(modules, genes, details)
        strengths = strengths_by_series(modules, genes)
    else:
        model = genes.model
        covariates = design_matrix(model.solution.covariates, modules.samples)
        traits = associate_traits(
            modules.eigengenes, modules.samples, details, model.group_by, covariates
        )
        _caution_if_small(model, details)
        if data is not None:
            other = OtherData.of(data, where, model, variables[modules.tested], details)
            preservation = module_preservation(
                _shared_members(modules, other), other.profiles, options.seed, reporter
            )

    if len(modules):
        for text in [summarise(modules, functions, traits, preservation), *details.notices]:
            reporter.note(text)
    return ModuleStudy(modules, functions, traits, preservation, strengths)


def _caution_if_small(model: Model, reporter: Reporter) -> None:
    """Say what the modules of a few conditions leave out."""
    n_effective = effective_samples(model.solution.spectrum)
    if n_effective < _FEW_SAMPLES and model.n_variables > len(model.solution.samples):
        reporter.note(
            f"With only about {n_effective:.0f} independent samples, many genes that differ "
            "between the conditions are in no module, and the modules may all go one way. To list "
            "those genes, use a test of differential expression."
        )


class _NotesForLater(Reporter):
    """Keeps notes, so that the findings can be told before them. Warnings do not wait."""

    def __init__(self, reporter: Reporter) -> None:
        super().__init__()
        self._reporter = reporter

    def warn(self, text: str) -> None:
        self._reporter.warn(text)


def _shared_members(modules: Modules, other: OtherData) -> list[tuple[Floats, Indices]]:
    """Return each module's genes that the other data has: their profiles, and their rows there."""
    rows = np.full(len(modules.profiles), -1)
    rows[modules.tested] = other.rows
    members = (each.members.variable for each in modules.modules)
    shared = (variables[rows[variables] >= 0] for variables in members)
    return [(modules.profiles[variables], rows[variables]) for variables in shared]
