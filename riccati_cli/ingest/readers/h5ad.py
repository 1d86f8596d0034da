"""AnnData, in an .h5ad file: samples or cells in rows, and genes in columns."""

import hashlib
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, runs
from riccati_cli.core.errors import InputError, RiccatiError
from riccati_cli.core.progress import counted, listed
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.disk_matrix import DiskMatrix
from riccati_cli.ingest.isolated import isolated
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.h5ad_file import AnnDataFile, Matrix
from riccati_cli.ingest.readers.values import Losses
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.ingest.symbols import find_symbol_column, tidy_symbols
from riccati_cli.ingest.tables.cells import Row
from riccati_cli.ingest.tables.text import PEEK_LINES
from riccati_cli.ingest.tables.unpack import HDF5, SourceFile, gunzipped
from riccati_cli.store.resources import require_disk, require_memory, size_text
from riccati_cli.store.samples import Samples

_BLOCK_CELLS = 2**22  # 32 MB as float64
# The time that one step of reading may take: far more than a sound file of that size needs.
_SECONDS, _SECONDS_A_BYTE = 5, 1 / (5 * limits.MB)
# Few bulk studies have more samples than the first, and none but whole compendia the second.
_MANY_ROWS, _TOO_MANY_ROWS = 1_000, 20_000
_BARCODE = re.compile(r"[ACGT]{12}")
_COUNTS_LAYER = re.compile(r"count|raw|umi", re.IGNORECASE)
# Layers with the counts as they were read, and not as corrected, which SCT_counts are.
_RAW_LAYER = re.compile(r"((raw|rna|umi)[._ ]?)?counts?([._ ]?(raw|rna))?|raw|umis?", re.IGNORECASE)
_CORRECTED = re.compile(
    r"sct|correct|norm|soup|decont|bender|denois|ambient|spliced", re.IGNORECASE
)


def read_h5ad(path: Path, name: str, job: Job) -> Study:
    """Read an .h5ad file, gzipped or not. Its matrices stay on disk, and are read in blocks.

    Damage can make HDF5 crash or spin, so it reads in another process.
    """
    size, lacking = path.stat().st_size, []
    with SourceFile(path, name, lambda amount: None) as source:
        packed = source.read(len(HDF5)) != HDF5
        source.seek(0)
        plain = job.copy(gunzipped(source, name)) if packed else path
    try:
        with isolated(AnnDataFile, _SECONDS + _SECONDS_A_BYTE * plain.stat().st_size) as file:
            with path.open("rb") as stream:
                job.keep_checksum(path, name, hashlib.file_digest(stream, "sha256").hexdigest())
            # The replies need these, which can load while the other process starts.
            import pandas  # noqa: F401
            import scipy.sparse  # noqa: F401

            lacking = file.open(plain, name, size)
            return _convert(file, name, size, job)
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


def _convert(file: AnnDataFile, name: str, size: int, job: Job) -> Study:
    obs, matrices = file.contents()
    matrices = [matrix for matrix in matrices if matrix.shape and all(matrix.shape)]
    if not matrices:
        raise InputError(f"{name} holds no matrix of values.")
    for matrix in matrices:
        if matrix.shape != (len(obs), len(matrix.var)):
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
        _refuse_emptiness(matrix, name, size)
        _require_room(matrix.shape, name, job)
        blocks = (_dense(block) for _, block in _blocks(file, matrix))
        values = _to_disk(blocks, matrix.shape[not matrix.by_gene], name, job)
        values = values if matrix.by_gene else job.transposed(values)
    else:
        samples, groups = _group_cells(obs, key, name, job)
        matrix, assay = _choose_for_pseudobulk(file, matrices)
        values = _pseudobulk(file, matrix, groups, assay, name, job)
    ids = _texts(matrix.var.index)
    if not all(ids) or not all(samples.ids):
        raise InputError(f"{name} has an empty name in obs_names or var_names. Give it one.")
    return Study(Record(samples), arrow.strings(ids), values, assay, _symbols(matrix.var))


