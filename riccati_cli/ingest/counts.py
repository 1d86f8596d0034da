"""Read counts: which genes are expressed, and how deeply each sample was sequenced."""

import math

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Mask
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest.disk_matrix import DiskMatrix, Values


def expressed_genes(values: Values, threshold: float) -> Mask:
    """Return a mask of the genes to keep, from values of shape (n_genes, n_samples).

    A gene must reach the threshold in a tenth of the samples, and in at least two.
    """
    return np.asarray((values >= threshold).sum(axis=1) >= _samples_needed(values.shape[1]))


def expression_rule(threshold: float, n_samples: int, are_reads: bool) -> str:
    """Return what `expressed_genes` asks of a gene, in words."""
    level = f"{threshold:g} or more reads" if are_reads else f"a value of {threshold:g} or more"
    return f"{level} in at least {counted(_samples_needed(n_samples), 'sample')}"


def _samples_needed(n_samples: int) -> int:
    return min(n_samples, max(2, math.ceil(n_samples / 10)))


def size_factors(
    counts: DiskMatrix, sample_ids: list[str], n_expressed: int, reporter: Reporter
) -> NDArray[np.float64]:
    """Return the size factors (n_samples,) of raw `counts` (n_genes, n_samples).

    Each is the sample's median ratio to the genes' geometric means (Anders and Huber 2010). As in
    DESeq2, the genes are those with no zero. Where under a twentieth of `n_expressed` is left, the
    zeros are passed over instead, which is DESeq2's `poscounts`.
    """
    parts = [_log_sums(block) for block in counts.row_blocks()]
    log_means = np.concatenate([total for total, _ in parts]) / counts.n_columns
    complete = np.concatenate([all_positive for _, all_positive in parts])
    sparse = complete.sum() < n_expressed / 20
    genes = complete | sparse
    samples = (sample for block in counts.column_blocks() for sample in block)
    log_factors = np.array([_median_log_ratio(sample, log_means, genes) for sample in samples])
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


def _log_sums(counts: Values) -> tuple[NDArray[np.float64], Mask]:
    """Return each gene's sum of the logs of its positive counts, and whether all are positive."""
    positive = counts > 0
    # Neither a zero nor a missing count adds to the sum, since the log of 1 is 0.
    logs = np.log(np.fmax(counts, ~positive), dtype=np.float64)
    return logs.sum(axis=1), np.asarray(positive.all(axis=1))


def _median_log_ratio(sample: Values, log_means: NDArray[np.float64], genes: Mask) -> float:
    """Return the median over those of the `genes` that have reads, or NaN if none has."""
    read = np.flatnonzero(genes & (sample > 0))
    ratios = np.log(sample[read], dtype=np.float64) - log_means[read]
    return float(np.median(ratios)) if len(read) else math.nan
