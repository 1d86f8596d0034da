"""Giving a study's samples unique names, and the characteristics of a sample sheet."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from riccati_cli.core.choices import MIN_SAMPLES
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest import arrow
from riccati_cli.ingest.identifiers import numbered, repeats, report_repeats
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.sample_sheet import join_samples, read_sample_sheet, without_codes
from riccati_cli.ingest.sheet_rows import describe_mismatch
from riccati_cli.ingest.study import Record
from riccati_cli.ingest.tables.text import TextFile, open_text
from riccati_cli.ingest.tables.workbook import Sheet
from riccati_cli.store.samples import Samples


def with_sheet(
    samples: Samples, path: Path, reporter: Reporter, missing: Sequence[str] = ()
) -> Samples:
    """Return the samples with the columns of a sample sheet, which replace any of the same name.

    `missing` holds the user's codes for a missing value. Raises InputError if no sample is named.
    """
    with open_text(path, path.name or str(path), reporter, Sheet.SAMPLES) as text:
        return _with_sheet(Record(samples), text, reporter, missing).samples


def _with_sheet(
    record: Record, text: TextFile, reporter: Reporter, missing: Sequence[str]
) -> Record:
    sheet = read_sample_sheet(text, record.samples.ids, reporter, missing)
    joined = join_samples(record.samples, sheet, text.name, reporter)
    if joined is None:
        raise InputError(describe_mismatch(record.samples.ids, {"": sheet.samples.ids}, text.name))
    title, accession = record.title or sheet.title, record.accession or sheet.accession
    return replace(record, samples=joined, title=title, accession=accession)


def describe_samples(record: Record, job: Job) -> Record:
    """Return the record with the characteristics from --samples, and with unique sample names."""
    record = replace(record, samples=without_codes(record.samples, job.options.na, job.reporter))
    if job.options.samples is not None:
        with job.open(job.options.samples, Sheet.SAMPLES) as text:
            record = _with_sheet(record, text, job.reporter, job.options.na)
    samples = record.samples
    if len(samples) < MIN_SAMPLES:
        count = "is only one sample" if len(samples) == 1 else "are only two samples"
        job.reporter.warn(f"There {count}: enough for a model to score, but not to fit one.")
    ids = arrow.strings(samples.ids)
    report_repeats(ids, repeated := repeats(ids), "sample name", job.reporter)
    return replace(record, samples=replace(samples, ids=numbered(ids, repeated).to_pylist()))
