"""Naming modules by the gene sets that each is rich in."""

from collections.abc import Sequence
from dataclasses import dataclass

from riccati_cli.core.arrays import Indices
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.annotation import annotate, gene_names
from riccati_cli.genes.sets import GeneSets
from riccati_cli.modules.enrichment import Term, function_name, over_represented
from riccati_cli.store.labels import Labels, Variables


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

    `background` and `modules` are rows of `genes`, which have these `names`.
    """
    members = [gene_names(genes, names, rows).values() for rows in modules]
    terms: list[list[Term]] = [[] for _ in modules]
    annotations = (
        annotate(genes, names, background, gene_sets, reporter) if gene_sets or modules else []
    )
    for annotation in annotations:
        for own, more in zip(terms, over_represented(members, annotation), strict=True):
            own += more
    terms = [sorted(own, key=lambda term: term.p_value) for own in terms]
    return Functions(
        [function_name(own) for own in terms], terms, [each.sets.source for each in annotations]
    )
