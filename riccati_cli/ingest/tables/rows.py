"""The one table reader: blocks of lines to columns of text and rows of numbers, on all cores."""

from collections.abc import Iterator

import numpy as np

from riccati_cli.core.parallel import parallel_map
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.tables.careful import FallbackParser
from riccati_cli.ingest.tables.layout import Layout, ParsedRows
from riccati_cli.ingest.tables.regular import FastParser
from riccati_cli.ingest.tables.text import LineBlock, TextFile
from riccati_cli.ingest.tables.unpack import CHUNK_BYTES


def read_rows(text: TextFile, layout: Layout) -> Iterator[ParsedRows]:
    # Once it has freed a buffer this large, glibc reuses smaller ones rather than map each anew.
    np.empty(2**24, np.uint8)
    blocks = text.blocks(layout.marked)
    if layout.quoted and not layout.marked:
        blocks = _keeping_cells_whole(blocks)
    regular, careful = FastParser(layout), FallbackParser(layout, text.name)

    def parse(block: LineBlock) -> ParsedRows:
        if len(block.data) > 2 * CHUNK_BYTES:
            # Counting first spares splitting a long line into millions of cells.
            widest = max(line.count(layout.delimiter.encode()) for line in block.data.split(b"\n"))
            limits.enforce(widest + 1, limits.COLUMNS, text.name, "columns")
        return regular.parse(block) or careful.parse(block)

    label_bytes = 0
    # Unpacking cannot feed more parsers than this, and each holds tens of megabytes.
    for rows in parallel_map(parse, blocks, most_threads=4):
        label_bytes += sum(column.nbytes for column in rows.texts)
        limits.enforce(label_bytes, limits.LABEL_BYTES, text.name, "bytes of IDs and symbols")
        yield rows


def read_text_columns(text: TextFile, layout: Layout) -> list[Strings]:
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
