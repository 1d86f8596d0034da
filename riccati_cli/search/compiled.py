"""The way in to the compiled kernel: whether a search should use it, and calling it."""

import sys
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Floats, Indices

# In multiplications. Numba takes half a second to start, which so many scans of this size repay.
LONG_ENOUGH, _SCANS_TO_REPAY = 1e10, 5
# Quantising a row costs about as much as scanning this many pairs, or twice its rank.
_PAIRS_A_ROW = 200
# A pair that passes the 8-bit test costs about ten times what NumPy pays for any pair.
_MOST_SURVIVING = 0.1
# The most pairs that one call returns: 16 MB.
_CAPACITY = 2**21


@cache
def load_kernel() -> Callable[..., int] | None:
    """Return the compiled range search, or None if Numba or the processor cannot run it."""
    try:
        from riccati_cli.search.kernel import range_search
    except Exception:  # A Numba that does not suit its NumPy or LLVM fails in many ways.
        return None
    return range_search


def expect(work: float) -> None:
    """Start the kernel if searches of so many multiplications in all repay it, however short."""
    if work > _SCANS_TO_REPAY * LONG_ENOUGH:
        load_kernel()


def is_worthwhile(work: float, pairs_a_row: float, rank: int) -> bool:
    """Return whether the kernel repays its set-up on a search of so many multiplications.

    `pairs_a_row` is the search's pairs for each row that must be quantised, at this `rank`.
    """
    started = "riccati_cli.search.kernel" in sys.modules
    if pairs_a_row < max(_PAIRS_A_ROW, 2 * rank) or (work < LONG_ENOUGH and not started):
        return False
    if load_kernel() is None:
        return False
    from riccati_cli.search.simd import INSTRUCTIONS

    return rank <= INSTRUCTIONS.largest_rank


def range_search(
    left: tuple[NDArray[np.int16], Indices],
    right: tuple[NDArray[np.int16], Indices] | None,
    buckets: Indices,
    mirror: NDArray[np.int16],
    cutoffs: Floats,
    largest_product: float,
    sign: int = 0,
) -> tuple[Indices, Indices] | None:
    """Return the positions of the pairs whose integer product reaches the left row's cutoff.

    `left` and `right` are each a matrix and some of its rows, and None means the pairs within
    `left`. The rest is as in `kernel._range_search`. The result is None if there is no kernel, or
    if so many pairs come near the cutoff that NumPy is quicker.
    """
    if (kernel := load_kernel()) is None:
        return None
    n_pairs = int((buckets[:, 1] - buckets[:, 0]) @ (buckets[:, 3] - buckets[:, 2]))
    most = int(_MOST_SURVIVING * n_pairs / (2 if right is None else 1))
    found = np.empty((min(most, _CAPACITY), 2), np.int32)
    matrix, rows = left[0], np.ascontiguousarray(left[1], np.int64)
    other, columns = (matrix, rows) if right is None else right
    columns = np.ascontiguousarray(columns, np.int64)
    sides = matrix, rows, other, columns, buckets, right is None, mirror
    count = kernel(*sides, cutoffs, largest_product, sign, most, found)
    return None if count < 0 else (found[:count, 0], found[:count, 1])
