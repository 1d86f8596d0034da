"""What is done to the values: the choice of a transform, the genes it keeps, and applying it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Floats, Mask
from riccati_cli.core.errors import InputError
from riccati_cli.core.logarithms import glog2, log2p1
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest.counts import expressed_genes, expression_rule, size_factors
from riccati_cli.ingest.disk_matrix import DiskMatrix, Summary, Values
from riccati_cli.ingest.duplicates import report_duplicates
from riccati_cli.ingest.numbers import shown_number
from riccati_cli.ingest.options import FetchOptions, Transform
from riccati_cli.ingest.scale import (
    LARGEST_LOG_COUNT,
    Scale,
    are_fractions,
    judge_scale,
    lower_samples,
    ordinary_range,
)
from riccati_cli.ingest.strays import report_strays
from riccati_cli.ingest.study import Study

# The usual thresholds of expression. log2(1 + 1) is 1, so the second serves logged FPKM too.
MIN_READS = 10
MIN_ABUNDANCE = 1

# Each scale's transform and threshold of expression. The other scales have neither.
_TREATMENTS = {
    Scale.COUNTS: (Transform.COUNTS, MIN_READS),
    Scale.ESTIMATED_COUNTS: (Transform.COUNTS, MIN_READS),
    Scale.ABUNDANCE: (Transform.LOG2P1, MIN_ABUNDANCE),
    Scale.LOG_ABUNDANCE: (Transform.NONE, MIN_ABUNDANCE),
    Scale.INTENSITY: (Transform.LOG2, 0),
    Scale.FRACTION: (Transform.LOG2, 0),
}
_DOES = {
    Transform.NONE: "Keeping the values as they are",
    Transform.LOG2: "Taking log2",
    Transform.LOG2P1: "Taking log2(x + 1)",
    Transform.COUNTS: "Dividing by median-of-ratios size factors and taking log2(x + 1)",
}


@dataclass(frozen=True)
class TransformPlan:
    """A transform, with all that was estimated for it."""

    transform: Transform
    min_expression: float = 0
    kept: Mask | None = None
    size_factors: NDArray[np.float64] | None = None
    # For log2: the generalised logarithm's cofactor, or else what stands for values of 0 or less.
    cofactor: float | None = None
    floor: float | None = None
    # The samples that are logarithms already, among others that are not.
    logged: Mask | None = None

    def provenance(self) -> dict[str, object]:
        """Return what the dataset records of its transform."""
        return {
            "transform": self.transform,
            "filter": {"min_expression": self.min_expression},
            "size_factors": None if self.size_factors is None else self.size_factors.tolist(),
            "cofactor": self.cofactor,
            "floor": self.floor,
        }

    def apply(self, values: DiskMatrix) -> Iterator[Floats]:
        """Yield all rows transformed, kept or not, in blocks of shape (n, n_samples)."""
        for block in values.row_blocks():
            if self.logged is None:
                yield self._transformed(block)
            else:
                yield np.where(self.logged, block, self._transformed(block.copy()))

    def _transformed(self, block: Values) -> Floats:
        """Return a block transformed, which may overwrite it."""
        if self.size_factors is not None:
            return log2p1(block / self.size_factors)
        if self.transform is Transform.LOG2P1:
            return log2p1(block)
        if self.cofactor:
            return glog2(block, self.cofactor)
        if self.transform is Transform.LOG2:
            block[block <= 0] = self.floor or np.nan
            np.log2(block, out=block)
        return block


def plan_transform(study: Study, options: FetchOptions, reporter: Reporter) -> TransformPlan:
    """Choose the transform, unless the options name one, and the genes to keep, and say why."""
    rows = study.values.subsample()
    bounds = ordinary_range(rows[~np.isnan(rows)])
    report_strays(study, bounds, reporter)
    rows[(rows < bounds[0]) | (rows > bounds[1])] = np.nan
    values = rows[~np.isnan(rows)]
    scale = judge_scale(values, study) if len(values) else Scale.LOG
    if len(values) and scale in (Scale.LOG, Scale.LOG_ABUNDANCE) and are_fractions(rows, study):
        scale = Scale.FRACTION
    report_duplicates(rows, study.record.samples.ids, reporter)

    if options.transform is Transform.AUTO:
        plan = _automatic_plan(scale, values, study.values.summary, reporter)
    else:
        _check_transform(options.transform, study.values.summary, reporter)
        plan = TransformPlan(options.transform, MIN_READS * (options.transform is Transform.COUNTS))
    if (lower := lower_samples(rows, scale)).any():
        # Only `auto` treats samples differently: a named transform is for all of them.
        chose_log = options.transform is Transform.AUTO and scale is Scale.INTENSITY
        logged = chose_log and float(np.nanmax(rows[:, lower])) <= LARGEST_LOG_COUNT
        _report_mixed_scales(study, lower, logged, reporter)
        plan = replace(plan, logged=lower if logged else None)

    if options.min_expression is not None:
        plan = replace(plan, min_expression=options.min_expression)
    elif not plan.min_expression and scale in (Scale.ABUNDANCE, Scale.LOG):
        _report_unexpressed(rows, values, reporter)
    if plan.min_expression:
        plan = replace(plan, kept=_filter_genes(study.values, plan, reporter))
    if plan.transform is Transform.COUNTS:
        n_kept = study.values.n_rows if plan.kept is None else int(plan.kept.sum())
        factors = size_factors(study.values, study.record.samples.ids, n_kept, reporter)
        plan = replace(plan, size_factors=factors)
    return plan


def _automatic_plan(
    scale: Scale, values: Values, summary: Summary, reporter: Reporter
) -> TransformPlan:
    """Return the plan for a scale. `values` is the flat subsample that it was judged by."""
    plan = TransformPlan(*_TREATMENTS.get(scale, (Transform.NONE, 0)))
    reporter.note(
        f"{_DOES[plan.transform]}: the values run from {shown_number(summary.least, 4)} to "
        f"{shown_number(summary.greatest)}, and are taken for {scale.value}. "
        "--transform overrides this."
    )
    if plan.transform is not Transform.LOG2 or not summary.not_positive:
        return plan
    low = f"Kept as low readings: {_not_positive(summary)}"
    negative = values[values < 0]
    # A few negative values are too few to measure the noise by, or to bend the scale for.
    if len(negative) > max(1, len(values) / 1000):
        # They are noise about zero, and twice their median size is about their 80th percentile.
        cofactor = -2 * float(np.median(negative))
        within = shown_number(cofactor, 3)
        reporter.note(f"{low}, by a generalised log2, nearly linear within ±{within}.")
        return replace(plan, cofactor=cofactor)
    floor = float(values[values > 0].min())
    reporter.note(
        f"{low}, raised to {shown_number(floor, 4)}. --transform log2 sets them to missing."
    )
    return replace(plan, floor=floor)


def _check_transform(transform: Transform, summary: Summary, reporter: Reporter) -> None:
    """Refuse a named transform that the values do not allow, and warn of cells that it loses."""
    if transform in (Transform.COUNTS, Transform.LOG2P1) and summary.least < 0:
        raise InputError(
            f"--transform {transform} needs values of zero or more, and the least here is "
            f"{shown_number(summary.least)}. If they are logarithms already, use --transform none."
        )
    if transform is Transform.LOG2 and summary.not_positive:
        if summary.not_positive == summary.present:
            raise InputError("No value is above zero, so none has a log2. Use --transform none.")
        reporter.warn(
            f"Set to missing, for want of a log2: {_not_positive(summary)}. Without --transform, "
            "such intensities are kept as low readings."
        )


def _not_positive(summary: Summary) -> str:
    share = summary.not_positive / summary.present
    return f"{counted(summary.not_positive, 'value')} of zero or less ({share:.1%})"


def _filter_genes(values: DiskMatrix, plan: TransformPlan, reporter: Reporter) -> Mask | None:
    """Return a mask of the expressed genes, or None if all are."""
    threshold = plan.min_expression
    kept = np.concatenate([expressed_genes(block, threshold) for block in values.row_blocks()])
    rule = expression_rule(threshold, values.n_columns, plan.transform is Transform.COUNTS)
    if not kept.any():
        raise InputError(f"No gene has {rule}. Lower --min-expression, or change --transform.")
    if kept.all():
        return None
    reporter.note(
        f"Dropped {counted(int((~kept).sum()), 'barely expressed gene')}; {kept.sum():,} have "
        f"{rule}. --min-expression overrides this."
    )
    return kept


def _report_unexpressed(rows: Values, values: Values, reporter: Reporter) -> None:
    """Warn where FPKM, or what may be their log2(x + 1), keep many genes that are not expressed."""
    # Beta values and copy numbers may have zeros too, but stay far below the log2 of a top gene.
    if not len(values) or values.min() != 0 or values.max() < 8 or np.mean(values == 0) < 0.05:
        return
    if (share := 1 - expressed_genes(rows, MIN_ABUNDANCE).mean()) > 0.1:
        reporter.warn(
            f"About {share:.0%} of the rows seldom reach {MIN_ABUNDANCE}. If they are unexpressed "
            f"genes, they give false edges: drop them with --min-expression {MIN_ABUNDANCE}."
        )


def _report_mixed_scales(study: Study, lower: Mask, logged: bool, reporter: Reporter) -> None:
    low, high = (listed(study.record.samples.take(np.flatnonzero(m)).ids) for m in (lower, ~lower))
    done = "The former look like logarithms, so only the latter are logged. " if logged else ""
    reporter.warn(
        f"The samples are on different scales: the values of {low} are far below those of {high}. "
        f"{done}Unless all end on one scale, the network will show little but this difference."
    )
