"""Characteristics from another file, joined to the samples by name."""

from collections.abc import Sequence
from dataclasses import replace

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest.readers.family import read_family_fields
from riccati_cli.ingest.readers.kinds import FileFormat, format_of
from riccati_cli.ingest.readers.labels import tidy_labels
from riccati_cli.ingest.readers.metadata import describe
from riccati_cli.ingest.readers.series_matrix import read_matrix_record
from riccati_cli.ingest.readers.sheet_layout import read_sheet_columns
from riccati_cli.ingest.sample_names import Matches, SampleNames, find_name_column, numbers_rows
from riccati_cli.ingest.sheet_rows import describe_mismatch, one_row_each
from riccati_cli.ingest.study import Record
from riccati_cli.ingest.tables.cells import (
    missing_codes,
    parse_number,
    shown,
)
from riccati_cli.ingest.tables.text import TextFile
from riccati_cli.store.samples import Samples


def read_sample_sheet(
    text: TextFile, sample_ids: list[str], reporter: Reporter, missing: Sequence[str] = ()
) -> Record:
    """Read the samples' characteristics, from a table or a series' file.

    A table's column of names is the one that matches `sample_ids` best. `missing` holds the
    user's codes for a missing value.
    """
    kind = format_of(text)
    if kind is FileFormat.TABLE:
        return Record(_read_table(text, SampleNames(sample_ids), reporter, missing))
    if kind is FileFormat.SERIES_MATRIX:
        record = read_matrix_record(text, reporter)[0]
    elif kind is FileFormat.FAMILY:
        series, samples = read_family_fields(text)
        record = describe(series, list(samples), list(samples.values()))
    else:
        raise InputError(f"{text.name} is {kind.value}, not a sample sheet.")
    return replace(record, samples=without_codes(record.samples, missing, reporter))


def without_codes(samples: Samples, missing: Sequence[str], reporter: Reporter) -> Samples:
    """Return the samples with '' for each of the user's codes for a missing value.

    Words match in any letter case, and numbers in any spelling, as -999 and -999.0 do.
    """
    words, numbers = {word.strip().casefold() for word in missing} - {""}, missing_codes(missing)
    if not words:
        return samples

    def is_code(cell: str) -> bool:
        return cell.casefold() in words or any(parse_number(cell, mark) in numbers for mark in ".,")

    old = samples.characteristics
    new = {key: ["" if is_code(cell) else cell for cell in cells] for key, cells in old.items()}
    if changed := [key for key in old if new[key] != old[key]]:
        # Zero may mark a missing intensity, and yet be a dose or a status.
        say = reporter.warn if 0 in numbers else reporter.note
        say(f"--na also makes values missing in the characteristics {listed(changed)}.")
    return Samples(samples.ids, new)


def _read_table(
    text: TextFile, names: SampleNames, reporter: Reporter, missing: Sequence[str]
) -> Samples:
    header, columns, delimiter = read_sheet_columns(text, names, reporter)
    key, matches = _name_column(names, header, columns, text.name)
    if key:
        reporter.note(f"Joining {text.name} on its column {shown(header[key])}.")
    characteristics: dict[str, list[str]] = {}
    for k, (name, cells) in enumerate(zip(header, columns, strict=True)):
        if k == key or (not name and numbers_rows(name, cells)):
            continue
        name = name or f"column {k + 1}"
        if any(cells):
            characteristics[f"{name}#{k + 1}" if name in characteristics else name] = cells
    rows = without_codes(Samples(columns[key], characteristics), missing, reporter)
    rows = one_row_each(rows, matches, text.name, reporter)
    given = rows.characteristics
    tidy = {name: tidy_labels(cells, name, delimiter, reporter) for name, cells in given.items()}
    return Samples(rows.ids, {name: cells for name, cells in tidy.items() if any(cells)})


def join_samples(samples: Samples, sheet: Record, name: str, reporter: Reporter) -> Samples | None:
    """Return `samples` with the sheet's characteristics, or None if it names none of them."""
    described = sheet.samples
    namings = [described.ids, described.characteristics.get("title", []), *sheet.aliases]
    found = zip(map(SampleNames(samples.ids).match, namings), namings, strict=True)
    matches, naming = max(found, key=lambda pair: (pair[0].count, not pair[0].loosely))
    if not matches.count:
        return None
    matches.report(samples.ids, naming, name, reporter)
    if matches.ambiguous:
        reporter.warn(_describe_ambiguity(matches.ambiguous, name))
    positions = matches.rows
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


def _name_column(
    samples: SampleNames, header: list[str], columns: list[list[str]], name: str
) -> tuple[int, Matches]:
    """Return the column to join on and its matches, or raise an error that says why none serves."""
    found = find_name_column(samples, header, columns, name)
    if found is None:
        message = describe_mismatch(samples.ids, dict(zip(header, columns, strict=True)), name)
        if numbers_rows(header[0], columns[0]):
            message += " Its first column looks like row numbers: if not, head it 'sample'."
        raise InputError(message)
    if not found[1].count:
        raise InputError(_describe_ambiguity(found[1].ambiguous, name))
    return found


def _describe_ambiguity(samples: list[str], name: str) -> str:
    return (
        f"The names in {name} fit {listed(samples)} in more than one way. "
        "Give each sample one row, with its name as the table spells it."
    )
