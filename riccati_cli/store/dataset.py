"""Reading the `riccati-dataset` format."""

from functools import cached_property

import h5py

from riccati_cli.store.hdf5 import StoredFile, StoredRows, damage_named, expect_shape
from riccati_cli.store.labels import Variables, read_variables
from riccati_cli.store.samples import read_samples


class Dataset(StoredFile):
    """N variables × T samples. `values` is float32, with NaN in missing cells."""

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

    @cached_property
    def variables(self) -> Variables:
        with damage_named(self.path):
            return read_variables(self._file, self.n_variables)

    @cached_property
    def dropped_variables(self) -> Variables:
        """The rows of `dropped_values`, for a file that has them."""
        with damage_named(self.path):
            return read_variables(self._file["dropped"], len(self._file["dropped/X"]))
