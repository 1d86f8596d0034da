"""A series' family SOFT file: its platforms, then one table a sample."""

from collections import Counter
from pathlib import Path

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.disk_matrix import DiskMatrix
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.annotation import read_platform_table
from riccati_cli.ingest.readers.marked_table import read_marked_head
from riccati_cli.ingest.readers.metadata import Fields, declared_rows, describe, first
from riccati_cli.ingest.readers.platforms import choose_platform
from riccati_cli.ingest.readers.soft import entities
from riccati_cli.ingest.readers.stack import SampleStack
from riccati_cli.ingest.readers.values import Losses, read_values, report_missing_rows
from riccati_cli.ingest.study import Assay, Study
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.text import TextFile, open_text


def read_family(text: TextFile, path: Path, job: Job, platform: str | None) -> Study:
    """Read the samples of `platform`, or else of the platform with most, from a family file.

    That platform is known only at the end, so the file is read twice: as `text`, and from `path`.
    """
    series, samples = read_family_fields(text)
    platforms = {name: first(fields, "platform_id").upper() for name, fields in samples.items()}
    platform = choose_platform(Counter(platforms.values()), platform, text.name, job.reporter)
    samples = {name: fields for name, fields in samples.items() if platforms[name] == platform}

    stack, losses, annotation = SampleStack(text.name, job), Losses(), None
    n_rows: dict[str, int] = {}
    with (
        job.reporter.task("Joining the samples", len(samples)) as advance,
        open_text(path, text.name, Reporter()) as again,
    ):
        for entity in (entity for entity in entities(again) if entity.has_table):
            if entity.kind == "platform" and entity.name.upper() == platform:
                annotation = read_platform_table(again)
            elif entity.kind == "sample" and entity.name in samples:
                ids, values = _read_sample(again, entity.name, job, losses)
                if len(ids):
                    n_rows[entity.name] = len(ids)
                    stack.add(ids, values)
                advance(1)
    if not n_rows:
        record = describe(series, list(samples), list(samples.values()))
        return Study(record, arrow.blanks(0), job.disk_matrix(len(samples)), Assay.UNKNOWN)

    losses.report(text.name, job)
    _check_tables(samples, n_rows, text.name, job)
    record = describe(series, list(n_rows), [samples[name] for name in n_rows])
    ids, values = stack.finish()
    symbols = annotation.symbols_of(ids, job) if annotation else None
    return Study(record, ids, values, Assay.UNKNOWN if record.sequencing else Assay.ARRAY, symbols)


def read_family_fields(text: TextFile) -> tuple[Fields, dict[str, Fields]]:
    """Consume a family file, and return the series' fields and each sample's, by accession."""
    series: Fields = {}
    samples: dict[str, Fields] = {}
    for entity in entities(text):
        if entity.name in samples or (entity.kind == "series" and series):
            raise InputError(
                f"{text.name} has a second {entity.kind} record, {entity.name}. "
                "Fetch the family file of one series, as GEO serves it."
            )
        if entity.kind == "series":
            series = {"geo_accession": [entity.name], **entity.fields()}
        elif entity.kind == "sample":
            samples[entity.name] = entity.fields()
            limits.enforce(len(samples), limits.COLUMNS, text.name, "samples")
    if absent := [name for name in series.get("sample_id", []) if name not in samples]:
        raise InputError(
            f"{text.name} lacks {counted(len(absent), 'sample')} that its series lists "
            f"({listed(absent, 3)}). Download the whole family file, or fetch the accession."
        )
    if not samples:
        raise InputError(f"{text.name} has no samples. Fetch the series by its accession.")
    if unplaced := [name for name, fields in samples.items() if not first(fields, "platform_id")]:
        raise InputError(
            f"{text.name} is cut short or damaged: {unplaced[0]} has no platform. "
            "Download it again."
        )
    return series, samples


def _read_sample(text: TextFile, name: str, job: Job, losses: Losses) -> tuple[Strings, DiskMatrix]:
    header = read_marked_head(text, "\t", quoted=False, n_rows=0).header
    names = [cell.upper() for cell in header]
    if "ID_REF" not in names or "VALUE" not in names:
        raise InputError(
            f"{text.name}, line {text.next_line - 1:,}: the table of {name} has the columns "
            f"{listed(header)}, and needs ID_REF and VALUE. "
            "Make one table of the values, and fetch it."
        )
    columns = [names.index("ID_REF")], [names.index("VALUE")]
    layout = Layout(header, *columns, quoted=False, marked=True, ragged=True)
    (ids,), values = read_values(text, layout, job, losses)
    return ids, values


def _check_tables(samples: dict[str, Fields], n_rows: dict[str, int], name: str, job: Job) -> None:
    bare = [sample for sample in samples if sample not in n_rows]
    # A file can end inside its last record, before that declares its rows.
    *_, last = samples
    unfinished = last if "data_row_count" not in samples[last] else None
    if lost := [s for s in bare if declared_rows(samples[s]) or s == unfinished]:
        raise InputError(
            f"{name} is cut short or damaged: the table of {lost[0]} is absent. Download it again."
        )
    if bare:
        job.reporter.warn(f"Left out {counted(len(bare), 'sample')} with no table: {listed(bare)}.")
    if short := [sample for sample in n_rows if n_rows[sample] < declared_rows(samples[sample])]:
        where = f"{short[0]} in {name}" + (f", like {len(short) - 1:,} more," if short[1:] else "")
        report_missing_rows(where, n_rows[short[0]], declared_rows(samples[short[0]]), job)
