"""A user's or a submitter's table: TSV, CSV, xlsx, GCT or MAGE-TAB."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import counted, listed
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.disk_matrix import DiskMatrix, Values
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.columns import Roles, assign_roles, describes_samples, named_columns
from riccati_cli.ingest.readers.gct import is_gct, read_gct_head
from riccati_cli.ingest.readers.labels import tidy_labels
from riccati_cli.ingest.readers.measures import methylation_sample
from riccati_cli.ingest.readers.values import Losses, read_values, report_missing_rows
from riccati_cli.ingest.study import Record, Study
from riccati_cli.ingest.symbols import find_symbol_column, tidy_symbols
from riccati_cli.ingest.tables.cells import Row, find_decimal_mark, shown
from riccati_cli.ingest.tables.header import TableHead, is_text, read_head
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.text import TextFile
from riccati_cli.store.samples import Samples

# A spreadsheet's totals, and the unassigned reads that HTSeq and STAR list among the genes.
TOTALS = (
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
    if is_gct(text):
        head, trait_rows, declared_rows = read_gct_head(text, job)
    else:
        head, trait_rows, declared_rows = read_head(text, job.reporter, job.options), [], 0
    if not job.options.transpose:
        head, described = _take_characteristics(head, text, job)
        trait_rows = [*trait_rows, *described]
    # A row of totals would blur what the other rows show.
    rows = [row for row in head.rows if not re.fullmatch(TOTALS, row[0], re.IGNORECASE)]
    head = replace(head, rows=rows or head.rows)
    roles = assign_roles(head, job.options, text.name, job.reporter)
    if roles.transposed:
        extras = [k for k in roles.set_aside if head.header[k]][: limits.CHARACTERISTICS]
    else:
        extras = _symbol_column(head, roles)
    layout = _layout(head, roles, extras, text.name, job)
    losses = Losses()
    texts, values = read_values(text, layout, job, losses, TOTALS)
    losses.report(text.name, job)
    if not values.n_rows:
        raise InputError(f"{text.name} has no rows with an ID and values.")
    report_missing_rows(text.name, values.n_rows, declared_rows, job)
    if 0 < declared_rows < values.n_rows:
        job.reporter.warn(
            f"{text.name} declares {counted(declared_rows, 'row')} and holds {values.n_rows:,}. "
            f"Check that the first, {shown(texts[0][0].as_py())}, and the last are variables."
        )
    if roles.transposed:
        return _turned(
            head, roles, dict(zip(extras, texts[1:], strict=True)), texts[0], values, text.name, job
        )

    if roles.measure.unmethylated:
        values = _beta_values(values, layout.number_columns, roles, job)
    roles, values = _without_empty_columns(head, roles, values, text.name, job)
    columns = roles.measure.columns
    samples = Samples(_sample_names(head, roles), _traits(trait_rows, columns, head, job))
    _report(head, roles, job)
    symbols = tidy_symbols(texts[-1], head.lower_name(extras[0])) if extras else None
    return Study(Record(samples), texts[0], values, roles.measure.assay, symbols)


def _take_characteristics(head: TableHead, text: TextFile, job: Job) -> tuple[TableHead, list[Row]]:
    """Consume the first rows, if they are named like `group` or `batch`, and return them."""
    rows = list(takewhile(lambda row: describes_samples(row[0]), head.rows[:-1]))
    if rows:
        text.skip(rows[-1].last_line + 1 - text.next_line)
        job.reporter.note(
            f"Reading rows as characteristics, not genes: {listed([row[0] for row in rows])}."
        )
    return replace(head, rows=head.rows[len(rows) :]), rows


def _layout(head: TableHead, roles: Roles, extras: list[int], name: str, job: Job) -> Layout:
    numbers = sorted(roles.measure.columns + roles.measure.unmethylated)
    decimal = find_decimal_mark(head.rows, numbers, head.delimiter, name)
    if decimal == ",":
        job.reporter.note("Reading commas as decimal marks.")
    ids = roles.id_column or 0
    last_texts = 0
    for k in range(len(head.header) - 1, max(ids, numbers[-1]), -1):
        if (cells := head.column(k)) and not is_text(cells):
            break
        last_texts += 1
    return Layout(
        head.header,
        [ids, *(k for k in extras if k != roles.id_column)],
        numbers,
        head.delimiter,
        decimal,
        last_texts=last_texts,
        has_ids=roles.id_column is not None,
        advice=_ADVICE,
    )


def _turned(
    head: TableHead,
    roles: Roles,
    extras: dict[int, arrow.Strings],
    ids: arrow.Strings,
    values: DiskMatrix,
    name: str,
    job: Job,
) -> Study:
    """Return the study in a table with one row a sample. Its `extras` are characteristics."""
    limits.enforce(values.n_rows, limits.COLUMNS, name, "samples")
    header = head.header
    traits = {
        header[k]: tidy_labels(column.to_pylist(), header[k], head.delimiter, job.reporter)
        for k, column in extras.items()
    }
    numbered = roles.id_column is None
    names = [str(k + 1) for k in range(values.n_rows)] if numbered else ids.to_pylist()
    _report(head, roles, job)
    genes = arrow.strings(header[k] for k in roles.measure.columns)
    return Study(Record(Samples(names, traits)), genes, job.transposed(values), roles.measure.assay)


def _symbol_column(head: TableHead, roles: Roles) -> list[int]:
    candidates = {roles.id_column, *roles.set_aside}
    names = [head.lower_name(k) if k in candidates else "" for k in range(len(head.header))]
    column = find_symbol_column(names, head.rows)
    return [] if column is None else [column]


def _beta_values(signals: DiskMatrix, read: list[int], roles: Roles, job: Job) -> DiskMatrix:
    """Return M / (M + U + 100) for each sample, from the signals of the columns `read`."""
    methylated = np.searchsorted(read, roles.measure.columns)
    unmethylated = np.searchsorted(read, roles.measure.unmethylated)

    def beta(block: Values) -> Values:
        m, u = np.maximum(block[:, methylated], 0), np.maximum(block[:, unmethylated], 0)
        return np.asarray(m / (m + u + _BETA_OFFSET), np.float32)

    job.reporter.note(
        f"Computing beta values, M / (M + U + {_BETA_OFFSET}), from the methylated and "
        "unmethylated signals. --keep-column takes signals as they are."
    )
    return job.mapped(signals, beta, len(methylated))


def _without_empty_columns(
    head: TableHead, roles: Roles, values: DiskMatrix, name: str, job: Job
) -> tuple[Roles, DiskMatrix]:
    """Leave out columns with no value at all, which the first rows alone cannot show."""
    columns = np.array(roles.measure.columns)
    kept = named_columns(job.options.keep_columns, head.header, name)
    filled = values.has_values | np.isin(columns, list(kept))
    if filled.all() or not filled.any():
        return roles, values
    empty = [head.header[k] for k in columns[~filled]]
    job.reporter.warn(f"Every value is missing in {listed(empty)}: not read as samples.")
    roles = replace(roles, measure=replace(roles.measure, columns=columns[filled].tolist()))
    return roles, job.mapped(values, lambda block: block[:, filled], int(filled.sum()))


def _sample_names(head: TableHead, roles: Roles) -> list[str]:
    """Name the samples. Of two header rows, one is enough if it tells them apart."""
    columns = roles.measure.columns
    for row in (0, 1) if head.parts else ():
        names = [head.parts[k][row] for k in columns]
        if all(names) and len(set(names)) == len(names):
            return names
    names = [head.header[k] for k in columns]
    return list(map(methylation_sample, names)) if roles.measure.unmethylated else names


def _traits(rows: list[Row], columns: list[int], head: TableHead, job: Job) -> dict[str, list[str]]:
    return {
        row[0]: tidy_labels([row[k] for k in columns], row[0], head.delimiter, job.reporter)
        for row in rows
        if row[0]
    }


def _report(head: TableHead, roles: Roles, job: Job) -> None:
    """Say where the IDs are, which measure was taken, and which columns were not."""
    note, measure = job.reporter.note, roles.measure
    if roles.id_column is None:
        note("The rows have no names, so the samples are numbered.")
    elif roles.id_column:
        name = shown(head.header[roles.id_column])
        note(f"Taking the IDs from the column {name}. --id-column chooses another.")
    if measure.others:
        note(
            f"Each sample has several columns. Taking the {measure.name}, and not the "
            f"{listed(measure.others)}. --keep-column chooses others, as in '*FPKM*'."
        )
    if measure.lacking:
        job.reporter.warn(f"Left out, as they have no {measure.name}: {listed(measure.lacking)}.")
    if roles.set_aside:
        names = [head.lower_name(k) or f"column {k + 1}" for k in roles.set_aside]
        note(
            f"Set aside {counted(len(names), 'column')} as "
            f"{'characteristics' if roles.transposed else 'annotation'}: "
            f"{listed(list(dict.fromkeys(names)), 20)}. "
            "--keep-column and --drop-column override this."
        )
