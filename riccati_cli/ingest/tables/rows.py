"""The one table reader: blocks of lines to columns of text and rows of numbers, on all cores.

pyarrow parses a regular block. Any other goes through Python's csv module, which either makes
sense of it or names the line and column at fault.
"""

import io
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from riccati_cli.core.errors import InputError
from riccati_cli.core.parallel import parallel_map
from riccati_cli.core.progress import counted
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.tables.cells import MISSING, Row, is_word, parse_number, shown, split_rows
from riccati_cli.ingest.tables.text import Block, TextFile

# pyarrow has a cost for each column of each block, so wider tables get longer blocks.
_BLOCK_BYTES, _BLOCK_BYTES_A_COLUMN, _LARGEST_BLOCK_BYTES = 2**19, 2**11, 2**24
_WIDEST_FOR_ARROW = 70_000
_NULLS = sorted({*MISSING, *map(str.upper, MISSING), "Null", "NaN"})
_GENOTYPE_CALLS = {"AA", "AB", "BB", "NC", "NoCall", "No Call"}


@dataclass(frozen=True)
class Layout:
    """Which columns of a table to read, and how it is written."""

    header: list[str]
    text_columns: list[int]
    number_columns: list[int]
    delimiter: str = "\t"
    decimal: str = "."
    quoted: bool = True
    marked: bool = False  # it ends at a marker, not with the file
    ragged: bool = False  # a row may lack its last cells
    advice: str = "Correct it, or leave it empty if it is missing."


@dataclass(frozen=True)
class Rows:
    texts: list[Strings]
    numbers: NDArray[np.float32]


def read_rows(text: TextFile, layout: Layout) -> Iterator[Rows]:
    limits.enforce(len(layout.header), limits.COLUMNS, text.name, "columns")
    size = min(max(_BLOCK_BYTES, _BLOCK_BYTES_A_COLUMN * len(layout.header)), _LARGEST_BLOCK_BYTES)
    blocks = text.blocks(size, layout.marked)
    if layout.quoted and not layout.marked:
        blocks = _keeping_cells_whole(blocks)
    label_bytes = 0
    for rows in parallel_map(BlockParser(layout, text.name).parse, blocks):
        label_bytes += sum(column.nbytes for column in rows.texts)
        limits.enforce(label_bytes, limits.LABEL_BYTES, text.name, "bytes of IDs and symbols")
        yield rows


def read_text_columns(text: TextFile, layout: Layout) -> list[Strings]:
    parts = [rows.texts for rows in read_rows(text, layout)]
    return [arrow.joined([part[k] for part in parts]) for k in range(len(layout.text_columns))]


def _keeping_cells_whole(blocks: Iterator[Block]) -> Iterator[Block]:
    """A quoted cell may hold a line break, so a block with an open quote takes in the next."""
    for block in blocks:
        for _ in range(8):
            if b'"' not in block.data or block.data.count(b'"') % 2 == 0:
                break
            if (following := next(blocks, None)) is None:
                break
            n_lines = block.n_lines + following.n_lines
            block = Block(block.data + following.data, block.first_line, n_lines)
        yield block


class BlockParser:
    def __init__(self, layout: Layout, name: str) -> None:
        self._layout, self._name = layout, name

    def parse(self, block: Block) -> Rows:
        return self.parse_regular(block) or self.parse_carefully(block)

    def parse_regular(self, block: Block) -> Rows | None:
        """None unless each line is one full row."""
        if len(self._layout.header) > _WIDEST_FOR_ARROW:
            return None
        names, parsing, conversion = self._arrow_options
        reading = csv.ReadOptions(
            column_names=names, use_threads=False, block_size=len(block.data) + 1
        )
        try:
            table = csv.read_csv(pa.BufferReader(block.data), reading, parsing, conversion)
        except pa.ArrowInvalid:
            return None
        if table.num_rows != block.n_lines:
            return None
        (batch,) = table.combine_chunks().to_batches()
        n_texts = len(self._layout.text_columns)
        texts = [pc.utf8_trim_whitespace(batch.column(k)) for k in range(n_texts)]
        # pyarrow takes a quote after a space as text, and a row of bare delimiters as a row.
        if len(arrow.matching(texts[0], '|".*')) or (
            self._layout.quoted and any(len(arrow.matching(t, '".*')) for t in texts[1:])
        ):
            return None
        if not self._layout.number_columns:
            return Rows(texts, np.empty((len(batch), 0), np.float32))
        numbers = batch.select(range(n_texts, batch.num_columns))
        return Rows(texts, numbers.to_tensor(null_to_nan=True).to_numpy())

    @cached_property
    def _arrow_options(self) -> tuple[list[str], csv.ParseOptions, csv.ConvertOptions]:
        layout = self._layout
        types = {str(column): pa.string() for column in layout.text_columns}
        types |= {str(column): pa.float32() for column in layout.number_columns}
        parsing = csv.ParseOptions(
            delimiter=layout.delimiter, quote_char='"' if layout.quoted else False
        )
        conversion = csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=_NULLS,
            decimal_point=layout.decimal,
            check_utf8=False,
        )
        return [str(column) for column in range(len(layout.header))], parsing, conversion

    def parse_carefully(self, block: Block) -> Rows:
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
        return Rows(list(map(arrow.strings, texts)), np.array(numbers, np.float32).reshape(shape))

    def _check_shape(self, row: Row) -> None:
        layout, where = self._layout, f"{self._name}, line {row.line:,}"
        width = len(layout.header)
        spanning = (cell for cell in row.cells if "\n" in cell)
        if any(cell.count(layout.delimiter) >= width - 1 for cell in spanning):
            raise InputError(f"{where}: a quote is not closed on this line. Close or remove it.")
        too_short = len(row.cells) < self._filled_width and not layout.ragged
        if too_short or (len(row.cells) > width and row.extent > width):
            found = len(row.cells) if too_short else row.extent
            advice = (
                "The file may be cut short; if this line is a note, delete it."
                if too_short
                else "Look for a stray separator, or a number written with a comma."
            )
            raise InputError(
                f"{where}, which starts {shown(row[0])}, has {counted(found, 'cell')} where the "
                f"header has {self._filled_width:,}. {advice}"
            )
        if len(row.cells) > self._filled_width and row.extent > self._filled_width:
            raise InputError(f"{where} has a value in a column with no name. Name or delete it.")

    @cached_property
    def _filled_width(self) -> int:
        layout = self._layout
        last_read = max(itertools.chain(layout.text_columns, layout.number_columns))
        return max(Row(layout.header, 0, 0).extent, last_read + 1)

    def _numbers(self, row: Row) -> NDArray[np.float32]:
        layout = self._layout
        values = [parse_number(row[column], layout.decimal) for column in layout.number_columns]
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
