"""What each series of a consensus says of the modules: their strength there, and their traits."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import false_discovery_control

from riccati_cli.core.arrays import Floats, Indices, unit_rows
from riccati_cli.core.progress import Reporter
from riccati_cli.design.covariates import design_matrix
from riccati_cli.modules.result import Modules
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


def traits_by_series(
    modules: Modules, consensus: Consensus, reporter: Reporter
) -> TraitAssociations:
    """Test the eigengenes against each series' own traits, with q-values over all the series."""
    parts, traits = [], []
    for series, columns in zip(consensus.series, consensus.sample_columns, strict=True):
        solution, notes = series.model.solution, Reporter()
        prefix = f"{series.name}: " if consensus.is_pooled else ""
        covariates = design_matrix(solution.covariates, solution.samples)
        eigengenes, subjects = modules.eigengenes[:, columns], series.model.group_by
        parts.append(associate_traits(eigengenes, solution.samples, notes, subjects, covariates))
        for text in notes.notices:
            reporter.note(prefix + text)
        for trait in parts[-1].traits:
            values = np.full(len(modules.samples), np.nan)
            values[columns] = trait.values
            traits.append(replace(trait, key=prefix + trait.key, values=values))
    p_values = np.hstack([part.p_values for part in parts])
    q_values = false_discovery_control(p_values.ravel()) if p_values.size else p_values
    return TraitAssociations(
        traits,
        np.hstack([part.effects for part in parts]),
        p_values,
        np.reshape(q_values, p_values.shape),
        [count for part in parts for count in part.counts],
        [comparison for part in parts for comparison in part.comparisons],
    )
