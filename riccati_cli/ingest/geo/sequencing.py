"""A series whose matrix has no rows: NCBI's read counts, or a file from the submitter."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from riccati_cli.core.errors import DownloadError, InputError, RiccatiError
from riccati_cli.core.progress import counted, listed
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.geo.accession import Accession, files_url, parse_accession, web_url
from riccati_cli.ingest.geo.cache import Cache
from riccati_cli.ingest.geo.http import NotFoundError, RefusedError, TooLargeError
from riccati_cli.ingest.geo.pages import list_archive, list_folder
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.any_file import read_study
from riccati_cli.ingest.readers.kinds import RAW_FILE, FileFormat
from riccati_cli.ingest.readers.sample_sheet import join_samples
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.store.resources import size_text

# The assembly that NCBI counts each organism's reads against, and its name in the annotation's.
_GENOMES = {"Homo sapiens": ("GRCh38.p13", "Human"), "Mus musculus": ("GRCm39", "Mouse")}
# The lists that come with a single-cell matrix are named like tables.
_NO_TABLE = re.compile(
    rf"{RAW_FILE.pattern}|(barcodes|features|fragments)\.tsv(\.gz)?$", re.IGNORECASE
)
# A table of genes is a few MB a sample at most, so a larger archive seldom holds only those.
UNASKED_ARCHIVE_BYTES = 1 * limits.GB
_DOWNLOAD = "download/?type=rnaseq_counts&format=file"


def _genome(record: Record) -> tuple[str, str] | None:
    return _GENOMES.get(record.organism or "Homo sapiens")


def _archive_name(series: Accession) -> str:
    return f"{series}_RAW.tar"


def read_counts_or_archive(series: Accession, record: Record, cache: Cache, job: Job) -> Study:
    """Return NCBI's counts, or else the samples' own tables. The error says what else to try."""
    refusal = None
    try:
        if study := _read_ncbi_counts(series, record, cache, job):
            return study
    except DownloadError as error:
        refusal = error
    archive = _archive_name(series)
    files = None if cache.has(str(series), archive) else _list_files(series)
    problem = ""
    if record.sequencing and (files is None or archive in files):
        if refusal:
            job.reporter.warn(
                f"Could not learn whether NCBI has counts for {series}: its server sent a bot "
                "check, or failed. If it has, a later fetch may read those, and not the archive."
            )
        try:
            return _read_archive(series, record, cache, job)
        except InputError as error:
            problem = " ".join(str(error).split("\n"))
        except (NotFoundError, RefusedError):
            # With no list of files, the name may have been only a guess.
            if archive in (files or record.supplementary_files):
                raise
    raise _no_values(series, record, files, problem, refusal)


def _read_ncbi_counts(series: Accession, record: Record, cache: Cache, job: Job) -> Study | None:
    """The counts of the record's samples, or None if NCBI has none."""
    if not (genome := _genome(record)):
        return None
    name = f"{series}_raw_counts_{genome[0]}_NCBI.tsv.gz"
    urls = [
        files_url(f"rnaseq_counts/{series.stub}/{name}"),
        web_url(f"{_DOWNLOAD}&acc={series}&file={name}"),
    ]
    # NCBI counts new series in time, so a 404 stands only while the cache has other values.
    ask_again = not cache.has(str(series), _archive_name(series))
    if not (path := cache.file_if_any(urls, str(series), name, FileFormat.TABLE, ask_again)):
        return None
    study = read_study(path, job)
    # One file has the samples of every platform, less the runs that aligned poorly.
    if not set(record.samples.ids) & set(study.record.samples.ids):
        return None
    if uncounted := [s for s in record.samples.ids if s not in study.record.samples.ids]:
        job.reporter.warn(f"Left out, since NCBI has no counts for them: {listed(uncounted)}.")
    study = _keep_samples(study, record.samples.ids, job)
    samples = record.samples.take([record.samples.ids.index(s) for s in study.record.samples.ids])
    return Study(replace(record, samples=samples), study.ids, study.values, Assay.COUNTS)


def _keep_samples(study: Study, wanted: list[str], job: Job) -> Study:
    """The study with only these samples, in this order, and the rows that have values for them."""
    columns = {sample: k for k, sample in enumerate(study.record.samples.ids)}
    kept = [columns[sample] for sample in wanted if sample in columns]
    values, measured = job.disk_matrix(len(kept)), []
    for block in study.values.row_blocks():
        measured.append(~np.isnan(block[:, kept]).all(axis=1))
        values.append(block[measured[-1]][:, kept])
    rows = np.flatnonzero(np.concatenate(measured))
    return replace(
        study,
        record=replace(study.record, samples=study.record.samples.take(kept)),
        ids=arrow.take(study.ids, rows),
        symbols=None if study.symbols is None else arrow.take(study.symbols, rows),
        values=values,
    )


