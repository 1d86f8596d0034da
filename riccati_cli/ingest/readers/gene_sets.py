"""Gene sets, from a GMT file or a long table of terms and genes."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from riccati_cli.core.errors import InputError
from riccati_cli.core.missing import NO_NUMBER
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.genes.sets import GeneSets
from riccati_cli.ingest import limits
from riccati_cli.ingest.readers.long_sets import ACCESSION, long_sets, split_line

_LAYOUT = (
    "Each line of a GMT file has a set's name, a description and its genes, between tabs. "
    "A table with a term and one gene in each row serves too."
)
# Enrichr's libraries write a gene as TP53,1.0.
_WEIGHT = re.compile(r",[01]\.\d+$")


def read_gmt(path: Path, reporter: Reporter) -> GeneSets:
    """Return the sets of a GMT file or long table, gzipped or not. Raises InputError if neither."""
    lines = _read_lines(path, reporter)
    places: dict[str, int] = {}
    sets: dict[str, list[int]] = {}
    titles, descriptions, empty, repeats = [], [], [], Counter[str]()
    for name, description, *cells in long_sets(lines, path, reporter) or _gmt_sets(lines, path):
        genes = [_WEIGHT.sub("", cell) for cell in cells]
        genes = [gene for gene in genes if gene.casefold() not in NO_NUMBER]
        members = sorted({places.setdefault(gene, len(places)) for gene in genes})
        if not members:
            empty.append(name)
        elif sets.get(name) != members:
            described = description.casefold() not in NO_NUMBER and "://" not in description
            is_accession = described and description != name and ACCESSION.fullmatch(name)
            titles.append(f"{description} ({name})" if is_accession else name)
            descriptions.append(description)
            unique = name
            while unique in sets:
                repeats[name] += 1
                unique = f"{name} ({repeats[name] + 1})"
            sets[unique] = members
    if not sets:
        raise InputError(f"{path} has no set with any genes. {_LAYOUT}")
    if empty:
        reporter.warn(f"{path} has {counted(len(empty), 'set')} with no genes: {listed(empty, 3)}.")
    if repeats:
        reporter.warn(
            f"{path} gives one name to different sets: {listed(list(repeats), 3)}. "
            "The later ones are numbered."
        )
    starts = np.cumsum([0, *map(len, sets.values())])
    entries = np.ones(starts[-1], np.int32), np.concatenate(list(sets.values())), starts
    return GeneSets(path.name, list(sets), titles, list(places), csr_array(entries), descriptions)


def _read_lines(path: Path, reporter: Reporter) -> list[str]:
    # The readers load Arrow, which a run with the bundled sets need not wait for.
    from riccati_cli.ingest.tables.text import open_text

    blocks, size = [], 0
    with open_text(path, str(path), reporter) as text:
        for block in text.blocks(marked=False):
            size += len(block.data)
            limits.enforce(size, limits.METADATA_BYTES, text.name, "bytes of gene sets")
            limits.enforce(text.next_line - 1, limits.METADATA_LINES, text.name, "lines")
            blocks.append(block.data)
    return [line for block in blocks for line in block.decode().split("\n")[:-1]]


def _gmt_sets(lines: list[str], path: Path) -> Iterator[list[str]]:
    """Yield the cells, two or more, of each line that is neither blank nor a comment."""
    for number, line in enumerate(lines, 1):
        cells = split_line(line, "\t")
        if not any(cells) or (cells[0].startswith("#") and not any(cells[2:])):
            continue
        if fault := _fault(cells):
            raise InputError(f"Line {number} of {path} has {fault}: '{line[:60]}'. {_LAYOUT}")
        yield cells


def _fault(cells: list[str]) -> str:
    """Return what keeps a line from being a set, or ''."""
    if len(cells) < 2:
        return "no tab"
    if cells[-1].startswith('"') and cells[-1].count('"') == 1:
        return "a quote that is not closed"
    return "" if cells[0] else "no name"
