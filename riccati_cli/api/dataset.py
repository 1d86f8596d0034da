"""A stored dataset, as users see it."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from riccati_cli.api.calls import File
from riccati_cli.api.handle import Handle, sample_table, variable_index
from riccati_cli.store.dataset import Dataset as StoredDataset


class Dataset(Handle[StoredDataset]):
    """Variables × samples, on disk. `fetch`, `simulate` and `open_dataset` give one.

    Attributes
    ----------
    shape : tuple of int
        The numbers of variables and of samples.
    variables : DataFrame
        Each variable's `symbol`, indexed by ID.
    samples : DataFrame
        Each sample's characteristics, as text, indexed by ID.
    """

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
        """Read all the values into memory.

        Returns
        -------
        DataFrame of shape (n_variables, n_samples)
            The values as they were stored, after any transform, with NaN in missing cells.
        """
        stored = self._stored
        columns = pd.Index(stored.samples.ids, name="sample")
        return pd.DataFrame(stored.values[:], variable_index(stored.variables), columns, copy=False)

    def __repr__(self) -> str:
        stored = self._file
        return f"<Dataset of {stored.n_variables:,} variables × {stored.n_samples:,} samples>"


def open_dataset(path: File) -> Dataset:
    """Open a stored dataset.

    Parameters
    ----------
    path : path
        A file that `fetch`, `simulate` or their commands wrote.

    Returns
    -------
    Dataset
        Its values stay on disk until they are needed.

    Raises
    ------
    RiccatiError
        If the file is absent, damaged or not a dataset.
    """
    return Dataset(StoredDataset(Path(path)))


def new_dataset(write: Callable[[Path], object], name: Path, output: File | None) -> Dataset:
    """Return the dataset that `write` puts at `output`, or else in a temporary file of `name`."""
    if output is None:
        return Dataset._temporary(str(name), write, StoredDataset)
    write(Path(output))
    return open_dataset(output)
