"""Tables that give each variable its genes or its position: GEO's platforms, and users' own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from riccati_cli.core.arrays import Indices
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import listed
from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.columns.header import TableHead, column_names, peek_rows
from riccati_cli.ingest.columns.vocabulary import names_ids
from riccati_cli.ingest.gene_ids import (
    SPECIES,
    GeneIdTable,
    find_gene_id_column,
    names_entrez_ids,
)
from riccati_cli.ingest.identifiers import repeats
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.loci import PositionColumns, find_position_columns, parse_positions
from riccati_cli.ingest.readers.kinds import FileFormat, format_of
from riccati_cli.ingest.readers.marked_table import read_marked_head, skip_table
from riccati_cli.ingest.readers.soft import entities
from riccati_cli.ingest.renaming import current_symbols
from riccati_cli.ingest.study import Record
from riccati_cli.ingest.symbols import (
    assigned_entrez_ids,
    find_symbol_column,
    is_symbol_name,
    join_genes,
    look_like_symbols,
    tidy_symbols,
)
from riccati_cli.ingest.tables.cells import Row, plain_name
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.rows import read_text_columns
from riccati_cli.ingest.tables.text import PEEK_LINES, TextFile
from riccati_cli.store.labels import Positions

# Called only for a table that has gene IDs and no symbols, as it may download.
FindGenes = Callable[[], Iterable[GeneIdTable]]


@dataclass(frozen=True)
class AnnotationTable:
    """A table's IDs, with the symbols ('' for none) and perhaps the position of each."""

    ids: Strings
    symbols: Strings
    column: str  # The name of the one that gave the symbols.
    positions: Positions | None = None
    gene_ids: Strings | None = None  # The Entrez or Ensembl IDs that stand beside symbols.

    def rows_of(self, ids: Strings) -> Indices:
        """Return each ID's row, or -1. Letter case and Ensembl's versions matter only in a tie."""
        rows = arrow.positions_in(ids, self.ids)
        if len(unmatched := np.flatnonzero(rows < 0)):
            loose = _loosened(arrow.take(ids, unmatched))
            rows[unmatched] = arrow.positions_in(loose, _loosened(self.ids))
        return rows

    def symbols_of(self, ids: Strings, job: Job) -> Strings:
        """Return the symbols of these IDs, today's if it can, and '' for an ID that is absent."""
        if not arrow.n_filled(self.symbols):
            return arrow.blanks(len(ids))
        rows = self.rows_of(ids)
        gene_ids = None if self.gene_ids is None else arrow.take_or_blank(self.gene_ids, rows)
        return current_symbols(arrow.take_or_blank(self.symbols, rows), gene_ids, job)

    def positions_of(self, ids: Strings) -> Positions | None:
        """Return the positions of these IDs, or None if the table places none of them."""
        if self.positions is None:
            return None
        rows = self.rows_of(ids)
        positions = self.positions[rows]
        positions.chromosomes.encoded[rows < 0], positions.bases[rows < 0] = b"", 0
        return positions if positions.bases.any() else None


@dataclass(frozen=True)
class Columns:
    """The columns of an annotation that are worth reading."""

    symbols: int | None
    gene_ids: int | None = None
    positions: PositionColumns | None = None
    ids_of_symbols: int | None = None


def find_columns(header: list[str], rows: list[Row], genomic: bool) -> Columns | None:
    """Return the useful columns, if any. Positions are of use for DNA, or in place of genes."""
    symbols = find_symbol_column(header, rows)
    positions = find_position_columns(header, rows) if genomic or symbols is None else None
    ids_of_symbols = None if symbols is None else find_gene_id_column(header, rows, refseq=False)
    columns = Columns(symbols, find_gene_id_column(header, rows), positions, ids_of_symbols)
    return None if columns == Columns(None) else columns


def read_annotation(
    text: TextFile, wanted_ids: Strings, record: Record, find_genes: FindGenes
) -> AnnotationTable | None:
    """Read a user's table or GEO's record of a platform. None if that has nothing of use."""
    kind = format_of(text)
    if kind is FileFormat.TABLE:
        layout, columns = _read_plain_head(text, wanted_ids, record.genomic)
        return _read(text, layout, columns, record.genomic, find_genes)
    if kind not in (FileFormat.PLATFORM, FileFormat.FAMILY):
        raise InputError(f"{text.name} is {kind.value}, not a table of IDs and gene symbols.")
    for entity in entities(text):
        ours = kind is FileFormat.PLATFORM or record.platform in ("", entity.name)
        if entity.kind in ("platform", "annotation") and entity.has_table and ours:
            return read_platform_table(text, record.genomic, find_genes)
    return None


def read_platform_table(
    text: TextFile,
    genomic: bool = False,
    find_genes: FindGenes = lambda: map(GeneIdTable.of, SPECIES.values()),
) -> AnnotationTable | None:
    """Consume the table of a platform's record. None if it has neither genes nor positions."""
    head = read_marked_head(text, "\t", quoted=False, n_rows=PEEK_LINES)
    names = [plain_name(name) for name in head.header]
    id_column = names.index("id") if "id" in names else 0
    columns = find_columns(head.header, head.rows, genomic)
    if columns is None or columns.symbols == id_column:
        skip_table(text)
        return None
    layout = Layout(head.header, [id_column], [], quoted=False, marked=True, ragged=True)
    return _read(text, layout, columns, genomic, find_genes)


