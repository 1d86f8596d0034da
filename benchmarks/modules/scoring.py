"""The measures of modules in Saelens et al. (2018), Nature Communications 9:1090.

Modules and gene sets are both lists of sets of genes' names. Those under `LEAST_GENES` are dropped.
"""

import gzip
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from scipy import sparse, special, stats

from riccati_cli.core.arrays import Floats

GeneSets = list[set[str]]

LEAST_GENES, MOST_GENES = 5, 500


def read_gmt(path: Path) -> GeneSets:
    """Return the sets of a gzipped GMT file."""
    with gzip.open(path, "rt", encoding="utf-8") as lines:
        return [set(line.rstrip("\n").split("\t")[2:]) - {""} for line in lines]


class Truth:
    """Known gene sets, cut down to the `genes` measured. Only genes that are in some set count."""

    def __init__(self, sets: GeneSets, genes: Iterable[str]) -> None:
        measured = set(genes)
        distinct = {frozenset(each & measured) for each in sets}
        kept = [set(each) for each in distinct if LEAST_GENES <= len(each) <= MOST_GENES]
        self._columns = {gene: i for i, gene in enumerate(sorted(set().union(*kept)))}
        self._sets = _incidence(sorted(kept, key=sorted), self._columns)

    def f1rprr(self, modules: GeneSets) -> float:
        """Return how nearly the modules equal the sets, from 0 to 1.

        It is the harmonic mean of recovery and relevance, the mean best Jaccard indices of sets and
        of modules, and of B-cubed recall and precision over pairs of genes.
        """
        found = _incidence(modules, self._columns)
        if not found.shape[0]:
            return 0.0
        jaccard = _jaccard(self._sets, found)
        of_sets, of_modules = jaccard.max(axis=1), jaccard.max(axis=0)
        recall = _b_cubed(self._sets, of_sets, found)
        precision = _b_cubed(found, of_modules, self._sets)
        return float(stats.hmean([of_sets.mean(), of_modules.mean(), recall, precision]))

    def enrichment(self, modules: GeneSets) -> tuple[float, int]:
        """Return F-aucodds, and how many sets are found at an FDR of 5% over all Fisher's tests.

        F-aucodds takes the best odds ratio of each set and of each module, among the tests that
        pass 0.1 after Holm's correction within the module. It is the harmonic mean of their two
        mean logarithms, which are cut off at an odds ratio of 1,000 and scaled to 1.
        """
        found, n = _incidence(modules, self._columns), len(self._columns)
        if not found.shape[0]:
            return 0.0, 0
        both = (found @ self._sets.T).toarray().astype(float)
        a, b = np.broadcast_arrays(_sizes(found)[:, None], _sizes(self._sets))
        with np.errstate(all="ignore"):
            odds = np.nan_to_num(both * (n - a - b + both) / ((a - both) * (b - both)))
        p, tested = np.ones_like(both), (both >= 2) & (odds > 1)
        p[tested] = _hypergeometric_tail(both[tested], n, a[tested], b[tested])

        order, holm = np.argsort(p, axis=1), np.empty_like(p)
        scaled = np.take_along_axis(p, order, axis=1) * np.arange(p.shape[1], 0, -1)
        np.put_along_axis(holm, order, np.maximum.accumulate(scaled, axis=1), axis=1)
        area = np.clip(np.log10(np.where(holm <= 0.1, odds, 1)), 0, 3) / 3
        score = stats.hmean([area.max(axis=0).mean(), area.max(axis=1).mean()])

        small = np.sort(p[p <= 0.05])
        cutoff = small[small <= 0.05 * np.arange(1, len(small) + 1) / p.size].max(initial=-1)
        return float(score), int((p <= cutoff).any(axis=0).sum())


def agreement(first: GeneSets, second: GeneSets) -> float:
    """Return a module's mean best Jaccard index with the other list, averaged over both ways."""
    columns = {gene: i for i, gene in enumerate(set().union(*first, *second))}
    jaccard = _jaccard(_incidence(first, columns), _incidence(second, columns))
    if not jaccard.size:
        return 0.0
    return float(jaccard.max(axis=0).mean() + jaccard.max(axis=1).mean()) / 2


def _incidence(sets: GeneSets, columns: Mapping[str, int]) -> sparse.csr_matrix:
    """Return a 0/1 matrix of sets by genes, of the sets that have enough of these genes."""
    rows = [sorted(columns[gene] for gene in each if gene in columns) for each in sets]
    rows = [row for row in rows if len(row) >= LEAST_GENES]
    ones = np.array([column for row in rows for column in row], int)
    starts = np.cumsum([0, *map(len, rows)])
    entries = np.ones(len(ones), np.float32), ones, starts
    return sparse.csr_matrix(entries, shape=(len(rows), len(columns)))


def _sizes(sets: sparse.csr_matrix) -> Floats:
    return np.asarray(np.diff(sets.indptr), float)


def _jaccard(a: sparse.csr_matrix, b: sparse.csr_matrix) -> Floats:
    both = (a @ b.T).toarray()
    return np.asarray(both / (_sizes(a)[:, None] + _sizes(b) - both))


def _b_cubed(a: sparse.csr_matrix, best: Floats, b: sparse.csr_matrix) -> float:
    """Return how far the pairs that share a set of `a` share one of `b`, weighted by `best`."""
    shared = (a.T @ a).tocoo()
    i, j, times = shared.row, shared.col, shared.data
    weights = (a.T @ sparse.diags(best) @ a).toarray()[i, j] / times
    values = weights * np.minimum(times, (b.T @ b).toarray()[i, j]) / times
    totals, counts = np.bincount(i, values, a.shape[1]), np.bincount(i, minlength=a.shape[1])
    return float((totals / np.maximum(counts, 1)).mean())


def _hypergeometric_tail(x: Floats, n: int, a: Floats, b: Floats) -> Floats:
    """Return P(overlap ≥ x), for x above its mean, by summing terms. SciPy's is far slower."""

    def log_choose(top: Floats | int, bottom: Floats) -> Floats:
        return np.asarray(-np.log(top + 1) - special.betaln(top - bottom + 1, bottom + 1))

    term = np.exp(log_choose(a, x) + log_choose(n - a, b - x) - log_choose(n, b))
    total = term.copy()
    while (term > 1e-9 * total).any():
        term = term * (a - x) * (b - x) / ((x + 1) * (n - a - b + x + 1))
        total, x = total + term, x + 1
    return np.minimum(total, 1)
