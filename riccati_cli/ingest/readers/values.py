"""The body of a table of values, read into a matrix on disk."""

from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.progress import counted, listed
from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.disk_matrix import DiskMatrix
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.tables.cells import missing_codes
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.rows import read_rows
from riccati_cli.ingest.tables.text import TextFile


@dataclass
class Losses:
    """What could not be kept, gathered over a file so that it is said once."""

    infinite: int = 0
    unnamed: int = 0

    def report(self, name: str, job: Job) -> None:
        """Warn of whatever was lost from the file `name`."""
        if self.infinite:
            job.reporter.warn(
                f"Set to missing: {counted(self.infinite, 'infinite value')} in {name}."
            )
        if self.unnamed:
            job.reporter.warn(f"Left out {counted(self.unnamed, 'row')} with no ID in {name}.")


def read_values(
    text: TextFile, layout: Layout, job: Job, losses: Losses, totals: str | None = None
) -> tuple[list[Strings], DiskMatrix]:
    """Read the rest of a table, and return its text columns, IDs first, and its numbers.

    The numbers are (n_rows, n_number_columns). Rows whose ID matches the pattern `totals` are left
    out. Infinite values and rows with no ID are counted in `losses`.
    """
    values = job.disk_matrix(len(layout.number_columns))
    words = {word.strip().lower() for word in job.options.na}
    layout = replace(layout, missing=layout.missing | words)
    codes = np.array(missing_codes(job.options.na), np.float32)
    parts, left_out = [], []
    for rows in read_rows(text, layout):
        texts, numbers = rows.texts, rows.numbers
        if len(codes):
            numbers = np.where(np.isin(numbers, codes), np.float32("nan"), numbers)
        kept = (arrow.lengths(texts[0]) > 0) | (not layout.has_ids)
        losses.unnamed += int((~kept).sum())
        if totals and len(found := arrow.matching(texts[0], totals)):
            left_out += arrow.take(texts[0], found).to_pylist()
            kept[found] = False
        if not kept.all():
            texts, numbers = [arrow.take(t, np.flatnonzero(kept)) for t in texts], numbers[kept]
        if (infinite := np.isinf(numbers)).any():
            losses.infinite += int(infinite.sum())
            numbers = np.where(infinite, np.float32("nan"), numbers)
        parts.append(texts)
        values.append(numbers)
    if left_out:
        job.reporter.warn(f"Left out rows that hold totals, not measurements: {listed(left_out)}.")
    columns = range(len(layout.text_columns))
    return [arrow.joined([part[k] for part in parts]) for k in columns], values


def report_missing_rows(name: str, found: int, declared: int, job: Job) -> None:
    """Warn if a table has some rows, but fewer than its file declares."""
    if 0 < found < declared:
        job.reporter.warn(
            f"{name} declares {counted(declared, 'row')} and holds only {found:,}. "
            "Unless you cut it down yourself, download it again."
        )
