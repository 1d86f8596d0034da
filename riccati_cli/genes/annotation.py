"""Gene sets matched to a table's genes: which collections apply, and which genes each set has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.genes.catalogue import Naming, catalogue_for, catalogue_of, equal_pairs
from riccati_cli.genes.matcher import genes_in, locate
from riccati_cli.genes.name_index import NameIndex
from riccati_cli.genes.sets import (
    CELL_TYPE,
    HUMAN_GO,
    REACTOME,
    GeneSets,
    chromosome_arms,
    human_sets,
)
from riccati_cli.store.labels import Labels, Variables

# Below this coverage, sets that the user gave name their genes in another way.
_LEAST_COVERAGE = 0.1
# Vertebrates share most symbols with humans. Other organisms share some, often for other genes.
_LEAST_HUMAN_COVERAGE = 1 / 3
# A gene that a database lacks is one of which it knows nothing. A gene that a few lists lack is
# known not to be on them.
_FEWEST_SETS_OF_A_DATABASE = 20


@dataclass(frozen=True, eq=False)
class Annotation:
    """Gene sets matched to a `background`: `matrix` (n_background, n_sets) is 1 for a member.

    `rows` gives each of the background's genes its first row in the table, and `loci` a number
    that it shares with the genes that count as one with it.
    """

    sets: GeneSets
    background: list[str]
    rows: Indices
    matrix: csr_array
    loci: Indices

    @classmethod
    def of(cls, sets: GeneSets, genes: Variables, names: Mapping[int, str]) -> "Annotation":
        """Match sets to the rows of `genes` that have `names`. Rows of one name are one gene.

        A///B is in the sets of A and of B.
        """
        matches = _matches(sets, genes)
        return _Background(genes, names, matches).annotated(sets, *matches)

    @cached_property
    def is_in_a_set(self) -> Mask:
        """A mask of the background's genes that some set has."""
        return np.asarray(np.diff(self.matrix.indptr) > 0)

    @property
    def is_counted(self) -> Mask:
        """A mask of the genes of which the source says whether they are in each set."""
        return self.is_in_a_set | (len(self.sets.names) < _FEWEST_SETS_OF_A_DATABASE)

    @property
    def n_matched(self) -> int:
        """The number of the background's genes that some set has."""
        return int(np.count_nonzero(self.is_in_a_set))

    @property
    def coverage(self) -> float:
        """The share of genes matched: of the background's, or of the sets' if those are fewer."""
        return self.n_matched / max(min(len(self.background), len(self.sets.genes)), 1)


class _Background:
    """The genes of the rows that have `names`, with the catalogue's genes that they are.

    Among rows with symbols, one with none is left out unless it is among the `matches`: counting
    it would make every module look enriched.
    """

    def __init__(self, genes: Variables, names: Mapping[int, str], matches: Indices) -> None:
        counts = genes.gene_names.filled()
        counts[matches[0]] = True
        rows = np.fromiter(names, np.int64, len(names))
        rows, numbers = rows[counts[rows]], dict[str, int]()
        self._places = np.full(len(genes), -1)
        self._places[rows] = [numbers.setdefault(names[row], len(numbers)) for row in rows.tolist()]
        self._names = list(numbers)
        self._rows = rows[np.unique(self._places[rows], return_index=True)[1]]
        self._loci = np.arange(len(numbers))
        # A row 'A///B' is one measurement with A's, as are two mouse genes with one orthologue.
        self.join(*matches[0][np.array(equal_pairs(matches[1], matches[1]))])

    def join(self, first: Indices, second: Indices) -> None:
        """Make one locus of each of these pairs of rows, in the annotations that follow."""
        pairs, loci = self._places[np.array([first, second])], self._loci.copy()
        pairs = loci[pairs[:, (pairs >= 0).all(axis=0)]]
        while (pairs := pairs[:, pairs[0] != pairs[1]]).size:
            np.minimum.at(loci, pairs.max(axis=0), pairs.min(axis=0))
            while (loci[loci] != loci).any():
                loci = loci[loci]
            pairs = loci[pairs]
        self._loci = loci

    def annotated(self, sets: GeneSets, rows: Indices, places: Indices) -> Annotation:
        """Return the annotation in which these `rows` have these `places` in `sets.genes`."""
        kept = self._places[rows] >= 0
        pairs = np.array([self._places[rows[kept]], places[kept]], np.int32)
        entries = np.ones(pairs.shape[1], np.int32), tuple(pairs)
        matrix = csr_array(entries, (len(self._names), len(sets.genes))) @ sets.matrix.T
        matrix.data[:] = 1
        return Annotation(sets, self._names, self._rows, csr_array(matrix), self._loci)


