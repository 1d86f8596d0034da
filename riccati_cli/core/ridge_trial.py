"""The low-rank methods, and the independent model, on one split of the samples."""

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
from riccati_cli.core.protocol import Score, Split
from riccati_cli.core.repetitions import Repetitions, View
from riccati_cli.core.sparsify import cut_at, from_gram, threshold

# A sum of squares this small beside another is rounding.
_ROUNDING = 1e-12
_ALL_ALIKE = (
    "In one repetition the training samples do not differ in any variable. "
    "If samples are replicates, name them with --group-by."
)


@dataclass(frozen=True, eq=False)
class RidgeTrial:
    """A split's training spectrum, with the validation and test samples as it sees them."""

    space: SampleSpace
    split: Split
    validation: Fold
    test: Fold

    @classmethod
    def of(cls, space: SampleSpace, split: Split) -> "RidgeTrial":
        fold = space.fold(split.train, np.concatenate([split.validation, split.test]))
        if fold.spectrum.sum() <= _ROUNDING * (fold.along.sum() + fold.across.sum()):
            raise InputError(_ALL_ALIKE)
        validation, test = (
            replace(fold, samples=fold.samples[t], along=fold.along[t], across=fold.across[t])
            for t in (slice(len(split.validation)), slice(len(split.validation), None))
        )
        return cls(space, split, validation, test)

    def ridge(self, penalty: Penalty) -> Score:
        """At the ρ that suits the validation samples best."""
        n_variables = self.space.n_variables
        curve = validation_curve([self.validation], penalty, self._variance(self.validation))
        rho = float(curve.rho[curve.best])
        at_limit = curve.best == 0 and len(self.test.spectrum) < n_variables
        return Score(-float(self.test.loglik(penalty, rho).mean()) / n_variables, rho, at_limit)

    def independent(self) -> Score:
        """Ω = cI, with the c that suits the validation samples best."""
        variance = self._variance(self.validation)
        return Score(math.log(variance) + self._variance(self.test) / variance)

    def projection(self) -> Floats:
        """P, T × K, such that the training samples' factor is U = ZP."""
        training = self.space.axes[self.split.train] * self.space.singular_values
        vectors, values, _ = np.linalg.svd(training - training.mean(axis=0), full_matrices=False)
        rank = len(self.test.spectrum)
        projection = np.zeros((len(self.space.axes), rank))
        projection[self.split.train] = (vectors - vectors.mean(axis=0))[:, :rank] / values[:rank]
        return projection

    def sparse(self, dense: Score, gram: Floats, products: Floats) -> Score:
        """Riccati at `dense`'s ρ, with a thresholded factor known by ŨᵀŨ and ŨᵀZ."""
        assert dense.rho is not None
        n_variables, split = self.space.n_variables, self.split
        precision = from_gram(gram, n_variables, self.test.spectrum, Penalty(), dense.rho)
        centred = products[:, split.test] - products[:, split.train].mean(axis=1, keepdims=True)
        loglik = complete_loglik(precision, centred.T, _squares(self.test))
        return replace(dense, neg_loglik=-float(loglik.mean()) / n_variables)

    def _variance(self, fold: Fold) -> float:
        """The mean square about the training mean. Never zero, even for a copy of that mean."""
        energy = float(_squares(fold).mean())
        return max(energy, _ROUNDING * float(fold.spectrum.sum())) / fold.n_variables


def _squares(fold: Fold) -> Floats:
    """‖z‖² of each of its samples, about the training mean."""
    squares: Floats = fold.along.sum(axis=1) + fold.across
    return squares


def sample_spaces(repetitions: Repetitions) -> list[tuple[SampleSpace, float]]:
    """Each repetition's samples, and its view's `log_variance`, from one pass."""
    if repetitions.n_variables <= repetitions.n_samples:
        return [(space_of(view.z), view.log_variance) for view in repetitions.in_memory()]

    def moments(_: int, view: View) -> list[Floats]:
        return [view.z.T @ view.z, np.array([len(view.z), view.log_variance], np.float64)]

    spaces = []
    for gram, (n_variables, log_variance) in repetitions.totals(moments):
        if not n_variables:
            raise InputError(_ALL_ALIKE)
        energies, axes = leading_eigenpairs(gram)
        spaces.append((SampleSpace(axes, np.sqrt(energies), int(n_variables)), log_variance))
    return spaces


def space_of(z: Floats) -> SampleSpace:
    """With few variables, the samples' values serve as their coordinates."""
    if not len(z):
        raise InputError(_ALL_ALIKE)
    return SampleSpace(z.T, np.ones(len(z)), len(z))


def sparse_scores(
    repetitions: Repetitions, trials: list[RidgeTrial], dense: list[Score]
) -> list[Score]:
    """Soft thresholding at λ = ρ, as in the paper, for all the repetitions in one pass."""
    projections = [trial.projection() for trial in trials]
    cuts = [
        cut_at(score.rho or 0, trial.space.n_variables, len(trial.split.train))
        for trial, score in zip(trials, dense, strict=True)
    ]

    def products(k: int, view: View) -> list[Floats]:
        factor = threshold(view.z @ projections[k], cuts[k], Thresholding.SOFT)
        return [factor.T @ factor, factor.T @ view.z]

    totals = zip(trials, dense, repetitions.totals(products), strict=True)
    return [trial.sparse(score, *sums) for trial, score, sums in totals]
