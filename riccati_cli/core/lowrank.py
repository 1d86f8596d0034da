"""A precision matrix that is low rank plus identity. It is never formed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Rows, row_blocks
from riccati_cli.core.gram import accumulate_gram
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.penalty import Penalty


@dataclass(frozen=True, eq=False)
class LowRankPrecision:
    """Ω = U diag(D) Uᵀ + cI = c(I − BBᵀ), with D ≤ 0.

    `factor` is U, N × K: dense or sparse, in memory or on disk. `eigenvalues` are the K that may
    differ from c; they are kept because D + c would lose their digits. `rotation` holds the
    matching eigenvectors of BᵀB, and is None if U is orthonormal.
    """

    factor: Rows
    weights: Floats
    c: float
    eigenvalues: Floats
    rotation: Floats | None = None

    @classmethod
    def solve(cls, factor: Rows, d: Floats, penalty: Penalty, rho: float) -> "LowRankPrecision":
        """The penalised estimate for the covariance U diag(d) Uᵀ, with orthonormal U."""
        c = penalty.identity_weight(rho)
        return cls(factor, penalty.weights(d, rho), c, penalty.eigenvalues(d, rho))

    @classmethod
    def of(
        cls, factor: Rows, weights: Floats, c: float, gram: Floats | None = None
    ) -> "LowRankPrecision":
        """For any factor. `gram` is UᵀU, if it is known. The result may be indefinite."""
        if gram is None:
            gram = accumulate_gram(lambda rows: factor[rows], factor.shape)
        roots = np.sqrt(-weights)
        drops, rotation = np.linalg.eigh(gram * np.outer(roots, roots))
        return cls(factor, weights, c, c - np.maximum(drops[::-1], 0), rotation[:, ::-1])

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

    @property
    def roots(self) -> Floats:
        """B = U diag(roots)."""
        roots: Floats = np.sqrt(-self.weights / self.c)
        return roots

    def loadings(self) -> Floats:
        """B, N × K."""
        roots = self.roots
        loadings = np.empty(self.factor.shape)

        def fill(rows: slice) -> None:
            np.multiply(self.factor[rows], roots, out=loadings[rows])

        parallel_each(fill, row_blocks(self.factor.shape))
        return loadings

    def to_axes(self, rows: Floats) -> Floats:
        """Rows of U, or sums of them, as rows of a B whose columns are eigenvectors of Ω.

        For that B, I − BᵀB is diag(eigenvalues / c), whatever the factor.
        """
        scaled: Floats = rows * self.roots
        return scaled if self.rotation is None else scaled @ self.rotation

    def well_scaled(self) -> "LowRankPrecision":
        """The same Ω. If U is square c is arbitrary, and a huge one would cancel against D."""
        if self.rank < self.n_variables or self.rotation is not None:
            return self
        c = float(self.eigenvalues.max())
        return replace(self, weights=self.eigenvalues - c, c=c)
