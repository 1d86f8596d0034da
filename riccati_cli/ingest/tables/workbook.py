"""One sheet of an Excel workbook, xlsx or xls, as the TSV that Excel would save."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from functools import partial
from typing import Any, TypeAlias

from riccati_cli.core.errors import InputError, RiccatiError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.ingest import limits
from riccati_cli.ingest.tables.cells import is_missing, is_word

# For each title, a function that starts on the sheet's rows.
Sheets: TypeAlias = dict[str, Callable[[], Iterator[Sequence[object]]]]
# A merged range, as Python's slices: its first row, the row after it, and the same for columns.
Merge: TypeAlias = tuple[int, int, int, int]

# More than a legend or a list of samples holds, and fewer than any real table of genes.
_TABLE_NUMBERS = 1000
XLS = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_ROWS_A_CHUNK = 200
# openpyxl reads such a cell as empty, and it would pass for a missing value.
_FORMULA_WITHOUT_VALUE = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")


class Sheet(Enum):
    """Which sheet of a workbook to read, where the user names none."""

    FIRST = auto()  # that is not empty
    SAMPLES = auto()  # the same, with the value of a merged range in each of its cells
    NUMBERS = auto()  # the first that holds a table of numbers


def workbook_as_text(
    chunks: Iterator[bytes], name: str, sheet: str | Sheet, reporter: Reporter
) -> Iterator[bytes]:
    """Yield one sheet of the workbook whose bytes are `chunks`, as chunks of TSV."""
    archive = io.BytesIO()
    for chunk in chunks:
        archive.write(chunk)
        limits.enforce(archive.tell(), limits.WORKBOOK_BYTES, name, "bytes in a workbook")
    with _damage_named(name):
        binary = archive.getbuffer()[: len(XLS)] == XLS
        sheets = (_xls_sheets if binary else _xlsx_sheets)(archive, name, sheet is Sheet.SAMPLES)
        rows = _rows(sheets[_choose_sheet(sheets, name, sheet, reporter)](), name)
    while True:
        with _damage_named(name):
            text = io.StringIO()
            csv.writer(text, "excel-tab").writerows(itertools.islice(rows, _ROWS_A_CHUNK))
        if not text.tell():
            return
        yield text.getvalue().encode(errors="replace")


@contextmanager
def _damage_named(name: str) -> Iterator[None]:
    """The libraries raise errors of any type, and warn of styles, which do not matter here."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (RiccatiError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} is a cut or damaged workbook or zip archive, or has a password. "
            "Save or copy it again."
        ) from error


def _inspect(file: io.BytesIO, name: str) -> None:
    with zipfile.ZipFile(file) as archive:
        if not any(member.startswith("xl/") for member in archive.namelist()):
            raise InputError(
                f"{name} is a zip archive, but not an xlsx workbook. Unpack it, or save it as xlsx."
            )
        # zipfile never unpacks more than the size that a member declares.
        size = sum(member.file_size for member in archive.infolist())
        limits.enforce(size, limits.WORKBOOK_BYTES, name, "unpacked bytes in a workbook")
        limits.enforce_packing(size, file.getbuffer().nbytes, name)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and _lacks_values(archive, member):
                raise InputError(
                    f"{name} has formulas that were never calculated. "
                    "Open it in a spreadsheet program and save it again."
                )


def _lacks_values(archive: zipfile.ZipFile, member: str) -> bool:
    with archive.open(member) as stream:
        chunks = iter(lambda: stream.read(2**22), b"")
        return any(b"</f>" in chunk and _FORMULA_WITHOUT_VALUE.search(chunk) for chunk in chunks)


