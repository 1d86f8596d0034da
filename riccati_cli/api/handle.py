"""An open file behind a public object."""

import weakref
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Generic, Self, TypeVar

import pandas as pd

from riccati_cli.analysis.describe import describe_open
from riccati_cli.core.errors import UsageError
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.labels import Variables
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples

Stored = TypeVar("Stored", Dataset, Model)


class Handle(Generic[Stored]):
    """The file is closed, and `folder` removed, by `close` or when the object is dropped."""

    def __init__(self, stored: Stored, folder: TemporaryDirectory[str] | None = None) -> None:
        self._file: Stored = stored
        self._release: weakref.finalize[..., Any] = weakref.finalize(self, _release, stored, folder)

    @property
    def _stored(self) -> Stored:
        if not self._release.alive:
            raise UsageError(f"This {self._file.kind} is closed.")
        return self._file

    @classmethod
    def _temporary(
        cls, name: str, write: Callable[[Path], object], read: Callable[[Path], Stored]
    ) -> Self:
        """Return one whose file lasts as long as it does. On disk, so that memory stays bounded."""
        folder = TemporaryDirectory(prefix="riccati-", ignore_cleanup_errors=True)
        path = Path(folder.name, name)
        try:
            write(path)
            return cls(read(path), folder)
        except BaseException:
            folder.cleanup()
            raise

    def info(self) -> dict[str, Any]:
        """Describe what the file holds and how it was made.

        Returns
        -------
        dict
            What `riccati info --json` shows, with the options and notices under "provenance".
        """
        return describe_open(self._stored)

    def close(self) -> None:
        """Release the file now, and remove it if it is temporary. A `with` block does so too."""
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError(f"An open {self._file.kind} cannot be pickled. Pass on its file's name.")


def _release(stored: Dataset | Model, folder: TemporaryDirectory[str] | None) -> None:
    stored.close()
    if folder is not None:
        folder.cleanup()


def variable_index(variables: Variables) -> pd.Index:
    """Return the variables' IDs, as the index of a table."""
    return pd.Index(variables.ids.tolist(), name="variable")


def sample_table(samples: Samples) -> pd.DataFrame:
    """Return the samples' characteristics, indexed by their IDs."""
    return pd.DataFrame(samples.characteristics, index=pd.Index(samples.ids, name="sample"))
