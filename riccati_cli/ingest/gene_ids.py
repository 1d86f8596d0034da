"""Symbols for Entrez, Ensembl and RefSeq IDs, from a table of an organism's genes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow.compute as pc

from riccati_cli.core.arrays import Indices
from riccati_cli.core.errors import InputError
from riccati_cli.genes.catalogue import Catalogue, catalogue_for, catalogue_of, id_number
from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.organisms import HUMAN, MOUSE
from riccati_cli.ingest.symbols import join_genes, tidy_symbols
from riccati_cli.ingest.tables.cells import Row, plain_name
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.rows import read_text_columns
from riccati_cli.ingest.tables.text import TextFile

# The organisms whose genes come with riccati.
SPECIES = {HUMAN: catalogue_of("human"), MOUSE: catalogue_of("mouse")}

_ENSEMBL = r"ENS[A-Z]*G\d{11}"
_ACCESSION = rf"{_ENSEMBL}|[NX][MR]_\d{{6,9}}|FBgn\d{{7}}|WBGene\d{{8}}"
_LOCUS_TAG = r"AT[1-5CM]G\d{5}|Y[A-P][LR]\d{3}[WC](?:-[A-Z])?"
# 7157, a custom CDF's 7157_at, TCGA's TP53|7157 and DepMap's TP53 (7157).
_ENTREZ = r"(?:[^|]*\||\S+ \()?(\d{1,9})(?:_at|\)|\.0)?"
_VERSIONED = rf"{_ENSEMBL}(?:\.\d+)?(?:_PAR_Y)?"
_NAME = r"[A-Za-z0-9][\w.@-]*"
# Nearly every human or mouse symbol is written so, and hardly any probe's ID.
_SYMBOL = r"[A-Z][A-Z0-9-]{1,14}"
# An Ensembl ID and a symbol, either way round.
_WITH_SYMBOL = rf"{_VERSIONED}[;|:,_ ]+({_NAME})|({_NAME})[;|:,_ ]{_VERSIONED}"

_ENTREZ_COLUMNS = re.compile(r"(ncbi)?(entrez|entrezgene|locuslink)(ids?)?|(ncbi)?geneid")
_ACCESSION_COLUMNS = re.compile(r"gbacc|gblist|refseq.*|ensembl.*")
# Enough IDs, from all over a table, to tell their kind.
_SAMPLE_SIZE = 1000
# The share of a list of Entrez IDs that is still current: of an old list, and of a new one.
_CURRENT = np.array([[0.85], [0.99]])
# The density of Entrez IDs is measured this far to each side of a number.
_WINDOW = 20
# Numbers that match by chance reach this likelihood ratio less than once in as many tables.
_CONVINCING_RATIO = 1000


@dataclass(frozen=True)
class GeneIdTable:
    """An organism's genes: `look_up` gives each bare ID's symbol or '', and `source` a name.

    `entrez_ids` are all of those, ascending.
    """

    look_up: Callable[[Strings], Strings]
    entrez_ids: Indices
    source: str

    @classmethod
    def of(cls, catalogue: Catalogue) -> "GeneIdTable":
        """Return the table of a catalogue that comes with riccati."""
        source = f"riccati's table of {catalogue.species} genes"
        return cls(partial(_catalogued, catalogue), catalogue.entrez_ids, source)

    def symbols_of(self, ids: Strings, declared: bool) -> Strings:
        """Return each ID's symbol, or ''. `declared` says that they are known to be gene IDs."""
        keys, numbers = ids, arrow.whole_numbers(ids, otherwise=-1)
        if (numbers < 0).any():
            keys = pc.replace_substring_regex(ids, rf"^(?:.*?({_ACCESSION}).*|{_ENTREZ})$", r"\1\2")
            numbers = arrow.whole_numbers(keys, otherwise=-1)
        is_number = numbers >= 0
        if is_number.any() and not self._are_entrez_ids(np.unique(numbers[is_number]), declared):
            keys = arrow.take_or_blank(keys, np.where(is_number, -1, np.arange(len(keys))))
        return self.look_up(keys)

    def symbols_of_lists(self, cells: Strings, declared: bool) -> Strings:
        """Return the symbols for cells that may each list several IDs, as 'A///B'."""
        texts, which = arrow.distinct(cells)
        ids, rows = listed_ids(arrow.strings(texts))
        genes: list[list[str]] = [[] for _ in texts]
        for row, symbol in zip(
            rows.tolist(), self.symbols_of(ids, declared).to_pylist(), strict=True
        ):
            genes[row] += [symbol] if symbol else []
        return arrow.take(arrow.strings(map(join_genes, genes)), which)

    def _are_entrez_ids(self, numbers: Indices, declared: bool) -> bool:
        """Return whether these distinct, sorted numbers match more often than chance explains.

        Four in five numbers below 10,000 are some human gene's ID, so row numbers match well too.
        The likelihood ratio is of Entrez IDs against numbers that match as their neighbours do.
        """
        if numbers[-1] - numbers[0] + 1 == len(numbers) > 1:
            return False
        known = self.entrez_ids
        low, high = np.maximum(numbers - _WINDOW, 1), numbers + _WINDOW + 1
        density = (np.searchsorted(known, high) - np.searchsorted(known, low)) / (high - low)
        chance = np.minimum(density, _CURRENT)
        matched = np.isin(numbers, known)
        log_ratios = np.log(_CURRENT / chance[:, matched]).sum(axis=1)
        log_ratios += np.log((1 - _CURRENT) / (1 - chance[:, ~matched])).sum(axis=1)
        log_mean = np.logaddexp.reduce(log_ratios) - np.log(len(log_ratios))
        return bool(log_mean >= np.log(1 if declared else _CONVINCING_RATIO))


