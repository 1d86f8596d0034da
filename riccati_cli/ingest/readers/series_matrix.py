"""GEO's series matrix, as GEO writes it or as a spreadsheet saves it again."""

import csv
import re
from collections.abc import Iterator

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest import limits
from riccati_cli.ingest.columns.header import TableHead
from riccati_cli.ingest.columns.vocabulary import names_ids
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.marked_table import begins_table, read_marked_head
from riccati_cli.ingest.readers.metadata import Fields, describe, is_used
from riccati_cli.ingest.readers.values import Losses, read_values, report_missing_rows
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.ingest.tables.cells import find_decimal_mark, find_delimiter, is_word
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.text import PEEK_LINES, TextFile

_FIELD = re.compile(r'[ "]*!(series|sample)_(\w+)[ "]*([\t,;])', re.IGNORECASE | re.ASCII)
# The line's number, the field's name and one cell a sample.
SampleLine = tuple[int, str, list[str]]


def read_series_matrix(text: TextFile, job: Job) -> Study:
    """Read a series matrix: its metadata, then its table, which may have no rows."""
    record, head = read_matrix_record(text, job.reporter)
    columns = list(range(1, len(head.header)))
    decimal = find_decimal_mark(head.rows, columns, head.delimiter, text.name)
    layout = Layout(head.header, [0], columns, head.delimiter, decimal, marked=True)
    losses = Losses()
    (ids,), values = read_values(text, layout, job, losses)
    for line in text.lines():
        if line.strip(' \t,;"`'):
            raise InputError(
                f"{text.name}, line {text.next_line - 1:,}: there is more after the table's end "
                "marker. Delete it, or move it above the marker."
            )
    losses.report(text.name, job)
    report_missing_rows(text.name, len(ids), record.declared_rows, job)
    return Study(record, ids, values, Assay.UNKNOWN if record.sequencing else Assay.ARRAY)


def read_matrix_record(text: TextFile, reporter: Reporter) -> tuple[Record, TableHead]:
    """Consume the metadata and the table's header, and return the record and the table's head."""
    series: dict[str, list[str]] = {}
    sample_lines: list[SampleLine] = []
    size = 0
    for number, line in _metadata_lines(text):
        if (found := _FIELD.match(line)) and is_used(field := found[2].lower()):
            size += len(line)
            limits.enforce(size, limits.METADATA_BYTES, text.name, "bytes of metadata")
            limits.enforce(line.count(found[3]), limits.COLUMNS, text.name, "columns")
            cells = _split(line, found[3])[1:] or [""]
            if found[1].lower() == "series":
                series.setdefault(field, []).append(cells[0])
            else:
                sample_lines.append((number, field, cells))
    delimiter = find_delimiter(text.peek(20), text.name)
    head = read_marked_head(text, delimiter, quoted=True, n_rows=PEEK_LINES)
    ids = head.header[1:]
    if not ids or not all(ids) or not (names_ids(head.header[0]) or any(map(is_word, ids))):
        raise InputError(
            f"{text.name}, line {text.next_line - 1:,}: the table's header should be ID_REF and "
            "one name for each sample. Correct it, or download the file again."
        )
    return describe(series, ids, _by_sample(sample_lines, ids, text.name, reporter)), head


def _metadata_lines(text: TextFile) -> Iterator[tuple[int, str]]:
    """Lines down to the table. One that a line break splits inside a quoted cell is made whole."""
    number, parts, quotes, size = 0, list[str](), 0, 0
    for line in text.lines():
        if quotes % 2 and not line.lstrip(' "').startswith("!"):
            parts.append(line)
            quotes += line.count('"')
            size += len(line)
            limits.enforce(size, limits.LINE_BYTES, text.name, "bytes in a line")
            continue
        yield number, " ".join(parts)
        if begins_table(line):
            return
        number, parts, quotes, size = text.next_line - 1, [line], line.count('"'), 0
    raise InputError(
        f"{text.name} is cut short: it ends before !series_matrix_table_begin. "
        "Download or copy it again."
    )


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))
    except csv.Error:
        # GEO does not double the quotes inside a cell.
        cells = [cell.strip().removeprefix('"').removesuffix('"') for cell in line.split(delimiter)]
    return [cell.strip() for cell in cells]


def _by_sample(
    lines: list[SampleLine], ids: list[str], name: str, reporter: Reporter
) -> list[Fields]:
    """The fields of each column of the table, whose order may have been changed by hand."""
    accessions = next((cells for _, field, cells in lines if field == "geo_accession"), ids)
    accessions = accessions[: max((k + 1 for k, cell in enumerate(accessions) if cell), default=0)]
    samples: list[dict[str, list[str]]] = [{} for _ in accessions]
    for number, field, cells in lines:
        if len(cells) < len(samples) or any(cells[len(samples) :]):
            raise InputError(
                f"{name}, line {number:,}: !Sample_{field} has {counted(len(cells), 'cell')} for "
                f"{counted(len(samples), 'sample')}. Correct it, or download the file again."
            )
        for sample, cell in zip(samples, cells, strict=False):
            sample.setdefault(field, []).append(cell)
    if accessions == ids:
        return list(samples)
    known = dict(zip(map(str.upper, accessions), samples, strict=True))
    if strangers := [sample for sample in ids if sample.upper() not in known]:
        reporter.warn(
            f"In {name}, the metadata does not describe {listed(strangers)}, "
            "so they have no characteristics."
        )
    elif len(ids) < len(accessions):
        reporter.warn(f"{name} describes {len(accessions):,} samples; its table has {len(ids):,}.")
    return [known.get(sample.upper(), {}) for sample in ids]
