"""From stored values X to Z, a block of rows at a time."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, Rows, Scratch, row_dots

# Variation this small, relative to a row's level or to what covariates explain, is rounding.
_ROUNDING = 1e-12
_ROUNDING_AFTER_ADJUSTMENT = 1e-6
# Each round shrinks the error of a filled cell by the share of its batch that is missing.
_FILLING_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class StandardisedRows:
    """Rows of Z, which are zero where not `kept`, and how each was made from `stored`."""

    stored: Floats
    z: Floats
    mean: Floats
    scale: Floats
    coefficients: Floats
    gaps: Indices
    too_sparse: Mask
    kept: Mask


@dataclass(frozen=True, eq=False)
class Standardiser:
    """Chooses the samples, fills gaps, removes the mean and covariates, and scales each row.

    `covariates` is T × P with centred columns. `scale_factors`, one for each row of `values`,
    multiply the scales.
    """

    values: Rows
    columns: Indices | None = None
    covariates: Floats | None = None
    unit_variance: bool = True
    scale_factors: Floats | None = None
    max_missing: float = 0.2
    rank_normal: bool = False
    _scratch: Scratch = field(default_factory=Scratch, repr=False)

    @property
    def shape(self) -> tuple[int, int]:
        n_rows, n_columns = self.values.shape
        return n_rows, n_columns if self.columns is None else len(self.columns)

    @cached_property
    def divisor(self) -> int:
        """S = ZZᵀ / divisor: T, less the degrees of freedom that the covariates take."""
        return self.shape[1] - (0 if self.covariates is None else covariate_rank(self.covariates))

    def block(self, rows: slice) -> StandardisedRows:
        """Its `z` is valid until this thread asks for another block."""
        stored, z = self.read(rows)
        n_samples = z.shape[1]
        mean, gaps, missing = _centre(z)
        floor = _ROUNDING * np.abs(mean)
        coefficients: Floats = np.empty((len(z), 0))
        if self.covariates is not None:
            floor += _ROUNDING_AFTER_ADJUSTMENT * np.sqrt(row_dots(z, z) / n_samples)
            shift, coefficients = self._adjust(z, np.flatnonzero(gaps), missing)
            mean += shift
        deviation = np.sqrt(row_dots(z, z) / np.maximum(self.divisor - gaps, 1))
        too_sparse = (gaps > self.max_missing * n_samples + 1e-9) | (gaps > n_samples - 2)
        kept = (deviation > floor) & ~too_sparse
        scale = np.where(kept, deviation, 1) if self.unit_variance else np.ones(len(z))
        if self.scale_factors is not None:
            scale *= self.scale_factors[rows]
        z *= (kept / scale)[:, None]
        return StandardisedRows(stored, z, mean, scale, coefficients, gaps, too_sparse, kept)

    def read(self, rows: slice) -> tuple[Floats, Floats]:
        """The rows as stored, and a float64 copy of the chosen samples, valid like `block`'s."""
        stored = self.values[rows]
        chosen = stored if self.columns is None else stored.take(self.columns, axis=1)
        copy: Floats = self._scratch.array(*chosen.shape)
        copy[...] = _normal_scores(chosen) if self.rank_normal else chosen
        return stored, copy

    @cached_property
    def _regression(self) -> tuple[Floats, Floats]:
        assert self.covariates is not None
        design = np.column_stack([np.ones(len(self.covariates)), self.covariates])
        return design.T, least_squares_solver(design).T

    def _adjust(self, z: Floats, gappy: Indices, missing: Mask) -> tuple[Floats, Floats]:
        """Replace z by its residuals, and return the intercepts and coefficients."""
        design, solver = self._regression
        if len(gappy):
            # A gap filled with the overall mean would carry its batch's effect, negated.
            filled = z[gappy]
            for _ in range(_FILLING_ROUNDS):
                np.copyto(filled, filled @ solver @ design, where=missing)
            z[gappy] = filled
        coefficients = z @ solver
        z -= coefficients @ design
        return coefficients[:, 0], coefficients[:, 1:]


def least_squares_solver(design: Floats) -> Floats:
    """The pseudo-inverse of a design, whatever the units of its columns."""
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1
    solver: Floats = np.linalg.pinv(design / norms, rcond=1e-10) / norms[:, None]
    return solver


def covariate_rank(covariates: Floats) -> int:
    """Fewer than the columns where one covariate is nested in another."""
    return round(float(np.trace(least_squares_solver(covariates) @ covariates)))


def _centre(z: Floats) -> tuple[Floats, Indices, Mask]:
    """Subtract each row's mean and zero its gaps.

    Returns the means, each row's number of gaps, and the gaps of the rows that have any.
    """
    n_samples = z.shape[1]
    with np.errstate(invalid="ignore"):
        mean = z @ np.full(n_samples, 1 / n_samples)
    gaps = np.zeros(len(z), np.int64)
    gappy = np.flatnonzero(~np.isfinite(mean))
    rows = z[gappy]
    missing = ~np.isfinite(rows)
    if len(gappy):
        gaps[gappy] = missing.sum(axis=1)
        rows[missing] = 0
        mean[gappy] = rows.sum(axis=1) / np.maximum(n_samples - gaps[gappy], 1)
        z[gappy] = np.where(missing, mean[gappy, None], rows)
    z -= mean[:, None]
    return mean, gaps, missing


def _normal_scores(values: Floats) -> Floats:
    """Each row's ranks as normal quantiles. Ties share a rank, and gaps stay gaps."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    present = np.isfinite(values)
    ranks = rankdata(np.where(present, values, np.inf), axis=1).astype(np.float64)
    counts = np.maximum(present.sum(axis=1, keepdims=True), 1)
    scores: Floats = ndtri(np.where(present, (ranks - 0.5) / counts, np.nan))
    return scores
