"""The parts of an .h5ad file, as the HDF5 library reads them. Use it through `isolated`."""

import importlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.errors import InputError
from riccati_cli.ingest import limits

_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstandard", 32026: "Blosc2"}


@dataclass(frozen=True)
class Matrix:
    """X, raw.X or a layer: its shape, cells × genes, and its genes' data frame.

    One stored `by_gene` is quick to read only in that order. If it is sparse, `starts` says how
    many values are stored before each cell, or gene.
    """

    name: str
    shape: tuple[int, ...]
    var: Any
    by_gene: bool
    starts: Indices | None

    @property
    def key(self) -> str:
        """What --layer calls it."""
        return self.name.removeprefix("layers['").removesuffix("']")


class AnnDataFile:
    """A reader of one file, whose matrices stay on disk. Call `open`, then `contents`."""

    def __init__(self) -> None:
        # Loaded now, so that the time does not count against the file.
        importlib.import_module("anndata")
        self._values: dict[str, Any] = {}

    def open(self, path: Path, name: str, packed_bytes: int) -> list[str]:
        """Open the file, and return the filters that it needs and HDF5 lacks.

        Raises InputError if it is not AnnData or not safe to read.
        """
        self._file = h5py.File(path, locking=False)
        return _lacking_filters(_inspect(self._file, name, packed_bytes))

    def contents(self) -> tuple[Any, list[Matrix]]:
        """Return `obs` and the matrices. anndata's own backed mode would load every layer."""
        from anndata.io import read_elem, sparse_dataset

        file = self._file
        if "encoding-type" not in file["obs"].attrs:
            return self._load_whole()

        def matrix(key: str, name: str, var: Any) -> Matrix:
            if isinstance(item := file[key], h5py.Dataset):
                return self._keep(name, item, var, None)
            return self._keep(name, sparse_dataset(item), var, item["indptr"][()])

        var = read_elem(file["var"])
        matrices = [matrix("X", "X", var)] if "X" in file else []
        if "raw/X" in file:
            matrices.append(matrix("raw/X", "raw.X", read_elem(file["raw/var"])))
        matrices += [matrix(f"layers/{k}", f"layers['{k}']", var) for k in file.get("layers", ())]
        return read_elem(file["obs"]), matrices

    def block(self, name: str, span: slice) -> Any:
        """Return a run of a matrix's cells or, if it is stored by gene, of its genes, as rows."""
        values = self._values[name]
        block = values[:, span].T if _is_by_gene(values) else values[span]
        if not hasattr(block, "check_format"):
            return np.asarray(block)
        # SciPy trusts the indices, and those of a damaged file would crash it.
        block.check_format(full_check=True)
        return block

    def _load_whole(self) -> tuple[Any, list[Matrix]]:
        """Before version 0.7 the format had no parts that can be read alone."""
        import anndata

        with Path(self._file.filename).open("rb") as stream:
            data = anndata.read_h5ad(stream)
        parts = [] if data.X is None else [("X", data.X, data.var)]
        if data.raw is not None:
            parts.append(("raw.X", data.raw.X, data.raw.var))
        parts += [
            (f"layers['{k}']", data.layers[k], data.var) for k in data.layers if k is not None
        ]
        return data.obs, [self._keep(*part, getattr(part[1], "indptr", None)) for part in parts]

    def _keep(self, name: str, values: Any, var: Any, starts: Indices | None) -> Matrix:
        self._values[name] = values
        return Matrix(name, tuple(map(int, values.shape)), var, _is_by_gene(values), starts)


def _is_by_gene(values: Any) -> bool:
    return getattr(values, "format", "") == "csc"


def _inspect(file: h5py.File, name: str, packed_bytes: int) -> list[h5py.Dataset]:
    """Return the file's arrays, or raise InputError if it is not AnnData or not safe to read."""
    if "obs" not in file or "var" not in file:
        raise InputError(
            f"{name} is an HDF5 file, but not AnnData. "
            "If riccati made it, go on with `riccati fit` or `riccati info`."
        )
    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    arrays = [
        item
        for key, link in links.items()
        if isinstance(link, h5py.HardLink) and isinstance(item := file[key], h5py.Dataset)
    ]
    if any(isinstance(link, h5py.ExternalLink) for link in links.values()) or any(
        array.external or array.is_virtual for array in arrays
    ):
        raise InputError(f"{name} refers to other files. Write it again with anndata.")
    size = sum(array.nbytes for array in arrays)
    limits.enforce(size, limits.UNPACKED_BYTES, name, "unpacked bytes")
    limits.enforce_packing(size, packed_bytes, name)
    return arrays


def _lacking_filters(arrays: list[h5py.Dataset]) -> list[str]:
    """Load hdf5plugin if these arrays need it, and return the filters that HDF5 still lacks."""
    settings = [array.id.get_create_plist() for array in arrays]
    codes = {each.get_filter(k)[0] for each in settings for k in range(each.get_nfilters())}
    if not all(map(h5py.h5z.filter_avail, codes)):
        with suppress(ImportError):
            importlib.import_module("hdf5plugin")
    lacking = [code for code in sorted(codes) if not h5py.h5z.filter_avail(code)]
    return [_FILTERS.get(code, f"number {code}") for code in lacking]
