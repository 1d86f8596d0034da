"""The checks that a download passes before it enters the cache."""

from pathlib import Path

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.geo.http import RefusedError
from riccati_cli.ingest.readers.kinds import Kind, is_bot_check, is_markup, kind_of
from riccati_cli.ingest.readers.marked_table import begins_table, skip_table
from riccati_cli.ingest.tables.text import open_text
from riccati_cli.ingest.tables.unpack import DamagedError


def refuse_bot_check(page: str, name: str, url: str) -> None:
    if is_markup(page) and is_bot_check(page):
        raise RefusedError(
            f"NCBI sent its bot check (reCAPTCHA) in place of {name}. Download it in a browser, "
            f"and give riccati the file: {url}"
        )


def refuse_page(path: Path, name: str, url: str) -> None:
    with path.open("rb") as file:
        start = file.read(2**20).decode("utf-8-sig", "replace")
    refuse_bot_check(start, name, url)
    if is_markup(start):
        raise RefusedError(
            f"The server sent an HTML page in place of {name}. Try again later, or download it in "
            f"a browser and give riccati the file: {url}"
        )


def check_whole(path: Path, name: str, kind: Kind | None) -> None:
    """Raises InputError unless it is of this kind, its tables end, and gzip's checksum holds."""
    with open_text(path, name, Reporter()) as text:
        found = kind_of(text)
        if kind and found is not kind:
            raise InputError(f"{name} is not {kind.value}.")
        n_tables = 0
        for line in text.lines() if found is not Kind.TABLE else ():
            if begins_table(line):
                skip_table(text)
                n_tables += 1
        if not n_tables and found in (Kind.SERIES_MATRIX, Kind.DATASET):
            raise DamagedError(f"{name} is cut short: it has no table.")
        text.checksum()
