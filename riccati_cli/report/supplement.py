"""The workbook of `--supplement`: a legend, and a sheet for each table."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from riccati_cli.core.progress import Reporter
from riccati_cli.design.sheet import editable_sheet
from riccati_cli.differential.tables import GENE_COLUMNS, SET_COLUMNS, gene_columns, set_rows
from riccati_cli.modules.tables import study_tables
from riccati_cli.network.export import columns_of, edge_columns
from riccati_cli.report.contents import Contents
from riccati_cli.report.methods import REFERENCE, methods_paragraph
from riccati_cli.store.text import printable

# Excel's limits, less the header.
_MOST_ROWS, _MOST_COLUMNS, _MOST_LETTERS = 1_048_575, 16_384, 32_767
_CUT = " … (cut)"
_LEGENDS = {
    "modules": "One row for each module, the largest first. q_value: against randomised data. "
    "hubs: its most central genes. variance_explained: by its eigengene. flag: the few samples "
    "that make it, if any do. trait, trait_effect: its best trait, and r. within: the larger "
    "module that holds most of its genes, or 0.",
    "members": "Each module's genes. membership: the correlation with the eigengene. primary: "
    "whether this is the gene's best module. id: its identifier in the data.",
    "eigengenes": "Each module's first principal component, with a row for each sample.",
    "traits": "Each module against each trait. effect: Pearson's r. q_value: over the whole table.",
    "enrichment": "The gene sets that are over-represented in each module, by Fisher's one-sided "
    "test. q_value: within the module.",
    "survival": "A Cox model for each module and endpoint. hazard_ratio: per standard deviation "
    "of the eigengene, with its 95% interval from low to high.",
    "preservation": "Each module in the other data. A z above 2 is moderate evidence that it "
    "recurs, and above 10 strong.",
    "validation": "Each module's association with a trait or an endpoint, tested again in the "
    "other data with the same genes and weights.",
    "validation_eigengenes": "The eigengenes in the other data, with a row for each sample.",
    "candidates": "Each module's genes, ranked by their membership times gene_significance, which "
    "is their own effect on the trait. q_value: over all genes.",
    "series": "Each module's strength in each series: the mean correlation between its genes.",
}


@dataclass(frozen=True, eq=False)
class _Sheet:
    name: str
    legend: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def write_supplement(contents: Contents, path: Path, reporter: Reporter) -> None:
    """Write the workbook. Every name is a cell of text, and never a date or a formula."""
    book, sheets = Workbook(write_only=True), [each for each in _sheets(contents) if each.rows]
    legend: list[Sequence[Any]] = []
    for each in sheets:
        cut = ""
        if len(each.rows) > _MOST_ROWS or len(each.header) > _MOST_COLUMNS:
            cut = f" It is cut at Excel's {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns."
            reporter.warn(f"The sheet '{each.name}' is too large.{cut}")
        legend.append((each.name, min(len(each.rows), _MOST_ROWS), each.legend + cut))
    legend += [("Methods", None, methods_paragraph(contents)), ("Reference", None, REFERENCE)]
    first = _start(book, "Legend", ["sheet", "rows", "contents"], [18, 10, 120])
    for row in legend:
        cells = [WriteOnlyCell(first, row[1]) if k == 1 else _cell(first, row[k]) for k in range(3)]
        for cell in cells:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
        first.append(cells)
    with reporter.task("Writing the supplement", sum(len(each.rows) for each in sheets)) as advance:
        for each in sheets:
            header = each.header[:_MOST_COLUMNS]
            sheet = _start(book, each.name, header, _widths(header, each.rows[:100]))
            for row in each.rows[:_MOST_ROWS]:
                sheet.append([_cell(sheet, value) for value in row[:_MOST_COLUMNS]])
            advance(len(each.rows))
        book.save(path)


def _sheets(contents: Contents) -> Iterator[_Sheet]:
    for number, answer in enumerate(contents.answers, 1):
        response, name = answer.response, answer.response.contrast.name
        legend = (
            f"{name}. A moderated t-test of each {contents.noun}. log2_fold_change: the "
            f"{answer.change_name}. mean: over the samples tested. id: its identifier in the data."
        )
        rows = list(zip(*gene_columns(response, response.order), strict=True))
        yield _Sheet(f"de {number}", legend, GENE_COLUMNS, rows)
        legend = f"{name}. Each gene set against the other genes. genes: those that go its way."
        yield _Sheet(f"de {number} sets", legend, SET_COLUMNS, [*set_rows(response, answer.sets)])
    for name, table in study_tables(contents.study).items():
        yield _Sheet(name, _LEGENDS[name], list(table.columns), table.rows)
    network = contents.network
    header, columns = (
        edge_columns(network),
        columns_of(network.nodes, edges := network.edges(), str),
    )
    if edges.evidence is not None:
        columns[-edges.evidence.shape[1] :] = edges.evidence.T.tolist()
    legend = "The network, strongest first. weight: the absolute score. q_value: against chance."
    yield _Sheet("edges", legend, header, list(zip(*columns, strict=True)))
    legend = "The samples and their characteristics, as they were given or as their names imply."
    yield _Sheet("samples", legend, *editable_sheet(contents.study.modules.samples))


def _start(book: Workbook, name: str, header: Sequence[str], widths: Iterable[int]) -> Any:
    """Return a new sheet, whose header stays in sight."""
    sheet = book.create_sheet(name)
    sheet.freeze_panes = "A2"
    for place, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(place)].width = width
    cells = [_cell(sheet, text or " ") for text in header]
    for cell in cells:
        cell.font = Font(bold=True)
    sheet.append(cells)
    return sheet


def _widths(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[int]:
    for column in zip(header, *rows, strict=False):
        yield min(max(10, *(len(each) for each in column if isinstance(each, str))) + 3, 50)


def _cell(sheet: Any, value: object) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        # Excel has no such numbers.
        value = "" if math.isnan(value) else str(value)
    if not isinstance(value, str):
        return value
    if not (text := printable(value)):
        return None
    if len(text) > _MOST_LETTERS:
        text = text[: _MOST_LETTERS - len(_CUT)] + _CUT
    cell = WriteOnlyCell(sheet, text)
    # The type keeps =A1 from being a formula, and the format keeps SEPT2 as it is when edited.
    cell.data_type, cell.number_format = "s", "@" if len(text) < 256 else "General"
    return cell
