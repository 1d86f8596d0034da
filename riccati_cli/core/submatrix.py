"""Chosen rows and columns of a tall matrix, streamed or in batches that fit in memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from riccati_cli.core.arrays import Floats, Indices, Rows, block_rows, row_blocks, runs
from riccati_cli.core.parallel import parallel_each

# Cells of a dataset that may be held in memory at once.
BATCH_CELLS = 2**25
# Reading this many times more rows than are wanted still beats rearranging them in memory.
_MOST_READ_PER_ROW = 3


@dataclass(frozen=True, eq=False)
class Submatrix:
    """Chosen rows and columns of `values`, read on demand. A position of −1 is a row of NaN."""

    values: Rows
    positions: Indices
    columns: Indices

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of chosen rows and columns."""
        return len(self.positions), len(self.columns)

    def __getitem__(self, rows: slice, /) -> Floats:
        wanted = self.positions[rows]
        found = wanted[wanted >= 0]
        if not len(found):
            return np.full((len(wanted), len(self.columns)), np.nan)
        first = int(found.min())
        block = self._read(first, int(found.max()) + 1)
        if len(found) < len(wanted) or (np.diff(wanted) != 1).any():
            block = block.take(np.maximum(wanted - first, 0), axis=0)
            block[wanted < 0] = np.nan
        return block

    def in_memory(self, dtype: DTypeLike | None = None) -> Floats:
        """Return the whole submatrix, in one pass over `values` whatever the order of the rows."""
        places = inverted(self.positions, self.values.shape[0])
        result = np.empty(self.shape, dtype or self.values[:1].dtype)
        result[self.positions < 0] = np.nan

        def scatter(rows: slice) -> None:
            if (wanted := places[rows] >= 0).any():
                result[places[rows][wanted]] = self._read(rows.start, rows.stop)[wanted]

        parallel_each(scatter, row_blocks(self.values.shape))
        return result

    def _read(self, start: int, stop: int) -> Floats:
        width = self.values.shape[1]
        if np.array_equal(self.columns, np.arange(width)):
            whole: Floats = self.values[start:stop]
            return whole
        # In pieces, since a block of a few columns may be very tall.
        starts = range(start, stop, block_rows(width))
        pieces = (self.values[first : min(first + starts.step, stop)] for first in starts)
        return np.concatenate([piece.take(self.columns, axis=1) for piece in pieces])


def inverted(positions: Indices, count: int) -> Indices:
    """Return the inverse map (count,): for each row, its index in `positions`, or −1."""
    places, found = np.full(count, -1), np.flatnonzero(positions >= 0)
    places[positions[found]] = found
    return places


def _streams(positions: Indices, n_columns: int) -> bool:
    """Whether the rows are nearly enough in order for a Submatrix to be read block by block."""
    size = block_rows(n_columns)
    blocks = (positions[rows] for rows in runs(len(positions), size))
    found = (block[block >= 0] for block in blocks)
    return all(np.ptp(rows) < _MOST_READ_PER_ROW * size for rows in found if len(rows))


def sample_batches(n_variables: int, columns: Indices) -> list[Indices]:
    """Cut `columns` into batches whose values, for this many variables, fit in memory."""
    return [columns[run] for run in runs(len(columns), max(BATCH_CELLS // n_variables, 1))]


def batched(values: Rows, positions: Indices, columns: Indices) -> Iterator[tuple[Indices, Rows]]:
    """Yield batches of `columns`, each with its values (len(positions), len(batch)).

    Rows that are nearly in order are streamed, as one batch. Others are rearranged in memory.
    """
    if _streams(positions, values.shape[1]):
        yield columns, Submatrix(values, positions, columns)
        return
    for batch in sample_batches(len(positions), columns):
        yield batch, Submatrix(values, positions, batch).in_memory()
