"""Whatever a user passes as data, as a dataset that the analyses can read."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riccati_cli.api.dataset import Dataset, new_dataset
from riccati_cli.api.in_memory import as_file, is_anndata
from riccati_cli.core.arrays import Floats
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.design.labels import all_numbers
from riccati_cli.ingest import arrow
from riccati_cli.ingest.columns.vocabulary import names_ids
from riccati_cli.ingest.fetch import fetch
from riccati_cli.ingest.options import FetchOptions, Transform
from riccati_cli.ingest.sample_names import SampleNames, find_name_column
from riccati_cli.ingest.sheet_rows import describe_mismatch, one_row_each
from riccati_cli.ingest.symbols import tidy_symbols
from riccati_cli.store.dataset import Dataset as StoredDataset
from riccati_cli.store.labels import Labels, Variables, valid_text
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples

if TYPE_CHECKING:
    from anndata import AnnData

Data: TypeAlias = Union[Dataset, str, PathLike[str], "AnnData", pd.DataFrame, ArrayLike]
Sheet: TypeAlias = pd.DataFrame | str | PathLike[str]
Symbols: TypeAlias = pd.Series | ArrayLike
# What new samples are compared with, and whose rows an array of them must have.
Reference: TypeAlias = Model | StoredDataset | None

_TRANSFORMED = {
    Transform.COUNTS: "raw counts, which were filtered, divided by size factors and logged",
    Transform.LOG2P1: "FPKM, TPM or the like, which were filtered and logged",
    Transform.LOG2: "unlogged values, which were logged",
}


class Table(StoredDataset):
    """A dataset that has no file. `index` and `columns` are the labels as the user gave them."""

    def __init__(
        self,
        data: Any,
        samples: pd.DataFrame | None,
        symbols: Any,
        reporter: Reporter,
        new_to: Reference,
    ) -> None:
        is_labelled = isinstance(data, pd.DataFrame | pd.Series)
        values = _numbers(data)
        self.path, self.values = Path("the table"), values  # type: ignore[assignment]
        self.n_variables, self.n_samples = values.shape
        self.provenance = {"source": "a table" if is_labelled else "an array", "rows": len(values)}
        if is_labelled:
            frame = pd.DataFrame(data)
            self.index, self.columns = frame.index, frame.columns
        else:
            self.index, self.columns = _array_index(values, new_to), pd.RangeIndex(self.n_samples)
        ids = _distinct(self.index, "variable")
        genes = Labels.blank(len(ids))
        if symbols is not None:
            with valid_text():
                genes = _symbols(symbols, self.index)
        self.variables = Variables(Labels.of(ids), genes)
        self.samples = self._samples(samples, new_to is not None, reporter)
        if not is_labelled:
            _warn_if_reordered(symbols, self.index, "symbols", reporter)
            _warn_if_reordered(samples, self.columns, "samples", reporter)

    def _samples(self, sheet: pd.DataFrame | None, is_new: bool, reporter: Reporter) -> Samples:
        ids = _distinct(self.columns, "sample")
        if is_new and pd.api.types.is_integer_dtype(self.columns):
            # Numbers are only places, and must not be taken for the training samples' IDs.
            ids = [f"column {name}" for name in ids]
        if sheet is None:
            return Samples(ids)
        sheet = _sheet_rows(pd.DataFrame(sheet), self.columns, reporter)
        return Samples(ids, {str(key): _texts(column) for key, column in sheet.items()})


@contextmanager
def as_dataset(
    data: Data,
    samples: pd.DataFrame | None,
    symbols: Symbols | None,
    reporter: Reporter,
    new_to: Reference = None,
) -> Iterator[StoredDataset]:
    """Yield any kind of `data` as an open dataset. `samples` and `symbols` describe a table."""
    if not isinstance(data, Dataset | str | PathLike) and not is_anndata(data):
        yield Table(data, samples, symbols, reporter, new_to)
    elif samples is not None or symbols is not None:
        owner = "An AnnData" if is_anndata(data) else "A stored dataset"
        raise UsageError(f"{owner} has its own samples and symbols. Leave those out.")
    elif isinstance(data, Dataset):
        yield data._stored
    elif isinstance(data, str | PathLike):
        with StoredDataset(Path(data)) as opened:
            yield opened
    else:
        with _fetched(data, reporter) as fetched:
            yield fetched._stored


@contextmanager
def added_sheet(data: Data | None, samples: Sheet | None) -> Iterator[tuple[Any, Path | None]]:
    """Yield `samples` as those of `data` if that is a table, or else as a sheet's file."""
    is_table = not (data is None or isinstance(data, Dataset | str | PathLike) or is_anndata(data))
    if is_table and not isinstance(samples, str | PathLike):
        yield samples, None
        return
    with as_file(samples, "samples") as path:
        yield None, None if path is None else Path(path)


