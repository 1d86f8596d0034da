"""Samples that arrive separately, joined on their variables' IDs."""

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.errors import InputError
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.disk_matrix import DiskMatrix
from riccati_cli.ingest.identifiers import numbered, repeats
from riccati_cli.ingest.job import Job

# Past this many cells, a matrix that is nearly all missing is refused before it fills the disk.
_SMALL_CELLS, _LEAST_FILLED_SHARE = 10**7, 0.02


class SampleStack:
    """A matrix built from samples that each list their own variables: an outer join on IDs.

    Variables stand in the order first seen, and are missing in the samples that lack them.
    """

    def __init__(self, name: str, job: Job) -> None:
        self._name, self._job = name, job
        self._ids = self._keys = arrow.blanks(0)
        self._cells = job.disk_matrix(1)
        self._lengths: list[int] = []
        self._n_given = 0
        self._latest: tuple[Strings, Indices] = (self._ids, np.zeros(0, np.int64))

    def add(self, ids: Strings, values: DiskMatrix) -> None:
        """Add the samples in `values` (len(ids), n), whose rows are `ids`, and close it."""
        if not ids.equals(self._latest[0]):
            self._latest = ids, self._place(ids)
        self._n_given += len(ids) * values.n_columns
        n_cells = len(self._ids) * (len(self._lengths) + values.n_columns)
        if n_cells > _SMALL_CELLS and self._n_given < _LEAST_FILLED_SHARE * n_cells:
            raise InputError(
                f"The samples of {self._name} share hardly any IDs, so they do not form a matrix."
            )
        for block in values.column_blocks():
            for sample in block:
                aligned = np.full((len(self._ids), 1), np.nan, np.float32)
                aligned[self._latest[1], 0] = sample
                self._cells.append(aligned)
                self._lengths.append(len(aligned))
        values.close()

    def finish(self) -> tuple[Strings, DiskMatrix]:
        """Return all the IDs, and the joined matrix (n_variables, n_samples)."""
        by_sample, start = self._job.disk_matrix(len(self._ids)), 0
        for length in self._lengths:
            sample = np.full((1, len(self._ids)), np.nan, np.float32)
            sample[0, :length] = self._cells.read(start, start + length)[:, 0]
            by_sample.append(sample)
            start += length
        self._cells.close()
        return self._ids, self._job.transposed(by_sample)

    def _place(self, ids: Strings) -> Indices:
        # The second row with some ID in one sample goes with the second in another.
        keys = numbered(ids, repeats(ids))
        positions = arrow.positions_in(keys, self._keys)
        new = np.flatnonzero(positions < 0)
        positions[new] = len(self._ids) + np.arange(len(new))
        limits.enforce(len(self._ids) + len(new), limits.ROWS, self._name, "rows")
        size = self._keys.nbytes + arrow.take(keys, new).nbytes
        limits.enforce(size, limits.LABEL_BYTES, self._name, "bytes of IDs and symbols")
        self._ids = arrow.joined([self._ids, arrow.take(ids, new)])
        self._keys = arrow.joined([self._keys, arrow.take(keys, new)])
        return positions
