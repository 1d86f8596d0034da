"""What is done to the values, and how that is chosen."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Mask
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.ingest.counts import expressed_genes, size_factors
from riccati_cli.ingest.options import FetchOptions, Transform
from riccati_cli.ingest.spool import Spool, Summary, Values
from riccati_cli.ingest.study import Assay, Study

_DOES = {
    Transform.NONE: "Keeping the values as they are",
    Transform.LOG2: "Taking log2",
    Transform.LOG2P1: "Taking log2(x + 1)",
    Transform.COUNTS: "Dividing by median-of-ratios size factors and taking log2(x + 1)",
}


@dataclass(frozen=True)
class Plan:
    transform: Transform
    kept: Mask | None = None
    size_factors: NDArray[np.float64] | None = None

    def provenance(self) -> dict[str, object]:
        """Return what the dataset records of its transform."""
        factors = None if self.size_factors is None else self.size_factors.tolist()
        return {"transform": self.transform, "size_factors": factors}

    def apply(self, values: Spool) -> Iterator[Values]:
        start = 0
        for block in values.row_blocks():
            rows, start = slice(start, start + len(block)), start + len(block)
            if self.kept is not None and self.size_factors is not None:
                block = np.log2(block[self.kept[rows]] / self.size_factors + 1).astype(np.float32)
            elif self.transform is Transform.LOG2P1:
                block = np.log1p(block) / np.log(np.float32(2))
            elif self.transform is Transform.LOG2:
                block[block <= 0] = np.nan
                np.log2(block, out=block)
            yield block


def plan_transform(study: Study, options: FetchOptions, reporter: Reporter) -> Plan:
    wanted = options.transform
    summary, transform = study.values.summary, wanted
    if wanted is Transform.AUTO:
        transform, reason = choose_transform(summary, study.assay)
        reporter.note(f"{_DOES[transform]}: {reason}. --transform overrides this.")
    if transform in (Transform.COUNTS, Transform.LOG2P1) and summary.least < 0:
        raise InputError(
            f"--transform {transform} needs values of zero or more, and the least here is "
            f"{summary.least:g}. If they are logarithms already, use --transform none."
        )
    if transform is Transform.LOG2 and summary.not_positive:
        if summary.not_positive == summary.present:
            raise InputError("No value is above zero, so none has a log2. Use --transform none.")
        reporter.warn(
            f"Set to missing, for want of a log2: {counted(summary.not_positive, 'value')} of "
            f"zero or less ({summary.not_positive / summary.present:.1%})."
        )
    if transform is not Transform.COUNTS:
        return Plan(transform)
    kept = expressed_genes(study.values, reporter)
    factors = size_factors(study.values, study.record.samples.ids, int(kept.sum()), reporter)
    return Plan(transform, kept, factors)


def choose_transform(summary: Summary, assay: Assay) -> tuple[Transform, str]:
    """The transform, and the reason for it."""
    span = f"the values run from {summary.least:.4g} to {summary.greatest:.6g}"
    if assay is Assay.COUNTS:
        return Transform.COUNTS, "these are read counts"
    # An array's values are never counts, and a zero among them is a failed measurement.
    if assay is Assay.UNKNOWN and summary.least >= 0:
        if summary.whole and summary.greatest > 50:
            return Transform.COUNTS, "the values are whole numbers, as read counts are"
        if summary.greatest > 100 and summary.not_positive >= summary.present / 100:
            return Transform.LOG2P1, f"{span} with many zeros, as TPM and FPKM do"
    if _unlogged_by_geo2r(summary):
        return Transform.LOG2, f"{span}, which by GEO2R's rule is not a log scale"
    return Transform.NONE, f"{span}, which by GEO2R's rule needs no log2"


def _unlogged_by_geo2r(summary: Summary) -> bool:
    """The 99th percentile exceeds 100, or the range exceeds 50 and the lower quartile 0."""
    high_percentile = summary.above_hundred > summary.present / 100
    positive_quartile = summary.not_positive < summary.present / 4
    return high_percentile or (summary.greatest - summary.least > 50 and positive_quartile)
