"""The two kinds of known network, and how a ranked list of gene pairs is scored against each."""

import gzip
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from riccati_cli.core.arrays import Floats, Indices, Mask

# The length of every method's list. Both measures reach their cutoffs well before it.
LISTED_PAIRS = 2_000_000
NEAREST = 10


class KnownPairs:
    """A table of true pairs, with the regulator, if there is one, in its first column.

    `rows` are the positions in `genes` (upper case) of those that the table names. `judged` and
    `linked` are symmetric masks over the pairs of these rows.
    """

    def __init__(self, pairs: pd.DataFrame, genes: pd.Index, needs_regulator: bool) -> None:
        first, second = (pairs.iloc[:, column].str.upper() for column in (0, 1))
        self.rows = np.flatnonzero(genes.isin(first) | genes.isin(second))
        named = genes[self.rows]
        self.judged: Mask = ~np.eye(len(named), dtype=bool)
        self.regulators: Indices | None = None
        if needs_regulator:
            regulates = named.isin(first)
            self.judged &= regulates[:, None] | regulates
            self.regulators = self.rows[regulates]
        i, j = named.get_indexer(first), named.get_indexer(second)
        measured = (i >= 0) & (j >= 0)
        linked = np.zeros_like(self.judged)
        linked[i[measured], j[measured]] = True
        self.linked = (linked | linked.T) & self.judged

    def score(self, ranked: Indices, cutoff: int = 200_000) -> dict[str, float]:
        """Average precision (`ap`) of `ranked`, (n_pairs, 2) positions in `genes`, best first.

        True pairs that are not among its first `cutoff` judged pairs count as missed.
        """
        first, second = _judged_pairs(self, ranked)
        true = self.linked[first[:cutoff], second[:cutoff]]
        precisions = true.cumsum()[true] / (np.flatnonzero(true) + 1)
        return {"ap": float(precisions.sum() / (self.linked.sum() / 2))}


class GeneSets:
    """Gene sets as a network, scored so that neither abundance nor gene families can win.

    A pair is judged if both genes are measured and in some set, and they share no family. It is
    true if one set holds both. Genes are binned by their `means`, and so pairs by their two bins.
    `rows` are positions in `genes`, and `judged` is a symmetric mask over their pairs.
    """

    # Quantiles of mean expression: finer at the top, where the share of true pairs climbs fastest.
    BIN_EDGES = 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.88, 0.93, 0.96, 0.98, 0.99
    # Average precision is over this share of the judged pairs: about as many as a user would list.
    TOP_SHARE = 0.002
    # A true pair weighs 1 / (n − 1) for the n measured genes of its smallest set, so that no large
    # set dominates. n − 1 counts as at least this, so that no lone pair does.
    FEWEST_PARTNERS = 10

    regulators = None

    def __init__(
        self, sets: list[list[str]], families: list[list[str]], genes: pd.Index, means: Floats
    ) -> None:
        measured = [members for members in _positions(sets, genes) if len(members) > 1]
        rows = np.unique(np.concatenate(measured))
        self.rows = rows[np.argsort(means[rows], kind="stable")]
        n_genes, named = len(rows), genes[self.rows]
        self.judged: Mask = ~np.eye(n_genes, dtype=bool)
        for members in _positions(families, named):
            self.judged[np.ix_(members, members)] = False
        self._weights = np.zeros((n_genes, n_genes), np.float32)
        for members in sorted(_positions(sets, named), key=len, reverse=True):
            weight = 1 / max(len(members) - 1, self.FEWEST_PARTNERS)
            self._weights[np.ix_(members, members)] = weight
        self._weights *= self.judged
        linked = self._weights > 0

        self._bins = np.searchsorted(self.BIN_EDGES, np.arange(n_genes) / n_genes)
        pairs, true = self._sums_by_bins(self.judged), self._sums_by_bins(linked)
        mass = self._sums_by_bins(self._weights)
        false = pairs - true
        self._n_pairs, self._n_true = pairs.sum(), true.sum()
        self._weights *= true.sum() / mass.sum()
        # These give every two bins the same share of true weight, so abundance predicts nothing.
        self._false_weights = (mass / mass.sum()) / (false / false.sum())
        self._chance = true / pairs
        degrees = linked.sum(axis=1)
        mean_degrees = np.bincount(self._bins, degrees) / np.bincount(self._bins)
        self._relative_degrees = degrees / mean_degrees[self._bins]

    def score(self, ranked: Indices) -> dict[str, float]:
        """`ap` and `p10` (%) of `ranked`: (n_pairs, 2) positions in `genes`, best first."""
        first, second = _judged_pairs(self, ranked)
        return {
            "ap": 100 * self._average_precision(first, second),
            "p10": 100 * self._neighbour_precision(first, second),
        }

    def _average_precision(self, first: Indices, second: Indices) -> float:
        """Weighted average precision of the top of the list. Later true pairs count as missed."""
        true = self._weights[first, second].astype(np.float64)
        false = self._false_weights[self._bins[first], self._bins[second]]
        listed = np.where(true > 0, true, false).cumsum()
        found = (true > 0) & (listed < int(self.TOP_SHARE * self._n_pairs))
        return float(true[found] @ (true[found].cumsum() / listed[found]) / self._n_true)

    def _neighbour_precision(self, first: Indices, second: Indices) -> float:
        """Precision among each gene's nearest partners, less what bins and degrees give by chance.

        A partner that the list is too short to hold counts as chance.
        """
        ends = pd.Series(np.column_stack([first, second]).ravel())
        nearest = np.flatnonzero(ends.groupby(ends).cumcount() < NEAREST) // 2
        first, second = first[nearest], second[nearest]
        chance = self._chance[self._bins[first], self._bins[second]]
        chance *= self._relative_degrees[first] * self._relative_degrees[second]
        excess = np.count_nonzero(self._weights[first, second]) - np.minimum(chance, 1).sum()
        return float(excess / (NEAREST * len(self.rows)))

    def _sums_by_bins(self, matrix: Floats | Mask) -> Floats:
        """(n_bins, n_bins) sums of a symmetric matrix, in which each pair counts once in all."""
        starts = np.flatnonzero(np.diff(self._bins, prepend=-1))
        by_rows = [part.sum(axis=0, dtype=np.float64) for part in np.split(matrix, starts[1:])]
        sums: Floats = np.add.reduceat(by_rows, starts, axis=1) / 2
        return sums