def _xlsx_sheets(file: io.BytesIO, name: str, unmerge: bool) -> Sheets:
    import openpyxl
    from openpyxl.utils import range_boundaries

    _inspect(file, name)
    book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        # Some programs declare too small a range, and openpyxl would stop there.
        sheet.reset_dimensions()

    def rows(sheet: Any) -> Iterator[Sequence[object]]:
        cells: Iterator[Sequence[object]] = sheet.iter_rows(values_only=True)
        if not unmerge:
            return cells
        # openpyxl gives merged ranges only by making an object of every cell that they declare.
        with sheet._get_source() as source:
            ranges = [range_boundaries(ref.decode()) for ref in _MERGE.findall(source.read())]
        merges = [(top - 1, bottom, left - 1, right) for left, top, right, bottom in ranges]
        return _unmerged(cells, merges, name)

    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def _xls_sheets(file: io.BytesIO, name: str, unmerge: bool) -> Sheets:
    import xlrd

    content = file.getvalue()
    if _ENCRYPTED in content:
        raise InputError(f"{name} is a password-protected workbook. Save it with no password.")
    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        on_demand=True,
        ragged_rows=True,
        formatting_info=unmerge,
    )

    def value(cell: Any) -> object:
        # The format stores all of these as numbers.
        match cell.ctype:
            case xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code[cell.value]
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_NUMBER:
                return str(cell.value).removesuffix(".0")
        return cell.value

    def rows(title: str) -> Iterator[Sequence[object]]:
        sheet = book.sheet_by_name(title)
        cells = (list(map(value, row)) for row in sheet.get_rows())
        return _unmerged(cells, sheet.merged_cells, name) if unmerge else cells

    return {title: partial(rows, title) for title in book.sheet_names()}


def _unmerged(
    rows: Iterator[Sequence[object]], merges: list[Merge], name: str
) -> Iterator[list[str]]:
    """Return the rows with each merged range's value in all of its cells."""
    grid = list(_rows(rows, name))
    width, n_cells = max(map(len, grid), default=0), 0
    limits.enforce(width * len(grid), limits.WORKBOOK_CELLS, name, "cells in a workbook")
    grid = [row + [""] * (width - len(row)) for row in grid]
    n_filled = [sum(map(bool, row)) for row in grid]
    for top, bottom, left, right in merges:
        if top >= len(grid) or left >= width:
            continue
        # What is alone in its row and spans columns is a title, and would pass for a header.
        if n_filled[top] == 1 and right - left > 1:
            continue
        span = min(right, width) - left
        for row in grid[top:bottom]:
            n_cells += max(span, 1)
            limits.enforce(n_cells, limits.WORKBOOK_CELLS, name, "merged cells in a workbook")
            row[left : left + span] = [grid[top][left]] * span
    return iter(grid)


def _choose_sheet(sheets: Sheets, name: str, wanted: str | Sheet, reporter: Reporter) -> str:
    """Return the title of the sheet to read."""
    if isinstance(wanted, str):
        if wanted not in sheets:
            raise InputError(f"{name} has no sheet '{wanted}'. It has: {listed(list(sheets), 20)}.")
        return wanted
    filled = [title for title, rows in sheets.items() if any(map(any, _rows(rows(), name)))]
    if not filled:
        raise InputError(f"{name} is an empty workbook.")
    chosen, rivals = filled[0], filled[1:]
    if rivals and wanted is Sheet.NUMBERS:
        sizes = {title: _count_numbers(_rows(sheets[title](), name)) for title in filled}
        chosen = next(title for title in filled if 2 * sizes[title] >= max(sizes.values()))
        rivals = [title for title in filled if title != chosen and sizes[title]]
    if others := [title for title in filled if title != chosen]:
        (reporter.warn if rivals else reporter.note)(
            f"Reading the sheet '{chosen}' of {name}, and not {listed(others)}. "
            "--sheet chooses another."
        )
    return chosen


def _count_numbers(rows: Iterator[list[str]]) -> int:
    """Count the numbers right of the first column, until there are enough for a table."""
    cells = (cell for row in itertools.islice(rows, _TABLE_NUMBERS) for cell in row[1:])
    numbers = (cell for cell in cells if not is_word(cell) and not is_missing(cell))
    return len(list(itertools.islice(numbers, _TABLE_NUMBERS)))


def _rows(rows: Iterator[Sequence[object]], name: str) -> Iterator[list[str]]:
    """Each row is as wide as the widest so far, since a workbook omits empty cells at the end."""
    width = n_cells = 0
    for number, row in enumerate(rows, 1):
        limits.enforce(number, limits.WORKBOOK_ROWS, name, "rows in a workbook")
        cells = ["" if cell is None else str(cell).removesuffix(" 00:00:00") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        n_cells += max(width, len(row))
        limits.enforce(n_cells, limits.WORKBOOK_CELLS, name, "cells in a workbook")
        yield cells + [""] * (width - len(cells)) if cells else []
