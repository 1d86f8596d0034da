"""Reading and writing the `riccati-dataset` format, a block of rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from riccati_cli.core.arrays import BLOCK_CELLS, Floats, Mask
from riccati_cli.store.hdf5 import (
    Provenance,
    StoredFile,
    StoredRows,
    create_file,
    damage_named,
    expect_shape,
    write_provenance,
)
from riccati_cli.store.labels import Variables, read_variables, write_variables
from riccati_cli.store.samples import Samples, read_samples, write_samples


class Dataset(StoredFile):
    """An open dataset of N variables and T samples.

    `values` (N, T) stays on disk. It is float32, with NaN in missing cells.
    """

    kind = "dataset"
    # The rows that fetch dropped as unexpressed, on the scale of `values`, if the file has them.
    dropped_values: StoredRows | None = None

    def _load(self, file: h5py.File) -> None:
        self.values = StoredRows(expect_shape(file["X"], None, None), self.path)
        self.n_variables, self.n_samples = self.values.shape
        self.samples = read_samples(file["samples"], self.n_samples)
        expect_shape(file["variables/id"], self.n_variables)
        if "dropped" in file:
            dropped = expect_shape(file["dropped/X"], None, self.n_samples)
            self.dropped_values = StoredRows(dropped, self.path)

    @property
    def organism(self) -> str:
        """The species, if the source or the user named it, or else ''."""
        return str(self.provenance.get("organism") or "")

    @cached_property
    def variables(self) -> Variables:
        """The IDs, symbols and positions of the rows of `values`."""
        with damage_named(self.path):
            return read_variables(self._file, self.n_variables)

    @cached_property
    def dropped_variables(self) -> Variables:
        """The IDs and symbols of the rows of `dropped_values`, for a file that has them."""
        with damage_named(self.path):
            return read_variables(self._file["dropped"], len(self._file["dropped/X"]))


class DatasetWriter:
    """A dataset that is being written: `append` its rows, then `describe` them.

    `values` is /X, which may be rewritten in place.
    """

    def __init__(self, file: h5py.Group, n_samples: int) -> None:
        self.file = file
        self.values = file.create_dataset(
            "X",
            shape=(0, n_samples),
            maxshape=(None, n_samples),
            chunks=(max(1, min(BLOCK_CELLS // n_samples, 4096)), n_samples),
            dtype=np.float32,
        )

    def append(self, block: Floats, kept: Mask | None = None) -> None:
        """Add rows of shape (n, n_samples). Those that `kept` leaves out go to /dropped/X."""
        if kept is not None:
            self._dropped.append(block[~kept])
            block = block[kept]
        start = len(self.values)
        self.values.resize(start + len(block), axis=0)
        self.values[start:] = np.asarray(block, dtype=np.float32)

    @cached_property
    def _dropped(self) -> "DatasetWriter":
        return DatasetWriter(self.file.create_group("dropped"), self.values.shape[1])

    def describe_dropped(self, variables: Variables) -> None:
        """Name the rows that `append` left out."""
        assert len(self._dropped.values) == len(variables)
        write_variables(self._dropped.file, variables)

    def describe(self, variables: Variables, samples: Samples, provenance: Provenance) -> None:
        """Write the labels of the rows and samples, and the provenance, after the last row."""
        assert self.values.shape == (len(variables), len(samples))
        write_variables(self.file, variables)
        write_samples(self.file, "samples", samples)
        write_provenance(self.file, provenance)


@contextmanager
def create_dataset(path: Path, n_samples: int) -> Iterator[DatasetWriter]:
    """Yield the writer of a new dataset, which appears at `path` only if the block succeeds."""
    with create_file(path, "dataset") as file:
        yield DatasetWriter(file, n_samples)
        assert "provenance" in file.attrs, "describe() was not called"