def annotate(
    genes: Variables,
    names: Labels,
    rows: Indices,
    gene_sets: Sequence[GeneSets],
    reporter: Reporter,
    organism: str = "",
) -> list[Annotation]:
    """Match each collection of `gene_sets`, or else the bundled ones, to these `rows` of `genes`.

    Probes, whose `names` are their IDs, go by their symbols, and so count once for each gene.
    A collection with few of the genes raises InputError, or costs a warning if it is bundled.
    Chromosome arms are left out if the `organism` is stated and is neither human nor mouse.
    """
    called = gene_names(genes, names, rows)
    if not gene_sets:
        return _bundled(genes, called, organism, reporter)
    found = []
    for sets in gene_sets:
        matches = _matches(sets, genes)
        annotation = _Background(genes, called, matches).annotated(sets, *matches)
        if annotation.coverage < _LEAST_COVERAGE:
            raise InputError(
                f"{_mismatch(annotation)}{_on_probe_numbers(sets, genes)}\nUse sets that name "
                "genes as the data does, or give it symbols with `riccati fetch --annotation`."
            )
        _describe(annotation, matches[:, np.isin(matches[0], rows)], genes, reporter)
        found.append(annotation)
    return found


def _matches(sets: GeneSets, genes: Variables) -> Indices:
    """Return (2, n_matches) rows of the table, and the places in `sets.genes` that they have."""
    found = enumerate(locate(genes, sets.genes, probe_ids=False))
    pairs = [(row, place) for place, rows in found for row in rows]
    return np.array(pairs, np.int64).reshape(-1, 2).T


def _bundled(
    genes: Variables, names: Mapping[int, str], organism: str, reporter: Reporter
) -> list[Annotation]:
    """Return the annotations by the bundled sets, or none if they know few of the genes."""
    table, human = NameIndex(genes), catalogue_of("human")
    catalogue = table.catalogue
    own = _pairs(table.by_catalogue(catalogue) if catalogue else {})
    as_human = own if catalogue is human else _as_human(table, own)
    background = _Background(genes, names, as_human)
    if catalogue:
        background.join(*own[0][np.array(catalogue.overlapping(own[1]))])
    found = []
    for sets in map(human_sets, (HUMAN_GO, REACTOME, CELL_TYPE)):
        matched, places = equal_pairs(as_human[1], human.find(sets.genes))
        found.append(background.annotated(sets, as_human[0][matched], places))
    if found[0].coverage < _LEAST_HUMAN_COVERAGE:
        reporter.warn(
            f"These genes get no functions. {_mismatch(found[0])} Give this organism's sets "
            "to --gene-sets, or add symbols with `riccati fetch --annotation`."
        )
        return []
    # A rat's or a pig's genes have the same names, on other chromosomes.
    has_places = catalogue and (
        not organism or catalogue_for(genes.gene_names, organism) is catalogue
    )
    if catalogue and has_places:
        # A cluster of paralogues, such as the histones', is not a sign of its arm's copy number.
        background.join(*as_human[0][_tandem_pairs(as_human[1])])
        arms = chromosome_arms(catalogue, own[1])
        found.append(background.annotated(arms, own[0], np.arange(own.shape[1])))
    others = "Reactome, cell types and chromosome arms" if has_places else "Reactome and cell types"
    reporter.note(f"{_functions_from(found[0])} Also tested: {others}.")
    if catalogue and catalogue.species == "mouse":
        reporter.note("Mouse and rat genes stand for their human orthologues or namesakes.")
    return found


def _pairs(rows: Mapping[int, list[int]]) -> Indices:
    """Return the rows of each gene as (2, n) rows and genes."""
    genes = np.repeat(np.fromiter(rows, np.int64), [len(each) for each in rows.values()])
    return np.array([[row for each in rows.values() for row in each], genes], np.int64)


