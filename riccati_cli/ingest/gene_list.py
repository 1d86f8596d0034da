"""A list of genes, as people save one: a name a line, perhaps with more columns after it."""

import re
from pathlib import Path

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.columns.rows import are_row_numbers
from riccati_cli.ingest.tables.text import open_text

# Not 'ids', since IDS is a gene.
_HEADER = re.compile(r"(?i)(gene|probe)([ _.]?(symbol|name|id|list))?s?|symbols?|names?|id|x")
_SEPARATOR = re.compile(r'[\t,;]|(?<=") (?=")')


def read_gene_list(path: Path, reporter: Reporter) -> list[str]:
    """Return the distinct gene names in a file, in their order.

    They come from the column headed like genes, or else the first; or from every cell, if all are
    on one line.
    """
    with open_text(path, str(path), reporter) as text:
        lines = [line for line in text.lines() if not line.lstrip().startswith("#")]
    cells = ([cell.strip().strip('"').strip() for cell in _SEPARATOR.split(line)] for line in lines)
    rows = [row for row in cells if any(row)]
    # R puts row numbers first, under an empty heading or none.
    if len(rows) > 1 and all(len(row) > 1 for row in rows[1:]):
        heading = ["", *rows[0]] if len(rows[0]) == len(rows[1]) - 1 else rows[0]
        if are_row_numbers(heading[0], [row[0] for row in rows[1:]], in_any_order=True):
            reporter.note(f"Taking the first column of {path} as row numbers.")
            rows = [row[1:] for row in (heading, *rows[1:])]
    column = 0
    if len(rows) > 1 and any(any(row[1:]) for row in rows):
        column = next((k for k, cell in enumerate(rows[0]) if _HEADER.fullmatch(cell)), 0)
        reporter.note(f"Taking the genes from column {column + 1} of {path}.")
    chosen = rows[0] if len(rows) == 1 else [row[column] for row in rows if len(row) > column]
    names = list(filter(None, chosen))
    if len(names) > 1 and _HEADER.fullmatch(names[0]):
        reporter.note(f"Taking '{names.pop(0)}' in {path} as a header.")
    if not names:
        raise InputError(f"{path} names no gene. It should have one name a line.")
    return list(dict.fromkeys(names))
