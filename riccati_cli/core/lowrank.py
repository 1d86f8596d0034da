"""A precision matrix that is low rank plus identity. It is never formed."""

import math
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Rows, row_blocks
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.penalty import Penalty


@dataclass(frozen=True, eq=False)
class LowRankPrecision:
    """Ω = U diag(D) Uᵀ + cI, with D ≤ 0.

    `factor` is U, N × K, in memory or on disk. `eigenvalues` are the K that differ from c; they
    are kept because D + c would lose their digits.
    """

    factor: Rows
    weights: Floats
    c: float
    eigenvalues: Floats

    @classmethod
    def solve(cls, factor: Rows, d: Floats, penalty: Penalty, rho: float) -> "LowRankPrecision":
        """The penalised estimate for the covariance U diag(d) Uᵀ, with orthonormal U."""
        c = penalty.identity_weight(rho)
        return cls(factor, penalty.weights(d, rho), c, penalty.eigenvalues(d, rho))

    @property
    def n_variables(self) -> int:
        return self.factor.shape[0]

    @property
    def rank(self) -> int:
        return len(self.weights)

    @property
    def log_det(self) -> float:
        rest = (self.n_variables - self.rank) * math.log(self.c)
        return float(np.log(self.eigenvalues).sum()) + rest

    def loadings(self) -> Floats:
        """B, N × K, such that Ω = c(I − BBᵀ)."""
        roots = np.sqrt(-self.weights / self.c)
        loadings = np.empty(self.factor.shape)

        def fill(rows: slice) -> None:
            np.multiply(self.factor[rows], roots, out=loadings[rows])

        parallel_each(fill, row_blocks(self.factor.shape))
        return loadings
