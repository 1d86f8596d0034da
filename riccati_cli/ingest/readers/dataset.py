"""A GEO DataSet (GDS): one curated table, with the samples grouped into subsets."""

import re

from riccati_cli.core.errors import InputError
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.marked_table import read_marked_head
from riccati_cli.ingest.readers.metadata import Fields, as_columns, declared_rows, first
from riccati_cli.ingest.readers.soft import entities
from riccati_cli.ingest.readers.values import Losses, read_values, report_missing_rows
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.ingest.symbols import find_symbol_column, tidy_symbols
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.text import PEEK_LINES, TextFile
from riccati_cli.store.samples import Samples

_SAMPLE_LINE = re.compile(r"#(GSM\d+) = (?:Value for GSM\d+: )?(.*)")


def read_dataset(text: TextFile, job: Job) -> Study:
    """Read a DataSet's SOFT file. Its subsets become the samples' characteristics."""
    fields, traits = _read_records(text)
    head = read_marked_head(text, "\t", quoted=False, n_rows=PEEK_LINES)
    header = head.header
    columns = [k for k, name in enumerate(header) if k and re.fullmatch(r"GSM\d+", name, re.I)]
    declared = first(fields, "sample_count")
    if not columns or declared not in ("", str(len(columns))):
        raise InputError(
            f"{text.name} is damaged: it declares {declared or 'no'} samples, and its table has "
            f"{len(columns):,}. Download it again."
        )
    # The full edition of a DataSet has a column of symbols; the usual one has only IDENTIFIER.
    symbol_column = find_symbol_column(header, head.rows)
    if not symbol_column and "IDENTIFIER" in header[1:]:
        symbol_column = header.index("IDENTIFIER", 1)
    text_columns = [0, symbol_column] if symbol_column else [0]
    ragged = columns[-1] < len(header) - 1
    layout = Layout(header, text_columns, columns, quoted=False, marked=True, ragged=ragged)
    losses = Losses()
    texts, values = read_values(text, layout, job, losses)
    losses.report(text.name, job)
    n_declared = declared_rows({"data_row_count": fields.get("feature_count", [])})
    report_missing_rows(text.name, values.n_rows, n_declared, job)

    ids = [header[k] for k in columns]
    record = Record(
        Samples(ids, as_columns([traits.get(sample.upper(), []) for sample in ids])),
        title=first(fields, "title"),
        accession=first(fields, "geo_accession"),
        platform=first(fields, "platform"),
        organism=first(fields, "sample_organism"),
    )
    symbols = tidy_symbols(texts[1], header[symbol_column]) if symbol_column else None
    return Study(record, texts[0], values, Assay.ARRAY, symbols)


def _read_records(text: TextFile) -> tuple[Fields, dict[str, list[tuple[str, str]]]]:
    """Consume all that precedes the table: the DataSet's fields, and each sample's traits."""
    fields: dict[str, list[str]] = {}
    traits: dict[str, list[tuple[str, str]]] = {}
    for entity in entities(text):
        if entity.kind == "subset":
            subset = entity.fields()
            trait = first(subset, "type") or "subset", first(subset, "description")
            for sample in ",".join(subset.get("sample_id", [])).split(","):
                traits.setdefault(sample.strip().upper(), []).append(trait)
        elif entity.kind == "dataset":
            fields |= {"geo_accession": [entity.name], **entity.fields()}
            for found in filter(None, map(_SAMPLE_LINE.fullmatch, entity.lines)):
                title, _, source = found[2].partition("; src: ")
                traits.setdefault(found[1], [])[:0] = [("title", title), ("source_name", source)]
            if entity.has_table:
                return fields, traits
    raise InputError(f"{text.name} is cut short: it has no table. Download or copy it again.")
