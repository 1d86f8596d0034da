"""A linear model for each gene: limma's `lmFit`, for one coefficient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, row_dots, runs

# An eigenvalue of a design's Gram matrix below this is rounding. The columns are orthonormal.
_ROUNDING = 1e-10
# The cells in the Gram matrices of the incomplete rows that are solved at once.
_GRAM_CELLS = 2**21


@dataclass(frozen=True, eq=False)
class LinearFit:
    """For each of n genes: the `coefficient`, its `unscaled` standard error, the residual
    `variance` on `df` degrees of freedom, and the gene's `mean`. NaN where it cannot be estimated.
    """

    coefficient: Floats
    unscaled: Floats
    variance: Floats
    df: Floats
    mean: Floats

    @classmethod
    def empty(cls, n: int) -> "LinearFit":
        """Return one whose arrays are still to be filled."""
        return cls(*(np.empty(n) for _ in range(5)))

    def __setitem__(self, rows: slice, part: "LinearFit") -> None:
        for whole, own in zip(vars(self).values(), vars(part).values(), strict=True):
            whole[rows] = own


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The regression on a `predictor` (T,), beside an intercept and `covariates` (T, P)."""

    predictor: Floats
    covariates: Floats

    @cached_property
    def _nuisance(self) -> Floats:
        """An orthonormal basis of the intercept and the covariates."""
        centred = self.covariates - self.covariates.mean(axis=0)
        lengths = np.linalg.norm(centred, axis=0)
        varies = lengths > _ROUNDING * np.linalg.norm(self.covariates, axis=0)
        intercept = np.full((len(centred), 1), len(centred) ** -0.5)
        columns = np.hstack([intercept, centred[:, varies] / lengths[varies]])
        axes, sizes, _ = np.linalg.svd(columns, full_matrices=False)
        return np.asarray(axes[:, sizes**2 > _ROUNDING])

    @cached_property
    def _own_part(self) -> Floats:
        """What the covariates leave of the predictor."""
        return np.asarray(self.predictor - self._nuisance @ (self._nuisance.T @ self.predictor))

    @property
    def independent_share(self) -> float:
        """The share of the predictor's variance that the covariates do not explain."""
        return float(np.var(self._own_part) / np.var(self.predictor))

    @property
    def df(self) -> int:
        """The residual degrees of freedom of a gene with no missing value."""
        return len(self.predictor) - int(self._nuisance.shape[1]) - 1

    def fit(self, values: Floats) -> tuple[LinearFit, Floats]:
        """Return the fit of each row of `values` (n, T), and the residuals, 0 where it is NaN."""
        length = float(np.linalg.norm(self._own_part))
        basis = np.column_stack([self._nuisance, self._own_part / length])
        present = np.isfinite(values)
        counts = present.sum(axis=1)
        residuals = np.where(present, values, 0).astype(np.float64, copy=False)
        means = residuals.sum(axis=1) / np.where(counts, counts, np.nan)
        residuals -= np.nan_to_num(means)[:, None] * present
        effects, rank = residuals @ basis, np.full(len(values), float(basis.shape[1]))
        unscaled = np.ones(len(values))
        incomplete = np.flatnonzero(counts < len(basis))
        for run in runs(len(incomplete), max(_GRAM_CELLS // basis.size, 1)):
            rows = incomplete[run]
            effects[rows], unscaled[rows], rank[rows] = _solve(basis, present[rows], effects[rows])
        residuals -= effects @ basis.T
        residuals[incomplete] *= present[incomplete]
        df = counts - rank
        variance = row_dots(residuals, residuals) / np.where(df > 0, df, np.nan)
        coefficient = np.where(np.isnan(unscaled), np.nan, effects[:, -1] / length)
        return LinearFit(coefficient, unscaled / length, variance, df, means), residuals


def _solve(basis: Floats, present: Floats, products: Floats) -> tuple[Floats, Floats, Floats]:
    """Solve the normal equations of rows with gaps, given their `products` with the `basis`.

    Returns the coefficients, the unscaled error of the last (NaN if the gaps hide it) and the rank.
    """
    patterns, which = np.unique(present, axis=0, return_inverse=True)
    eigenvalues, axes = np.linalg.eigh((basis.T * patterns[:, None, :]) @ basis)
    kept = eigenvalues > _ROUNDING
    inverses = (axes * (kept / np.where(kept, eigenvalues, 1))[:, None, :]) @ axes.mT
    is_estimable = np.sum(axes[:, -1] ** 2 * ~kept, axis=1) < _ROUNDING
    unscaled = np.where(is_estimable, np.sqrt(np.abs(inverses[:, -1, -1])), np.nan)
    which = which.ravel()
    return (inverses[which] @ products[:, :, None])[:, :, 0], unscaled[which], kept.sum(1)[which]
