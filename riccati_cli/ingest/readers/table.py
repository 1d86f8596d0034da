"""A user's or a submitter's table: TSV, CSV, xlsx, GCT or MAGE-TAB."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import counted, listed
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.columns.decision import Reading, classify
from riccati_cli.ingest.columns.header import TableHead, read_head
from riccati_cli.ingest.columns.units import assay_of, methylation_sample
from riccati_cli.ingest.columns.vocabulary import CHARACTERISTIC, Role
from riccati_cli.ingest.disk_matrix import DiskMatrix, Values
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.gct import is_gct, read_gct_head
from riccati_cli.ingest.readers.labels import tidy_labels
from riccati_cli.ingest.readers.long_table import pivot
from riccati_cli.ingest.readers.values import Losses, read_values, report_missing_rows
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.ingest.symbols import find_symbol_column, tidy_symbols
from riccati_cli.ingest.tables.cells import find_decimal_mark, plain_name, shown
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.text import TextFile
from riccati_cli.store.samples import Samples

# A spreadsheet's totals, and the unassigned reads that HTSeq and STAR list among the genes.
_TOTALS = (
    r"(grand )?totals?([ _.](reads|counts?))?:?|(col)?sums?|mean|average|"
    r"lib(rary)?[ _.]?sizes?|size[ _.]?factors?|"
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|"
    r"N_(unmapped|multimapping|noFeature|ambiguous)"
)
_ADVICE = "Correct it, give it to --na if it means missing, or use --drop-column."
# Illumina's offset, which keeps a beta value steady where both signals are weak.
_BETA_OFFSET = 100


def read_table(text: TextFile, job: Job) -> Study:
    """Read a table of values, and report which columns were taken for what."""
    head = read_gct_head(text, job) if is_gct(text) else read_head(text, job.reporter, job.options)
    if not job.options.transpose:
        head = _take_characteristics(head, text, job)
    # A row of totals would blur what the other rows show.
    rows = [row for row in head.rows if not re.fullmatch(_TOTALS, row[0], re.IGNORECASE)]
    head = replace(head, rows=rows or head.rows)
    reading = classify(head, job.options, text.name, job.reporter)
    symbol_column = None if reading.transposed else _symbol_column(reading)
    texts, losses = [reading.id_column, symbol_column], Losses()
    if reading.transposed or reading.sample_names:
        named = [k for k in reading.set_aside if head.header[k]][: limits.CHARACTERISTICS]
        texts += [*reading.sample_names, *named]
    numbers = sorted([*reading.measured, *reading.unit.unmethylated.values()])
    labels, values = read_columns(text, head, texts, numbers, job, losses)
    losses.report(text.name, job)
    ids, symbols = labels[reading.id_column or 0], None
    report_missing_rows(text.name, values.n_rows, head.declared_rows, job)
    if 0 < head.declared_rows < values.n_rows:
        job.reporter.warn(
            f"{text.name} declares {counted(head.declared_rows, 'row')} and holds {len(ids):,}. "
            f"Check that the first, {shown(ids[0].as_py())}, and the last are variables."
        )
    if symbol_column is not None:
        symbols = tidy_symbols(labels[symbol_column], head.lower_name(symbol_column))
    assay = Assay.UNKNOWN
    if reading.transposed:
        limits.enforce(len(ids), limits.COLUMNS, text.name, "samples")
        numbered = reading.id_column is None
        names = [str(k + 1) for k in range(len(ids))] if numbered else ids.to_pylist()
        traits = {head.header[k]: labels[k].to_pylist() for k in reading.set_aside if k in labels}
        ids = arrow.strings(head.header[k] for k in reading.measured)
        values = job.transposed(values)
    elif reading.sample_names and (long := pivot(reading, labels, values, text.name, job)):
        names, traits, first_rows, values = long
        assay = assay_of(head, reading.measured)
        ids, symbols = arrow.take(ids, first_rows), symbols and arrow.take(symbols, first_rows)
    else:
        if reading.unit.unmethylated:
            values = _beta_values(values, numbers, reading, job)
        columns, values = _without_empty_columns(reading, values, text.name, job)
        assay = Assay.PROPORTION if reading.unit.unmethylated else assay_of(head, columns)
        traits = {row[0]: [row[k] for k in columns] for row in head.traits}
        names = _sample_names(reading, columns)
    traits = {
        key: tidy_labels(cells, key, head.delimiter, job.reporter)
        for key, cells in traits.items()
        if key
    }
    _report(reading, text.name, job)
    return Study(Record(Samples(names, traits)), ids, values, assay, symbols)


def _take_characteristics(head: TableHead, text: TextFile, job: Job) -> TableHead:
    """Consume the first rows, if they are named like `group` or `batch`, as the head's traits."""
    rows = list(takewhile(lambda row: CHARACTERISTIC.fullmatch(plain_name(row[0])), head.rows[:-1]))
    if rows:
        text.skip(rows[-1].last_line + 1 - text.next_line)
        job.reporter.note(
            f"Reading rows as characteristics, not genes: {listed([row[0] for row in rows])}."
        )
    return replace(head, rows=head.rows[len(rows) :], traits=[*head.traits, *rows])


