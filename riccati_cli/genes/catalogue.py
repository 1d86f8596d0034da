"""The human and mouse genes that come with riccati: their names, IDs, kinds and relations."""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.core.missing import NO_SYMBOL
from riccati_cli.store.labels import Labels

GENE_SEPARATOR = "///"
# The fly has genes of these names, which elsewhere stand for a missing entry.
FLY_GENES = ("na", "nan")

_ORGANISMS = {"human": r"human$|h(omo)?sapiens", "mouse": r"mouse$|m(us)?musculus"}
_ID_PREFIXES = ("", "ENSG", "ENSMUSG", "NM_", "NR_", "XM_", "XR_")
# NCBI calls a gene with no symbol LOC and its Entrez ID.
_ID = re.compile(r"(?:LOC)?(\d{1,9})|(ENSG|ENSMUSG|[NX][MR]_)(\d{6,11})(?:\.\d+)?(?:_PAR_Y)?")
# What names of no known gene say by their form.
_PSEUDOGENE = re.compile(r".+-ps\d*")
_RRNA = re.compile(r"(?i:RNA?(5|5-8|18|28|45)S(N?\d+)?|.+_rRNA)")
_PLACEHOLDER = re.compile(
    r"(LOC|FLJ|KIAA|MGC|Gm|hCG_)\d+|PRO\d{4}|(?i:DKFZp?\d\w+)|C(\d+|X|Y)orf\d+\w?|\w{7,10}Rik\d?"
    # Clones, accessions, and the RNA families after which GENCODE names unplaced copies.
    r"|(RP\d+|CT[A-D]|CH\d+|KB|GS1|LA16c|LL\w+|XX\w*|WI2)-[\w-]+\.\d+|[A-Z]{1,2}_?\d{5,}(\.\d+)?"
    r"|ENS[A-Z]*\d{11}(\.\d+)?(_PAR_Y)?|Y_RNA|Metazoa_SRP|7SK|U\d\d?|snoU\d+"
)
# Numbers, and bacterial names such as thrA, which is not THRA.
_NO_MAMMAL = re.compile(r"\d+|[a-z]{3}[A-Z]\d?")
# Enough names, from all over a table, to tell whose they are.
_SAMPLE_SIZE = 500
_KNOWN_SHARE = 0.5


class Biotype(IntEnum):
    """A kind of gene. GENE is any ordinary one, and UNNAMED one with no approved symbol."""

    GENE = 0
    UNNAMED = 1
    PSEUDOGENE = 2
    READTHROUGH = 3
    RRNA = 4


class Naming(IntEnum):
    """What a name is to its gene, surest first."""

    CURRENT = 0
    ID = 1
    PREVIOUS = 2
    ALIAS = 3
    UNKNOWN = 4


