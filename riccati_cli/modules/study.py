"""A study of modules: what each does, what it follows, and whether it recurs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riccati_cli.analysis.replicates import effective_samples
from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.sets import GeneSets
from riccati_cli.ingest.readers.gene_sets import read_gmt
from riccati_cli.modules.functions import Functions, find_functions
from riccati_cli.modules.other_data import OtherData
from riccati_cli.modules.pooled import (
    Strengths,
    associations_by_series,
    endpoints_by_series,
    strengths_by_series,
)
from riccati_cli.modules.preservation import Preservation, module_preservation
from riccati_cli.modules.result import Modules
from riccati_cli.modules.reuse import described_modules
from riccati_cli.modules.summary import summarise
from riccati_cli.modules.survival import Survival
from riccati_cli.modules.traits import TraitAssociations
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.options import NetworkOptions
from riccati_cli.search.runner import Runner
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Model
from riccati_cli.store.module_run import ModuleRun

# With fewer independent samples, unrelated genes follow the main contrast as closely as a module's.
_FEW_SAMPLES = 8


@dataclass(frozen=True, kw_only=True)
class StudyOptions(NetworkOptions):
    """The options of `riccati modules`.

    `where` chooses among the samples of the other data, and `samples` is a sheet of the models'.
    `survival` names endpoints, each as TIME,EVENT.
    """

    gene_sets: tuple[Path, ...] = ()
    where: tuple[str, ...] = ()
    samples: Path | None = None
    survival: tuple[str, ...] = ()

    def read_inputs(self, data: Dataset | None, reporter: Reporter) -> list[GeneSets]:
        """Return the gene sets, so that a mistake in them or in `where` costs no search."""
        if self.where and data is None:
            raise UsageError(
                "--where chooses among the samples of --data, so give that too. To find modules in "
                "some samples only, use `riccati fit --where`."
            )
        return [read_gmt(path, reporter) for path in self.gene_sets]


@dataclass(frozen=True, eq=False)
class ModuleStudy:
    """Modules, and all that was learnt of them. Module n has the place n − 1 in every part.

    `functions.names` has what each is called, or '', and `functions.terms` its enriched sets.
    `traits` has the matrices of modules × traits, and `traits.best(n)` a module's best trait.
    `survival` has the endpoints and their Cox models, or is None if there is no endpoint.
    `preservation` is None unless other data was given, and `strengths` unless there are several
    series. `caution` says why the preservation means little, or is ''. `tables.study_tables` lays
    all this out. `run` is the modules as they are stored.
    """

    modules: Modules
    run: ModuleRun
    functions: Functions
    traits: TraitAssociations
    survival: Survival | None
    preservation: Preservation | None
    strengths: Strengths | None
    caution: str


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
        other = None if data is None else OtherData.of(data, options.where, consensus, details)
        endpoints = endpoints_by_series(consensus, options.survival)
        modules, run = described_modules(consensus, options, runner, reporter)
        # Without a module, the details would only hide the reason.
        quiet = details if len(modules) else Reporter()
        nodes, members = modules.nodes, [each.members.gene for each in modules.modules]
        genes = nodes.variables, nodes.names, modules.background
        functions = find_functions(
            *genes, members, gene_sets, quiet, consensus.expression, consensus.organism
        )
        traits, survival = associations_by_series(modules, consensus, endpoints, quiet)
        strengths = strengths_by_series(modules, consensus) if consensus.is_pooled else None
        if not consensus.is_pooled:
            _caution_if_small(consensus.series[0].model, quiet)
        preservation, caution = None, other.caution if other else ""
        if other is not None:
            shared = [_shared_members(modules.profiles, genes, other) for genes in members]
            preservation = module_preservation(shared, other.profiles, options.seed, reporter)
        if len(modules):
            reporter.note(summarise(modules, functions, traits, survival, preservation, caution))
    return ModuleStudy(modules, run, functions, traits, survival, preservation, strengths, caution)


def _caution_if_small(model: Model, reporter: Reporter) -> None:
    """Say what the modules of a few conditions leave out."""
    n_effective = effective_samples(model.solution.spectrum)
    if n_effective < _FEW_SAMPLES and model.n_variables > len(model.solution.samples):
        reporter.note(
            f"With only about {n_effective:.0f} independent samples, many genes that differ "
            "between the conditions are in no module, and the modules may all go one way. To list "
            "those genes, use `riccati de`."
        )


def _shared_members(profiles: Floats, genes: Indices, other: OtherData) -> tuple[Floats, Indices]:
    """Return the `profiles` of a module's `genes` that the other data has, and their rows there.

    Of probes that fall on one row only the first counts, or the row would agree with itself.
    """
    genes = genes[other.rows[genes] >= 0]
    genes = genes[np.sort(np.unique(other.rows[genes], return_index=True)[1])]
    return profiles[genes], other.rows[genes]
