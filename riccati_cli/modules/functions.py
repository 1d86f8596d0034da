"""Naming modules: for sex, a chromosome arm, a cell type, or the function that they are rich in."""

import math
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.annotation import Annotation, annotate, gene_names
from riccati_cli.genes.sets import ARM, CELL_TYPE, REACTOME, GeneSets
from riccati_cli.modules.enrichment import Term, over_represented
from riccati_cli.store.labels import Labels, Variables

# A name is read as a finding, and among a hundred modules five would get one by chance at the
# FDR of the sets that are listed.
_FDR_FOR_NAME = 0.01
_GENES_FOR_NAME = 3
# Broad sets get small p-values most easily, and say least. In choosing a name, a set's −log p loses
# this much for each doubling beyond this size. A limit would name a module for a corner of it.
_SPECIFIC_GENES = 250
_DISCOUNT = 0.9
# A name should also fit much of the module, and be short.
_WEIGHT_OF_SHARE = 0.35
_PLAIN_WORDS = 3
_LARGEST_COMPLEX = 70
# Titles that have much the same genes as a plainer one: the regulation of a process, a pathway
# as a disease uses it, and GO's abstract classes.
_ROUNDABOUT = re.compile(
    r"regulation of |influenza|\bsars|\bhiv|infection|disease|defective|viral (m?rna|gene)"
    r"|symbiont|organism|anatomical|tissue development|encapsulating|supramolecular|oxoacid"
    r"|monocarboxylic|organic hydroxy|in(tegral|trinsic) component|organelle |subcompartment"
    r"|^(catalytic|nuclear protein-containing) complex|locomotion|cytic vesicle",
    re.IGNORECASE,
)
# A module whose best name is taken has its next, if that has this much of the merit.
_NEARLY_AS_GOOD = 0.7
# The share of a module that one or two arms must have. Fewer loci may be one cluster of genes.
_ON_ARMS, _LOCI_ON_ARM = 0.4, 5
# A module is a cell type if it has this share of the markers, and they are not lost in it.
_OF_MARKERS, _AS_MARKERS = 1 / 3, 0.025
# Sex shows in a module's most central genes, whatever follows them.
_CENTRAL = 10
# Nearly half of an array's genes are not expressed in any one tissue. Most genes of a module of
# background lie below that quantile, and in this low part of the range of expression.
_FAINT_QUANTILE, _FAINT_LEVEL = 0.43, 0.36
BACKGROUND = "faint: may be background"


@dataclass(frozen=True, eq=False)
class Functions:
    """For each module, its `terms`, best first, the name that they give it, and a flag.

    A flag says that the module may be background or is a cluster of genes. It and the name may be
    ''. `sources` names the collections of sets that were tested, and is empty if none applied.
    """

    names: list[str]
    terms: list[list[Term]]
    sources: list[str]
    flags: list[str]

    @property
    def credits(self) -> list[str]:
        """The `sources` as they read in a sentence."""
        plurals = {CELL_TYPE: "cell-type markers", ARM: "chromosome arms"}
        return [plurals.get(source, source) for source in self.sources]


def find_functions(
    genes: Variables,
    names: Labels,
    background: Indices,
    modules: Sequence[Indices],
    gene_sets: Sequence[GeneSets],
    reporter: Reporter,
    expression: Floats | None = None,
    organism: str = "",
) -> Functions:
    """Test each module against each collection of `gene_sets`, or else the bundled ones.

    `background` and `modules` are rows of `genes`, which have these `names`, and a module's most
    central genes come first. `expression` gives each row its level, as `Consensus` does.
    """
    members = [list(dict.fromkeys(gene_names(genes, names, rows).values())) for rows in modules]
    terms: list[list[Term]] = [[] for _ in modules]
    annotations = []
    if gene_sets or modules:
        annotations = annotate(genes, names, background, gene_sets, reporter, organism)
    for annotation in annotations:
        for own, more in zip(terms, over_represented(members, annotation, expression), strict=True):
            own += more
    terms = [sorted(own, key=lambda term: term.p_value) for own in terms]
    arms = next((each for each in annotations if each.sets.source == ARM), None)
    located = _located(arms, members) if arms else [[] for _ in modules]
    levels = np.ones(len(genes)) if expression is None else expression
    faint = float(np.quantile(levels[background], _FAINT_QUANTILE)) if modules else 0.0
    choices, flags = [], []
    for rows, called, places, found in zip(modules, members, located, terms, strict=True):
        supported = [term for term in found if _supports_a_name(term)]
        cluster = _cluster(places)
        name = (
            _sex(called, places) or ("" if cluster else _arms(supported)) or _cell_type(supported)
        )
        if is_faint := np.median(levels[rows]) < min(faint, _FAINT_LEVEL):
            supported = [term for term in supported if _is_clear(term)]
        choices.append([(math.inf, name)] if name else _by_merit(supported, found))
        flags.append(BACKGROUND if is_faint and not choices[-1] else cluster)
    return Functions(_different(choices), terms, [each.sets.source for each in annotations], flags)


