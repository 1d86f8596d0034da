"""The checks that a download passes before it enters the cache."""

import zipfile
from pathlib import Path

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.geo.http import RefusedError
from riccati_cli.ingest.readers.kinds import FileFormat, format_of, is_bot_check, is_markup
from riccati_cli.ingest.readers.marked_table import begins_table, skip_table
from riccati_cli.ingest.tables.text import open_text
from riccati_cli.ingest.tables.unpack import (
    ZIP,
    DamagedError,
    SourceFile,
    first_bytes,
    gunzipped,
    is_tar,
)

_TAR_END = bytes(1024)


def refuse_bot_check(page: str, name: str, url: str) -> None:
    """Raise RefusedError if `page` is NCBI's bot check, sent in place of the file `name`."""
    if is_markup(page) and is_bot_check(page):
        raise RefusedError(
            f"NCBI sent its bot check (reCAPTCHA) in place of {name}. Download it in a browser, "
            f"and give riccati the file: {url}"
        )


def refuse_page(path: Path, name: str, url: str) -> None:
    """Raise RefusedError if the download at `path` is a web page, and not the file `name`."""
    with path.open("rb") as file:
        start = file.read(2**20).decode("utf-8-sig", "replace")
    refuse_bot_check(start, name, url)
    if is_markup(start):
        raise RefusedError(
            f"The server sent an HTML page in place of {name}. Try again later, or download it in "
            f"a browser and give riccati the file: {url}"
        )


def check_whole(path: Path, name: str, kind: FileFormat | None) -> None:
    """Raise InputError unless a file is of this kind, its tables end, and gzip's check holds.

    A submitter's file has no `kind`: it may be an archive or a workbook, so only its packing is
    checked.
    """
    if kind is None:
        _check_packing(path, name)
        return
    with open_text(path, name, Reporter()) as text:
        found = format_of(text)
        if found is not kind:
            raise InputError(f"{name} is not {kind.value}.")
        n_tables = 0
        for line in text.lines() if found is not FileFormat.TABLE else ():
            if begins_table(line):
                skip_table(text)
                n_tables += 1
        if not n_tables and found in (FileFormat.SERIES_MATRIX, FileFormat.DATASET):
            raise DamagedError(f"{name} is cut short: it has no table.")
        text.checksum()


def _check_packing(path: Path, name: str) -> None:
    start, end = first_bytes(path), b""
    with SourceFile(path, name, lambda amount: None) as file:
        plain_zip = file.read(len(ZIP)) == ZIP
        file.seek(0)
        for chunk in gunzipped(file, name):
            end = (end + chunk)[-len(_TAR_END) :]
    # A tar ends in two empty blocks, and a zip in its directory.
    if (
        not end
        or (is_tar(start) and end != _TAR_END)
        or (plain_zip and not zipfile.is_zipfile(path))
    ):
        raise DamagedError(f"{name} is cut short.")
