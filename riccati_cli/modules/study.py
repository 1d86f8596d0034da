"""A study of modules: what each does, what it follows, and whether it recurs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riccati_cli.analysis.replicates import effective_samples
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.sets import GeneSets
from riccati_cli.ingest.readers.gene_sets import read_gmt
from riccati_cli.modules.associations import called
from riccati_cli.modules.findings import candidate_genes, leading_findings
from riccati_cli.modules.functions import find_functions
from riccati_cli.modules.other_data import OtherData
from riccati_cli.modules.pooled import (
    associations_by_series,
    cohorts_of,
    strengths_by_series,
)
from riccati_cli.modules.preservation import module_preservation
from riccati_cli.modules.reuse import described_modules
from riccati_cli.modules.summary import ModuleStudy, summarise
from riccati_cli.modules.validation import validate
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.options import NetworkOptions
from riccati_cli.search.runner import Runner
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Model

__all__ = ["ModuleStudy", "StudyOptions", "study_modules"]

# With fewer independent samples, unrelated genes follow the main contrast as closely as a module's.
_FEW_SAMPLES = 8


@dataclass(frozen=True, kw_only=True)
class StudyOptions(NetworkOptions):
    """The options of `riccati modules`.

    `where` chooses among the samples of the other data, and `samples` is a sheet of the models'.
    `survival` names endpoints, each as TIME,EVENT. `trait` is the one that leads the findings.
    """

    gene_sets: tuple[Path, ...] = ()
    where: tuple[str, ...] = ()
    samples: Path | None = None
    survival: tuple[str, ...] = ()
    trait: str | None = None

    def read_inputs(self, data: Dataset | None, reporter: Reporter) -> list[GeneSets]:
        """Return the gene sets, so that a mistake in them or in `where` costs no search."""
        if self.where and data is None:
            raise UsageError(
                "--where chooses among the samples of --data, so give that too. To find modules in "
                "some samples only, use `riccati fit --where`."
            )
        return [read_gmt(path, reporter) for path in self.gene_sets]


def study_modules(
    consensus: Consensus,
    gene_sets: Sequence[GeneSets],
    data: Dataset | None,
    options: StudyOptions,
    runner: Runner,
    reporter: Reporter,
) -> ModuleStudy:
    """Find the modules, name them, relate them to traits, and seek them in other `data`.

    With no `gene_sets`, the bundled ones name them.
    """
    with reporter.afterwards() as details:
        cohorts, trait, other = cohorts_of(consensus, options.survival), options.trait, None
        if data is not None:
            other = OtherData.of(data, options.where, options.survival, consensus, details)
        if trait is not None:
            # Testing no module shows what can be tested, so that a wrong name costs no search.
            none = np.empty((0, len(consensus.samples)))
            called(associations_by_series(none, cohorts, Reporter())[2], trait)
        modules, run = described_modules(consensus, options, runner, reporter)
        # Without a module, the details would only hide the reason.
        quiet = details if len(modules) else Reporter()
        nodes, members = modules.nodes, [each.members.gene for each in modules.modules]
        genes = nodes.variables, nodes.names, modules.background
        functions = find_functions(
            *genes, members, gene_sets, quiet, consensus.expression, consensus.organism
        )
        traits, survival, associations = associations_by_series(modules.eigengenes, cohorts, quiet)
        findings = leading_findings(modules, associations, trait)
        named = [] if trait is None else called(associations, trait)
        candidates = candidate_genes(modules, named) if named else None
        strengths = strengths_by_series(modules, consensus) if consensus.is_pooled else None
        if not consensus.is_pooled:
            _caution_if_small(consensus.series[0].model, quiet)
        preservation, validation, caution = None, None, other.caution if other else ""
        if other is not None:
            shared = (other.shared(each.members).gene for each in modules.modules)
            pairs = [(modules.profiles[each], other.rows[each]) for each in shared]
            preservation = module_preservation(
                pairs, other.profiles, other.levels, options.seed, reporter
            )
            validation = validate(modules, associations, other, quiet)
        found = modules, run, functions, traits, survival, preservation, strengths, caution
        study = ModuleStudy(*found, findings, candidates, validation)
        if len(modules):
            reporter.note(summarise(study, named))
    return study


def _caution_if_small(model: Model, reporter: Reporter) -> None:
    """Say what the modules of a few conditions leave out."""
    n_effective = effective_samples(model.solution.spectrum)
    if n_effective < _FEW_SAMPLES and model.n_variables > len(model.solution.samples):
        reporter.note(
            f"With only about {n_effective:.0f} independent samples, many genes that differ "
            "between the conditions are in no module, and the modules may all go one way. To list "
            "those genes, use `riccati de`."
        )
