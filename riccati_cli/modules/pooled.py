"""What each series of a consensus says of the modules: their strength, traits and survival."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, unit_rows
from riccati_cli.core.progress import Reporter
from riccati_cli.design.characteristics import read_characteristics
from riccati_cli.design.covariates import design_matrix
from riccati_cli.design.endpoints import Endpoint, find_endpoints
from riccati_cli.design.selection import has_characteristic
from riccati_cli.design.traits import Trait
from riccati_cli.design.units import Units
from riccati_cli.modules.result import Modules
from riccati_cli.modules.survival import Survival, relate_to_endpoint
from riccati_cli.modules.traits import TraitAssociations, associate_traits
from riccati_cli.network.consensus import Consensus
from riccati_cli.store.samples import Samples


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


def endpoints_by_series(consensus: Consensus, named: Sequence[str]) -> list[list[Endpoint]]:
    """Return each series' endpoints. One that is `named` need be in only one of them."""
    sheets = [series.model.solution.samples for series in consensus.series]

    def has(samples: Samples, pair: str) -> bool:
        return all(has_characteristic(samples, key.strip()) for key in pair.split(","))

    # These are asked of every series, so that the first says what is wrong with them.
    nowhere = [pair for pair in named if not any(has(each, pair) for each in sheets)]
    return [
        find_endpoints(
            each,
            read_characteristics(each),
            [pair for pair in named if pair in nowhere or has(each, pair)],
        )
        for each in sheets
    ]


def associations_by_series(
    modules: Modules, consensus: Consensus, endpoints: list[list[Endpoint]], reporter: Reporter
) -> tuple[TraitAssociations, Survival | None]:
    """Test the eigengenes against each series' own traits and `endpoints`, with q-values over all.

    The traits and endpoints that come back have a value, or NaN, for every sample of the consensus.
    """
    traits, outcomes = [], []
    for series, columns, own in zip(
        consensus.series, consensus.sample_columns, endpoints, strict=True
    ):
        samples, notes = series.model.solution.samples, Reporter()
        prefix = f"{series.name}: " if consensus.is_pooled else ""
        covariates = design_matrix(series.model.solution.covariates, samples)
        units = Units.of(samples, series.model.group_by, covariates)
        eigengenes = modules.eigengenes[:, columns]
        spread = partial(_among_all, columns, len(modules.samples))
        for test in associate_traits(eigengenes, samples, units, own, notes).tests:
            trait = Trait(prefix + test.trait.key, test.trait.level, spread(test.trait.values))
            traits.append(replace(test, trait=trait))
        for each in own:
            whole = Endpoint(
                prefix + each.time, prefix + each.event, spread(each.times), spread(each.events)
            )
            found = relate_to_endpoint(eigengenes, replace(each, time=whole.time), units, reporter)
            outcomes.append(replace(found, endpoint=whole))
        for text in notes.notices:
            reporter.note(prefix + text)
    return TraitAssociations(traits, len(modules)), Survival.of(outcomes)


def _among_all(columns: slice, n_samples: int, own: Floats) -> Floats:
    values = np.full(n_samples, np.nan)
    values[columns] = own
    return values
