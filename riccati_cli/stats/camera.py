"""The competitive gene-set test of Wu and Smyth (2012), limma's `camera`.

It asks whether a set's genes respond more than the others do. Its genes are correlated, so they are
worth fewer than their number, and each set's correlation is estimated from the residuals.

One step departs from limma. The genes' z scores vary by sampling error, with a variance of 1, and
beyond that by their true effects. limma inflates both parts, and so finds no set where many genes
respond. The residuals say only that the errors are correlated, so here only that part is inflated.
With no true effect the two tests are the same.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri, stdtr

from riccati_cli.core.arrays import Floats, row_dots

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def z_scores(t: Floats, df: Floats) -> Floats:
    """Return the normal deviates with the same tails as these t statistics."""
    tails = np.maximum(stdtr(df, -np.abs(t)), np.finfo(float).tiny)
    return np.asarray(np.copysign(ndtri(tails), t))


def camera(
    z: Floats, members: "csr_array", member_z: Floats, residuals: Floats, df: int
) -> tuple[Floats, Floats]:
    """Return the t statistic and the two-sided p-value of each set, against all other genes.

    `z` has every gene's score. `members` (n_sets, n) marks each set's genes among n that have the
    scores `member_z` and the `residuals` (n, T), as unit rows with `df` degrees of freedom.
    """
    n_genes, sizes = len(z), members.sum(axis=1)
    others, sums = n_genes - sizes, members @ residuals
    # The variance inflation factor is 1 + (m − 1) times the mean correlation of the m genes.
    inflation = np.maximum(row_dots(sums, sums) / sizes, 1)
    difference = n_genes / others * (members @ member_z / sizes - z.mean())
    between = difference**2 * sizes * others / n_genes
    pooled = np.maximum(n_genes * z.var() - between, np.finfo(float).tiny) / (n_genes - 2)
    error = np.minimum(pooled, 1) * (inflation / sizes + 1 / others)
    variance = error + np.maximum(pooled - 1, 0) * (1 / sizes + 1 / others)
    t = difference / np.sqrt(variance)
    # Satterthwaite's: of the two parts, only the error rests on the few residuals.
    return t, 2 * stdtr(np.minimum(df * (variance / error) ** 2, n_genes - 2), -np.abs(t))
