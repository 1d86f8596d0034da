"""What modules do: the gene sets that each holds more of than chance would give it."""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.genes.annotation import Annotation
from riccati_cli.stats.multiple import benjamini_hochberg

# The false discovery rate, within one module, of the sets that are listed for it.
FDR = 0.05
# One gene is no over-representation, however small its set.
_FEWEST_GENES = 2
# Broad sets get small p-values most easily, and say least. In choosing a name, a set's −log p loses
# 5% for each doubling beyond this size. A limit would name a module for a corner of it.
_SPECIFIC_GENES = 250
_DISCOUNT = 0.95
# A name is read as a finding, and among a hundred modules five would get one by chance at `FDR`.
_FDR_FOR_NAME = 0.01
_GENES_FOR_NAME = 3


@dataclass(frozen=True)
class Term:
    """A gene set that is over-represented in a module, which counts from 1.

    `set_size` counts the set's genes in the background, and `whole_size` all that its `source`
    gives it. `genes` are those in the module, in the module's order. `p_value` is that of Fisher's
    one-sided test, and `q_value` is Benjamini and Hochberg's over the source's sets.
    """

    module: int
    name: str
    title: str
    source: str
    set_size: int
    whole_size: int
    odds_ratio: float
    p_value: float
    q_value: float
    genes: tuple[str, ...]

    @property
    def overlap(self) -> int:
        """The number of the module's genes that are in the set."""
        return len(self.genes)


def over_represented(modules: Sequence[Iterable[str]], annotation: Annotation) -> list[list[Term]]:
    """Return for each module, given as its genes' names, the sets that pass `FDR`, best first.

    Genes outside the annotation's background are not counted.
    """
    sets, background = annotation.sets, annotation.background
    places = {gene: place for place, gene in enumerate(background)}
    sizes, whole_sizes = annotation.matrix.sum(axis=0), np.diff(sets.matrix.indptr)
    tested = np.flatnonzero(sizes >= _FEWEST_GENES)
    found: list[list[Term]] = []
    for number, names in enumerate(modules, 1):
        genes = np.array([name for name in dict.fromkeys(names) if name in places], object)
        held = annotation.matrix[np.array([places[gene] for gene in genes], np.int64)].tocsc()
        held.sort_indices()
        overlaps, margins = np.diff(held.indptr), (len(genes), len(background))
        p_values, q_values = _fisher_tests(overlaps[tested], sizes[tested], *margins)
        passed = np.flatnonzero(q_values <= FDR)
        passed = passed[np.lexsort((whole_sizes[tested[passed]], p_values[passed]))]
        found.append([])
        for place, column in zip(passed, tested[passed].tolist(), strict=True):
            term = Term(
                module=number,
                name=sets.names[column],
                title=sets.titles[column],
                source=sets.source,
                set_size=int(sizes[column]),
                whole_size=int(whole_sizes[column]),
                odds_ratio=_odds_ratio(int(overlaps[column]), int(sizes[column]), *margins),
                p_value=float(p_values[place]),
                q_value=float(q_values[place]),
                genes=tuple(genes[held.indices[held.indptr[column] : held.indptr[column + 1]]]),
            )
            found[-1].append(term)
    return found


def distinct_terms(terms: Sequence[Term], count: int) -> list[Term]:
    """Return the first `count` terms that do not have most of their genes in an earlier one."""
    kept: list[Term] = []
    for term in terms:
        if len(kept) < count and all(
            2 * len(set(term.genes) & set(other.genes)) <= term.overlap for other in kept
        ):
            kept.append(term)
    return kept


def function_name(terms: Sequence[Term]) -> str:
    """Return the title of the best specific one of a module's terms, or '' if none will do.

    Of terms that are about as good and as specific, it is the one with most of the module's genes.
    """

    def merit(term: Term) -> tuple[float, float]:
        doublings = max(math.log2(term.whole_size / _SPECIFIC_GENES), 0)
        # GO's "regulation of X" has much the same genes as X, which is the plainer name.
        doublings += 2 * ("regulation of " in term.title)
        evidence = -math.log(max(term.p_value, sys.float_info.min))
        return evidence * _DISCOUNT**doublings, term.odds_ratio

    supported = [
        term
        for term in terms
        if term.q_value <= _FDR_FOR_NAME and term.overlap >= min(_GENES_FOR_NAME, term.whole_size)
    ]
    if not supported:
        return ""
    best = max(supported, key=merit)
    tied = [
        term
        for term in supported
        if merit(term)[0] >= _DISCOUNT * merit(best)[0] and term.whole_size < 2 * best.whole_size
    ]
    return max(tied, key=lambda term: (term.overlap, merit(term))).title


def _fisher_tests(
    overlaps: Indices, sizes: Indices, n_module: int, n_background: int
) -> tuple[Floats, Floats]:
    """Return the p-values and q-values of a module's sets: exact where q ≤ FDR, and else above it.

    A tail is slow to sum. Its first term bounds it from below, which rules out nearly all sets.
    """
    p_values = np.ones(len(sizes))
    is_excess = (overlaps >= _FEWEST_GENES) & (overlaps / max(n_module, 1) > sizes / n_background)
    if not is_excess.any():
        return p_values, p_values
    k, size = overlaps[is_excess], sizes[is_excess]
    ways = _log_choose(size, k) + _log_choose(n_background - size, n_module - k)
    p_values[is_excess] = np.minimum(np.exp(ways - _log_choose(n_background, n_module)), 1)
    possible = benjamini_hochberg(p_values) <= FDR * (1 + 1e-6)
    p_values[~possible] = 1
    # Each term of the tail is the last times a ratio, and they fall ever faster.
    k, size, term = overlaps[possible], sizes[possible], p_values[possible]
    while (term > 1e-17 * p_values[possible]).any():
        term = (
            term
            * np.maximum((size - k) * (n_module - k), 0)
            / ((k + 1) * (n_background - size - n_module + k + 1))
        )
        p_values[possible], k = p_values[possible] + term, k + 1
    return p_values, benjamini_hochberg(p_values)


def _log_choose(n: Indices | int, k: Indices | int) -> Floats:
    logs: Floats = -np.log(n + 1) - betaln(n - k + 1, k + 1)
    return logs


def _odds_ratio(overlap: int, size: int, n_module: int, n_background: int) -> float:
    """Return that of the 2 × 2 table. It is infinite if the set or the module holds the other."""
    discordant = (size - overlap) * (n_module - overlap)
    concordant = overlap * (n_background - size - n_module + overlap)
    return concordant / discordant if discordant else np.inf
