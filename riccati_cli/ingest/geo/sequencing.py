"""A series whose matrix has no rows: NCBI's read counts, or a file from the submitter."""

import re
from dataclasses import replace
from pathlib import Path

from riccati_cli.core.errors import DownloadError, InputError
from riccati_cli.core.progress import listed
from riccati_cli.ingest.geo.accession import Accession, files_url, web_url
from riccati_cli.ingest.geo.cache import Cache
from riccati_cli.ingest.geo.http import NotFoundError
from riccati_cli.ingest.geo.pages import list_folder
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.any_file import read_study
from riccati_cli.ingest.readers.kinds import Kind
from riccati_cli.ingest.readers.sample_sheet import join_samples
from riccati_cli.ingest.study import Assay, Record, Study

# The assembly that NCBI counts each organism's reads against, and its name in the annotation's.
_GENOMES = {"Homo sapiens": ("GRCh38.p13", "Human"), "Mus musculus": ("GRCm39", "Mouse")}
_NO_TABLE = re.compile(r"\.(tar|bam|bw|bigwig|h5|h5ad|loom|mtx|rds|rdata|cel|idat)(\.gz)?$", re.I)
_DOWNLOAD = "download/?type=rnaseq_counts&format=file"


def _genome(record: Record) -> tuple[str, str] | None:
    return _GENOMES.get(record.organism or "Homo sapiens")


def read_ncbi_counts(series: Accession, record: Record, cache: Cache, job: Job) -> Study | None:
    """The counts of the record's samples, or None if NCBI has none."""
    if not (genome := _genome(record)):
        return None
    name = f"{series}_raw_counts_{genome[0]}_NCBI.tsv.gz"
    urls = [
        files_url(f"rnaseq_counts/{series.stub}/{name}"),
        web_url(f"{_DOWNLOAD}&acc={series}&file={name}"),
    ]
    # NCBI counts new series in time, so a 404 stands only while the cache has other values.
    ask_again = not cache.has(str(series), f"{series}_RAW.tar")
    if not (path := cache.file_if_any(urls, str(series), name, Kind.TABLE, ask_again)):
        return None
    study = read_study(path, job)
    # One file has the samples of every platform, less the runs that aligned poorly.
    columns = {sample: k for k, sample in enumerate(study.record.samples.ids)}
    counted = [t for t, sample in enumerate(record.samples.ids) if sample in columns]
    if not counted:
        return None
    if uncounted := [sample for sample in record.samples.ids if sample not in columns]:
        job.reporter.warn(f"Left out, since NCBI has no counts for them: {listed(uncounted)}.")
    samples, values = record.samples.take(counted), job.spool(len(counted))
    for block in study.values.row_blocks():
        values.append(block[:, [columns[sample] for sample in samples.ids]])
    return Study(replace(record, samples=samples), study.ids, values, Assay.COUNTS)


def download_gene_table(record: Record, cache: Cache) -> Path | None:
    """The symbols of the Entrez IDs in NCBI's counts."""
    if not (genome := _genome(record)):
        return None
    name = f"{genome[1]}.{genome[0]}.annot.tsv.gz"
    # The web host's address is behind the bot check.
    urls = [files_url(f"rnaseq_counts/annot/{name}"), web_url(f"{_DOWNLOAD}&file={name}")]
    return cache.file(urls, "genes", name, Kind.TABLE)


def read_submitted_file(
    series: Accession, name: str, record: Record, cache: Cache, job: Job
) -> Study:
    # These run to gigabytes, so their content is not waited for.
    if _NO_TABLE.search(name):
        raise InputError(f"{name} is not a table. --file takes TSV, CSV and xlsx files.")
    try:
        path = cache.file(series.file_url("suppl", name), str(series), name, None)
    except NotFoundError as error:
        files = listed(_submitted_files(series, record), 30) or "none"
        raise DownloadError(f"{series} has no file {name}. Its files: {files}.") from error
    study = read_study(path, job)
    samples = join_samples(study.record.samples, record, str(series), job.reporter)
    if samples is None:
        samples = study.record.samples
        job.reporter.warn(
            f"The columns of {name} are not named as the samples of {series} are, so they have no "
            "characteristics. --samples FILE adds them."
        )
    return replace(study, record=replace(record, samples=samples))


def no_values(series: Accession, record: Record) -> InputError:
    advice = "It has no submitter's files either."
    files = _submitted_files(series, record)
    if tables := [name for name in files if not _NO_TABLE.search(name)]:
        advice = f"Choose one of the submitter's files with --file NAME: {listed(tables, 30)}"
    elif files:
        advice = f"The submitter gave no table, only {listed(files)}. Make one, and fetch it."
    if record.subseries:
        advice += f" Or fetch one of its SubSeries: {listed(record.subseries, 20)}."
    return InputError(f"{series} has no values in its matrix, and no counts from NCBI.\n{advice}")


def _submitted_files(series: Accession, record: Record) -> list[str]:
    try:
        return [name for name in list_folder(series, "suppl") if name != "filelist.txt"]
    except DownloadError:
        # For a series with no such folder the server answers 403, however often it is asked.
        return record.supplementary_files
