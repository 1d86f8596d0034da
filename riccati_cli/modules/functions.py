"""Naming modules: which gene sets apply to these genes, and what each module is rich in."""

from collections.abc import Sequence
from dataclasses import dataclass

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.modules.enrichment import Annotation, Term, function_name, over_represented
from riccati_cli.modules.gene_sets import GeneSets, human_go

# Below this coverage, sets that the user gave name their genes in another way.
_LEAST_COVERAGE = 0.1
# Vertebrates share most symbols with humans. Other organisms share some, often for other genes.
_LEAST_HUMAN_COVERAGE = 1 / 3
# Any platform has a few symbols in an odd case, which are not worth a remark.
_STRAY_CASES = 0.01


@dataclass(frozen=True, eq=False)
class GeneNames:
    """One way to name genes: the names of the `background`, and of each module's members."""

    background: Sequence[str]
    modules: Sequence[Sequence[str]]


@dataclass(frozen=True, eq=False)
class Functions:
    """For each module, its `terms`, best first, and the name that they give it, or ''.

    `sources` names the collections of sets that were tested, and is empty if none applied.
    """

    names: list[str]
    terms: list[list[Term]]
    sources: list[str]


def find_functions(
    symbols: GeneNames,
    gene_sets: Sequence[GeneSets],
    reporter: Reporter,
    ids: GeneNames | None = None,
) -> Functions:
    """Test each module against each collection of `gene_sets`, or else against the human GO.

    A collection that does not know the `symbols` is tried on the `ids` of the same genes. Raises
    InputError if it knows neither, unless it is the default, which costs only a warning.
    """
    terms: list[list[Term]] = [[] for _ in symbols.modules]
    sources, least = [], _LEAST_COVERAGE if gene_sets else _LEAST_HUMAN_COVERAGE
    for sets in gene_sets or [human_go()]:
        names, annotation = symbols, Annotation.of(sets, symbols.background)
        if annotation.coverage < least and ids and gene_sets:
            by_id = Annotation.of(sets, ids.background)
            if by_id.coverage >= least:
                names, annotation = ids, by_id
        if annotation.coverage >= least:
            _describe(annotation, names is ids, not gene_sets, reporter)
            sources.append(sets.source)
            for own, more in zip(terms, over_represented(names.modules, annotation), strict=True):
                own += more
        elif gene_sets:
            raise InputError(
                f"{_mismatch(annotation)}\nUse sets that name genes as the model does, or give it "
                "symbols with `riccati fetch --annotation`."
            )
        elif symbols.modules:
            reporter.warn(
                f"The modules get no functions. {_mismatch(annotation)} Give this organism's sets "
                "to --gene-sets, or add symbols with `riccati fetch --annotation`."
            )
    terms = [sorted(own, key=lambda term: term.p_value) for own in terms]
    return Functions([function_name(own) for own in terms], terms, sources)


def _describe(annotation: Annotation, by_id: bool, is_human: bool, reporter: Reporter) -> None:
    """Say how the sets were matched to the genes."""
    source, fitted = annotation.sets.source, counted(len(annotation.background), "fitted gene")
    text = f"Functions come from {source}, which has {annotation.n_matched:,} of the {fitted}"
    text += f", by ID ({_examples(annotation.background)})." if by_id else ", by symbol."
    if annotation.n_recased > _STRAY_CASES * annotation.n_matched:
        text += " Letter case was ignored"
        text += ", so mouse and rat genes stand for their human namesakes." if is_human else "."
    reporter.note(text)
    sets, genes = annotation.sets, set(annotation.background)
    second_cells = zip(sets.descriptions, sets.names, strict=False)
    lost = [cell for cell, name in second_cells if cell in genes and cell != name]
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


def _examples(names: Sequence[str]) -> str:
    """Return three names from across a list, since its first are often odd ones."""
    spread = (names[len(names) * quarter // 4][:40] for quarter in (1, 2, 3) if names)
    return listed(list(dict.fromkeys(spread)))
