"""Lists of scored pairs, and keeping the strongest of a stream of them in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.network.nodes import pair_keys

# A pair that scores exactly zero is never an edge.
WEAKEST = float(np.finfo(np.float32).tiny)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each key holds two variables. A weight is the absolute value of a score."""

    keys: Indices
    weights: Floats

    @classmethod
    def of(cls, first: Indices, second: Indices, weights: Floats) -> "Pairs":
        return cls(pair_keys(first, second), weights)

    @classmethod
    def joined(cls, parts: Sequence["Pairs"]) -> "Pairs":
        keys = np.concatenate([np.empty(0, np.int64), *(part.keys for part in parts)])
        return cls(keys, np.concatenate([np.empty(0), *(part.weights for part in parts)]))

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, selection: slice | Indices | Mask) -> "Pairs":
        return Pairs(self.keys[selection], self.weights[selection])

    @property
    def first(self) -> Indices:
        return self.keys >> 32

    @property
    def second(self) -> Indices:
        return self.keys & 0xFFFFFFFF

    def ranked(self) -> "Pairs":
        """Strongest first. Keys break ties, so the order does not depend on how they were found."""
        ranked = self[np.argsort(-self.weights)]
        tied = (ranked.weights[1:] == ranked.weights[:-1]).any()
        return ranked[np.lexsort((ranked.keys, -ranked.weights))] if tied else ranked


@dataclass(frozen=True)
class Window:
    """A band of the ranking: the first `limit` pairs of at least `floor` that follow `after`.

    `after` is a weight and a key. Without `rescore`, weights keep their float32 rounding.
    """

    limit: int
    floor: float = WEAKEST
    after: tuple[float, int] | None = None
    rescore: bool = True

    def holds(self, pairs: Pairs) -> Mask:
        inside = pairs.weights >= self.floor
        if self.after is not None:
            weight, key = self.after
            inside &= (pairs.weights < weight) | ((pairs.weights == weight) & (pairs.keys > key))
        return inside


class Strongest:
    """Fills a window. Its floor rises as it fills, so that ever fewer pairs need be looked at."""

    def __init__(self, window: Window, drop_repeats: bool = False) -> None:
        self.window = window
        self._drop_repeats = drop_repeats
        self._parts: list[Pairs] = []
        self._size = 0

    def add(self, pairs: Pairs) -> None:
        if len(pairs):
            self._parts.append(pairs[self.window.holds(pairs)])
            self._size += len(self._parts[-1])
            if self._size > 1.5 * self.window.limit:
                self.pairs()

    def pairs(self) -> Pairs:
        """What the window holds so far, in no particular order."""
        pairs, limit = Pairs.joined(self._parts), self.window.limit
        self._parts = []
        if self._drop_repeats:
            pairs = pairs[np.unique(pairs.keys, return_index=True)[1]]
        if len(pairs) >= limit:
            floor = float(np.partition(pairs.weights, -limit)[-limit])
            self.window = replace(self.window, floor=floor)
            keep = pairs.weights > floor
            tied = np.flatnonzero(pairs.weights == floor)
            keep[tied[np.argsort(pairs.keys[tied])[: limit - int(keep.sum())]]] = True
            pairs = pairs[keep]
        self._parts, self._size = [pairs], len(pairs)
        return pairs