def _read(
    text: TextFile, layout: Layout, columns: Columns, genomic: bool, find_genes: FindGenes
) -> AnnotationTable:
    """Read the layout's column of IDs, and these columns with it."""
    placing = [columns.positions.chromosome, *columns.positions.bases] if columns.positions else []
    useful = [columns.symbols, columns.gene_ids, columns.ids_of_symbols, *placing]
    wanted = [k for k in dict.fromkeys([*layout.text_columns, *useful]) if k is not None]
    texts = read_text_columns(text, replace(layout, text_columns=wanted))
    arrow.release_memory()
    ids, cells = texts[0], dict(zip(wanted, texts, strict=True))

    symbols, name, gene_ids = arrow.blanks(len(ids)), "", None
    if (k := columns.symbols) is not None:
        symbols, name = tidy_symbols(cells[k], layout.header[k]), layout.header[k]
        beside = columns.ids_of_symbols
        gene_ids = assigned_entrez_ids(cells[k], name) if beside is None else cells[beside]
    if (k := columns.gene_ids) is not None and not arrow.n_filled(symbols):
        for genes in find_genes():
            name, gene_ids = layout.header[k], None
            symbols = genes.symbols_of_lists(cells[k], declared=names_entrez_ids(name))
            if arrow.n_filled(symbols):
                break
    has_genes = arrow.n_filled(symbols) > 0
    positions = None
    if placing and len(ids) and (genomic or not has_genes):
        positions = parse_positions(cells[placing[0]], [cells[k] for k in placing[1:]])
    if has_genes:
        symbols, gene_ids = _pooled(ids, symbols), gene_ids and _pooled(ids, gene_ids)
    return AnnotationTable(ids, symbols, name, positions, gene_ids)


def _pooled(ids: Strings, symbols: Strings) -> Strings:
    """BioMart gives a probe one row for each of its genes."""
    if not len(repeated := repeats(ids).tolist()):
        return symbols
    names, cells = ids.to_pylist(), symbols.to_pylist()
    genes: dict[str, list[str]] = {}
    for row in repeated:
        genes.setdefault(names[row], []).extend(filter(None, cells[row].split("///")))
    # Only an ID's first row is ever looked up.
    return arrow.strings(
        join_genes(genes.pop(name)) if name in genes else cell
        for name, cell in zip(names, cells, strict=True)
    )


def _loosened(ids: Strings) -> Strings:
    return pc.replace_substring_regex(pc.utf8_upper(ids), r"^(ENS[A-Z]*\d+)\.\d+$", r"\1")


def _read_plain_head(text: TextFile, wanted_ids: Strings, genomic: bool) -> tuple[Layout, Columns]:
    """Consume the lines down to the header. The layout has only the column of IDs."""
    # GEO's "Download full table" and Affymetrix's files start with lines of comment.
    while (lines := text.peek(1)) and lines[0].startswith(("#", "\n")):
        cells = lines[0].replace(",", "\t").split("\t")
        if len(cells) > 1 and (any(map(is_symbol_name, cells)) or find_position_columns(cells, [])):
            break
        text.skip(1)
    head, columns, first_line = _find_head(*peek_rows(text), text.name, genomic)
    text.skip(first_line - text.next_line)
    id_column = _id_column(head, columns.symbols, wanted_ids)
    return Layout(head.header, [id_column], [], head.delimiter, ragged=True), columns


def _find_head(
    rows: list[Row], delimiter: str, name: str, genomic: bool
) -> tuple[TableHead, Columns, int]:
    """Return the head, the useful columns, and the line on which the rows start."""
    heads = []
    for position, row in enumerate(rows[:50]):
        header = column_names(row, body := rows[position + 1 :])
        if len(header) > 1 and (columns := find_columns(header, body, genomic)):
            heads.append((TableHead(header, body, delimiter), columns, row.last_line + 1))
            # Accessions are known by their values, whichever line is taken for the header.
            if columns.symbols is not None or columns.positions:
                return heads[-1]
    # With two columns there is no doubt, and a header matches no ID.
    if max((row.extent for row in rows), default=0) == 2 and look_like_symbols(
        [row[1] for row in rows if row[1]]
    ):
        return TableHead(["ID", "second"], rows, delimiter), Columns(1), rows[0].line
    if heads:
        return heads[0]
    found = listed(max(rows[:50], key=lambda row: row.extent).cells, 10) if rows else "none"
    raise InputError(
        f"{name} has no column of gene symbols; its columns are: {found}. "
        "Give it a column of IDs and one named 'Gene Symbol', or 'Chromosome' and 'Position'."
    )


def _id_column(head: TableHead, symbol_column: int | None, wanted_ids: Strings) -> int:
    """A column that holds the dataset's IDs: for choice, one that is named as IDs are."""
    columns = [k for k in range(len(head.header)) if k != symbol_column][:100]
    cells = _loosened(arrow.strings(row[k] for k in columns for row in head.rows))
    # Hashing the few cells, and not the dataset's IDs, spares memory.
    is_wanted = np.zeros(len(cells) + 1, bool)
    is_wanted[arrow.positions_in(_loosened(wanted_ids), cells)] = True
    found = is_wanted[arrow.positions_in(cells, cells)].reshape(len(columns), -1).sum(axis=1)

    def merit(k: int) -> tuple[bool, bool, bool, int]:
        name = head.header[columns[k]]
        return found[k] > 0, plain_name(name) == "id", bool(name) and names_ids(name), found[k]

    return columns[max(range(len(columns)), key=merit)]
