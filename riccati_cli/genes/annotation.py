"""Gene sets matched to a table's genes: which collections apply, and which genes each set has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from riccati_cli.core.arrays import Indices
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.genes.catalogue import catalogue_for
from riccati_cli.genes.matcher import genes_in, locate
from riccati_cli.genes.sets import HUMAN_GO, GeneSets, human_go
from riccati_cli.store.labels import Labels, Variables

# Below this coverage, sets that the user gave name their genes in another way.
_LEAST_COVERAGE = 0.1
# Vertebrates share most symbols with humans. Other organisms share some, often for other genes.
_LEAST_HUMAN_COVERAGE = 1 / 3


@dataclass(frozen=True, eq=False)
class Annotation:
    """Gene sets matched to a `background`: `matrix` (n_background, n_sets) is 1 for a member.

    `rows` gives each of the background's genes its first row in the table. `matches` (n_matches, 2)
    pairs rows of the table with the places in `sets.genes` that they have. `n_matched` of the
    background's genes are in some set.
    """

    sets: GeneSets
    background: list[str]
    rows: Indices
    matrix: csr_array
    matches: Indices
    n_matched: int

    @classmethod
    def of(cls, sets: GeneSets, genes: Variables, names: Mapping[int, str]) -> "Annotation":
        """Match sets to the rows of `genes` that have `names`. Rows of one name are one gene.

        A///B is in the sets of A and of B. Among rows with symbols, one with none is left out
        unless a set has its ID: counting it would make every module look enriched.
        """
        found = enumerate(locate(genes, sets.genes, probe_ids=False))
        pairs = [(row, place) for place, rows in found for row in rows if row in names]
        matches = np.array(pairs, np.int64).reshape(-1, 2)
        counts = genes.gene_names.filled()
        counts[matches[:, 0]] = True
        first: dict[str, int] = {}
        for row in filter(counts.__getitem__, names):
            first.setdefault(names[row], row)
        background = list(first)
        places = {name: place for place, name in enumerate(background)}
        rows = np.array([places[names[row]] for row, _ in pairs], np.int64)
        entries = np.ones(len(rows), np.int32), (rows, matches[:, 1])
        matrix = csr_array(entries, (len(background), len(sets.genes))) @ sets.matrix.T
        matrix.data[:] = 1
        first_rows = np.array(list(first.values()), np.int64)
        return cls(sets, background, first_rows, csr_array(matrix), matches, len(np.unique(rows)))

    @property
    def coverage(self) -> float:
        """The share of genes matched: of the background's, or of the sets' if those are fewer."""
        return self.n_matched / max(min(len(self.background), len(self.sets.genes)), 1)


def annotate(
    genes: Variables,
    names: Labels,
    rows: Indices,
    gene_sets: Sequence[GeneSets],
    reporter: Reporter,
) -> list[Annotation]:
    """Match each collection of `gene_sets`, or else the bundled ones, to these `rows` of `genes`.

    Probes, whose `names` are their IDs, go by their symbols, and so count once for each gene.
    A collection with few of the genes raises InputError, or costs a warning if it is bundled.
    """
    called, found = gene_names(genes, names, rows), []
    least = _LEAST_COVERAGE if gene_sets else _LEAST_HUMAN_COVERAGE
    for sets in gene_sets or [human_go()]:
        annotation = Annotation.of(sets, genes, called)
        if annotation.coverage >= least:
            _describe(annotation, genes, reporter)
            found.append(annotation)
        elif gene_sets:
            raise InputError(
                f"{_mismatch(annotation)}{_on_probe_numbers(sets, genes)}\nUse sets that name "
                "genes as the data does, or give it symbols with `riccati fetch --annotation`."
            )
        else:
            reporter.warn(
                f"These genes get no functions. {_mismatch(annotation)} Give this organism's sets "
                "to --gene-sets, or add symbols with `riccati fetch --annotation`."
            )
    return found


def gene_names(genes: Variables, names: Labels, rows: Indices) -> dict[int, str]:
    """Return what to call each of these rows: by its name, or by its symbol if that is an ID."""
    columns = (labels[rows].tolist() for labels in (names, genes.ids, genes.symbols))
    return {
        row: symbol if symbol and name == probe else name
        for row, name, probe, symbol in zip(rows.tolist(), *columns, strict=True)
    }


def _describe(annotation: Annotation, genes: Variables, reporter: Reporter) -> None:
    """Say how the sets were matched to the genes."""
    sets, (rows, places) = annotation.sets, annotation.matches.T
    source, fitted = sets.source, counted(len(annotation.background), "gene")
    reporter.note(
        f"Functions come from {source}, which has {annotation.n_matched:,} of the {fitted}."
    )
    pairs = zip(genes.gene_names[rows].tolist(), places.tolist(), strict=True)
    theirs = [(name, sets.genes[place]) for name, place in pairs if name]
    as_written = {name for name, gene in theirs if gene == name or gene in genes_in(name)}
    renamed = list({name: gene for name, gene in theirs if name not in as_written}.items())
    catalogue = catalogue_for(genes.gene_names) if source == HUMAN_GO else None
    if catalogue and catalogue.species == "mouse":
        reporter.note("There, mouse and rat genes stand for their human namesakes or orthologues.")
    elif renamed:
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