def _supports_a_name(term: Term) -> bool:
    return term.q_value <= _FDR_FOR_NAME and term.overlap >= min(_GENES_FOR_NAME, term.whole_size)


def _is_clear(term: Term) -> bool:
    """Whether a set is beyond the slight excess of receptors and channels that background has."""
    is_sure = term.odds_ratio >= 8 and term.q_value <= 1e-5 and term.share >= 0.1
    return is_sure or (term.odds_ratio >= 4 and term.share >= 0.3)


def _located(arms: Annotation, modules: list[list[str]]) -> list[list[tuple[str, int]]]:
    """Return the arm and the locus of those of each module's genes whose place is known."""
    known = np.flatnonzero(arms.is_in_a_set)
    columns = arms.matrix.indices[arms.matrix.indptr[known]]
    parts = zip(known.tolist(), columns.tolist(), arms.loci[known].tolist(), strict=True)
    places = {arms.background[gene]: (arms.sets.names[arm], locus) for gene, arm, locus in parts}
    return [[places[gene] for gene in genes if gene in places] for genes in modules]


def _sex(genes: list[str], places: list[tuple[str, int]]) -> str:
    """Return a name if a module's most central genes are those of one sex, or else ''."""
    if sum(arm == "chrY" for arm, _ in places[:_CENTRAL]) >= _GENES_FOR_NAME:
        return "sex (chrY)"
    return "sex (XIST)" if places and "XIST" in map(str.upper, genes[:_GENES_FOR_NAME]) else ""


def _arms(terms: list[Term]) -> str:
    """Return the arm, or the two, on which a module mostly lies, or ''."""
    arms = [term for term in terms if term.source == ARM and term.share >= _ON_ARMS / 2][:2]
    if sum(term.share for term in arms) < _ON_ARMS or arms[0].overlap < _LOCI_ON_ARM:
        return ""
    return " and ".join(term.title for term in arms)


def _cell_type(terms: list[Term]) -> str:
    """Return the one or two cell types of whose markers a module has many, or ''."""
    types = [t for t in terms if t.source == CELL_TYPE and t.overlap >= _OF_MARKERS * t.set_size]
    if sum(term.share for term in types) < _AS_MARKERS:
        return ""
    return " and ".join(term.title for term in types[:2])


def _cluster(places: list[tuple[str, int]]) -> str:
    """Return a flag if much of a module is one locus, such as a row of paralogues, or else ''."""
    for (arm, _), count in Counter(places).most_common(1):
        if count >= max(_GENES_FOR_NAME, _ON_ARMS * len(places)):
            return f"gene cluster on {arm}"
    return ""


def _by_merit(terms: list[Term], listed: list[Term]) -> list[tuple[float, str]]:
    """Return the merit as a name, and the title, of each term that is a function: best first.

    `listed` are all the module's terms, with those too weak for a name.
    """

    small = (term for term in listed if term.whole_size <= _LARGEST_COMPLEX)
    complexes = [set(term.genes) for term in small if term.title.endswith(" complex")]

    def merit(term: Term) -> float:
        faults = max(math.log2(term.whole_size / _SPECIFIC_GENES), 0)
        faults += max(term.title.count(" ") + 1 - _PLAIN_WORDS, 0) / 2
        faults += 2 * bool(_ROUNDABOUT.search(term.title))
        if term.source == REACTOME:
            # A complex such as the proteasome is in every pathway that it serves.
            held = (len(genes.intersection(term.genes)) for genes in complexes)
            faults += 8 if any(3 * count >= term.overlap for count in held) else 1
        evidence = -math.log(max(term.p_value, sys.float_info.min))
        return float(evidence * term.share**_WEIGHT_OF_SHARE * _DISCOUNT**faults)

    functions = (term for term in terms if term.source not in (ARM, CELL_TYPE))
    return sorted(((merit(term), term.title) for term in functions), key=lambda pair: -pair[0])


def _different(choices: list[list[tuple[float, str]]]) -> list[str]:
    """Return each module's best title. One that a surer module has gives way to a near rival."""
    names, taken = [""] * len(choices), set()
    for place in sorted(range(len(choices)), key=lambda k: choices[k][:1], reverse=True):
        if own := choices[place]:
            near = [title for merit, title in own if merit >= _NEARLY_AS_GOOD * own[0][0]]
            names[place] = next((title for title in near if title not in taken), near[0])
            taken.add(names[place])
    return names
