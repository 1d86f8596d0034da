"""Samples that two series have in common, found by their values whatever they are called.

Samples of one kind are alike in what the other samples of their series also show. Only a shared
sample is alike in the rest: its residual, after a ridge regression on those others. Samples whose
residuals are each other's best match are candidates. Replicates of one culture can match like
that too, so a candidate counts only if it passes one of three stricter tests.
"""

from collections.abc import Sequence

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, row_dots, safe_ratio
from riccati_cli.core.parallel import parallel_map

# Correlations of residuals. Independent cohorts stay below 0.35, and replicates reach 0.83.
_CANDIDATE, _ALONE, _RENORMALISED = 0.3, 0.65, 0.86
# Among many samples and few genes, each has close neighbours by chance, but not just one.
_LEAD = 0.15
# The agreement of a contrast between samples, where it is one measurement twice.
_IDENTICAL = 0.985
# A residual this many times the median one is an outlier's, such as the only normal among tumours.
_OUTLYING = 1.35
_FEWEST_GENES = 10
# A first look errs towards a second, always so where two series have few genes in common.
_LIKELY, _ENOUGH_GENES = 0.25, 300


def shared_samples(ours: Floats, theirs: Floats) -> tuple[Indices, Indices]:
    """Return the columns of `ours` and the matching columns of `theirs` that are the same samples.

    Both are (n_genes, T) on the same genes, each gene centred within its own series. Either may
    have been normalised apart, adjusted for covariates or turned into normal scores. A single
    shared sample is missed if it is an outlier, or if it has replicates in its own series.
    """
    varying = (row_dots(ours, ours) > 0) & (row_dots(theirs, theirs) > 0)
    if not varying.all():
        ours, theirs = ours[varying], theirs[varying]
    n_genes, none = len(ours), np.empty(0, np.intp)
    if n_genes < _FEWEST_GENES or min(ours.shape[1], theirs.shape[1]) < 2:
        return none, none
    (a, our_sizes), (b, their_sizes) = _residuals(ours), _residuals(theirs)
    correlations = a.T @ b
    i, j = _candidates(correlations, max(_CANDIDATE, 3 / np.sqrt(n_genes)))
    if not len(i):
        return none, none
    same = _share_a_contrast(ours[:, i], theirs[:, j]) | _agree_as_a_set(ours[:, i], theirs[:, j])
    # One or two samples have no set to agree in. They count if, unlike replicates, they are the
    # only ones to match, given enough samples to see that and enough genes to see an outlier.
    alike = correlations[i, j] > _beyond_chance(_ALONE / 2, n_genes)
    if alike.sum() <= min(2, min(correlations.shape) // 4) and n_genes > 3 * max(
        correlations.shape
    ):
        ordinary = np.maximum(our_sizes[i], their_sizes[j]) < _OUTLYING
        same |= ordinary & (correlations[i, j] > _beyond_chance(_ALONE, n_genes))
    order = np.argsort(i[same])
    return i[same][order], j[same][order]


def likely_to_share(series: Sequence[Floats]) -> Mask:
    """Return for every two series (n_series, n_series) whether `shared_samples` could find any.

    Each is (n_genes, T) on the same genes, with rows of zeros for those that it lacks. This takes
    each one's residuals once, where `shared_samples` takes them anew for every pair.
    """
    has = np.array([row_dots(each, each) > 0 for each in series], np.float32)
    starts = np.cumsum([0, *(each.shape[1] for each in series)])
    residuals = np.zeros((has.shape[1], starts[-1]), np.float32)
    for each, rows, start in zip(series, has > 0, starts, strict=False):
        if rows.sum() >= _FEWEST_GENES:
            residuals[rows, start : start + each.shape[1]] = _residuals(each[rows])[0]

    def with_later(s: int) -> Floats:
        highest = np.zeros(starts[-1], np.float32)
        own, later = residuals[:, starts[s] : starts[s + 1]], residuals[:, starts[s] :]
        highest[starts[s] :] = (own.T @ later).max(axis=0)
        return np.maximum.reduceat(highest, starts[:-1])

    best = np.array(list(parallel_map(with_later, range(len(series)))))
    common, sizes = has @ has.T, np.sqrt(has.sum(axis=1))
    # Correlations over all genes are diluted by those that only one of the two has.
    is_high = np.maximum(best, best.T) * np.outer(sizes, sizes) > _LIKELY * common
    return np.asarray(is_high | (common < _ENOUGH_GENES))


