"""From scored pairs to a network: the steps that `edges` and `diff` have in common."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, runs
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.nodes import Nodes
from riccati_cli.network import counting, fdr
from riccati_cli.network.counting import ObservedCounts, count_null, count_observed
from riccati_cli.network.fdr import PairTest, QValues
from riccati_cli.network.options import NetworkOptions
from riccati_cli.search.counts import GRID, Exceedances
from riccati_cli.search.hashing import HashTables
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, Pairs, ScoreRange
from riccati_cli.search.recall import Recall, estimate_recall
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner
from riccati_cli.search.scores import Scores
from riccati_cli.store.resources import require_memory

DecidingCutoff = Literal["threshold", "fdr", "threshold and fdr", "top"]
# The score columns of a table, by name: the scores, and the factor by which they are shown.
Columns = Mapping[str, tuple[Scores, float]]

# Edges are scored and written this many at a time, since as text they take far more memory.
_BATCH_EDGES = 100_000
# A key and a weight, twice while the pages are joined.
_BYTES_AN_EDGE = 32


class Evidence(Protocol):
    """Further columns about each pair, which an edge may have to satisfy besides the cutoffs."""

    @property
    def names(self) -> list[str]:
        """The columns' names."""

    def at(self, pairs: Pairs) -> Floats:
        """Return the columns (n_pairs, n_names), with NaN where there is no value."""

    def suffices(self, pairs: Pairs) -> Mask:
        """Return a mask of the pairs that may be edges."""


@dataclass(frozen=True, eq=False)
class Edges:
    """A table of edges. `source` and `target` are nodes, and `scores` has a column a score."""

    source: Indices
    target: Indices
    weight: Floats
    scores: Floats
    q_value: Floats
    evidence: Floats | None

    def __len__(self) -> int:
        return len(self.weight)


@dataclass(frozen=True, eq=False)
class Selection:
    """The `pairs` that passed the cutoffs, strongest first, and the cutoff that ended the list.

    `first_page` holds the strongest pairs, passed or not. `best_q` is the lowest q-value among
    those of them that reach the threshold. `n_unsupported` pairs failed only for their `Evidence`.
    """

    pairs: Pairs
    first_page: Pairs
    best_q: float
    decided_by: DecidingCutoff | None
    n_unsupported: int


@dataclass(frozen=True, eq=False)
class Network:
    """A finished network: its edges, and how they were found and judged.

    `pair_set` holds the pairs that could have been edges, and `scanner` can search it again.
    Weights are shown multiplied by `unit`. `recall` is None after an exact scan. `summary` is the
    sentence in which `report_network` said how many edges passed, or why none did.
    """

    nodes: Nodes
    options: NetworkOptions
    columns: Columns
    unit: float
    pair_set: PairSet
    scanner: Scanner
    q_values: QValues
    selection: Selection
    recall: Recall | None
    evidence: Evidence | None
    summary: str = field(default="", kw_only=True)

    def __len__(self) -> int:
        """The number of edges."""
        return len(self.selection.pairs)

    def edges(self, run: slice = slice(None)) -> Edges:
        """Return the edges, or a run of them, strongest first."""
        pairs = self.selection.pairs[run]
        source, target = pairs.first, pairs.second
        scores = [unit * each.exact(source, each, target) for each, unit in self.columns.values()]
        weights = self.unit * pairs.weights
        q, evidence = self.q_values.at(pairs), self.evidence.at(pairs) if self.evidence else None
        return Edges(source, target, weights, np.column_stack(scores), q, evidence)

    def batches(self) -> Iterator[Edges]:
        """Yield the edges in runs that are small enough to turn into text."""
        return map(self.edges, runs(len(self), _BATCH_EDGES))


def infer_network(
    test: PairTest,
    nodes: Nodes,
    columns: Columns,
    options: NetworkOptions,
    runner: Runner,
    reporter: Reporter,
    unit: float = 1.0,
    within: Indices | None = None,
    evidence: Evidence | None = None,
) -> Network:
    """Test the pairs against their null, and return the network of those that pass.

    `test` has the scores of the real and the null gene vectors. `nodes`, `columns`, `unit` and
    `evidence` say how the edges are to be shown, as in `Network`. If `within` lists some nodes,
    only the edges between those are selected.
    """
    if not test.tested.n_pairs:
        raise InputError(
            "Fewer than 2 variables are left without copies and what gene level leaves out, so "
            "there is no pair. --controls keeps the control probes, and --all-genes the rest."
        )
    null = count_null(test, fdr.first_draws(test), options, runner, reporter)
    observed = count_observed(test, null, options, runner, reporter)
    q_values = QValues.of(observed.by_stratum, null, test.strata)
    if more_draws := fdr.further_draws(test, q_values):
        null = count_null(test, more_draws, options, runner, reporter)
        q_values = QValues.of(observed.by_stratum, null, test.strata)
    listed = test.listed
    if within is not None:
        listed = listed.among(np.flatnonzero(np.isin(listed.rows, within)))
        observed = replace(observed, scanner=Scanner(Exhaustive(), runner), first_page=None)
    scanner = observed.scanner
    selection = _select(listed, observed, q_values, options, evidence, reporter)
    recall = _recall(listed, scanner, q_values, selection, options, reporter)
    return Network(
        nodes, options, columns, unit, listed, scanner, q_values, selection, recall, evidence
    )


