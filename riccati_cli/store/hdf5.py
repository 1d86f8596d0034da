"""What both formats share: the root attributes, and safe opening and creation."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, Self

import h5py
import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.errors import InputError, RiccatiError, UsageError
from riccati_cli.core.version import __version__
from riccati_cli.store.atomic import atomic_path, is_hdf5

Kind = Literal["dataset", "model"]
Provenance = Mapping[str, Any]

FORMAT_VERSION = 1
_FORMATS: dict[str, Kind] = {"riccati-dataset": "dataset", "riccati-model": "model"}
_MAKER = {"dataset": "riccati fetch", "model": "riccati fit"}


@contextmanager
def create_file(path: Path, kind: Kind) -> Iterator[h5py.File]:
    """Yield a new HDF5 file, which is marked as ours and put at `path` once it is whole."""
    if str(path) == "-":
        raise UsageError(f"A {kind} cannot go to standard output. Name a file with -o.")
    with atomic_path(path) as partial:
        file = _create_unbuffered(partial)
        try:
            yield file
            file.flush()
            file.attrs["format_version"] = FORMAT_VERSION
            file.attrs["writer_version"] = __version__
            file.attrs["format"] = f"riccati-{kind}"
            file.close()
        finally:
            # On a full disk closing fails too, and would hide the first error.
            with suppress(OSError, RuntimeError):
                file.close()


def _create_unbuffered(path: Path) -> h5py.File:
    """HDF5's buffers put writes off until an array is closed, where h5py cannot raise an error."""
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_sieve_buf_size(0)
    access.set_cache(0, 0, 0, 1)
    # The oldest layout, which any HDF5 library reads.
    access.set_libver_bounds(h5py.h5f.LIBVER_EARLIEST, h5py.h5f.LIBVER_LATEST)
    # Nobody else knows this name, and locks fail on some network file systems.
    access.set_file_locking(False, ignore_when_disabled=True)
    return h5py.File(h5py.h5f.create(os.fsencode(path), h5py.h5f.ACC_TRUNC, fapl=access))


def write_provenance(file: h5py.File, provenance: Provenance) -> None:
    """Store how a file was made, as JSON in a root attribute."""
    file.attrs["provenance"] = json.dumps(provenance, default=str)


def kind_of(path: Path) -> Kind | None:
    """Return 'dataset' or 'model', or None for another HDF5 file.

    Raises InputError if the file is not whole HDF5.
    """
    with _open(path) as file, damage_named(path):
        return _kind(file)


@contextmanager
def damage_named(path: Path) -> Iterator[None]:
    """Turn whatever h5py raises on a malformed file into an error that names the file."""
    try:
        yield
    except RiccatiError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        detail = error.args[-1] if error.args else type(error).__name__
        raise InputError(f"{path} is damaged: {detail}. Make it again.") from error


