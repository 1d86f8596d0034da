"""Filling large arrays of an HDF5 file from several threads.

h5py lets one thread in at a time, so readers would wait for every write. A contiguous array is
only a range of bytes in the file, which ordinary writes can fill meanwhile.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np
from numpy.typing import DTypeLike

from riccati_cli.core.arrays import Floats


class DirectWriter:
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
        if block.size:
            offset, row_bytes, dtype = self._places[name]
            data = np.ascontiguousarray(block, dtype).data
            with self._lock:
                self._stream.seek(offset + first_row * row_bytes)
                self._stream.write(data)


@contextmanager
def direct_writer(file: h5py.File) -> Iterator[DirectWriter]:
    with Path(file.filename).open("r+b") as stream:
        yield DirectWriter(file, stream)
