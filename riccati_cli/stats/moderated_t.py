"""The moderated t of Smyth (2004) with a trend of variance: limma's `eBayes(trend=TRUE)`.

Few samples say little of one gene's variance, so each is drawn towards that of the genes with a
like mean.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, polygamma, stdtr

from riccati_cli.core.arrays import Floats, runs
from riccati_cli.stats.linear_model import LinearFit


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
