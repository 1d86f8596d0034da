"""A file's bytes, recognised by content: plain, gzipped, or a workbook."""

import hashlib
import io
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from isal import igzip, isal_zlib

from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Advance, Reporter
from riccati_cli.ingest import limits

CHUNK_BYTES = 2**22
_READ_BYTES = 2**18
GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_EXPORT = "Save its table as TSV, CSV or xlsx."
_FOREIGN = {
    b"\x89HDF": "an HDF5 file. If riccati made it, go on with `riccati fit` or `riccati info`.",
    b"\xd0\xcf\x11\xe0": f"an old or password-protected Excel workbook. {_EXPORT}",
    b"%PDF": f"a PDF file. {_EXPORT}",
    b"%%MatrixMarket": f"a Matrix Market file. {_EXPORT}",
    b"[CEL]": "a raw CEL file. Fetch the series by its accession, for its processed values.",
    b"RDX": f"an R data file. {_EXPORT}",
    b"X\n\0\0\0": f"an R data file. {_EXPORT}",
    b"PAR1\x15": f"a Parquet file. {_EXPORT}",
    b"BZh91AY": "packed with bzip2. Unpack it first.",
    b"\xfd7zXZ": "packed with xz. Unpack it first.",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it first.",
    GZIP: "gzipped twice. Unpack it once first.",
}


class DamagedError(InputError):
    """A file is cut short or corrupt, so another copy of it may be sound."""


class SourceFile(io.FileIO):
    """A file on disk that keeps the checksum of what has been read."""

    def __init__(self, path: Path, name: str, advance: Advance) -> None:
        try:
            super().__init__(path)
        except OSError as error:
            raise InputError(f"Cannot read {name}: {str(error.strerror).lower()}.") from error
        self.checksum = hashlib.sha256()
        self._advance = advance

    def readinto(self, buffer: Any) -> int:
        # Short reads keep `tell` close to what has been unpacked, which shows a bomb early.
        count = super().readinto(memoryview(buffer)[:_READ_BYTES]) or 0
        self.checksum.update(memoryview(buffer)[:count])
        self._advance(count)
        return count


def unpacked(file: SourceFile, name: str, sheet: str | None, reporter: Reporter) -> Iterator[bytes]:
    """The content in chunks. A workbook comes as TSV."""
    chunks = _chunks(file, name)
    first = next(chunks, b"")
    chunks = itertools.chain([first], chunks)
    if first.startswith(_ZIP):
        from riccati_cli.ingest.tables.workbook import workbook_as_text

        return workbook_as_text(chunks, name, sheet, reporter)
    for signature, what in _FOREIGN.items():
        if first.startswith(signature):
            raise InputError(f"{name} is {what}")
    if first[257:262] == b"ustar":
        raise InputError(f"{name} is a tar archive. Unpack it, and fetch a table from inside it.")
    if sheet is not None:
        raise UsageError(f"--sheet is for Excel workbooks, and {name} is not one.")
    return chunks


def _chunks(file: SourceFile, name: str) -> Iterator[bytes]:
    # Closing this buffer would close the file, which belongs to the caller.
    buffered = io.BufferedReader(file)
    try:
        packed = buffered.peek(2).startswith(GZIP)
        if not packed:
            limits.enforce(os.fstat(file.fileno()).st_size, limits.UNPACKED_BYTES, name, "bytes")
        stream = igzip.open(buffered, "rb") if packed else buffered
        total = 0
        while chunk := stream.read(CHUNK_BYTES):
            total += len(chunk)
            limits.enforce(total, limits.UNPACKED_BYTES, name, "unpacked bytes")
            limits.enforce_packing(total, file.tell(), name)
            yield chunk
    except EOFError as error:
        raise DamagedError(f"{name} is cut short. Download or copy it again.") from error
    except (igzip.BadGzipFile, isal_zlib.error) as error:  # type: ignore[misc]
        raise DamagedError(
            f"{name} is damaged: it fails gzip's checks. Download or copy it again."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read {name}: {str(error.strerror).lower()}.") from error
    finally:
        if not file.closed:
            buffered.detach()
