"""Telling from the values what scale they are on, and which cells and samples are on another.

Every function takes the rows of `DiskMatrix.subsample`, or their values, so none costs a full pass.
"""

import math
from enum import Enum

import numpy as np

from riccati_cli.core.arrays import Mask
from riccati_cli.core.logarithms import LARGEST_LOG
from riccati_cli.ingest import arrow
from riccati_cli.ingest.disk_matrix import Values
from riccati_cli.ingest.study import Assay, Study

# 2^25 is more reads than a gene gets, so no log2 of counts or FPKM is larger.
LARGEST_LOG_COUNT = 25
# TPM and CPM sum to a million in a sample, and FPKM to about as much.
_LARGEST_ABUNDANCE_TOTAL = 5e6
# With fewer values than this, a share says little, and none can be called unlike the rest.
_FEWEST_TO_COMPARE = 20


class Scale(Enum):
    """What the values are taken for. Each member's value completes 'they are taken for'."""

    COUNTS = "read counts"
    ESTIMATED_COUNTS = "estimated read counts"
    ABUNDANCE = "FPKM, TPM or the like"
    INTENSITY = "unlogged intensities"
    FRACTION = "unlogged shares of a total, being skewed, with a spread that follows the mean"
    LOG_ABUNDANCE = "log2(x + 1) of FPKM, TPM or the like"
    PROPORTION = "proportions"
    GENOMIC = "copy numbers, log ratios or beta values of DNA"
    LOG = "logarithms, or another scale that needs none"


def ordinary_range(values: Values) -> tuple[float, float]:
    """Return the bounds outside which a value is a stray, such as a 999 that stands for missing.

    `values` is flat, with no NaN. Strays are a few values far beyond logarithms, or, among
    unlogged values, one negative number and whatever is a thousand times the rest.
    """
    if len(values) < _FEWEST_TO_COMPARE:
        return -math.inf, math.inf
    # Distinct values, since a code may fill many cells.
    sizes, repeats = np.unique(np.abs(values), return_counts=True)
    for limit in (LARGEST_LOG_COUNT, LARGEST_LOG):
        small = sizes <= limit
        bound, large = max(limit, 2 * float(sizes[small].max(initial=0))), sizes[~small]
        # A true tail follows on with no gap, or has more than a fiftieth of the values.
        few = len(large) <= math.ceil(small.sum() / 50) and repeats[small].sum() > len(values) / 2
        if few and (large > bound).all():
            return -bound, bound
    bound = 1000 * max(float(sizes[-2:][0]), LARGEST_LOG)
    return (0 if len(np.unique(values[values < 0])) <= 1 else -bound), bound


def judge_scale(values: Values, study: Study) -> Scale:
    """Return the scale of these values of a study, which are flat and hold no NaN or stray.

    The assay that the file names is believed where the values allow it.
    """
    assay, least, greatest = study.assay, values.min(), values.max()
    positive = values[values > 0]
    if assay is Assay.PROPORTION:
        return Scale.PROPORTION
    if study.record.genomic:
        return Scale.INTENSITY if np.mean(values > 100) > 0.01 else Scale.GENOMIC
    if least < 0 or not len(positive):
        # GEO2R's rule: a 99th percentile above 100, or a wide range with few negative values.
        wide = greatest - least > LARGEST_LOG and np.mean(values <= 0) < 0.25
        return Scale.INTENSITY if wide or np.mean(values > 100) > 0.01 else Scale.LOG

    if len(values) >= _FEWEST_TO_COMPARE:
        # The second greatest, so that one value does not decide even if it is too near for a stray.
        greatest = np.partition(values, -2)[-2]
    # Ct values and a spectrometer's logarithms pass 25 too, but have no long tail.
    skewed = greatest > max(LARGEST_LOG_COUNT, 5 * np.median(positive))
    unlogged = greatest > LARGEST_LOG or skewed
    whole = np.mean(positive == np.rint(positive))
    if whole == 1 and (assay is Assay.COUNTS or (assay is Assay.UNKNOWN and unlogged)):
        return Scale.COUNTS
    if assay is Assay.COUNTS and (unlogged or whole > 0.5):
        return Scale.ESTIMATED_COUNTS
    if assay is Assay.ABUNDANCE:
        if greatest > LARGEST_LOG_COUNT:
            return Scale.ABUNDANCE
        return Scale.LOG_ABUNDANCE if least == 0 else Scale.LOG
    if not unlogged:
        return Scale.LOG
    # Percentages, as of methylation, crowd below 100 where unlogged values would thin out.
    if greatest <= 100 and least < 10 and np.mean(values > 70) > 0.1:
        return Scale.PROPORTION
    return _unlogged_scale(values, study) if assay is Assay.UNKNOWN else Scale.INTENSITY


