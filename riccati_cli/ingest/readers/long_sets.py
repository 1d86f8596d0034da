"""Gene sets as a long table, with a term and one gene in each row.

What tells one from a GMT file is that its rows are of one width, and its terms repeat.
"""

import csv
import re
from collections import Counter
from pathlib import Path

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter

# GO:0007049, R-HSA-69278, hsa04110, WP179: names that say nothing without their description.
ACCESSION = re.compile(r"([A-Za-z]+:|R-[A-Z]{3}-|[a-z]{3}(?=\d{5})|WP)\d+")
_SET = "(go|kegg|reactome)?(term|pathway|path|(gene)?set|gs|ont|module|signature|celltype|category)"
# Headings, less case and punctuation. Of several columns of one kind, the first pattern's is taken.
_GENES = [
    "(gene|hgnc|mgi)?symbols?|(external)?genename",
    "(entrez|ensembl|ncbi)(gene)?(id)?|(gene|target|marker|member|feature|probe)s?(id)?",
    "genestableid",
]
_TERMS = [f"{_SET}(id|accession)|go(id)?", f"{_SET}s?", f"{_SET}name", "source|name|id"]
_NAMES = [f"({_SET})?name|{_SET}|({_SET})?(description|title|label)"]
_TITLE_LINES = 10


def long_sets(lines: list[str], path: Path, reporter: Reporter) -> list[list[str]] | None:
    """Return each set's name, description and genes, or None if the lines are no long table."""
    filled = [line for line in lines if line.strip()]
    delimiter = max("\t;, ", key=lambda mark: _fit(mark, filled[:200]))
    try:
        # Unlike a GMT file's, a quoted cell may hold a line break.
        split = list(csv.reader((f"{line}\n" for line in filled), delimiter=delimiter, strict=True))
    except csv.Error:
        split = [split_line(line, delimiter) for line in filled]
    rows = list(filter(None, (_trimmed([" ".join(cell.split()) for cell in row]) for row in split)))
    start = next((k for k, row in enumerate(rows[:_TITLE_LINES]) if _headed(row)), None)
    header = [] if start is None else rows[start]
    body = [row for row in rows[0 if start is None else start + 1 :] if row[0][:1] != "#"]
    if not body:
        return None
    width = Counter(map(len, body)).most_common(1)[0][0]
    # R leaves out the name of the first column.
    if header and width == len(header) + 1 and all(row[0].isdecimal() for row in body):
        header = ["", *header]
    width = len(header) or width
    if width < 2 or any(len(row) > width for row in body) or (not header and width > 3):
        return None
    # A row with one cell is a title, a note, or a term with no gene.
    body = [row + [""] * (width - len(row)) for row in body if len(row) > 1]
    columns = [[row[k] for row in body] for k in range(width)]
    term, gene, name = _headed(header) or _by_values(columns)
    if len(set(columns[term])) == len(body):
        return None
    # Above accessions, anything else is a heading.
    if not header and not _is_term(body[0][term]) and all(map(_is_term, set(columns[term][1:]))):
        body = body[1:]
    sets: dict[str, list[str]] = {}
    for row in body:
        if row[gene] and not row[term]:
            raise InputError(f"{path} has no term for '{row[gene][:40]}'. Give every row its term.")
        if row[term]:
            described = "" if name is None else row[name]
            sets.setdefault(row[term], [row[term], described]).append(row[gene])
    reporter.note(
        f"Reading {path.name} as a long table, with terms in column {term + 1} and genes in "
        f"column {gene + 1}."
    )
    return list(sets.values())


def split_line(line: str, delimiter: str) -> list[str]:
    """Split a line into trimmed cells, less the quotes that a spreadsheet or R puts on them."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, strict=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _fit(delimiter: str, lines: list[str]) -> bool:
    """Whether most lines have this delimiter. The first that does is taken: text holds commas."""
    return 2 * sum(len(split_line(line, delimiter)) > 1 for line in lines) > len(lines)


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _headed(header: list[str]) -> tuple[int, int, int | None] | None:
    """Return the columns of the terms, genes and terms' names, if this header has them."""
    plain = [re.sub(r"[\W_]+", "", cell).lower() for cell in header]

    def take(patterns: list[str]) -> int | None:
        for pattern in patterns:
            for k, heading in enumerate(plain):
                if re.fullmatch(pattern, heading):
                    plain[k] = ""
                    return k
        return None

    gene, term, name = take(_GENES), take(_TERMS), take(_NAMES)
    return None if gene is None or term is None else (term, gene, name)


def _by_values(columns: list[list[str]]) -> tuple[int, int, int | None]:
    """Return the columns of the terms, genes and terms' names, of two or three with no header."""
    sizes = [len(set(cells)) for cells in columns]
    coded = [k for k, cells in enumerate(columns) if 2 * sum(map(_is_term, cells)) > len(cells)]
    # Three columns that start with distinct names are a GMT file, of one gene a set.
    if len(columns) == 3 and sizes[0] == len(columns[0]) and coded != [1]:
        return 0, 2, 1
    term = coded[0] if coded else int(sizes[0] > 2 * sizes[1])
    others = [k for k in range(len(columns)) if k != term]
    pairs = {k: len(set(zip(columns[term], columns[k], strict=True))) for k in others}
    gene = max(others, key=lambda k: pairs[k] > sizes[term])
    names = [k for k in others if k != gene and pairs[k] <= sizes[term]]
    return term, gene, names[0] if names else None


def _is_term(cell: str) -> bool:
    return bool(ACCESSION.fullmatch(cell)) and not cell.upper().startswith(("HGNC:", "MGI:"))
