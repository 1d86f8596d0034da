"""Gene symbols: which column holds them, and how its cells are written."""

import re
from collections.abc import Callable
from itertools import chain

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.missing import NO_SYMBOL
from riccati_cli.genes.catalogue import FLY_GENES, GENE_SEPARATOR
from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.tables.cells import Row, plain_name

# Best first. The doubtful ones hold symbols in some tables and other things elsewhere.
_CERTAIN = (
    *("genesymbol", "genesymbols", "symbol", "symbols", "hgncsymbol", "hugosymbol", "mgisymbol"),
    *("officialgenesymbol", "officialsymbol", "externalgenename", "geneshortname", "ilmngene"),
    *("geneassignment", "ucscrefgenename", "mirnaid", "mirnaidlist"),
)
_DOUBTFUL = ("genename", "genenames", "gene", "genes", "pggenes", "orf")
# These seldom do: Clariom arrays' descriptions of transcripts, and a GCT file's second column.
_TRANSCRIPTS = ("spotid", "mrnaassignment")
_UNLIKELY = (*_TRANSCRIPTS, "description")
_NAMES = _CERTAIN + _DOUBTFUL + _UNLIKELY

_SYMBOL = re.compile(r"(?!ILMN_\d)(?=.*[A-Za-z])[^\s]{1,25}")
# What stands in for the symbol of a gene that has none. A sorted column may start with thousands.
_ACCESSION = re.compile(r"[A-Z]{1,2}_?\d{5,}(\.\d+)?|ENS[A-Z]*\d{11}(\.\d+)?|--.*")
# Before a small number the mark is part of a symbol, as in the plant's PIP1;2 and yeast's ARG5,6.
_SEPARATOR = re.compile(r"\||[;,](?!\d\d?[A-Za-z]?\b)")
_ASSIGNED_ID = re.compile(r" // (\d+) *(?:///|$)")
_IN_BRACKETS = re.compile(r".*\(([^\s()]+)\), ")


def is_symbol_name(name: str) -> bool:
    """Return whether a column's name is one that gene symbols often stand under."""
    return plain_name(name) in _CERTAIN + _DOUBTFUL


def find_symbol_column(header: list[str], rows: list[Row]) -> int | None:
    """Return the best column, judged by its name and first rows. One still in doubt comes last."""
    names = [plain_name(name) for name in header]
    in_doubt = []
    for _, column in sorted((_NAMES.index(n), k) for k, n in enumerate(names) if n in _NAMES):
        name = names[column]
        split = _splitter(name)
        genes = [gene for row in rows for gene in split(row[column])]
        named = [gene for gene in genes if not _ACCESSION.fullmatch(gene)]
        if name == "description" and not _are_distinct_names(genes):
            continue
        if look_like_symbols(named) if named else genes and name in _CERTAIN:
            return column
        if name in _CERTAIN or (name in _DOUBTFUL and not named):
            in_doubt.append(column)
    return in_doubt[0] if in_doubt else None


def look_like_symbols(genes: list[str], share: float = 0.6) -> bool:
    """Return whether at least this share of the texts could be symbols, and are no accessions."""
    plausible = sum(bool(_SYMBOL.fullmatch(g)) and not _ACCESSION.fullmatch(g) for g in genes)
    return plausible >= share * len(genes)


def tidy_symbols(cells: Strings, column_name: str | None = None) -> Strings:
    """Return each cell as '', 'A' or 'A///B'. All are '' if a named column holds other things."""
    name = plain_name(column_name or "")
    texts, which = arrow.distinct(cells)
    genes = list(map(_splitter(name), texts))
    if column_name is not None and not _holds_symbols(name, list(chain(*genes))):
        return arrow.blanks(len(cells))
    for k in _fly_genes(texts, which):
        genes[k] = [texts[k]]
    return arrow.take(arrow.strings(map(join_genes, genes)), which)


def assigned_entrez_ids(cells: Strings, column_name: str) -> Strings | None:
    """Return the Entrez IDs that end the records of gene_assignment. None for another column."""
    if plain_name(column_name) != "geneassignment":
        return None
    texts, which = arrow.distinct(cells)
    ids = (join_genes(_ASSIGNED_ID.findall(text)) for text in texts)
    return arrow.take(arrow.strings(ids), which)


def join_genes(genes: list[str]) -> str:
    """Return the distinct symbols as one cell, such as 'A///B'."""
    return GENE_SEPARATOR.join(dict.fromkeys(genes))


def _holds_symbols(name: str, genes: list[str]) -> bool:
    """Judge a whole column. GENCODE gives up to half of its genes an accession for a name."""
    if name in _DOUBTFUL + _UNLIKELY:
        named = [gene for gene in genes if not _ACCESSION.fullmatch(gene)]
        return 4 * len(named) > len(genes) and look_like_symbols(named)
    return any(map(_SYMBOL.fullmatch, genes))


def _are_distinct_names(genes: list[str]) -> bool:
    """Tell symbols from the other single words in a description: classes, probes and loci."""
    names = {g for g in genes if re.fullmatch(r"(?=.*[A-Z])[\w.@-]+(?<!_at)", g)}
    return 2 * len(names) > len(genes)


def _fly_genes(texts: list[str], which: Indices) -> list[int]:
    """Return where 'na' and 'nan' stand, unless they are repeated outside a table of the fly."""
    found = [k for k, text in enumerate(texts) if text in FLY_GENES]
    if found and any(re.fullmatch(r"CG\d{4,5}", text) for text in texts):
        return found
    return [k for k in found if np.count_nonzero(which == k) == 1]


def _splitter(name: str) -> Callable[[str], list[str]]:
    def split(cell: str) -> list[str]:
        records = cell.split("///")
        if name == "geneassignment":
            parts = _assigned_genes(records)
        elif name in _TRANSCRIPTS:
            described = (r.split("//")[2] for r in records if "// RefSeq //" in r)
            parts = [found[1] for found in map(_IN_BRACKETS.match, described) if found]
        else:
            parts = [part for record in records for part in _listed_genes(record)]
        genes = [gene for part in parts if (gene := part.strip(' "')).lower() not in NO_SYMBOL]
        # A DataSet's IDENTIFIER falls back on a GenBank accession, or marks a control.
        return [g for g in genes if not _ACCESSION.fullmatch(g)] if name == "identifier" else genes

    return split


def _assigned_genes(records: list[str]) -> list[str]:
    """Return the second fields. Beside a record with an Entrez ID, those without name clones."""
    assigned = [fields for record in records if len(fields := record.split("//")) > 1]
    known = [fields for fields in assigned if len(fields) > 4 and fields[4].strip().isdecimal()]
    return [fields[1] for fields in known or assigned]


def _listed_genes(text: str) -> list[str]:
    """Split a list of symbols, but not a phrase."""
    parts = _SEPARATOR.split(text)
    return [text] if any(" " in part.strip() for part in parts) else parts
