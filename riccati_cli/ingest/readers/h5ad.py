"""AnnData, in an .h5ad file: samples or cells in rows, and genes in columns."""

import hashlib
import importlib
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from riccati_cli.core.arrays import Indices
from riccati_cli.core.errors import InputError, RiccatiError
from riccati_cli.core.progress import counted, listed
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.disk_matrix import DiskMatrix
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.values import Losses
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.ingest.symbols import find_symbol_column, tidy_symbols
from riccati_cli.ingest.tables.cells import Row
from riccati_cli.ingest.tables.text import PEEK_LINES
from riccati_cli.ingest.tables.unpack import HDF5, SourceFile, gunzipped
from riccati_cli.store.samples import Samples

_BLOCK_CELLS = 2**22  # 32 MB as float64
# Few bulk studies have more samples than the first, and none but whole compendia the second.
_MANY_ROWS, _TOO_MANY_ROWS = 1_000, 20_000
_BARCODE = re.compile(r"[ACGT]{12}")
_COUNTS_LAYER = re.compile(r"count|raw|umi", re.IGNORECASE)
# Layers with the counts as they were read, and not as corrected, which SCT_counts are.
_RAW_LAYER = re.compile(r"((raw|rna|umi)[._ ]?)?counts?([._ ]?(raw|rna))?|raw|umis?", re.IGNORECASE)
_CORRECTED = re.compile(
    r"sct|correct|norm|soup|decont|bender|denois|ambient|spliced", re.IGNORECASE
)
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstandard", 32026: "Blosc2"}


