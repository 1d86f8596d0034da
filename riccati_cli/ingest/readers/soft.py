"""The records of a SOFT file, one at a time.

GEOparse reads each record's fields. It is not given the file, because it holds all of it in memory
and passes over a failed checksum and undecodable bytes. Nor is it given the tables, in which it
reads the ID 007 as 7 and the ID NA as missing, and drops rows that start with '#'.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from riccati_cli.ingest import limits
from riccati_cli.ingest.readers.marked_table import begins_table, skip_table
from riccati_cli.ingest.readers.metadata import Fields
from riccati_cli.ingest.tables.text import TextFile

_ENTITY = re.compile(r" *\^(\w+) *=? *(.*)")
_UNUSED = re.compile(r"!\w+?_(contact|\w*protocol|data_processing|summary|contributor)")


@dataclass(frozen=True)
class Entity:
    """One record of a SOFT file: a series, platform, sample, DataSet or subset."""

    kind: str
    name: str
    lines: list[str]
    has_table: bool

    def fields(self) -> Fields:
        """Return the values of each field, by its name in lower case and without its prefix."""
        from GEOparse.GEOparse import parse_metadata  # It imports pandas.

        # GEOparse deletes whatever resembles '!Sample_' from a value too, so '!' is hidden from it.
        lines = ["!" + line[1:].replace("!", "\0") for line in self.lines if line.startswith("!")]
        return {
            field.lower(): [value.replace("\0", "!") for value in values]
            for field, values in parse_metadata(lines).items()
        }


def entities(text: TextFile) -> Iterator[Entity]:
    """Yield the records of a SOFT file, in order.

    If one has a table, `text` stands at its header. An unread table is skipped.
    """
    kind, name, lines, size = "", "", list[str](), 0
    for line in text.lines():
        line = line.strip()
        if started := _ENTITY.match(line):
            if kind:
                yield Entity(kind, name, lines, has_table=False)
            kind, name, lines = started[1].lower(), started[2], []
        elif begins_table(line):
            # A series may have tables of its own, such as clinical data, and go on after them.
            header_line = text.next_line
            if kind in ("platform", "annotation", "sample", "dataset"):
                yield Entity(kind, name, lines, has_table=True)
                kind = ""
            if text.next_line == header_line:
                skip_table(text)
        elif line.startswith(("!", "#")) and not _UNUSED.match(line[:60]):
            size += len(line)
            limits.enforce(size, limits.METADATA_BYTES, text.name, "bytes of metadata")
            lines.append(line)
    if kind:
        yield Entity(kind, name, lines, has_table=False)
