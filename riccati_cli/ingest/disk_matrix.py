"""A matrix in a temporary file, so that no step needs all of it in memory."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Values: TypeAlias = NDArray[np.float32]

_BLOCK_CELLS = 2**19
_TILE_CELLS = 2**22
# A subsample is read in this many runs of rows, since a table may be sorted by its values.
_SUBSAMPLE_RUNS = 512


@dataclass
class Summary:
    """Counts and extremes of all the values, gathered as they are written."""

    present: int = 0
    missing: int = 0
    least: float = math.inf
    greatest: float = -math.inf
    not_positive: int = 0

    def add(self, block: Values) -> None:
        """Take a block of values into the counts and extremes."""
        values = block.ravel()
        if values.size and np.isnan(values.min()):
            values = values[~np.isnan(values)]
        self.missing += block.size - values.size
        if not values.size:
            return
        least, greatest = float(values.min()), float(values.max())
        self.present += values.size
        self.least, self.greatest = min(self.least, least), max(self.greatest, greatest)
        self.not_positive += int(np.count_nonzero(values <= 0)) if least <= 0 else 0


class DiskMatrix:
    """A float32 matrix in a temporary file, which grows by rows.

    The system removes the file however the process ends.
    """

    def __init__(self, folder: Path, n_columns: int) -> None:
        self.n_rows, self.n_columns = 0, n_columns
        self.summary = Summary()
        self.has_values = np.zeros(n_columns, bool)  # for each column
        self._folder = folder
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def close(self) -> None:
        """Remove the file. The matrix can no longer be read."""
        # Past the buffer, because on a full disk flushing it would fail again.
        getattr(self._file, "raw", self._file).close()

    def append(self, block: Values) -> None:
        """Add a block of rows, (n, n_columns), at the end."""
        self.summary.add(block)
        if not self.has_values.all():
            self.has_values |= ~np.isnan(block).all(axis=0)
        self._write(block)

    def read(self, start: int, stop: int) -> Values:
        """Return the rows from `start` up to `stop`, or up to the end."""
        block = np.empty((min(stop, self.n_rows) - start, self.n_columns), np.float32)
        self._file.seek(4 * start * self.n_columns)
        self._file.readinto(block.data)
        return block

    def row_blocks(self, cells: int = _BLOCK_CELLS) -> Iterator[Values]:
        """Yield all the rows in order, in blocks of about this many cells."""
        step = max(1, cells // self.n_columns)
        for start in range(0, self.n_rows, step):
            yield self.read(start, start + step)

    def subsample(self) -> Values:
        """Return about a block of rows from all over the matrix, or the whole of a small one."""
        n_wanted = max(1, _BLOCK_CELLS // self.n_columns)
        if self.n_rows <= n_wanted:
            return self.read(0, self.n_rows)
        n_runs = min(_SUBSAMPLE_RUNS, n_wanted)
        starts = (run * self.n_rows // n_runs for run in range(n_runs))
        return np.concatenate([self.read(start, start + n_wanted // n_runs) for start in starts])

    def column_blocks(self) -> Iterator[Values]:
        """Yield all the columns in order, as blocks (n, n_rows) of the transpose.

        Tiles are transposed first, so each cell is read only twice.
        """
        tiles = DiskMatrix(self._folder, 1)
        try:
            spans = []
            for block in self.row_blocks(_TILE_CELLS):
                spans.append((tiles.n_rows // self.n_columns, len(block)))
                tiles._write(block.T.reshape(-1, 1))
            step = max(1, _TILE_CELLS // self.n_rows)
            for first in range(0, self.n_columns, step):
                columns = np.empty((min(step, self.n_columns - first), self.n_rows), np.float32)
                for row, height in spans:
                    start = row * self.n_columns + first * height
                    piece = tiles.read(start, start + len(columns) * height)
                    columns[:, row : row + height] = piece.reshape(-1, height)
                yield columns
        finally:
            tiles.close()

    def _write(self, block: Values) -> None:
        self._file.seek(4 * self.n_rows * self.n_columns)
        self._file.write(np.ascontiguousarray(block, np.float32).ravel().data)
        self.n_rows += len(block)
