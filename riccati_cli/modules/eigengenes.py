"""A module's eigengene, and the few samples that make it, if a few do."""

import numpy as np
from scipy.special import betainc, comb

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.parallel import single_threaded_blas

# "A few" is a tenth of the samples, but at least one and at most this many.
_MOST_OUTLIERS = 5
# The chance of flagging a Gaussian eigengene, for each number of samples that is tried.
_FALSE_FLAGS = 0.01


def eigengene(profiles: Floats) -> tuple[Floats, float]:
    """Return the first principal component (T,) of some genes, and its share of their variance.

    `profiles` (n, T) has centred rows of length 1. As in WGCNA, the result has length 1 too, and
    rises with the genes' mean.
    """
    rows = profiles.astype(np.float64)
    is_tall = len(rows) > rows.shape[1]
    # On matrices this small, threads spend far longer waiting for each other than working.
    with single_threaded_blas():
        variances, axes = np.linalg.eigh(rows.T @ rows if is_tall else rows @ rows.T)
    first = axes[:, -1] if is_tall else axes[:, -1] @ rows / np.sqrt(variances[-1])
    sign = -1 if first @ rows.sum(axis=0) < 0 else 1
    return sign * first, float(variances[-1] / variances.sum())


def outlying_samples(values: Floats) -> Indices:
    """Return the few samples that make an eigengene (T,), the most extreme first; usually none.

    Without them it must lose most of its variance, and more than Gaussian values would. That is
    Grubbs' test for several outliers, with Bonferroni's bound over the sets of that size.
    """
    n_samples = len(values)
    order = np.argsort(-np.abs(values - np.median(values)), kind="stable")
    counts = np.arange(1, np.clip(n_samples // 10, 1, _MOST_OUTLIERS) + 1)
    left = np.array([values[order[k:]].var() * (n_samples - k) for k in counts])
    left /= values.var() * n_samples
    chances = comb(n_samples, counts) * betainc((n_samples - 1 - counts) / 2, counts / 2, left)
    best = int(np.argmin(np.where(left < 0.5, chances, np.inf)))
    return order[: best + 1 if left[best] < 0.5 and chances[best] < _FALSE_FLAGS else 0]
