"""New samples in a model's units, and the sufficient statistics of their likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, Rows, Scratch, runs
from riccati_cli.core.gram import map_blocks

# Cells of the K × K matrices that one pass accumulates, one for each pattern of missing values.
_PATTERN_CELLS = 2**21


@dataclass(frozen=True, eq=False)
class Observations:
    """T samples to be scored, with what it takes to standardise them as the model's were.

    `values` (N, T) has a row for each of the model's variables, and NaN where nothing was measured.
    `mean` and `scale` are (N,). `variances` (N,) are those of the independent model in standardised
    units; None means 1. `adjustment` holds an adjusted model's coefficients (N, P) and these
    samples' covariates (T, P).
    """

    values: Rows
    mean: Floats
    scale: Floats
    variances: Floats | None = None
    adjustment: tuple[Floats, Floats] | None = None
    _scratch: Scratch = field(default_factory=Scratch, repr=False)

    def expected(self, rows: slice) -> Floats:
        """Return the expected values of these n rows: (n, 1), or (n, T) with covariates."""
        expected = self.mean[rows, None]
        if self.adjustment is not None:
            coefficients, covariates = self.adjustment
            expected = expected + coefficients[rows] @ covariates.T
        return expected

    def standardised(self, rows: slice) -> Floats:
        """Return these n rows as z (n, T), valid until this thread asks for another block."""
        stored = self.values[rows]
        z: Floats = self._scratch.array(*stored.shape)
        z[...] = stored
        z -= self.expected(rows)
        z *= 1 / self.scale[rows, None]
        return z


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """The sums over each sample's measured variables on which its likelihood depends.

    `projections` (T, K) is zᵀU. The other arrays are (T,), and as in `Likelihoods`. `n_present`
    variables were measured in at least one of the samples.
    """

    projections: Floats
    counts: Indices
    squares: Floats
    log_scales: Floats
    independent: Floats
    n_present: int


def sufficient_statistics(factor: Rows, observations: Observations) -> SufficientStatistics:
    """Return the samples' statistics, in one pass over their values and `factor` (N, K)."""

    def summarise(rows: slice) -> tuple[Floats, int]:
        z, seen = observations.standardised(rows), None
        squares = np.einsum("ij,ij->j", z, z)
        if not np.isfinite(squares).all():
            seen = np.isfinite(z)
            z[~seen] = 0
            squares = np.einsum("ij,ij->j", z, z)

        def total(terms: Floats) -> Floats:
            return np.full(z.shape[1], terms.sum()) if seen is None else terms @ seen

        independent = -squares
        if observations.variances is not None:
            variances = observations.variances[rows]
            independent = -total(np.log(variances)) - (1 / variances) @ (z * z)
        counts, log_scales = total(np.ones(len(z))), total(np.log(observations.scale[rows]))
        sums = np.column_stack([counts, squares, log_scales, independent, z.T @ factor[rows]])
        return sums, len(z) if seen is None else int(seen.any(axis=1).sum())

    sums, n_present = np.zeros((observations.values.shape[1], 4 + factor.shape[1])), 0
    for part, present in map_blocks(summarise, block_shape(factor, observations)):
        sums += part
        n_present += present
    counts, squares, log_scales, independent = sums[:, :4].T
    return SufficientStatistics(
        sums[:, 4:], counts.astype(np.int64), squares, log_scales, independent, n_present
    )


@dataclass(frozen=True, eq=False)
class MissingPattern:
    """Samples that lack the same variables, and UᵀU (K, K) over the variables that they have."""

    samples: Indices
    gram: Floats


def missing_patterns(
    factor: Rows, observations: Observations, statistics: SufficientStatistics
) -> Iterator[list[MissingPattern]]:
    """Yield the patterns of the samples that lack any value, in batches of bounded size.

    Each batch takes one pass over the factor and the values.
    """
    groups = list(np.flatnonzero(statistics.counts < statistics.n_present)[:, None])
    alike = np.flatnonzero(statistics.counts == statistics.n_present)
    if len(alike) and statistics.n_present < factor.shape[0]:
        groups.append(alike)
    for batch in runs(len(groups), max(_PATTERN_CELLS // factor.shape[1] ** 2, 1)):
        grams = _measured_grams(factor, observations, [int(group[0]) for group in groups[batch]])
        yield [MissingPattern(*pair) for pair in zip(groups[batch], grams, strict=True)]


def block_shape(factor: Rows, observations: Observations) -> tuple[int, int]:
    """Return the shape by which to cut the factor and the values into the same blocks of rows."""
    return factor.shape[0], max(factor.shape[1], observations.values.shape[1])


def _measured_grams(factor: Rows, observations: Observations, samples: list[int]) -> Floats:
    def of_block(rows: slice) -> Floats:
        block = factor[rows]
        seen: Mask = np.isfinite(observations.values[rows][:, samples]).T
        present = seen.any(axis=0)
        if not present.all():
            block, seen = block[present], seen[:, present]
        whole = block.T @ block
        grams = np.empty((len(samples), *whole.shape))
        for gram, measured in zip(grams, seen, strict=True):
            # Whichever are fewer, the missing or the rest: that is quicker, and cancels less.
            few_missing = 2 * np.count_nonzero(measured) > len(measured)
            part = block[~measured if few_missing else measured]
            gram[...] = whole - part.T @ part if few_missing else part.T @ part
        return grams

    total = np.zeros((len(samples), factor.shape[1], factor.shape[1]))
    for grams in map_blocks(of_block, block_shape(factor, observations)):
        total += grams
    return total
