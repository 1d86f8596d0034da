"""What modules do: the gene sets that each holds more of than chance would give it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.genes.annotation import Annotation
from riccati_cli.stats.multiple import benjamini_hochberg

# The false discovery rate, within one module, of the sets that are listed for it.
FDR = 0.05
# One gene is no over-representation, however small its set.
_FEWEST_GENES = 2
# The quantiles of expression that part the strata. They are closer at the top, where a few sets,
# such as the ribosome, have many of the genes.
_QUANTILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98)
# A module could fill a smaller stratum, and would then be compared with itself.
_SMALLEST_STRATUM = 150


@dataclass(frozen=True)
class Term:
    """A gene set that is over-represented in a module, which counts from 1.

    `set_size` counts the set's genes in the background, and `whole_size` all that its `source`
    gives it. `genes` are those in the module, in the module's order and one for each locus, and
    `share` is theirs of the module's loci that count. `p_value` is that of Fisher's one-sided
    test, and `q_value` is Benjamini and Hochberg's over the source's sets.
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
    share: float

    @property
    def overlap(self) -> int:
        """The number of the module's genes that are in the set."""
        return len(self.genes)


def over_represented(
    modules: Sequence[Iterable[str]], annotation: Annotation, expression: Floats | None = None
) -> list[list[Term]]:
    """Return for each module, given as its genes' names, the sets that pass `FDR`, best first.

    Only the genes that the annotation counts take part, and of a module's genes at one locus only
    the first. `expression` has a level for each row of the table. With it, a set that is commoner
    among genes expressed like the module's is tested as if it were that common throughout.
    """
    sets, matrix, counted = (
        annotation.sets,
        annotation.matrix,
        np.flatnonzero(annotation.is_counted),
    )
    names, n_background = np.array(annotation.background, object), len(counted)
    places = dict(zip(names[counted].tolist(), counted.tolist(), strict=True))
    strata = np.zeros(len(names), np.int32)
    if expression is not None:
        strata[counted] = _strata(expression[annotation.rows[counted]])
    shape = strata.max(initial=0) + 1, len(names)
    entries = np.ones(n_background, np.int32), (strata[counted], counted.astype(np.int32))
    by_stratum = (csr_array(entries, shape) @ matrix).toarray()
    rates = by_stratum / np.maximum(np.bincount(strata[counted], minlength=shape[0]), 1)[:, None]
    sizes, whole_sizes = by_stratum.sum(axis=0), np.diff(sets.matrix.indptr)
    n_tests = int(np.count_nonzero(sizes >= _FEWEST_GENES))
    log_factorials = np.append(0, np.cumsum(np.log(np.arange(1, n_background + 1))))
    found: list[list[Term]] = []
    for number, members in enumerate(modules, 1):
        genes = np.array([places[name] for name in members if name in places], np.int64)
        genes = genes[np.sort(np.unique(annotation.loci[genes], return_index=True)[1])]
        owners, columns = _entries(matrix, genes)
        overlaps, n = np.bincount(columns, minlength=len(sizes)), len(genes)
        met = np.flatnonzero(overlaps >= _FEWEST_GENES)
        expected = (np.bincount(strata[genes], minlength=shape[0]) @ rates)[met]
        as_if = np.maximum(sizes[met], np.rint(expected * n_background / max(n, 1)).astype(int))
        p_values = _fisher_tests(overlaps[met], as_if, n, log_factorials)
        # Larger p-values change no q-value that passes.
        low = np.flatnonzero(p_values <= FDR)
        q_values = benjamini_hochberg(p_values[low]) * n_tests / max(len(low), 1)
        low, q_values = low[q_values <= FDR], q_values[q_values <= FDR]
        passed, p_values = met[low], p_values[low]
        listed = np.flatnonzero(np.isin(columns, passed, kind="table"))
        held = names[owners[listed[np.argsort(columns[listed], kind="stable")]]].tolist()
        parts = passed, overlaps[passed], np.cumsum(overlaps[passed]), sizes[passed]
        rows = zip(*(each.tolist() for each in (*parts, p_values, q_values)), strict=True)
        terms = [
            Term(
                module=number,
                name=sets.names[column],
                title=sets.titles[column],
                source=sets.source,
                set_size=size,
                whole_size=int(whole_sizes[column]),
                odds_ratio=_odds_ratio(overlap, size, n, n_background),
                p_value=p_value,
                q_value=q_value,
                genes=tuple(held[end - overlap : end]),
                share=overlap / n,
            )
            for column, overlap, end, size, p_value, q_value in rows
        ]
        found.append(sorted(terms, key=lambda term: (term.p_value, term.whole_size)))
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


def _strata(levels: Floats) -> Indices:
    """Return each gene's stratum of expression. Unknown levels go with the lowest."""
    rising, cuts = np.sort(levels := np.nan_to_num(levels)), [0]
    for cut in (int(quantile * len(levels)) for quantile in _QUANTILES):
        if min(cut - cuts[-1], len(levels) - cut) >= _SMALLEST_STRATUM:
            cuts.append(cut)
    return np.searchsorted(rising[cuts[1:]], levels, side="right")


def _entries(matrix: csr_array, rows: Indices) -> tuple[Indices, Indices]:
    """Return the row and the column of each entry in these rows: far sooner than `matrix[rows]`."""
    starts, counts = matrix.indptr[rows], matrix.indptr[rows + 1] - matrix.indptr[rows]
    places = np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)
    return np.repeat(rows, counts), matrix.indices[places]


def _fisher_tests(
    overlaps: Indices, sizes: Indices, n_module: int, log_factorials: Floats
) -> Floats:
    """Return the p-values of a module's sets: exact up to `FDR`, and else above it.

    `log_factorials` go from that of 0 to that of the background's size. A tail is slow to sum. Its
    first term bounds it from below, which rules out most sets.
    """

    def log_choose(n: Indices | int, k: Indices | int) -> Floats:
        return np.asarray(log_factorials[n] - log_factorials[k] - log_factorials[n - k])

    p_values, n_background = np.ones(len(sizes)), len(log_factorials) - 1
    live = np.flatnonzero(overlaps * n_background > sizes * n_module)
    k, size = overlaps[live], sizes[live]
    ways = log_choose(size, k) + log_choose(n_background - size, n_module - k)
    p_values[live] = term = np.exp(ways - log_choose(n_background, n_module))
    # Each term of the tail is the last times a ratio, and they fall ever faster.
    while (matters := (term > 1e-13 * p_values[live]) & (p_values[live] <= FDR)).any():
        live, k, size, term = live[matters], k[matters], size[matters], term[matters]
        rest = n_background - size - n_module + k + 1
        term, k = term * ((size - k) * (n_module - k)) / ((k + 1) * rest), k + 1
        p_values[live] += term
    return p_values


def _odds_ratio(overlap: int, size: int, n_module: int, n_background: int) -> float:
    """Return that of the 2 × 2 table. It is infinite if the set or the module holds the other."""
    discordant = (size - overlap) * (n_module - overlap)
    concordant = overlap * (n_background - size - n_module + overlap)
    return concordant / discordant if discordant else np.inf
