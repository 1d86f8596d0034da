"""Where probes lie on the genome: which columns say so, and how they are written."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.tables.cells import Row, plain_name
from riccati_cli.store.labels import Labels, Positions

# Best first. A location, such as Agilent's chr8:128748315-128748374, gives both halves.
_LOCATIONS = ("chromosomallocation", "genomiclocation", "systematicname", "location", "locus")
_CHROMOSOMES = (
    *("chromosome", "chr", "chrom", "chromosomename", "chrid", "seqname", "seqnames", "rangegb"),
    *_LOCATIONS,
)
_BASES = (
    *("physicalposition", "position", "pos", "mapinfo", "chrpos", "chromosomeposition", "bp"),
    *("coordinate", "rangestart", "start", "chromstart", "chromosomestart", "startposition"),
    *_LOCATIONS,
)
# RefSeq calls the human chromosomes NC_000001 to NC_000024.
_CHROMOSOME = re.compile(r"(?:chr|NC_0000(?=\d\d\b))?0?([1-9]\d?|XY|X|Y|MT?)(?:\.\d+)?", re.I)
_BASE = r"(?:\w+:)?\d{1,12}(?:\.0)?(?:-\d+)?"
# Illumina's XY is the part of X that Y shares.
_SYNONYMS = {"MT": "M", "XY": "X"}
_NUMBERED_AS_IN_PLINK = {"23": "X", "24": "Y", "25": "X", "26": "M"}


@dataclass(frozen=True)
class PositionColumns:
    """A column of chromosomes, and those of bases: SNPs may fill one and other probes the next."""

    chromosome: int
    bases: list[int]


def find_position_columns(header: list[str], rows: list[Row]) -> PositionColumns | None:
    """Return the columns that place each probe, judged by their names and first rows."""
    names = [plain_name(name) for name in header]

    def holding(known: tuple[str, ...], pattern: str) -> list[int]:
        columns = []
        for name in filter(names.__contains__, known):
            cells = [row[names.index(name)] for row in rows]
            # Controls, which lie nowhere, often fill the first rows.
            cells = [cell for cell in cells if re.search("[1-9]", cell)]
            is_location = name in _LOCATIONS
            written = rf"{_CHROMOSOME.pattern}:\d.*" if is_location else pattern
            n_valid = sum(bool(re.fullmatch(written, cell, re.I)) for cell in cells)
            if 2 * n_valid > len(cells) or not (cells or is_location):
                columns.append(names.index(name))
        return columns

    chromosomes, bases = holding(_CHROMOSOMES, _CHROMOSOME.pattern), holding(_BASES, _BASE)
    return PositionColumns(chromosomes[0], bases[:2]) if chromosomes and bases else None


def parse_positions(chromosomes: Strings, base_columns: list[Strings]) -> Positions:
    """Return each row's position. A row that lacks either half has '' and 0."""
    bases = np.zeros(len(chromosomes), np.int64)
    for column in base_columns:
        unplaced = np.flatnonzero(bases == 0)
        cells = column if len(unplaced) == len(column) else arrow.take(column, unplaced)
        bases[unplaced] = numbers = arrow.whole_numbers(cells, otherwise=0)
        others = unplaced[numbers == 0]
        others = others[arrow.matching(arrow.take(column, others), _BASE)]
        starts = pc.replace_substring_regex(arrow.take(column, others), r"^\w+:|[.-].*", "")
        bases[others] = arrow.whole_numbers(starts, otherwise=0)
    if arrow.lengths(chromosomes).max(initial=0) > len("NC_000001.10"):
        chromosomes = pc.replace_substring_regex(chromosomes, ":.*", "")
    texts, which = arrow.distinct(chromosomes)
    which[bases == 0] = len(texts)
    placed = Labels.of([*_chromosome_names(texts), ""])[which]
    bases[~placed.filled()] = 0
    return Positions(placed, bases)


def _chromosome_names(texts: list[str]) -> list[str]:
    matches = (_CHROMOSOME.fullmatch(text.partition(":")[0]) for text in texts)
    names = [found[1].upper() if found else "" for found in matches]
    # Cattle and dogs have true chromosomes 23 to 26.
    is_numbered = not {"X", "27"} & set(names)
    synonyms = _SYNONYMS | (_NUMBERED_AS_IN_PLINK if is_numbered else {})
    return [name and f"chr{synonyms.get(name, name)}" for name in names]
