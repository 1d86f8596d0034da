"""The gene matrix: one row for each gene, probe or region, from a dataset or a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import (
    Floats,
    Indices,
    Rows,
    block_rows,
    row_blocks,
    row_dots,
    safe_ratio,
    unit_rows,
)
from riccati_cli.core.choices import Level
from riccati_cli.core.parallel import parallel_map
from riccati_cli.genes.nodes import Nodes, control_probes, group_rows
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.labels import Variables
from riccati_cli.store.model import Model

# Copies of a row differ only by the rounding of the products that they went through.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class ComputedRows:
    """`Rows` of this `shape` that a function gives, a slice at a time."""

    read: Callable[[slice], Floats]
    shape: tuple[int, ...]

    def __getitem__(self, rows: slice) -> Floats:
        return self.read(rows)


class AveragedRows:
    """`Rows` that are each the mean of the rows of `source` (N, T) with one of the `codes` (N,).

    A code of −1 leaves a row out. Only the means of several rows are held in memory, and a lone row
    is read when it is wanted. A missing value counts as its row's own mean plus the others' mean
    departure from theirs, so that a gene's level does not jump where a bright probe is missing.
    """

    def __init__(self, source: Rows, codes: Indices) -> None:
        self._source, self._codes = source, codes
        rows = np.flatnonzero(codes >= 0)
        sizes = np.bincount(codes[rows])
        self.shape: tuple[int, ...] = len(sizes), source.shape[1]
        self._first = np.empty(len(sizes), np.int32)
        self._first[codes[rows[::-1]]] = rows[::-1]
        # Each code's place among the means, or −1. The last entry is for the code −1.
        self._place = np.append(np.where(sizes > 1, np.cumsum(sizes > 1) - 1, -1), -1).astype(
            np.int32
        )
        self._means = self._average(int((sizes > 1).sum()))

    def __getitem__(self, rows: slice) -> Floats:
        return self.take(np.arange(*rows.indices(self.shape[0])))

    def take(self, codes: Indices) -> Floats:
        """Return the rows (n, T) of these codes."""
        values, places = np.empty((len(codes), self.shape[1])), self._place[codes]
        values[places >= 0] = self._means[places[places >= 0]]
        values[places < 0] = take_rows(self._source, self._first[codes[places < 0]])
        return values

    def representatives(self) -> Indices:
        """Return for each code the row of the source that correlates best with its mean."""
        best, rows = self._first.copy(), np.flatnonzero(self._place[self._codes] >= 0)

        def agreement(run: slice) -> Floats:
            places = self._place[self._codes[run]]
            both = self._source[run][places >= 0], self._means[places[places >= 0]]
            return row_dots(*(unit_rows(departures(each)[0]) for each in both))

        if len(rows):
            found = np.concatenate(list(parallel_map(agreement, row_blocks(self._source.shape))))
            # Rounded, so that the first of two probes that agree equally is the same everywhere.
            rising = rows[np.lexsort((-rows, found.round(9)))]
            best[self._codes[rising]] = rising
        return best

    def _average(self, n_means: int) -> Floats:
        # The last column sums the rows' own means.
        sums = np.zeros((n_means, self.shape[1] + 1))
        counts = np.zeros(sums.shape, np.float32)

        def summed(run: slice) -> tuple[Indices, Floats, Floats]:
            places = self._place[self._codes[run]]
            order = np.argsort(places, kind="stable")[np.count_nonzero(places < 0) :]
            values = self._source[run][order]
            centred, means = departures(values)
            present = np.isfinite(values)
            present = np.column_stack([present, present.any(axis=1)]).astype(np.float32)
            found, starts = np.unique(places[order], return_index=True)
            terms = np.column_stack([centred, means])
            return found, np.add.reduceat(terms, starts), np.add.reduceat(present, starts)

        blocks = row_blocks(self._source.shape)
        wanted = [run for run in blocks if (self._place[self._codes[run]] >= 0).any()]
        for found, terms, present in parallel_map(summed, wanted):
            sums[found] += terms
            counts[found] += present
        with np.errstate(invalid="ignore"):
            sums /= counts
        sums[:, :-1] += sums[:, -1:]
        return sums[:, :-1]


@dataclass(frozen=True, eq=False)
class GeneMatrix:
    """A table's `values` (n_nodes, T) with a row for each of its `nodes`: the mean of its probes.

    `codes` (N,) gives each of the table's rows its node, or −1. `probes` (n_nodes,) gives each node
    the row that agrees best with it, whose ID it has in `nodes.variables`.
    """

    nodes: Nodes
    values: Rows
    codes: Indices
    probes: Indices

    @classmethod
    def of(cls, variables: Variables, values: Rows, level: Level, organism: str) -> "GeneMatrix":
        """Return that of any `values` (N, T), which may have gaps."""
        nodes, codes = group_rows(variables, level, organism)
        if len(nodes) == len(codes) and nodes.level != Level.REGION:
            return cls(nodes, values, codes, codes)
        averages = AveragedRows(values, codes)
        if nodes.level == Level.REGION:
            return cls(nodes, averages, codes, np.empty(0, np.int32))
        probes = averages.representatives()
        standing = replace(nodes.variables, ids=variables.ids[probes])
        return cls(replace(nodes, variables=standing), averages, codes, probes)

    @classmethod
    def of_dataset(cls, dataset: Dataset, level: Level = Level.GENE) -> "GeneMatrix":
        """Return that of a dataset's stored values."""
        return cls.of(dataset.variables, dataset.values, level, dataset.organism)

    @classmethod
    def of_model(cls, model: Model, level: Level = Level.GENE) -> "GeneMatrix":
        """Return that of a model's `fitted_rows`."""
        organism = model.provenance.get("dataset", {}).get("organism", "")
        return cls.of(model.variables, fitted_rows(model), level, organism)

    def of_values(self, values: Rows) -> "GeneMatrix":
        """Return that of other `values` (N, T) of the same variables."""
        return replace(
            self, values=AveragedRows(values, self.codes) if self.is_averaged else values
        )

    @property
    def is_averaged(self) -> bool:
        """Whether its rows are other than the table's own."""
        return isinstance(self.values, AveragedRows)

    def mean_of(self, numbers: Floats) -> Floats:
        """Return for each node the mean of its rows' `numbers` (N,)."""
        means: Floats = np.bincount(self.codes + 1, numbers)[1:] / np.bincount(self.codes + 1)[1:]
        return means


