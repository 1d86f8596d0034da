"""The header and columns of a sample sheet, whichever way round it is and whatever is above it."""

from itertools import pairwise, takewhile

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.ingest import limits
from riccati_cli.ingest.columns.header import column_names, peek_rows, usual_extent
from riccati_cli.ingest.columns.vocabulary import names_ids
from riccati_cli.ingest.sample_names import SampleNames
from riccati_cli.ingest.tables.cells import Row, is_word, split_rows
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.rows import read_text_columns
from riccati_cli.ingest.tables.text import TextFile

# Where samples are in columns, their names are in one of the first rows.
_TOP_ROWS = 20
# More rows than this, with nothing but numbers under the samples' names, are genes.
_MOST_NUMERIC_ROWS = 50


def read_sheet_columns(
    text: TextFile, samples: SampleNames, reporter: Reporter
) -> tuple[list[str], list[list[str]], str]:
    """Read a sheet, and return its headings, each one's cells, and the delimiter.

    The samples' names show where the header is, and whether the sheet must be turned.
    """
    rows, delimiter = peek_rows(text)
    rows = _without_preamble(rows, samples)
    width = max((row.extent for row in rows), default=0)
    limits.enforce(width * len(rows), limits.WORKBOOK_CELLS, text.name, "cells in a sample sheet")
    down = [_naming([row[k] for row in rows], samples) for k in range(width)]
    if names := _row_of_names(rows, samples, max(map(len, down), default=0)):
        header, records = _read_turned(text, delimiter, names, rows[0].line, samples)
        reporter.note(f"Reading {text.name} with a column for each sample.")
    else:
        known = [row for row in rows if any(row[k] in cells for k, cells in enumerate(down))]
        header = _read_header(text, rows, known or rows[1:], reporter)
        limits.enforce(len(header), limits.CHARACTERISTICS, text.name, "columns in a sample sheet")
        arrays = read_text_columns(text, Layout(header, list(range(len(header))), [], delimiter))
        limits.enforce(len(arrays[0]), limits.COLUMNS, text.name, "samples")
        records = list(zip(*(array.to_pylist() for array in arrays), strict=True))
    kept = [
        record
        for record in dict.fromkeys(records)
        if any(record) and not record[0].startswith("#q2:")  # QIIME's row of types
    ]
    return header, [[record[k] for record in kept] for k in range(len(header))], delimiter


def _naming(cells: list[str], samples: SampleNames) -> set[str]:
    """Return the cells that may name samples."""
    distinct = list(dict.fromkeys(filter(None, cells)))
    if near := set(filter(samples.near, distinct)):
        return near
    # The first cell is a heading, and does not share what the names do.
    rest = [cell for cell in distinct[1:] if is_word(cell)]
    return {rest[row] for row in samples.match(rest).rows if row is not None}


def _without_preamble(rows: list[Row], samples: SampleNames) -> list[Row]:
    """Drop the lines with # that describe the columns, as cBioPortal's do, if a header follows."""
    top = list(takewhile(lambda row: not any(map(samples.near, row.cells)), rows[:_TOP_ROWS]))
    marked = [k for k, row in enumerate(top) if row[0].startswith("#")]
    if not marked or (start := marked[-1] + 1) == len(top):
        return rows
    # One such line may be the header itself, as #SampleID is.
    headings = rows[start].cells if len(marked) > 1 else rows[start].cells[:1]
    return rows[start:] if any(map(_heads_names, headings)) else rows


def _heads_names(cell: str) -> bool:
    return len(cell) > 1 and names_ids(cell)


def _row_of_names(rows: list[Row], samples: SampleNames, in_a_column: int) -> Row | None:
    """Return the row that names more samples than any column does, if there is one."""
    full = [row for row in rows[:_TOP_ROWS] if row.extent > 2]
    best, most = None, max(in_a_column, 1)
    for row in full:
        found = _naming(row.cells, samples)
        # Numbers fit numbered samples by chance, unless they stand where names would.
        if row is not full[0] and not _heads_names(row[0]):
            found = set(filter(is_word, found))
        if len(found) > most and 2 * len(found) >= min(row.extent - 1, len(samples.ids)):
            best, most = row, len(found)
    return best


def _read_turned(
    text: TextFile, delimiter: str, names: Row, first_line: int, samples: SampleNames
) -> tuple[list[str], list[tuple[str, ...]]]:
    """Return the headings and the samples' records, of a sheet with samples in columns."""
    text.skip(first_line - text.next_line)
    rows: list[Row] = []
    for row in split_rows((f"{line}\n" for line in text.lines()), delimiter, text.name, first_line):
        if row.extent > 1 and row.line != names.line:
            rows.append(row)
        if len(rows) > _MOST_NUMERIC_ROWS and not any(is_word(r[names.extent - 1]) for r in rows):
            raise InputError(f"{text.name} looks like a table of values, and not a sample sheet.")
        limits.enforce(len(rows), limits.CHARACTERISTICS, text.name, "characteristics")
    top = names.cells[: names.extent]
    # R leaves out the name of the first column.
    if all(len(row.cells) > len(top) for row in rows) and any(r.extent > len(top) for r in rows):
        top = ["", *top]
    if long := [row for row in rows if row.extent > len(top)]:
        raise InputError(
            f"{text.name}, line {long[0].line:,}, has more cells than there are samples' names. "
            "Look for a stray separator."
        )
    if not rows:
        raise InputError(f"{text.name} names the samples, and has no characteristics below them.")
    # The labels are in the first column that is filled, since a sheet may have a margin.
    first = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    if samples.near(top[first]):
        raise InputError(
            f"{text.name} has a column for each sample, so its first column must say what each "
            "row is, such as 'group'."
        )
    records = [(top[k], *(row[k] for row in rows)) for k in range(first + 1, len(top))]
    return ["sample", *(row[first] for row in rows)], records


def _read_header(text: TextFile, rows: list[Row], body: list[Row], reporter: Reporter) -> list[str]:
    """Consume the lines down to the header, and return it. `body` has rows known to be samples."""
    width = usual_extent(body)
    filled = [k for k in range(1, width) if any(row[k] for row in body)]
    above = [row for row in rows if body and row.line < body[0].line]
    header = _choose_header(above, width, filled)
    if width < 2 or header is None:
        raise InputError(
            f"{text.name} is not a sample sheet: it needs a header, then one row a sample, with "
            "the sample's name and its characteristics."
        )
    if skipped := sum(bool(line.strip()) for line in text.peek()[: header.line - text.next_line]):
        reporter.note(f"Skipped {counted(skipped, 'line')} above the header of {text.name}.")
    text.skip(header.last_line + 1 - text.next_line)
    return column_names(header, body)


def _choose_header(above: list[Row], width: int, filled: list[int]) -> Row | None:
    """Return the header, which names the `filled` columns.

    The other rows above the first known sample may be titles, or other samples.
    """
    full = [row for row in above if row.extent >= width and all(row[k] for k in filled)]
    # A heading that was merged over two rows shows that the lower has the columns' own names.
    upper = [a for a, b in pairwise(full) if a[0] == b[0] and _heads_names(a[0])]
    named = [row for row in full if row not in upper and any(map(_heads_names, row.cells))]
    if named:
        return named[0]
    # R leaves out the name of the first column.
    if above and above[0].extent == width - 1 and (width > 2 or not full):
        return above[0]
    return full[0] if full else None