Truth = KnownPairs | GeneSets


def read_gmt(path: Path) -> list[list[str]]:
    """The members, in upper case, of each set in a gzipped GMT file."""
    with gzip.open(path, "rt", encoding="utf-8") as lines:
        return [line.rstrip("\n").upper().split("\t")[2:] for line in lines]


def rank_pairs(strengths: Floats, truth: Truth, length: int = LISTED_PAIRS) -> Indices:
    """The list that `truth.score` takes, from a symmetric (n_genes, n_genes) matrix.

    It has the strongest `length` judged pairs, and then any more that are among a gene's nearest.
    """
    strengths = strengths[np.ix_(truth.rows, truth.rows)]
    strengths[~truth.judged] = -np.inf
    listed = strengths >= _kth_largest(strengths.ravel(), 2 * length)
    listed |= strengths >= _kth_largest(strengths, NEAREST)
    pairs = np.argwhere(np.triu(listed | listed.T) & truth.judged)
    # Ranks tie often, and the order of the genes (by locus, or abundance) must not decide.
    pairs = pairs[np.random.default_rng(0).permutation(len(pairs))]
    order = np.argsort(-strengths[pairs[:, 0], pairs[:, 1]], kind="stable")
    ranked: Indices = truth.rows[pairs[order]]
    return ranked


def _kth_largest(values: Floats, k: int) -> Floats:
    """Along the last axis, which is kept. It is the smallest, if there are fewer than k."""
    place = max(values.shape[-1] - k, 0)
    return np.partition(values, place)[..., [place]]


def _judged_pairs(truth: Truth, ranked: Indices) -> tuple[Indices, Indices]:
    """The two ends of the judged pairs of `ranked`, in its order, as positions in `truth.rows`."""
    first, second = (pd.Index(truth.rows).get_indexer(end) for end in ranked.T)
    judged = (first >= 0) & (second >= 0) & truth.judged[first, second]
    return first[judged], second[judged]


def _positions(sets: Iterable[list[str]], genes: pd.Index) -> list[Indices]:
    """For each set, the positions in `genes` of those of its members that are there."""
    places = {gene: place for place, gene in enumerate(genes)}
    return [np.fromiter({places[g] for g in members if g in places}, np.int64) for members in sets]
