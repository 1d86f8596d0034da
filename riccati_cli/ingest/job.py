"""What the steps of one fetch share."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.spool import Spool
from riccati_cli.ingest.tables.text import TextFile, open_text


@dataclass
class Job:
    options: FetchOptions
    reporter: Reporter
    scratch_folder: Path
    cleanup: ExitStack
    checksums: dict[str, str] = field(default_factory=dict)

    @contextmanager
    def open(self, path: Path, sheet: str | None = None) -> Iterator[TextFile]:
        """Read a file, and keep its checksum for the provenance."""
        with open_text(path, path.name or str(path), self.reporter, sheet) as text:
            yield text
            self.checksums[text.name] = text.checksum()

    def spool(self, n_columns: int) -> Spool:
        return self.cleanup.enter_context(closing(Spool(self.scratch_folder, n_columns)))

    def transposed(self, values: Spool) -> Spool:
        """The transpose, which takes the place of `values` on disk."""
        turned = self.spool(values.n_rows)
        for block in values.column_blocks():
            turned.append(block)
        values.close()
        return turned
