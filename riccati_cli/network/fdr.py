"""The permutation false discovery rate: null counts, observed counts, and the q-values.

At a weight w, the FDR is the number of null pairs that reach w, plus one, over the number of
observed pairs that do. A pair's q-value is the lowest FDR at any weight up to its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import Search
from riccati_cli.core.progress import Advance, Reporter, part_of
from riccati_cli.network.options import Cutoffs, NetworkOptions
from riccati_cli.search import hashing
from riccati_cli.search.counts import (
    COUNTED_PAIRS,
    GRID,
    Exceedances,
    Histogram,
    SampledCounts,
    bins_of,
)
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, Pairs, ScoreRange, TopK
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner
from riccati_cli.search.scores import Scores

# Costs are in multiplications, of which a core does some 4e10 a second.
# Up to this cost all tested pairs are counted, however few of them are to be listed.
QUICK_SCAN = 5e10
# Above this cost `--search auto` tries the fast search.
LONG_SCAN = 2e12
# Small data gets as many draws of the null as this pays for, up to `_USUAL_DRAWS` of each kind.
NULL_BUDGET, _USUAL_DRAWS = 2e10, 10
# Large data scans this share of one draw of each kind, so that all cost less than the real scan.
LEAST_SHARE = 0.25
# Where more draws could decide whether anything passes, the budget grows by this factor.
_THOROUGH, MOST_DRAWS = 10, 60
# Added to the expected number of null pairs, so that a lone pair passes 5% only by beating all
# MOST_DRAWS. Twenty would do otherwise, and noise would pass in each stratum in one run of twenty.
OFFSET = 0.033

# The most pairs held by one scan. A longer list takes a scan for each such page.
PAGE_PAIRS = 4_000_000
# Half as many again as the default --top, so that the whole of a usual list is counted exactly.
COUNTED_EXACTLY = 150_000

# The fast search's aim for a pair at the cutoff. Stronger pairs are found more surely.
WANTED_RECALL = 0.97
MOST_TABLES = 100
# The fast search is worth its misses up to this share of the exact scan's cost.
_WORTHWHILE = 0.6
# Below this recall, a count that allows for the missed pairs is too noisy to use.
_LEAST_RECALL = 0.1
# With no discovery, the fast search must still reach weights that only this many null pairs do.
_NULL_PAIRS_AT_LAST_CUTOFF = 3


class Null(Protocol):
    """A source of scores among variables that are known to be unrelated."""

    @property
    def kinds(self) -> Sequence[str]:
        """The ways in which the data is randomised. Each gives a count, and the largest is used."""

    @property
    def cost(self) -> float:
        """The multiplications that one draw takes, before it is scanned."""

    def draw(self, kind: str, number: int, rows: Indices) -> Scores:
        """Return the scores among randomised copies of `rows`, renumbered from 0.

        A row that is listed twice is randomised twice. The kind and the number fix the draw.
        """


@dataclass(frozen=True, eq=False)
class PairTest:
    """The hypotheses: a set of pairs with their observed scores, and the null to judge them by.

    `listed` is `tested` itself, or the part of it in which the wanted pairs lie. `strata` numbers
    each variable's stratum from 0. A pair takes the lower stratum of its two variables, and each
    stratum's pairs are counted and judged by themselves.
    """

    tested: PairSet
    listed: PairSet
    strata: Indices
    null: Null

    @property
    def numbers(self) -> range:
        """The numbers of the strata."""
        return range(int(self.strata.max()) + 1)


@dataclass(frozen=True, eq=False)
class NullCounts:
    """The largest of the counts of `n_kinds` nulls, each the mean of `n_draws` draws.

    `n_draws` is under 1 if only that share of a draw's pairs was scanned.
    """

    by_stratum: list[Exceedances]
    n_kinds: int
    n_draws: float


@dataclass(frozen=True, eq=False)
class QValues:
    """The observed and null counts, and from them `q` for each stratum and point of `GRID`."""

    observed: list[Exceedances]
    null: NullCounts
    strata: Indices
    q: Floats

    @classmethod
    def of(cls, observed: list[Exceedances], null: NullCounts, strata: Indices) -> "QValues":
        """Compute the q-values from each stratum's counts. `strata` has each variable's number."""
        real, expected = (
            np.array([e.counts for e in side]) for side in (observed, null.by_stratum)
        )
        # One null pair is added to those counted, since the next draw might have held it.
        margin = np.array([each.resolution for each in null.by_stratum]) + OFFSET
        with np.errstate(divide="ignore", invalid="ignore"):
            alone = (expected + margin) / real
            # A stratum with too few pairs to bear that margin shares it with those below.
            pooled = (expected.cumsum(0) + np.maximum.accumulate(margin)) / real.cumsum(0)
            fdr = np.fmin(np.fmin(alone, np.maximum(expected / real, pooled)), 1)
        return cls(observed, null, strata, np.minimum.accumulate(fdr, axis=1))

    @cached_property
    def all_observed(self) -> Exceedances:
        """The observed counts of all strata together."""
        return Exceedances.total(self.observed)

    @cached_property
    def all_null(self) -> Exceedances:
        """The null counts of all strata together."""
        return Exceedances.total(self.null.by_stratum)

    def at(self, pairs: Pairs) -> Floats:
        """Return the q-value of each pair."""
        strata = np.minimum(self.strata[pairs.first], self.strata[pairs.second])
        return self.q[strata, bins_of(pairs.weights)]

    def least_weights(self, fdr: float) -> Floats:
        """Return the lowest weight that passes in each stratum; infinite where none does."""
        passes = self.q <= fdr
        return np.where(passes.any(axis=1), GRID[passes.argmax(axis=1)], np.inf)

    def likely_cutoff(self, cutoffs: Cutoffs) -> float:
        """Return about the weight of the weakest edge, or of the weakest that could be one."""
        by_fdr = min(
            self.least_weights(cutoffs.fdr).min(),
            self.null.by_stratum[0].weight_at(_NULL_PAIRS_AT_LAST_CUTOFF),
        )
        # Heavy-tailed pairs may be many and yet fail the FDR, and so not fill the list.
        filling = self.all_observed if cutoffs.fdr == 1 else self.observed[0]
        by_top = filling.weight_at(cutoffs.top) if cutoffs.top else 0
        return float(max(cutoffs.least_weight, by_fdr, by_top))


def fewest_discoveries(n_draws: float, fdr: float = Cutoffs.fdr) -> int:
    """Return the fewest pairs that can pass this FDR, on so many draws of the null."""
    return math.ceil((1 / n_draws + OFFSET) / fdr)


def affordable_draws(test: PairTest, thorough: bool = False) -> float:
    """Return how many draws of each kind of null to scan: a whole number, or a share of one."""
    budget, most = (
        (_THOROUGH * NULL_BUDGET, MOST_DRAWS) if thorough else (NULL_BUDGET, _USUAL_DRAWS)
    )
    least = 1 if thorough else np.clip(budget / test.tested.work, LEAST_SHARE, 1)
    affordable = budget / len(test.null.kinds) // (test.tested.work + test.null.cost)
    return float(np.clip(affordable, least, min(most, MOST_DRAWS)))


def would_gain(q_values: QValues, n_draws: float) -> bool:
    """Return whether so many draws of the null could pass pairs that the present ones cannot.

    That is so when few pairs pass the usual FDR, and those that beat every null pair would be
    enough. The user's FDR plays no part, so that the q-values do not depend on it.
    """
    observed, null = np.array([each.counts for each in q_values.observed]), q_values.null
    n_passing = (observed * (q_values.q <= Cutoffs.fdr)).max()
    n_unbeaten = (observed * [each.counts == 0 for each in null.by_stratum]).max()
    return bool(
        n_draws > null.n_draws
        and n_passing < 2 * fewest_discoveries(null.n_draws)
        and n_unbeaten >= fewest_discoveries(n_draws)
    )


def count_null(
    test: PairTest, draws: float, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> NullCounts:
    """Count the null pairs that reach each weight, under each kind of null, and keep the largest.

    Each kind gets this many `draws`, or this share of one.
    """
    tested, kinds = test.tested, test.null.kinds
    n_draws, fast = math.ceil(draws), draws < 1 and _may_search_fast(tested, options.search)

    rows, layout = _null_layout(tested, n_draws)
    strata, seed = test.strata[rows], options.seed
    multiplicity = tested.n_pairs / layout.n_pairs

    def count(kind: str, advance: Advance) -> list[Exceedances]:
        counters: list[_NullCounter] = []
        for number in range(n_draws):
            draw = replace(layout, scores=test.null.draw(kind, number, rows))
            parts = [draw.stratum(strata, stratum) for stratum in test.numbers]
            counters = counters or [_NullCounter(part, draws, seed) for part in parts]
            for counter, part in zip(counters, parts, strict=True):
                step = part_of(advance, part.n_pairs / sum(p.n_pairs for p in parts) / n_draws)
                if not (fast and counter.hash(part, step)):
                    counter.scan(part, runner, step)
        return [counter.exceedances() for counter in counters]

    with reporter.task("Scanning the null", len(kinds)) as advance:
        by_kind = [count(kind, advance) for kind in kinds]
    largest = [
        Exceedances(
            multiplicity * np.max([each.counts for each in stratum], axis=0),
            multiplicity * np.max([each.resolution for each in stratum], axis=0),
        )
        for stratum in zip(*by_kind, strict=True)
    ]
    return NullCounts(largest, len(kinds), 1 / float(largest[0].resolution[-1]))


def _null_layout(tested: PairSet, n_draws: int) -> tuple[Indices, PairSet]:
    """Return the rows to randomise in each draw, and the tested pairs renumbered to match.

    A few query genes have few pairs, so one draw can hold several copies of them for less than
    another draw would cost. Up to a tenth of the rows, the copies leave the refit as it was.
    """
    room = min(len(tested) // (10 * tested.n_queries), NULL_BUDGET // tested.work)
    copies = int(np.clip(room, 1, math.ceil(MOST_DRAWS / n_draws)))
    queries, rest = np.split(tested.rows, [tested.n_queries])
    rows = np.concatenate([np.tile(queries, copies), rest])
    renumbered = np.arange(len(rows))
    groups = tested.groups.take(rows)
    return rows, replace(tested, groups=groups, rows=renumbered, n_queries=copies * len(queries))


class _NullCounter:
    """Counts one stratum of one kind of null, over so many `draws` or that share of one."""

    def __init__(self, first: PairSet, draws: float, seed: int) -> None:
        self._weaker, self._seed = SampledCounts.of(first, seed), seed
        self._top = TopK(self._weaker.top_range(COUNTED_PAIRS, draws))
        self._share, self._scanned = min(draws, 1), 0.0
        self._hashed: Histogram | None = None

    def scan(self, draw: PairSet, runner: Runner, advance: Advance) -> None:
        """Count a draw's strongest pairs, or those of its share, by an exact scan."""
        # A small stratum is scanned whole, for next to nothing.
        share = 1 if draw.work < NULL_BUDGET * self._share else self._share
        part = draw.sample(share * draw.n_pairs, self._seed)
        Scanner(Exhaustive(), runner).fill(self._top, part, advance)
        self._scanned += max(part.n_pairs, 1) / max(draw.n_pairs, 1)

    def hash(self, draw: PairSet, advance: Advance) -> bool:
        """Count the only draw's strongest pairs in hash tables, if that costs less than a scan.

        A count can allow for the pairs that are missed, so it needs fewer tables than a list does.
        """
        strongest = self._weaker.top_range(COUNTED_PAIRS)
        n_tables = hashing.tables_for(draw, strongest.cutoff, _LEAST_RECALL)
        if n_tables * hashing.table_share(len(draw)) > self._share:
            return False
        top = _hashing_scanner(range(n_tables), self._seed).collect(draw, strongest, advance)
        recall = hashing.recall(draw, GRID, n_tables)
        self._hashed = Histogram.of(top).allowing_for_misses(recall, _LEAST_RECALL)
        return True

    def exceedances(self) -> Exceedances:
        """Return the mean counts of a whole draw."""
        return self._weaker.below(self._hashed or Histogram.of(self._top, 1 / self._scanned))


