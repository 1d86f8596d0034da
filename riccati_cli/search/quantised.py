"""Rows as 16-bit integers, the form in which the compiled kernel and the hash tables read them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Floats, Mask, row_blocks, row_dots
from riccati_cli.core.parallel import parallel_map

# It still rounds to 127 in 8 bits, and to 63 in 7.
LARGEST_ENTRY = 32_500
# An entry of a randomly rotated row seldom exceeds this many standard deviations, 1/√rank each.
_DEVIATIONS = 6
# A rotation of more columns at once would cost as much as the scan.
_MOST_ROTATED = 256


@dataclass(frozen=True, eq=False)
class QuantisedRows:
    """Rotated rows times `scale`, rounded: `values` (n_rows, width), padded with zeros.

    The width is a multiple of four. No true row is longer than `norm`, and none is further than
    `error` from its `values` / `scale`. `is_empty` (n_rows,) marks the rows of zeros.
    `mirror` (width,) has the signs to put on one of two rows before they are multiplied.
    """

    values: NDArray[np.int16]
    is_empty: Mask
    mirror: NDArray[np.int16]
    scale: float
    norm: float
    error: float

    @classmethod
    def of(
        cls, operand: Callable[[slice], Floats], n_rows: int, norm: float, ranks: Sequence[int]
    ) -> "QuantisedRows":
        """Quantise the rows that `operand` gives, which are no longer than `norm`.

        `ranks` has the row's length or, if it has a mirrored part, the lengths of its two parts.
        Each part is rotated, which keeps all products and spreads a row over all its entries. A
        few large entries would otherwise set a coarse scale for the rest.
        """
        rank, rotations = sum(ranks), _rotations(tuple(ranks))
        values = np.empty((n_rows, -(-rank // 4) * 4), np.int16)
        is_empty = np.empty(n_rows, bool)
        scale = LARGEST_ENTRY / (max(norm, 1e-20) * min(_DEVIATIONS / math.sqrt(rank), 1.001))

        def fill(rows: slice) -> float:
            given = operand(rows).astype(np.float32, copy=False)
            block, start = np.zeros((len(given), values.shape[1]), np.float32), 0
            for columns, rotation in rotations:
                out, start = block[:, start : start + len(rotation)], start + len(rotation)
                scaled = (rotation * scale).astype(np.float32)
                np.matmul(np.ascontiguousarray(given[:, columns]), scaled, out=out)
            is_empty[rows] = row_dots(block, block) == 0
            values[rows] = np.rint(block, out=block)
            return float(max(block.max(), -block.min()))

        while (largest := max(parallel_map(fill, row_blocks(values.shape)))) > LARGEST_ENTRY:
            scale *= 0.99 * LARGEST_ENTRY / largest
        mirror = np.ones(values.shape[1], np.int16)
        mirror[ranks[0] : rank] = -1
        # Each entry is off by half a unit, and by the rounding of a float32 product.
        error = math.sqrt(rank) * (0.5 / scale + (rank + 8) * 2.0**-24 * norm)
        return cls(values, is_empty, mirror, scale, norm, error)

    @property
    def longest(self) -> float:
        """About the length of the longest row of `values`."""
        return self.norm * self.scale

    def integer_cutoff(self, cutoff: float, other: "QuantisedRows") -> float:
        """Return what an integer product with `other` must reach if the true one reaches `cutoff`.

        Twice the bound on the error is allowed, which covers that of the exact scores too.
        """
        bound = self.error * other.norm + (self.norm + self.error) * other.error
        return (cutoff - 2 * bound) * (self.scale * other.scale)


@cache
def _rotations(ranks: tuple[int, ...]) -> list[tuple[slice, Floats]]:
    """Return sets of columns, each within one part of a row, and a fixed rotation of each set.

    A long part is dealt into several sets, so that each has its share of the leading components.
    """
    rng, start, rotations = np.random.default_rng(0), 0, []
    for rank in ranks:
        n_sets = -(-rank // _MOST_ROTATED)
        for first in range(n_sets):
            size = len(range(first, rank, n_sets))
            rotation = np.linalg.qr(rng.normal(size=(size, size)))[0]
            rotations.append((slice(start + first, start + rank, n_sets), rotation))
        start += rank
    return rotations
