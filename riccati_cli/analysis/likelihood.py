"""The test log-likelihood of a stored model: of other data, or of its held-out samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.analysis import matching
from riccati_cli.analysis.refit import cross_validated
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.likelihood import Likelihoods, likelihoods
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.penalty import RHO_RANGE
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.core.submatrix import batched
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Model

COLUMNS = ("sample", "rho", "loglik", "log_density", "variables")


@dataclass(frozen=True, eq=False)
class SampleLikelihoods:
    """The log-likelihoods of named samples, at each of several values of ρ."""

    samples: list[str]
    rhos: list[float]
    likelihoods: Likelihoods

    def rows(self) -> Iterator[tuple[str, float, float, float, int]]:
        """Yield the rows of a table of `COLUMNS`: every sample at the first ρ, then at the next."""
        found, counts = self.likelihoods, self.likelihoods.counts.tolist()
        for rho, loglik, density in zip(self.rhos, found.loglik, found.log_density, strict=True):
            columns = self.samples, [rho] * len(counts), loglik.tolist(), density.tolist(), counts
            yield from zip(*columns, strict=True)


def choose_rhos(model: Model, rho: float | None, rho_path: bool) -> list[float]:
    """Return the values of ρ at which to score, for the options --rho and --rho-path.

    A model that stores no path gets the grid on which it was validated, or one around its ρ.
    """
    solution = model.solution
    if not rho_path:
        return [solution.rho if rho is None else rho]
    if rho is not None:
        raise UsageError("Give --rho or --rho-path, not both.")
    if len(solution.rhos) > 1:
        return [float(each) for each in solution.rhos]
    if solution.validation is not None:
        return sorted({solution.rho, *solution.validation.rho.tolist()})
    around = [float(f"{solution.rho * 10 ** (step / 4):.3g}") for step in range(-12, 13) if step]
    return sorted(each for each in {solution.rho, *around} if RHO_RANGE[0] <= each <= RHO_RANGE[1])


def score_model(
    model: Model,
    dataset: Dataset | None,
    rhos: list[float],
    reporter: Reporter,
    dense: Model | None = None,
) -> SampleLikelihoods:
    """Return the log-likelihoods of `dataset`'s samples under a model, at each of `rhos`.

    With no dataset it scores the held-out samples, and with none of those it cross-validates.
    `dense` is the model that this one was sparsified from, if the caller has it at hand.
    """
    precisions = [model.precision(rho) for rho in rhos]
    if dataset is not None:
        ids, found = dataset.samples.ids, _score_dataset(model, dataset, precisions, reporter)
    elif len(held_out := model.solution.held_out):
        reporter.note(f"Scoring the model's {counted(len(held_out), 'held-out sample')}.")
        with reporter.task("Scoring", None):
            ids, found = (
                held_out.ids,
                likelihoods(precisions, matching.held_out_observations(model)),
            )
    else:
        ids, found = cross_validated(model, rhos, reporter, dense)
    _report_missing(model, ids, found, reporter)
    return SampleLikelihoods(ids, rhos, found)


def _score_dataset(
    model: Model, dataset: Dataset, precisions: Sequence[LowRankPrecision], reporter: Reporter
) -> Likelihoods:
    dataset, positions = matching.match_model(model, dataset, reporter)
    samples = dataset.samples
    if unused := dataset.n_variables - int((positions >= 0).sum()):
        reporter.note(f"Ignoring {counted(unused, 'variable')} that the model does not have.")
    parts = []
    with reporter.task("Scoring", None):
        for batch, values in batched(dataset.values, positions, np.arange(len(samples))):
            observations = matching.observations_of(model, values, samples.take(batch))
            parts.append(likelihoods(precisions, observations))
    found = Likelihoods.joined(parts)
    if seen := int(matching.were_fitted(model, samples, found.squares).sum()):
        reporter.warn(
            f"{seen:,} of {counted(len(samples), 'sample')} have the ID or the values of a "
            "training sample. A training sample scores far too well: its figure is no test."
        )
    return found


def _report_missing(model: Model, ids: list[str], found: Likelihoods, reporter: Reporter) -> None:
    if not found.counts.any():
        raise InputError("These samples have no value for any of the model's variables.")
    if n_missing := model.n_variables * len(ids) - int(found.counts.sum()):
        reporter.note(
            f"Marginalised {counted(n_missing, 'missing cell')} exactly. The `variables` column "
            "has the number that each sample was scored on."
        )
    if empty := [name for name, count in zip(ids, found.counts, strict=True) if not count]:
        reporter.warn(f"With no value to score, these samples get 0: {listed(empty)}.")
