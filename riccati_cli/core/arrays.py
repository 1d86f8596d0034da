"""Array types, and the blocks of rows in which tall matrices are streamed."""

import threading
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

# The fastest size measured: smaller blocks cost more calls, and larger ones leave the cache.
BLOCK_CELLS = 2**18
# Wide matrices need tall blocks all the same, or matrix products run far below their rate.
MIN_BLOCK_ROWS = 1024
NO_ROWS = np.empty(0, np.intp)


class Rows(Protocol):
    """A matrix that can be read a slice of rows at a time: an array in memory, or one on disk."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and of columns."""

    def __getitem__(self, rows: slice, /) -> Any: ...


def runs(count: int, size: int) -> list[slice]:
    """Cut range(count) into consecutive slices of at most `size` items."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def block_rows(n_columns: int) -> int:
    """Return how many rows to stream at once from a matrix with this many columns."""
    return max(MIN_BLOCK_ROWS, BLOCK_CELLS // max(n_columns, 1))


def row_blocks(shape: tuple[int, ...]) -> list[slice]:
    """Return the slices of rows in which to stream a matrix of this shape."""
    return runs(shape[0], block_rows(shape[1]))


def row_dots(left: Floats, right: Floats) -> Floats:
    """Return the dot products (n,) of the matching rows of two matrices of shape (n, K)."""
    dots: Floats = np.einsum("ij,ij->i", left, right)
    return dots


def row_medians(rows: Floats) -> Floats:
    """Return each row's median (n, 1). Sorting is vectorised, and so quicker than `np.median`."""
    ascending, middle = np.sort(rows, axis=1), rows.shape[1] // 2
    medians: Floats = (ascending[:, [middle]] + ascending[:, [-1 - middle]]) / 2
    return medians


def unit_rows(rows: Floats) -> Floats:
    """Return `rows` (n, K) with each scaled to length 1. Rows of zeros stay zero."""
    units: Floats = rows / np.maximum(np.sqrt(row_dots(rows, rows)), 1e-300)[:, None]
    return units


def safe_ratio(top: Floats | float, bottom: Floats) -> Floats:
    """Return top / bottom, and zero where the bottom is not positive."""
    ratio: Floats = np.divide(top, bottom, out=np.zeros_like(bottom), where=bottom > 0)
    return ratio


class Scratch(threading.local):
    """One reusable buffer for each thread, since touching fresh memory is slow."""

    def __init__(self, dtype: DTypeLike = np.float64) -> None:
        self._buffer = np.empty(0, dtype)

    def array(self, n_rows: int, n_columns: int) -> NDArray[Any]:
        """Return an uninitialised matrix of this shape, valid until this thread asks again."""
        size = n_rows * n_columns
        if self._buffer.size < size:
            self._buffer = np.empty(size, self._buffer.dtype)
        return self._buffer[:size].reshape(n_rows, n_columns)
