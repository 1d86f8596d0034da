"""A user's or a submitter's table: TSV, CSV or xlsx."""

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.columns import Roles, assign_roles
from riccati_cli.ingest.readers.labels import tidy_labels
from riccati_cli.ingest.readers.values import Losses, read_values
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.ingest.symbols import find_symbol_column, tidy_symbols
from riccati_cli.ingest.tables.cells import find_decimal_mark, shown
from riccati_cli.ingest.tables.header import TableHead, read_head
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.text import TextFile
from riccati_cli.store.samples import Samples

# A spreadsheet's totals, and the unassigned reads that HTSeq and STAR list among the genes.
_TOTALS = (
    r"(grand )?totals?:?|sum|mean|average|"
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|"
    r"N_(unmapped|multimapping|noFeature|ambiguous)"
)
_ADVICE = "Correct it, empty it if it is missing, or set the column aside with --drop-column."


def read_table(text: TextFile, job: Job) -> Study:
    head = read_head(text, job.reporter)
    roles = assign_roles(head, job.options, text.name)
    _report(head, roles, job)
    header = head.header
    if job.options.transpose:
        extras = [k for k in roles.set_aside if header[k]][: limits.CHARACTERISTICS]
    else:
        extras = _symbol_column(head, roles)
    decimal = find_decimal_mark(head.rows, roles.values, head.delimiter, text.name)
    if decimal == ",":
        job.reporter.note("Reading commas as decimal marks.")
    text_columns = [roles.id_column, *(k for k in extras if k != roles.id_column)]
    layout = Layout(header, text_columns, roles.values, head.delimiter, decimal, advice=_ADVICE)
    losses = Losses()
    texts, values = read_values(text, layout, job, losses, _TOTALS)
    losses.report(text.name, job)
    if not values.n_rows:
        raise InputError(f"{text.name} has no rows with an ID and values.")

    names = [header[k] for k in roles.values]
    if not job.options.transpose:
        symbols = tidy_symbols(texts[-1], header[extras[0]]) if extras else None
        return Study(Record(Samples(names)), texts[0], values, Assay.UNKNOWN, symbols)
    limits.enforce(values.n_rows, limits.COLUMNS, text.name, "samples")
    traits = {
        header[k]: tidy_labels(column.to_pylist(), header[k], head.delimiter, job.reporter)
        for k, column in zip(extras, texts[1:], strict=True)
    }
    record = Record(Samples(texts[0].to_pylist(), traits))
    return Study(record, arrow.strings(names), job.transposed(values), Assay.UNKNOWN)


def _symbol_column(head: TableHead, roles: Roles) -> list[int]:
    candidates = {roles.id_column, *roles.set_aside}
    names = [name if k in candidates else "" for k, name in enumerate(head.header)]
    column = find_symbol_column(names, head.rows)
    return [] if column is None else [column]


def _report(head: TableHead, roles: Roles, job: Job) -> None:
    reporter, transpose = job.reporter, job.options.transpose
    if roles.id_column:
        name = shown(head.header[roles.id_column])
        reporter.note(f"Taking the IDs from the column {name}. --id-column chooses another.")
    if roles.set_aside:
        names = [head.header[k] or f"column {k + 1}" for k in roles.set_aside]
        reporter.note(
            f"Set aside {counted(len(names), 'column')} as "
            f"{'characteristics' if transpose else 'annotation'}: {listed(names, 30)}. "
            "--keep-column and --drop-column override this."
        )
    if not transpose:
        _warn_of_mixed_columns(head, roles.values, reporter)
        if all(row[roles.id_column].startswith("GSM") for row in head.rows):
            reporter.warn("The rows are named like samples. If they are, add --transpose.")


def _warn_of_mixed_columns(head: TableHead, columns: list[int], reporter: Reporter) -> None:
    """Counts beside TPM, or a numeric annotation with a name that is not known."""
    whole, fractional = list[str](), list[str]()
    for k in columns:
        if len(cells := [cell for cell in head.column(k) if cell.strip("0.")]) >= 20:
            is_whole = all(cell.removesuffix(".0").lstrip("-").isdigit() for cell in cells)
            (whole if is_whole else fractional).append(head.header[k])
    if whole and fractional:
        reporter.warn(
            f"Some columns hold whole numbers ({listed(whole, 3)}) and others do not "
            f"({listed(fractional, 3)}). If not all are samples of one kind, use --drop-column."
        )