def _candidates(correlations: Floats, least: float) -> tuple[Indices, Indices]:
    """Return the cells above `least` that clearly lead their row and column, highest first."""
    runners_up = [np.partition(correlations, -2, axis).take([-2], axis) for axis in (0, 1)]
    i, j = np.nonzero(correlations > np.maximum(np.maximum(*runners_up) + _LEAD, least))
    order = np.argsort(-correlations[i, j])
    return i[order], j[order]


def _beyond_chance(correlation: float, n_genes: int) -> float:
    """Return the correlation that is four standard errors above this one, by Fisher's z."""
    return float(np.tanh(np.arctanh(correlation) + 4 / np.sqrt(n_genes - 3)))


def _centred(values: Floats) -> Floats:
    """Return `values` (n, T) less each sample's mean, which size factors move, and each gene's."""
    centred: Floats = values.astype(np.float32)
    # As products, which are several times quicker than means along a short axis.
    centred -= np.full(len(values), 1 / len(values), np.float32) @ centred
    centred -= centred @ np.full((values.shape[1], 1), 1 / values.shape[1], np.float32)
    return centred


def _gene_weights(*series: Floats) -> Floats:
    """Return the factors (n, 1) that give each gene a unit sum of squares over these series."""
    squares = sum(row_dots(values, values) for values in series)
    return safe_ratio(1, np.sqrt(squares))[:, None]


def _residuals(values: Floats) -> tuple[Floats, Floats]:
    """Return each sample's residual on the others as a unit column, and its size over the median.

    Genes are standardised, so that those with nothing but noise count as much as any.
    """
    n_genes, n_samples = values.shape
    standard = _centred(values)
    standard *= _gene_weights(standard)
    gram = (standard.T @ standard).astype(np.float64)
    # The fewer genes for each sample, the more a regression fits by chance.
    ridge = max(np.trace(gram), 1) / n_samples * (0.01 + n_samples / n_genes)
    # Column t of the inverse holds the regression of sample t, over its residual variance.
    inverse = np.linalg.inv(gram + ridge * np.eye(n_samples))
    lengths = np.sqrt(np.maximum(row_dots(inverse @ gram, inverse), 0))
    sizes = safe_ratio(1, lengths)
    residuals = standard @ (inverse * sizes).astype(np.float32)
    return residuals, sizes / max(float(np.median(sizes)), 1e-300)


def _share_a_contrast(ours: Floats, theirs: Floats) -> Mask:
    """Mark the candidates (n, k), best first, that enter a contrast which both series give alike.

    Centring and covariates change only a few of the contrasts between shared samples.
    """
    marked, n_genes = np.zeros(ours.shape[1], bool), len(ours)
    # With as many candidates as genes, some contrast would agree by chance.
    a, b = _centred(ours[:, : n_genes // 4]), _centred(theirs[:, : n_genes // 4])
    k, weights = a.shape[1], _gene_weights(a, b)
    a, b = a * weights, b * weights
    basis = np.linalg.qr(np.eye(k) - 1 / k)[0][:, :-1]
    differences, both = (a - b) @ basis, np.vstack([a, b]) @ basis
    squares, contrasts = np.linalg.eigh(differences.T @ differences)
    # Against the median contrast: beside a strong one, such as two tissues, any noise is small.
    usual = np.median(np.linalg.eigvalsh(both.T @ both)[: k // 2]) if k > 1 else 0
    equal = contrasts[:, squares < (1 - _beyond_chance(_IDENTICAL, n_genes)) * usual]
    marked[:k] = row_dots(basis @ equal, basis @ equal) > 0.1
    return marked


def _agree_as_a_set(ours: Floats, theirs: Floats) -> Mask:
    """Mark the candidates (n, k) whose residuals agree, once both series are cut down to them.

    Shared samples are then the same table twice, but for how it was normalised.
    """
    kept, least = np.ones(ours.shape[1], bool), _beyond_chance(_RENORMALISED, len(ours))
    while kept.sum() >= 3:
        agreement = row_dots(_residuals(ours[:, kept])[0].T, _residuals(theirs[:, kept])[0].T)
        if agreement.min() > least:
            return kept
        # A false candidate lowers the others' agreement, so the worst go first.
        kept[kept] = agreement > min(least, float(np.quantile(agreement, 0.1)))
    return np.zeros_like(kept)
