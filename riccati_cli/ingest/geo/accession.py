"""Accessions, however they are typed, and where GEO keeps their files."""

import os
import re
from dataclasses import dataclass
from urllib.parse import quote

_ACCESSION = r"(GSE|GDS|GPL|GSM)0*([0-9]{1,9})"
_FOLDERS = {"GSE": "series", "GDS": "datasets", "GPL": "platforms"}


@dataclass(frozen=True)
class Accession:
    """A GEO accession: its `kind`, which is GSE, GDS, GPL or GSM, and its number."""

    kind: str
    number: str

    def __str__(self) -> str:
        return self.kind + self.number

    @property
    def stub(self) -> str:
        """The folder that it shares with up to a thousand others: GSE33nnn for GSE33848."""
        return f"{self.kind}{self.number[:-3]}nnn"

    def file_url(self, folder: str, name: str = "") -> str:
        """Return the address of a file in one of its folders, or of that folder."""
        return files_url(f"{_FOLDERS[self.kind]}/{self.stub}/{self}/{folder}/{quote(name)}")

    def record_url(self, view: str) -> str:
        """Return the address of its record as text, in a `view` such as 'brief' or 'data'."""
        return web_url(f"query/acc.cgi?acc={self}&targ=self&form=text&view={view}")


def files_url(path: str) -> str:
    """Return the address of `path` on GEO's file host, or under RICCATI_GEO_FILES_URL."""
    root = os.environ.get("RICCATI_GEO_FILES_URL") or "https://ftp.ncbi.nlm.nih.gov/geo"
    return f"{root.rstrip('/')}/{path}"


def web_url(path: str) -> str:
    """Return the address of `path` on GEO's web host, or under RICCATI_GEO_WEB_URL."""
    root = os.environ.get("RICCATI_GEO_WEB_URL") or "https://www.ncbi.nlm.nih.gov/geo"
    return f"{root.rstrip('/')}/{path}"


def is_address(text: str) -> bool:
    """Return whether a text starts like a web or FTP address."""
    return bool(re.match(r"\s*((https?|ftp)://|(www|ftp)\.ncbi\.)", text, re.IGNORECASE))


def parse_accession(text: str) -> Accession | None:
    """Return the accession in 'gse123' or in the address of a page or file, or else None."""
    flags = re.IGNORECASE | re.ASCII
    if is_address(text):
        # An address may hold a folder such as GSE33nnn before the accession itself.
        found = re.search(rf"(?<![a-z]){_ACCESSION}(?![0-9]|nnn)", text, flags)
    else:
        found = re.fullmatch(_ACCESSION, text.strip(), flags)
    return Accession(found[1].upper(), found[2]) if found else None
