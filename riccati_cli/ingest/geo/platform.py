"""A platform's genes or positions, from GEO."""

from contextlib import suppress
from pathlib import Path

from riccati_cli.core.errors import DownloadError
from riccati_cli.ingest.geo.accession import Accession
from riccati_cli.ingest.geo.cache import Cache, read_page
from riccati_cli.ingest.readers.annotation import find_columns
from riccati_cli.ingest.readers.kinds import FileFormat
from riccati_cli.ingest.readers.marked_table import begins_table
from riccati_cli.ingest.tables.cells import Row

_QUICK_ROWS = 20


def download_annotation(platform: Accession, cache: Cache) -> Path | None:
    """Return the file that annotates a platform: GEO's curated one, or else the submitter's.

    Returns None if the submitter's table has neither genes nor positions.
    """
    group, curated = str(platform), f"{platform}.annot.gz"
    # Most platforms have none. Only a 404 is remembered, and only beside the submitter's table.
    with suppress(DownloadError):
        url = platform.file_url("annot", curated)
        ask_again = not cache.has(group, "first-rows.tsv")
        if path := cache.file_if_any(url, group, curated, FileFormat.PLATFORM, ask_again):
            return path
    # A table can run to gigabytes, so its first rows decide whether it is wanted.
    lines = cache.remembered(group, "first-rows.tsv", lambda: _first_rows(platform)).split("\n")
    header, *rows = (Row([cell.strip() for cell in line.split("\t")], 0, 0) for line in lines)
    if find_columns(header.cells, rows, genomic=False) is None:
        return None
    return cache.file(platform.record_url("data"), group, f"{platform}.txt", FileFormat.PLATFORM)


def _first_rows(platform: Accession) -> str:
    page = read_page(platform.record_url("quick"), f"the record of {platform}")
    lines = page.decode(errors="replace").strip().replace("\r", "").split("\n")
    if not lines[0].upper().startswith("^PLATFORM"):
        raise DownloadError(f"GEO did not send the record of {platform}.")
    start = next((k + 1 for k, line in enumerate(lines) if begins_table(line)), len(lines))
    table = [line for line in lines[start:] if line and not line.startswith("!")]
    return "\n".join(table[: 1 + _QUICK_ROWS])
