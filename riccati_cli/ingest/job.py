"""What the steps of one fetch share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.disk_matrix import DiskMatrix, Values
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.tables.text import TextFile, open_text
from riccati_cli.ingest.tables.workbook import Sheet
from riccati_cli.store.atomic import hidden_path, remove_abandoned

_COPY_NAME, _COPY_ENDING = "riccati", ".tmp"


@dataclass
class Job:
    """The state of one fetch: its options, its reporter, and its temporary files.

    `cleanup` removes those files, and `checksums` gathers the SHA-256 of each input by name.
    """

    options: FetchOptions
    reporter: Reporter
    scratch_folder: Path
    cleanup: ExitStack
    checksums: dict[str, str] = field(default_factory=dict)
    # Files unpacked from an input, whose own checksum stands for them.
    copies: set[Path] = field(default_factory=set)

    def __post_init__(self) -> None:
        remove_abandoned(self.scratch_folder / _COPY_NAME, _COPY_ENDING)

    @contextmanager
    def open(
        self, path: Path, sheet: str | Sheet = Sheet.FIRST, name: str | None = None
    ) -> Iterator[TextFile]:
        """Read a file, and keep its checksum. Messages call it `name`, or else by its own."""
        with open_text(path, name or path.name or str(path), self.reporter, sheet) as text:
            yield text
            self.keep_checksum(path, text.name, text.checksum())

    def keep_checksum(self, path: Path, name: str, checksum: str) -> None:
        """Record an input's SHA-256 under its name, or its path if another input has that name."""
        if path in self.copies:
            return
        for key in (name, str(path), str(path.absolute())):
            if self.checksums.setdefault(key, checksum) == checksum:
                return

    def copy(self, chunks: Iterable[bytes]) -> Path:
        """Write unpacked bytes to a file with a random name, which lasts as long as the fetch."""
        self.copies.add(path := hidden_path(self.scratch_folder / _COPY_NAME, _COPY_ENDING))
        self.cleanup.callback(path.unlink, missing_ok=True)
        with path.open("xb") as file:
            file.writelines(chunks)
        return path

    def disk_matrix(self, n_columns: int) -> DiskMatrix:
        """Return an empty matrix on disk, which lasts as long as the fetch."""
        return self.cleanup.enter_context(closing(DiskMatrix(self.scratch_folder, n_columns)))

    def mapped(
        self, values: DiskMatrix, change: Callable[[Values], Values], n_columns: int | None = None
    ) -> DiskMatrix:
        """Return `values` with each block of rows changed. It takes their place on disk."""
        changed = self.disk_matrix(n_columns or values.n_columns)
        for block in values.row_blocks():
            changed.append(change(block))
        values.close()
        return changed

    def transposed(self, values: DiskMatrix) -> DiskMatrix:
        """Return the transpose of `values`, which takes their place on disk."""
        turned = self.disk_matrix(values.n_rows)
        for block in values.column_blocks():
            turned.append(block)
        values.close()
        return turned
