"""The Gram matrix of a tall matrix, in one streaming pass, and its eigenvectors."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from riccati_cli.core.arrays import Floats, row_blocks
from riccati_cli.core.parallel import parallel_map, single_threaded_blas

Item = TypeVar("Item")
Result = TypeVar("Result")

# Past this many columns BLAS uses the cores well by itself, and a T × T matrix for each block
# under way would be most of the memory.
WIDE = 1500
# Past this many, products and decompositions take most of the time, and float32 halves it.
_SINGLE_FROM = 400


def working_dtype(n_columns: int) -> type[np.floating]:
    """Return the type for work that needs five digits, on a matrix with this many columns."""
    return np.float32 if n_columns > _SINGLE_FROM else np.float64


def map_blocks(function: Callable[[slice], Result], shape: tuple[int, ...]) -> Iterable[Result]:
    """Apply `function` to each block of rows of a matrix of this shape, on all cores, in order."""
    return map_on_cores(function, row_blocks(shape), shape[1])


def map_on_cores(
    function: Callable[[Item], Result], items: Iterable[Item], n_columns: int
) -> Iterator[Result]:
    """Apply `function` to each item, in order, for work on a matrix with `n_columns`.

    Narrow matrices use our threads. Wide ones take the items in turn, and leave the cores to BLAS.
    """
    return map(function, items) if n_columns > WIDE else parallel_map(function, items)


def accumulate_gram(block: Callable[[slice], Floats], shape: tuple[int, ...]) -> Floats:
    """Return the Gram matrix AᵀA (K, K), in one pass over a tall matrix A.

    `block` returns a slice of A's rows, in the type of the result, and `shape` sets the slices.
    """

    def product(rows: slice) -> Floats:
        values = block(rows)
        return values.T @ values

    parts = iter(map_blocks(product, shape))
    gram = next(parts)
    for part in parts:
        gram += part
        del part  # or it would live on beside the next one
    return gram


def leading_eigenpairs(gram: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues (K,) and eigenvectors (T, K) of a Gram matrix (T, T).

    They come largest first, without those that are only rounding error. `gram` is overwritten.
    """
    # Negated, they come in the order wanted. Reversing them would cost a copy in every product.
    gram *= -1
    is_single = gram.dtype == np.float32
    if len(gram) > (_SINGLE_FROM if is_single else WIDE):
        from scipy.linalg import eigh

        # These drivers need two or three such matrices, where NumPy's needs five in float64.
        driver = "evd" if is_single else "evr"
        values, vectors = eigh(gram.T, overwrite_a=True, check_finite=False, driver=driver)
    else:
        # At this size threads gain little, and on a busy machine they wait long for each other.
        with single_threaded_blas():
            values, vectors = np.linalg.eigh(gram)
    values = -values.astype(np.float64)
    steps = 32 if is_single else 2 * max(len(values), 32)
    rounding = values[0] * steps * float(np.finfo(gram.dtype).eps)
    rank = int(np.count_nonzero(values > rounding))
    return values[:rank], vectors[:, :rank]
