"""Average precision of a matrix of edge strengths against a table of true pairs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from riccati_cli.core.arrays import Floats, Indices, Mask

RANKED_PAIRS = 200_000


@dataclass(frozen=True, eq=False)
class Truth:
    """`rows` are the measured genes that the table names; the masks are over their pairs."""

    rows: Indices
    judged: Mask
    linked: Mask

    @classmethod
    def of(cls, pairs: pd.DataFrame, genes: pd.Index, needs_regulator: bool) -> "Truth":
        """`genes` are in upper case. A regulator is a gene of the first column."""
        first, second = (pairs.iloc[:, column].str.upper() for column in (0, 1))
        rows = np.flatnonzero(genes.isin(first) | genes.isin(second))
        named = genes[rows]
        judged = np.triu(np.ones((len(rows), len(rows)), bool), 1)
        if needs_regulator:
            regulates = named.isin(first)
            judged &= regulates[:, None] | regulates
        i, j = named.get_indexer(first), named.get_indexer(second)
        measured = (i >= 0) & (j >= 0)
        linked = np.zeros_like(judged)
        linked[i[measured], j[measured]] = True
        return cls(rows, judged, (linked | linked.T) & judged)

    def average_precision(self, strengths: Floats, ranked: int = RANKED_PAIRS) -> float:
        """The mean precision at each true pair, which is 0 beyond the strongest `ranked`.

        Tied pairs share the precision at the end of their tie, so gene order cannot matter.
        """
        strongest = np.sort(strengths[self.judged])[-ranked:]
        true = np.sort(strengths[self.linked])
        found = true[true >= strongest[0]]
        true_so_far = len(found) - np.searchsorted(found, found)
        pairs_so_far = len(strongest) - np.searchsorted(strongest, found)
        return float((true_so_far / pairs_so_far).sum() / len(true))
