"""What a table's rows are: which column names them, and whether each is a gene or a sample."""

import re
from collections.abc import Sequence
from itertools import pairwise

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.catalogue import Naming, catalogue_of
from riccati_cli.ingest.columns import vocabulary as words
from riccati_cli.ingest.columns.evidence import FEWEST_ROWS, level_shares
from riccati_cli.ingest.columns.header import TableHead
from riccati_cli.ingest.columns.vocabulary import names_ids
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.tables.cells import is_word, plain_name, shown


def are_row_numbers(heading: str, cells: Sequence[str], in_any_order: bool = False) -> bool:
    """Return whether a first column with this heading and these first cells only numbers the rows.

    They rise, with gaps if the table was filtered. So can Entrez IDs saved as R's row names, so a
    caller should look for a better column of IDs before it sets this one aside.
    With `in_any_order`, the table may also have been sorted.
    """
    if not words.NO_HEADING.fullmatch(heading.strip()) or not all(map(str.isdecimal, cells)):
        return False
    numbers = sorted(map(float, cells)) if in_any_order else map(float, cells)
    return bool(cells) and all(a < b for a, b in pairwise(numbers))


def choose_ids(head: TableHead, options: FetchOptions, name: str) -> tuple[int | None, str]:
    """Return the column of IDs, and why. Only samples in rows may have none."""
    header, wanted = head.header, options.id_column
    if wanted is not None:
        numbers = {str(k + 1): k for k in range(len(header))}
        by_number = wanted in numbers and wanted not in header
        return numbers[wanted] if by_number else min(head.named((wanted,), name)), "--id-column"
    if first := _after_row_numbers(head):
        return first, "the first column after the row numbers"
    cells = head.column(0)
    worded = [k for k in sorted(head.texts) if not words.POSITION.fullmatch(plain_name(header[k]))]
    placed = words.POSITION.fullmatch(plain_name(header[0]))
    if cells and not placed and (names_ids(header[0]) or is_word(cells[0]) or 0 in worded):
        named = [0]
    else:
        named = [k for k, column in enumerate(header) if column and names_ids(column)] or worded
    if named and (labels := head.column(named[0])):
        # A gene may have a few probes, but NanoString's first column has only a few classes.
        are_classes = len(set(labels)) <= min(len(labels) / 4, 30)
        if are_classes and (better := [k for k in worded if _are_distinct(head, k)]):
            return min(better, key=lambda k: not names_ids(header[k])), "its labels all differ"
        return named[0], "the first column of labels"
    if options.transpose:
        return None, ""
    raise InputError(
        f"{name} seems to have no column of IDs: its first column, {shown(header[0])}, holds "
        f"{shown(cells[0]) if cells else 'nothing'}. Add one, or name it with --id-column. "
        "If each row is a sample, add --transpose."
    )


def numbers_rows(head: TableHead, column: int) -> bool:
    """Return whether a column that stands before the IDs only numbers the rows."""
    rises = len(head.rows) >= FEWEST_ROWS and are_row_numbers("", head.column(column))
    return rises or column < _after_row_numbers(head)


def _are_distinct(head: TableHead, column: int) -> bool:
    return len(set(head.column(column))) > 0.9 * len(head.rows)


def _after_row_numbers(head: TableHead, column: int = 0) -> int:
    """Return the first column, from this one on, that does not merely number rows beside IDs."""
    header, cells, following = head.header, head.column(column), column + 1
    if following >= min(head.first_sample or len(header), len(header), 9) or not header[following]:
        return column
    if not are_row_numbers("", cells, in_any_order=True):
        return column
    ids = _after_row_numbers(head, following)
    if not (ids in head.texts or names_ids(header[ids])):
        return column
    counts = cells in ([str(start + k) for k in range(len(cells))] for start in (0, 1))
    if words.NO_HEADING.fullmatch(header[column]):
        # Filtered row numbers have gaps. So have Entrez IDs, which symbols or descriptions follow.
        are_ids = names_ids(header[ids]) and not re.search("symbol|name", plain_name(header[ids]))
        return ids if counts or are_ids or words.GENE_ID.match(head.rows[-1][ids]) else column
    # A platform may number its probes, and Entrez IDs start 1, 2, 3.
    is_named = words.GENES_HEADING.fullmatch(plain_name(header[column]))
    are_ids = _are_distinct(head, ids) and not any(" " in cell for cell in head.column(ids))
    return ids if counts and len(cells) > 3 and are_ids and not is_named else column


