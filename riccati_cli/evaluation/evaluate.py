"""The comparison of the paper's section 5: choose the samples, draw the splits, sum up."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.analysis.fit_notices import report_dropped
from riccati_cli.analysis.fit_options import check_max_missing
from riccati_cli.core.arrays import Indices
from riccati_cli.core.choices import Method
from riccati_cli.core.crossval import SampleSpace
from riccati_cli.core.decompose import RowFilter, decompose
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.core.standardise import Standardiser
from riccati_cli.design.selection import check_grouping, group_codes, select_samples
from riccati_cli.evaluation.comparison import LARGEST_COMPONENT, MethodComparison
from riccati_cli.evaluation.protocol import (
    MIN_GROUPS,
    MIN_SAMPLES,
    Repetitions,
    Split,
    confidence_half_width,
    draw_thirds,
)
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.resources import require_memory


@dataclass(frozen=True)
class EvaluateOptions:
    """The options of `riccati evaluate`.

    No `methods` means all but the graphical lasso, which few `variables` or `glasso` add.
    """

    methods: tuple[Method, ...] = ()
    repetitions: int = 50
    variables: int | None = None
    glasso: bool = False
    strict: bool = False
    max_missing: float = 0.2
    where: tuple[str, ...] = ()
    group_by: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.repetitions < 1:
            raise UsageError(f"--repetitions must be 1 or more, not {self.repetitions}.")
        if self.variables is not None and self.variables < 2:
            raise UsageError(f"--variables must be 2 or more, not {self.variables}.")
        check_max_missing(self.max_missing)

    def chosen_methods(self, n_variables: int) -> list[Method]:
        """The methods to compare on this many variables, in the order of the table."""
        chosen = set(self.methods) or set(Method) - {Method.GLASSO}
        small_regime = self.variables is not None and n_variables <= LARGEST_COMPONENT
        if self.glasso or (small_regime and not self.methods):
            chosen.add(Method.GLASSO)
        return [method for method in Method if method in chosen]


@dataclass(frozen=True)
class MethodResult:
    """One row of the table: a method's means over the repetitions, and its median ρ.

    Likelihoods are per variable, `ci90` is half a 90% interval, and `seconds` is per repetition.
    """

    method: Method
    neg_loglik: float
    ci90: float | None
    vs_independent: float
    vs_independent_ci90: float | None
    rho: float | None
    seconds: float
    failures: int


def evaluate(dataset: Dataset, options: EvaluateOptions, reporter: Reporter) -> list[MethodResult]:
    """Compare the estimators by test likelihood on `dataset`. Returns a row for each method.

    Each repetition fits on a third of the samples, chooses ρ on a second and scores the last.
    """
    columns, groups = _choose_samples(dataset, options, reporter)
    standardiser = Standardiser(dataset.values, columns, max_missing=options.max_missing)
    n_rows, n_samples = standardiser.shape
    require_memory(
        80 * n_samples * min(n_samples, n_rows)
        + 8 * options.repetitions * (options.variables or 0),
        f"Evaluating {n_rows:,} variables × {n_samples:,} samples",
        "Memory grows with the square of the samples: use fewer with --where.",
    )
    comparison = MethodComparison()
    with comparison.timing(*Method):
        decomposition = decompose(standardiser, reporter)
    row_filter = decomposition.row_filter
    n_variables = min(options.variables or row_filter.n_kept, row_filter.n_kept)
    splits = draw_splits(groups, np.flatnonzero(row_filter.kept), n_variables, options)
    repetitions = Repetitions(standardiser, splits, n_variables, options.strict)
    methods = options.chosen_methods(n_variables)
    _report_filtering(row_filter, options, reporter)
    _report_protocol(repetitions, options, reporter)
    if Method.GLASSO in methods and n_variables > LARGEST_COMPONENT:
        _announce_components(repetitions, reporter)

    whole = SampleSpace(decomposition.pc_scores, decomposition.singular_values, row_filter.n_kept)
    comparison.run_low_rank(methods, repetitions, whole, reporter)
    if Method.GLASSO in methods:
        comparison.run_glasso(repetitions, reporter)
    _report_caveats(comparison, methods, n_variables, reporter)
    _report_ranking(comparison, methods, reporter)
    return [_summarise(comparison, method) for method in methods]


def draw_splits(
    groups: Indices, usable: Indices, n_variables: int, options: EvaluateOptions
) -> list[Split]:
    """Draw each repetition's thirds of the samples, and `n_variables` of the `usable` rows.

    `groups` is each sample's group. A repetition's samples depend on the seed and its number alone,
    so that runs can be compared.
    """
    splits = []
    for repetition in range(options.repetitions):
        rng = np.random.default_rng([options.seed, repetition])
        train, validation, test = draw_thirds(groups, rng)
        variables = None
        if n_variables < len(usable):
            variables = np.sort(rng.choice(usable, n_variables, replace=False))
        splits.append(Split(train, validation, test, variables))
    return splits


def _choose_samples(
    dataset: Dataset, options: EvaluateOptions, reporter: Reporter
) -> tuple[Indices | None, Indices]:
    """The columns to use (None for all), and their groups."""
    chosen = select_samples(dataset.samples, options.where)
    if options.where:
        reporter.note(f"--where keeps {len(chosen)} of {counted(dataset.n_samples, 'sample')}.")
    if len(chosen) < MIN_SAMPLES:
        cause = "--where leaves" if options.where else "the data has"
        raise InputError(
            f"Thirds for training, validation and test need at least {MIN_SAMPLES} samples, "
            f"and {cause} {counted(len(chosen), 'sample')}."
        )
    check_grouping(dataset.samples.take(chosen), options.group_by, reporter)
    groups = group_codes(dataset.samples.take(chosen), options.group_by)
    if (n_groups := int(groups.max()) + 1) < MIN_GROUPS:
        raise InputError(
            f"Training, validation and test need a group each, and --group-by {options.group_by} "
            f"makes {counted(n_groups, 'group')}. Group by something finer, such as the subject."
        )
    return None if len(chosen) == dataset.n_samples else chosen, groups


def _announce_components(repetitions: Repetitions, reporter: Reporter) -> None:
    """Check that the graphical lasso's components fit in memory, and say what they will cost."""
    n_variables = repetitions.n_variables
    require_memory(
        n_variables * (32 * repetitions.n_samples + 200),
        f"The graphical lasso on {n_variables:,} variables",
        "Use fewer with --variables.",
    )
    reporter.note(
        f"The graphical lasso scans {n_variables * (n_variables - 1) // 2:,} pairs in each "
        f"repetition, for components of at most {LARGEST_COMPONENT} variables. Fewer "
        "--repetitions or --variables make it quicker."
    )


