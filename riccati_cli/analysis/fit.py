"""Fitting a model: choose the samples, decompose, choose ρ, write the factor."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from riccati_cli.analysis.fit_notices import (
    report_design,
    report_dropped,
    report_filled,
    report_independence,
)
from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.analysis.sheets import described
from riccati_cli.core.arrays import Indices, Rows, block_rows
from riccati_cli.core.choices import MIN_SAMPLES, Scaling
from riccati_cli.core.crossval import (
    SampleSpace,
    ValidationCurve,
    assign_folds,
    splits,
    validation_curve,
)
from riccati_cli.core.decompose import Decomposition, decompose, decompose_by_noise
from riccati_cli.core.edge_rho import edge_rho
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import WIDE, map_on_cores
from riccati_cli.core.parallel import thread_count
from riccati_cli.core.penalty import RHO_RANGE
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.core.standardise import Standardiser
from riccati_cli.design.covariates import choose_covariates, design_matrix
from riccati_cli.design.selection import check_grouping, group_codes, hold_out, select_samples
from riccati_cli.store.atomic import refuse_overwriting
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Solution
from riccati_cli.store.model_writer import create_model
from riccati_cli.store.resources import require_memory
from riccati_cli.store.samples import Samples


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model whose factor is still to be computed, to a file or in memory.

    `held_out_columns` are the columns of the data that --holdout set aside.
    """

    decomposition: Decomposition
    solution: Solution
    held_out_columns: Indices


def fit_dataset(
    dataset: Dataset,
    output: Path,
    options: FitOptions,
    reporter: Reporter,
    sheet: Path | None = None,
) -> Fit:
    """Fit a model to a dataset, with any `sheet`'s columns. Write it, and return the fit."""
    refuse_overwriting(output, dataset.path, sheet)
    samples = described(dataset.samples, sheet, [options.group_by, *options.adjust], reporter)
    fit = fit_values(dataset.values, samples, options, reporter)
    kept = fit.decomposition.row_filter.kept
    variables = dataset.variables if kept.all() else dataset.variables[kept]
    provenance = {
        "source": dataset.path.name,
        "dataset": dataset.provenance,
        "options": asdict(options) | ({"samples": sheet.name} if sheet else {}),
        "filled_cells": fit.decomposition.row_filter.n_filled_cells,
        "notices": reporter.notices,
    }
    with create_model(output, fit.solution, variables, provenance) as writer:
        fit.decomposition.stream_factor(
            lambda part: writer.write(part, part.stored[:, fit.held_out_columns]), reporter
        )
    return fit


def fit_values(values: Rows, samples: Samples, options: FitOptions, reporter: Reporter) -> Fit:
    """Fit a model to any `values` (N, T), whose columns are `samples`.

    This chooses the samples, decomposes the data and chooses ρ. The factor takes a second pass over
    the data, which is left to the caller.
    """
    train, test = _split_samples(samples, options, reporter)
    training = samples.take(train)
    covariates = choose_covariates(training, options.adjust, reporter)
    standardiser = Standardiser(
        values,
        columns=None if len(train) == len(samples) else train,
        covariates=design_matrix(covariates, training),
        unit_variance=options.scale != Scaling.NONE,
        max_missing=options.max_missing,
        rank_normal=options.rank_normal,
    )
    _require_feasible(standardiser)
    if options.rank_normal:
        reporter.note("Replacing each variable's values by the normal quantiles of their ranks.")
    by_noise = options.scale == Scaling.NOISE
    decomposition = (decompose_by_noise if by_noise else decompose)(standardiser, reporter)
    _require_moderate(decomposition)
    report_dropped(decomposition.row_filter, options.max_missing, reporter)
    report_filled(decomposition.row_filter, bool(covariates), reporter)
    report_design(decomposition, training, options, reporter)
    report_independence(decomposition, training, options.group_by is not None, reporter)

    curve = folds = None
    if options.rho is None or options.rho_path:
        folds = assign_folds(group_codes(training, options.group_by), options.seed)
        curve = _cross_validate(decomposition, folds, options, reporter)
    rho, rho_for_edges = _choose_rho(decomposition, curve, options)
    rhos = np.array(sorted({rho, *(curve.rho if curve and options.rho_path else ())}))
    solution = Solution(
        penalty=options.penalty,
        scaling=options.scale,
        rank_normal=options.rank_normal,
        covariates=covariates,
        spectrum=decomposition.spectrum,
        pc_scores=decomposition.pc_scores,
        rhos=rhos,
        selected=int(np.searchsorted(rhos, rho)),
        edge_rho=rho_for_edges,
        validation=curve,
        folds=folds,
        samples=training,
        held_out=samples.take(test),
    )
    return Fit(decomposition, solution, test)


