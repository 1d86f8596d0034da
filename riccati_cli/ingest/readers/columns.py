"""Which columns of a user's table are the IDs, the samples and the annotation."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import listed
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.tables.cells import is_word, plain_name, shown
from riccati_cli.ingest.tables.header import TableHead, is_text, names_ids

_POSITION = (
    r"(gene|tx|transcript|feature|exon|cds|chrom|chr)?(start|end|stop)(position|pos|bp)?|"
    r"chr|chrom|chromosome|chromosomename|seqnames?|strand|pos|position|mapinfo|locus"
)
_GENE_ANNOTATION = re.compile(
    rf"{_POSITION}|(gene|transcript|exon|exonic|effective|eff|feature|cds)?(length|len|width)(bp|kb)?|"
    r"(gene|percent|percentage|percentagegene|pct)?gc(content|percent)?|"
    r"(ncbi)?(entrez|entrezgene|gene|tax|hgnc|probe|transcript|locuslink)ids?|entrez|entrezgene|"
    r"id|index|unnamed\d+|basemean|aveexpr|logcpm|lfcse|stat|fdr|padj|(log2?)?(fc|foldchange)|"
    r"(adj|adjusted)?[pq]val(ue)?|.*detection(pval|pvalue)?\d*|total|sum|mean|average|median|sd"
)
# For a table with one row a sample. These must not be genes: GC, MAX and SET are.
_SAMPLE_ANNOTATION = re.compile(
    r"age|sex|gender|batch|group|class|label|condition|treatment|status|stage|grade|time|"
    r"timepoint|day|dose|replicate|bmi|rin|(sample|patient|subject|donor)(id)?|id|index|unnamed\d+"
)


@dataclass(frozen=True)
class Roles:
    id_column: int
    values: list[int]
    set_aside: list[int]


def assign_roles(head: TableHead, options: FetchOptions, name: str) -> Roles:
    header = head.header
    text = [is_text(head.column(k)) for k in range(len(header))]
    id_column = _id_column(head, text, options, name)
    kept = _named(options.keep_columns, header, name)
    dropped = _named(options.drop_columns, header, name)
    annotation = _SAMPLE_ANNOTATION if options.transpose else _GENE_ANNOTATION

    def holds_values(k: int) -> bool:
        if k in kept or k in dropped:
            return k in kept
        return bool(header[k]) and not text[k] and not annotation.fullmatch(plain_name(header[k]))

    others = [k for k in range(len(header)) if k != id_column and (header[k] or head.column(k))]
    values = list(filter(holds_values, others))
    if not values:
        raise InputError(
            f"{name} has no columns of measurements; its columns are: {listed(header, 10)}. "
            "A table of symbols goes to --annotation, and a sample sheet to --samples."
        )
    return Roles(id_column, values, sorted(set(others) - set(values)))


def _named(patterns: tuple[str, ...], header: list[str], name: str) -> set[int]:
    """The columns with these names, or else that match them as shell patterns."""
    columns: set[int] = set()
    for pattern in patterns:
        found = {k for k, column in enumerate(header) if column == pattern} or {
            k for k, column in enumerate(header) if fnmatchcase(column.lower(), pattern.lower())
        }
        if not found:
            raise InputError(
                f"{name} has no column {shown(pattern)}. It has: {listed(header, 20)}."
            )
        columns |= found
    return columns


def _id_column(head: TableHead, text: list[bool], options: FetchOptions, name: str) -> int:
    header = head.header
    if options.id_column is not None:
        return min(_named((options.id_column,), header, name))
    placed = [bool(re.fullmatch(_POSITION, plain_name(column))) for column in header]
    worded = [k for k in range(len(header)) if text[k] and not placed[k]]
    cells = head.column(0)
    # pandas and R write row numbers in a first column with no name.
    counting = [list(map(str, range(start, start + len(cells)))) for start in (0, 1)]
    row_numbers = plain_name(header[0]) in ("", "x", "unnamed0", "index") and cells in counting
    if row_numbers and len(header) > 1 and header[1] and (text[1] or names_ids(header[1])):
        return 1
    if (
        cells
        and not placed[0]
        and (names_ids(header[0]) or any(map(is_word, cells[:1])) or text[0])
    ):
        return 0
    if named := [k for k, column in enumerate(header) if column and names_ids(column)]:
        if head.column(named[0]):
            return named[0]
    elif worded:
        return worded[0]
    raise InputError(
        f"{name} seems to have no column of IDs: its first column, {shown(header[0])}, holds "
        f"{shown(cells[0]) if cells else 'nothing'}. Add one, or name it with --id-column."
    )
