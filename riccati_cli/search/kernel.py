"""The compiled range search: dismiss pairs in 8 bits, and test the survivors in 16.

Import it through `compiled.load_kernel`, since Numba is slow to start and may not be usable.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from riccati_cli.search.simd import INSTRUCTIONS, tile

_ROWS, _COLUMNS = INSTRUCTIONS.rows, INSTRUCTIONS.lanes * INSTRUCTIONS.vectors
# The bits that are rounded off the 16 of a row's and a column's entries.
_ROW_SHIFT, _COLUMN_SHIFT = 8, 16 - INSTRUCTIONS.column_bits
# The instructions take the columns unsigned, so this is added to them.
_OFFSET = 1 << INSTRUCTIONS.column_bits - 1
# No sum of the ranks that `QuantisedRows` allows comes near it.
_LARGEST_LIMIT = 2**30

_SIGNATURE = (
    "int64(int16[:, ::1], int64[::1], int16[:, ::1], int64[::1], int64[:, ::1], boolean,"
    " int16[::1], float64[::1], int64, int64, int32[:, ::1])"
)


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _round(fine: Any, shift: int, offset: int, coarse: Any) -> tuple[float, float, int]:
    """Round `shift` bits off one row into `coarse`. Return its norm, its error's, and its sum."""
    squares: Any = 0
    errors: Any = 0
    total: Any = 0
    for k in range(len(fine)):
        value = np.int32(fine[k])
        rounded = np.int32((value + (1 << shift - 1)) >> shift)
        error = np.int32(value - (rounded << shift))
        coarse[k] = rounded + offset
        squares += np.int32(value * value)
        errors += np.int32(error * error)
        total += rounded
    return math.sqrt(squares), math.sqrt(errors), total


