"""One sheet of an xlsx workbook, as the TSV that Excel would save."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import openpyxl

from riccati_cli.core.errors import InputError, RiccatiError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.ingest import limits

_ROWS_A_CHUNK = 200
# openpyxl reads such a cell as empty, and it would pass for a missing value.
_FORMULA_WITHOUT_VALUE = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def workbook_as_text(
    chunks: Iterator[bytes], name: str, sheet: str | None, reporter: Reporter
) -> Iterator[bytes]:
    archive = io.BytesIO()
    for chunk in chunks:
        archive.write(chunk)
        limits.enforce(archive.tell(), limits.WORKBOOK_BYTES, name, "bytes in a workbook")
    with _damage_named(name):
        _inspect(archive, name)
        book = openpyxl.load_workbook(archive, read_only=True, data_only=True, keep_links=False)
        rows = _rows(_choose_sheet(book, name, sheet, reporter), name)
    while True:
        with _damage_named(name):
            text = io.StringIO()
            csv.writer(text, "excel-tab").writerows(itertools.islice(rows, _ROWS_A_CHUNK))
        if not text.tell():
            return
        yield text.getvalue().encode(errors="replace")


@contextmanager
def _damage_named(name: str) -> Iterator[None]:
    """openpyxl has no error type of its own, and warns of styles, which do not matter here."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (RiccatiError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} is a cut or damaged workbook or zip archive. Save or copy it again."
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


def _choose_sheet(book: Any, name: str, wanted: str | None, reporter: Reporter) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        # Some programs declare too small a range, and openpyxl would stop there.
        sheet.reset_dimensions()
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"{name} has no sheet '{wanted}'. It has: {listed(list(sheets), 20)}.")
        return sheets[wanted]
    filled = [title for title, sheet in sheets.items() if any(map(any, _rows(sheet, name)))]
    if not filled:
        raise InputError(f"{name} is an empty workbook.")
    if len(filled) > 1:
        reporter.warn(
            f"Reading the sheet '{filled[0]}' of {name}, and not {listed(filled[1:])}. "
            "--sheet chooses another."
        )
    return sheets[filled[0]]


def _rows(sheet: Any, name: str) -> Iterator[list[str]]:
    """Each row is as wide as the widest so far, since a workbook omits empty cells at the end."""
    width = n_cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        limits.enforce(number, limits.WORKBOOK_ROWS, name, "rows in a workbook")
        cells = ["" if cell is None else str(cell).removesuffix(" 00:00:00") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        n_cells += max(width, len(row))
        limits.enforce(n_cells, limits.WORKBOOK_CELLS, name, "cells in a workbook")
        yield cells + [""] * (width - len(cells)) if cells else []
