"""Finding the header of a table of numbers, below whatever titles stand above it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest.columns.vocabulary import Proposal, names_ids, propose
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.tables.cells import (
    Row,
    find_delimiter,
    is_missing,
    is_word,
    parse_number,
    shown,
    split_rows,
)
from riccati_cli.ingest.tables.text import TextFile

# Numbers that are labels: an enzyme's 2.7.4.1, but not 1.234.567.
_CODE = re.compile(r"(?!\d{1,3}(\.\d{3})+$)\d+(\.(\d+|-)){2,}")
_CHROMOSOME = re.compile(r"[1-3]?\d|[XYZW]|MT?|Un")


@dataclass(frozen=True)
class TableHead:
    """A table's column names, and its first rows."""

    header: list[str]
    rows: list[Row]
    delimiter: str
    # With two header rows, the two parts of each name: mostly its sample and its unit.
    parts: list[tuple[str, str]] = field(default_factory=list)
    # Where the samples start, if the format says so.
    first_sample: int = 0
    declared_rows: int = 0
    # The rows under the header that describe the samples.
    traits: list[Row] = field(default_factory=list)
    _proposals: dict[int, Proposal] = field(default_factory=dict, init=False)

    def column(self, position: int) -> list[str]:
        """Return the cells of a column that are not missing, in the first rows."""
        return [cell for row in self.rows if not is_missing(cell := row[position])]

    def lower_name(self, position: int) -> str:
        """Return a column's name, without what a header row above adds to it."""
        return (self.parts and self.parts[position][1]) or self.header[position]

    def proposal(self, position: int) -> Proposal:
        """Return what a column's name suggests that it holds."""
        if position not in self._proposals:
            self._proposals[position] = propose(self.lower_name(position), self.header[position])
        return self._proposals[position]

    def named(self, patterns: tuple[str, ...], name: str) -> set[int]:
        """Return the columns with these names, or else that match them as shell patterns."""
        columns: set[int] = set()
        for pattern in patterns:
            found = {k for k, own in enumerate(self.header) if own == pattern} or {
                k for k, own in enumerate(self.header) if fnmatchcase(own.lower(), pattern.lower())
            }
            if not found:
                raise InputError(
                    f"{name} has no column {shown(pattern)}. It has: {listed(self.header, 20)}."
                )
            columns |= found
        return columns

    def numbers(self, columns: list[int]) -> NDArray[np.float64]:
        """Return these columns, of shape (n_rows, n_columns), with NaN for all but numbers."""
        return self._values[:, columns]

    def are_whole(self, position: int) -> bool:
        """Return whether a column holds nothing but digits."""
        return all(map(str.isdecimal, self.column(position)))

    @cached_property
    def texts(self) -> frozenset[int]:
        """The columns that hold text."""
        gaps = np.flatnonzero(np.isnan(self._values).any(axis=0)).tolist()
        return frozenset(k for k in gaps if _is_text(self.column(k)))

    @cached_property
    def _values(self) -> NDArray[np.float64]:
        width = len(self.header)
        values = np.empty((len(self.rows), width))
        padded = (row.cells[:width] + [""] * (width - len(row.cells)) for row in self.rows)
        for k, cells in enumerate(zip(*padded, strict=True)):
            values[:, k] = _plain_numbers(cells) or [
                parse_number(cell.replace(",", ".")) for cell in cells
            ]
        return np.where(np.abs(values) < np.finfo(np.float32).max, values, np.nan)


def _plain_numbers(cells: Sequence[str]) -> list[float | None]:
    """Return the cells as numbers if all are, and else nothing. Python would also read 1_0."""
    try:
        return [] if "_" in "".join(cells) else list(map(float, cells))
    except ValueError:
        return []


