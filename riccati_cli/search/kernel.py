"""The compiled range search: dismiss pairs in 8 bits, and test the survivors in 16.

Import it through `compiled.load_kernel`, since Numba is slow to start and may not be usable.
"""

import hashlib
import inspect
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from riccati_cli.search import simd
from riccati_cli.search.simd import INSTRUCTIONS, prefetch, tile

_ROWS, _COLUMNS = INSTRUCTIONS.rows, INSTRUCTIONS.lanes * INSTRUCTIONS.vectors
_COLUMN_BITS = INSTRUCTIONS.column_bits
_LANE = np.uint32 if INSTRUCTIONS.sum_bits == 32 else np.uint16
_BYTES_A_LANE, _MODULUS = INSTRUCTIONS.sum_bits // 8, 1 << INSTRUCTIONS.sum_bits
# A lane's value times this fills a 32-bit word with it.
_TO_WORD = (2**32 - 1) // (_MODULUS - 1)
# Squares are summed in float32, which at the largest rank can cost a norm an eighth of this margin.
_MARGIN = 1.001
# The instructions take the columns unsigned, so this is added to them.
_OFFSET = 1 << _COLUMN_BITS - 1

_SIGNATURE = (
    "int64(int16[:, ::1], int64[::1], int16[:, ::1], int64[::1], int64[:, ::1], boolean,"
    " int16[::1], float64[::1], float64, int64, int64, int32[:, ::1])"
)


@numba.njit(fastmath={"reassoc", "nsz"}, forceinline=True)  # type: ignore[untyped-decorator]
def _round(fine: Any, i: int, step: Any, offset: int, coarse: Any) -> tuple[float, float, int]:
    """Round row `i` to multiples of `step`, a power of 2, and write those plus `offset`.

    Returns bounds on the row's norm and on its error's, and the sum of the multiples.
    """
    squares = errors = total = np.float32(0)
    # In float32, LLVM would fold this into a division of each entry.
    inverse = np.float32(1 / np.float64(step))
    for k in range(len(coarse)):
        value = np.float32(fine[i, k]) * inverse
        rounded = np.rint(value)
        coarse[k] = np.int32(rounded) + offset
        squares += value * value
        errors += (value - rounded) * (value - rounded)
        total += rounded
    return _MARGIN * step * math.sqrt(squares), _MARGIN * step * math.sqrt(errors), int(total)