def download_gene_table(record: Record, cache: Cache) -> Path | None:
    """Return the file of symbols for NCBI's read counts, or None for an organism with none."""
    if not (genome := _genome(record)):
        return None
    name = f"{genome[1]}.{genome[0]}.annot.tsv.gz"
    # The web host's address is behind the bot check.
    urls = [files_url(f"rnaseq_counts/annot/{name}"), web_url(f"{_DOWNLOAD}&file={name}")]
    return cache.file(urls, "genes", name, FileFormat.TABLE)


def _read_archive(series: Accession, record: Record, cache: Cache, job: Job) -> Study:
    """Read the archive of the samples' files, unless it is huge or is listed as having no table."""
    name, members = _archive_name(series), []
    if not cache.has(str(series), name):
        with suppress(DownloadError):
            members = list_archive(series)
    # A single-cell matrix comes with a list of its genes, which is named like a table.
    cells = any(".mtx" in member for member in members)
    if members and all(_NO_TABLE.search(m) or (cells and "genes.tsv" in m) for m in members):
        raise InputError(f"{name} holds no tables, only {listed(members, 3)}.")
    job.reporter.note(f"With no counts from NCBI for {series}, {name} is tried.")
    try:
        url = series.file_url("suppl", name)
        path = cache.file(url, str(series), name, None, UNASKED_ARCHIVE_BYTES)
    except TooLargeError as error:
        raise InputError(
            f"{name} is over {size_text(UNASKED_ARCHIVE_BYTES)}, so it was not downloaded. If it "
            f"has one table a sample, --file {name} reads it."
        ) from error
    return _read_described(path, series, record, job)


def read_submitted_file(
    series: Accession, name: str, record: Record, cache: Cache, job: Job
) -> Study:
    """Read the file that --file names, with the series' characteristics."""
    if _NO_TABLE.search(name):
        raise InputError(f"{name} is not a table. --file takes tables, and archives of them.")
    try:
        path = cache.file(series.file_url("suppl", name), str(series), name, None)
    except NotFoundError as error:
        files = listed(_list_files(series) or record.supplementary_files, 30) or "none"
        raise DownloadError(f"{series} has no file {name}. Its files: {files}.") from error
    return _read_described(path, series, record, job)


def _read_described(path: Path, series: Accession, record: Record, job: Job) -> Study:
    study = read_study(path, job)
    found = study.record.samples.ids
    others = [sample for sample in found if sample not in record.samples.ids]
    # The archive is named by GSM, and has the samples of every platform.
    if path.name == _archive_name(series) and others and all(map(parse_accession, found)):
        if others == found:
            raise InputError(f"{path.name} has no table for a sample on {record.platform}.")
        job.reporter.note(
            f"Left out {counted(len(others), 'sample')} not on {record.platform}: {listed(others)}."
        )
        study = _keep_samples(study, record.samples.ids, job)
    samples = join_samples(study.record.samples, record, str(series), job.reporter)
    if samples is None:
        samples = study.record.samples
        job.reporter.warn(
            f"The columns of {path.name} are not named as the samples of {series} are, so they "
            "have no characteristics. --samples FILE adds them."
        )
    return replace(study, record=replace(record, samples=samples))


def _no_values(
    series: Accession,
    record: Record,
    files: list[str] | None,
    problem: str,
    refusal: DownloadError | None,
) -> RiccatiError:
    """`problem` is why the archive was of no use, and `refusal` why NCBI's counts are unknown."""
    files = files or record.supplementary_files
    advice = [problem] if problem else []
    if tables := [n for n in files if not _NO_TABLE.search(n) and n != _archive_name(series)]:
        advice.append(f"Choose one of the submitter's files with --file NAME: {listed(tables, 30)}")
    elif files and not problem:
        advice.append(f"The submitter gave no table, only {listed(files)}. Make one, and fetch it.")
    elif not problem:
        advice.append("It has no submitter's files either.")
    if record.subseries:
        advice.append(f"Or fetch one of its SubSeries: {listed(record.subseries, 20)}.")
    if refusal:
        return DownloadError(
            f"{series} has no values in its matrix. {' '.join(advice)}\n"
            f"NCBI may have counts for it, as its page at GEO would show. {refusal}"
        )
    return InputError(
        f"{series} has no values in its matrix, and no counts from NCBI.\n{' '.join(advice)}"
    )


def _list_files(series: Accession) -> list[str] | None:
    """The submitter's files, or None if the server will not list them."""
    try:
        return [name for name in list_folder(series, "suppl") if name != "filelist.txt"]
    except NotFoundError:
        return []
    except DownloadError:
        # For a series with no such folder the server answers 403, however often it is asked.
        return None
