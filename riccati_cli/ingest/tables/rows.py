"""The one table reader: blocks of lines to columns of text and rows of numbers, on all cores.

Each block goes to the fast parser, and to the fallback parser if the fast one declines it.
"""

import io
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from riccati_cli.core.arrays import Mask
from riccati_cli.core.errors import InputError
from riccati_cli.core.parallel import parallel_map
from riccati_cli.core.progress import counted
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.tables.cells import Row, is_word, parse_number, shown, split_rows
from riccati_cli.ingest.tables.layout import Layout, ParsedRows
from riccati_cli.ingest.tables.text import LineBlock, TextFile
from riccati_cli.ingest.tables.unpack import CHUNK_BYTES

# Where each cell starts and ends, (n_rows, n_columns, 2).
Bounds = NDArray[np.int32]

_QUOTE, _LINE_FEED = b'"\n'
_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_GENOTYPE_CALLS = {"AA", "AB", "BB", "NC", "NoCall", "No Call"}


def read_rows(text: TextFile, layout: Layout) -> Iterator[ParsedRows]:
    """Yield the rest of a table in blocks of rows, with the columns that `layout` names."""
    # Once it has freed a buffer this large, glibc reuses smaller ones rather than map each anew.
    np.empty(2**24, np.uint8)
    blocks = text.blocks(layout.marked)
    if layout.quoted and not layout.marked:
        blocks = _keeping_cells_whole(blocks)
    fast, fallback = FastParser(layout), FallbackParser(layout, text.name)

    def parse(block: LineBlock) -> ParsedRows:
        if len(block.data) > 2 * CHUNK_BYTES:
            # Counting first spares splitting a long line into millions of cells.
            widest = max(line.count(layout.delimiter.encode()) for line in block.data.split(b"\n"))
            limits.enforce(widest + 1, limits.COLUMNS, text.name, "columns")
        return fast.parse(block) or fallback.parse(block)

    label_bytes = 0
    # Unpacking cannot feed more parsers than this, and each holds tens of megabytes.
    for rows in parallel_map(parse, blocks, most_threads=4):
        label_bytes += sum(column.nbytes for column in rows.texts)
        limits.enforce(label_bytes, limits.LABEL_BYTES, text.name, "bytes of IDs and symbols")
        yield rows


def read_text_columns(text: TextFile, layout: Layout) -> list[Strings]:
    """Read the rest of a table, and return each of the layout's text columns whole."""
    parts = [rows.texts for rows in read_rows(text, layout)]
    return [arrow.joined([part[k] for part in parts]) for k in range(len(layout.text_columns))]


def _keeping_cells_whole(blocks: Iterator[LineBlock]) -> Iterator[LineBlock]:
    """A quoted cell may hold a line break, so a block with an open quote takes in the next."""
    for block in blocks:
        for _ in range(8):
            if b'"' not in block.data or block.data.count(b'"') % 2 == 0:
                break
            if (following := next(blocks, None)) is None:
                break
            n_lines = block.n_lines + following.n_lines
            block = LineBlock(block.data + following.data, block.first_line, n_lines)
        yield block


class FastParser:
    """The parser for a block in which each line is one full row.

    NumPy finds the cells, and pyarrow converts them where they lie. Unlike pyarrow's CSV reader,
    this makes no copy of the text and has no cost for each column, of which there may be thousands.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._number_columns = np.array(layout.number_columns, np.intp)
        self._has_words = False

    def parse(self, block: LineBlock) -> ParsedRows | None:
        """Return the block's rows, or None if a line is no full row or a number is not one."""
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


class FallbackParser:
    """The slow parser, which makes sense of an irregular block or names the line at fault."""

    def __init__(self, layout: Layout, name: str) -> None:
        self._layout, self._name = layout, name

    def parse(self, block: LineBlock) -> ParsedRows:
        """Return the block's rows. Raises InputError at the first line that cannot be read."""
        layout = self._layout
        lines = io.StringIO(block.data.decode(), newline="\n")
        texts: list[list[str]] = [[] for _ in layout.text_columns]
        numbers: list[NDArray[np.float32]] = []
        for row in split_rows(lines, layout.delimiter, self._name, block.first_line, layout.quoted):
            self._check_shape(row)
            for cells, column in zip(texts, layout.text_columns, strict=True):
                cells.append(row[column].replace("\n", " "))
            if layout.number_columns:
                numbers.append(self._numbers(row))
        shape = len(texts[0]), len(layout.number_columns)
        return ParsedRows(
            list(map(arrow.strings, texts)), np.array(numbers, np.float32).reshape(shape)
        )

    def _check_shape(self, row: Row) -> None:
        layout, where = self._layout, f"{self._name}, line {row.line:,}"
        width = len(layout.header)
        spanning = (cell for cell in row.cells if "\n" in cell)
        if any(cell.count(layout.delimiter) >= width - 1 for cell in spanning):
            raise InputError(f"{where}: a quote is not closed on this line. Close or remove it.")
        too_short = len(row.cells) < width - layout.last_texts and not layout.ragged
        if too_short or row.extent > width:
            found = len(row.cells) if too_short else row.extent
            advice = (
                "The file may be cut short; if this line is a note, delete it."
                if too_short
                else "Look for a stray separator, or a number written with a comma."
            )
            raise InputError(
                f"{where}, which starts {shown(row[0])}, has {counted(found, 'cell')} where the "
                f"header has {width:,}. {advice}"
            )

    def _numbers(self, row: Row) -> NDArray[np.float32]:
        layout = self._layout
        cells = (row[column] for column in layout.number_columns)
        values = [
            np.nan if cell.lower() in layout.missing else parse_number(cell, layout.decimal)
            for cell in cells
        ]
        if None in values:
            raise self._stray_word(row, layout.number_columns[values.index(None)])
        with np.errstate(over="ignore"):
            return np.array(values, np.float32)

    def _stray_word(self, row: Row, column: int) -> InputError:
        layout, cell = self._layout, row[column]
        advice = layout.advice
        if cell in _GENOTYPE_CALLS:
            advice = "These are genotype calls, and a network needs measured values."
        elif not is_word(cell):
            mark = "point" if layout.decimal == "." else "comma"
            advice = f"Write plain numbers, with a decimal {mark} and no thousands separators."
        elif len(layout.number_columns) > 1 and all(is_word(row[k]) for k in layout.number_columns):
            advice = "The line looks like a second header or a row of units. Delete it."
        return InputError(
            f"{self._name}, line {row.line:,}, column {column + 1:,} "
            f"({shown(layout.header[column])}): {shown(cell)} is not a number. {advice}"
        )