def other_samples(
    data: Data | None,
    samples: pd.DataFrame | None,
    symbols: Symbols | None,
    where: Sequence[str],
    models: Sequence[Model],
    reporter: Reporter,
) -> AbstractContextManager[StoredDataset | None]:
    """Open the `data` in which the modules of these models are sought, if there is any."""
    if data is not None:
        return as_dataset(data, samples, symbols, reporter, models[0])
    if where or symbols is not None:
        raise UsageError("`where` and `symbols` describe `data`, so give that too.")
    return nullcontext()


def _fetched(data: "AnnData", reporter: Reporter) -> Dataset:
    """Return an AnnData as `fetch` stores it, and warn if that changed the values."""
    with as_file(data, "data") as source:
        dataset = new_dataset(
            lambda path: fetch(source, FetchOptions(output=path), reporter),
            Path("AnnData.h5"),
            None,
        )
    if done := _TRANSFORMED.get(dataset._stored.provenance["transform"]):
        reporter.warn(
            f"The AnnData's X seems to hold {done}. To choose for yourself, pass "
            "fetch(adata, transform=...) in its place."
        )
    return dataset


def _numbers(data: Any) -> Floats:
    """Without a copy, if they are floating-point numbers already."""
    try:
        values = data.filled(np.nan) if np.ma.is_masked(data) else np.asarray(data)
        if values.dtype.kind == "O":
            values = np.where(pd.isna(values), np.nan, values)
        elif values.dtype.kind not in "fiub":
            raise TypeError(f"it holds {values.dtype.name}")
        if values.dtype != np.float32:
            values = values.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"The data must hold real numbers only: {error}.") from error
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"The data must be variables × samples, and has the shape {values.shape}.")
    numbers: Floats = values[:, None] if values.ndim == 1 else values
    return numbers


def _array_index(values: Floats, new_to: Reference) -> pd.Index:
    """Return an array's IDs: those of the array that was fitted, or else of `new_to` itself."""
    if new_to is None:
        return pd.RangeIndex(len(values))
    origin = new_to.provenance.get("dataset", {}) if isinstance(new_to, Model) else {}
    from_array = origin.get("source") == "an array"
    expected = origin["rows"] if from_array else new_to.n_variables
    if len(values) != expected:
        raise InputError(
            f"The array has {counted(len(values), 'row')}, and the model needs {expected:,}, one "
            "for each variable. Transpose it, or pass a DataFrame with the variables' IDs as index."
        )
    return pd.RangeIndex(expected) if from_array else pd.Index(new_to.variables.ids.tolist())


def _distinct(labels: Iterable[object], noun: str) -> list[str]:
    ids = [str(label) for label in labels]
    if len(set(ids)) < len(ids):
        repeated = [name for name, count in Counter(ids).items() if count > 1]
        raise InputError(f"Each {noun} needs its own ID, and these repeat: {listed(repeated)}.")
    return ids


