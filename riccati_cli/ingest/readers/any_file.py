"""A file of any kind, handed to its reader."""

from pathlib import Path

from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.readers.dataset import read_dataset
from riccati_cli.ingest.readers.family import read_family
from riccati_cli.ingest.readers.kinds import Kind, kind_of
from riccati_cli.ingest.readers.series_matrix import read_series_matrix
from riccati_cli.ingest.readers.table import read_table
from riccati_cli.ingest.study import Study


def read_study(path: Path, job: Job, platform: str | None = None) -> Study:
    """`platform` chooses among those of a family file."""
    options = job.options
    with job.open(path, options.sheet) as text:
        kind = kind_of(text)
        if kind is Kind.TABLE:
            return read_table(text, job)
        if kind is Kind.PLATFORM:
            raise InputError(
                f"{text.name} is {kind.value}, with no measurements. "
                f"Use it with a series: riccati fetch SERIES --annotation {text.name}"
            )
        if kind is Kind.SAMPLE:
            raise InputError(f"{text.name} is {kind.value}. Fetch its series (GSE) instead.")
        refuse_table_options(options, f"{text.name} is {kind.value}")
        if kind is Kind.FAMILY:
            return read_family(text, path, job, platform)
        return read_dataset(text, job) if kind is Kind.DATASET else read_series_matrix(text, job)


def refuse_table_options(options: FetchOptions, reason: str) -> None:
    given = {
        "--transpose": options.transpose,
        "--sheet": options.sheet,
        "--id-column": options.id_column,
        "--keep-column": options.keep_columns,
        "--drop-column": options.drop_columns,
    }
    if flag := next((flag for flag, value in given.items() if value), None):
        raise UsageError(
            f"{flag} is for tables, and {reason}. To leave out samples, use `riccati fit --where`."
        )
