"""The head of a GCT file, version 1.2 or 1.3, which declares its rows and its annotation."""

import re
from dataclasses import replace

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import counted
from riccati_cli.ingest import limits
from riccati_cli.ingest.columns.header import TableHead, with_missing
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.tables.cells import Row, find_delimiter, split_rows
from riccati_cli.ingest.tables.text import TextFile

_VERSION = re.compile(r'[\s"]*#1[.,][23][\s",;]*')


def is_gct(text: TextFile) -> bool:
    """Return whether the next line is a GCT file's version, #1.2 or #1.3."""
    return any(_VERSION.fullmatch(line) for line in text.peek(1))


def read_gct_head(text: TextFile, job: Job) -> tuple[TableHead, list[Row], int]:
    """Consume the lines above the values.

    Returns the head, the rows that describe the samples, and the declared number of variables.
    """
    text.skip(1)
    line, sizes = text.next_line, re.findall(r"\w+", text.readline() or "")
    if len(sizes) not in (2, 4) or not all(re.fullmatch(r"[0-9]{1,9}", size) for size in sizes):
        raise InputError(
            f"{text.name}, line {line}: a GCT file gives its numbers of rows and samples here. "
            "Add them, or delete the line above."
        )
    # Version 1.2 has one column of annotation, Description, and no rows of it.
    n_rows, n_samples, n_annotations, n_traits = [*map(int, sizes), 1, 0][:4]
    limits.enforce(n_traits, limits.CHARACTERISTICS, text.name, "characteristics")
    delimiter = find_delimiter(text.peek(), text.name)
    top = [row for _ in range(1 + n_traits) for row in _next_row(text, delimiter)]
    body = list(split_rows(text.peek(), delimiter, text.name, text.next_line))
    if not body:
        raise InputError(f"{text.name} has a header and no rows of values.")
    header, *traits = top
    head = TableHead(header.cells[: header.extent], with_missing(body, job.options.na), delimiter)
    if (found := header.extent - 1 - n_annotations) == n_samples:
        return replace(head, first_sample=1 + n_annotations), traits, n_rows
    job.reporter.warn(
        f"{text.name} declares {counted(n_samples, 'sample')} and has {found:,}, "
        "so its columns are judged as in any table."
    )
    return head, traits, n_rows


def _next_row(text: TextFile, delimiter: str) -> list[Row]:
    """Consume the next row that is not blank, and return it; or nothing, at the end."""
    for line in text.lines():
        limits.enforce(line.count(delimiter), limits.COLUMNS, text.name, "columns")
        if rows := list(split_rows([line], delimiter, text.name, text.next_line - 1)):
            return rows
    return []
