"""Thresholding the factor (the paper's eq. 16 and 17), and how dense the result is.

Ũ is U after thresholding. The precision that it gives is kept positive definite.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, Rows
from riccati_cli.core.choices import Thresholding
from riccati_cli.core.gram import map_blocks
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.penalty import Penalty

# A smallest eigenvalue that falls by less than this share of c has only been rounded.
_ROUNDING = 1e-14
# The quantile of this many entries sets a density to within about 0.001.
SAMPLED_ENTRIES = 2**21
SAMPLED_ROWS = 2048


def cut_at(strength: float, n_variables: int, n_samples: int) -> float:
    """Return the threshold on U's entries, λ/√(NT), where `strength` is the paper's λ."""
    return strength / math.sqrt(n_variables * n_samples)


def threshold(block: Floats, cut: float, mode: Thresholding) -> Floats:
    """Return a copy of `block` in which the entries smaller in size than `cut` are zero.

    Soft thresholding also moves the other entries towards zero by `cut`.
    """
    if mode == Thresholding.HARD:
        kept: Floats = block * (np.abs(block) >= cut)
        return kept
    clipped: Floats = np.clip(block, -cut, cut)
    return np.subtract(block, clipped, out=clipped)


@dataclass(frozen=True, eq=False)
class Thresholded:
    """The thresholded factor Ũ (N, K), computed from the `dense` U as its rows are read."""

    dense: Rows
    cut: float
    mode: Thresholding

    @property
    def shape(self) -> tuple[int, ...]:
        """(N, K), as for the dense factor."""
        return self.dense.shape

    def __getitem__(self, rows: slice, /) -> Floats:
        return threshold(self.dense[rows], self.cut, self.mode)


def with_factor(
    dense: LowRankPrecision, factor: Rows, gram: Floats | None = None
) -> LowRankPrecision:
    """Return the precision `dense` with the thresholded `factor` Ũ (N, K) in place of U.

    D is shrunk just enough to keep the smallest eigenvalue from falling. Theorem 12 says that no
    shrinking is needed, but thresholding can raise ‖Ũ‖₂ above 1 and make Ω indefinite. `gram`
    (K, K) is ŨᵀŨ; with it, the factor is not read.
    """
    sparse = LowRankPrecision.of(factor, dense.weights, dense.c, gram)
    floor, c = float(dense.eigenvalues.min()), dense.c
    if (smallest := float(sparse.eigenvalues.min())) < floor - _ROUNDING * c:
        share = float(-dense.weights.min()) / (c - smallest)
        eigenvalues = c - share * (c - sparse.eigenvalues)
        sparse = replace(sparse, weights=share * dense.weights, eigenvalues=eigenvalues)
    return replace(sparse, eigenvalues=np.maximum(sparse.eigenvalues, floor))


def from_gram(
    gram: Floats, n_variables: int, spectrum: Floats, penalty: Penalty, rho: float
) -> LowRankPrecision:
    """Return a thresholded precision whose factor is known only by `gram` (K, K), ŨᵀŨ.

    `spectrum` (K,) holds the covariance's eigenvalues. The result has no rows to read, but can
    score samples that are given as zᵀŨ.
    """
    unknown = np.broadcast_to(np.nan, (n_variables, len(gram)))
    return with_factor(LowRankPrecision.solve(unknown, spectrum, penalty, rho), unknown, gram)


def shrinkage(dense: LowRankPrecision, sparse: LowRankPrecision) -> float:
    """Return the factor by which `with_factor` multiplied D: 1 where it had no need to."""
    return float(sparse.weights.min() / dense.weights.min())


def cut_for_density(factor: Rows, density: float, seed: int) -> float:
    """Return the threshold that leaves the share `density` of the entries of `factor` (N, K).

    It is 0 if the factor is that sparse already. A large factor's rows are sampled.
    """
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
    """Return the sorted rows among whose pairs Ω's density is measured: all, if they are few."""
    return np.sort(np.random.default_rng(seed).choice(n_rows, min(n_rows, SAMPLED_ROWS), False))


def precision_density(support: Mask) -> float:
    """Return the share of pairs of rows that Ω links, from a mask (n, K) of Ũ's non-zeros.

    Two rows are linked if they have a column in common.
    """
    ones = support.astype(np.float32)
    linked = np.count_nonzero(ones @ ones.T) - np.count_nonzero(support.any(axis=1))
    return float(linked / (len(support) * (len(support) - 1)))


def expected_precision_density(factor_density: float, rank: int) -> float:
    """Return Ω's density by Lemma 11, which takes the entries of Ũ to be independent."""
    return 1 - (1 - factor_density**2) ** rank