def _sheet_rows(sheet: pd.DataFrame, labels: pd.Index, reporter: Reporter) -> pd.DataFrame:
    """Return a sheet's row for each sample: by name, if its index or a column holds the names."""
    index = sheet.index
    is_numbered = pd.api.types.is_integer_dtype(index) and index.name is None
    if isinstance(labels, pd.RangeIndex) or (_holds(index, labels) and not is_numbered):
        return _aligned(sheet, labels, "samples")
    header = [str(index.name or ""), *map(str, sheet.columns)]
    columns = [_texts(index), *(_texts(column) for _, column in sheet.items())]
    ids = [str(label) for label in labels]
    found = find_name_column(SampleNames(ids), header, columns, "`samples`")
    if found is None:
        if not _holds(index, labels):
            mismatch = describe_mismatch(ids, dict(zip(header, columns, strict=True)), "`samples`")
            if not isinstance(index, pd.RangeIndex) or len(sheet) != len(ids):
                raise InputError(f"{mismatch} It must have one row for each sample.")
            if any(names_ids(heading) for heading in header if len(heading) > 1):
                reporter.warn(f"{mismatch} Its rows were taken in the order of the samples.")
        return _aligned(sheet, labels, "samples")
    key, matches = found
    rows = [row for row in matches.rows if row is not None]
    # Numbers, such as a batch's, may fit numbered samples by chance.
    by_chance = all_numbers(columns[key]) and not names_ids(header[key])
    if len(rows) == len(ids) and not (by_chance and _holds(index, labels)):
        if key:
            reporter.note(f"Joining `samples` on its column {header[key]!r}.")
        matches.report(ids, columns[key], "`samples`", reporter)
        given = {
            h: cells for h, cells in zip(header[1:], columns[1:], strict=True) if h != header[key]
        }
        merged = one_row_each(Samples(columns[key], given), matches, "`samples`", reporter)
        named = {header[key]: merged.ids} | merged.characteristics
        kept = pd.DataFrame({h: named[h] for h in header[1:] if h in named}, merged.ids)
        return kept.loc[[columns[key][row] for row in rows]]
    in_order = all(row in (None, place) for place, row in enumerate(matches.rows))
    if in_order or (by_chance and (_holds(index, labels) or len(rows) <= len(ids) / 2)):
        return _aligned(sheet, labels, "samples")
    absent = [name for name, row in zip(ids, matches.rows, strict=True) if row is None]
    raise InputError(
        f"`samples` needs one row for each sample. It has none or several for {listed(absent)}. "
        f"Its names are {listed(columns[key])}."
    )


def _symbols(symbols: Any, labels: pd.Index) -> Labels:
    """Return the symbols as fetch would store them: by label from pandas, or else by position."""
    table = pd.DataFrame(symbols)
    if isinstance(symbols, pd.Series | pd.DataFrame):
        table = _aligned(table, labels, "symbols")
    elif len(table) != len(labels):
        raise InputError(
            f"`symbols` must have one row for each of the data's {len(labels):,} variables, "
            f"and has {len(table):,}."
        )
    return Labels.of(tidy_symbols(arrow.strings(_texts(table.iloc[:, 0]))).to_pylist())


def _warn_if_reordered(given: Any, labels: pd.Index, option: str, reporter: Reporter) -> None:
    """Warn of a sorted table beside an array, which cannot show whether it was sorted too."""
    is_indexed = isinstance(given, pd.Series | pd.DataFrame)
    if is_indexed and _holds(given.index, labels) and not given.index.is_monotonic_increasing:
        reporter.warn(
            f"`{option}` was put back in the order of its index. If the array is in the order of "
            f"its rows, pass {option}.reset_index(drop=True)."
        )


def _holds(index: pd.Index, labels: pd.Index) -> bool:
    return bool(index.is_unique and labels.isin(index).all())


def _aligned(table: pd.DataFrame, labels: pd.Index, option: str) -> pd.DataFrame:
    """Return a row for each label: by the index, unless one side has only positions for labels."""
    if _holds(table.index, labels):
        return table.loc[labels]
    by_position = isinstance(table.index, pd.RangeIndex) or isinstance(labels, pd.RangeIndex)
    if by_position and len(table) == len(labels):
        return table
    raise InputError(
        f"`{option}` must have one row for each of the data's {len(labels):,} labels, such as "
        f"{labels[0]!r}."
    )


def _texts(column: pd.Series | pd.Index) -> list[str]:
    return ["" if pd.isna(value) else str(value) for value in column]
