"""Cross-validating a stored model without its dataset, which U, V and the spectrum still hold."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from riccati_cli.analysis.matching import degrees_of_freedom
from riccati_cli.core.arrays import Floats, Indices, row_dots
from riccati_cli.core.choices import Thresholding
from riccati_cli.core.crossval import SampleSpace, assign_folds, splits
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import accumulate_gram, leading_eigenpairs
from riccati_cli.core.likelihood import Likelihoods, complete_loglik
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.core.sparsify import cut_at, from_gram, threshold
from riccati_cli.design.covariates import design_matrix
from riccati_cli.design.selection import group_codes
from riccati_cli.store.model import Model


def cross_validated(
    model: Model, rhos: list[float], reporter: Reporter, dense: Model | None = None
) -> tuple[list[str], Likelihoods]:
    """Return the IDs and cross-validated log-likelihoods of a model's own training samples.

    Each is the mean over the repeats, under models fitted without that sample. Samples that no fold
    can predict are left out. `dense` is the model that this one was sparsified from, if at hand.
    """
    solution = model.solution
    with _dense_model(model, dense, reporter) as source:
        totals, times = _Refits(model, source, rhos).sums(_assignment(model, reporter), reporter)
    scored = np.flatnonzero(times)
    if not len(scored):
        raise InputError(
            "Cannot cross-validate: with this model's --group-by and --adjust, no sample can be "
            "predicted from the other groups. Score other samples with --data."
        )
    if left := len(times) - len(scored):
        reporter.warn(f"Left out {counted(left, 'sample')} that the other folds cannot predict.")
    means = totals[:, scored] / times[scored]
    counts = np.full(len(scored), model.n_variables)
    log_scales = np.full(len(scored), np.log(model.scale).sum())
    found = Likelihoods(means[:-2], means[-2], counts, means[-1], log_scales)
    return solution.samples.take(scored).ids, found


def _assignment(model: Model, reporter: Reporter) -> Indices:
    solution, options = model.solution, model.provenance.get("options", {})
    assignment = solution.folds
    if assignment is None:
        groups = group_codes(solution.samples, options.get("group_by"))
        assignment = assign_folds(groups, options.get("seed", 0))
    saw = "ranks and scale" if solution.rank_normal else "scale"
    saw += " and the choice of rho" if options.get("rho") is None else ""
    reporter.note(
        f"The model has no held-out samples, so cross-validating: "
        f"{counted(int(assignment.max()) + 1, 'fold')}, {counted(len(assignment), 'repeat')}.\n"
        f"The {saw} saw all samples, which flatters the figures. For a clean test, use "
        "`riccati fit --holdout 0.2`, or --data."
    )
    if model.has_filled_cells:
        reporter.note("The cells that the fit filled with means are scored as if measured.")
    return assignment


class _Refits:
    """`model` as it would be without some samples. `dense` is itself, if it is not sparsified."""

    def __init__(self, model: Model, dense: Model, rhos: list[float]) -> None:
        solution = model.solution
        self._factor, self._penalty, self._rhos = dense.factor, solution.penalty, rhos
        self._steps = model.sparsity.steps if model.sparsity else []
        self._space = SampleSpace(
            solution.pc_scores,
            np.sqrt(solution.spectrum * degrees_of_freedom(model)),
            model.n_variables,
            design_matrix(solution.covariates, solution.samples),
        )
        self._independent = _independent(dense)

    def sums(self, assignment: Indices, reporter: Reporter) -> tuple[Floats, Indices]:
        """Return each sample's scores summed over the folds, and how often it was tested (T,).

        The sums (n_rhos + 2, T) have a row for each ρ, one for the independent model, and one for
        ‖z‖².
        """
        totals = np.zeros((len(self._rhos) + 2, assignment.shape[1]))
        times = np.zeros(assignment.shape[1], np.int64)
        usable = [split for split in splits(assignment) if len(split[0]) > 1]
        with reporter.task("Cross-validating", len(usable)) as advance:
            for train, test in usable:
                training, testing, divisor, predictable = self._space.residuals(train, test)
                if self._steps:
                    scores = self._sparse(training, testing, divisor)
                else:
                    fold = self._space.fold(train, test)
                    scores = [fold.loglik(self._penalty, rho) for rho in self._rhos]
                scores += [self._independent(testing), row_dots(testing, testing)]
                totals[:, test[predictable]] += scores
                times[test[predictable]] += 1
                advance(1)
        return totals, times

    def _sparse(self, training: Floats, testing: Floats, divisor: int) -> list[Floats]:
        """Thresholding does not commute with rotation, so each fold's own factor is thresholded."""
        factor, (eigenvalues, axes) = self._factor, leading_eigenpairs(training.T @ training)

        def beside_tests(rows: slice) -> Floats:
            block = factor[rows]
            own = block @ axes
            for step in self._steps:
                cut = cut_at(step.strength, factor.shape[0], len(training))
                own = threshold(own, cut, Thresholding(step.mode))
            return np.hstack([own, block @ testing.T])

        joint, rank = accumulate_gram(beside_tests, factor.shape), len(eigenvalues)
        gram, projections = joint[:rank, :rank], joint[rank:, :rank]
        fitted = gram, factor.shape[0], eigenvalues / divisor, self._penalty
        squares = row_dots(testing, testing)
        return [complete_loglik(from_gram(*fitted, r), projections, squares) for r in self._rhos]


def _independent(dense: Model) -> Callable[[Floats], Floats]:
    """The independent model's log-likelihood, from samples' coordinates on U."""
    if (variances := dense.variances) is None:
        return lambda testing: -row_dots(testing, testing)
    factor, log_det = dense.factor, -np.log(variances).sum()
    metric = accumulate_gram(lambda rows: factor[rows] / variances[rows, None] ** 0.5, factor.shape)
    return lambda testing: log_det - row_dots(testing @ metric, testing)


@contextmanager
def _dense_model(model: Model, given: Model | None, reporter: Reporter) -> Iterator[Model]:
    """The model itself, or the one that it was sparsified from: beside it, or in this folder."""
    if model.sparsity is None or given is not None:
        yield given or model
        return
    # Known by its contents, since it may have been renamed, or saved from Python under any name.
    name, folders = Path(model.sparsity.dense_name).name, (model.path.parent, Path())
    named = [folder / name for folder in folders]
    for path in [*named, *(path for folder in folders for path in sorted(folder.glob("*.h5")))]:
        if path.is_file() and _is_source(path, model):
            reporter.note(f"Thresholding each fold afresh, from the dense model {path}.")
            with Model(path) as dense:
                yield dense
            return
    raise InputError(
        f"{model.path} has no held-out samples, and cross-validating it needs the dense model "
        "that it was made from.\nPut that file beside it, or score other samples with --data."
    )


def _is_source(path: Path, sparse: Model) -> bool:
    with suppress(InputError), Model(path) as found:
        return (
            found.sparsity is None
            and np.array_equal(found.solution.pc_scores, sparse.solution.pc_scores)
            and np.array_equal(found.mean, sparse.mean)
        )
    return False