def fitted_rows(model: Model) -> ComputedRows:
    """Return a model's data (N, T): in its own units, centred and adjusted as in the fit."""
    solution = model.solution
    to_samples = (solution.pc_scores * np.sqrt(solution.spectrum * len(solution.samples))).T

    def fitted(rows: slice) -> Floats:
        values: Floats = model.factor[rows] @ to_samples * model.scale[rows, None]
        return values

    return ComputedRows(fitted, (model.n_variables, len(solution.samples)))


def take_rows(source: Rows, rows: Indices) -> Floats:
    """Return these rows of a matrix that is read by slices, reading only the blocks with any."""
    values = np.empty((len(rows), source.shape[1]))
    order = np.argsort(rows, kind="stable")
    blocks = rows[order] // block_rows(source.shape[1])
    for places in np.split(order, np.flatnonzero(np.diff(blocks)) + 1) if len(rows) else ():
        start, stop = int(rows[places[0]]), int(rows[places[-1]]) + 1
        values[places] = source[start:stop][rows[places] - start]
    return values


def first_copies(variables: Variables, profiles: Floats, moments: Sequence[Floats]) -> Indices:
    """Return for each variable the one that stands for all those with identical values.

    `profiles` (N, K) are the standardised rows in any coordinates, and `moments` the means and
    scales, each (N,), that were taken out of them. Among copies a named gene is preferred.
    """
    # Sorting by a generic combination of all these numbers brings copies together.
    mixture = np.sin(np.arange(1, profiles.shape[1] + 1))

    def combined(rows: slice) -> Floats:
        terms = (np.arcsinh(each[rows]) * np.sqrt(k + 2) for k, each in enumerate(moments))
        return sum(terms, profiles[rows] @ mixture)

    keys = np.concatenate(list(parallel_map(combined, row_blocks(profiles.shape))))
    order = np.argsort(keys)
    close = np.flatnonzero(np.diff(keys[order]) < _ROUNDING)
    left, right = order[close], order[close + 1]
    same = np.abs(profiles[left] - profiles[right]).max(axis=1) < _ROUNDING
    for each in moments:
        same &= np.isclose(each[left], each[right], rtol=_ROUNDING, atol=_ROUNDING)
    # Rows that sparsifying has emptied say nothing of their values.
    same &= profiles[left].any(axis=1)

    first = np.arange(len(keys), dtype=np.int32)
    places = np.union1d(close[same], close[same] + 1)
    copies, sets = order[places], np.cumsum(~np.isin(places, close[same] + 1)) - 1
    named = variables[copies]
    ranked = np.lexsort((copies, ~named.symbols.filled(), control_probes(named), sets))
    first[copies] = copies[ranked][np.searchsorted(sets[ranked], sets)]
    return first


def departures(values: Floats) -> tuple[Floats, Floats]:
    """Return `values` (n, T) less each row's mean, with 0 where missing, and those means."""
    present = np.isfinite(values)
    filled = np.where(present, values, 0).astype(np.float64, copy=False)
    means = safe_ratio(filled.sum(axis=1), present.sum(axis=1, dtype=np.float64))
    return (filled - means[:, None]) * present, means
