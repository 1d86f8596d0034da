"""Lists of scored pairs, and the top k of a stream of them in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask

# A pair that scores exactly zero is never found.
WEAKEST = float(np.finfo(np.float32).tiny)


def pair_keys(first: Indices, second: Indices) -> Indices:
    """Return one int64 key for each unordered pair: the lower number, then the higher's 32 bits."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    keys: Indices = low.astype(np.int64) << 32 | high
    return keys


def contains(sorted_keys: Indices, keys: Indices) -> Mask:
    """Return a mask of the `keys` that occur in the ascending array `sorted_keys`."""
    if not len(sorted_keys):
        return np.zeros(len(keys), bool)
    places = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.asarray(sorted_keys[places] == keys)


@dataclass(frozen=True, eq=False)
class Pairs:
    """A list of pairs of rows: their `pair_keys` and weights, both of shape (n_pairs,).

    A weight is the absolute value of a score.
    """

    keys: Indices
    weights: Floats

    @classmethod
    def of(cls, first: Indices, second: Indices, weights: Floats) -> "Pairs":
        """Return the pairs of rows `first[i]` and `second[i]`, given in either order."""
        return cls(pair_keys(first, second), weights)

    @classmethod
    def joined(cls, parts: Sequence["Pairs"]) -> "Pairs":
        """Return the concatenation of `parts`, of which there may be none."""
        keys = np.concatenate([np.empty(0, np.int64), *(part.keys for part in parts)])
        return cls(keys, np.concatenate([np.empty(0), *(part.weights for part in parts)]))

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, selection: slice | Indices | Mask) -> "Pairs":
        return Pairs(self.keys[selection], self.weights[selection])

    @property
    def first(self) -> Indices:
        """The lower row number of each pair."""
        return self.keys >> 32

    @property
    def second(self) -> Indices:
        """The higher row number of each pair."""
        return self.keys & 0xFFFFFFFF

    def ranked(self) -> "Pairs":
        """Return the pairs, strongest first.

        Keys break ties, so the order does not depend on how the pairs were found.
        """
        ranked = self[np.argsort(-self.weights)]
        tied = (ranked.weights[1:] == ranked.weights[:-1]).any()
        return ranked[np.lexsort((ranked.keys, -ranked.weights))] if tied else ranked


@dataclass(frozen=True)
class ScoreRange:
    """A page of the ranking: the first `limit` pairs that reach `cutoff` and follow `after`.

    `after` is the weight and key of the previous page's last pair.
    """

    limit: int
    cutoff: float = WEAKEST
    after: tuple[float, int] | None = None

    def holds(self, pairs: Pairs) -> Mask:
        """Return a mask of the pairs that reach `cutoff` and follow `after`, whatever the limit."""
        inside = pairs.weights >= self.cutoff
        if self.after is not None:
            weight, key = self.after
            inside &= (pairs.weights < weight) | ((pairs.weights == weight) & (pairs.keys > key))
        return inside


class TopK:
    """The strongest pairs of a score range, collected from a stream.

    The cutoff of `range` rises once its limit is reached, so that ever fewer pairs need be looked
    at. With `drop_repeats`, a pair that is added several times is kept once.
    """

    def __init__(self, score_range: ScoreRange, drop_repeats: bool = False) -> None:
        self.range = score_range
        self._drop_repeats = drop_repeats
        self._parts: list[Pairs] = []
        self._size = 0

    def add(self, pairs: Pairs) -> None:
        """Take in those of `pairs` that are in the range. Pruning waits for half as many again."""
        if len(pairs):
            self._parts.append(pairs[self.range.holds(pairs)])
            self._size += len(self._parts[-1])
            if self._size > 1.5 * self.range.limit:
                self.pairs()

    def pairs(self) -> Pairs:
        """Prune to the limit, raising the cutoff, and return the pairs in no particular order."""
        pairs, limit = Pairs.joined(self._parts), self.range.limit
        self._parts = []
        if self._drop_repeats:
            pairs = pairs[np.unique(pairs.keys, return_index=True)[1]]
        if len(pairs) >= limit:
            cutoff = float(np.partition(pairs.weights, -limit)[-limit])
            self.range = replace(self.range, cutoff=cutoff)
            keep = pairs.weights > cutoff
            tied = np.flatnonzero(pairs.weights == cutoff)
            keep[tied[np.argsort(pairs.keys[tied])[: limit - int(keep.sum())]]] = True
            pairs = pairs[keep]
        self._parts, self._size = [pairs], len(pairs)
        return pairs