def _is_text(cells: list[str]) -> bool:
    """Return whether a column holds text. A few words among numbers are mistakes, not text."""
    counts = Counter([] if _plain_numbers(cells) else cells)
    words = [cell for cell in counts if is_word(cell) or _CODE.fullmatch(cell)]
    n_numbers = len(cells) - sum(counts[word] for word in words)
    # Text with 0 in its empty cells has many numbers, but few that differ.
    return bool(words) and (
        n_numbers <= len(cells) // 10
        or len(words) > max(1, 2 * (len(counts) - len(words)) - 1)
        or all(map(_CHROMOSOME.fullmatch, counts))
    )


def with_missing(rows: list[Row], na: tuple[str, ...]) -> list[Row]:
    """Return the rows with NA in place of the user's words for a missing value."""
    if not (words := {word.strip().lower() for word in na}):
        return rows
    return [
        replace(row, cells=["NA" if cell and cell.lower() in words else cell for cell in row.cells])
        for row in rows
    ]


def peek_rows(text: TextFile) -> tuple[list[Row], str]:
    """Return the next rows of a file, without consuming them, and their delimiter."""
    delimiter = find_delimiter(lines := text.peek(), text.name)
    return list(split_rows(lines, delimiter, text.name, text.next_line)), delimiter


def column_names(header: Row, body: list[Row]) -> list[str]:
    """Return a header's names, with a blank for the first column if R has left its name out."""
    names = header.cells[: header.extent]
    return ["", *names] if len(names) == usual_extent(body) - 1 else names


def read_head(
    text: TextFile, reporter: Reporter, options: FetchOptions, needs_header: bool = True
) -> TableHead:
    """Find a table's header, consume the lines down to its end, and return the table's head.

    Unless it `needs_header`, a table that has none gets columns named 1, 2, 3.
    """
    rows, delimiter = peek_rows(text)
    name = text.name
    cleared = with_missing(rows, options.na)
    position, numeric = _find_header(cleared, name)
    top = cleared[position]
    if not needs_header and _is_data(top, numeric) and not names_ids(top[0]):
        text.skip(top.line - text.next_line)
        width = max(row.extent for row in cleared[position:])
        return TableHead([str(k + 1) for k in range(width)], cleared[position:], delimiter)
    first, last = _header_rows(cleared, position, numeric)
    header, body = rows[last], cleared[last + 1 :]
    if not body:
        raise InputError(f"{name} has a header and no rows of values.")
    if first:
        reporter.note(f"Skipped {counted(first, 'line')} above the header of {name}.")
    names, parts = column_names(header, body), []
    if first < last:
        reporter.note(f"Reading lines {rows[first].line:,} and {header.line:,} as the header.")
        parts = _name_parts(rows[first], header)
        names = [" ".join(dict.fromkeys(filter(None, part))) for part in parts]
    elif len(names) > header.extent:
        if needs_header:
            _check_shift(header, body, name)
        reporter.note("The header is one cell short, as R writes it: the first column is the IDs.")
    elif not any(is_word(header[column]) for column in numeric or [0]) and not (
        names_ids(names[0]) or options.id_column in names
    ):
        raise InputError(
            f"{name} seems to have no header: line {header.line:,} holds numbers. "
            "Add a line of column names, or, if these are the names, give the first to --id-column."
        )
    text.skip(header.last_line + 1 - text.next_line)
    return TableHead(names, body, delimiter, parts)


def _header_rows(rows: list[Row], position: int, numeric: list[int]) -> tuple[int, int]:
    """Return the first and last row of the header, of which one is at `position`.

    A second row gives units, as in MAGE-TAB, or stands under samples' names in merged cells.
    """
    header = rows[position]
    if position + 2 < len(rows) and _heads(below := rows[position + 1], numeric):
        # Under a header that is one cell short, as R writes it, the names would not line up.
        aligned = header.extent >= numeric[-1] + 1
        # A gene's row may be all 'ND' or '#DIV/0!', which is for the user to explain.
        is_gene = (
            len(words := {below[k] for k in numeric}) == 1
            and below[0] not in {"", *words}
            and not (names_ids(below[0]) or re.search(r"(?i)(\bref|\bunits?)$", below[0]))
        )
        if aligned and not is_gene:
            return position, position + 1
    repeats = len({header[k] for k in numeric}) < len(numeric)
    if position and repeats and header.extent > numeric[-1]:
        above = rows[position - 1]
        if sum(bool(above[k]) for k in numeric) > 1 and not above[0].startswith("#"):
            return position - 1, position
    return position, position


