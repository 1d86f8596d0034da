"""A file of any kind, handed to its reader."""

from dataclasses import replace
from pathlib import Path

from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.readers.collection import choose_files
from riccati_cli.ingest.readers.dataset import read_dataset
from riccati_cli.ingest.readers.family import read_family
from riccati_cli.ingest.readers.kinds import FileFormat, format_of
from riccati_cli.ingest.readers.sample_files import read_sample_files
from riccati_cli.ingest.readers.series_matrix import read_series_matrix
from riccati_cli.ingest.readers.table import read_table
from riccati_cli.ingest.study import Study
from riccati_cli.ingest.tables.archive import is_archive
from riccati_cli.ingest.tables.unpack import HDF5, first_bytes
from riccati_cli.ingest.tables.workbook import Sheet


def read_study(path: Path, job: Job, platform: str | None = None) -> Study:
    """Read a file, an archive or a folder. `platform` chooses among those of a family file."""
    name = path.name or str(path)
    if path.is_dir() or (path.is_file() and is_archive(path)):
        chosen = choose_files(path, name, job)
        if isinstance(chosen, list):
            _refuse_anndata_options(job.options, name)
            if job.options.transpose:
                raise UsageError(f"--transpose is for one table, and {name} holds several.")
            return read_sample_files(chosen, name, job)
        # --sheet has chosen the file, and so names no sheet of it.
        job = replace(job, options=replace(job.options, sheet=None))
        path, name = chosen.path, chosen.name
    if path.is_file() and first_bytes(path).startswith(HDF5):
        # Few fetches need it, and every import delays the rest.
        from riccati_cli.ingest.readers.h5ad import read_h5ad

        refuse_table_options(job.options, f"{name} is an HDF5 file")
        return read_h5ad(path, name, job)
    _refuse_anndata_options(job.options, name)
    return _read_text(path, name, job, platform)


def _read_text(path: Path, name: str, job: Job, platform: str | None) -> Study:
    options = job.options
    with job.open(path, options.sheet or Sheet.NUMBERS, name) as text:
        kind = format_of(text)
        if kind is FileFormat.TABLE:
            return read_table(text, job)
        if kind is FileFormat.PLATFORM:
            raise InputError(
                f"{text.name} is {kind.value}, with no measurements. "
                f"Use it with a series: riccati fetch SERIES --annotation {text.name}"
            )
        if kind is FileFormat.SAMPLE:
            raise InputError(f"{text.name} is {kind.value}. Fetch its series (GSE) instead.")
        refuse_table_options(options, f"{text.name} is {kind.value}")
        if options.explain:
            job.reporter.note(f"{text.name} is {kind.value}, which declares its IDs and samples.")
        if kind is FileFormat.FAMILY:
            return read_family(text, path, job, platform)
        return (
            read_dataset(text, job) if kind is FileFormat.DATASET else read_series_matrix(text, job)
        )


def _refuse_anndata_options(options: FetchOptions, name: str) -> None:
    for flag, value in (("--pseudobulk", options.pseudobulk), ("--layer", options.layer)):
        if value is not None:
            raise UsageError(f"{flag} is for AnnData (.h5ad) files, and {name} is not one.")


def refuse_table_options(options: FetchOptions, reason: str) -> None:
    """Raise UsageError if an option for tables was given. `reason` says why this is no table."""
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
