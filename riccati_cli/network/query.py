"""Ranking every gene as a partner of a few, in one series or many, in linear time.

In each series the query's rows are summed, and every gene's product with that sum is divided by its
standard deviation over all genes. These z are combined by Stouffer's method, in which a series
counts by the root of the number of the query's genes that it has, and of the gene's reliability.

The null randomises the query's sum in the ways that the null of the edges randomises a gene. That
needs no new fit: it is the same as randomising all the other genes the opposite way.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_blocks, row_dots, runs, safe_ratio
from riccati_cli.core.choices import Measure
from riccati_cli.core.parallel import single_threaded_blas
from riccati_cli.network.consensus import Consensus, RandomisedSeries
from riccati_cli.network.fdr import MOST_DRAWS, OFFSET

# In multiplications, for all the null's products. Beyond it there are fewer draws, down to a third.
_NULL_BUDGET = 1.5e9


@dataclass(frozen=True, eq=False)
class Partners:
    """The `nodes` other than the `query`'s, best first, with their `scores` and `q_values`.

    `coherence` (n_series,) says how alike the query's genes are in each series, as a z, or is NaN
    where a series has fewer than two of them.
    """

    query: Indices
    nodes: Indices
    scores: Floats
    q_values: Floats
    coherence: Floats

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, chosen: slice | Indices) -> "Partners":
        parts = self.nodes[chosen], self.scores[chosen], self.q_values[chosen]
        return Partners(self.query, *parts, self.coherence)


class QueryIndex:
    """The rows of a `consensus`, side by side and ready for any number of queries."""

    def __init__(self, consensus: Consensus) -> None:
        self.consensus, self._null = consensus, RandomisedSeries(consensus, Measure.SCALED, seed=0)
        self._parts = list(map(slice, consensus.starts, consensus.starts[1:]))
        # Centred, so that what all genes share makes no partner.
        self._weights, every = np.sqrt(consensus.reliability), np.arange(len(consensus.nodes))
        self._grams: list[Floats] = []

        def centred(s: int, rows: Indices) -> Floats:
            directions = consensus.directions(s, rows).astype(np.float32, copy=False)
            directions -= directions.mean(axis=0)
            self._grams.append(directions.T @ directions / len(directions))
            return directions

        # These products are short, and BLAS's threads would wait for each other on a busy machine.
        with single_threaded_blas():
            self._rows = consensus.side_by_side(every, centred, self._weights)

    def partners(self, query: Indices, seed: int = 0) -> Partners:
        """Rank the nodes that take part, less the `query` and any that overlap it."""
        consensus, sums = self.consensus, self._rows[query].sum(axis=0)
        touching = consensus.excluded[np.isin(consensus.excluded, query).any(axis=1)]
        counts = consensus.measured[query].sum(axis=0).astype(np.float32)
        spreads = np.sqrt(consensus.reliability @ counts)
        is_ranked = spreads > 0
        is_ranked[query] = is_ranked[touching] = False
        if consensus.blocks is not None:
            is_ranked &= ~np.isin(consensus.blocks, consensus.blocks[query])
        nodes = consensus.rows[is_ranked[consensus.rows]]

        def scores_of(centres: Floats) -> Floats:
            weighted = self._standardised(centres, np.sqrt(counts))
            return np.asarray((weighted @ self._rows.T)[:, nodes] / spreads[nodes])

        scores = scores_of(sums[None])[0]
        order = np.argsort(-scores, kind="stable")
        scores, kinds = scores[order], self._null.kinds
        n_draws = int(
            np.clip(_NULL_BUDGET / len(kinds) / self._rows.size, MOST_DRAWS / 3, MOST_DRAWS)
        )
        expected = np.zeros(len(nodes))
        for number, kind in enumerate(kinds):
            null = self._null.copies(kind, sums, n_draws, np.random.default_rng([seed, number]))
            reaching = np.zeros(len(nodes))
            for run in runs(n_draws, max(2**23 // max(len(nodes), 1), 1)):
                drawn = np.sort(scores_of(null[run]), axis=None)
                reaching += len(drawn) - np.searchsorted(drawn, scores[::-1])[::-1]
            expected = np.maximum(expected, reaching / n_draws)
        rates = (expected + 1 / n_draws + OFFSET) / np.arange(1, len(nodes) + 1)
        q_values = np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1)
        return Partners(query, nodes[order], scores.astype(float), q_values, self._coherence(query))

    def by_series(self, partners: Partners) -> Floats:
        """Return each partner's z in each series (n_partners, n_series); NaN where it has none."""
        weights, sums = self._weights[partners.nodes], self._rows[partners.query].sum(axis=0)
        centre = self._standardised(sums[None], np.ones(len(self._parts)))[0]
        z = np.column_stack(
            [self._rows[partners.nodes, part] @ centre[part] for part in self._parts]
        )
        has_query = self.consensus.measured[partners.query].any(axis=0)
        return np.asarray(z / np.where((weights > 0) & has_query, weights, np.nan), float)

    def pair_scores(self, nodes: Indices) -> Iterator[Floats]:
        """Yield for each of a few `nodes` its score with all of them, as a z."""
        consensus, rows = self.consensus, self._rows[nodes]
        spreads = np.repeat(
            [np.linalg.norm(gram) for gram in self._grams], np.diff(consensus.starts)
        )
        reliability = consensus.reliability[nodes]
        for row, own in zip(rows, reliability, strict=True):
            yield safe_ratio(rows @ (row / spreads), np.sqrt(reliability @ own))

    def closest(self, partners: Partners) -> Indices:
        """Return for each partner the gene of the query with which it has the highest score."""
        query = partners.query
        centres = self._standardised(self._rows[query], np.ones(len(self._parts)))
        has = self.consensus.measured[query].astype(np.float32)
        best = []
        for run in row_blocks((len(self._rows), len(query))):
            spreads = np.sqrt(self.consensus.reliability[run] @ has.T)
            scores = safe_ratio(self._rows[run] @ centres.T, spreads)
            best.append(np.where(spreads > 0, scores, -np.inf).argmax(axis=1))
        return np.asarray(query[np.concatenate(best)[partners.nodes]])

    def _standardised(self, centres: Floats, factors: Floats) -> Floats:
        """Return `centres` (n, K), with each series' part scaled or left at zero.

        Its products with that series' genes then have the standard deviation in `factors`.
        """
        scaled = np.zeros(centres.shape, np.float32)
        for part, gram, factor in zip(self._parts, self._grams, factors, strict=True):
            own = centres[:, part]
            scaled[:, part] = own * safe_ratio(factor, np.sqrt(row_dots(own @ gram, own)))[:, None]
        return scaled

    def _coherence(self, query: Indices) -> Floats:
        """Return the sum of the products among the query's genes, over its deviation by chance."""
        found = np.full(len(self._parts), np.nan)
        for s, (part, gram) in enumerate(zip(self._parts, self._grams, strict=True)):
            weights = self._weights[query, s]
            if (n := np.count_nonzero(weights)) > 1:
                rows = self._rows[query, part][weights > 0] / weights[weights > 0, None]
                total = (np.sum(rows.sum(axis=0) ** 2) - np.sum(rows**2)) / 2
                found[s] = total / np.linalg.norm(gram) / np.sqrt(n * (n - 1) / 2)
        return found