def _blocks(
    file: AnnDataFile, matrix: Matrix, as_stored: bool = False
) -> Iterator[tuple[slice, Any]]:
    """Yield runs of cells, or if `by_gene` of genes, as rows. Sparse stays sparse.

    A block is small enough to be made dense, unless it is to be used `as_stored`.
    """
    length, width = matrix.shape[::-1] if matrix.by_gene else matrix.shape
    spans = list(runs(length, max(1, _BLOCK_CELLS // width)))
    if as_stored and matrix.starts is not None:
        # A sparse value takes several arrays to add up.
        shares = matrix.starts[:length] // max(1, _BLOCK_CELLS // 8)
        bounds = [0, *(np.flatnonzero(np.diff(shares)) + 1).tolist(), length]
        spans = [slice(*pair) for pair in pairwise(bounds)]
    for span in spans:
        yield span, file.block(matrix.name, span)


def _first_values(file: AnnDataFile, matrix: Matrix) -> Any:
    """The first values stored that are not zero."""
    for _, block in _blocks(file, matrix):
        values = block.ravel() if matrix.starts is None else block.data
        if len(values := values[(values != 0) & np.isfinite(values)]):
            return values
    return np.zeros(0)


def _require_room(shape: tuple[int, ...], name: str, job: Job) -> None:
    """Refuse values that the disk cannot hold dense, in the three copies that are made of them."""
    what = f"the {shape[0]:,} × {shape[1]:,} values of {name}, zeros included"
    require_disk(job.scratch_folder / name, 3 * 4 * shape[0] * shape[1], what)


def _refuse_emptiness(matrix: Matrix, name: str, size: int) -> None:
    """Hold a sparse matrix, which is a kind of packing, to the limits on that."""
    dense = 4 * matrix.shape[0] * matrix.shape[1]
    most = max(limits.PACKING_RATIO * size, limits.GB)
    if dense > min(most, limits.UNPACKED_BYTES):
        raise InputError(
            f"{name} has {size_text(size)}, and with its zeros would take {size_text(dense)}, "
            "which is over riccati's limit. Sum its cells with --pseudobulk KEY, or leave out the "
            "variables that are nearly always zero."
        )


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


def _choose_for_pseudobulk(file: AnnDataFile, matrices: list[Matrix]) -> tuple[Matrix, Assay]:
    """Return the raw counts, known by their values, or else values that were not centred."""
    # Other layers hold such things as unspliced reads, which are whole numbers too.
    named = [matrix for matrix in matrices if _COUNTS_LAYER.search(matrix.name)]
    named.sort(key=lambda m: (not _RAW_LAYER.fullmatch(m.key), "count" not in m.key.lower()))
    ranked = sorted((*named, matrices[0]), key=lambda matrix: bool(_CORRECTED.search(matrix.key)))
    candidates = [(matrix, _first_values(file, matrix)) for matrix in ranked]
    positive = [(matrix, values) for matrix, values in candidates if (values > 0).all()]
    for matrix, values in positive:
        if len(values) and (values == np.rint(values)).all():
            return matrix, Assay.COUNTS
    for matrix, _ in positive:
        # Estimated counts have fractions.
        if "count" in matrix.key.lower() and _RAW_LAYER.fullmatch(matrix.key):
            return matrix, Assay.COUNTS
    return (positive or candidates)[0][0], Assay.UNKNOWN


def _pseudobulk(
    file: AnnDataFile, matrix: Matrix, groups: Indices, assay: Assay, name: str, job: Job
) -> DiskMatrix:
    """Return genes × groups: the sums of counts, or the means of any other values."""
    cells = np.flatnonzero(groups >= 0)
    sizes = np.bincount(groups[cells])
    limits.enforce(len(sizes) * len(matrix.var), limits.PSEUDOBULK_SUMS, name, "sums")
    shape = len(sizes), len(matrix.var)
    require_memory(8 * shape[0] * shape[1], f"Summing {name}", "Sum into fewer samples.")
    _require_room(shape, name, job)
    sums = _sum_cells(file, matrix, groups, len(sizes))
    if assay is not Assay.COUNTS:
        sums /= sizes[:, None]
    what = f"{matrix.name} over {counted(len(cells), 'cell')}, into {counted(len(sizes), 'sample')}"
    what += f" of {sizes.min():,} to {sizes.max():,} cells."
    if assay is Assay.COUNTS:
        job.reporter.note(f"Summed the counts in {what}")
    else:
        job.reporter.warn(f"{name} holds no raw counts to sum. Averaged {what}")
    spans = runs(shape[1], max(1, _BLOCK_CELLS // 8 // shape[0]))
    return _to_disk((sums[:, genes].T for genes in spans), shape[0], name, job)


def _sum_cells(file: AnnDataFile, matrix: Matrix, groups: Indices, n_groups: int) -> Floats:
    """Return groups × genes. Each stored value is added once, whatever the number of groups."""
    n_genes = matrix.shape[1]
    # The last row takes the cells of the group -1.
    sums = np.zeros((n_groups + 1, n_genes))
    group_starts = groups % len(sums) * n_genes
    for span, block in _blocks(file, matrix, as_stored=True):
        if matrix.starts is None:
            places, values = (group_starts[span, None] + np.arange(n_genes)).ravel(), block.ravel()
        elif matrix.by_gene:
            genes = np.repeat(np.arange(span.start, span.stop), np.diff(block.indptr))
            places, values = group_starts[block.indices] + genes, block.data
        else:
            starts = np.repeat(group_starts[span], np.diff(block.indptr))
            places, values = starts + block.indices, block.data
        with np.errstate(invalid="ignore", over="ignore"):
            np.add.at(sums.ravel(), places, values.astype(np.float64))
    return sums[:-1]


def _to_disk(blocks: Iterator[Any], n_columns: int, name: str, job: Job) -> DiskMatrix:
    """Return dense blocks of rows as one matrix, with infinite values missing."""
    values, losses = job.disk_matrix(n_columns), Losses()
    for block in blocks:
        with np.errstate(over="ignore"):
            numbers = block.astype(np.float32, order="C")
        losses.infinite += int((infinite := np.isinf(numbers)).sum())
        numbers[infinite] = np.nan
        values.append(numbers)
    losses.report(name, job)
    return values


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
    return block if isinstance(block, np.ndarray) else block.toarray()
