"""The slow parser: it makes sense of an irregular block, or names the line at fault."""

import io

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import counted
from riccati_cli.ingest import arrow
from riccati_cli.ingest.tables.cells import Row, is_word, parse_number, shown, split_rows
from riccati_cli.ingest.tables.layout import Layout, ParsedRows
from riccati_cli.ingest.tables.text import LineBlock

_GENOTYPE_CALLS = {"AA", "AB", "BB", "NC", "NoCall", "No Call"}


class FallbackParser:
    def __init__(self, layout: Layout, name: str) -> None:
        self._layout, self._name = layout, name

    def parse(self, block: LineBlock) -> ParsedRows:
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
