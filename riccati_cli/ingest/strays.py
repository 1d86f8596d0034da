"""Cells far from all the rest: naming them, and reading those that are codes as missing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riccati_cli.core.arrays import Mask
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.ingest.disk_matrix import Values
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.numbers import shown_number
from riccati_cli.ingest.scale import ordinary_range
from riccati_cli.ingest.study import Study

# By custom a missing value is written in nines: 99, -999, 9999.9. float32 holds seven digits.
_CODES = np.array(
    [10**whole - 10**-decimals for whole in range(2, 8) for decimals in range(8 - whole)],
    np.float32,
)
_CELLS_NAMED = 3


def without_missing_codes(study: Study, job: Job) -> Study:
    """Return the study with NaN for each code such as 999 that is far from the other values."""
    summary = study.values.summary
    if max(-summary.least, summary.greatest) < _CODES.min():
        return study
    rows = study.values.subsample()
    low, high = ordinary_range(rows[~np.isnan(rows)])
    if low <= summary.least and summary.greatest <= high:
        return study
    codes = [code for code in (*_CODES, *-_CODES) if not low <= code <= high]
    if not (cells := _describe_cells(study, lambda block: np.isin(block, codes))):
        return study
    job.reporter.warn(
        f"Read as missing, being far from the rest and a usual code for that: {cells}."
    )
    values = job.mapped(study.values, lambda block: np.where(np.isin(block, codes), np.nan, block))
    return replace(study, values=values)


def report_strays(study: Study, bounds: tuple[float, float], reporter: Reporter) -> None:
    """Name the cells outside the bounds. The values are read again only if there are some."""
    (low, high), summary = bounds, study.values.summary
    if low <= summary.least and summary.greatest <= high:
        return
    cells = _describe_cells(study, lambda block: (block < low) | (block > high))
    reporter.warn(
        f"Far from the rest, and passed over in judging the scale: {cells}. "
        "If such a number stands for a missing value, name it with --na."
    )


def _describe_cells(study: Study, select: Callable[[Values], Mask]) -> str:
    """Return '1 value (999 for TP53 in oak)' for the cells that `select` marks, or '' if none."""
    samples = study.record.samples.ids
    cells: list[str] = []
    count = start = 0
    for block in study.values.row_blocks():
        places = np.argwhere(select(block))
        cells += [
            # With no commas, it can be searched for in the file.
            f"{shown_number(block[row, column], 7).replace(',', '')} for "
            f"{study.ids[start + row].as_py()} in {samples[column]}"
            for row, column in places[: _CELLS_NAMED - len(cells)].tolist()
        ]
        count, start = count + len(places), start + len(block)
    if not count:
        return ""
    return f"{counted(count, 'value')} ({', '.join(cells)}{', ...' * (count > len(cells))})"