def _range_search(
    left: Any,
    left_rows: Any,
    right: Any,
    right_rows: Any,
    buckets: Any,
    triangular: bool,
    mirror: Any,
    cutoffs: Any,
    largest_product: float,
    sign: int,
    most_survivors: int,
    found: Any,
) -> int:
    """List the pairs of int16 rows whose product reaches a cutoff in size. Return how many.

    Each row of `buckets` has a start and a stop in `left_rows`, and then in `right_rows`, and all
    pairs between those two runs are tried: only those above the diagonal, if `triangular`. The rows
    of `right` are multiplied by `mirror`. `cutoffs` has an entry for each of `left_rows`, and a
    `sign` of 1 or −1 keeps only such products. `largest_product` is about the most that two rows'
    norms multiply to. `found` (capacity, 2) gets positions in the two lists of rows. The result is
    −1 if it fills up, or if over `most_survivors` pass the 8-bit test.

    That test loses nothing. Rounding splits two rows as f = f′ + e and g = g′ + d, where f′ and g′
    are the 8-bit rows at the same scale. Then f·g − f′·g′ = e·g + f·d − e·d, and by Cauchy-Schwarz
    that is at most ‖e‖‖g‖ + ‖f‖‖d‖ + ‖e‖‖d‖ in size. So if |f·g| reaches the cutoff, |f′·g′|
    exceeds any t that is below the cutoff less this bound. A sum that starts at t then ends outside
    0 to 2t, and read as unsigned that is one comparison. Sums wrap round, but none comes back into
    that range while t + ‖f′‖‖g′‖ is below their modulus, and t is lowered to keep it so.
    """
    width = left.shape[1]
    depth = width // _BYTES_A_LANE
    # Round off what a byte cannot hold, and more if the sums would wrap too far.
    row_step, column_step = np.float32(2**8), np.float32(2 ** (16 - _COLUMN_BITS))
    while 1.1 * (largest_product + cutoffs.max()) > _MODULUS * row_step * column_step:
        column_step, row_step = np.float32(2 * row_step), column_step
    unit = float(row_step * column_step)

    most_rows = (buckets[:, 1] - buckets[:, 0]).max() + _ROWS
    most_panels = (buckets[:, 3] - buckets[:, 2]).max() // _COLUMNS + 1
    fine_rows = np.empty((most_rows, width), np.int16)
    fine_columns = np.empty((most_panels * _COLUMNS, width), np.int16)
    coarse = np.empty(width, np.uint8)
    lanes, rows = coarse.view(_LANE), np.zeros((most_rows, depth), np.uint32)
    # A load that straddles two cache lines costs two.
    memory = np.empty(most_panels * depth * _COLUMNS + 32, _LANE)
    aligned = (64 - np.int64(memory.ctypes.data) % 64) // _BYTES_A_LANE
    panels = memory[aligned : aligned + len(memory) - 32]
    starts, limits = np.zeros(most_rows, np.uint32), np.zeros(most_rows, np.uint32)
    masks = np.zeros(_ROWS, np.uint64)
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
            norm, error, _ = _round(fine_columns, j, column_step, _OFFSET, coarse)
            largest_norm, largest_error = max(largest_norm, norm), max(largest_error, error)
            first_lane = j // _COLUMNS * depth * _COLUMNS + j % _COLUMNS
            for k in range(depth):
                panels[np.uint64(first_lane + k * _COLUMNS)] = lanes[k]
        for i in range(n_rows):
            norm, error, total = _round(fine_rows, i, row_step, 0, coarse)
            for k in range(depth):
                rows[i, k] = lanes[k] * _TO_WORD
            bound = error * largest_norm + (norm + error) * largest_error
            room = _MODULUS - (norm + error) * (largest_norm + largest_error) / unit
            t = math.ceil(min((cutoffs[top + i] - bound) / unit, room, _MODULUS / 2) * 0.999999) - 1
            if t < 0:
                # Every pair of this row must survive.
                rows[i], starts[i], limits[i] = 0, _TO_WORD, 0
            else:
                starts[i] = (t - _OFFSET * total) % _MODULUS * _TO_WORD
                limits[i] = 2 * t * _TO_WORD
        limits[n_rows : n_rows + _ROWS] = 2**32 - 1

        # The next bucket's rows lie all over memory, and can arrive while this one is multiplied.
        ahead = buckets[bucket, 3]
        for p in range(n_panels):
            panel = np.int64(panels.ctypes.data) + p * width * _COLUMNS
            for first in range(0, min(n_rows, (p + 1) * _COLUMNS) if triangular else n_rows, _ROWS):
                if ahead < min(buckets[bucket, 3] + n_columns, len(right_rows)):
                    address = np.int64(right.ctypes.data) + 2 * width * right_rows[ahead]
                    for line in range(address & -64, address + 2 * width, 64):
                        prefetch(line)
                    ahead += 1
                if not tile(
                    np.int64(rows.ctypes.data) + 4 * first * depth,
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
        # Numba keys its cache on this file and the function's name, and `simd` is compiled in too.
        digest = hashlib.sha256(inspect.getsource(simd).encode()).hexdigest()
        _range_search.__qualname__ += f"_{digest[:12]}"
        compiled = numba.njit(_SIGNATURE, nogil=True, cache=True)(_range_search)
    except Exception:  # No folder to write, a full disk or a damaged file: each raises its own.
        compiled = numba.njit(_SIGNATURE, nogil=True)(_range_search)
    return compiled


range_search = _compile()