def _range_search(
    left: Any,
    left_rows: Any,
    right: Any,
    right_rows: Any,
    buckets: Any,
    triangular: bool,
    mirror: Any,
    cutoffs: Any,
    sign: int,
    most_survivors: int,
    found: Any,
) -> int:
    """List the pairs of int16 rows whose product reaches a cutoff in size. Return how many.

    Each row of `buckets` has a start and a stop in `left_rows`, and then in `right_rows`, and all
    pairs between those two runs are tried: only those above the diagonal, if `triangular`. The rows
    of `right` are multiplied by `mirror`. `cutoffs` has an entry for each of `left_rows`, and a
    `sign` of 1 or −1 keeps only such products. `found` (capacity, 2) gets positions in the two
    lists of rows. The result is −1 if it fills up, or if over `most_survivors` pass the 8-bit test.

    That test loses nothing. Rounding splits two rows as f = f′ + e and g = g′ + d, where f′ and g′
    are the 8-bit rows at the same scale. Then f·g − f′·g′ = e·g + f·d − e·d, and by Cauchy-Schwarz
    that is at most ‖e‖‖g‖ + ‖f‖‖d‖ + ‖e‖‖d‖ in size. So if |f·g| reaches the cutoff, |f′·g′|
    exceeds any t that is below the cutoff less this bound. A sum that starts at t lies outside 0 to
    2t just when |f′·g′| > t, and read as unsigned that is one comparison.
    """
    width = left.shape[1]
    depth = width // 4
    most_rows = (buckets[:, 1] - buckets[:, 0]).max() + _ROWS
    most_panels = (buckets[:, 3] - buckets[:, 2]).max() // _COLUMNS + 1
    fine_rows = np.empty((most_rows, width), np.int16)
    fine_columns = np.empty((most_panels * _COLUMNS, width), np.int16)
    rows, column = np.zeros((most_rows, width), np.int8), np.empty(width, np.uint8)
    # A load that straddles two cache lines costs two.
    memory = np.empty(most_panels * depth * _COLUMNS + 16, np.uint32)
    aligned = (64 - np.int64(memory.ctypes.data) % 64) // 4
    panels = memory[aligned : aligned + len(memory) - 16].reshape(most_panels, depth, _COLUMNS)
    starts, limits = np.zeros(most_rows, np.int32), np.zeros(most_rows, np.uint32)
    masks, words = np.zeros(_ROWS, np.uint64), column.view(np.uint32)
    n_found = n_survivors = 0

    for bucket in range(len(buckets)):
        top, start = buckets[bucket, 0], buckets[bucket, 2]
        n_rows, n_columns = buckets[bucket, 1] - top, buckets[bucket, 3] - start
        # Gathering has a loop of its own, so that many reads from memory are under way at once.
        for j in range(n_columns):
            source = right_rows[start + j]
            for k in range(width):
                fine_columns[j, k] = right[source, k] * mirror[k]
        for i in range(n_rows):
            source = left_rows[top + i]
            for k in range(width):
                fine_rows[i, k] = left[source, k]

        n_panels, largest_norm, largest_error = (n_columns + _COLUMNS - 1) // _COLUMNS, 0.0, 0.0
        fine_columns[n_columns : n_panels * _COLUMNS] = 0
        for j in range(n_panels * _COLUMNS):
            norm, error, _ = _round(fine_columns[j], _COLUMN_SHIFT, _OFFSET, column)
            largest_norm, largest_error = max(largest_norm, norm), max(largest_error, error)
            for k in range(depth):
                panels[j // _COLUMNS, k, j % _COLUMNS] = words[k]
        for i in range(n_rows):
            norm, error, total = _round(fine_rows[i], _ROW_SHIFT, 0, rows[i])
            bound = error * largest_norm + (norm + error) * largest_error
            t = (cutoffs[top + i] - bound) / (1 << _ROW_SHIFT + _COLUMN_SHIFT) - 1
            if t < 0:
                # Every pair must survive, so the sums start where none can be within the limit.
                starts[i], limits[i] = _LARGEST_LIMIT, 0
            else:
                limit = int(min(t, _LARGEST_LIMIT / 2))
                starts[i], limits[i] = limit - _OFFSET * total, 2 * limit
        limits[n_rows : n_rows + _ROWS] = 2**32 - 1

        for p in range(n_panels):
            panel = np.int64(panels.ctypes.data) + p * width * _COLUMNS
            for first in range(0, min(n_rows, (p + 1) * _COLUMNS) if triangular else n_rows, _ROWS):
                if not tile(
                    np.int64(rows.ctypes.data) + first * width,
                    panel,
                    depth,
                    np.int64(starts.ctypes.data) + 4 * first,
                    np.int64(limits.ctypes.data) + 4 * first,
                    np.int64(masks.ctypes.data),
                ):
                    continue
                for i in range(first, first + _ROWS):
                    mask = masks[i - first]
                    while mask:
                        j = p * _COLUMNS + int(np.int64(trailing_zeros(mask)))
                        mask &= mask - np.uint64(1)
                        if j >= n_columns or (triangular and j <= i):
                            continue
                        n_survivors += 1
                        product: Any = 0
                        for k in range(width):
                            product += np.int32(fine_rows[i, k]) * np.int32(fine_columns[j, k])
                        if (sign * product if sign else abs(product)) >= cutoffs[top + i]:
                            if n_found == len(found):
                                return -1
                            found[n_found, 0], found[n_found, 1] = top + i, start + j
                            n_found += 1
                if n_survivors > most_survivors:
                    return -1
    # Numba frees an array after its last use, and `tile` has only their addresses.
    return n_found + 0 * (len(rows) + len(panels) + len(starts) + len(limits))


def _compile() -> Callable[..., int]:
    """Return the compiled search, from Numba's cache if a folder for that can be used."""
    compiled: Callable[..., int]
    try:
        compiled = numba.njit(_SIGNATURE, nogil=True, cache=True)(_range_search)
    except Exception:  # No folder to write, a full disk or a damaged file: each raises its own.
        compiled = numba.njit(_SIGNATURE, nogil=True)(_range_search)
    return compiled


range_search = _compile()
