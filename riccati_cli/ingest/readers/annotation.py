"""Tables that give each variable its gene symbols: GEO's platform records, and users' own."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import listed
from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.identifiers import repeats
from riccati_cli.ingest.readers.kinds import Kind, kind_of
from riccati_cli.ingest.readers.marked_table import read_marked_head, skip_table
from riccati_cli.ingest.readers.soft import entities
from riccati_cli.ingest.symbols import (
    find_symbol_column,
    is_symbol_name,
    join_genes,
    look_like_symbols,
    tidy_symbols,
)
from riccati_cli.ingest.tables.cells import Row, find_delimiter, plain_name, split_rows
from riccati_cli.ingest.tables.header import TableHead, names_ids
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.rows import read_text_columns
from riccati_cli.ingest.tables.text import PEEK_LINES, TextFile


@dataclass(frozen=True)
class Annotation:
    ids: Strings
    symbols: Strings
    column: str

    def symbols_of(self, ids: Strings) -> Strings:
        """An exact ID first; then one that differs in letter case or in its Ensembl version."""
        positions = arrow.positions_in(ids, self.ids)
        if len(unmatched := np.flatnonzero(positions < 0)):
            loose = _loosened(arrow.take(ids, unmatched))
            positions[unmatched] = arrow.positions_in(loose, _loosened(self.ids))
        positions[positions < 0] = len(self.ids)
        return arrow.take(arrow.joined([self.symbols, arrow.blanks(1)]), positions)


def read_annotation(text: TextFile, wanted_ids: Strings, platform: str) -> Annotation | None:
    """None if GEO's record of the platform has no symbols."""
    kind = kind_of(text)
    if kind is Kind.TABLE:
        return _read_plain_table(text, wanted_ids)
    if kind not in (Kind.PLATFORM, Kind.FAMILY):
        raise InputError(f"{text.name} is {kind.value}, not a table of IDs and gene symbols.")
    for entity in entities(text):
        ours = kind is Kind.PLATFORM or platform in ("", entity.name)
        if entity.kind in ("platform", "annotation") and entity.has_table and ours:
            return read_platform_table(text)
    return None


def read_platform_table(text: TextFile) -> Annotation | None:
    head = read_marked_head(text, "\t", quoted=False, n_rows=PEEK_LINES)
    names = [plain_name(name) for name in head.header]
    columns = [names.index("id") if "id" in names else 0]
    if (symbol_column := find_symbol_column(head.header, head.rows)) in (None, *columns):
        skip_table(text)
        return None
    assert symbol_column is not None
    columns.append(symbol_column)
    return _read(text, Layout(head.header, columns, [], quoted=False, marked=True, ragged=True))


def _read(text: TextFile, layout: Layout) -> Annotation:
    ids, cells = read_text_columns(text, layout)
    column = layout.header[layout.text_columns[1]]
    return Annotation(ids, _pooled(ids, tidy_symbols(cells, column)), column)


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


def _read_plain_table(text: TextFile, wanted_ids: Strings) -> Annotation:
    # GEO's "Download full table" and Affymetrix's files start with lines of comment.
    while (lines := text.peek(1)) and lines[0].startswith(("#", "\n")):
        cells = lines[0].replace(",", "\t").split("\t")
        if len(cells) > 1 and any(map(is_symbol_name, cells)):
            break
        text.skip(1)
    lines = text.peek()
    delimiter = find_delimiter(lines, text.name)
    rows = list(split_rows(lines, delimiter, text.name, text.next_line))
    head, symbol_column, first_line = _find_head(rows, delimiter, text.name)
    text.skip(first_line - text.next_line)
    columns = [_id_column(head, symbol_column, wanted_ids), symbol_column]
    return _read(text, Layout(head.header, columns, [], delimiter, ragged=True))


def _find_head(rows: list[Row], delimiter: str, name: str) -> tuple[TableHead, int, int]:
    """The head, the column of symbols, and the line on which the rows start."""
    for position, row in enumerate(rows[:50]):
        header, body = row.cells[: row.extent], rows[position + 1 :]
        if body and sum(other.extent == len(header) + 1 for other in body) > len(body) / 2:
            header = ["", *header]  # as R writes it
        if len(header) > 1 and (column := find_symbol_column(header, body)) is not None:
            return TableHead(header, body, delimiter), column, row.last_line + 1
    # With two columns there is no doubt, and a header matches no ID.
    if max((row.extent for row in rows), default=0) == 2 and look_like_symbols(
        [row[1] for row in rows if row[1]]
    ):
        return TableHead(["ID", "second"], rows, delimiter), 1, rows[0].line
    found = listed(max(rows[:50], key=lambda row: row.extent).cells, 10) if rows else "none"
    raise InputError(
        f"{name} has no column of gene symbols; its columns are: {found}. "
        "Give it a column of IDs and one named 'Gene Symbol'."
    )


def _id_column(head: TableHead, symbol_column: int, wanted_ids: Strings) -> int:
    """A column that holds the dataset's IDs: for choice, one that is named as IDs are."""
    columns = [k for k in range(len(head.header)) if k != symbol_column][:100]
    cells = arrow.strings(row[k] for k in columns for row in head.rows)
    known = _loosened(wanted_ids)
    found = (arrow.positions_in(_loosened(cells), known) >= 0).reshape(len(columns), -1).sum(axis=1)

    def merit(k: int) -> tuple[bool, bool, bool, int]:
        name = head.header[columns[k]]
        return found[k] > 0, plain_name(name) == "id", bool(name) and names_ids(name), found[k]

    return columns[max(range(len(columns)), key=merit)]
