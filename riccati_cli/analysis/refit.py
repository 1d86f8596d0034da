"""Cross-validating a stored model without its dataset, which U, V and the spectrum still hold."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np

from riccati_cli.analysis.covariates import design_matrix
from riccati_cli.analysis.observe import degrees_of_freedom
from riccati_cli.analysis.selection import group_codes
from riccati_cli.core.arrays import Floats, Indices, Rows, row_dots
from riccati_cli.core.choices import Thresholding
from riccati_cli.core.crossval import SampleSpace, assign_folds, splits
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import accumulate_gram, leading_eigenpairs
from riccati_cli.core.likelihood import Likelihoods, complete_loglik
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.core.sparsify import Thresholded, cut_at, with_factor
from riccati_cli.store.model import Model

# The test samples' log-likelihoods at each ρ, given the training and the test samples.
FoldScorer = Callable[[Indices, Indices], list[Floats]]


def cross_validated(
    model: Model, rhos: list[float], reporter: Reporter, dense: Model | None = None
) -> tuple[list[str], Likelihoods]:
    """Each sample's mean score over the repeats, under models that were fitted without it."""
    solution = model.solution
    singular_values = np.sqrt(solution.spectrum * degrees_of_freedom(model))
    covariates = design_matrix(solution.covariates, solution.samples)
    space = SampleSpace(solution.sample_axes, singular_values, model.n_variables, covariates)
    with _dense_model(model, dense, reporter) as source:
        score = partial(
            _dense_fold if source is model else _sparse_fold, source, model, space, rhos
        )
        assignment = _assignment(model, reporter)
        totals, times = _average(space, assignment, score, _independent(source), reporter)
    scored = np.flatnonzero(times)
    if not len(scored):
        raise InputError(
            "Cannot cross-validate: with this model's --group-by and --adjust, no sample can be "
            "predicted from the other groups. Score other samples with --data."
        )
    if left := len(times) - len(scored):
        reporter.warn(f"Left out {counted(left, 'sample')} that the other folds cannot predict.")
    means = np.array([totals[sample] / times[sample] for sample in scored.tolist()]).T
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
    return assignment


def _average(
    space: SampleSpace,
    assignment: Indices,
    score: FoldScorer,
    independent: Callable[[Floats], Floats],
    reporter: Reporter,
) -> tuple[dict[int, Floats], Indices]:
    """Each sample's sums (its scores, the independent model's, ‖z‖²) and how many they are of."""
    totals: dict[int, Floats] = {}
    times = np.zeros(assignment.shape[1], np.int64)
    usable = [split for split in splits(assignment) if len(split[0]) > 1]
    with reporter.task("Cross-validating", len(usable)) as advance:
        for train, test in usable:
            _, testing, _, predictable = space._residuals(train, test)
            columns = [*score(train, test), independent(testing), row_dots(testing, testing)]
            for sample, row in zip(test[predictable], np.column_stack(columns), strict=True):
                totals[sample] = totals.get(sample, 0) + row
                times[sample] += 1
            advance(1)
    return totals, times


def _independent(dense: Model) -> Callable[[Floats], Floats]:
    """The independent model's log-likelihood, from samples' coordinates on U."""
    if (variances := dense.variances) is None:
        return lambda testing: -row_dots(testing, testing)
    factor, log_det = dense.factor, -np.log(variances).sum()
    metric = accumulate_gram(lambda rows: factor[rows] / variances[rows, None] ** 0.5, factor.shape)
    return lambda testing: log_det - row_dots(testing @ metric, testing)


def _dense_fold(
    dense: Model, model: Model, space: SampleSpace, rhos: list[float], train: Indices, test: Indices
) -> list[Floats]:
    fold = space.fold(train, test)
    return [fold.loglik(model.solution.penalty, rho) for rho in rhos]


def _sparse_fold(
    dense: Model, model: Model, space: SampleSpace, rhos: list[float], train: Indices, test: Indices
) -> list[Floats]:
    """Thresholding does not commute with rotation, so each fold's own factor is thresholded."""
    assert model.sparsity is not None
    training, testing, divisor, _ = space._residuals(train, test)
    energies, axes = leading_eigenpairs(training.T @ training)

    def thresholded(block: Rows) -> Rows:
        for step in steps:
            cut = cut_at(step.strength, model.n_variables, len(train))
            block = Thresholded(block, cut, Thresholding(step.mode))
        return block

    def beside_tests(rows: slice) -> Floats:
        block = dense.factor[rows]
        return np.hstack([thresholded(block @ axes)[:], block @ testing.T])

    steps, rank = model.sparsity.steps, len(energies)
    joint = accumulate_gram(beside_tests, dense.factor.shape)
    scores = []
    for rho in rhos:
        # The Gram matrix says all that is needed of the fold's factor, so any stands in for it.
        fitted = LowRankPrecision.solve(
            dense.factor, energies / divisor, model.solution.penalty, rho
        )
        sparse = with_factor(fitted, dense.factor, joint[:rank, :rank])
        scores.append(complete_loglik(sparse, joint[rank:, :rank], row_dots(testing, testing)))
    return scores


@contextmanager
def _dense_model(model: Model, given: Model | None, reporter: Reporter) -> Iterator[Model]:
    """The model itself, or the one that it was sparsified from: beside it, or in this folder."""
    if model.sparsity is None or given is not None:
        yield model if model.sparsity is None or given is None else given
        return
    name = Path(model.sparsity.dense_name).name
    for path in (model.path.parent / name, Path(name)):
        if path.is_file() and _is_source(path, model):
            reporter.note(f"Thresholding each fold afresh, from the dense model {path}.")
            with Model(path) as dense:
                yield dense
            return
    raise InputError(
        f"{model.path} has no held-out samples, and cross-validating it needs the dense model "
        f"that it was made from.\nPut {name} beside it, or score other samples with --data."
    )


def _is_source(path: Path, sparse: Model) -> bool:
    with suppress(InputError), Model(path) as found:
        return (
            found.sparsity is None
            and np.array_equal(found.solution.sample_axes, sparse.solution.sample_axes)
            and np.array_equal(found.mean, sparse.mean)
        )
    return False
