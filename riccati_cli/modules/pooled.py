"""A consensus as module detection takes it, and what each series says of the modules found."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import false_discovery_control

from riccati_cli.analysis.covariates import design_matrix
from riccati_cli.core.arrays import Floats, Indices, row_dots, safe_ratio, unit_rows
from riccati_cli.core.choices import Sign
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.result import Modules
from riccati_cli.modules.traits import TraitAssociations, associate_traits
from riccati_cli.network.consensus import Consensus, RandomisedSeries
from riccati_cli.network.fdr import PairTest
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.scores import CosineScores, PooledScores
from riccati_cli.store.samples import Samples

# Modules are found by plain cosines, which chance spreads wider among genes that few series
# measure. A gene takes part if the series that measure it have this share of the weight.
_LEAST_COVERAGE = 0.5


@dataclass(frozen=True, eq=False)
class Strengths:
    """Each module in each of the series that are `names`. Both arrays are (n_modules, n_series).

    `n_genes` counts the members that a series measures, and `correlations` is the mean correlation
    between two of them there, or NaN if there are fewer than two.
    """

    names: list[str]
    n_genes: Indices
    correlations: Floats


@dataclass(frozen=True, eq=False)
class _RandomisedCosines:
    """The `Null` of a consensus, with each draw's rows scaled to length 1."""

    null: RandomisedSeries

    @property
    def kinds(self) -> list[str]:
        return self.null.kinds

    @property
    def cost(self) -> float:
        return self.null.cost

    @property
    def variables_a_component(self) -> float:
        return self.null.variables_a_component

    def draw(self, kind: str, number: int, rows: Indices, thinning: float = 1) -> CosineScores:
        return _cosines(self.null.draw(kind, number, rows, thinning))


def pooled_test(consensus: Consensus, seed: int, reporter: Reporter) -> PairTest:
    """Return the positive pairs among the genes that enough series measure, and their null."""
    rows = np.flatnonzero(consensus.measured @ consensus.weights >= _LEAST_COVERAGE - 1e-6)
    if len(rows) < len(consensus.rows):
        reporter.note(
            f"Modules are sought among {len(rows):,} genes: those measured in enough series to "
            "have half of the weight."
        )
    scores, groups = _cosines(consensus.scores), consensus.nodes.groups
    pairs = PairSet(scores, groups, rows, len(rows), Sign.POSITIVE)
    null = _RandomisedCosines(RandomisedSeries(consensus, seed))
    return PairTest(pairs, pairs, consensus.strata, null)


def pooled_samples(consensus: Consensus) -> Samples:
    """Return the samples of all the series in turn, with the `series` of each.

    A characteristic is named like 'GSE1: tissue', and is blank in the other series. IDs get that
    prefix only if two series have one in common.
    """
    parts = [(each.name, each.model.solution.samples) for each in consensus.series]
    ids = [name for _, samples in parts for name in samples.ids]
    if len(set(ids)) < len(ids):
        ids = [f"{series}: {name}" for series, samples in parts for name in samples.ids]
    characteristics = {"series": [series for series, samples in parts for _ in samples.ids]}
    for (series, samples), columns in zip(parts, sample_columns(consensus), strict=True):
        before, after = [""] * columns.start, [""] * (len(ids) - columns.stop)
        for key, values in samples.characteristics.items():
            characteristics[f"{series}: {key}"] = before + values + after
    return Samples(ids, characteristics)


def sample_columns(consensus: Consensus) -> list[slice]:
    """Return where each series' samples lie among `pooled_samples`."""
    ends = np.cumsum([0, *(each.vectors.shape[1] for each in consensus.series)]).tolist()
    return list(map(slice, ends, ends[1:]))


def pooled_profiles(consensus: Consensus) -> Floats:
    """Return each gene's values (n_genes, all samples) as a unit row.

    They are standardised and clipped within each series, and zero where it lacks the gene.
    """
    columns = sample_columns(consensus)
    profiles = np.zeros((len(consensus.measured), columns[-1].stop), np.float32)
    for series, own in zip(consensus.series, columns, strict=True):
        present = np.flatnonzero(series.row_of >= 0)
        profiles[present, own] = series.vectors.data(series.row_of[present])
    profiles *= safe_ratio(1, np.sqrt(row_dots(profiles, profiles)))[:, None]
    return profiles


def strengths_by_series(modules: Modules, consensus: Consensus) -> Strengths:
    """Return how closely each module's genes follow each other in each series."""
    shape = len(modules), len(consensus.series)
    n_genes, squares = np.zeros(shape, np.int64), np.zeros(shape)
    for place, module in enumerate(modules.modules):
        profiles = modules.profiles[module.members.variable].astype(np.float64)
        n_genes[place] = consensus.measured[module.members.variable].sum(axis=0)
        for s, columns in enumerate(sample_columns(consensus)):
            squares[place, s] = np.sum(unit_rows(profiles[:, columns]).sum(axis=0) ** 2)
    pairs = np.where(n_genes > 1, n_genes * (n_genes - 1), np.nan)
    return Strengths([each.name for each in consensus.series], n_genes, (squares - n_genes) / pairs)


def traits_by_series(
    modules: Modules, consensus: Consensus, reporter: Reporter
) -> TraitAssociations:
    """Test the eigengenes against each series' own traits, with q-values over all the series."""
    parts, traits = [], []
    for series, columns in zip(consensus.series, sample_columns(consensus), strict=True):
        solution, notes = series.model.solution, Reporter()
        covariates = design_matrix(solution.covariates, solution.samples)
        eigengenes, subjects = modules.eigengenes[:, columns], series.model.group_by
        parts.append(associate_traits(eigengenes, solution.samples, notes, subjects, covariates))
        for text in notes.notices:
            reporter.note(f"{series.name}: {text}")
        for trait in parts[-1].traits:
            values = np.full(len(modules.samples), np.nan)
            values[columns] = trait.values
            traits.append(replace(trait, key=f"{series.name}: {trait.key}", values=values))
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


def _cosines(scores: PooledScores) -> CosineScores:
    lengths = np.sqrt(row_dots(scores.rows, scores.rows))
    return CosineScores(scores.rows * safe_ratio(1, lengths)[:, None], np.ones((len(scores), 1)))
