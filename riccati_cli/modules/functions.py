"""Naming modules: which gene sets apply to these genes, and what each module is rich in."""

from collections.abc import Sequence
from dataclasses import dataclass

from riccati_cli.core.arrays import Indices
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.genes.catalogue import catalogue_for
from riccati_cli.genes.matcher import genes_in, locate
from riccati_cli.genes.sets import HUMAN_GO, GeneSets, human_go
from riccati_cli.modules.enrichment import Annotation, Term, function_name, over_represented
from riccati_cli.store.labels import Labels, Variables

# Below this coverage, sets that the user gave name their genes in another way.
_LEAST_COVERAGE = 0.1
# Vertebrates share most symbols with humans. Other organisms share some, often for other genes.
_LEAST_HUMAN_COVERAGE = 1 / 3


@dataclass(frozen=True, eq=False)
class Functions:
    """For each module, its `terms`, best first, and the name that they give it, or ''.

    `sources` names the collections of sets that were tested, and is empty if none applied.
    """

    names: list[str]
    terms: list[list[Term]]
    sources: list[str]


def find_functions(
    genes: Variables,
    names: Labels,
    background: Indices,
    modules: Sequence[Indices],
    gene_sets: Sequence[GeneSets],
    reporter: Reporter,
) -> Functions:
    """Test each module against each collection of `gene_sets`, or else against the human GO.

    `background` and `modules` are rows of `genes`, which have these `names`. Probes, which are
    named by their IDs, go by their symbols, and so count once for each gene. Raises InputError if
    a collection has few of the genes, unless it is the default, which costs only a warning.
    """
    called = _gene_names(genes, names, background)
    members = [_gene_names(genes, names, rows).values() for rows in modules]
    terms: list[list[Term]] = [[] for _ in modules]
    sources, least = [], _LEAST_COVERAGE if gene_sets else _LEAST_HUMAN_COVERAGE
    for sets in gene_sets or [human_go()]:
        annotation = Annotation.of(sets, genes, called)
        if annotation.coverage >= least:
            _describe(annotation, genes, reporter)
            sources.append(sets.source)
            for own, more in zip(terms, over_represented(members, annotation), strict=True):
                own += more
        elif gene_sets:
            raise InputError(
                f"{_mismatch(annotation)}{_on_probe_numbers(sets, genes)}\nUse sets that name "
                "genes as the model does, or give it symbols with `riccati fetch --annotation`."
            )
        elif modules:
            reporter.warn(
                f"The modules get no functions. {_mismatch(annotation)} Give this organism's sets "
                "to --gene-sets, or add symbols with `riccati fetch --annotation`."
            )
    terms = [sorted(own, key=lambda term: term.p_value) for own in terms]
    return Functions([function_name(own) for own in terms], terms, sources)


def _gene_names(genes: Variables, names: Labels, rows: Indices) -> dict[int, str]:
    """Return what to call each of these rows: by its name, or by its symbol if that is an ID."""
    columns = (labels[rows].tolist() for labels in (names, genes.ids, genes.symbols))
    return {
        row: symbol if symbol and name == probe else name
        for row, name, probe, symbol in zip(rows.tolist(), *columns, strict=True)
    }


def _describe(annotation: Annotation, genes: Variables, reporter: Reporter) -> None:
    """Say how the sets were matched to the genes."""
    sets, (rows, places) = annotation.sets, annotation.matches.T
    source, fitted = sets.source, counted(len(annotation.background), "fitted gene")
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
        f"{amount} of the {counted(len(background), 'fitted gene')} are in "
        f"{sets.source}. Its genes are like {_examples(sets.genes)}, and the model's are like "
        f"{_examples(background)}."
    )


def _on_probe_numbers(sets: GeneSets, genes: Variables) -> str:
    """Return why the sets' numbers were not taken for the IDs that look the same, or ''."""
    numbers = [gene for gene in sets.genes if gene.isdecimal()]
    if locate(genes, numbers) == locate(genes, numbers, probe_ids=False):
        return ""
    return " The model's IDs only number its probes, so they are not taken for genes' IDs."


def _examples(names: Sequence[str]) -> str:
    """Return three names from across a list, since its first are often odd ones."""
    spread = (names[len(names) * quarter // 4][:40] for quarter in (1, 2, 3) if names)
    return listed(list(dict.fromkeys(spread)))
