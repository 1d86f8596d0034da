"""Scores of pairs of rows that a matrix product gives: scaled cosines, or their differences."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Scratch, row_dots, runs
from riccati_cli.search.quantised import QuantisedRows

# Writes the scores of a run of rows with a run of columns into a float32 array of that shape.
Tiler = Callable[[slice, slice, Floats], None]

# Two scores differ by up to 2, and the search works on weights up to 1.
LARGEST_DIFFERENCE = 2.0

# Rows are gathered this many cells at a time, so that the copies stay in the cache.
_GATHERED_CELLS = 2**16
_scratch = Scratch(np.float32)


class Scores(Protocol):
    """A symmetric score in [−1, 1] for every pair of rows."""

    def __len__(self) -> int: ...

    @property
    def rank(self) -> int:
        """The length of a row, and so the multiplications for each pair."""

    @property
    def largest_scale(self) -> float:
        """A bound on the scale: no score exceeds this times the cosine of its rows."""

    @property
    def ranks(self) -> tuple[int, ...]:
        """The lengths of a row's parts. The product of any second part counts negatively."""

    @property
    def is_bounded(self) -> bool:
        """Whether each score lies between 0 and the product of its two `quantised` rows."""

    @property
    def quantised(self) -> QuantisedRows:
        """The rows as 16-bit integers. They are made on first use, and kept."""

    def take(self, rows: Indices) -> Self:
        """Return the scores among these rows alone, renumbered from 0, as a copy."""

    def tiler(self, other: Self) -> Tiler:
        """Return a function that writes the float32 scores of some rows with some of `other`'s."""

    def exact(self, rows: Indices, other: Self, other_rows: Indices) -> Floats:
        """Return the float64 score of each of `rows` with the matching one of `other`'s rows."""


@dataclass(frozen=True, eq=False)
class CosineScores:
    """`Scores` that are the cosine of two rows, times the product of their scale factors.

    `directions` (n_rows, rank) has rows of length 1, or of zeros. `scale_factors` is (n_rows, 1) or
    (n_rows, 2). Of two columns, the one with the larger product counts.
    """

    directions: Floats
    scale_factors: Floats
    is_bounded = True

    def __len__(self) -> int:
        return len(self.directions)

    @property
    def rank(self) -> int:
        return int(self.directions.shape[1])

    @cached_property
    def largest_scale(self) -> float:
        return float(self.scale_factors.max(initial=0)) ** 2

    @property
    def ranks(self) -> tuple[int, ...]:
        return (self.rank,)

    @cached_property
    def quantised(self) -> QuantisedRows:
        return QuantisedRows.of(self.scaled, len(self), self.largest_scale**0.5, self.ranks)

    def scaled(self, rows: slice) -> Floats:
        """Return these directions in float32, each times the larger of its scale factors."""
        scaled, factors = self.directions[rows].astype(np.float32), self.scale_factors[rows]
        if (factors != 1).any():
            scaled *= factors.max(axis=1, keepdims=True).astype(np.float32)
        return scaled

    def take(self, rows: Indices) -> "CosineScores":
        return CosineScores(self.directions.take(rows, axis=0), self.scale_factors[rows])

    def tiler(self, other: "CosineScores") -> Tiler:
        left = self._operand()
        right = left.copy() if other is self else other._operand()

        def tile(rows: slice, columns: slice, out: Floats) -> None:
            np.matmul(left[rows], right[columns].T, out=out)
            if self.scale_factors.shape[1] > 1:
                out *= np.maximum(
                    *map(np.outer, self.scale_factors[rows].T, other.scale_factors[columns].T)
                )

        return tile

    def exact(self, rows: Indices, other: "CosineScores", other_rows: Indices) -> Floats:
        cosines = _paired_products(self.directions, rows, other.directions, other_rows)
        scale_factors = (self.scale_factors[rows] * other.scale_factors[other_rows]).max(axis=1)
        scores: Floats = np.clip(cosines * scale_factors, -1, 1)
        return scores

    def _operand(self) -> Floats:
        """Return the directions in float32, times their scale factors if each has only one."""
        if self.scale_factors.shape[1] == 1:
            return self.scaled(slice(None))
        return self.directions.astype(np.float32)


@dataclass(frozen=True, eq=False)
class DifferenceScores:
    """`Scores` that are half the difference between `a`'s and `b`'s, over the same rows.

    That is the product of the rows [A B]/√2 with [A −B]/√2, hence the two `ranks`.
    """

    a: CosineScores
    b: CosineScores

    def __len__(self) -> int:
        return len(self.a)

    @property
    def rank(self) -> int:
        return self.a.rank + self.b.rank

    @property
    def largest_scale(self) -> float:
        return max(self.a.largest_scale, self.b.largest_scale)

    @property
    def ranks(self) -> tuple[int, ...]:
        return self.a.rank, self.b.rank

    @property
    def is_bounded(self) -> bool:
        # A bound on each of two scores is none on their difference.
        return all(each.scale_factors.shape[1] == 1 for each in (self.a, self.b))

    @cached_property
    def quantised(self) -> QuantisedRows:
        def joined(rows: slice) -> Floats:
            return np.hstack([self.a.scaled(rows), self.b.scaled(rows)]) * np.float32(0.5**0.5)

        return QuantisedRows.of(joined, len(self), self.largest_scale**0.5, self.ranks)

    def take(self, rows: Indices) -> "DifferenceScores":
        return DifferenceScores(self.a.take(rows), self.b.take(rows))

    def tiler(self, other: "DifferenceScores") -> Tiler:
        first, second = self.a.tiler(other.a), self.b.tiler(other.b)

        def tile(rows: slice, columns: slice, out: Floats) -> None:
            subtracted = _scratch.array(*out.shape)
            first(rows, columns, out)
            second(rows, columns, subtracted)
            out -= subtracted
            out *= 1 / LARGEST_DIFFERENCE

        return tile

    def exact(self, rows: Indices, other: "DifferenceScores", other_rows: Indices) -> Floats:
        a, b = self.a.exact(rows, other.a, other_rows), self.b.exact(rows, other.b, other_rows)
        return (a - b) / LARGEST_DIFFERENCE


def _paired_products(left: Floats, rows: Indices, right: Floats, other_rows: Indices) -> Floats:
    """Return the product of each of `left`'s `rows` with the matching one of `right`'s."""
    products = np.empty(len(rows))
    for run in runs(len(rows), max(_GATHERED_CELLS // left.shape[1], 16)):
        products[run] = row_dots(left.take(rows[run], axis=0), right.take(other_rows[run], axis=0))
    return products
