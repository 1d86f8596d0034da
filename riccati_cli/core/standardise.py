"""From stored values X to Z, a block of rows at a time."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, Rows, Scratch, row_dots
from riccati_cli.core.errors import InputError

# Variation this small, relative to a row's level or to what covariates explain, is rounding.
_ROUNDING = 1e-12
_ROUNDING_AFTER_ADJUSTMENT = 1e-6
# Each round shrinks the error of a filled cell by the share of its batch that is missing.
_FILLING_ROUNDS = 30
# Sums of squares overflow soon after.
_LARGEST_SD = 1e140


@dataclass(frozen=True, eq=False)
class StandardisedRows:
    """A block of n rows of Z, and how each was made from its `stored` values.

    `z` is (n, T), and zero in the rows that are not `kept`. `coefficients` (n, P) are those of the
    covariates. The rest are (n,); `too_sparse` marks the rows with too many missing values.
    """

    stored: Floats
    z: Floats
    mean: Floats
    scale: Floats
    coefficients: Floats
    n_missing: Indices
    too_sparse: Mask
    kept: Mask


@dataclass(frozen=True, eq=False)
class Standardiser:
    """The standardised matrix Z (N, T), computed from `values` a block of rows at a time.

    It takes the samples in `columns`, fills missing values, removes the mean and covariates, and
    scales each row. `covariates` (T, P) has centred columns. `scale_factors` (N,) multiply the
    scales. A row is dropped if it is constant, or if over `max_missing` of it is missing.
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
        """(N, T): all the rows, kept or not, and the chosen samples."""
        n_rows, n_columns = self.values.shape
        return n_rows, n_columns if self.columns is None else len(self.columns)

    @cached_property
    def divisor(self) -> int:
        """The divisor in S = ZZᵀ / divisor: T, less the covariates' degrees of freedom."""
        return self.shape[1] - (0 if self.covariates is None else covariate_rank(self.covariates))

    def block(self, rows: slice) -> StandardisedRows:
        """Return these rows standardised. Their `z` is valid until this thread reads again."""
        stored, z = self.read(rows)
        n_samples = z.shape[1]
        mean, n_missing, missing = _centre(z)
        floor = _ROUNDING * np.abs(mean)
        coefficients: Floats = np.empty((len(z), 0))
        if self.covariates is not None:
            floor += _ROUNDING_AFTER_ADJUSTMENT * np.sqrt(row_dots(z, z) / n_samples)
            shift, coefficients = self._adjust(z, np.flatnonzero(n_missing), missing)
            mean += shift
        sd = np.sqrt(row_dots(z, z) / np.maximum(self.divisor - n_missing, 1))
        if (sd > _LARGEST_SD).any():
            raise InputError(
                f"The data has values beyond {_LARGEST_SD:g}, too large to compute with. "
                "Take logarithms, or divide them all by one number."
            )
        too_sparse = (n_missing > self.max_missing * n_samples + 1e-9) | (n_missing > n_samples - 2)
        kept = (sd > floor) & ~too_sparse
        scale = np.where(kept, sd, 1) if self.unit_variance else np.ones(len(z))
        if self.scale_factors is not None:
            scale *= self.scale_factors[rows]
        z *= (kept / scale)[:, None]
        return StandardisedRows(stored, z, mean, scale, coefficients, n_missing, too_sparse, kept)

    def read(self, rows: slice) -> tuple[Floats, Floats]:
        """Return these n rows as stored, and a float64 copy (n, T) of the chosen samples.

        The copy holds normal scores under `rank_normal`, and is valid until this thread reads
        again.
        """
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

    def _adjust(self, z: Floats, incomplete: Indices, missing: Mask) -> tuple[Floats, Floats]:
        """Replace z by its residuals, and return the intercepts and coefficients."""
        design, solver = self._regression
        if len(incomplete):
            # A cell filled with the overall mean would carry its batch's effect, negated.
            filled = z[incomplete]
            for _ in range(_FILLING_ROUNDS):
                np.copyto(filled, filled @ solver @ design, where=missing)
            z[incomplete] = filled
        coefficients = z @ solver
        z -= coefficients @ design
        return coefficients[:, 0], coefficients[:, 1:]


def least_squares_solver(design: Floats) -> Floats:
    """Return the pseudo-inverse (P, T) of a design (T, P), whatever the units of its columns."""
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1
    solver: Floats = np.linalg.pinv(design / norms, rcond=1e-10) / norms[:, None]
    return solver


def covariate_rank(covariates: Floats) -> int:
    """Return the rank of `covariates` (T, P), which is below P if one is nested in another."""
    return round(float(np.trace(least_squares_solver(covariates) @ covariates)))


def _centre(z: Floats) -> tuple[Floats, Indices, Mask]:
    """Subtract each row's mean from `z` (n, T) in place, and set its missing values to zero.

    Returns the means (n,), each row's number of missing values (n,), and a mask of the missing
    cells in the rows that have any.
    """
    n_samples = z.shape[1]
    with np.errstate(invalid="ignore"):
        mean = z @ np.full(n_samples, 1 / n_samples)
    n_missing = np.zeros(len(z), np.int64)
    incomplete = np.flatnonzero(~np.isfinite(mean))
    rows = z[incomplete]
    missing = ~np.isfinite(rows)
    if len(incomplete):
        n_missing[incomplete] = missing.sum(axis=1)
        rows[missing] = 0
        mean[incomplete] = rows.sum(axis=1) / np.maximum(n_samples - n_missing[incomplete], 1)
        z[incomplete] = np.where(missing, mean[incomplete, None], rows)
    z -= mean[:, None]
    return mean, n_missing, missing


def _normal_scores(values: Floats) -> Floats:
    """Return each row's ranks as normal quantiles. Ties share a rank, and NaN stays NaN."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    present = np.isfinite(values)
    ranks = rankdata(np.where(present, values, np.inf), axis=1).astype(np.float64)
    counts = np.maximum(present.sum(axis=1, keepdims=True), 1)
    scores: Floats = ndtri(np.where(present, (ranks - 0.5) / counts, np.nan))
    return scores
