"""Gene symbols: which column holds them, and how its cells are written."""

import re
from collections.abc import Callable

from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.tables.cells import Row, plain_name

# Best first. The doubtful ones hold symbols on some platforms and other things elsewhere.
_CERTAIN = (
    *("genesymbol", "genesymbols", "symbol", "symbols", "hgncsymbol", "mgisymbol"),
    *("officialgenesymbol", "officialsymbol", "externalgenename", "geneshortname", "ilmngene"),
    *("geneassignment", "ucscrefgenename", "mirnaid", "mirnaidlist"),
)
_DOUBTFUL = ("genename", "gene", "orf")
_NAMES = _CERTAIN + _DOUBTFUL
# Letter case matters: nan and na are genes of the fly.
_NO_GENE = {"", "---", "--", "-", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "NULL", "null"}
_SYMBOL = re.compile(r"(?=.*[A-Za-z])[^\s]{1,25}")
_ACCESSION = re.compile(r"[A-Z]{1,2}_?\d{5,}(\.\d+)?|ENS[A-Z]*\d{11}(\.\d+)?|--.*")


def is_symbol_name(name: str) -> bool:
    return plain_name(name) in _NAMES


def find_symbol_column(header: list[str], rows: list[Row]) -> int | None:
    """The best column, judged by its name and first rows. One still blank there comes last."""
    named = [
        (_NAMES.index(plain_name(name)), k) for k, name in enumerate(header) if is_symbol_name(name)
    ]
    blank = []
    for rank, column in sorted(named):
        genes = [gene for row in rows for gene in _splitter(header[column])(row[column])]
        if not genes:
            blank.append(column)
        elif rank < len(_CERTAIN) or look_like_symbols(genes):
            return column
    return blank[0] if blank else None


def look_like_symbols(genes: list[str]) -> bool:
    plausible = sum(bool(_SYMBOL.fullmatch(g)) and not _ACCESSION.fullmatch(g) for g in genes)
    return plausible >= 0.6 * len(genes)


def tidy_symbols(cells: Strings, column_name: str) -> Strings:
    """Each cell as '', 'A' or 'A///B'. All are '' if the column turns out to hold other things."""
    texts, which = arrow.distinct(cells)
    genes = list(map(_splitter(column_name), texts))
    doubtful = plain_name(column_name) in _DOUBTFUL
    if doubtful and not look_like_symbols([gene for cell in genes for gene in cell]):
        return arrow.blanks(len(cells))
    return arrow.take(arrow.strings(map(join_genes, genes)), which)


def join_genes(genes: list[str]) -> str:
    return "///".join(dict.fromkeys(genes))


def _splitter(column_name: str) -> Callable[[str], list[str]]:
    name = plain_name(column_name)
    # Elsewhere a semicolon is part of a symbol, as in the plant gene PIP1;2.
    separator = {"ucscrefgenename": ";", "mirnaidlist": ","}.get(name, "///")

    def split(cell: str) -> list[str]:
        parts = cell.split(separator)
        if name == "geneassignment":
            parts = [fields[1] for part in parts if len(fields := part.split("//")) > 1]
        genes = [gene for part in parts if (gene := part.strip(' "')) not in _NO_GENE]
        # A DataSet's IDENTIFIER falls back on a GenBank accession, or marks a control.
        return [g for g in genes if not _ACCESSION.fullmatch(g)] if name == "identifier" else genes

    return split
