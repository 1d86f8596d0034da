"""Characteristics from another file, joined to the samples by name."""

import re
from collections import Counter

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest import limits
from riccati_cli.ingest.readers.family import read_family_fields
from riccati_cli.ingest.readers.kinds import Kind, kind_of
from riccati_cli.ingest.readers.labels import tidy_labels
from riccati_cli.ingest.readers.metadata import describe
from riccati_cli.ingest.readers.series_matrix import read_matrix_record
from riccati_cli.ingest.study import Record
from riccati_cli.ingest.tables.cells import Row, find_delimiter, shown, split_rows
from riccati_cli.ingest.tables.header import names_ids
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.rows import read_text_columns
from riccati_cli.ingest.tables.text import TextFile
from riccati_cli.store.samples import Samples


def read_sample_sheet(text: TextFile, sample_ids: list[str], reporter: Reporter) -> Record:
    """A table with one row a sample, or the metadata of a series."""
    kind = kind_of(text)
    if kind is Kind.SERIES_MATRIX:
        return read_matrix_record(text, reporter)[0]
    if kind is Kind.FAMILY:
        series, samples = read_family_fields(text)
        return describe(series, list(samples), list(samples.values()))
    if kind is not Kind.TABLE:
        raise InputError(f"{text.name} is {kind.value}, not a sample sheet.")
    header, delimiter = _read_header(text, sample_ids, reporter)
    limits.enforce(len(header), limits.CHARACTERISTICS, text.name, "columns in a sample sheet")
    layout = Layout(header, list(range(len(header))), [], delimiter)
    arrays = read_text_columns(text, layout)
    limits.enforce(len(arrays[0]), limits.COLUMNS, text.name, "samples")
    columns = [array.to_pylist() for array in arrays]
    wanted = set(map(_loose, sample_ids))
    found = [len(wanted.intersection(map(_loose, column))) for column in columns]
    key = max(range(len(header)), key=lambda k: (found[k], names_ids(header[k])))
    if key and found[key]:
        reporter.note(f"Joining {text.name} on its column {shown(header[key])}.")
    _refuse_conflicts(columns, key, set(sample_ids), text.name)
    rows = list(dict.fromkeys(zip(*columns, strict=True)))
    characteristics: dict[str, list[str]] = {}
    for k, name in enumerate(header):
        name = name or f"column {k + 1}"
        if k != key and any(
            values := tidy_labels([row[k] for row in rows], name, delimiter, reporter)
        ):
            characteristics[f"{name}#{k + 1}" if name in characteristics else name] = values
    return Record(Samples([row[key] for row in rows], characteristics))


def join_samples(samples: Samples, sheet: Record, name: str, reporter: Reporter) -> Samples | None:
    """`samples` with the sheet's characteristics, or None if the sheet names none of them."""
    described = sheet.samples
    namings = [described.ids, described.characteristics.get("title", []), *sheet.aliases]
    positions = max((_match(samples.ids, names) for names in namings), key=_n_matched)
    if not _n_matched(positions):
        return None
    if absent := [sample for sample, k in zip(samples.ids, positions, strict=True) if k is None]:
        reporter.warn(
            f"{name} does not describe {counted(len(absent), 'sample')}: {listed(absent)}. "
            "They are kept, without its characteristics."
        )
    if unused := sorted(set(range(len(described))) - set(positions)):
        names = listed([described.ids[k] for k in unused])
        reporter.note(
            f"{name} also describes {counted(len(unused), 'sample')} with no values: {names}."
        )
    added = {
        key: ["" if k is None else values[k] for k in positions]
        for key, values in described.characteristics.items()
    }
    keys = {key.casefold() for key in added}
    if replaced := [key for key in samples.characteristics if key.casefold() in keys]:
        reporter.note(f"{name} replaces the characteristics {listed(replaced)}.")
    own = {key: values for key, values in samples.characteristics.items() if key not in replaced}
    return Samples(samples.ids, own | {key: values for key, values in added.items() if any(values)})


def _read_header(
    text: TextFile, sample_ids: list[str], reporter: Reporter
) -> tuple[list[str], str]:
    lines = text.peek()
    delimiter = find_delimiter(lines, text.name)
    rows = list(split_rows(lines, delimiter, text.name, text.next_line))
    known = set(map(_loose, sample_ids))
    body = [row for row in rows if any(_loose(cell) in known for cell in row.cells)] or rows[1:]
    width = Counter(row.extent for row in body).most_common(1)[0][0] if body else 0
    above = [row for row in rows if body and row.line < body[0].line]
    header = _choose_header(above, width)
    if width < 2 or header is None:
        raise InputError(
            f"{text.name} is not a sample sheet: it needs a header, then one row a sample, with "
            "the sample's name and its characteristics."
        )
    if skipped := rows.index(header):
        reporter.note(f"Skipped {counted(skipped, 'line')} above the header of {text.name}.")
    text.skip(header.last_line + 1 - text.next_line)
    names = header.cells[: header.extent]
    return ["", *names] if header.extent < width else names, delimiter


def _choose_header(above: list[Row], width: int) -> Row | None:
    """The rows above the first known sample may be titles, or other samples."""
    full = [row for row in above if row.extent >= width and all(row.cells[1:width])]
    named = [row for row in full if any(len(cell) > 1 and names_ids(cell) for cell in row.cells)]
    if named:
        return named[0]
    # R leaves out the name of the first column.
    if above and above[0].extent == width - 1 and (width > 2 or not full):
        return above[0]
    return full[0] if full else None


def _refuse_conflicts(columns: list[list[str]], key: int, wanted: set[str], name: str) -> None:
    rows = Counter(row[key] for row in dict.fromkeys(zip(*columns, strict=True)))
    if repeated := [sample for sample, count in rows.items() if count > 1 and sample in wanted]:
        raise InputError(
            f"{name} has rows that differ for the sample {shown(repeated[0])}. "
            "Keep one row a sample."
        )


def _loose(name: str) -> str:
    """A name without what R and aligners do to it, or the GSM accession that it holds."""
    if accession := re.search(r"(?<![a-z])gsm\d+", name := name.lower()):
        return accession[0]
    name = re.sub(
        r"\.(bam|sam|cel)(\.gz)?$", "", name.rpartition("/")[2] if ".bam" in name else name
    )
    return re.sub(r"^x(?=\d)", "", re.sub(r"[-_ ]", ".", name))


def _match(ids: list[str], names: list[str]) -> list[int | None]:
    """Where each ID stands among `names`. A loose match counts only if it is the only one."""

    def lookup(keys: list[str]) -> dict[str, int]:
        counts = Counter(keys)
        return {key: k for k, key in enumerate(keys) if key and counts[key] == 1}

    exact = lookup(names)
    loose, ours = lookup(list(map(_loose, names))), lookup(list(map(_loose, ids)))
    return [
        exact.get(sample, loose.get(_loose(sample)) if _loose(sample) in ours else None)
        for sample in ids
    ]


def _n_matched(positions: list[int | None]) -> int:
    return sum(position is not None for position in positions)