def _catalogued(catalogue: Catalogue, keys: Strings) -> Strings:
    numbers = arrow.whole_numbers(keys, otherwise=-1)
    # Longer numbers stand for accessions in the catalogue.
    numbers[numbers >= 10**9] = -1
    accessions = arrow.matching(keys, _ACCESSION)
    numbers[accessions] = list(map(id_number, arrow.take(keys, accessions).to_pylist()))
    return arrow.take_or_blank(arrow.from_labels(catalogue.symbols), catalogue.find_ids(numbers))


def listed_ids(cells: Strings) -> tuple[Strings, Indices]:
    """Return the IDs that the cells list, and which cell each came from. '---' and 0 are none."""
    parts, rows = arrow.split(pc.replace_substring_regex(cells, r"[^\w.-]+", " "), " ")
    kept = arrow.matching(parts, ".*[1-9].*")
    return arrow.take(parts, kept), rows[kept]


def read_gene_table(text: TextFile) -> GeneIdTable:
    """Read one of NCBI's tables of genes: gene_info, or the annotation of its read counts."""
    names = ["Symbol", "GeneID", "EnsemblGeneID", "LocusTag", "dbXrefs"]
    symbols, *others = _read_columns(text, names)
    parts = [arrow.split(column, "|") for column in others]
    ids, rows = arrow.joined([ids for ids, _ in parts]), np.concatenate([r for _, r in parts])
    # As in Ensembl:ENSG00000141510. Other databases' numbers keep their prefix, as in MIM:191170.
    ids = pc.replace_substring_regex(ids, r"^\w+:([A-Za-z]\w+)$", r"\1")
    kept = np.flatnonzero(arrow.lengths(ids) > 0)
    ids, symbols = arrow.take(ids, kept), arrow.take(symbols, rows[kept])

    def look_up(keys: Strings) -> Strings:
        return arrow.take_or_blank(symbols, arrow.positions_in(keys, ids))

    return GeneIdTable(look_up, np.unique(arrow.whole_numbers(ids, otherwise=-1)), text.name)


def _read_columns(text: TextFile, names: list[str]) -> list[Strings]:
    """Read those of these columns that a table of genes has."""
    header = "".join(text.peek(1)[:1]).strip().split("\t")
    if not {"GeneID", "Symbol"} <= set(header):
        raise InputError(f"{text.name} lacks the columns GeneID and Symbol.")
    text.skip(1)
    columns = [header.index(name) for name in names if name in header]
    return read_text_columns(text, Layout(header, columns, [], quoted=False, ragged=True))


def look_like_gene_ids(ids: Strings) -> bool:
    """Return whether most IDs are written as some organism's gene IDs are."""
    return _mostly(ids, rf".*(?:{_ACCESSION}).*|{_LOCUS_TAG}|{_ENTREZ}")


def are_symbols(ids: Strings) -> bool:
    """Return whether most IDs are the symbols of human or mouse genes, in any letter case."""
    # Their form spares most platforms the reading of the tables.
    return _mostly(ids, _SYMBOL) and catalogue_for(arrow.to_labels(sample_of(ids))) is not None


def symbols_within(ids: Strings) -> Strings | None:
    """Return the symbols that IDs such as ENSG00000141510|TP53 carry, or None if few do."""
    # Neither a custom CDF's ending nor a second copy's is a symbol.
    if not _mostly(ids, _WITH_SYMBOL) or _mostly(ids, r".*_(at|PAR_Y|\d+)"):
        return None
    names = pc.replace_substring_regex(ids, rf"^(?:{_VERSIONED}|{_WITH_SYMBOL}|.*)$", r"\1\2")
    return tidy_symbols(names, "gene")


def find_gene_id_column(header: list[str], rows: list[Row], refseq: bool = True) -> int | None:
    """Return a platform's column of Entrez IDs, or else of accessions, judged by its first rows.

    Without `refseq`, the only accessions are Ensembl's genes.
    """
    candidates = []
    for column, name in enumerate(map(plain_name, header)):
        cells = [cell for row in rows if re.search("[1-9]", cell := row[column])]
        numbers = sum(bool(re.fullmatch(r"\d[\d\s/,;|]*", cell)) for cell in cells)
        accessions = sum(bool(re.match(_ACCESSION if refseq else _ENSEMBL, cell)) for cell in cells)
        if names_entrez_ids(name) and 2 * numbers >= len(cells):
            candidates.append((0 if cells else 3, column))
        elif name in ("gene", "orf") and 2 * numbers > len(cells):
            candidates.append((2, column))
        # RefSeq's accessions may be a minority among GenBank's.
        elif 10 * accessions > len(cells) or (
            refseq and not cells and _ACCESSION_COLUMNS.fullmatch(name)
        ):
            candidates.append((1 if cells else 3, column))
    return min(candidates)[1] if candidates else None


def names_entrez_ids(name: str) -> bool:
    """Return whether a column's name says that it holds Entrez IDs."""
    return bool(_ENTREZ_COLUMNS.fullmatch(plain_name(name)))


def _mostly(ids: Strings, pattern: str) -> bool:
    sample = sample_of(ids)
    return 2 * len(arrow.matching(sample, pattern)) > len(sample)


def sample_of(ids: Strings) -> Strings:
    """Return up to a thousand texts, evenly spaced."""
    return arrow.take(ids, np.arange(0, len(ids), 1 + len(ids) // _SAMPLE_SIZE))
