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
    """The precision matrix Ω = U diag(D) Uᵀ + cI = c(I − BBᵀ), with D ≤ 0.

    `factor` (N, K) is U: dense or sparse, in memory or on disk. `weights` (K,) is D. `eigenvalues`
    (K,) are those of Ω that may differ from c; they are kept because D + c would lose their digits.
    `rotation` (K, K) holds the matching eigenvectors of BᵀB, and is None if U is orthonormal.
    """

    factor: Rows
    weights: Floats
    c: float
    eigenvalues: Floats
    rotation: Floats | None = None

    @classmethod
    def solve(cls, factor: Rows, d: Floats, penalty: Penalty, rho: float) -> "LowRankPrecision":
        """Return the penalised estimate of Ω for the covariance U diag(d) Uᵀ.

        `factor` (N, K) is U, which must be orthonormal, and `d` is (K,).
        """
        c = penalty.identity_weight(rho)
        return cls(factor, penalty.weights(d, rho), c, penalty.eigenvalues(d, rho))

    @classmethod
    def of(
        cls, factor: Rows, weights: Floats, c: float, gram: Floats | None = None
    ) -> "LowRankPrecision":
        """Return U diag(weights) Uᵀ + cI for any `factor` U (N, K), orthonormal or not.

        `gram` (K, K) is UᵀU, if it is known. The result may be indefinite.
        """
        if gram is None:
            gram = accumulate_gram(lambda rows: factor[rows], factor.shape)
        roots = np.sqrt(-weights)
        drops, rotation = np.linalg.eigh(gram * np.outer(roots, roots))
        return cls(factor, weights, c, c - np.maximum(drops[::-1], 0), rotation[:, ::-1])

    @property
    def n_variables(self) -> int:
        """N, the number of rows of the factor."""
        return self.factor.shape[0]

    @property
    def rank(self) -> int:
        """K, the number of columns of the factor."""
        return len(self.weights)

    @property
    def log_det(self) -> float:
        """The natural logarithm of Ω's determinant."""
        rest = (self.n_variables - self.rank) * math.log(self.c)
        return float(np.log(self.eigenvalues).sum()) + rest

    @property
    def roots(self) -> Floats:
        """The scale factors √(−D/c), (K,), for which B = U diag(roots)."""
        roots: Floats = np.sqrt(-self.weights / self.c)
        return roots

    def loadings(self) -> Floats:
        """Return B (N, K), in memory."""
        roots = self.roots
        loadings = np.empty(self.factor.shape)

        def fill(rows: slice) -> None:
            np.multiply(self.factor[rows], roots, out=loadings[rows])

        parallel_each(fill, row_blocks(self.factor.shape))
        return loadings

    def to_axes(self, rows: Floats) -> Floats:
        """Turn `rows` (n, K) of U, or sums of them, into rows of B in Ω's eigenbasis.

        For that B, I − BᵀB is diag(eigenvalues / c), whatever the factor.
        """
        scaled: Floats = rows * self.roots
        return scaled if self.rotation is None else scaled @ self.rotation

    def well_scaled(self) -> "LowRankPrecision":
        """Return the same Ω, with c set to its largest eigenvalue if U is square and orthonormal.

        There c is arbitrary, and a huge one would cancel against D.
        """
        if self.rank < self.n_variables or self.rotation is not None:
            return self
        c = float(self.eigenvalues.max())
        return replace(self, weights=self.eigenvalues - c, c=c)
