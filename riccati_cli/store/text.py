"""Text results: to standard output, or to a file that appears when it is whole."""

import gzip
import io
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import TextIO

from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.store.atomic import atomic_path, is_hdf5

# Control characters, and the marks that reorder or break a line of text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_NOT_PLAIN = re.compile(r"[^\n !#-~]|\n[ =+@-]")
_NEVER_WRITTEN = (".h5", ".hdf5", ".csv", ".xls", ".xlsx")
_DEVICE_FOLDERS = (Path("/dev"), Path("/dev/fd"))
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would act on, or that would break a row."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def inert(text: str) -> str:
    """Return text for a table's cell: printable, and never a formula to a spreadsheet."""
    text = printable(text)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _PLAIN_NUMBER.fullmatch(text):
        return "'" + text
    return text


def warn_of_guarded(samples: Iterable[str], reporter: Reporter) -> None:
    """Warn of the samples whose names a table will not spell as they are, lest a join lose them."""
    if guarded := [name for name in dict.fromkeys(samples) if inert(name) != printable(name)]:
        reporter.warn(
            f"A spreadsheet would take {listed(guarded, 3)} for a formula, so tables have an "
            f"apostrophe first, as in {inert(guarded[0])}. Remove it before joining by name in R."
        )


@contextmanager
def open_output(path: Path | None) -> Iterator[TextIO]:
    """Yield a text stream to `path`, or to standard output if that is None or '-'.

    The text is UTF-8 with LF line ends, and gzipped if the name ends in .gz. A file appears only if
    the block succeeds.
    """
    if path is None or str(path) in ("-", "/dev/stdout"):
        yield sys.stdout
        sys.stdout.flush()
        return
    _refuse_misleading_name(path)
    # A pipe or a device cannot be replaced by a rename.
    direct = path.is_fifo() or path.is_char_device() or path.parent in _DEVICE_FOLDERS
    with nullcontext(path) if direct else atomic_path(path) as target, ExitStack() as stack:
        raw = stack.enter_context(target.open("ab"))
        # With no name or time in the header, the same result gives the same bytes.
        packed = gzip.GzipFile("", "wb", 4, raw, mtime=0) if path.suffix == ".gz" else raw
        yield stack.enter_context(io.TextIOWrapper(packed, encoding="utf-8", newline="\n"))


def _refuse_misleading_name(path: Path) -> None:
    if path.is_file() and is_hdf5(path):
        raise UsageError(f"{path} is an HDF5 file, which text would replace. Choose another -o.")
    ending = Path(path.name.removesuffix(".gz")).suffix.lower()
    if ending in _NEVER_WRITTEN:
        raise UsageError(f"This output is not {ending}. Tables are tab-separated: name them .tsv.")


def write_table(stream: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a tab-separated table with one header row."""
    stream.write("\t".join(map(cell, header)) + "\n")
    stream.writelines("\t".join(map(cell, row)) + "\n" for row in rows)


def cell(value: object) -> str:
    """Return a value as it stands in a TSV. Floats get ten significant digits, and None is ''."""
    if isinstance(value, str):
        text = value if value.isalnum() else inert(value)
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else str(value)


def cells(texts: list[str]) -> list[str]:
    """Return texts as they stand in a TSV. Most need no change, which is quickest seen of all."""
    joined = "\n" + "\n".join(texts)
    is_plain = joined.count("\n") == len(texts) and not _NOT_PLAIN.search(joined)
    return texts if is_plain else list(map(cell, texts))