class StoredFile:
    """An open dataset or model. Its large arrays stay on disk, so close it when done."""

    kind: Kind

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        with ExitStack() as on_failure, damage_named(self.path):
            self._file = on_failure.enter_context(_open(self.path))
            _check_format(self._file, self.path, self.kind)
            _refuse_outside_references(self._file, self.path)
            self.format_version = int(self._file.attrs["format_version"])
            self.writer_version = str(self._file.attrs["writer_version"])
            self.provenance: dict[str, Any] = dict(json.loads(self._file.attrs["provenance"]))
            self._load(self._file)
            on_failure.pop_all()

    def _load(self, file: h5py.File) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Close the file. Its arrays can no longer be read."""
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def expect_shape(array: h5py.Dataset, *shape: int | None) -> h5py.Dataset:
    """Return `array` if it has this shape, in which None stands for any length."""
    found = array.shape
    if len(found) != len(shape) or any(
        n not in (None, m) for n, m in zip(shape, found, strict=True)
    ):
        raise ValueError(f"{array.name} has the shape {found}, which does not fit the rest")
    return array


def read_numbers(array: h5py.Dataset, *shape: int | None) -> Floats:
    """Return the whole of an array as float64, checked for this shape and for finite values."""
    values = np.asarray(expect_shape(array, *shape)[()], dtype=np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"{array.name} holds values that are not finite")
    return values


class StoredRows:
    """A matrix on disk, read a run of rows at a time."""

    def __init__(self, array: h5py.Dataset, path: Path) -> None:
        if array.dtype.kind != "f":
            raise ValueError(f"{array.name} does not hold floating-point numbers")
        self._array, self._path, self._dtype = array, path, array.dtype
        self.shape: tuple[int, ...] = array.shape

    def __getitem__(self, rows: slice, /) -> Floats:
        start, stop, _ = rows.indices(self.shape[0])
        block: Floats = np.empty((max(stop - start, 0), *self.shape[1:]), self._dtype)
        if block.size:
            # Unlike h5py's slicing, this lets other threads compute while it reads.
            with damage_named(self._path):
                space = self._array.id.get_space()
                space.select_hyperslab((start, *[0] * (block.ndim - 1)), block.shape)
                self._array.id.read(h5py.h5s.create_simple(block.shape), space, block)
        return block


def _open(path: Path) -> h5py.File:
    try:
        recognised = is_hdf5(path)
    except OSError as error:
        hint = f" Did you mean {path}.h5?" if Path(f"{path}.h5").is_file() else ""
        raise InputError(f"Cannot read {path}: {str(error.strerror).lower()}.{hint}") from error
    if not recognised:
        raise InputError(
            f"{path} is not a riccati dataset or model. "
            f"If it is a table or a GEO file, run: riccati fetch {path}"
        )
    try:
        return _open_for_reading(path)
    except OSError as error:
        if _lock_failed(error):
            raise InputError(
                f"{path} is locked. Close it in the program that is writing to it, or, if there "
                "is none, set HDF5_USE_FILE_LOCKING=FALSE."
            ) from error
        raise InputError(f"{path} is cut short or damaged. Copy or make it again.") from error


def _open_for_reading(path: Path) -> h5py.File:
    """Open with a lock, or without where the file system has none, as on some NFS and Lustre."""
    # Rows are read once, in order, so a chunk cache would only add a copy.
    try:
        return h5py.File(path, "r", rdcc_nbytes=0)
    except OSError as error:
        # Unix and Windows each have their way to say that another program holds the lock.
        held = isinstance(error, BlockingIOError) or "GetLastError() = 33" in str(error)
        if held or not _lock_failed(error):
            raise
    return h5py.File(path, "r", rdcc_nbytes=0, locking=False)


def _lock_failed(error: OSError) -> bool:
    # HDF5's reason stands in brackets, up to a comma. The file's name may follow.
    return bool(re.search(r"\block", str(error).partition("(")[2].split(",")[0]))


def _kind(file: h5py.File) -> Kind | None:
    return _FORMATS.get(str(file.attrs.get("format")))


def _check_format(file: h5py.File, path: Path, wanted: Kind) -> None:
    found = _kind(file)
    if found is None:
        raise InputError(
            f"{path} is an HDF5 file, but not a riccati {wanted}. `{_MAKER[wanted]}` makes one."
        )
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and riccati {__version__} reads up to "
            f"version {FORMAT_VERSION}. Upgrade riccati."
        )
    if found != wanted:
        raise InputError(
            f"{path} is a {found}, and a {wanted} is needed here. `{_MAKER[wanted]}` makes one."
        )


def _refuse_outside_references(file: h5py.File, path: Path) -> None:
    """HDF5 can point at other files in three ways. Ours never do, so none is followed."""

    def points_outside(name: str, link: object) -> str | None:
        if not isinstance(link, h5py.HardLink):
            return name
        item = file[name]
        elsewhere = isinstance(item, h5py.Dataset) and (item.is_virtual or item.external)
        return name if elsewhere else None

    if name := file.visititems_links(points_outside):
        raise InputError(
            f"In {path}, /{name} is a link to data elsewhere, which riccati does not follow."
        )
