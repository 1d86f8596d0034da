"""A linear model for each gene, and the moderated t of Smyth (2004) with a trend of variance.

These are limma's `lmFit` and `eBayes(trend=TRUE)`, for one coefficient. Few samples say little of
one gene's variance, so each is drawn towards that of the genes with a like mean.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import digamma, polygamma, stdtr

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
    is_estimable = np.sum(axes[:, -1] ** 2 * ~kept, axis=1) < _ROUNDING**0.5
    unscaled = np.where(is_estimable, np.sqrt(np.abs(inverses[:, -1, -1])), np.nan)
    which = which.ravel()
    return (inverses[which] @ products[:, :, None])[:, :, 0], unscaled[which], kept.sum(1)[which]


@dataclass(frozen=True, eq=False)
class ModeratedT:
    """Each gene's `t` on `df` degrees of freedom, of which the prior gives `prior_df`."""

    t: Floats
    df: Floats
    prior_df: float

    @classmethod
    def of(cls, fit: LinearFit) -> "ModeratedT":
        """Moderate the variances of a fit. A gene with none of its own takes the prior's."""
        prior_df, variance = _prior(fit)
        if np.isfinite(prior_df):
            variance *= prior_df
            variance += fit.df * np.nan_to_num(fit.variance)
            variance /= fit.df + prior_df
        df = np.minimum(fit.df + prior_df, fit.df.sum())
        with np.errstate(invalid="ignore", divide="ignore"):
            return cls(fit.coefficient / fit.unscaled / np.sqrt(variance), df, prior_df)

    @property
    def p_values(self) -> Floats:
        """The two-sided p-values."""
        return np.asarray(2 * stdtr(self.df, -np.abs(self.t)))


def _prior(fit: LinearFit) -> tuple[float, Floats]:
    """Return the degrees of freedom of the prior on the variances, and its scale for each gene.

    They are estimated from the moments of the log variances, around a natural spline of the mean.
    """
    known = fit.df > 0
    variances, means = fit.variance[known], fit.mean[known]
    if len(variances) < 2:
        return 0.0, np.zeros(len(known))
    # Special functions are slow, and few degrees of freedom occur.
    df = fit.df[known].astype(np.intp)
    halves = np.maximum(np.arange(df.max() + 1), 1) / 2
    logs = np.log(np.maximum(variances, 1e-5 * (float(np.median(variances)) or 1)))
    logs += (np.log(halves) - digamma(halves))[df]
    n_knots = 1 + sum(len(logs) >= least for least in (3, 6, 30))
    knots = np.unique(np.quantile(means, np.linspace(0, 1, n_knots)))
    gram, products = np.zeros((len(knots), len(knots))), np.zeros(len(knots))
    for rows in runs(len(logs), 2**16):
        spline = _natural_spline(means[rows], knots)
        gram, products = gram + spline.T @ spline, products + logs[rows] @ spline
    weights, _, rank, _ = np.linalg.lstsq(gram, products, rcond=1e-13)
    parts = (_natural_spline(fit.mean[rows], knots) @ weights for rows in runs(len(known), 2**16))
    trend = np.concatenate(list(parts))
    spread = (
        np.sum((logs - trend[known]) ** 2) / (len(logs) - rank) - polygamma(1, halves)[df].mean()
    )
    if spread <= 0:
        return np.inf, np.exp(trend)
    half = _inverse_trigamma(float(spread))
    return 2 * half, np.exp(trend + digamma(half) - np.log(half))


def _natural_spline(x: Floats, knots: Floats) -> Floats:
    """Return a basis (n, n_knots) of the cubic splines that are linear beyond the end `knots`."""
    if len(knots) == 1:
        return np.ones((len(x), 1))
    x, knots = ((each - knots[0]) / (knots[-1] - knots[0]) for each in (x, knots))
    beyond = np.maximum(x[:, None] - knots, 0)
    cubes = beyond * beyond * beyond
    slopes = (cubes[:, :-1] - cubes[:, -1:]) / (1 - knots[:-1])
    return np.column_stack([np.ones(len(x)), x, slopes[:, :-1] - slopes[:, -1:]])


def _inverse_trigamma(value: float) -> float:
    """Return x with trigamma(x) = `value`, by Newton's method on the nearly linear reciprocal."""
    x = 0.5 + 1 / value
    for _ in range(50):
        trigamma = polygamma(1, x)
        step = float(trigamma * (1 - trigamma / value) / polygamma(2, x))
        x += step
        if abs(step) < 1e-10 * x:
            break
    return x
