"""The set of pairs that a search considers, and the row blocks into which it is cut."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.core.choices import Sign
from riccati_cli.search import compiled
from riccati_cli.search.pairs import contains, pair_keys
from riccati_cli.search.scores import Scores

# Gathering, rounding and testing a pair cost about as much as this many multiplications.
_OVERHEAD_RANK = 20


@dataclass(frozen=True, eq=False)
class RowGroups:
    """A grouping of rows. Two rows of one group, or of overlapping groups, are no pair.

    `codes` (n_rows,) numbers each row's group. `overlaps` holds the sorted `pair_keys` of the
    groups that overlap. Two rows that are both `passive`, a mask (n_rows,), are no pair either.
    """

    codes: Indices
    overlaps: Indices
    passive: Mask | None = None

    @classmethod
    def singletons(cls, n_rows: int) -> "RowGroups":
        """Return a group for each row, so that every pair counts."""
        return cls(np.arange(n_rows), np.empty(0, np.int64))

    @classmethod
    def without(cls, pairs: Indices, codes: Indices) -> "RowGroups":
        """Return the groups with these `codes`, of which these `pairs` (n_pairs, 2) overlap."""
        return cls(codes, np.unique(pair_keys(*pairs.T)))

    @cached_property
    def overlapping(self) -> Indices:
        """The groups that overlap another."""
        return np.union1d(self.overlaps >> 32, self.overlaps & 0xFFFFFFFF)

    def take(self, rows: Indices) -> "RowGroups":
        """Return the groups of these rows alone, in this order."""
        passive = None if self.passive is None else self.passive[rows]
        return RowGroups(self.codes[rows], self.overlaps, passive)

    def excludes(self, rows: Indices, other: "RowGroups", other_rows: Indices) -> Mask:
        """Return whether each of `rows` is no pair with the matching one of `other`'s rows."""
        first, second = self.codes[rows], other.codes[other_rows]
        excluded: Mask = first == second
        # Few groups overlap any, and looking up a pair is slow.
        (both,) = np.nonzero(np.isin(first, self.overlapping) & np.isin(second, self.overlapping))
        excluded[both] |= contains(self.overlaps, pair_keys(first[both], second[both]))
        if self.passive is not None and other.passive is not None:
            excluded |= self.passive[rows] & other.passive[other_rows]
        return excluded


@dataclass(frozen=True, eq=False)
class RowBlock:
    """Some rows, with all that a worker needs to score them.

    `rows` are their numbers in the whole matrix. `places` are their rows in `scores` and `groups`:
    `rows` itself, until the block is loaded. `bounds` are the positions at which its buckets begin,
    and its length. A bucket is paired only with itself, or with the matching bucket of another
    block. `use_kernel` says whether the search is long enough to repay the compiled kernel.
    """

    scores: Scores
    rows: Indices
    places: Indices
    bounds: Indices
    groups: RowGroups
    sign: Sign
    use_kernel: bool

    def __len__(self) -> int:
        return len(self.rows)

    def load(self) -> "RowBlock":
        """Return the block with a copy of its own rows, in place of a reference to all rows."""
        if self.places is not self.rows:
            return self
        scores, groups = self.scores.take(self.rows), self.groups.take(self.rows)
        return replace(self, scores=scores, groups=groups, places=np.arange(len(self)))


@dataclass(frozen=True, eq=False)
class PairSet:
    """The pairs among `rows` that touch a query row, less those that `groups` excludes.

    `scores` and `groups` cover the whole matrix, and `rows` are numbers of its rows. The first
    `n_queries` of them are the query rows. A position is an index into `rows`. Only scores of the
    given `sign` count.
    """

    scores: Scores
    groups: RowGroups
    rows: Indices
    n_queries: int
    sign: Sign = Sign.BOTH

    @classmethod
    def all_pairs(cls, scores: Scores, groups: RowGroups) -> "PairSet":
        """Return the set in which every row is a query row."""
        return cls(scores, groups, np.arange(len(scores)), len(scores))

    def __len__(self) -> int:
        """The number of rows, not of pairs."""
        return len(self.rows)

    @property
    def has_queries(self) -> bool:
        """Whether only some of the rows are query rows."""
        return self.n_queries < len(self)

    @property
    def n_pairs(self) -> int:
        """The number of pairs, counting those that `groups` excludes."""
        return self.n_queries * (2 * len(self) - self.n_queries - 1) // 2

    @property
    def work(self) -> float:
        """The cost of an exact scan, in multiplications. A core does 1e11 to 4e11 a second."""
        return float(self.n_pairs) * (self.scores.rank + _OVERHEAD_RANK)

    def touching(self, queries: Indices) -> "PairSet":
        """Return the same rows, with those numbered in `queries` as the query rows."""
        chosen = np.isin(self.rows, queries)
        order = np.argsort(~chosen, kind="stable")
        return replace(self, rows=self.rows[order], n_queries=int(chosen.sum()))

    def among(self, positions: Indices) -> "PairSet":
        """Return the pairs among the rows at these ascending positions."""
        n_queries = int(np.searchsorted(positions, self.n_queries))
        return replace(self, rows=self.rows[positions], n_queries=n_queries)

    def stratum(self, strata: Indices, number: int) -> "PairSet":
        """Return the pairs whose lower stratum is this one, given each row's (n_rows,)."""
        among = self.among(np.flatnonzero(strata[self.rows] >= number)) if number else self
        return replace(among, groups=replace(self.groups, passive=strata > number))

    def sample(self, n_pairs: float, seed: int) -> "PairSet":
        """Return about `n_pairs` pairs, those among random rows; or this set, if it has no more."""
        if n_pairs >= self.n_pairs:
            return self
        rng, n_rest = np.random.default_rng(seed), len(self) - self.n_queries
        n_queries = max(round(self.n_queries * (n_pairs / self.n_pairs) ** 0.5), 1)
        rest = min(max(round(n_pairs / n_queries - n_queries / 2), 1), n_rest)
        queries = rng.choice(self.n_queries, n_queries, replace=False)
        others = self.n_queries + rng.choice(n_rest, rest, replace=False)
        return self.among(np.sort(np.concatenate([queries, others])))

    @property
    def repays_kernel(self) -> bool:
        """Whether a search of these pairs is long enough to be quicker in the compiled kernel."""
        pairs_a_row = self.n_pairs / max(len(self.scores), 1)
        scores = self.scores
        return scores.is_bounded and compiled.is_worthwhile(self.work, pairs_a_row, scores.rank)

    def block(self, *buckets: Indices) -> RowBlock:
        """Return a block, not yet loaded, of one or more buckets of rows."""
        rows, bounds = np.concatenate(buckets), np.cumsum([0, *map(len, buckets)])
        return RowBlock(self.scores, rows, rows, bounds, self.groups, self.sign, self.repays_kernel)