def _name_parts(upper: Row, lower: Row) -> list[tuple[str, str]]:
    """Pair the cells of two header rows. A merged cell is blank after its first column."""
    # The first column is the IDs, unless it has the samples' unit.
    is_sample = lower[0] and lower[0] in lower.cells[1:]
    parts = [(upper[0], lower[0]) if is_sample else ("", lower[0] or upper[0])]
    for k in range(1, max(upper.extent, lower.extent)):
        parts.append((upper[k] or parts[-1][0], lower[k]))
    return parts


def usual_extent(rows: list[Row]) -> int:
    """Return the commonest number of cells in a row, or 0 if no row has two."""
    counts = Counter(extent for row in rows if (extent := row.extent) > 1)
    return max(counts, key=lambda extent: (counts[extent], extent), default=0)


def _find_header(rows: list[Row], name: str) -> tuple[int, list[int]]:
    """The first row that names every column of numbers, and those columns."""
    body = rows[len(rows) // 2 :]
    width = usual_extent(body) or usual_extent(rows)
    if not width:
        raise InputError(
            f"{name} is not a table that riccati can read: it needs a column of IDs and "
            "columns of numbers, separated by tabs, commas or semicolons."
        )
    columns = ([cell for row in body if (cell := row[k])] for k in range(1, width))
    numeric = [k for k, cells in enumerate(columns, 1) if cells and not _is_text(cells)]
    needed = numeric or [width - 1]
    for position, row in enumerate(rows):
        following = rows[min(position + 1, len(rows) - 1)]
        # A comment, or a line such as 'Exported,2024', can be as wide as the table.
        detail = _is_data(row, numeric) and not names_ids(row[0]) and names_ids(following[0])
        if (detail or row[0].startswith("#")) and _heads(following, numeric):
            continue
        if all(row[k] for k in needed):
            break
        one_short = row.extent == width - 1 and all(row[k - 1] for k in needed)
        if one_short and not _heads(following, numeric):
            break
        if numeric and row.extent >= width - 1 and _is_data(following, numeric) and row.extent > 1:
            column = next(k for k in needed if not row[k])
            raise InputError(
                f"{name}, line {row.line:,}: column {column + 1:,} has no name in the header. "
                "Name or delete it."
            )
    else:
        raise InputError(f"{name} has no header line that names all its columns. Add one.")
    return position, numeric


def _heads(row: Row, numeric: list[int]) -> bool:
    return (
        bool(numeric)
        and all(is_word(row[k]) for k in numeric if k < row.extent)
        and (row.extent >= max(numeric[-1], 2))
    )


def _is_data(row: Row, numeric: list[int]) -> bool:
    return any(row[k] for k in numeric) and not any(is_word(row[k]) for k in numeric)


def _check_shift(header: Row, body: list[Row], name: str) -> None:
    """Shifting the names of a header that merely lacks its last would mislabel every sample."""
    second = [row[1] for row in body if not is_missing(row[1])]
    row_numbers = all(row[0].isdigit() for row in body)
    numbered = all(parse_number(cell) is not None for cell in header.cells[: header.extent])
    if names_ids(header[0]) and not _is_text(second) and not row_numbers:
        raise InputError(
            f"{name}, line {header.line:,}: the header starts {shown(header[0])} and has one name "
            "fewer than the rows have cells. Give every column a name."
        )
    if not numbered and header.extent > 1 and not any(map(is_word, header.cells[1:])):
        raise InputError(f"{name} seems to have no header. Add a line of column names.")