@dataclass(frozen=True, eq=False)
class ObservedCounts:
    """The counts of each stratum's real pairs, and the `scanner` that found them.

    `first_page` holds the strongest of the listed pairs, if the same scan could give them.
    """

    by_stratum: list[Exceedances]
    scanner: Scanner
    first_page: TopK | None


def count_observed(
    test: PairTest, null: NullCounts, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> ObservedCounts:
    """Count the real pairs that reach each weight, by an exact scan or the fast search.

    The counts of an exact scan of all tested pairs do not depend on the user's cutoffs, so a pair
    has the same q-value whatever they are. The fast search needs `null` to know how deep to look.
    """
    tested, cutoffs = test.tested, options.cutoffs
    scanned = tested if tested.work <= QUICK_SCAN else test.listed
    least = WEAKEST if scanned is tested else cutoffs.least_weight
    # Several probe pairs can fall on one gene pair, so --top needs a margin.
    wanted = cutoffs.top * (2.25 if tested.groups.merges_rows else 1.25) or math.inf
    counters = [
        _ObservedCounter(
            scanned.stratum(test.strata, stratum),
            SampledCounts.of(tested.stratum(test.strata, stratum), options.seed),
            int(min(wanted, PAGE_PAIRS)),
            least,
        )
        for stratum in test.numbers
    ]

    def search(scanner: Scanner, title: str) -> None:
        with reporter.task(title, sum(each.pair_set.n_pairs for each in counters)) as advance:
            for each in counters:
                scanner.fill(each.top, each.pair_set, part_of(advance, each.pair_set.n_pairs))

    if scanned is test.listed and _may_search_fast(scanned, options.search):
        # Add hash tables until the cutoff that they reveal is covered.
        done, goal = 0, 1
        while True:
            title = "Searching for pairs" if done else "Finding the cut"
            search(_hashing_scanner(range(done, goal), options.seed), title)
            done, counts = goal, [each.exceedances(goal) for each in counters]
            cutoff = QValues.of(counts, null, test.strata).likely_cutoff(cutoffs)
            needed = hashing.tables_for(scanned, cutoff, WANTED_RECALL)
            cost = (needed - done) * hashing.table_share(len(scanned))
            if options.search == Search.AUTO and (cost > _WORTHWHILE or needed > MOST_TABLES):
                reporter.note(f"The cut, near {cutoff:.2g}, is too low for the fast search to pay.")
                break
            # The first cutoff rests on few pairs, so look again half-way.
            goal = min(needed // 2 if done == 1 and needed > 3 else needed, MOST_TABLES)
            if goal <= done:
                if runner.is_remote:
                    reporter.note("The fast search ran here. --search exact uses the cluster.")
                scanner = _hashing_scanner(range(done), options.seed)
                return ObservedCounts(counts, scanner, _first_page(counters))

    scanner = Scanner(Exhaustive(), runner)
    for each in counters:
        each.top = TopK(each.page)
    search(scanner, "Scanning pairs")
    first_page = _first_page(counters) if scanned is test.listed else None
    return ObservedCounts([each.exceedances() for each in counters], scanner, first_page)


class _ObservedCounter:
    """Counts one stratum's real pairs, and keeps at least the `wanted` strongest in `top`.

    `weaker` counts the rest. No pair below the weight `least` is kept.
    """

    def __init__(self, pair_set: PairSet, weaker: SampledCounts, wanted: int, least: float) -> None:
        self.pair_set, self._weaker = pair_set, weaker
        self._counted = weaker.top_range(COUNTED_EXACTLY, least=least)
        self.page = weaker.top_range(max(wanted, self._counted.limit), least=least)
        self.top = TopK(self.page, drop_repeats=True)

    def exceedances(self, n_tables: int = 0) -> Exceedances:
        """Return the counts, after an exact scan or else a search of so many hash tables."""
        # Only that part of the page is counted which any choice of cutoffs would have found.
        counted = TopK(self._counted)
        counted.add(self.top.pairs())
        histogram = Histogram.of(counted)
        if n_tables:
            recall = hashing.recall(self.pair_set, GRID, n_tables)
            histogram = histogram.allowing_for_misses(recall, _LEAST_RECALL)
        return self._weaker.below(histogram)


def _first_page(counters: list[_ObservedCounter]) -> TopK:
    """Return the strongest pairs of all strata, down to the weight to which each is complete."""
    pairs = Pairs.joined([each.top.pairs() for each in counters])
    cutoff = max(each.top.range.cutoff for each in counters)
    # A full stratum may lack pairs that tie with its last. They would not fit this limit either.
    page = TopK(ScoreRange(min(each.page.limit for each in counters), cutoff))
    page.add(pairs)
    return page


def _may_search_fast(pair_set: PairSet, search: Search) -> bool:
    """Whether to try hashing. The pairs of query genes take only linear time without it."""
    wanted = pair_set.work > LONG_SCAN if search == Search.AUTO else search == Search.FAST
    return wanted and not pair_set.has_queries


def _hashing_scanner(tables: range, seed: int) -> Scanner:
    """Return a scanner on this machine: a bucket takes longer to send than to scan."""
    return Scanner(hashing.HashTables(tables, seed), Runner())
