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
from riccati_cli.ingest.tables.workbook import XLS, Sheet, workbook_as_text

CHUNK_BYTES = 2**22
_READ_BYTES = 2**18
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
HDF5 = b"\x89HDF"
_EXPORT = "Save its table as TSV, CSV or xlsx."
_FOREIGN = {
    HDF5: "an HDF5 file. If riccati made it, go on with `riccati fit` or `riccati info`.",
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
        """Read some bytes into `buffer`, add them to the checksum, and return how many."""
        # Short reads keep `tell` close to what has been unpacked, which shows a bomb early.
        count = super().readinto(memoryview(buffer)[:_READ_BYTES]) or 0
        self.checksum.update(memoryview(buffer)[:count])
        self._advance(count)
        return count


def is_tar(start: bytes) -> bool:
    """Return whether a file's first 512 bytes are the header of a tar archive."""
    return start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]


def first_bytes(path: Path) -> bytes:
    """Return a file's first 512 bytes, past any gzip, or none if they cannot be read."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(GZIP)
            return bytes((igzip.open(file, "rb") if packed else file).read(512))
    except (OSError, EOFError, isal_zlib.error):  # type: ignore[misc]
        # Reading the file in earnest names the cause.
        return b""


def unpacked(
    file: SourceFile, name: str, sheet: str | Sheet, reporter: Reporter
) -> Iterator[bytes]:
    """Return a file's content in chunks, past any gzip. A workbook's `sheet` comes as TSV.

    Raises InputError for a format that is known to hold no readable table, such as PDF.
    """
    chunks = gunzipped(file, name)
    first = next(chunks, b"")
    chunks = itertools.chain([first], chunks)
    if first.startswith((ZIP, XLS)):
        return workbook_as_text(chunks, name, sheet, reporter)
    for signature, what in _FOREIGN.items():
        if first.startswith(signature):
            raise InputError(f"{name} is {what}")
    if is_tar(first):
        raise InputError(f"{name} is a tar archive. Unpack it, and give a table from inside it.")
    if isinstance(sheet, str):
        raise UsageError(f"--sheet is for Excel workbooks, and {name} is not one.")
    return chunks


def gunzipped(file: SourceFile, name: str) -> Iterator[bytes]:
    """Yield a file's bytes in chunks, unpacked if it is gzipped, and held to the limits."""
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
