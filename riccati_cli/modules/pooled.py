"""What each series of a consensus says of the modules: their strength, traits and survival."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, unit_rows
from riccati_cli.core.progress import Reporter
from riccati_cli.design.characteristics import read_characteristics
from riccati_cli.design.covariates import design_matrix
from riccati_cli.design.endpoints import Endpoint, find_endpoints, has_pair
from riccati_cli.design.traits import Trait
from riccati_cli.design.units import Units
from riccati_cli.modules.associations import Association, Cohort, Outcome
from riccati_cli.modules.result import Modules
from riccati_cli.modules.survival import Survival, relate_to_endpoint
from riccati_cli.modules.traits import TraitAssociations, associate_traits
from riccati_cli.network.consensus import Consensus


@dataclass(frozen=True, eq=False)
class Strengths:
    """Each module in each of the series that are `names`. Both arrays are (n_modules, n_series).

    `n_genes` counts the members that a series measures, and `correlations` is the mean correlation
    between two of them there, or NaN if there are fewer than two.
    """

    names: list[str]
    n_genes: Indices
    correlations: Floats


def strengths_by_series(modules: Modules, consensus: Consensus) -> Strengths:
    """Return how closely each module's genes follow each other in each series."""
    shape = len(modules), len(consensus.series)
    n_genes, squares = np.zeros(shape, np.int64), np.zeros(shape)
    for place, module in enumerate(modules.modules):
        profiles = modules.profiles[module.members.gene].astype(np.float64)
        n_genes[place] = consensus.measured[module.members.gene].sum(axis=0)
        for s, columns in enumerate(consensus.sample_columns):
            squares[place, s] = np.sum(unit_rows(profiles[:, columns]).sum(axis=0) ** 2)
    pairs = np.where(n_genes > 1, n_genes * (n_genes - 1), np.nan)
    return Strengths([each.name for each in consensus.series], n_genes, (squares - n_genes) / pairs)


def cohorts_of(consensus: Consensus, named: Sequence[str]) -> list[Cohort]:
    """Return each series' cohort. An endpoint that is `named` need be in only one of them."""
    sheets = [series.model.solution.samples for series in consensus.series]
    # These are asked of every series, so that the first says what is wrong with them.
    nowhere = [pair for pair in named if not any(has_pair(each, pair) for each in sheets)]
    cohorts = []
    for series, samples, columns in zip(
        consensus.series, sheets, consensus.sample_columns, strict=True
    ):
        pairs = [pair for pair in named if pair in nowhere or has_pair(samples, pair)]
        endpoints = find_endpoints(samples, read_characteristics(samples), pairs)
        covariates = design_matrix(series.model.solution.covariates, samples)
        units = Units.of(samples, series.model.group_by, covariates)
        prefix = f"{series.name}: " if consensus.is_pooled else ""
        cohorts.append(Cohort(samples, units, endpoints, columns, prefix))
    return cohorts


def associations_by_series(
    eigengenes: Floats, cohorts: Sequence[Cohort], reporter: Reporter
) -> tuple[TraitAssociations, Survival | None, list[Association]]:
    """Test the `eigengenes` against each cohort's traits and endpoints, with q-values over all.

    The traits and endpoints that come back have a value, or NaN, for every sample of the consensus.
    The list has the tests of both kinds again, in one form.
    """
    tests, models, of_tests, of_models = [], [], [], []
    for cohort in cohorts:
        prefix, units, notes = cohort.prefix, cohort.units, Reporter()
        own = eigengenes[:, cohort.columns]
        spread = partial(_among_all, cohort.columns, eigengenes.shape[1])
        for test in associate_traits(own, cohort.samples, units, cohort.endpoints, notes).tests:
            trait = Trait(prefix + test.trait.key, test.trait.level, spread(test.trait.values))
            tests.append(replace(test, trait=trait))
            of_tests.append(Outcome(cohort, test.trait, test.given))
        for each in cohort.endpoints:
            whole = Endpoint(
                prefix + each.time, prefix + each.event, spread(each.times), spread(each.events)
            )
            found = relate_to_endpoint(own, replace(each, time=whole.time), units, reporter)
            models.append(replace(found, endpoint=whole))
            of_models.append(Outcome(cohort, each))
        for text in notes.notices:
            reporter.note(prefix + text)
    traits, survival = TraitAssociations(tests, len(eigengenes)), Survival.of(models)
    matrices = traits.effects.T, traits.p_values.T, traits.q_values.T
    associations = list(map(Association, of_tests, *matrices))
    if survival is not None:
        associations += [
            Association(outcome, model.hazards.log_ratios, model.hazards.p_values, q_values)
            for outcome, model, q_values in zip(of_models, models, survival.q_values, strict=True)
        ]
    return traits, survival, associations


def _among_all(columns: slice, n_samples: int, own: Floats) -> Floats:
    values = np.full(n_samples, np.nan)
    values[columns] = own
    return values
