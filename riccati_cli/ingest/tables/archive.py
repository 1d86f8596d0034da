"""The files in a tar archive, a zip archive or a folder.

An archive's files are copied out under random names, so no name that it holds reaches the disk.
"""

import hashlib
import io
import math
import os
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, Self

from riccati_cli.core.errors import InputError
from riccati_cli.ingest import limits
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.tables.unpack import (
    CHUNK_BYTES,
    GZIP,
    ZIP,
    DamagedError,
    SourceFile,
    first_bytes,
    gunzipped,
    is_tar,
)

# Office's and OpenDocument's files are zip archives too.
_DOCUMENT_PARTS = ("[Content_Types].xml", "xl/workbook.xml", "META-INF/manifest.xml")
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# Copying a file out takes far longer than counting it, so past this many all are counted first.
_MANY_FILES = 1_000
_OCTAL = re.compile(rb" *[0-7]+")


@dataclass(frozen=True)
class Member:
    """A file: its name inside the archive or folder, and where it can be read."""

    name: str
    path: Path


def is_archive(path: Path) -> bool:
    """Return whether a file is a tar archive, gzipped or not, or a zip that is no workbook."""
    start = first_bytes(path)
    if not start.startswith(ZIP):
        return is_tar(start)
    try:
        with zipfile.ZipFile(path) as archive:
            return set(archive.namelist()).isdisjoint(_DOCUMENT_PARTS)
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return False


def list_members(
    path: Path, name: str, job: Job, wanted: Callable[[str], bool]
) -> tuple[list[Member], list[str]]:
    """Return the files whose names are `wanted`, in natural order, and the names of the rest."""
    listing = _Listing(name, job, wanted)
    if path.is_dir():
        listing.add_folder(path)
    else:
        listing.packed_bytes = path.stat().st_size
        listing.add_archive(path, name)
    return sorted(listing.members, key=_natural_order), listing.passed_over


