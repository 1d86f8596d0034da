"""The consensus of one or more series: their genes on one list, and their vectors side by side.

Series s gives a pair the cosine cₛ, which between random genes has the standard deviation σₛ. As in
Stouffer's method, each series' cₛ/σₛ counts alike, so cₛ has the weight wₛ ∝ 1/σₛ, with Σ wₛ = 1.
Noise attenuates a correlation by the root of each gene's reliability r, which is zero in a series
that lacks the gene. With pᵢ the mean of rᵢₛ² over the series, a pair's score is

    Σ wₛ cₛ √(rᵢₛ rⱼₛ) / (pᵢ pⱼ)^¼

For one series that is its own score. For genes that are equally reliable everywhere, it is the
weighted mean of the cosines, and by Cauchy and Schwarz chance spreads no other pair's scores wider.
It is a product of two rows, and so is searched as any score is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import NO_ROWS, Floats, Indices, Mask, row_dots, safe_ratio
from riccati_cli.core.choices import Level, Measure
from riccati_cli.core.parallel import parallel_map
from riccati_cli.genes.nodes import Nodes
from riccati_cli.network.null import RandomisedGenes, kurtosis_strata
from riccati_cli.network.series import Series
from riccati_cli.search.pair_set import RowGroups
from riccati_cli.search.scores import CosineScores
from riccati_cli.store.samples import Samples

# The unit rows of a series, given its number and the numbers of its rows.
Directions = Callable[[int, Indices], Floats]


@dataclass(frozen=True, eq=False)
class Consensus:
    """One or more `series` on the same `nodes`, which edges and modules both start from.

    `places` gives each row of each series its node. `row_of` (n_series, n_nodes) is the reverse,
    and −1 where a series lacks a node or has only a copy of another row. `rows` are the nodes that
    take part. The `excluded` pairs (n_pairs, 2) are no edges, and nor are two nodes with one number
    in `blocks`, if that is given. `named` are the nodes that the user asked for, if any.
    """

    nodes: Nodes
    series: list[Series]
    places: list[Indices]
    row_of: Indices
    rows: Indices
    excluded: Indices
    blocks: Indices | None = None
    named: Indices | None = None

    def with_named(self) -> "Consensus":
        """Return the consensus in which the `named` nodes and all their pairs take part too."""
        if self.named is None:
            return self
        excluded = self.excluded[~np.isin(self.excluded, self.named).any(axis=1)]
        rows = np.union1d(self.rows, self.named).astype(np.int32)
        return replace(self, rows=rows, excluded=excluded)

    @property
    def level(self) -> Level:
        """What a node is."""
        return self.nodes.level

    @property
    def is_pooled(self) -> bool:
        """Whether there are several series."""
        return len(self.series) > 1

    @cached_property
    def groups(self) -> RowGroups:
        """The pairs that are no edges, as the search takes them."""
        codes = np.arange(len(self.nodes), dtype=np.int32) if self.blocks is None else self.blocks
        return RowGroups.without(self.excluded, codes)

    @cached_property
    def measured(self) -> Mask:
        """Whether each series measures each node (n_nodes, n_series)."""
        return np.asarray(self.row_of.T >= 0)

    @cached_property
    def null_sds(self) -> Floats:
        """Each series' σ (n_series,)."""
        return np.array([each.null_sd for each in self.series])

    @cached_property
    def weights(self) -> Floats:
        """Each series' share of the score (n_series,)."""
        weights = 1 / self.null_sds if self.is_pooled else np.ones(1)
        shares: Floats = weights / weights.sum()
        return shares

    @cached_property
    def expression(self) -> Floats:
        """Each node's mean level: about 0 for a series' faintest, and 1 for its brightest.

        It is 0.5 where no series tells. Centred values do not, nor ratios to a reference.
        """
        totals, counts = np.zeros((2, len(self.nodes)))
        for series, places in zip(self.series, self.places, strict=True):
            means = series.matrix.mean_of(series.model.mean)
            floor, lower, upper, top = np.quantile(means, [0.01, 0.25, 0.75, 0.99])
            if top - floor > 2 and not (lower < 0 < upper and upper - lower < 1):
                totals[places] += (means - floor) / (top - floor)
                counts[places] += 1
        return np.where(counts > 0, safe_ratio(totals, counts), 0.5)

    @property
    def organism(self) -> str:
        """That of the first series that states one, or ''."""
        datasets = (each.model.provenance.get("dataset", {}) for each in self.series)
        return next((str(each["organism"]) for each in datasets if each.get("organism")), "")

    def scores(self, measure: Measure = Measure.SCALED) -> CosineScores:
        """Return the scores of all pairs of nodes. Only one series has another measure."""
        if not self.is_pooled:
            return self.series[0].vectors.genes.scores(measure)
        return self._pooled_scores

    @cached_property
    def _pooled_scores(self) -> CosineScores:
        return self.pooled(np.arange(len(self.nodes)), self.directions)

    def directions(self, s: int, rows: Indices) -> Floats:
        """Return these unit rows of series number `s`."""
        return self.series[s].vectors.genes.directions[rows]

    def pooled(self, nodes: Indices, directions: Directions) -> CosineScores:
        """Return the scores among `nodes`, from these real or randomised unit rows."""
        reliability = self.reliability[nodes]
        rows = self.side_by_side(nodes, directions, np.sqrt(self.weights * reliability))
        lengths = np.sqrt(row_dots(rows, rows))
        rows *= safe_ratio(1, lengths)[:, None]
        coverage = np.mean(reliability**2, axis=1)
        return CosineScores(rows, safe_ratio(lengths, coverage**0.25)[:, None])

    @cached_property
    def reliability(self) -> Floats:
        """Each node's in each series (n_nodes, n_series), and 0 where it is not measured."""
        columns = [
            each.reliability[row_of] for each, row_of in zip(self.series, self.row_of, strict=True)
        ]
        return np.where(self.measured, np.transpose(columns), 0).astype(np.float32)

    def side_by_side(self, nodes: Indices, directions: Directions, factors: Floats) -> Floats:
        """Return each node's unit rows in one, in float32, times `factors` (n_nodes, n_series)."""
        starts = self.starts
        rows = np.zeros((len(nodes), starts[-1]), np.float32)
        for s, own in enumerate(self.row_of[:, nodes]):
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

    def by_series(self, first: Indices, second: Indices) -> Floats:
        """Return each series' score (n_pairs, n_series) of these pairs; NaN where it lacks one."""
        scores = np.full((len(first), len(self.series)), np.nan)
        for column, series, row_of in zip(scores.T, self.series, self.row_of, strict=True):
            i, j, own = row_of[first], row_of[second], series.cosines
            both = (i >= 0) & (j >= 0)
            column[both] = own.exact(i[both], own, j[both])
        return scores

    @cached_property
    def strata(self) -> Indices:
        """Each node's stratum of kurtosis: the weighted mean of those that its series give it."""
        total, weights = np.zeros((2, len(self.nodes)), np.float32)
        for series, row_of, weight in zip(self.series, self.row_of, self.weights, strict=True):
            own = kurtosis_strata(series.vectors.data, series.vectors.shape)
            np.add(total, own[row_of] * np.float32(weight), out=total, where=row_of >= 0)
            weights[row_of >= 0] += weight
        return np.rint(safe_ratio(total, weights)).astype(np.int8)

    @cached_property
    def sample_columns(self) -> list[slice]:
        """Where each series' samples lie among `samples`."""
        ends = np.cumsum([0, *(each.vectors.shape[1] for each in self.series)]).tolist()
        return list(map(slice, ends, ends[1:]))

    @cached_property
    def samples(self) -> Samples:
        """The samples of all the series in turn.

        Those of several have a characteristic `series`. The others are then named like
        'GSE1: tissue', and are blank in the other series. IDs get that prefix only if two series
        have one in common.
        """
        parts = [(each.name, each.model.solution.samples) for each in self.series]
        if not self.is_pooled:
            return parts[0][1]
        ids = [name for _, samples in parts for name in samples.ids]
        if len(set(ids)) < len(ids):
            ids = [f"{series}: {name}" for series, samples in parts for name in samples.ids]
        characteristics = {"series": [series for series, samples in parts for _ in samples.ids]}
        for (series, samples), columns in zip(parts, self.sample_columns, strict=True):
            before, after = [""] * columns.start, [""] * (len(ids) - columns.stop)
            for key, values in samples.characteristics.items():
                characteristics[f"{series}: {key}"] = before + values + after
        return Samples(ids, characteristics)


