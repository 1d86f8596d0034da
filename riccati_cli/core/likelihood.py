"""Likelihoods (Lemma 16) and conditional distributions (Lemma 18, corrected), in linear time.

With Ω = c(I − BBᵀ), and rows of B that were measured (o) or are missing (m), everything follows
from the K × K matrix A = I − BₘᵀBₘ:

    marginal precision     c(I − Bₒ A⁻¹ Bₒᵀ)
    conditional mean       Bₘ A⁻¹ Bₒᵀ zₒ
    conditional variance   (1 + bᵢ A⁻¹ bᵢᵀ) / c

The paper's Lemma 18 has I − BᵀB in A's place, which is right only if nothing at all is measured.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_blocks, row_dots
from riccati_cli.core.errors import InputError
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.observations import (
    MissingPattern,
    Observations,
    SufficientStatistics,
    block_shape,
    missing_patterns,
    sufficient_statistics,
)
from riccati_cli.core.parallel import parallel_each


@dataclass(frozen=True, eq=False)
class Likelihoods:
    """The log-likelihoods of T samples under several precisions.

    `loglik` (n_precisions, T) is log det Ω − zᵀΩz over the measured variables. The rest are (T,):
    the same for the `independent` model, the `counts` of measured variables, ‖z‖² in `squares`, and
    the sum of the logarithms of their scales.
    """

    loglik: Floats
    independent: Floats
    counts: Indices
    squares: Floats
    log_scales: Floats

    @classmethod
    def joined(cls, parts: Sequence["Likelihoods"]) -> "Likelihoods":
        """Return the likelihoods of several batches of samples as one, in order."""
        columns = ([getattr(part, each.name) for part in parts] for each in fields(cls))
        return cls(*(np.concatenate(column, axis=-1) for column in columns))

    @property
    def log_density(self) -> Floats:
        """The Gaussian log density in the data's own units, (n_precisions, T)."""
        return (self.loglik - self.counts * math.log(2 * math.pi)) / 2 - self.log_scales

    @property
    def per_variable(self) -> Floats:
        """The mean `loglik` of a measured cell, (n_precisions,)."""
        mean: Floats = self.loglik.sum(axis=1) / self.counts.sum()
        return mean


def likelihoods(precisions: Sequence[LowRankPrecision], observations: Observations) -> Likelihoods:
    """Return the samples' log-likelihoods under precisions that share a factor, such as a path.

    Missing values are marginalised exactly.
    """
    factor, precisions = precisions[0].factor, [each.well_scaled() for each in precisions]
    statistics = _checked(sufficient_statistics(factor, observations))
    loglik = np.array(
        [complete_loglik(p, statistics.projections, statistics.squares) for p in precisions]
    )
    for batch in missing_patterns(factor, observations, statistics):
        for pattern in batch:
            loglik[:, pattern.samples] = [_marginal(p, statistics, pattern) for p in precisions]
    return Likelihoods(
        loglik, statistics.independent, statistics.counts, statistics.squares, statistics.log_scales
    )


def complete_loglik(precision: LowRankPrecision, projections: Floats, squares: Floats) -> Floats:
    """Return log det Ω − zᵀΩz, (T,), of samples that have no missing value.

    `projections` (T, K) is zᵀU, and `squares` (T,) is ‖z‖².
    """
    along = precision.to_axes(projections)
    return precision.log_det - precision.c * (squares - row_dots(along, along))


def impute_missing(
    precision: LowRankPrecision, observations: Observations, values: Floats, sds: Floats
) -> SufficientStatistics:
    """Write each missing value's conditional mean and standard deviation, in the data's units.

    They go into `values` and `sds`, both (N, T), whose other cells are left alone. `values` may be
    the array that the observations are read from. Returns the sums over the measured values.
    """
    precision = precision.well_scaled()
    statistics = _checked(sufficient_statistics(precision.factor, observations))
    for batch in missing_patterns(precision.factor, observations, statistics):
        _fill_batch(precision, observations, statistics, batch, values, sds)
    return statistics


def _fill_batch(
    precision: LowRankPrecision,
    observations: Observations,
    statistics: SufficientStatistics,
    batch: list[MissingPattern],
    values: Floats,
    sds: Floats,
) -> None:
    mixing = precision.to_axes(np.eye(precision.rank)).T
    # A row of U, times this, has the inner products bᵢ A⁻¹ bⱼᵀ.
    whiteners = [np.linalg.solve(_cholesky(precision, each), mixing).T for each in batch]
    pulls = [
        (statistics.projections[p.samples] @ w).T for p, w in zip(batch, whiteners, strict=True)
    ]

    def fill(rows: slice) -> None:
        block, missing = precision.factor[rows], ~np.isfinite(observations.values[rows])
        expected = np.broadcast_to(observations.expected(rows), missing.shape)
        for pattern, whitener, pull in zip(batch, whiteners, pulls, strict=True):
            absent = np.flatnonzero(missing[:, pattern.samples[0]])
            cells, scale = (
                (absent[:, None], pattern.samples),
                observations.scale[rows][absent, None],
            )
            white = block[absent] @ whitener
            variance = (1 + row_dots(white, white)[:, None]) / precision.c
            values[rows][cells] = expected[cells] + scale * (white @ pull)
            sds[rows][cells] = scale * np.sqrt(variance)

    parallel_each(fill, row_blocks(block_shape(precision.factor, observations)))


def _marginal(
    precision: LowRankPrecision, statistics: SufficientStatistics, pattern: MissingPattern
) -> Floats:
    samples, c, triangle = pattern.samples, precision.c, _cholesky(precision, pattern)
    along = np.linalg.solve(triangle, precision.to_axes(statistics.projections[samples]).T).T
    log_det = np.log(precision.eigenvalues / c / np.diag(triangle) ** 2).sum()
    quadratic = c * (statistics.squares[samples] - row_dots(along, along))
    loglik: Floats = statistics.counts[samples] * math.log(c) + log_det - quadratic
    return loglik


def _cholesky(precision: LowRankPrecision, pattern: MissingPattern) -> Floats:
    """The Cholesky factor of A, summed as (I − BᵀB) + BₒᵀBₒ so that nothing cancels."""
    measured = precision.to_axes(precision.to_axes(pattern.gram).T)
    try:
        return np.linalg.cholesky(np.diag(precision.eigenvalues / precision.c) + measured)
    except np.linalg.LinAlgError as error:
        raise InputError(
            "At so small a rho the result is lost in rounding. Raise --rho."
        ) from error


def _checked(statistics: SufficientStatistics) -> SufficientStatistics:
    if not np.isfinite(statistics.projections).all():
        raise InputError("The model's factor is damaged. Fit the model again.")
    return statistics