def read_columns(
    text: TextFile,
    head: TableHead,
    texts: list[int | None],
    numbers: list[int],
    job: Job,
    losses: Losses,
) -> tuple[dict[int, arrow.Strings], DiskMatrix]:
    """Read a table's body, and return its columns of `texts` by position, and those of `numbers`.

    The first of `texts` is the IDs. None stands for a column that the table lacks.
    """
    decimal = find_decimal_mark(head.rows, numbers, head.delimiter, text.name)
    if decimal == ",":
        job.reporter.note("Reading commas as decimal marks.")
    wanted = [k for k in dict.fromkeys([texts[0] or 0, *texts]) if k is not None]
    last_texts = 0
    for k in range(len(head.header) - 1, max(wanted[0], *numbers), -1):
        # Where nearly every row has a number, a row without one has lost a cell.
        if k not in head.texts and len(head.column(k)) >= max(1, len(head.rows) - 1):
            break
        last_texts += 1
    layout = Layout(head.header, wanted, numbers, head.delimiter, decimal, advice=_ADVICE)
    layout = replace(layout, last_texts=last_texts, has_ids=texts[0] is not None)
    cells, values = read_values(text, layout, job, losses, _TOTALS)
    if not values.n_rows:
        raise InputError(f"{text.name} has no rows with an ID and values.")
    return dict(zip(wanted, cells, strict=True)), values


def _symbol_column(reading: Reading) -> int | None:
    head, candidates = reading.head, {reading.id_column, *reading.set_aside}
    names = [head.lower_name(k) if k in candidates else "" for k in range(len(head.header))]
    return find_symbol_column(names, head.rows)


def _beta_values(signals: DiskMatrix, read: list[int], reading: Reading, job: Job) -> DiskMatrix:
    """Return M / (M + U + 100) for each sample, from the signals of the columns `read`."""
    methylated = np.searchsorted(read, reading.measured)
    unmethylated = np.searchsorted(read, [reading.unit.unmethylated[k] for k in reading.measured])

    def beta(block: Values) -> Values:
        m, u = np.maximum(block[:, methylated], 0), np.maximum(block[:, unmethylated], 0)
        return np.asarray(m / (m + u + _BETA_OFFSET), np.float32)

    job.reporter.note(
        f"Computing beta values, M / (M + U + {_BETA_OFFSET}), from the methylated and "
        "unmethylated signals. --keep-column takes signals as they are."
    )
    return job.mapped(signals, beta, len(methylated))


def _without_empty_columns(
    reading: Reading, values: DiskMatrix, name: str, job: Job
) -> tuple[list[int], DiskMatrix]:
    """Leave out columns with no value at all, which the first rows alone cannot show."""
    head, columns = reading.head, np.array(reading.measured)
    filled = values.has_values | np.isin(columns, list(head.named(job.options.keep_columns, name)))
    if filled.all() or not filled.any():
        return reading.measured, values
    empty = columns[~filled].tolist()
    names = listed([head.header[k] for k in empty])
    job.reporter.warn(f"Every value is missing in {names}: not read as samples.")
    reading.verdicts |= dict.fromkeys(empty, (Role.ANNOTATION, "every value is missing"))
    return reading.measured, job.mapped(values, lambda block: block[:, filled], int(filled.sum()))


def _sample_names(reading: Reading, columns: list[int]) -> list[str]:
    """Name the samples. Of two header rows, one is enough if it tells them apart."""
    head = reading.head
    for row in (0, 1) if head.parts else ():
        names = [head.parts[k][row] for k in columns]
        if all(names) and len(set(names)) == len(names):
            return names
    names = [head.header[k] for k in columns]
    return list(map(methylation_sample, names)) if reading.unit.unmethylated else names


def _report(reading: Reading, name: str, job: Job) -> None:
    """Say where the IDs are, which measure was taken, and which columns were not."""
    note, head, unit = job.reporter.note, reading.head, reading.unit
    if job.options.explain:
        note(reading.explain(name))
    if reading.id_column is None:
        note("The rows have no names, so the samples are numbered.")
    elif reading.id_column:
        heading = shown(head.header[reading.id_column])
        note(f"Taking the IDs from the column {heading}. --id-column chooses another.")
    if unit.others:
        note(
            f"Each sample has several columns. Taking the {unit.name}, and not the "
            f"{listed(list(dict.fromkeys(unit.others)))}. "
            "--keep-column chooses others, as in '*FPKM*'."
        )
    if lacking := [head.header[k] for k in unit.lacking]:
        job.reporter.warn(f"Left out, as they have no {unit.name}: {listed(lacking)}.")
    used = (Role.SAMPLE_NAMES, Role.CHARACTERISTIC) if reading.sample_names else ()
    if aside := [k for k in reading.set_aside if reading.verdicts[k][0] not in used]:
        names = [head.lower_name(k) or f"column {k + 1}" for k in aside]
        note(
            f"Set aside {counted(len(names), 'column')} as "
            f"{'characteristics' if reading.transposed else 'annotation'}: "
            f"{listed(list(dict.fromkeys(names)), 20)}. "
            "--keep-column and --drop-column override this. "
            "--explain says why."
        )
