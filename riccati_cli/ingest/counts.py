"""Read counts: which genes are expressed, and how deeply each sample was sequenced."""

import math

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Mask
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest.spool import Spool, Values

FEWEST_READS = 10


def expressed_genes(counts: Spool, reporter: Reporter) -> Mask:
    """Those with enough reads in a tenth of the samples, and in at least two."""
    needed = min(counts.n_columns, max(2, math.ceil(counts.n_columns / 10)))
    kept = np.concatenate(
        [(block >= FEWEST_READS).sum(axis=1) >= needed for block in counts.row_blocks()]
    )
    rule = f"{FEWEST_READS} or more reads in at least {counted(needed, 'sample')}"
    if not kept.any():
        raise InputError(
            f"No gene has {rule}. If these are not read counts, use --transform none or log2p1."
        )
    if dropped := int((~kept).sum()):
        reporter.note(
            f"Dropped {counted(dropped, 'barely expressed gene')}; {kept.sum():,} have {rule}."
        )
    return kept


def size_factors(
    counts: Spool, sample_ids: list[str], n_expressed: int, reporter: Reporter
) -> NDArray[np.float64]:
    """Each sample's median ratio to the genes' geometric means (Anders and Huber 2010).

    As in DESeq2, the genes are those with no zero. Where hardly any is left, the zeros are passed
    over instead, which is DESeq2's `poscounts`.
    """
    parts = [
        (np.nansum(logs := _logs(block), 1), np.isnan(logs).sum(1)) for block in counts.row_blocks()
    ]
    log_means = np.concatenate([total for total, _ in parts]) / counts.n_columns
    complete = np.concatenate([zeros == 0 for _, zeros in parts])
    sparse = complete.sum() < n_expressed / 20
    if not sparse:
        log_means[~complete] = np.nan
    log_factors = np.array(
        [_median(_logs(sample) - log_means) for block in counts.column_blocks() for sample in block]
    )
    if empty := [sample_ids[t] for t in np.flatnonzero(np.isnan(log_factors))]:
        raise InputError(
            f"There are no reads in {listed(empty)}. Leave out such samples with --drop-column."
        )
    if sparse:
        reporter.note(
            "Nearly every gene has a zero in some sample, so the size factors use positive "
            "counts only (DESeq2's poscounts)."
        )
        log_factors -= log_factors.mean()
    return np.asarray(np.exp(log_factors))


def _logs(counts: Values) -> NDArray[np.float64]:
    return np.log(np.where(counts > 0, counts, np.nan), dtype=np.float64)


def _median(values: NDArray[np.float64]) -> float:
    present = values[~np.isnan(values)]
    return float(np.median(present)) if len(present) else math.nan
