"""The quick parser, for a block in which each line is one full row.

NumPy finds the cells, and pyarrow converts them where they lie. Unlike pyarrow's CSV reader, this
makes no copy of the text and has no cost for each column, of which there may be thousands.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from riccati_cli.core.arrays import Mask
from riccati_cli.ingest import arrow
from riccati_cli.ingest.tables.layout import Layout, ParsedRows
from riccati_cli.ingest.tables.text import LineBlock

# Rows × columns × 2: where each cell starts and ends.
Bounds = NDArray[np.int32]

_QUOTE, _LINE_FEED = b'"\n'
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


class FastParser:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._number_columns = np.array(layout.number_columns, np.intp)
        self._has_words = False

    def parse(self, block: LineBlock) -> ParsedRows | None:
        """None if the block is not regular, or if a cell that should be a number is not one."""
        bounds = self._find_cells(block)
        if bounds is None:
            return None
        cells, (n_rows, width, _) = _as_strings(block.data, bounds), bounds.shape
        texts = [
            pc.utf8_trim_whitespace(arrow.take(cells, 2 * (width * np.arange(n_rows) + column)))
            for column in self._layout.text_columns
        ]
        if not arrow.lengths(texts[0]).all():
            return None  # The row may be nothing but delimiters.
        numbers = self._numbers(block.data, bounds)
        return None if numbers is None else ParsedRows(texts, numbers)

    def _find_cells(self, block: LineBlock) -> Bounds | None:
        layout, data = self._layout, np.frombuffer(block.data, np.uint8)
        is_end = data == ord(layout.delimiter)
        is_end |= data == _LINE_FEED
        ends = np.flatnonzero(is_end)
        quoted = layout.quoted and _QUOTE in block.data
        if quoted and len(ends) != block.n_lines * len(layout.header):
            ends = ends[np.searchsorted(np.flatnonzero(data == _QUOTE), ends) % 2 == 0]
        width, left_over = divmod(len(ends), block.n_lines)
        if left_over or width < len(layout.header):
            return None
        if (data[ends[width - 1 :: width]] != _LINE_FEED).any():
            return None
        flat = np.empty(2 * len(ends), np.int32)
        flat[0], flat[1::2] = 0, ends
        np.add(flat[1:-1:2], 1, out=flat[2::2])
        bounds = flat.reshape(block.n_lines, width, 2)
        if quoted and not _unquote(data, bounds):
            return None
        beyond_header = bounds[:, len(layout.header) :]
        return None if (beyond_header[..., 0] != beyond_header[..., 1]).any() else bounds

    def _numbers(self, data: bytes, bounds: Bounds) -> NDArray[np.float32] | None:
        columns = self._number_columns
        if not len(columns):
            return np.empty((len(bounds), 0), np.float32)
        wanted = np.zeros(bounds.shape[1], bool)
        wanted[columns] = True
        filled = bounds[..., 0] != bounds[..., 1]
        is_read = np.zeros(bounds.shape, bool)
        np.logical_and(filled, wanted, out=is_read[..., 0])
        data = data.translate(_SWAP_MARKS) if self._layout.decimal == "," else data
        converted = self._convert(_as_strings(data, bounds, is_read))
        if converted is None:
            return None
        values = np.frombuffer(converted.buffers()[1], np.float64, len(converted))[::2]
        values = values.reshape(filled.shape)
        if len(converted) - converted.null_count < len(bounds) * len(columns):
            bits = np.frombuffer(converted.buffers()[0], np.uint8)
            valid = np.unpackbits(bits, count=len(converted), bitorder="little").view(bool)[::2]
            values = np.where(valid.reshape(filled.shape), values, np.nan)
        in_a_run = (np.diff(columns) == 1).all()
        values = values[:, columns[0] : columns[-1] + 1] if in_a_run else values[:, columns]
        # pyarrow parses float64 a fifth faster than float32.
        with np.errstate(over="ignore"):
            return values.astype(np.float32, order="C")

    def _convert(self, cells: pa.Array) -> pa.Array | None:
        """Spaces and words such as 'null' cost time, so they are not looked for until met."""
        if not self._has_words:
            try:
                return cells.cast(pa.float64())
            except pa.ArrowInvalid:
                self._has_words = True
        cells = pc.ascii_lower(pc.ascii_trim_whitespace(cells))
        missing = pc.is_in(cells, value_set=arrow.strings(self._layout.missing))
        present = pc.and_not(cells.is_valid(), missing).buffers()[1]
        try:
            masked = pa.Array.from_buffers(cells.type, len(cells), [present, *cells.buffers()[1:]])
            return masked.cast(pa.float64())
        except pa.ArrowInvalid:
            return None


def _as_strings(data: bytes, bounds: Bounds, is_read: Mask | None = None) -> pa.Array:
    """The bytes as an array in which cells alternate with what lies between them."""
    valid = None if is_read is None else pa.py_buffer(np.packbits(is_read, bitorder="little"))
    buffers = [valid, pa.py_buffer(bounds), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), bounds.size - 1, buffers)


def _unquote(data: NDArray[np.uint8], bounds: Bounds) -> bool:
    """Move the bounds inside the quotes. False if a quote stands anywhere but around a cell."""
    n_quotes = np.count_nonzero(data == _QUOTE)
    # As a rule only the IDs are quoted.
    for cells in (bounds[:, :1], bounds[:, 1:]):
        starts, ends = cells[..., 0], cells[..., 1]
        wrapped = (ends - starts >= 2) & (data[starts] == _QUOTE) & (data[ends - 1] == _QUOTE)
        starts += wrapped
        ends -= wrapped
        n_quotes -= 2 * np.count_nonzero(wrapped)
        if n_quotes == 0:
            return True
    return False
