"""Thresholding the factor (the paper's eq. 16 and 17), and keeping the result positive definite."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Rows
from riccati_cli.core.choices import Thresholding
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.penalty import Penalty

# A smallest eigenvalue that falls by less than this share of c has only been rounded.
_ROUNDING = 1e-14


def cut_at(strength: float, n_variables: int, n_samples: int) -> float:
    """The threshold on U's entries for the paper's λ."""
    return strength / math.sqrt(n_variables * n_samples)


def threshold(block: Floats, cut: float, mode: Thresholding) -> Floats:
    """Entries smaller than `cut` become zero. Soft thresholding takes `cut` off the rest too."""
    if mode == Thresholding.HARD:
        kept: Floats = block * (np.abs(block) >= cut)
        return kept
    clipped: Floats = np.clip(block, -cut, cut)
    return np.subtract(block, clipped, out=clipped)


@dataclass(frozen=True, eq=False)
class Thresholded:
    """Ũ, computed from U whenever rows are asked for."""

    dense: Rows
    cut: float
    mode: Thresholding

    @property
    def shape(self) -> tuple[int, ...]:
        return self.dense.shape

    def __getitem__(self, rows: slice, /) -> Floats:
        return threshold(self.dense[rows], self.cut, self.mode)


def with_factor(
    dense: LowRankPrecision, factor: Rows, gram: Floats | None = None
) -> LowRankPrecision:
    """`dense` with Ũ for U, and D shrunk just enough to keep the smallest eigenvalue from falling.

    Theorem 12 says that no shrinking is needed, but thresholding can raise ‖Ũ‖₂ above 1 and make
    Ω indefinite. `gram` is ŨᵀŨ; with it, the factor is not read.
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
    """A thresholded fit whose factor is known only by ŨᵀŨ. It can score samples given as zᵀŨ."""
    unknown = np.broadcast_to(np.nan, (n_variables, len(gram)))
    return with_factor(LowRankPrecision.solve(unknown, spectrum, penalty, rho), unknown, gram)


def shrinkage(dense: LowRankPrecision, sparse: LowRankPrecision) -> float:
    """The factor by which `with_factor` multiplied D: 1 where it had no need to."""
    return float(sparse.weights.min() / dense.weights.min())
