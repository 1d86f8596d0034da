"""How dense a thresholded factor and its precision are, and the threshold for a wanted density."""

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, Rows
from riccati_cli.core.gram import map_blocks

# The quantile of this many entries sets a density to within about 0.001.
SAMPLED_ENTRIES = 2**21
SAMPLED_ROWS = 2048


def cut_for_density(factor: Rows, density: float, seed: int) -> float:
    """The threshold that leaves this share of the entries. A large factor's rows are sampled."""
    share = SAMPLED_ENTRIES / (factor.shape[0] * factor.shape[1])

    def magnitudes(rows: slice) -> Floats:
        block = factor[rows]
        chosen = np.random.default_rng([seed, rows.start]).random(len(block)) < share
        sizes: Floats = np.abs(block[chosen]).ravel()
        return sizes

    sizes = np.concatenate(list(map_blocks(magnitudes, factor.shape)))
    dropped = len(sizes) - max(round(density * len(sizes)), 1)
    if dropped <= np.count_nonzero(sizes == 0):
        return 0.0
    sizes.partition([dropped - 1, dropped])
    # Between two entries, so that both kinds of thresholding keep the same ones.
    return float(sizes[dropped - 1 : dropped + 1].mean())


def sampled_rows(n_rows: int, seed: int) -> Indices:
    """The rows among whose pairs Ω's density is measured, in order: all of them if they are few."""
    return np.sort(np.random.default_rng(seed).choice(n_rows, min(n_rows, SAMPLED_ROWS), False))


def precision_density(support: Mask) -> float:
    """The share of pairs of these rows of Ũ that have a column in common."""
    ones = support.astype(np.float32)
    linked = np.count_nonzero(ones @ ones.T) - np.count_nonzero(support.any(axis=1))
    return float(linked / (len(support) * (len(support) - 1)))


def expected_precision_density(factor_density: float, rank: int) -> float:
    """Lemma 11, which takes the entries of Ũ to be independent."""
    return 1 - (1 - factor_density**2) ** rank