@dataclass(frozen=True)
class _Matrix:
    """X, raw.X or a layer: dense or sparse, in memory or on disk, with its genes' data frame."""

    name: str
    values: Any
    var: Any

    @property
    def key(self) -> str:
        """What --layer calls it."""
        return self.name.removeprefix("layers['").removesuffix("']")

    @property
    def by_gene(self) -> bool:
        """Whether it is stored gene by gene, and so is quick to read only in that order."""
        return getattr(self.values, "format", "") == "csc"

    def blocks(self) -> Iterator[tuple[slice, Any]]:
        """Yield runs of rows, or if `by_gene` runs of columns, transposed. Sparse stays sparse."""
        length, width = self.values.shape[::-1] if self.by_gene else self.values.shape
        step = max(1, _BLOCK_CELLS // width)
        for start in range(0, length, step):
            span = slice(start, min(start + step, length))
            block = self.values[:, span].T if self.by_gene else self.values[span]
            if sparse.issparse(block):
                # SciPy trusts the indices, and those of a damaged file would crash it.
                block.check_format(full_check=True)
                yield span, block
            else:
                yield span, np.asarray(block)

    def first_values(self) -> Any:
        """The first values stored that are not zero."""
        for _, block in self.blocks():
            values = block.data if sparse.issparse(block) else block.ravel()
            if len(values := values[(values != 0) & np.isfinite(values)]):
                return values
        return np.zeros(0)


def read_h5ad(path: Path, name: str, job: Job) -> Study:
    """Read an .h5ad file, gzipped or not. Its matrices stay on disk, and are read in blocks."""
    with SourceFile(path, name, lambda amount: None) as source:
        packed = source.read(len(HDF5)) != HDF5
        source.seek(0)
        job.keep_checksum(path, name, hashlib.file_digest(source, "sha256").hexdigest())
        source.seek(0)
        plain = job.copy(gunzipped(source, name)) if packed else path
    lacking: list[str] = []
    try:
        # anndata warns of old versions of its format, and of repeated names, which fetch reports.
        with warnings.catch_warnings(action="ignore"), h5py.File(plain, locking=False) as file:
            lacking = _lacking_filters(_inspect(file, name, path.stat().st_size))
            return _convert(*_contents(file), name, job)
    except (RiccatiError, MemoryError):
        raise
    except Exception as error:
        # A full disk has an error number, and is not the file's fault.
        if isinstance(error, OSError) and error.errno:
            raise
        if lacking:
            raise InputError(
                f"{name} is compressed with the HDF5 filter {listed(lacking)}, which is not "
                "installed. Run `pip install hdf5plugin`, or write it again with gzip compression."
            ) from error
        raise InputError(
            f"{name} is a cut or damaged HDF5 file, or AnnData of an unknown version. "
            "Copy it again, or write it again with anndata."
        ) from error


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


def _contents(file: h5py.File) -> tuple[Any, list[_Matrix]]:
    """Return `obs` and the matrices. anndata's own backed mode would load every layer."""
    import anndata
    from anndata.io import read_elem, sparse_dataset

    if "encoding-type" not in file["obs"].attrs:
        # Before version 0.7 the format had no parts that can be read alone.
        with Path(file.filename).open("rb") as stream:
            data = anndata.read_h5ad(stream)
        return data.obs, _matrices(data)

    def matrix(key: str, name: str, var: Any) -> _Matrix:
        item = file[key]
        return _Matrix(name, item if isinstance(item, h5py.Dataset) else sparse_dataset(item), var)

    var = read_elem(file["var"])
    matrices = [matrix("X", "X", var)] if "X" in file else []
    if "raw/X" in file:
        matrices.append(matrix("raw/X", "raw.X", read_elem(file["raw/var"])))
    matrices += [matrix(f"layers/{key}", f"layers['{key}']", var) for key in file.get("layers", ())]
    return read_elem(file["obs"]), matrices


def _matrices(data: Any) -> list[_Matrix]:
    matrices = [] if data.X is None else [_Matrix("X", data.X, data.var)]
    if data.raw is not None:
        matrices.append(_Matrix("raw.X", data.raw.X, data.raw.var))
    layers = [key for key in data.layers if key is not None]
    return matrices + [_Matrix(f"layers['{key}']", data.layers[key], data.var) for key in layers]


def _convert(obs: Any, matrices: list[_Matrix], name: str, job: Job) -> Study:
    matrices = [matrix for matrix in matrices if matrix.values.shape and all(matrix.values.shape)]
    if not matrices:
        raise InputError(f"{name} holds no matrix of values.")
    for matrix in matrices:
        if matrix.values.shape != (len(obs), len(matrix.var)):
            raise InputError(f"{name} is damaged: {matrix.name} does not fit its obs and var.")
        limits.enforce(len(matrix.var), limits.ROWS, name, "variables")
    limits.enforce(len(obs.columns), limits.CHARACTERISTICS, name, "characteristics")
    if (layer := job.options.layer) is not None:
        if not (chosen := [matrix for matrix in matrices if matrix.key == layer]):
            known = listed([matrix.key for matrix in matrices], 30)
            raise InputError(f"{name} has no '{layer}' for --layer. It has: {known}.")
        matrices = chosen[-1:]
    if (key := job.options.pseudobulk) is None:
        matrix, assay = matrices[0], Assay.UNKNOWN
        _check_for_cells(obs, name, job)
        if len(matrices) > 1:
            others = listed([other.name for other in matrices[1:]])
            job.reporter.note(
                f"Reading {matrix.name} of {name}, and not {others}. --layer chooses another."
            )
        samples = Samples(_texts(obs.index), {str(trait): _texts(obs[trait]) for trait in obs})
        values = _to_disk(matrix, name, job)
    else:
        samples, groups = _group_cells(obs, key, name, job)
        matrix, assay = _choose_for_pseudobulk(matrices)
        values = _pseudobulk(matrix, groups, assay, name, job)
    ids = _texts(matrix.var.index)
    if not all(ids) or not all(samples.ids):
        raise InputError(f"{name} has an empty name in obs_names or var_names. Give it one.")
    return Study(Record(samples), arrow.strings(ids), values, assay, _symbols(matrix.var))


def _check_for_cells(obs: Any, name: str, job: Job) -> None:
    if len(obs) <= _MANY_ROWS and not all(map(_BARCODE.search, _texts(obs.index))):
        return
    keys = [str(key) for key in obs if 1 < obs[key].nunique() <= len(obs) / 2]
    message = (
        f"{name} has {counted(len(obs), 'row')}, which seem to be cells and not independent "
        "samples. --pseudobulk KEY sums the cells of each sample"
        + (f"; KEY can be {listed(keys, 20)}." if keys else ", named by the column KEY of obs.")
    )
    if len(obs) > _TOO_MANY_ROWS:
        raise InputError(message)
    job.reporter.warn(message)


def _group_cells(obs: Any, key: str, name: str, job: Job) -> tuple[Samples, Indices]:
    """Return one sample for each value of `key`, and each cell's sample, or -1 if it has none.

    `key` is a column of `obs`, or several joined by commas. A sample keeps the characteristics
    on which the cells of every sample agree.
    """
    keys = [key] if key in obs else [part.strip() for part in key.split(",")]
    if absent := [part for part in keys if part not in obs]:
        known = listed(list(map(str, obs.columns)), 30) or "none"
        raise InputError(f"{name} has no '{absent[0]}' in obs for --pseudobulk. It has: {known}.")
    labels = list(zip(*(_texts(obs[part]) for part in keys), strict=True))
    numbers = {label: k for k, label in enumerate(dict.fromkeys(filter(all, labels)))}
    groups = np.array([numbers.get(label, -1) for label in labels])
    if not numbers:
        raise InputError(f"No cell of {name} has a value of '{key}', which --pseudobulk names.")
    if n_lost := int((groups < 0).sum()):
        job.reporter.warn(f"Left out {counted(n_lost, 'cell')} with no value of '{key}'.")
    obs, kept = obs[groups >= 0], groups[groups >= 0]
    _, firsts, sizes = np.unique(kept, return_index=True, return_counts=True)
    shared = [t for t in obs if np.array_equal(codes := obs[t].factorize()[0], codes[firsts][kept])]
    traits = {str(trait): _texts(obs[trait].iloc[firsts]) for trait in shared}
    traits.setdefault("n_cells", list(map(str, sizes)))
    return Samples(["_".join(label) for label in numbers], traits), groups


def _choose_for_pseudobulk(matrices: list[_Matrix]) -> tuple[_Matrix, Assay]:
    """Return the raw counts, known by their values, or else values that were not centred."""
    # Other layers hold such things as unspliced reads, which are whole numbers too.
    named = [matrix for matrix in matrices if _COUNTS_LAYER.search(matrix.name)]
    named.sort(key=lambda m: (not _RAW_LAYER.fullmatch(m.key), "count" not in m.key.lower()))
    ranked = sorted((*named, matrices[0]), key=lambda matrix: bool(_CORRECTED.search(matrix.key)))
    candidates = [(matrix, matrix.first_values()) for matrix in ranked]
    positive = [(matrix, values) for matrix, values in candidates if (values > 0).all()]
    for matrix, values in positive:
        if len(values) and (values == np.rint(values)).all():
            return matrix, Assay.COUNTS
    for matrix, _ in positive:
        # Estimated counts have fractions.
        if "count" in matrix.key.lower() and _RAW_LAYER.fullmatch(matrix.key):
            return matrix, Assay.COUNTS
    return (positive or candidates)[0][0], Assay.UNKNOWN


def _pseudobulk(matrix: _Matrix, groups: Indices, assay: Assay, name: str, job: Job) -> DiskMatrix:
    """Return genes × groups: the sums of counts, or the means of any other values."""
    cells = np.flatnonzero(groups >= 0)
    sizes = np.bincount(groups[cells])
    limits.enforce(len(sizes) * len(matrix.var), limits.PSEUDOBULK_SUMS, name, "sums")
    weights = np.ones(len(cells)) if assay is Assay.COUNTS else 1 / sizes[groups[cells]]
    membership = sparse.csr_array((weights, (cells, groups[cells])), (len(groups), len(sizes)))
    sums = np.zeros((len(matrix.var), len(sizes)))
    for span, block in matrix.blocks():
        if matrix.by_gene:
            sums[span] = _dense(block @ membership)
        else:
            sums += _dense(block.T @ membership[span])
    what = f"{matrix.name} over {counted(len(cells), 'cell')}, into {counted(len(sizes), 'sample')}"
    what += f" of {sizes.min():,} to {sizes.max():,} cells."
    if assay is Assay.COUNTS:
        job.reporter.note(f"Summed the counts in {what}")
    else:
        job.reporter.warn(f"{name} holds no raw counts to sum. Averaged {what}")
    return _to_disk(_Matrix(matrix.name, sums.T, matrix.var), name, job)


def _to_disk(matrix: _Matrix, name: str, job: Job) -> DiskMatrix:
    """Return the matrix as genes × samples."""
    n_samples, n_genes = matrix.values.shape
    values, losses = job.disk_matrix(n_samples if matrix.by_gene else n_genes), Losses()
    for _, block in matrix.blocks():
        with np.errstate(over="ignore"):
            numbers = _dense(block).astype(np.float32)
        losses.infinite += int((infinite := np.isinf(numbers)).sum())
        numbers[infinite] = np.nan
        values.append(numbers)
    losses.report(name, job)
    return values if matrix.by_gene else job.transposed(values)


def _symbols(var: Any) -> Strings | None:
    # CELLxGENE keeps symbols in feature_name, and Scanpy in the index.
    columns = {"gene_name" if key == "feature_name" else str(key): var[key] for key in var}
    columns.setdefault("gene", var.index)
    header = list(columns)
    starts = (_texts(column[:PEEK_LINES]) for column in columns.values())
    rows = [Row(list(cells), 0, 0) for cells in zip(*starts, strict=True)]
    if (found := find_symbol_column(header, rows)) is None:
        return None
    return tidy_symbols(arrow.strings(_texts(columns[header[found]])), header[found])


def _texts(column: Any) -> list[str]:
    """A pandas column or index as text, with '' where it is missing."""
    pairs = zip(column.to_numpy(), column.isna(), strict=True)
    return ["" if missing else _text(value) for value, missing in pairs]


def _text(value: object) -> str:
    # A column of whole numbers with a missing value is stored as floats.
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def _dense(block: Any) -> Any:
    return block.toarray() if sparse.issparse(block) else block
