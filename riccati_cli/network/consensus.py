"""The consensus of several series: one network from their gene vectors, side by side.

Series s gives a pair the cosine cₛ, which between random genes has the standard deviation σₛ. As
in Stouffer's method, cₛ/σₛ counts by the root of the series' independent samples nₛ. So cₛ has the
weight wₛ ∝ √(nₛ − 1)/σₛ, with Σ wₛ = 1. For one pair that becomes uₛ = wₛ rᵢₛ rⱼₛ, where r is a
gene's reliability in the series, or zero if it is not measured. The pair's score is

    Σ uₛcₛ × √(Σ wₛ²σₛ² / Σ uₛ²σₛ²)

If both genes are equally reliable everywhere, that is the weighted mean of the cosines. In general
it is in proportion to Stouffer's z, so chance alone gives every pair the same spread of scores,
however few series measure it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, safe_ratio
from riccati_cli.core.choices import Level, Measure
from riccati_cli.network.nodes import Nodes
from riccati_cli.network.null import RandomisedGenes, kurtosis_strata
from riccati_cli.network.series import Series
from riccati_cli.search.scores import PooledScores

# The unit rows of a series, given its number and the numbers of its rows.
Directions = Callable[[int, Indices], Floats]


@dataclass(frozen=True, eq=False)
class Consensus:
    """Several `series` on the same genes, which are the `nodes`."""

    nodes: Nodes
    series: list[Series]
    level = Level.GENE

    @cached_property
    def weights(self) -> Floats:
        """Each series' share of the score (n_series,)."""
        weights = np.sqrt([each.n_effective - 1 for each in self.series]) / self.null_sds
        shares: Floats = weights / weights.sum()
        return shares

    @cached_property
    def measured(self) -> Floats:
        """1 where a series measures a gene, and otherwise 0 (n_genes, n_series)."""
        return np.transpose([each.row_of >= 0 for each in self.series]).astype(np.float32)

    @cached_property
    def rows(self) -> Indices:
        """The genes that take part: all but those that only repeat another's values."""
        return np.flatnonzero(self.measured.any(axis=1))

    @cached_property
    def reliability(self) -> Floats:
        """Each gene's in each series (n_genes, n_series), and 0 where it is not measured."""
        columns = [each.reliability[each.row_of] for each in self.series]
        return self.measured * np.transpose(columns).astype(np.float32)

    @cached_property
    def scores(self) -> PooledScores:
        """The scores of all pairs of genes."""
        return self.pooled(np.arange(len(self.measured)), self.directions)

    def directions(self, s: int, rows: Indices) -> Floats:
        """Return these unit rows of series number `s`."""
        return self.series[s].vectors.genes.directions[rows]

    def pooled(self, genes: Indices, directions: Directions) -> PooledScores:
        """Return the scores among `genes`, from these real or randomised unit rows."""
        reliability, spreads = self.reliability[genes], self.weights * self.null_sds
        rows = self.side_by_side(genes, directions, reliability * np.sqrt(self.weights))
        coverage = reliability**2 * spreads / np.linalg.norm(spreads)
        return PooledScores(rows, coverage.astype(np.float32))

    def side_by_side(self, genes: Indices, directions: Directions, factors: Floats) -> Floats:
        """Return each gene's unit rows in one, in float32, times `factors` (n_genes, n_series)."""
        starts = self.starts
        rows = np.zeros((len(genes), starts[-1]), np.float32)
        for s, series in enumerate(self.series):
            own = series.row_of[genes]
            if len(present := np.flatnonzero(own >= 0)):
                # A refit can differ in rank, and its last components are the faintest.
                part = directions(s, own[present])[:, : starts[s + 1] - starts[s]]
                columns = slice(starts[s], starts[s] + part.shape[1])
                rows[present, columns] = part * factors[present, s, None]
        return rows

    @cached_property
    def starts(self) -> Indices:
        """Where each series' part of a pooled row begins, and then the row's length."""
        return np.cumsum([0, *(len(each.vectors.eigenvalues) for each in self.series)])

    @cached_property
    def null_sds(self) -> Floats:
        """Each series' σ (n_series,)."""
        return np.array([each.null_sd for each in self.series])

    def by_series(self, first: Indices, second: Indices) -> Floats:
        """Return each series' score (n_pairs, n_series) of these pairs; NaN where it lacks one."""
        scores = np.full((len(first), len(self.series)), np.nan)
        for column, series in zip(scores.T, self.series, strict=True):
            i, j, own = series.row_of[first], series.row_of[second], series.cosines
            both = (i >= 0) & (j >= 0)
            column[both] = own.exact(i[both], own, j[both])
        return scores

    def agreeing(self, scores: Floats, by_series: Floats) -> Indices:
        """Count for each pair the series that have its score's sign, by a standard error."""
        counts: Indices = (np.sign(scores)[:, None] * by_series >= self.null_sds).sum(axis=1)
        return counts

    @cached_property
    def strata(self) -> Indices:
        """Each gene's stratum of kurtosis: the weighted mean of those that its series give it."""
        total = np.zeros(len(self.measured))
        for series, weight in zip(self.series, self.weights, strict=True):
            own = kurtosis_strata(series.vectors.data, series.vectors.shape)
            total += weight * np.where(series.row_of >= 0, own[series.row_of], 0)
        return np.rint(safe_ratio(total, self.measured @ self.weights)).astype(np.int8)


@dataclass(frozen=True, eq=False)
class RandomisedSeries:
    """The `Null` of a consensus: each series is randomised and fitted again by itself."""

    consensus: Consensus
    seed: int

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(kind for null in self._nulls for kind in null.kinds))

    @property
    def cost(self) -> float:
        return sum(null.cost for null in self._nulls)

    @property
    def variables_a_component(self) -> float:
        return min(null.variables_a_component for null in self._nulls)

    def draw(self, kind: str, number: int, rows: Indices, thinning: float = 1) -> PooledScores:
        def directions(s: int, own_rows: Indices) -> Floats:
            null = self._nulls[s]
            # Every series can be permuted, which stands in for a kind that it has no use for.
            own_kind = kind if kind in null.kinds else null.kinds[0]
            return null.draw(own_kind, number, own_rows, thinning).directions

        return self.consensus.pooled(rows, directions)

    @cached_property
    def _nulls(self) -> list[RandomisedGenes]:
        series = self.consensus.series
        return [
            RandomisedGenes(each.model, each.vectors, Measure.SCALED, self.seed * len(series) + s)
            for s, each in enumerate(series)
        ]