def are_fractions(rows: Values, study: Study) -> bool:
    """Return whether rows of shape (n, n_samples) hold unlogged values that are all below 1.

    Such values crowd near zero, and a row's spread is in proportion to its mean. Beta values have
    a second mode near 1, and the spread of logarithms does not grow so.
    """
    values = rows[~np.isnan(rows)]
    if values.min() < 0 or values.max() > 1 or np.mean(values > 0.5) > 0.02:
        return False
    # The probes of promoters alone are mostly unmethylated.
    if len(arrow.matching(study.ids[:100], r"cg\d{8}.*")):
        return False
    rows = rows[(rows > 0).sum(axis=1) >= 3].astype(float)
    if len(rows) < _FEWEST_TO_COMPARE or values.mean() < 1.1 * np.median(values):
        return False
    means, spreads = np.nanmean(rows, axis=1), np.nanstd(rows, axis=1)
    x, y = np.log(means[spreads > 0]), np.log(spreads[spreads > 0])
    # The slope of log spread on log mean is 1 for a constant ratio, and 1/2 for counting noise.
    return len(x) >= _FEWEST_TO_COMPARE and bool(np.cov(x, y)[0, 1] > 0.45 * x.var(ddof=1) > 0)


def _unlogged_scale(values: Values, study: Study) -> Scale:
    """Tell apart unlogged values that have fractions, no negatives and no name."""
    positive = values[values > 0]
    below_one = np.mean(positive < 1)
    # Unshared reads leave a gene's count whole. Rounding to one decimal does so a tenth of the
    # time, and to a few digits only for large values.
    modest = positive[positive < max(100, float(np.median(positive)))]
    often_whole = len(modest) >= _FEWEST_TO_COMPARE and np.mean(modest == np.rint(modest)) > 0.25
    if often_whole and below_one < 0.25:
        return Scale.ESTIMATED_COUNTS
    # A spectrometer has zeros too, but its other readings start in the thousands.
    if np.mean(values == 0) >= 0.01 and np.mean(positive < 10) > 0.05:
        total = np.minimum(values, 1e6).mean(dtype=float) * study.values.n_rows
        return Scale.ESTIMATED_COUNTS if total > _LARGEST_ABUNDANCE_TOTAL else Scale.ABUNDANCE
    # Unlogged ratios are often below 1 as well, but seldom above 100.
    if study.record.sequencing or (below_one > 0.1 and np.mean(values > 100) > 0.005):
        return Scale.ABUNDANCE
    return Scale.INTENSITY


def lower_samples(rows: Values, scale: Scale) -> Mask:
    """Return a mask of the samples below a gap in scale, from rows of shape (n, n_samples).

    It is all False where the samples share one scale.
    """
    lower = np.zeros(rows.shape[1], bool)
    judged = np.flatnonzero((~np.isnan(rows)).sum(axis=0) >= _FEWEST_TO_COMPARE)
    if len(judged) < 2:
        return lower
    low, middle, high, top = np.nanquantile(rows[:, judged], [0.1, 0.5, 0.9, 0.99], axis=0)
    if scale in (Scale.LOG, Scale.LOG_ABUNDANCE, Scale.GENOMIC, Scale.PROPORTION):
        # Samples whose medians are this far apart hardly overlap.
        levels, widest = middle, float(np.median(high - low))
    else:
        # Brightness differs a few times between arrays, and depth ten times between libraries.
        is_counts = scale in (Scale.COUNTS, Scale.ESTIMATED_COUNTS)
        levels, widest = np.log(np.maximum(top, 1)), math.log(30 if is_counts else 8)
    ordered = np.sort(levels)
    gaps = np.diff(ordered)
    if gaps.max() > widest > 0:
        lower[judged] = levels <= ordered[gaps.argmax()]
    return lower
