"""The Riccati, Tikhonov and independent estimators, fitted and scored on a split of the samples.

All work in the space of the T samples, so that only forming it passes over the N variables.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.choices import Thresholding
from riccati_cli.core.crossval import Fold, SampleSpace, validation_curve
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import leading_eigenpairs
from riccati_cli.core.likelihood import complete_loglik
from riccati_cli.core.penalty import Penalty
from riccati_cli.core.sparsify import cut_at, from_gram, threshold
from riccati_cli.evaluation.protocol import HeldOutScore, Repetitions, ScaledRows, Split

# A sum of squares this small beside another is rounding.
_ROUNDING = 1e-12
_ALL_ALIKE = (
    "In one repetition the training samples do not differ in any variable. "
    "If samples are replicates, name them with --group-by."
)


@dataclass(frozen=True, eq=False)
class RidgeOnSplit:
    """A split's training eigenvalues, with its other samples projected on the eigenvectors."""

    space: SampleSpace
    split: Split
    validation: Fold
    test: Fold

    @classmethod
    def of(cls, space: SampleSpace, split: Split) -> "RidgeOnSplit":
        """Decompose the training samples of `split`. It is an error if they are all alike."""
        fold = space.fold(split.train, np.concatenate([split.validation, split.test]))
        if fold.spectrum.sum() <= _ROUNDING * (fold.along.sum() + fold.across.sum()):
            raise InputError(_ALL_ALIKE)
        validation, test = (
            replace(fold, samples=fold.samples[t], along=fold.along[t], across=fold.across[t])
            for t in (slice(len(split.validation)), slice(len(split.validation), None))
        )
        return cls(space, split, validation, test)

    def ridge(self, penalty: Penalty) -> HeldOutScore:
        """Score the test samples under `penalty`, at the ρ that suits validation best."""
        n_variables = self.space.n_variables
        curve = validation_curve([self.validation], penalty, self._variance(self.validation))
        rho = float(curve.rho[curve.best])
        at_limit = curve.best == 0 and len(self.test.spectrum) < n_variables
        return HeldOutScore(
            -float(self.test.loglik(penalty, rho).mean()) / n_variables, rho, at_limit
        )

    def independent(self) -> HeldOutScore:
        """Score the test samples under Ω = cI, with the c that suits validation best."""
        variance = self._variance(self.validation)
        return HeldOutScore(math.log(variance) + self._variance(self.test) / variance)

    def projection(self) -> Floats:
        """Return the matrix P (n_samples, rank) for which the training eigenvectors are U = ZP."""
        training = self.space.axes[self.split.train] * self.space.singular_values
        vectors, values, _ = np.linalg.svd(training - training.mean(axis=0), full_matrices=False)
        rank = len(self.test.spectrum)
        projection = np.zeros((len(self.space.axes), rank))
        projection[self.split.train] = (vectors - vectors.mean(axis=0))[:, :rank] / values[:rank]
        return projection

    def sparse(self, dense: HeldOutScore, gram: Floats, products: Floats) -> HeldOutScore:
        """Score the test samples under Riccati at `dense`'s ρ, with U thresholded to Ũ.

        `gram` is ŨᵀŨ, (rank, rank), and `products` is ŨᵀZ, (rank, n_samples).
        """
        assert dense.rho is not None
        n_variables, split = self.space.n_variables, self.split
        precision = from_gram(gram, n_variables, self.test.spectrum, Penalty(), dense.rho)
        centred = products[:, split.test] - products[:, split.train].mean(axis=1, keepdims=True)
        loglik = complete_loglik(precision, centred.T, _squares(self.test))
        return replace(dense, neg_loglik=-float(loglik.mean()) / n_variables)

    def _variance(self, fold: Fold) -> float:
        """The mean square about the training mean. Never zero, even for a copy of that mean."""
        sum_of_squares = float(_squares(fold).mean())
        return max(sum_of_squares, _ROUNDING * float(fold.spectrum.sum())) / fold.n_variables


def _squares(fold: Fold) -> Floats:
    """‖z‖² of each of the fold's samples, about the training mean."""
    squares: Floats = fold.along.sum(axis=1) + fold.across
    return squares


def sample_spaces(repetitions: Repetitions) -> list[tuple[SampleSpace, float]]:
    """Return each repetition's sample space and `ScaledRows.log_variance`, in one pass."""
    if repetitions.n_variables <= repetitions.n_samples:
        return [(sample_space(scaled.z), scaled.log_variance) for scaled in repetitions.in_memory()]

    def moments(_: int, scaled: ScaledRows) -> list[Floats]:
        return [scaled.z.T @ scaled.z, np.array([len(scaled.z), scaled.log_variance], np.float64)]

    spaces = []
    for gram, (n_variables, log_variance) in repetitions.totals(moments):
        if not n_variables:
            raise InputError(_ALL_ALIKE)
        eigenvalues, axes = leading_eigenpairs(gram)
        spaces.append((SampleSpace(axes, np.sqrt(eigenvalues), int(n_variables)), log_variance))
    return spaces


def sample_space(z: Floats) -> SampleSpace:
    """Return the sample space of a small `z` (n_variables, n_samples), without decomposing it."""
    if not len(z):
        raise InputError(_ALL_ALIKE)
    return SampleSpace(z.T, np.ones(len(z)), len(z))


def sparse_scores(
    repetitions: Repetitions, fits: list[RidgeOnSplit], dense: list[HeldOutScore]
) -> list[HeldOutScore]:
    """Score sparse Riccati in every repetition, from one pass over the data.

    `fits` and their `dense` Riccati scores are one for each repetition. As in the paper, U is
    soft-thresholded at λ = ρ.
    """
    projections = [fit.projection() for fit in fits]
    cuts = [
        cut_at(score.rho or 0, fit.space.n_variables, len(fit.split.train))
        for fit, score in zip(fits, dense, strict=True)
    ]

    def products(k: int, scaled: ScaledRows) -> list[Floats]:
        factor = threshold(scaled.z @ projections[k], cuts[k], Thresholding.SOFT)
        return [factor.T @ factor, factor.T @ scaled.z]

    totals = zip(fits, dense, repetitions.totals(products), strict=True)
    return [fit.sparse(score, *sums) for fit, score, sums in totals]
