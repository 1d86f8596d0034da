"""Lines as cells, and what a cell holds."""

import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from riccati_cli.core.errors import InputError
from riccati_cli.core.missing import NO_NUMBER
from riccati_cli.ingest import limits

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))

_DELIMITERS = "\t;, "
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.I | re.ASCII)
# A number in a spelling that is refused: it shows that the column is meant as numbers.
_SPELLED_NUMBER = re.compile(r"[<>=~($€£+−-]* ?[.,]?\d[\d.,'\s]*(e[+−-]?\d+)?[)%*-]?", re.I)
_WITH_MARK = {mark: re.compile(rf"[+−-]?\d*[{mark}]\d+(e[+-]?\d+)?", re.I) for mark in ".,"}
_THOUSANDS = re.compile(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}")
_SWAP_MARKS = str.maketrans(".,", ",.")


@dataclass(frozen=True)
class Row:
    """One row of a table: its trimmed cells, and the first and last line that they stand on."""

    cells: list[str]
    line: int
    last_line: int

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        blank = sum(1 for _ in itertools.takewhile(lambda cell: not cell, reversed(self.cells)))
        return len(self.cells) - blank

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def split_rows(
    lines: Iterable[str], delimiter: str, name: str, first_line: int, quoted: bool = True
) -> Iterator[Row]:
    """Yield the rows in these lines that are not blank. Lines are numbered from `first_line`."""
    reader = csv.reader(
        lines,
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        skipinitialspace=True,
    )
    line = first_line
    try:
        for cells in reader:
            following = first_line + reader.line_num
            if cells and any(trimmed := [cell.strip() for cell in cells]):
                yield Row(trimmed, line, following - 1)
            line = following
    except csv.Error as error:
        raise InputError(f"{name}, line {line:,}: a quote is never closed. Remove it.") from error


def find_delimiter(lines: list[str], name: str) -> str:
    """Return the delimiter that splits most lines into the same number of cells."""

    def agreement(delimiter: str) -> float:
        if not any(delimiter in line for line in lines):
            return 0
        widths = [len(row.cells) for row in split_rows(lines, delimiter, name, 1)]
        counts = Counter(width for width in widths if width > 1)
        # Text may hold commas, and a header may be one cell short; tabs are seldom anything else.
        if delimiter == "\t" and counts.total() > len(widths) / 2:
            return math.inf
        # Spaces are mostly part of the text, unless what lies between them is numbers.
        in_text = delimiter == " " and not _mostly_numbers(lines[-1].split()[:100])
        return max(counts.values(), default=0) * (0.25 if in_text else 1)

    for line in lines:
        # Counting first spares splitting a line into millions of cells.
        limits.enforce(max(map(line.count, _DELIMITERS)), limits.COLUMNS, name, "columns")
    lines = [line for line in lines[:200] if line.strip()]
    return "\t" if agreement("\t") == math.inf else max(_DELIMITERS, key=agreement)


def _mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(parse_number(cell) is not None for cell in cells) > len(cells)


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """Return a cell's number: NaN if it is missing, and None if it is not a number."""
    spelled = cell.replace("−", "-")
    if _NUMBER.fullmatch(spelled := spelled.translate(_SWAP_MARKS) if decimal == "," else spelled):
        return float(spelled)
    return math.nan if is_missing(cell) else None


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty, or holds a word such as NA in place of a number."""
    return cell.lower() in NO_NUMBER


def missing_codes(words: Iterable[str]) -> list[float]:
    """Return those of the user's words for a missing value that are numbers, such as -999."""
    return [float(word) for word in words if _NUMBER.fullmatch(word.strip())]


def is_word(cell: str) -> bool:
    """Return whether a cell is neither a number, in any spelling, nor a missing value."""
    return not (_SPELLED_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(cell) or is_missing(cell))


def find_decimal_mark(rows: list[Row], columns: list[int], delimiter: str, name: str) -> str:
    """Return the decimal mark in these columns, '.' or ','.

    Raises InputError rather than guess whether 1,234 is about one or about a thousand.
    """
    marked: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    for mark, pattern in _WITH_MARK.items():
        for row, column in itertools.product(rows, columns):
            if mark in (cell := row[column]) and pattern.fullmatch(cell):
                if not _THOUSANDS.fullmatch(cell):
                    return mark
                marked[mark].append((row.line, cell))
    mark = "," if marked[","] and not marked["."] else "."
    whole = [cell for row in rows for k in columns if (cell := row[k]).isdigit() and cell != "0"]
    if marked[mark] and _may_mark_thousands(mark, len(marked[mark]), whole, delimiter):
        line, cell = marked[mark][0]
        raise InputError(
            f"{name}, line {line:,}: the mark in '{cell}' may be a decimal mark or separate "
            "thousands. Save the table with tabs, decimal points and no thousands separators."
        )
    return mark


def _may_mark_thousands(mark: str, n_marked: int, whole: list[str], delimiter: str) -> bool:
    """Given that three digits follow every mark."""
    if any(len(cell) > 3 for cell in whole):
        return False
    # Semicolons go with decimal commas, and other delimiters with decimal points.
    if (mark == ",") == (delimiter == ";"):
        return min(n_marked, len(whole)) >= 20
    return mark == "," or bool(whole)


def shown(cell: str) -> str:
    """Return a cell as a message quotes it, cut short if it is long."""
    cell = " ".join(cell[:200].split())
    return f"'{cell}'" if len(cell) <= 40 else f"'{cell[:40]}...'"


def plain_name(name: str) -> str:
    """Return a column's name in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name).lower()