def _as_human(table: NameIndex, own: Indices) -> Indices:
    """Return rows and their human genes: the orthologues of their `own`, or else namesakes."""
    places, orthologues = catalogue_of("mouse").orthologues(own[1])
    genes, kinds = catalogue_of("human").identify(list(table.by_gene))
    rows, names = _pairs(dict(enumerate(table.by_gene.values())))
    kept = (kinds[names] == Naming.CURRENT) & ~np.isin(rows, own[0][places])
    return np.hstack([[own[0][places], orthologues], [rows[kept], genes[names[kept]]]])


def _tandem_pairs(genes: Indices) -> Indices:
    """Return (2, n) positions in the human `genes` that link each family's genes in one band."""
    human = catalogue_of("human")
    families = [np.empty(0, np.int64), *human.families(genes)]
    members = np.concatenate(families)
    numbers = np.repeat(np.arange(len(families)), [len(each) for each in families])
    bands = np.array([band.partition(".")[0] for band in human.bands[genes[members]].tolist()])
    order = np.lexsort((bands, numbers))
    members, numbers, bands = members[order], numbers[order], bands[order]
    same = (numbers[1:] == numbers[:-1]) & (bands[1:] == bands[:-1])
    return np.array([members[:-1][same], members[1:][same]])


def gene_names(genes: Variables, names: Labels, rows: Indices) -> dict[int, str]:
    """Return what to call each of these rows: by its name, or by its symbol if that is an ID."""
    columns = (labels[rows].tolist() for labels in (names, genes.ids, genes.symbols))
    return {
        row: symbol if symbol and name == probe else name
        for row, name, probe, symbol in zip(rows.tolist(), *columns, strict=True)
    }


def _functions_from(annotation: Annotation) -> str:
    share = f"{annotation.n_matched:,} of the {counted(len(annotation.background), 'gene')}"
    return f"Functions come from {annotation.sets.source}, which has {share}."


def _describe(
    annotation: Annotation, matches: Indices, genes: Variables, reporter: Reporter
) -> None:
    """Say how the user's sets were matched to the genes."""
    sets, source = annotation.sets, annotation.sets.source
    reporter.note(_functions_from(annotation))
    pairs = zip(genes.gene_names[matches[0]].tolist(), matches[1].tolist(), strict=True)
    theirs = [(name, sets.genes[place]) for name, place in pairs if name]
    as_written = {name for name, gene in theirs if gene == name or gene in genes_in(name)}
    if renamed := list({name: gene for name, gene in theirs if name not in as_written}.items()):
        name, gene = renamed[len(renamed) // 2]
        reporter.note(f"It has {len(renamed):,} under another name or ID, as {gene} for {name}.")
    background = set(annotation.background)
    second_cells = zip(sets.descriptions, sets.names, strict=False)
    lost = [cell for cell, name in second_cells if cell in background and cell != name]
    if 2 * len(lost) > len(sets.names):
        reporter.warn(
            f"The second column of {source} has genes ({listed(lost, 3)}). In a GMT file it is a "
            "description, so they are not in their sets. Put a column before them if they belong."
        )


def _mismatch(annotation: Annotation) -> str:
    sets, background = annotation.sets, annotation.background
    amount = f"Only {annotation.n_matched:,}" if annotation.n_matched else "None"
    return (
        f"{amount} of the {counted(len(background), 'gene')} are in "
        f"{sets.source}. Its genes are like {_examples(sets.genes)}, and the data's are like "
        f"{_examples(background)}."
    )


def _on_probe_numbers(sets: GeneSets, genes: Variables) -> str:
    """Return why the sets' numbers were not taken for the IDs that look the same, or ''."""
    numbers = [gene for gene in sets.genes if gene.isdecimal()]
    if locate(genes, numbers) == locate(genes, numbers, probe_ids=False):
        return ""
    return " The data's IDs only number its probes, so they are not taken for genes' IDs."


def _examples(names: Sequence[str]) -> str:
    """Return three names from across a list, since its first are often odd ones."""
    spread = (names[len(names) * quarter // 4][:40] for quarter in (1, 2, 3) if names)
    return listed(list(dict.fromkeys(spread)))
