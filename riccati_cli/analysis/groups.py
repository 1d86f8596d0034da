"""Two groups of samples, standardised apart, and their models under real or permuted labels."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.analysis.replicates import describe_dependence, find_replicates, permute_blocks
from riccati_cli.core.arrays import Floats, Indices, Rows, row_blocks
from riccati_cli.core.decompose import decompose
from riccati_cli.core.edge_rho import edge_rho
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import accumulate_gram, leading_eigenpairs
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.core.standardise import Standardiser
from riccati_cli.design.covariates import choose_covariates, design_matrix
from riccati_cli.design.labels import given_labels
from riccati_cli.design.selection import (
    check_grouping,
    describe_levels,
    group_codes,
    select_samples,
)
from riccati_cli.design.titles import with_implied
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.labels import Variables
from riccati_cli.store.model import Covariate
from riccati_cli.store.resources import require_memory
from riccati_cli.store.samples import Samples

MIN_GROUP_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class TwoGroups:
    """The standardised data of the two groups of samples that `diff` compares.

    `z` (N, T) has the first group's samples, then the second's. Each group was centred and scaled
    by itself, so that a gene which merely changes its level or spread does not look rewired when
    the labels are permuted. `moments` are what this took out: the first group's means and scales,
    then the second's, each (N,). `replicates` (T,) numbers the blocks of samples that are not
    independent.
    """

    names: tuple[str, ...]
    sizes: tuple[int, ...]
    covariates: tuple[Floats | None, ...]
    z: Floats
    moments: list[Floats]
    replicates: Indices
    variables: Variables
    organism: str
    options: FitOptions

    def loadings(self, order: Indices) -> list[Floats]:
        """Fit each group, and return its loadings B (N, K).

        `order` (T,) is a permutation of the samples, whose first `sizes[0]` form the first group.
        """
        groups = zip(np.split(order, [self.sizes[0]]), self.covariates, strict=True)
        # Permuted groups lose the same degrees of freedom to covariates as the real ones did.
        return [self._loadings(Standardiser(self.z, *group)) for group in groups]

    def permuted_within(self, rng: np.random.Generator) -> "TwoGroups":
        """Return the groups with each row permuted by itself within each, replicates together."""
        z = np.empty_like(self.z)
        for columns in slice(self.sizes[0]), slice(self.sizes[0], None):
            blocks = np.unique(self.replicates[columns], return_inverse=True)[1]
            for rows in row_blocks(z.shape):
                z[rows, columns] = permute_blocks(blocks, self.z[rows, columns], rng)
        return replace(self, z=z)

    def _loadings(self, standardiser: Standardiser) -> Floats:
        try:
            decomposition = decompose(standardiser, Reporter())
        except InputError:
            # A permutation of nearly constant data can leave a group with nothing that varies.
            return np.zeros((len(self.z), 1))
        spectrum, kept = decomposition.spectrum, decomposition.row_filter.kept
        penalty = self.options.penalty
        rho = self.options.rho or edge_rho(spectrum, len(kept), standardiser.divisor, penalty)
        factor = decomposition.in_memory()[0]
        fitted = LowRankPrecision.solve(factor, spectrum, penalty, rho).loadings()
        if kept.all():
            return fitted
        loadings = np.zeros((len(kept), fitted.shape[1]))
        loadings[kept] = fitted
        return loadings


def two_groups(dataset: Dataset, key: str, options: FitOptions, reporter: Reporter) -> TwoGroups:
    """Return the two groups into which the characteristic `key` divides a dataset, in memory.

    Raises InputError unless just two of its values have enough samples.
    """
    samples = with_implied(dataset.samples, [key, options.group_by, *options.adjust])
    members = _members(samples, key, options, reporter)
    n_samples = sum(map(len, members.values()))
    require_memory(
        dataset.n_variables * (32 * n_samples + 200),
        f"Comparing {dataset.n_variables:,} variables in {n_samples:,} samples",
        "Use a machine with more memory, or fewer samples with --where.",
    )
    compared = samples.take(np.concatenate(list(members.values())))
    covariates = choose_covariates(compared, options.adjust, reporter)
    first, second = (
        _standardiser(dataset.values, samples, name, columns, covariates, options)
        for name, columns in members.items()
    )
    z = np.empty((dataset.n_variables, n_samples), np.float32)
    kept, split = np.empty(len(z), bool), first.shape[1]
    moments = np.empty((4, len(z)))

    def fill(rows: slice) -> None:
        left, right = first.block(rows), second.block(rows)
        z[rows, :split], z[rows, split:], kept[rows] = left.z, right.z, left.kept & right.kept
        moments[:, rows] = left.mean, left.scale, right.mean, right.scale

    parallel_each(fill, row_blocks(z.shape))
    if not kept.all():
        dropped = counted(int((~kept).sum()), "variable")
        reporter.note(f"Dropped {dropped} that one group has constant or too often missing.")
        z, moments = z[kept], moments[:, kept]
    if len(z) < 2:
        raise InputError("Fewer than 2 variables vary in both groups, so there is no pair.")
    sizes, designs = (split, n_samples - split), (first.covariates, second.covariates)
    replicates = _replicates(z, compared, options.group_by, reporter)
    described = dataset.variables[kept], dataset.organism
    return TwoGroups(tuple(members), sizes, designs, z, [*moments], replicates, *described, options)


def _replicates(z: Floats, samples: Samples, key: str | None, reporter: Reporter) -> Indices:
    """Return each sample's block: by the characteristic `key`, or else as the data `z` suggests."""
    if key is not None:
        check_grouping(samples, key, reporter)
        return group_codes(samples, key)
    squares, axes = leading_eigenpairs(accumulate_gram(lambda rows: z[rows].astype(float), z.shape))
    blocks = find_replicates(axes * np.sqrt(squares))
    if dependence := describe_dependence(squares, *z.shape):
        together = int((np.bincount(blocks)[blocks] > 1).sum())
        reporter.note(
            f"{dependence} The null keeps together {together} that look like replicates. If you "
            "know which samples share a subject or condition, name it with --group-by."
        )
    return blocks


