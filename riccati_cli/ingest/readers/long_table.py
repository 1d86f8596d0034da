"""A long table, with a row for each gene in each sample, as a matrix."""

from difflib import get_close_matches

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import counted
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.columns.decision import Reading
from riccati_cli.ingest.columns.rows import names_samples
from riccati_cli.ingest.columns.vocabulary import Role
from riccati_cli.ingest.disk_matrix import DiskMatrix
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.tables.cells import shown


def pivot(
    reading: Reading, texts: dict[int, Strings], values: DiskMatrix, name: str, job: Job
) -> tuple[list[str], dict[str, list[str]], Indices, DiskMatrix] | None:
    """Return the samples, their characteristics, the first row of each gene, and the matrix.

    `texts` has the table's columns of labels, and `values` its one column of values. None is
    returned if no column crosses with the IDs as the samples' names would.
    """
    head = reading.head
    genes = arrow.distinct(texts[reading.id_column or 0])[1]
    for column in reading.sample_names:
        names, samples = arrow.distinct(texts[column])
        # The second row with some ID in one sample goes with the second in another.
        repeat = _repeats_before(genes * len(names) + samples)
        _, first, rows = np.unique(repeat * len(genes) + genes, True, True)
        # Zeros may have been left out, but only a heading can vouch for so sparse a table.
        least_filled = 0.02 if names_samples(head, column) else 0.5
        is_full = len(rows) > least_filled * len(first) * len(names)
        if len(names) > 1 and all(names) and (repeat > 0).mean() < 0.25 and is_full:
            break
    else:
        column = reading.sample_names[0]
        if names_samples(head, column) and len(texts[column].unique()) > 1:
            raise InputError(
                f"{name} seems to be a long table, but {shown(head.header[column])} and the IDs do "
                "not give each value a sample and a gene of its own. Give every row its sample's "
                "own name, or choose other IDs with --id-column."
            )
        return None
    limits.enforce(len(names), limits.COLUMNS, name, "samples")
    cells = np.full((len(first), len(names)), np.nan, np.float32)
    cells[rows, samples] = values.read(0, values.n_rows)[:, 0]
    matrix = job.disk_matrix(len(names))
    matrix.append(cells)
    job.reporter.note(
        f"Reading a long table, with samples in {shown(head.header[column])} and values in "
        f"{shown(head.header[reading.measured[0]])}."
    )
    if absent := cells.size - len(rows):
        job.reporter.warn(
            f"Missing, and not zero: {counted(absent, 'value')} with no row in {name}."
        )
        _warn_of_slips(names, samples, rows, job)
    reading.verdicts[column] = Role.SAMPLE_NAMES, "each of its labels comes once with each gene"

    traits, starts = {}, np.unique(samples, return_index=True)[1]
    for k in sorted(texts.keys() - {column, reading.id_column}):
        labels = arrow.take(texts[k], starts)
        if head.header[k] and arrow.take(labels, samples).equals(texts[k]):
            traits[head.header[k]] = labels.to_pylist()
            reading.verdicts[k] = Role.CHARACTERISTIC, "it has one value for each sample"
    return names, traits, first, matrix


def _warn_of_slips(names: list[str], samples: Indices, rows: Indices, job: Job) -> None:
    """Warn if the smallest sample has only genes that another lacks, as a mistyped name would."""
    smallest = np.bincount(samples).argmin()
    overlapping = set(samples[np.isin(rows, rows[samples == smallest])].tolist())
    others = [name for k, name in enumerate(names) if k not in overlapping]
    if meant := get_close_matches(names[smallest], others, 1, cutoff=0):
        job.reporter.warn(
            f"The samples {shown(names[smallest])} and {shown(meant[0])} have no gene in common. "
            "If they are one sample, spell them alike."
        )


def _repeats_before(keys: Indices) -> Indices:
    """Return how often each key has come before."""
    order = np.argsort(keys, kind="stable")
    counts = np.empty_like(keys)
    counts[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return counts
