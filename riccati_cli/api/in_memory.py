"""An AnnData or a DataFrame as a file, so that it meets the same readers as the user's own."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import pandas as pd

from riccati_cli.core.errors import UsageError
from riccati_cli.store.labels import valid_text


def is_anndata(data: object) -> bool:
    """Whether this is an AnnData. The library is slow to load, and whoever has one has done so."""
    return "anndata" in sys.modules and isinstance(data, sys.modules["anndata"].AnnData)


@contextmanager
def as_file(given: Any, option: str) -> Iterator[Any]:
    """Yield a temporary file that holds an AnnData or a DataFrame, or else the name or None given.

    `option` names the argument, and so a table's file in messages.
    """
    if given is None or isinstance(given, str | PathLike):
        yield Path(given) if isinstance(given, PathLike) else given
        return
    with TemporaryDirectory(prefix="riccati-") as folder:
        if is_anndata(given):
            write, path = _write_anndata, Path(folder, "AnnData.h5ad")
        elif isinstance(given, pd.DataFrame | pd.Series):
            write, path = _write_table, Path(folder, f"{option}.tsv")
        else:
            raise UsageError(
                f"`{option}` must be a name, a path or a DataFrame, not {type(given).__name__}."
            )
        with valid_text():
            write(given, path)
        yield path


def _write_table(table: pd.DataFrame, path: Path, /) -> None:
    """Leave out an index that only numbers the rows, as it would be taken for their IDs."""
    is_numbered = pd.api.types.is_integer_dtype(table.index) and table.index.name is None
    has_names = any(map(pd.api.types.is_string_dtype, pd.DataFrame(table).dtypes))
    table.to_csv(path, sep="\t", index=not (is_numbered and has_names), na_rep="NA")


def _write_anndata(data: Any, path: Path, /) -> None:
    """Write only the parts that fetch reads. `write_h5ad` would also change the user's `obs`."""
    from anndata.io import write_elem

    matrices = {f"layers/{key}": data.layers[key] for key in data.layers if key is not None}
    parts = {"obs": _storable(data.obs), "var": _storable(data.var), "X": data.X, **matrices}
    if data.raw is not None:
        parts |= {"raw/X": data.raw.X, "raw/var": _storable(data.raw.var)}
    with h5py.File(path, "w", locking=False) as file:
        for key, part in parts.items():
            if part is not None:
                group, _, name = key.rpartition("/")
                write_elem(file.require_group(group or "/"), name, part)


def _storable(frame: pd.DataFrame) -> pd.DataFrame:
    """Return `obs` or `var` with dates and mixed columns as text, which HDF5 can hold."""
    columns = {
        # HDF5 would take a slash for a folder.
        str(key).replace("/", "_") or "unnamed": column.to_numpy()
        if column.dtype.kind in "biuf" and not column.hasnans
        else pd.Categorical(column.astype(object).map(_text, na_action="ignore"))
        for key, column in frame.items()
    }
    return pd.DataFrame(columns, pd.Index(list(map(str, frame.index)), dtype=object))


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
