"""Cox's proportional hazards, with Efron's ties: one model for each of many rows, fitted at once.

A library fits one model at a time, and docs/benchmarks/modules.md has what that costs. The tests
hold these results to those of R's `coxph`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from riccati_cli.core.arrays import Floats
from riccati_cli.stats.correlation import residuals, varying

_MOST_STEPS = 40
# A fit has converged when Newton's step for the row's own coefficient is below this.
_TOLERANCE = 1e-7
# Keeps the information invertible when a covariate's group has no event, and its coefficient sinks.
_RIDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Hazards:
    """Each row's `log_ratios` of hazard per standard deviation, with their standard `errors`.

    Both are NaN where there is no finite estimate, as when a row puts the events in perfect order.
    """

    log_ratios: Floats
    errors: Floats

    @property
    def p_values(self) -> Floats:
        """Those of Wald's two-sided test."""
        p_values: Floats = 2 * ndtr(-np.abs(self.log_ratios / self.errors))
        return p_values

    @property
    def ratios(self) -> tuple[Floats, Floats, Floats]:
        """The hazard ratios, and the low and high ends of their 95% intervals."""
        centre, margin = self.log_ratios, ndtri(0.975) * self.errors
        with np.errstate(over="ignore"):
            return np.exp(centre), np.exp(centre - margin), np.exp(centre + margin)


def cox_models(rows: Floats, times: Floats, events: Floats, design: Floats) -> Hazards:
    """Fit a model to each of `rows` (n, T), with the covariates `design` (T, P).

    `events` (T,) is 1 where a time ended in the event, and 0 where it was censored.
    """
    design = varying(design)
    axes, lengths, _ = np.linalg.svd(design / design.std(axis=0), full_matrices=False)
    covariates = axes[:, lengths > 1e-8] * np.sqrt(len(times))
    # Taking the covariates from a row changes their coefficients, and not its own.
    own, spreads = residuals(rows, design), rows.std(axis=1, ddof=1)
    varies = own.std(axis=1) > 1e-8 * np.abs(rows).max(axis=1)
    own = own[varies] / spreads[varies, None]
    x = np.dstack([own, np.broadcast_to(covariates, (len(own), *covariates.shape))])
    found = np.full((2, len(rows)), np.nan)
    found[:, varies] = _newton(x, events, _risk_sets(times, events))
    return Hazards(*found)


def _risk_sets(times: Floats, events: Floats) -> Floats:
    """Return each sample's weight (E, T) among those at risk at each event.

    Of d events at one time, the kth counts each of them with Efron's weight of 1 − k/d.
    """
    ends = np.sort(times[events == 1])
    first, last = ends.searchsorted(ends, "left"), ends.searchsorted(ends, "right")
    gone = (np.arange(len(ends)) - first) / (last - first)
    weights: Floats = (times >= ends[:, None]) - gone[:, None] * (times == ends[:, None]) * events
    return weights


def _newton(x: Floats, events: Floats, risk_sets: Floats) -> Floats:
    """Return the first coefficient and its error (2, n), for each model's predictors (n, T, K)."""
    found, left = np.full((2, len(x)), np.nan), np.arange(len(x))
    best, best_likelihood = np.zeros((len(x), x.shape[2])), np.full(len(x), -np.inf)
    trial = best.copy()
    for _ in range(_MOST_STEPS):
        if not len(left):
            break
        likelihood, score, information = _partial_likelihood(
            x[left], trial[left], events, risk_sets
        )
        # A step that went too far is halved.
        rose = likelihood >= best_likelihood[left] - 1e-9
        trial[left[~rose]] = (trial[left[~rose]] + best[left[~rose]]) / 2
        moved = left[rose]
        best[moved], best_likelihood[moved] = trial[moved], likelihood[rose]
        covariance = np.linalg.inv(information[rose] + _RIDGE * np.eye(x.shape[2]))
        step = (covariance @ score[rose, :, None])[..., 0]
        trial[moved] += step
        variance = covariance[:, 0, 0]
        # With no information left, the steps shrink too, though the maximum is at infinity.
        done = (np.abs(step[:, 0]) < _TOLERANCE) & (variance > 0) & (variance * _RIDGE < 1e-4)
        found[:, moved[done]] = trial[moved[done], 0], np.sqrt(variance[done])
        left = np.setdiff1d(left, moved[done])
    return found


def _partial_likelihood(
    x: Floats, coefficients: Floats, events: Floats, risk_sets: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the log-likelihood (n,), its gradient (n, K) and the information (n, K, K)."""
    linear = (x @ coefficients[:, :, None])[..., 0]
    linear -= linear.max(axis=1, keepdims=True)
    risks = np.exp(np.maximum(linear, -300))
    totals = risks @ risk_sets.T
    expected = risks * ((1 / totals) @ risk_sets)
    means = np.tensordot(x * risks[..., None], risk_sets, (1, 1)) / totals[:, None]
    information = (x.transpose(0, 2, 1) * expected[:, None]) @ x - means @ means.transpose(0, 2, 1)
    score = ((events - expected)[:, None] @ x)[:, 0]
    return linear @ events - np.log(totals).sum(axis=1), score, information