def _members(
    samples: Samples, key: str, options: FitOptions, reporter: Reporter
) -> dict[str, Indices]:
    chosen = select_samples(samples, options.where)
    labels = given_labels(samples.take(chosen).values(key))
    counts = Counter(filter(None, labels))
    names = sorted(name for name, count in counts.items() if count >= MIN_GROUP_SAMPLES)
    if len(names) != 2:
        pick = " ".join(f"--where '{key}={name}'" for name in names[:2])
        raise InputError(
            f"diff needs two groups of at least {MIN_GROUP_SAMPLES} samples, and {key} has: "
            f"{describe_levels(labels)}."
            + (f"\nChoose two: {pick}" if len(names) > 2 else " Try another --by.")
        )
    if others := [label for label in labels if label not in names]:
        reporter.note(f"Set aside, as unlabelled or too few to compare: {describe_levels(others)}.")
    return {name: chosen[[label == name for label in labels]] for name in names}


def _standardiser(
    values: Rows,
    samples: Samples,
    name: str,
    columns: Indices,
    covariates: list[Covariate],
    options: FitOptions,
) -> Standardiser:
    design = design_matrix(covariates, samples.take(columns))
    if design is not None:
        # Centring already removes a column that is constant within the group.
        design = (design - design.mean(axis=0))[:, np.ptp(design, axis=0) > 0]
    standardiser = Standardiser(values, columns, design if np.any(design) else None)
    if standardiser.divisor < MIN_GROUP_SAMPLES:
        raise InputError(f"--adjust leaves too few degrees of freedom in the group '{name}'.")
    return replace(standardiser, max_missing=options.max_missing, rank_normal=options.rank_normal)