def known_genes(names: list[str]) -> list[bool]:
    """Return which names are gene or probe IDs, or symbols of human or mouse genes."""
    known = [bool(words.GENE_ID.match(name)) for name in names]
    for species in () if all(known) else ("human", "mouse"):
        kinds = catalogue_of(species).identify(names)[1]
        known = [
            was or (kind <= Naming.PREVIOUS and not name.isdigit())
            for was, kind, name in zip(known, kinds.tolist(), names, strict=True)
        ]
    return known


def _are_genes(names: list[str]) -> bool:
    """Samples called C1 to C9 are genes by chance, so symbols must be of several families."""
    names = names[:: 1 + len(names) // 200]
    genes = [name for name, known in zip(names, known_genes(names), strict=True) if known]
    varied = len(set(map(words.stem_of, genes))) > 3 or any(map(words.GENE_ID.match, genes))
    return varied and 2 * len(genes) > len(names)


def has_samples_in_rows(
    head: TableHead, id_column: int, numeric: list[int], name: str, reporter: Reporter
) -> bool:
    """Return whether both names and values say so. Xena heads its column of genes 'sample'."""
    # A thousand columns show it as well as all.
    numeric = [k for k in numeric[:1000] if head.proposal(k).weight > 0.1]
    # Several measures of each sample differ in level too.
    units = [words.split_unit(words.words_of(head.header[k]))[0] for k in numeric]
    usual = max(set(units), key=lambda unit: (units.count(unit), unit.name), default=None)
    numeric = [k for k, unit in zip(numeric, units, strict=True) if unit is usual]
    headings, labels = [head.header[k] for k in numeric], head.column(id_column)
    by_heading = bool(words.SAMPLES_HEADING.fullmatch(plain_name(head.header[id_column])))
    by_ids = all(words.SAMPLE_ID.match(row[id_column]) for row in head.rows)
    is_wide = len(numeric) > 2 * len(head.rows)
    by_column, by_row = level_shares(head.numbers(numeric))
    rows_differ = by_row > max(0.3, 2 * by_column)
    by_genes = not rows_differ and _are_genes(headings) and not _are_genes(labels)
    columns_differ = len(numeric) >= FEWEST_ROWS and by_column > max(0.7, 5 * by_row)
    advice = f"If rows are genes, add --id-column {id_column + 1}."
    if (by_genes and by_column > max(0.3, 2 * by_row)) or (
        columns_differ and (by_heading or by_ids)
    ):
        reporter.note(f"Reading each row as a sample, as the names and values suggest. {advice}")
        return True
    if by_genes or (columns_differ and is_wide):
        sign = "are named as genes" if by_genes else "differ in level, as genes do"
        raise InputError(
            f"{name} seems to have one row a sample: its columns {sign}. "
            f"If so, add --transpose. {advice}"
        )
    if by_ids or (by_heading and is_wide and not words.SAMPLE_ID.match(head.header[-1])):
        reporter.warn("The rows are named like samples. If they are, add --transpose.")
    return False


def long_columns(head: TableHead, id_column: int, value: int) -> tuple[int, list[int]]:
    """Return the column of genes, and those that may name the samples, if the table is long.

    A long table has a row for each gene in each sample. Its first rows may all be of one sample or
    of one gene, so only the whole table can confirm it. The likeliest column comes first.
    """
    header = [plain_name(name) for name in head.header]
    labels = [
        k
        for k, name in enumerate(header)
        if k != value
        and not are_row_numbers(head.header[k], head.column(k))
        and len(head.column(k)) > 0.9 * len(head.rows)
        and (k in head.texts or k == id_column or names_ids(head.header[k]))
    ]
    named = [k for k in labels if names_samples(head, k)]
    if not (others := [k for k in labels if k not in named]):
        return id_column, []
    # A symbol only restates its ID, and a column that crosses the first may be the genes.
    others = [k for k in others if k == id_column or _crosses(head, k, id_column)] or others
    genes = min(
        others,
        key=lambda k: (
            not words.GENE_ID.match(head.rows[-1][k]),
            not words.GENES_HEADING.fullmatch(header[k]),
            k != id_column,
        ),
    )
    repeating = [k for k in labels if k != genes and len(set(head.column(k))) < len(head.rows)]
    return genes, sorted(repeating, key=lambda k: (k not in named, "sample" not in header[k]))[:20]


def _crosses(head: TableHead, column: int, other: int) -> bool:
    return len({(row[column], row[other]) for row in head.rows}) > len(set(head.column(other)))


def names_samples(head: TableHead, column: int) -> bool:
    """Return whether a column's heading or its cells are those of samples' names."""
    by_heading = words.SAMPLES_HEADING.fullmatch(plain_name(head.header[column]))
    return bool(by_heading or words.SAMPLE_ID.match(head.rows[0][column]))