def _select(
    pair_set: PairSet,
    observed: ObservedCounts,
    q_values: QValues,
    cutoffs: NetworkOptions,
    evidence: Evidence | None,
    reporter: Reporter,
) -> Selection:
    """Return the pairs that pass the cutoffs."""
    by_fdr = float(q_values.least_weights(cutoffs.fdr).min())
    by_threshold = fdr.least_weight(cutoffs)
    least = max(by_fdr, by_threshold)
    decided_by: DecidingCutoff | None = None
    if least > WEAKEST:
        decided_by = "fdr" if by_fdr > by_threshold else "threshold"
    if not cutoffs.top and not pair_set.has_queries:
        n_pairs = min(q_values.all_observed.counts[least <= GRID].max(initial=0), pair_set.n_pairs)
        require_memory(
            _BYTES_AN_EDGE * n_pairs, f"Listing {n_pairs:,.0f} pairs", "Set --top or --threshold."
        )

    passed: list[Pairs] = []
    n_unsupported = 0
    for page in _pages(pair_set, observed, q_values.all_observed, least, cutoffs.top, reporter):
        q, reaches = q_values.at(page), page.weights >= by_threshold
        if not passed:
            first_page, best_q = page, float(q[reaches].min(initial=1))
        if decided_by == "threshold" and (q[reaches] > cutoffs.fdr).any():
            decided_by = "threshold and fdr"
        page = page[reaches & (q <= cutoffs.fdr)]
        if evidence is not None:
            supported = evidence.suffices(page)
            page, n_unsupported = page[supported], n_unsupported + int((~supported).sum())
        passed.append(page)
        if 0 < cutoffs.top < sum(map(len, passed)):
            decided_by = "top"
            break
    pairs = Pairs.joined(passed)[: cutoffs.top or None]
    return Selection(pairs, first_page, best_q, decided_by, n_unsupported)


def _pages(
    pair_set: PairSet,
    observed: ObservedCounts,
    counts: Exceedances,
    least: float,
    top: int,
    reporter: Reporter,
) -> Iterator[Pairs]:
    """Yield the ranking a page at a time, until every pair of weight `least` or more has come."""
    size, n_seen = min(max(2 * top, counting.COUNTED_EXACTLY), counting.PAGE_PAIRS), 0
    # The first page ignores `least`, so that it can tell how strong the strongest pair is.
    found, wanted = observed.first_page, ScoreRange(size)
    while True:
        if found is None:
            with reporter.task("Listing pairs", 1) as advance:
                found = observed.scanner.collect(pair_set, wanted, advance)
        page, covered = found.pairs().ranked(), found.range
        yield page
        if covered.cutoff < least or (covered.cutoff == least and len(page) < covered.limit):
            return
        after = (float(page.weights[-1]), int(page.keys[-1])) if len(page) else covered.after
        n_seen, size = n_seen + covered.limit, min(8 * covered.limit, counting.PAGE_PAIRS)
        # Starting from the page's likely end keeps each block's share of it small.
        likely = counts.weight_at(n_seen + 1.3 * size)
        found, wanted = None, ScoreRange(size, max(least, likely), after)


def _recall(
    pair_set: PairSet,
    scanner: Scanner,
    q_values: QValues,
    selection: Selection,
    cutoffs: NetworkOptions,
    reporter: Reporter,
) -> Recall | None:
    """Return the fast search's recall down to the weakest edge, or None after an exact scan."""
    if not isinstance(scanner.method, HashTables):
        return None
    weights = selection.pairs.weights
    cutoff = float(weights[-1]) if len(weights) else q_values.likely_cutoff(cutoffs)
    with reporter.task("Checking the recall", 1) as advance:
        found, counts = selection.first_page, q_values.all_observed
        return estimate_recall(pair_set, scanner.method, found, counts, cutoff, advance)
