"""Writing the `riccati-dataset` format, a block of rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from riccati_cli.core.arrays import BLOCK_CELLS, Floats, Mask
from riccati_cli.store.hdf5 import Provenance, create_file, write_provenance
from riccati_cli.store.labels import Variables, write_variables
from riccati_cli.store.samples import Samples, write_samples


class DatasetWriter:
    """Append the rows, then `describe` them. `values` is /X, which may be rewritten in place."""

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
        assert self.values.shape == (len(variables), len(samples))
        write_variables(self.file, variables)
        write_samples(self.file, "samples", samples)
        write_provenance(self.file, provenance)


@contextmanager
def create_dataset(path: Path, n_samples: int) -> Iterator[DatasetWriter]:
    """The dataset appears at `path` only if the block succeeds."""
    with create_file(path, "dataset") as file:
        yield DatasetWriter(file, n_samples)
        assert "provenance" in file.attrs, "describe() was not called"
