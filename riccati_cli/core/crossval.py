"""Cross-validation with no pass over the data.

The samples' coordinates, V diag(√e), have the same inner products as the columns of Z. Every fold's
spectrum and test likelihood follow from them, so the cost does not depend on N.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, row_dots, runs
from riccati_cli.core.gram import leading_eigenpairs, working_dtype
from riccati_cli.core.penalty import Penalty
from riccati_cli.core.standardise import least_squares_solver

POINTS_A_DECADE = 8
# Decades on either side of the data's own scale: always kept, and searched at most.
_KEPT_DECADES, _SEARCHED_DECADES = 3, 8
# The largest ratio of singular values at which float32 gives the smallest to about 1%.
_SINGLE_CONDITION = 300
# Singular values between these can be squared and multiplied without leaving float32's range.
_SINGLE_LEAST, _SINGLE_MOST = 1e-8, 1e8


@dataclass(frozen=True, eq=False)
class Fold:
    """One fold: the training covariance's eigenvalues, and the test samples projected on it.

    `samples` (n_test,) numbers the test samples, and `spectrum` (K,) holds the eigenvalues. `along`
    (n_test, K) is each test sample's squared projection on each eigenvector, and `across` (n_test,)
    the squared norm that is left.
    """

    samples: Indices
    spectrum: Floats
    along: Floats
    across: Floats
    n_variables: int

    def loglik(self, penalty: Penalty, rho: float | Floats) -> Floats:
        """Return log det Ω − zᵀΩz of each test sample: (n_test,), or (n_rhos, n_test)."""
        rho = np.asarray(rho)[..., None]
        w, c = penalty.eigenvalues(self.spectrum, rho), penalty.eigenvalues(np.zeros(1), rho)
        rest = self.n_variables - len(self.spectrum)
        log_det = np.log(w).sum(axis=-1, keepdims=True) + rest * np.log(c)
        loglik: Floats = log_det - w @ self.along.T - c * self.across
        return loglik


@dataclass(frozen=True, eq=False)
class SampleSpace:
    """The T samples in principal component coordinates, from which any fold can be fitted.

    `axes` (T, K) is V, and `singular_values` (K,) are those of Z. `covariates` (T, P) are the ones
    that were regressed out, if any.
    """

    axes: Floats
    singular_values: Floats
    n_variables: int
    covariates: Floats | None = None

    def fold(self, train: Indices, test: Indices) -> Fold:
        """Fit the samples numbered in `train`, and project those in `test` on that fit."""
        training, testing, divisor, predictable = self.residuals(train, test)
        # Only the choice of ρ rests on a fold, so float32 serves where it holds every eigenvalue.
        smallest, largest = self.singular_values[[-1, 0]]
        if max(largest / _SINGLE_CONDITION, _SINGLE_LEAST) < smallest < _SINGLE_MOST:
            training = training.astype(working_dtype(min(training.shape)), copy=False)
        projected = testing.astype(training.dtype, copy=False)
        if len(training) < training.shape[1]:
            cross, gram = projected @ training.T, training @ training.T
            del training
            eigenvalues, vectors = leading_eigenpairs(gram)
            del gram
            along = np.square(cross @ vectors, dtype=np.float64) / eigenvalues
        else:
            eigenvalues, vectors = leading_eigenpairs(training.T @ training)
            along = np.square(projected @ vectors, dtype=np.float64)
        across = np.maximum(row_dots(testing, testing) - along.sum(axis=1), 0)
        if len(eigenvalues) == self.n_variables:
            across[:] = 0
        return Fold(test[predictable], eigenvalues / divisor, along, across, self.n_variables)

    def residuals(self, train: Indices, test: Indices) -> tuple[Floats, Floats, int, Mask]:
        """Remove the mean and the covariates, as estimated from the training samples alone.

        Returns the training residuals (n_train, K), the residuals (n, K) of the test samples that
        can be predicted, the training covariance's divisor, and a mask (n_test,) of those samples.
        """
        design: Floats = np.ones((len(self.axes), 1))
        if self.covariates is not None:
            design = np.column_stack([design, self.covariates])
        known, new = design[train], design[test]
        solver = least_squares_solver(known)
        training = self.axes[train]
        coefficients = solver @ training
        for rows in runs(len(train), 512):
            training[rows] -= known[rows] @ coefficients
        training *= self.singular_values
        testing = (self.axes[test] - new @ coefficients) * self.singular_values
        # Estimated covariates make a test residual larger than the mean alone would; undo that.
        influence = new @ solver
        testing *= np.sqrt((1 + 1 / len(train)) / (1 + row_dots(influence, influence)))[:, None]
        # A test sample from a batch that training never saw says nothing about ρ.
        predictable = (np.abs(influence @ known - new) <= 1e-8 * np.abs(design).max(0)).all(axis=1)
        lost = round(float(np.trace(solver @ known))) - 1
        return training, testing[predictable], len(train) - lost, predictable


@dataclass(frozen=True, eq=False)
class ValidationCurve:
    """The mean test log-likelihood (log det Ω − zᵀΩz) per variable, at each ρ of a grid."""

    rho: Floats
    loglik: Floats

    @property
    def best(self) -> int:
        """The index of the ρ with the highest log-likelihood."""
        return int(np.argmax(self.loglik))

    @property
    def best_is_inside(self) -> bool:
        """Whether the best ρ is at neither end of the grid."""
        return 0 < self.best < len(self.rho) - 1


def assign_folds(groups: Indices, seed: int) -> Indices:
    """Return each sample's fold in each repeat of the cross-validation, (n_repeats, T).

    `groups` (T,) numbers each sample's group from 0. A group's samples share a fold.
    """
    n_groups = int(groups.max()) + 1
    # Small studies need repeats to steady the curve; in large ones each fold is costly.
    n_folds, n_repeats = (10, 3) if len(groups) <= 200 else (5, 1)
    if n_groups <= n_folds:
        return groups[None, :]
    rng = np.random.default_rng(seed)
    return np.array([rng.permutation(n_groups)[groups] % n_folds for _ in range(n_repeats)])


def splits(assignment: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Yield the training and test samples of each fold of an `assignment` (n_repeats, T)."""
    for repeat in assignment:
        for fold in range(int(repeat.max()) + 1):
            yield np.flatnonzero(repeat != fold), np.flatnonzero(repeat == fold)


def validation_curve(folds: list[Fold], penalty: Penalty, variance: float) -> ValidationCurve:
    """Return the folds' mean test log-likelihood on a logarithmic grid of ρ.

    The grid is centred by the data's mean `variance`, and widened to hold the optimum.
    """
    centre = round(penalty.variance_power * math.log10(variance))
    most_steps = _SEARCHED_DECADES * POINTS_A_DECADE
    steps = np.arange(-most_steps, most_steps + 1)
    # Rounded, so that a ρ typed as it was printed is a point of the path.
    grid = np.array([float(f"{10 ** (centre + step / POINTS_A_DECADE):.3g}") for step in steps])
    totals = np.sum([fold.loglik(penalty, grid).sum(axis=1) for fold in folds], axis=0)
    loglik = totals / sum(len(fold.samples) * fold.n_variables for fold in folds)
    best, kept = steps[np.argmax(loglik)], _KEPT_DECADES * POINTS_A_DECADE
    shown = (steps >= min(-kept, best - POINTS_A_DECADE // 2)) & (
        steps <= max(kept, best + POINTS_A_DECADE // 2)
    )
    return ValidationCurve(grid[shown], loglik[shown])