def _natural_order(member: Member) -> list[str]:
    """s2 before s10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", member.name)]


class _Listing:
    """Gathers the files, and holds their number and total size to the limits."""

    def __init__(self, name: str, job: Job, wanted: Callable[[str], bool]) -> None:
        self.members: list[Member] = []
        self.passed_over: list[str] = []
        self.packed_bytes = 0
        self._name, self._job, self._wanted = name, job, wanted
        self._n_entries = self._unpacked_bytes = 0

    def add_folder(self, root: Path) -> None:
        def refuse(error: OSError) -> None:
            raise InputError(f"Cannot read {error.filename}: {str(error.strerror).lower()}.")

        # Workflow managers stage files and folders as links, which may lead in a circle.
        seen = set[Path]()
        for folder, subfolders, files in os.walk(root, onerror=refuse, followlinks=True):
            seen.add(Path(folder).resolve())
            subfolders[:] = [sub for sub in subfolders if Path(folder, sub).resolve() not in seen]
            for path in (Path(folder, file) for file in files):
                self._count_entry()
                if self._accepts(name := _printable(path.relative_to(root).as_posix())):
                    self.members.append(Member(name, path))

    def add_archive(self, path: Path, name: str, prefix: str = "") -> None:
        entries = _tar_entries if is_tar(first_bytes(path)) else _zip_entries
        try:
            for entry, opener in entries(path, name, self._job):
                self._count_entry()
                member = prefix + _printable(entry).replace("\\", "/").removeprefix("./")
                if member.endswith("/") or not self._accepts(member):
                    continue
                if opener is None:
                    self._job.reporter.warn(f"Left out {member}: in {name} it is only a link.")
                    continue
                with opener() as stream:
                    copy = self._copy(stream, member)
                # Submitters pack each sample's folder, and GEO packs those. None go deeper.
                if not prefix and is_archive(copy):
                    self.add_archive(copy, member, f"{member}/")
                else:
                    self.members.append(Member(member, copy))
        except InputError:
            raise
        except _DAMAGE as error:
            raise _damaged(name) from error

    def _copy(self, stream: IO[bytes], name: str) -> Path:
        """Copy a file out, and unpack its gzip now, so that the limits see the whole archive."""
        copy = self._job.copy(self._counted(iter(partial(stream.read, CHUNK_BYTES), b"")))
        with SourceFile(copy, name, lambda amount: None) as file:
            if file.read(len(GZIP)) != GZIP:
                return copy
            file.seek(0)
            plain = self._job.copy(self._counted(gunzipped(file, name)))
        copy.unlink()
        return plain

    def _counted(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._unpacked_bytes += len(chunk)
            limits.enforce(
                self._unpacked_bytes, limits.UNPACKED_BYTES, self._name, "unpacked bytes"
            )
            limits.enforce_packing(self._unpacked_bytes, self.packed_bytes, self._name)
            yield chunk

    def _count_entry(self) -> None:
        self._n_entries += 1
        limits.enforce(self._n_entries, limits.ARCHIVE_FILES, self._name, "files")

    def _accepts(self, name: str) -> bool:
        if not (wanted := self._wanted(name)):
            self.passed_over.append(name)
        return wanted


# Each name, which ends in / for a folder, with a function that opens it, or None for a link.
_Entries = Iterator[tuple[str, Callable[[], Any] | None]]
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, ValueError)


def _zip_entries(path: Path, name: str, job: Job) -> _Entries:
    def opened(entry: zipfile.ZipInfo) -> IO[bytes]:
        # zipfile unpacks the other methods without bound.
        if entry.flag_bits & 1 or entry.compress_type not in _ZIP_METHODS:
            raise InputError(
                f"{name} has a password or an unusual compression. Unpack it, and fetch the folder."
            )
        try:
            return archive.open(entry)
        except (NotImplementedError, OSError) as error:
            raise _damaged(name) from error

    with path.open("rb") as file, zipfile.ZipFile(file) as archive:
        limits.enforce(len(archive.infolist()), limits.ARCHIVE_FILES, name, "files")
        for entry in archive.infolist():
            link = stat.S_ISLNK(entry.external_attr >> 16)
            yield entry.filename, None if link else partial(opened, entry)
        file.seek(0)
        job.keep_checksum(path, name, hashlib.file_digest(file, "sha256").hexdigest())


def _tar_entries(path: Path, name: str, job: Job) -> _Entries:
    with (
        job.reporter.task(f"Reading {name}", path.stat().st_size, "bytes") as advance,
        SourceFile(path, name, advance) as file,
    ):
        stream = _TarStream(chunks := gunzipped(file, name), name)
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictHeader) as archive:
            for number, entry in enumerate(archive):
                if number == _MANY_FILES:
                    _limit_tar_entries(path, name)
                stream.header_start = archive.offset
                opener = partial(archive.extractfile, entry) if entry.isfile() else None
                yield entry.name + "/" * entry.isdir(), opener
        # gzip makes its own check at the end.
        for _ in chunks:
            pass
        job.keep_checksum(path, name, file.checksum.hexdigest())


def _limit_tar_entries(path: Path, name: str) -> None:
    """Hold a tar archive to the limit on files, by hopping from header to header.

    tarfile takes many times as long. This stops at anything unusual, which tarfile then judges.
    """
    count = start = 0
    with SourceFile(path, name, lambda amount: None) as file:
        for chunk in gunzipped(file, name):
            while start < len(chunk):
                header = chunk[start : start + tarfile.BLOCKSIZE]
                if not is_tar(header) or not (size := _OCTAL.match(header, 124, 136)):
                    return
                # These four kinds of header only describe the next one.
                count += header[156] not in b"xgLK"
                limits.enforce(count, limits.ARCHIVE_FILES, name, "files")
                start += tarfile.BLOCKSIZE * (1 + math.ceil(int(size[0], 8) / tarfile.BLOCKSIZE))
            start -= len(chunk)


class _TarStream(io.RawIOBase):
    """Chunks as a file. tarfile would hold a header of any size in memory, so this bounds it."""

    def __init__(self, chunks: Iterator[bytes], name: str) -> None:
        self.header_start = 0
        self._chunks, self._name = chunks, name
        self._chunk, self._position = io.BytesIO(), 0

    def read(self, size: int = -1, /) -> bytes:
        if not (data := self._chunk.read(size)):
            self._chunk = io.BytesIO(next(self._chunks, b""))
            data = self._chunk.read(size)
        if not data:
            raise _damaged(self._name)
        self._position += len(data)
        header_bytes = self._position - self.header_start
        limits.enforce(header_bytes, limits.ARCHIVE_HEADER_BYTES, self._name, "bytes in a header")
        return data


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a cut or damaged header for the archive's end, which would lose samples."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.EOFHeaderError:  # type: ignore[attr-defined]
            raise
        except (tarfile.HeaderError, RecursionError, IndexError) as error:
            raise tarfile.ReadError from error


def _damaged(name: str) -> DamagedError:
    return DamagedError(f"{name} is cut short or damaged. Download or copy it again.")


def _printable(name: str) -> str:
    """A name that can be shown and stored, whatever bytes it was made of."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)
