"""Any text as whole lines of UTF-8 that end in LF."""

import codecs
import itertools
import re
import unicodedata
from collections.abc import Iterator

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest import limits

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_HOLE = bytes(256)
# Each byte that is not UTF-8 arrives as a surrogate. Windows-1252 extends Latin-1's letters.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decoded(chunks: Iterator[bytes], name: str, reporter: Reporter) -> Iterator[bytes]:
    """Yield a file's bytes as chunks of whole lines, in UTF-8 and ending in LF.

    UTF-16 and UTF-32 are recognised, and other bytes are read as Windows-1252, with a warning.
    """
    chunks = _with_line_feeds(_as_narrow_text(chunks, name))
    warned = False
    for chunk in _whole_lines(chunks, name):
        if b"\r" in chunk:
            # A CR that does not end a line is part of a cell.
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b" ")
        if b"\0" in chunk:
            if _HOLE in chunk:
                raise InputError(f"{name} is damaged: part of it is zero bytes. Copy it again.")
            chunk = chunk.replace(b"\0", b" ")
        if not chunk.isascii():
            try:
                text = chunk.decode()
            except UnicodeDecodeError:
                text = chunk.decode(errors="surrogateescape").translate(_WESTERN)
                if not warned:
                    reporter.warn(
                        f"{name} is not UTF-8, so it is read as Latin-1 (Windows-1252). "
                        "If its names come out wrong, save it in the UTF-8 encoding."
                    )
                warned = True
            chunk = unicodedata.normalize("NFC", text).encode()
        yield chunk


def _as_narrow_text(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    first = next(chunks, b"")
    start = first[:4096]
    if encoding := _wide_encoding(start):
        try:
            for text in codecs.iterdecode(itertools.chain([first], chunks), encoding):
                yield text.encode()
        except UnicodeError as error:
            raise InputError(
                f"{name} is cut or damaged {encoding.upper()} text. Save it again, as UTF-8."
            ) from error
        return
    if len(_CONTROL.findall(start)) > max(8, len(start) // 20):
        raise InputError(
            f"{name} is not text. riccati reads GEO's files and TSV, CSV and Excel tables."
        )
    yield first.removeprefix(codecs.BOM_UTF8)
    yield from chunks


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high.count(0) > 0.9 * len(high) and 0 not in low:
            return encoding
    return None


def _with_line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Text with no LF before its last byte comes from an old Mac, where CR ends a line."""
    first = next(chunks, b"")
    old_mac = b"\r" in first[:-1] and b"\n" not in first[:-1]
    for chunk in itertools.chain([first], chunks):
        yield chunk.replace(b"\r", b"\n") if old_mac else chunk


def _whole_lines(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    started: list[bytes | memoryview] = []
    for chunk in chunks:
        end = chunk.rfind(b"\n") + 1
        length = sum(map(len, started)) + (chunk.find(b"\n") if end else len(chunk))
        limits.enforce(length, limits.LINE_BYTES, name, "bytes in a line")
        if end:
            yield b"".join([*started, memoryview(chunk)[:end]])
            started = []
        started.append(chunk[end:])
    if any(started):
        yield b"".join([*started, b"\n"])
