"""What kind of file this is, by its content or, for raw data, by its name."""

import re
from enum import Enum

from riccati_cli.core.errors import InputError
from riccati_cli.ingest.tables.text import TextFile


class FileFormat(Enum):
    """The formats of text that fetch tells apart. Each value names one in a message."""

    SERIES_MATRIX = "a series matrix"
    FAMILY = "a family SOFT file"
    DATASET = "a GEO DataSet"
    PLATFORM = "a platform's annotation"
    SAMPLE = "the record of one GEO sample"
    TABLE = "a table"


_ENTITIES = {
    "series": FileFormat.FAMILY,
    "dataset": FileFormat.DATASET,
    "platform": FileFormat.PLATFORM,
    "annotation": FileFormat.PLATFORM,
    "sample": FileFormat.SAMPLE,
}
# Scans, reads, tracks, peaks and single-cell matrices, which are known by name without a download.
RAW_FILE = re.compile(
    r"\.(cel|chp|idat|gpr|pair|xys|fastq|fq|sra|[bs]am|bai|cram|bw|bigwig|wig|bed|bedgraph|bigbed|"
    r"(narrow|broad)peak|hic|vcf|mtx|loom|h5|rds|rdata)(\.gz|\.bz2)?$",
    re.IGNORECASE,
)
_ENTITY = re.compile(rf'[ "]*\^({"|".join(_ENTITIES)})\b', re.IGNORECASE | re.ASCII)
_MATRIX_LINE = re.compile(r'[ "]*!(series|sample)_', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(!doctype|html|head|body|\?xml|script|meta|title|table|div|!--)", re.I)


def is_markup(start: str) -> bool:
    """Return whether a text starts like HTML or XML."""
    return bool(_MARKUP.match(start))


def is_bot_check(page: str) -> bool:
    """Return whether a web page is a reCAPTCHA challenge."""
    return "recaptcha" in page.lower()


def format_of(text: TextFile) -> FileFormat:
    """Return a file's format, from its first lines. An empty file or a web page is an error."""
    lines = [line for line in text.peek() if line.strip()]
    if not lines:
        raise InputError(f"{text.name} is empty.")
    if is_markup(lines[0]):
        what = "NCBI's bot-check page" if is_bot_check("".join(lines)) else "an HTML or XML page"
        raise InputError(
            f"{text.name} is {what}, not data. "
            "Download the file itself in a browser, and fetch that."
        )
    for line in lines[:50]:
        if entity := _ENTITY.match(line):
            return _ENTITIES[entity[1].lower()]
        if _MATRIX_LINE.match(line):
            return FileFormat.SERIES_MATRIX
    return FileFormat.TABLE