def _split_samples(
    samples: Samples, options: FitOptions, reporter: Reporter
) -> tuple[Indices, Indices]:
    """The training samples and the held-out ones."""
    chosen = select_samples(samples, options.where)
    if options.where:
        reporter.note(f"--where keeps {len(chosen)} of {counted(len(samples), 'sample')}.")
    _require_samples(len(chosen), "--where leaves" if options.where else "the data has")
    check_grouping(samples.take(chosen), options.group_by, reporter)
    groups = group_codes(samples.take(chosen), options.group_by)
    held_out = hold_out(groups, options.holdout, options.seed)
    _require_samples(int((~held_out).sum()), "--holdout leaves")
    if held_out.any():
        reporter.note(f"Holding out {counted(int(held_out.sum()), 'sample')} for `riccati loglik`.")
    return chosen[~held_out], chosen[held_out]


def _require_samples(count: int, cause: str) -> None:
    if count < MIN_SAMPLES:
        raise InputError(
            f"A fit needs at least {MIN_SAMPLES} samples, and {cause} {counted(count, 'sample')}."
        )


def _require_feasible(standardiser: Standardiser) -> None:
    n_variables, n_samples = standardiser.shape
    if standardiser.divisor < MIN_SAMPLES:
        raise InputError(
            f"--adjust uses up {n_samples - standardiser.divisor} of the {n_samples - 1} degrees "
            "of freedom in these samples. Adjust for fewer characteristics, or coarser ones."
        )
    threads = 1 if n_samples > WIDE else thread_count()
    blocks = 32 * threads * min(block_rows(n_samples), n_variables) * standardiser.values.shape[1]
    copies = 4 if WIDE < n_samples <= n_variables else 6 + 2 * threads
    require_memory(
        8 * copies * n_samples * min(n_samples, n_variables) + blocks + 40 * n_variables,
        f"Fitting {n_variables:,} variables × {n_samples:,} samples",
        "Memory grows with the square of the samples: fit fewer with --where.",
    )


def _require_moderate(decomposition: Decomposition) -> None:
    """ρ is of the order of the variance squared, and has a range."""
    variance = float(decomposition.spectrum.sum()) / decomposition.row_filter.n_kept
    if not RHO_RANGE[0] ** 0.5 < variance < RHO_RANGE[1] ** 0.5:
        raise InputError(
            f"The values vary by about {variance**0.5:.0e}, which is out of range with --scale "
            "none. Leave that out, or change their unit."
        )


def _cross_validate(
    decomposition: Decomposition, assignment: Indices, options: FitOptions, reporter: Reporter
) -> ValidationCurve:
    n_variables = decomposition.row_filter.n_kept
    space = SampleSpace(
        decomposition.pc_scores,
        decomposition.singular_values,
        n_variables,
        decomposition.standardiser.covariates,
    )
    usable = [split for split in splits(assignment) if len(split[0]) > 1]
    folds = []
    with reporter.task("Cross-validating", len(usable)) as advance:
        for fold in map_on_cores(lambda split: space.fold(*split), usable, len(space.axes)):
            folds.append(fold)
            advance(1)
    if not any(len(fold.samples) for fold in folds):
        raise InputError(
            "Cannot cross-validate: with this --group-by and --adjust, no sample can be predicted "
            "from the other groups. Change them, or give --rho."
        )
    variance = float(decomposition.spectrum.sum()) / n_variables
    curve = validation_curve(folds, options.penalty, variance)
    if not curve.best_is_inside and len(space.axes) <= n_variables:
        end = "largest" if curve.best else "smallest"
        hint = "" if curve.best else " If samples are replicates, name them with --group-by."
        reporter.warn(f"The best rho is the {end} that was tried.{hint}")
    return curve


def _choose_rho(
    decomposition: Decomposition, curve: ValidationCurve | None, options: FitOptions
) -> tuple[float, float]:
    """ρ for likelihoods, and ρ for edges."""
    if options.rho is not None:
        return options.rho, options.rho
    assert curve is not None
    rho = float(curve.rho[curve.best])
    sizes = decomposition.row_filter.n_kept, decomposition.standardiser.divisor
    return rho, edge_rho(decomposition.spectrum, *sizes, options.penalty)