class Catalogue:
    """The genes of one `species`, 'human' or 'mouse'. A gene is a place in `symbols`.

    Each part of the table is read when it is first needed. tables/make_tables.py describes them.
    """

    def __init__(self, species: str) -> None:
        self.species = species
        self._arrays: dict[str, NDArray[Any]] = {}

    def _array(self, name: str) -> NDArray[Any]:
        if name not in self._arrays:
            with np.load(Path(__file__).with_name("tables") / f"{self.species}.npz") as archive:
                self._arrays[name] = archive[name]
        return self._arrays[name]

    @cached_property
    def symbols(self) -> Labels:
        """Each gene's symbol today."""
        return Labels(self._array("symbols"))

    @cached_property
    def bands(self) -> Labels:
        """Each gene's cytoband, such as 17p13.1, or ''. The mouse's are whole chromosomes."""
        return Labels(self._array("bands"))

    @property
    def other(self) -> "Catalogue":
        """The catalogue of the other species."""
        return catalogue_of("mouse" if self.species == "human" else "human")

    def find(self, names: Sequence[str] | Labels) -> Indices:
        """Return each name's gene, or -1.

        A name is a current symbol, or else a previous one, or else an alias of only one gene; or
        an Entrez, Ensembl or RefSeq ID. Letter case counts only where it tells two genes apart.
        """
        return self.identify(names)[0]

    def identify(self, names: Sequence[str] | Labels) -> tuple[Indices, Indices]:
        """Return each name's gene as `find` does, and its Naming."""
        known, names = self._array("names"), _labelled(names)
        # One byte more than the longest known name, so that no name is cut down to another.
        spelt = names.encoded.astype(f"S{known.itemsize + 1}")
        places = self._name_places(spelt)
        places[places < 0] = self._name_places(capitals(spelt[places < 0]))
        genes = np.where(places >= 0, self._array("name_genes")[places], -1)
        kinds = np.where(places >= 0, self._array("name_kinds")[places], Naming.UNKNOWN)
        rest = np.flatnonzero(places < 0)
        numbers = np.array(list(map(id_number, names[rest].tolist())), np.int64)
        if (numbers >= 0).any():
            genes[rest] = self.find_ids(numbers)
            kinds[rest[genes[rest] >= 0]] = Naming.ID
        return genes, kinds

    def names_of(self, genes: Indices) -> list[list[str]]:
        """Return for each of `genes` the symbols and aliases by which it is found, in capitals."""
        names = self._array("names")
        positions, rows = equal_pairs(genes, self._array("name_genes"))
        plain = (names == capitals(names))[rows]
        found = Labels(names[rows[plain]]).tolist()
        ends = np.searchsorted(positions[plain], np.arange(len(genes) + 1)).tolist()
        return [found[start:end] for start, end in pairwise(ends)]

    def _name_places(self, spelt: NDArray[Any]) -> Indices:
        """Return each name's place among the known, or -1."""
        known = self._array("names")
        # Numbers are compared many times sooner than text, and most names end within eight bytes.
        places = np.minimum(np.searchsorted(self._name_heads, _heads(spelt)), len(known) - 1)
        (longer,) = np.nonzero(np.strings.str_len(spelt) > 8)
        places[known[places] != spelt] = -1
        places[longer] = _places(spelt[longer], known)
        return places

    @cached_property
    def _name_heads(self) -> Indices:
        return _heads(self._array("names"))

    def find_ids(self, numbers: Indices) -> Indices:
        """Return the gene, or -1, of each Entrez ID or other `id_number`."""
        places = _places(numbers, self._array("ids"))
        return np.where(places >= 0, self._array("id_genes")[places], -1)

    @property
    def entrez_ids(self) -> Indices:
        """All the Entrez IDs, ascending."""
        ids = self._array("ids")
        return ids[: np.searchsorted(ids, 10**11)]

    def biotypes(self, names: Sequence[str] | Labels) -> Indices:
        """Return each symbol's Biotype. A name that is merely unknown, such as GFP, is a GENE."""
        genes = self.find(names := _labelled(names))
        biotypes: Indices = self._array("biotypes")[genes]
        biotypes[genes < 0] = list(map(_biotype_by_form, names[genes < 0].tolist()))
        return biotypes

    def overlapping(self, genes: Indices) -> tuple[Indices, Indices]:
        """Return the pairs of positions in `genes` whose genes overlap, on either strand.

        The lower position comes first. `genes` may hold -1, and a repeated gene is no pair.
        """
        ours, theirs = self._array("overlaps")
        first, pairs = equal_pairs(genes, ours)
        kept, second = equal_pairs(theirs[pairs], genes)
        return np.minimum(first[kept], second), np.maximum(first[kept], second)

    def families(self, genes: Indices) -> list[Indices]:
        """Return the ascending positions in `genes` of each gene family that has two or more."""
        members, families = self._array("families")
        positions, rows = equal_pairs(genes, members)
        order = np.argsort(families[rows], kind="stable")
        parts = np.split(positions[order], np.flatnonzero(np.diff(families[rows][order])) + 1)
        return [part for part in parts if len(part) > 1]

    def orthologues(self, genes: Indices) -> tuple[Indices, Indices]:
        """Return pairs of a position in `genes` and one of its orthologues in `other`."""
        ours, theirs = self._array("orthologues")
        positions, rows = equal_pairs(genes, ours)
        return positions, theirs[rows]


@cache
def catalogue_of(species: str) -> Catalogue:
    """Return the catalogue of 'human' or of 'mouse'."""
    return Catalogue(species)