def _summarise(comparison: MethodComparison, method: Method) -> MethodResult:
    scores, values = comparison.scores[method], comparison.neg_logliks(method)
    differences = values - comparison.neg_logliks(Method.INDEPENDENT)
    rhos = [score.rho for score in scores if score.rho is not None]
    return MethodResult(
        method=method,
        neg_loglik=float(values.mean()),
        ci90=confidence_half_width(values),
        vs_independent=float(differences.mean()),
        vs_independent_ci90=confidence_half_width(differences),
        rho=float(f"{np.median(rhos):.3g}") if rhos else None,
        seconds=float(f"{comparison.seconds[method] / len(scores):.3g}"),
        failures=sum(score.failures for score in scores),
    )


def _report_filtering(row_filter: RowFilter, options: EvaluateOptions, reporter: Reporter) -> None:
    report_dropped(row_filter, options.max_missing, reporter)
    if row_filter.n_filled_cells:
        reporter.note(
            f"Filled {counted(row_filter.n_filled_cells, 'missing cell')} with their variables' "
            "means. In test samples they are scored as if measured, which flatters every method."
        )
    if options.variables and options.variables > row_filter.n_kept:
        reporter.note(
            f"--variables asks for more than the {row_filter.n_kept:,} there are: using all."
        )


def _report_protocol(
    repetitions: Repetitions, options: EvaluateOptions, reporter: Reporter
) -> None:
    splits = repetitions.splits
    sizes = np.mean([[len(s.train), len(s.validation), len(s.test)] for s in splits], axis=0)
    drawn = "" if splits[0].variables is None else ", drawn anew each time"
    about = "on average " if options.group_by else ""
    reporter.note(
        f"{counted(len(splits), 'repetition')} on {repetitions.n_variables:,} variables{drawn}: "
        + about
        + "{:.0f} samples for training, {:.0f} for validation and {:.0f} for test.".format(*sizes)
    )
    reporter.note(
        "Standardised by each repetition's training samples alone."
        if options.strict
        else "Standardised over all samples, as in the paper. That lets test samples into "
        "training; --strict does not."
    )


def _report_caveats(
    comparison: MethodComparison, methods: list[Method], n_variables: int, reporter: Reporter
) -> None:
    if dropped := n_variables - min(comparison.n_variables):
        reporter.note(
            f"A repetition left out up to {counted(dropped, 'variable')} that its training "
            "samples have constant or missing."
        )
    if comparison.n_singletons:
        share = sum(comparison.n_singletons) / sum(comparison.n_variables)
        reporter.note(f"The graphical lasso's components left {share:.0%} of the variables alone.")
    if failures := sum(score.failures for score in comparison.scores[Method.GLASSO]):
        reporter.warn(
            f"The graphical lasso did not converge in {counted(failures, 'fit')}. Each was scored "
            "at its last estimate, so its figure may be worse than it could be."
        )
    if at_limit := max(sum(s.rho_at_limit for s in comparison.scores[m]) for m in methods):
        reporter.warn(
            f"In {counted(at_limit, 'repetition')} the best rho was the smallest that was tried. "
            "If samples are replicates, name them with --group-by."
        )


def _report_ranking(
    comparison: MethodComparison, methods: list[Method], reporter: Reporter
) -> None:
    """Say which method leads, by paired differences, which vary far less than the scores."""
    best, *rest = sorted(methods, key=lambda method: comparison.neg_logliks(method).mean())
    ties, leads = [], []
    for method in rest:
        differences = comparison.neg_logliks(method) - comparison.neg_logliks(best)
        lead, interval = differences.mean(), confidence_half_width(differences)
        if interval is None:
            leads.append(f"{method} by {lead:.4f}")
        elif lead > interval:
            leads.append(f"{method} by {lead:.4f} ± {interval:.4f}")
        else:
            ties.append(f"{method} ({lead:.4f} ± {interval:.4f})")
    clauses = [
        f"{verb} {', '.join(others)}"
        for verb, others in (("ties with", ties), ("leads", leads))
        if others
    ]
    if clauses:
        reporter.note(f"Lower is better. {best} {', and '.join(clauses)}.")
