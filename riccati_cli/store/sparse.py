"""What a sparsified model adds to the format: /U as compressed sparse rows, and /sparse."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import get_type_hints

import h5py
import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import Thresholding
from riccati_cli.store.hdf5 import damage_named, expect_shape, read_numbers

_CHUNK_ENTRIES = 2**14


@dataclass(frozen=True)
class Step:
    """One thresholding, and what it changed at the selected ρ. `strength` is the paper's λ.

    `spectral_bound` is eq. 18's, which holds for a dense model only. The last two are mean
    log-likelihoods per variable of the held-out samples.
    """

    mode: str
    strength: float
    factor_density: float
    expected_precision_density: float
    precision_density: float
    precision_density_rows: int
    shrinkage: float
    spectral_change: float
    spectral_bound: float | None
    kl_divergence: float
    loglik_before: float | None
    loglik_after: float | None

    def __post_init__(self) -> None:
        Thresholding(self.mode)
        for name, kind in get_type_hints(Step).items():
            if not isinstance(getattr(self, name), kind):
                raise TypeError(f"/sparse has a {name} of the wrong type")


@dataclass(frozen=True, eq=False)
class Sparsity:
    """The record of how a model was sparsified, with a step for each thresholding.

    `gram` (K, K) is ŨᵀŨ. The dense model was in a file called `dense_name`, and its leverages are
    kept at `rhos`.
    """

    steps: list[Step]
    gram: Floats
    rhos: list[float]
    dense_name: str


def write_sparsity(group: h5py.Group, sparsity: Sparsity) -> None:
    """Store the record of a thresholding in the group /sparse."""
    group.attrs["steps"] = json.dumps([asdict(step) for step in sparsity.steps])
    group.attrs["dense_name"] = sparsity.dense_name
    group["gram"], group["rho"] = sparsity.gram, sparsity.rhos


def read_sparsity(group: h5py.Group, rank: int) -> Sparsity:
    """Return the record in /sparse, for a factor of `rank` columns."""
    steps = [Step(**fields) for fields in json.loads(group.attrs["steps"])]
    if not steps or not all(step.strength >= 0 for step in steps):
        raise ValueError("/sparse does not say how it was thresholded")
    gram, rhos = read_numbers(group["gram"], rank, rank), read_numbers(group["rho"], None)
    return Sparsity(steps, gram, rhos.tolist(), str(group.attrs["dense_name"]))


@dataclass(frozen=True, eq=False)
class Compressed:
    """A block of rows in compressed sparse row (CSR) form.

    `data` holds the entries that are not zero, `indices` their columns, and `ends` where each row's
    entries end.
    """

    data: Floats
    indices: Indices
    ends: Indices

    @classmethod
    def of(cls, block: Floats) -> "Compressed":
        """Return a dense `block` (n, K) in compressed form."""
        n_rows, width = block.shape
        places = np.flatnonzero(block != 0)
        rows = places // width
        ends = np.cumsum(np.bincount(rows, minlength=n_rows))
        return cls(block.take(places), (places - rows * width).astype(np.int32), ends)


class SparseRowsWriter:
    """A writer of a CSR matrix to an HDF5 group: `append` its rows in order, then `flush`."""

    def __init__(self, group: h5py.Group, shape: tuple[int, ...]) -> None:
        group.attrs["shape"] = shape
        self._data, self._indices = (
            group.create_dataset(name, (0,), kind, maxshape=(None,), chunks=(_CHUNK_ENTRIES,))
            for name, kind in (("data", np.float64), ("indices", np.int32))
        )
        self._indptr = group.create_dataset("indptr", (shape[0] + 1,), np.int64)
        self._indptr[0] = self._n_entries = self._n_rows = 0
        self._waiting: list[Compressed] = []

    def append(self, rows: Compressed) -> None:
        """Add the next rows. They may wait in memory until `flush`."""
        self._waiting.append(rows)
        # A write costs about as much as a block's arithmetic, so several blocks share one.
        if len(self._waiting) == 16:
            self.flush()

    def flush(self) -> None:
        """Write the rows that are waiting."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        starts = self._n_entries + np.cumsum([0, *(len(rows.data) for rows in waiting)])
        ends = np.concatenate([r.ends + s for r, s in zip(waiting, starts, strict=False)])
        for array, name in ((self._data, "data"), (self._indices, "indices")):
            array.resize((ends[-1],))
            array[self._n_entries :] = np.concatenate([getattr(rows, name) for rows in waiting])
        self._indptr[self._n_rows + 1 : self._n_rows + 1 + len(ends)] = ends
        self._n_entries, self._n_rows = int(ends[-1]), self._n_rows + len(ends)


class SparseRows:
    """A CSR matrix on disk, read as dense runs of rows. Each run is checked as it is read."""

    def __init__(self, group: h5py.Group, shape: tuple[int, ...], path: Path) -> None:
        self.shape, self._path = shape, path
        self._data = expect_shape(group["data"], None)
        self._indices = expect_shape(group["indices"], len(self._data))
        self._indptr = expect_shape(group["indptr"], shape[0] + 1)
        whole_numbers = {self._indices.dtype.kind, self._indptr.dtype.kind} <= set("iu")
        if self._data.dtype.kind != "f" or not whole_numbers:
            raise ValueError(f"{group.name} holds the wrong types of number")
        self._n_entries = len(self._data)
        if self._indptr[0] != 0 or self._indptr[-1] != self._n_entries:
            raise ValueError(f"{self._indptr.name} does not span the entries")

    def __getitem__(self, rows: slice, /) -> Floats:
        start, stop, _ = rows.indices(self.shape[0])
        width = self.shape[1]
        with damage_named(self._path):
            bounds = self._indptr[start : stop + 1].astype(np.int64, copy=False)
            lengths, entries = np.diff(bounds), slice(int(bounds[0]), int(bounds[-1]))
            if (lengths < 0).any() or entries.start < 0 or entries.stop > self._n_entries:
                raise ValueError("/U/indptr is out of order")
            data, columns = self._data[entries], self._indices[entries].astype(np.int64)
            places = np.repeat(np.arange(len(lengths)) * width, lengths) + columns
            if ((columns < 0) | (columns >= width)).any() or (np.diff(places) <= 0).any():
                raise ValueError("/U/indices is out of range or out of order")
            if not np.isfinite(data).all():
                raise ValueError("/U/data holds values that are not finite")
        block = np.zeros((len(lengths), width))
        block.ravel()[places] = data
        return block
