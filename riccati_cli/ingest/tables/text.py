"""The one way in which fetch reads a file: by lines for metadata, by blocks for tables."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest import limits
from riccati_cli.ingest.tables.decode import decoded
from riccati_cli.ingest.tables.unpack import DamagedError, SourceFile, unpacked
from riccati_cli.ingest.tables.workbook import Sheet

PEEK_LINES, _PEEK_BYTES, _FEWEST_PEEKED_LINES = 1000, 2**19, 8
_END_MARKER = re.compile(rb'^[ "]*!\w+_table_end\b.*\n', re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class LineBlock:
    """A run of whole lines as UTF-8, and the number of the first in its file."""

    data: bytes
    first_line: int
    n_lines: int


class TextFile:
    """A text file that is read once, from start to end, by lines or by blocks.

    Messages call it `name`, and `next_line` is the number of the first line not yet consumed.
    """

    def __init__(self, file: SourceFile, chunks: Iterator[bytes], name: str) -> None:
        self.name = name
        self.next_line = 1
        self._file, self._chunks = file, chunks
        self._ahead: deque[bytes] = deque()
        self._chunk, self._position = b"", 0
        self._lines_read = 0

    def peek(self, most: int = PEEK_LINES) -> list[str]:
        """Return the next lines, enough to tell the kind of table, without consuming them."""
        lines: list[str] = []
        size, chunk, start, waiting = 0, self._chunk, self._position, 0
        while len(lines) < (most if size < _PEEK_BYTES else _FEWEST_PEEKED_LINES):
            if end := chunk.find(b"\n", start) + 1:
                lines.append(chunk[start:end].decode())
                size, start = size + end - start, end
                continue
            if waiting == len(self._ahead):
                if not (following := next(self._chunks, b"")):
                    break
                self._ahead.append(following)
            chunk, start, waiting = self._ahead[waiting], 0, waiting + 1
        return lines

    def readline(self) -> str | None:
        """Consume the next line, and return it without its end. None after the last."""
        if not self._fill():
            return None
        self._lines_read += 1
        limits.enforce(self._lines_read, limits.METADATA_LINES, self.name, "lines of metadata")
        start, end = self._position, self._chunk.index(b"\n", self._position)
        self._position = end + 1
        self.next_line += 1
        return self._chunk[start:end].decode()

    def lines(self) -> Iterator[str]:
        """Return an iterator that consumes the remaining lines one at a time."""
        return iter(self.readline, None)

    def skip(self, n_lines: int) -> None:
        """Consume this many lines."""
        for _ in range(n_lines):
            self.readline()

    def blocks(self, marked: bool) -> Iterator[LineBlock]:
        """Yield the rest of the file or, if `marked`, the lines before the table's end marker."""
        first_line, ended = self.next_line, False
        while not ended:
            data, ended = self._take(marked)
            n_lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            block = LineBlock(data, self.next_line, n_lines)
            self.next_line += n_lines
            limits.enforce(self.next_line - first_line, limits.ROWS, self.name, "rows")
            if data:
                yield block
        self.next_line += marked

    def checksum(self) -> str:
        """Return the file's SHA-256. This reads to the end, where gzip makes its own check."""
        deque(self._chunks, maxlen=0)
        return self._file.checksum.hexdigest()

    def _take(self, marked: bool) -> tuple[bytes, bool]:
        """The rest of the current chunk, and whether the table ends with it."""
        if not self._fill():
            if marked:
                raise DamagedError(
                    f"{self.name} is cut short: its table has no end marker. "
                    "Download or copy it again."
                )
            return b"", True
        chunk, start = self._chunk, self._position
        if marked and (marker := _find_end_marker(chunk, start)):
            self._position = marker.end()
            return chunk[start : marker.start()], True
        self._position = len(chunk)
        return chunk[start:], False

    def _fill(self) -> bool:
        if self._position == len(self._chunk):
            self._chunk = self._ahead.popleft() if self._ahead else next(self._chunks, b"")
            self._position = 0
        return bool(self._chunk)


def _find_end_marker(chunk: bytes, start: int) -> re.Match[bytes] | None:
    # Finding one byte is far quicker than the pattern, and rows seldom hold this one.
    mark = chunk.find(b"!", start)
    return None if mark < 0 else _END_MARKER.search(chunk, chunk.rfind(b"\n", 0, mark) + 1)


def before_end_marker(lines: list[str]) -> list[str]:
    """Return the lines above a marker such as !series_matrix_table_end, or all if none is."""
    for number, line in enumerate(lines):
        if "!" in line and _END_MARKER.match(line.encode()):
            return lines[:number]
    return lines


def require_file(path: Path, name: str) -> None:
    """Raise InputError unless `path` is an ordinary file. The message calls it `name`."""
    if not path.is_file():
        cause = "it is not an ordinary file" if path.exists() else "there is no such file"
        raise InputError(f"Cannot read {name}: {cause}.")


@contextmanager
def open_text(
    path: Path, name: str, reporter: Reporter, sheet: str | Sheet = Sheet.FIRST
) -> Iterator[TextFile]:
    """Open a text file, gzipped or not, or a workbook's `sheet`. Messages call it `name`."""
    require_file(path, name)
    with (
        reporter.task(f"Reading {name}", path.stat().st_size, "bytes") as advance,
        SourceFile(path, name, advance) as file,
    ):
        yield TextFile(file, decoded(unpacked(file, name, sheet, reporter), name, reporter), name)