def catalogue_for(names: Labels, organism: str = "") -> Catalogue | None:
    """Return the catalogue of the `organism`, or if none is stated, the one that has these names.

    Names are symbols or Ensembl IDs. Bare numbers and aliases match by chance, and count for none.
    """
    if plain := re.sub("[^a-z]", "", organism.lower()):
        stated = [species for species, form in _ORGANISMS.items() if re.match(form, plain)]
        return catalogue_of(stated[0]) if stated else None
    sample = sampled(names[names.filled()]).tolist()
    genes = sorted({gene for symbol in sample for gene in genes_in(symbol)[:1]})
    # Many a human table is nearly half placeholders.
    named = [gene for gene in genes if gene.startswith("ENS") or not _PLACEHOLDER.fullmatch(gene)]
    needed = _KNOWN_SHARE * max(len(named), len(genes) / 3)
    words = [gene for gene in named if not _NO_MAMMAL.fullmatch(gene)]
    best, best_score = None, 0
    for catalogue in map(catalogue_of, _ORGANISMS if words else ()):
        found, kinds = catalogue.identify(words)
        n_known = int(np.count_nonzero(kinds <= Naming.PREVIOUS))
        # The two species share most symbols, but for their letter case.
        n_exact = sum(map(str.__eq__, words, catalogue.symbols[found].tolist())) if n_known else 0
        if n_exact > needed:
            return catalogue
        if n_known >= needed and n_known + n_exact > best_score:
            best, best_score = catalogue, n_known + n_exact
    return best


def genes_in(symbol: str) -> list[str]:
    """Return the distinct genes of a symbol such as 'A///B'. '', '---' and 'NA' have none."""
    genes = dict.fromkeys(map(str.strip, symbol.split(GENE_SEPARATOR)))
    return [gene for gene in genes if gene.lower() not in NO_SYMBOL or gene in FLY_GENES]


def are_plain(symbols: Labels) -> Mask:
    """Return a mask of the symbols that are one gene as they stand, and so need no `genes_in`."""
    texts = symbols.encoded.astype("S32")
    cells = texts.view(np.uint8).reshape(len(texts), 32)
    is_odd = ((cells == ord("/")) | (cells > 126) | ((cells > 0) & (cells <= 32))).any(axis=1)
    placeholders = np.array([word.upper().encode() for word in NO_SYMBOL])
    return np.asarray(~(is_odd | (cells[:, -1] > 0) | np.isin(capitals(texts), placeholders)))


def id_number(name: str) -> int:
    """Return an Entrez ID as a number, an Ensembl or RefSeq ID as a larger one, and else -1."""
    if not (match := _ID.fullmatch(name.upper())):
        return -1
    return int(match[1] or _ID_PREFIXES.index(match[2]) * 10**11 + int(match[3]))


def _labelled(names: Sequence[str] | Labels) -> Labels:
    return names if isinstance(names, Labels) else Labels.of(names)


def sampled(labels: Labels) -> Labels:
    """Return a few hundred labels, evenly spaced."""
    return labels[:: 1 + len(labels) // _SAMPLE_SIZE]


def capitals(encoded: NDArray[Any]) -> NDArray[Any]:
    """Return an array of bytes in capitals."""
    if encoded.dtype.kind != "S":
        return np.array([text.upper() for text in encoded.tolist()], object)
    return np.frombuffer(encoded.tobytes().upper(), encoded.dtype)


def equal_pairs(left: NDArray[Any], right: NDArray[Any]) -> tuple[Indices, Indices]:
    """Return all the pairs (i, j) with left[i] == right[j], in ascending order."""
    order = np.argsort(right, kind="stable")
    starts, ends = (np.searchsorted(right[order], left, side) for side in ("left", "right"))
    first = np.repeat(np.arange(len(left)), ends - starts)
    return first, order[np.arange(len(first)) + (ends - np.cumsum(ends - starts))[first]]


def _places(keys: NDArray[Any], known: NDArray[Any]) -> Indices:
    """Return each key's place among the sorted `known`, or -1."""
    places = np.minimum(np.searchsorted(known, keys), len(known) - 1)
    return np.where(known[places] == keys, places, -1)


def _heads(texts: NDArray[Any]) -> Indices:
    """Return the first eight bytes of each text as a number, which sorts as the text does."""
    return texts.astype("S8").view(">u8").astype(np.uint64)


def _biotype_by_form(name: str) -> Biotype:
    if _PSEUDOGENE.fullmatch(name):
        return Biotype.PSEUDOGENE
    if _RRNA.fullmatch(name):
        return Biotype.RRNA
    return Biotype.UNNAMED if _PLACEHOLDER.fullmatch(name) else Biotype.GENE
