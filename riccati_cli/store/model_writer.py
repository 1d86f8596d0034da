"""Writing the `riccati-model` format."""

import json
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np
from numpy.typing import DTypeLike

from riccati_cli.core.arrays import Floats, runs
from riccati_cli.core.decompose import FactorRows
from riccati_cli.store.hdf5 import Provenance, create_file, write_provenance
from riccati_cli.store.labels import Variables, write_variables
from riccati_cli.store.model import Covariate, Model, Solution
from riccati_cli.store.resources import require_disk
from riccati_cli.store.samples import write_samples
from riccati_cli.store.sparse import Compressed, SparseRowsWriter, Sparsity, write_sparsity


class DirectWriter:
    """A writer that fills large arrays of an HDF5 file from several threads.

    h5py lets one thread in at a time, so readers would wait for every write. A contiguous array is
    only a range of bytes in the file, which ordinary writes can fill meanwhile.
    """

    def __init__(self, file: h5py.File, stream: BinaryIO) -> None:
        self._file, self._stream, self._lock = file, stream, threading.Lock()
        self._places: dict[str, tuple[int, int, np.dtype[np.generic]]] = {}

    def create(self, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        """Reserve an array's bytes. Every row must then be written."""
        settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        # By default HDF5 fills only an array that was given a fill value.
        array = self._file.create_dataset(name, shape, dtype, dcpl=settings)
        row_bytes = math.prod(shape[1:]) * array.dtype.itemsize
        self._places[name] = array.id.get_offset(), row_bytes, array.dtype

    def write(self, name: str, first_row: int, block: Floats) -> None:
        """Write `block` into the array `name`, from its row `first_row` on."""
        if block.size:
            offset, row_bytes, dtype = self._places[name]
            data = np.ascontiguousarray(block, dtype).data
            with self._lock:
                self._stream.seek(offset + first_row * row_bytes)
                self._stream.write(data)


@contextmanager
def direct_writer(file: h5py.File) -> Iterator[DirectWriter]:
    """Yield a `DirectWriter` for an HDF5 file that is open for writing."""
    with Path(file.filename).open("r+b") as stream:
        yield DirectWriter(file, stream)


class ModelWriter:
    """A writer of the arrays that have a row for each variable, in blocks, from any thread."""

    def __init__(self, arrays: DirectWriter, n_variables: int, solution: Solution) -> None:
        n_coefficients = sum(len(covariate.centres) for covariate in solution.covariates)
        arrays.create("U", (n_variables, len(solution.spectrum)), np.float64)
        arrays.create("mean", (n_variables,), np.float64)
        arrays.create("scale", (n_variables,), np.float64)
        arrays.create("coefficients", (n_variables, n_coefficients), np.float64)
        arrays.create("held_out/X", (n_variables, len(solution.held_out)), np.float32)
        self._arrays = arrays

    def write(self, part: FactorRows, held_out: Floats) -> None:
        """Write a block of n variables, with their `held_out` values (n, n_held_out)."""
        blocks = {
            "U": part.factor,
            "mean": part.mean,
            "scale": part.scale,
            "coefficients": part.coefficients,
            "held_out/X": held_out,
        }
        for name, block in blocks.items():
            self._arrays.write(name, part.place.start, block)


@contextmanager
def create_model(
    path: Path, solution: Solution, variables: Variables, provenance: Provenance
) -> Iterator[ModelWriter]:
    """Yield the writer of a new model, which appears at `path` only if the block succeeds."""
    n_variables = len(variables)
    require_disk(path, n_variables * (8 * len(solution.spectrum) + 4 * len(solution.held_out) + 16))
    with create_file(path, "model") as file:
        _write_solution(file, solution)
        write_variables(file, variables)
        write_provenance(file, provenance)
        with direct_writer(file) as arrays:
            yield ModelWriter(arrays, n_variables, solution)


class SparseModelWriter:
    """A sparsified model that is being written: `append` its factor, then `describe` it."""

    def __init__(self, file: h5py.File, source: Model) -> None:
        self._file, self._source = file, source
        self._factor = SparseRowsWriter(file.create_group("U"), source.factor.shape)

    def append(self, rows: Compressed) -> None:
        """Add the next rows of the thresholded factor."""
        self._factor.append(rows)

    def describe(self, sparsity: Sparsity, leverage: Floats, provenance: Provenance) -> None:
        """Finish the model: write D, the record of the thresholding, and the provenance.

        `leverage` (N, n_rhos) is the dense model's h at each of `sparsity.rhos`.
        """
        file, source, solution = self._file, self._source, self._source.solution
        self._factor.flush()
        path = (solution.precision(source.factor, rho, sparsity.gram) for rho in solution.rhos)
        file["D"] = [precision.weights for precision in path]
        write_sparsity(file.create_group("sparse"), sparsity)
        file["sparse/leverage"] = leverage
        if source.variances is not None:
            file["sparse/variance"] = source.variances
        write_provenance(file, provenance)


@contextmanager
def create_sparse_model(path: Path, source: Model) -> Iterator[SparseModelWriter]:
    """Yield the writer of a copy of `source` that is to have a thresholded factor.

    It appears at `path` only if the block succeeds.
    """
    with create_file(path, "model") as file:
        source.copy_to(file, leave_out=("U", "D", "sparse"))
        yield SparseModelWriter(file, source)
        assert "sparse" in file, "describe() was not called"


def save_model(model: Model, path: Path) -> None:
    """Copy a model to `path`. It is read from the open file, whose name may now be another's."""
    with create_file(path, "model") as file:
        model.copy_to(file)


def _write_solution(file: h5py.File, solution: Solution) -> None:
    penalty = solution.penalty
    file.attrs.update(
        penalty=str(penalty.kind),
        target=penalty.target,
        scaling=str(solution.scaling),
        rank_normal=int(solution.rank_normal),
        covariates=json.dumps(list(map(_fields, solution.covariates))),
        selected=solution.selected,
        edge_rho=solution.edge_rho,
    )
    file["rho"] = solution.rhos
    file["c"] = [penalty.identity_weight(rho) for rho in solution.rhos]
    file["D"] = [penalty.weights(solution.spectrum, rho) for rho in solution.rhos]
    file["spectrum"] = solution.spectrum
    # In pieces, since h5py would copy the whole of a strided array.
    axes = file.create_dataset("V", solution.pc_scores.shape, np.float64)
    for rows in runs(len(axes), 512):
        axes[rows] = solution.pc_scores[rows]
    if solution.validation is not None:
        file["validation/rho"] = solution.validation.rho
        file["validation/loglik"] = solution.validation.loglik
        file["validation/folds"] = solution.folds
    write_samples(file, "samples", solution.samples)
    write_samples(file, "held_out", solution.held_out)


def _fields(covariate: Covariate) -> dict[str, object]:
    """Return a covariate's fields, less any that are empty, which earlier releases do not know."""
    return {
        name: value
        for name, value in asdict(covariate).items()
        if name not in ("unit", "gaps") or value
    }
