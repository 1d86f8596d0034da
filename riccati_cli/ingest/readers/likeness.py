"""What a table's first rows show: whether a column is like the samples, and which way up it is.

Samples have similar distributions, and agree on which genes are high. Annotation does neither.
Every function takes values of shape (n_rows, n_columns), with NaN for what is missing.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Mask

Cells = NDArray[np.float64]

# With fewer rows, unrelated columns often correlate by chance.
FEWEST_ROWS = 12
# Libraries of one study seldom differ in depth by more than this.
_SCALE_RATIO = 20


@dataclass(frozen=True)
class Likeness:
    """How each column compares with the typical sample. Each has shape (n_columns,)."""

    other_kind: Mask  # Its size is far off, or it differs in being whole numbers.
    off_scale: Mask  # That, or its range or sign differs.
    unrelated: Mask  # The samples rank the genes alike, and it does not.
    correlated: Mask
    mostly_zero: Mask


def compare_columns(values: Cells, reference: Mask) -> Likeness:
    """Compare each column with the median of the `reference` columns."""

    def typical(statistic: Cells) -> float:
        return float(np.nanquantile(statistic[reference], 0.5, method="lower"))

    # An empty or constant column gives NaN, which compares as no evidence.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        n_given = (~np.isnan(values)).sum(axis=0)
        nonzero = np.where(values == 0, np.nan, values)
        n_nonzero = (~np.isnan(nonzero)).sum(axis=0)
        low, high = np.nanquantile(values, [0.1, 0.9], axis=0)
        size = np.nanquantile(np.abs(nonzero), 0.9, axis=0)
        whole = (nonzero == np.rint(nonzero)).sum(axis=0) / n_nonzero
        negative = (values < 0).sum(axis=0) / n_given
        other_kind = np.abs(np.log(size / typical(size))) > np.log(_SCALE_RATIO)
        other_kind |= (np.abs(whole - typical(whole)) > 0.9) & (n_nonzero >= FEWEST_ROWS)
        off_scale = other_kind | (low > typical(high)) | (high < typical(low))
        off_scale |= (negative > 0.25) & (typical(negative) == 0)
        ranks = _standard_ranks(values)
        others = ranks[:, reference].sum(axis=1, keepdims=True) - ranks * reference
        correlation = np.nan_to_num((ranks * others).sum(axis=0) / np.linalg.norm(others, axis=0))
    usual = typical(correlation)
    unrelated = (usual > 0.7) & (correlation < 0.6 * usual)
    enough = n_given >= FEWEST_ROWS
    return Likeness(
        other_kind & enough,
        off_scale & enough,
        unrelated & enough,
        correlation > 0.5,
        n_nonzero < n_given / 2,
    )


def columns_look_like_genes(values: Cells) -> bool:
    """Return whether levels differ between columns, as those of genes do, and not between rows."""
    given = ~np.isnan(values)
    values = values[given.any(axis=1)][:, given.any(axis=0)]
    if len(values) < 3 or values.shape[1] < FEWEST_ROWS:
        return False
    # Centred genes all have one level.
    if np.abs(np.nanmean(values, axis=1)).max() < 0.05 * np.nanstd(values):
        return False
    logs = np.arcsinh(values)
    by_column, by_row = np.nanmean(logs, axis=0).var(), np.nanmean(logs, axis=1).var()
    return bool(by_column > 0.7 * np.nanvar(logs) and by_column > 5 * by_row)


def _standard_ranks(values: Cells) -> Cells:
    """Rank each column, averaging ties, and scale it to mean 0 and length 1. NaN becomes 0."""
    ranks = np.zeros(values.shape)
    for k, column in enumerate(values.T):
        given = column[present := ~np.isnan(column)]
        ordered = np.sort(given)
        ranks[present, k] = sum(ordered.searchsorted(given, side) for side in ("left", "right"))
        ranks[present, k] -= len(given)
    ranks /= np.linalg.norm(ranks, axis=0)
    return np.nan_to_num(ranks)
