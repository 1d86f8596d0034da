"""The head of a GCT file, version 1.2 or 1.3, which declares its rows and its annotation."""

import re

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


def read_gct_head(text: TextFile, job: Job) -> TableHead:
    """Consume the lines above the values, and return the head with what they declare."""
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
    top: list[Row] = []
    while len(top) <= n_traits and (cells := text.readline()) is not None:
        limits.enforce(cells.count(delimiter), limits.COLUMNS, text.name, "columns")
        top += split_rows([cells], delimiter, text.name, text.next_line - 1)
    body = list(split_rows(text.peek(), delimiter, text.name, text.next_line))
    if not body:
        raise InputError(f"{text.name} has a header and no rows of values.")
    header, *traits = top
    first_sample = 1 + n_annotations
    if (found := header.extent - first_sample) != n_samples:
        first_sample = 0
        job.reporter.warn(
            f"{text.name} declares {counted(n_samples, 'sample')} and has {found:,}, "
            "so its columns are judged as in any table."
        )
    names, rows = header.cells[: header.extent], with_missing(body, job.options.na)
    return TableHead(names, rows, delimiter, [], first_sample, n_rows, traits)
