"""What GEO's small pages say: folder listings, sample counts, and why a record is absent."""

import html
import re
import zlib
from urllib.parse import unquote

from riccati_cli.core.errors import DownloadError
from riccati_cli.ingest import limits
from riccati_cli.ingest.geo.accession import Accession
from riccati_cli.ingest.geo.cache import is_plain_name, read_page
from riccati_cli.ingest.geo.http import NotFoundError
from riccati_cli.ingest.tables.unpack import GZIP

_ABSENCES = {
    "is currently private": "is private. Its files appear when GEO releases it; until then, "
    "ask its authors for a table, and fetch that.",
    "was deleted by the GEO staff": "was deleted by the GEO staff. Its page at GEO may name "
    "the series that replaces it.",
    "Could not find a public or private accession": "is not known to GEO. Check the number.",
}
_SAMPLE_LINE = re.compile(rb"^!Sample_\w+\t(.*)\n", re.MULTILINE)


def list_folder(accession: Accession, folder: str) -> list[str]:
    """Return the plain file names in one of an accession's folders, from its Apache index."""
    name = f"the list of {accession}'s {folder} files"
    page = read_page(accession.file_url(folder), name).decode(errors="replace")
    links = re.findall(r"""href=["']([^"'?]*)["']""", page, re.IGNORECASE)
    names = (unquote(html.unescape(link)) for link in links)
    return list(dict.fromkeys(filter(is_plain_name, names)))


def list_archive(series: Accession) -> list[str]:
    """Return the names in a series' RAW.tar, from the list that GEO keeps beside it."""
    page = read_page(series.file_url("suppl", "filelist.txt"), f"the file list of {series}")
    return re.findall(r"^File\t([^\t\r\n]+)", page.decode(errors="replace"), re.MULTILINE)


def count_samples(url: str, name: str) -> int:
    """Return the number of samples in a series matrix, downloading as little as will do."""

    def sample_line(start: bytes) -> re.Match[bytes] | None:
        if start.startswith(GZIP):
            try:
                start = zlib.decompressobj(wbits=31).decompress(start, limits.PAGE_BYTES)
            except zlib.error:
                return None
        return _SAMPLE_LINE.search(start)

    if found := sample_line(read_page(url, name, lambda start: bool(sample_line(start)))):
        return found[1].count(b"\t") + 1
    raise DownloadError(f"{name} arrived damaged, with no samples. Try again later.")


def list_platforms(series: Accession) -> list[str]:
    """Return the accessions of the platforms that a series' record names."""
    page = read_page(series.record_url("brief"), f"the record of {series}")
    return re.findall(r"^!Series_platform_id = (GPL\d+)", page.decode("latin-1"), re.MULTILINE)


def explain_absence(accession: Accession) -> None:
    """Raise a DownloadError that says why an accession has no files, unless it is public.

    The file server's 404 does not tell why.
    """
    try:
        page = read_page(accession.record_url("brief"), f"the record of {accession}")
    except NotFoundError:
        page = b""
    except DownloadError as error:
        raise DownloadError(
            f"GEO has no files for {accession}: it may be private, deleted or mistyped.\n{error}"
        ) from error
    text = " ".join(page.decode(errors="replace").split())
    if text.startswith("^"):
        return
    for phrase, meaning in _ABSENCES.items():
        if phrase in text:
            raise DownloadError(f"{accession} {meaning}")
    raise DownloadError(
        f"GEO has no files for {accession}: it may be private, deleted or mistyped."
    )
