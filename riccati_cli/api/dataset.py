"""A stored dataset, as users see it."""

from os import PathLike
from pathlib import Path

import pandas as pd

from riccati_cli.api.handle import Handle, sample_table, variable_index
from riccati_cli.store.dataset import Dataset as StoredDataset


class Dataset(Handle[StoredDataset]):
    """Variables × samples, on disk. `open_dataset` gives one."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of variables and of samples."""
        return self._stored.n_variables, self._stored.n_samples

    @property
    def variables(self) -> pd.DataFrame:
        """Each variable's `symbol`, by ID."""
        variables = self._stored.variables
        return pd.DataFrame({"symbol": variables.symbols.tolist()}, variable_index(variables))

    @property
    def samples(self) -> pd.DataFrame:
        """Each sample's characteristics, by ID."""
        return sample_table(self._stored.samples)

    def to_frame(self) -> pd.DataFrame:
        """All the values in memory, variables × samples, with NaN in missing cells."""
        stored = self._stored
        columns = pd.Index(stored.samples.ids, name="sample")
        return pd.DataFrame(stored.values[:], variable_index(stored.variables), columns, copy=False)

    def __repr__(self) -> str:
        stored = self._file
        return f"<Dataset of {stored.n_variables:,} variables × {stored.n_samples:,} samples>"


def open_dataset(path: str | PathLike[str]) -> Dataset:
    """Open a file that `riccati fetch` wrote."""
    return Dataset(StoredDataset(Path(path)))
