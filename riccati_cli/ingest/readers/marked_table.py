"""The head of a table that stands between markers, as those in GEO's files do."""

import re

from riccati_cli.core.errors import InputError
from riccati_cli.ingest import limits
from riccati_cli.ingest.columns.header import TableHead
from riccati_cli.ingest.tables.cells import split_rows
from riccati_cli.ingest.tables.text import TextFile, before_end_marker

_BEGIN_MARKER = re.compile(r'[ "]*!\w+_table_begin\b', re.IGNORECASE)


def begins_table(line: str) -> bool:
    """Return whether a line is a marker such as !series_matrix_table_begin."""
    return bool(_BEGIN_MARKER.match(line))


def read_marked_head(text: TextFile, delimiter: str, quoted: bool, n_rows: int) -> TableHead:
    """Consume the header that follows a begin marker, and look at up to `n_rows` rows."""
    lines = before_end_marker(text.peek(n_rows + 20))
    for line in lines:
        limits.enforce(line.count(delimiter), limits.COLUMNS, text.name, "columns")
    rows = list(split_rows(lines, delimiter, text.name, text.next_line, quoted))
    if not rows:
        raise InputError(
            f"{text.name}, line {text.next_line:,}: the table has no header. "
            "The file may be cut short; download or copy it again."
        )
    header = rows[0]
    text.skip(header.last_line + 1 - text.next_line)
    return TableHead(header.cells[: header.extent], rows[1:], delimiter)


def skip_table(text: TextFile) -> None:
    """Consume the rest of a table, with its end marker."""
    for _ in text.blocks(marked=True):
        pass
