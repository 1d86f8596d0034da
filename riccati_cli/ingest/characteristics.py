"""Giving a study's samples unique names, and the characteristics of a sample sheet."""

from dataclasses import replace

from riccati_cli.core.choices import MIN_SAMPLES
from riccati_cli.core.errors import InputError
from riccati_cli.ingest import arrow
from riccati_cli.ingest.identifiers import numbered, repeats, report_repeats
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.sample_sheet import join_samples, read_sample_sheet
from riccati_cli.ingest.study import Record
from riccati_cli.ingest.tables.cells import shown


def describe_samples(record: Record, job: Job) -> Record:
    """Return the record with the characteristics from --samples, and with unique sample names."""
    samples = record.samples
    if job.options.samples is not None:
        with job.open(job.options.samples) as text:
            sheet = read_sample_sheet(text, samples.ids, job.reporter)
        joined = join_samples(samples, sheet, text.name, job.reporter)
        if joined is None:
            raise InputError(
                f"{text.name} names none of the samples, such as {shown(samples.ids[0])}. "
                "One of its columns must hold those names."
            )
        samples = joined
        record = replace(
            record, title=record.title or sheet.title, accession=record.accession or sheet.accession
        )
    if len(samples) < MIN_SAMPLES:
        count = "is only one sample" if len(samples) == 1 else "are only two samples"
        job.reporter.warn(f"There {count}: enough for a model to score, but not to fit one.")
    ids = arrow.strings(samples.ids)
    report_repeats(ids, repeated := repeats(ids), "sample name", job.reporter)
    return replace(record, samples=replace(samples, ids=numbered(ids, repeated).to_pylist()))