@dataclass(frozen=True, eq=False)
class RandomisedSeries:
    """The `Null` of a consensus: each series is randomised and fitted again by itself."""

    consensus: Consensus
    measure: Measure
    seed: int

    @cached_property
    def kinds(self) -> Sequence[str]:
        # A series prepares its randomisers when it is first asked, which takes a pass over it.
        by_series = parallel_map(lambda null: null.kinds, self._nulls)
        return list(dict.fromkeys(kind for kinds in by_series for kind in kinds))

    @property
    def cost(self) -> float:
        return sum(null.cost for null in self._nulls)

    @property
    def variables_a_component(self) -> float:
        return min(null.variables_a_component for null in self._nulls)

    def draw(
        self, kind: str, number: int, rows: Indices, thinning: float = 1, others: Indices = NO_ROWS
    ) -> CosineScores:
        def own(s: int, own_rows: Indices) -> CosineScores:
            null, own_kind = self._nulls[s], self._kind_in(s, kind)
            fitted = self.consensus.row_of[s, others]
            own_thinning = thinning * self._thinning[s]
            return null.draw(own_kind, number, own_rows, own_thinning, fitted[fitted >= 0])

        if not self.consensus.is_pooled:
            return own(0, rows)
        return self.consensus.pooled(rows, lambda s, own_rows: own(s, own_rows).directions)

    def copies(self, kind: str, row: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` copies (count, K) of a pooled row, randomised in each series."""
        copies, starts = np.zeros((count, len(row)), np.float32), self.consensus.starts
        for s, null in enumerate(self._nulls):
            if row[part := slice(starts[s], starts[s + 1])].any():
                copies[:, part] = null.copies(self._kind_in(s, kind), row[part], count, rng)
        return copies

    def _kind_in(self, s: int, kind: str) -> str:
        """Return `kind`, or the permutation that stands in if series `s` has no use for it."""
        kinds = self._nulls[s].kinds
        return kind if kind in kinds else kinds[0]

    @cached_property
    def _thinning(self) -> Floats:
        """For each series, the rows of its real fit for each row that takes part."""
        consensus = self.consensus
        n_tested = np.count_nonzero(consensus.row_of[:, consensus.rows] >= 0, axis=1)
        return np.asarray([each.n_fitted for each in consensus.series] / np.maximum(n_tested, 1))

    @cached_property
    def _nulls(self) -> list[RandomisedGenes]:
        series = self.consensus.series
        return [
            RandomisedGenes(each.model, each.vectors, self.measure, self.seed * len(series) + s)
            for s, each in enumerate(series)
        ]
