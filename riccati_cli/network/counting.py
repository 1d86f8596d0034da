"""The counts behind the q-values: how many null and real pairs reach each weight."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.choices import Search
from riccati_cli.core.progress import Advance, Reporter, part_of
from riccati_cli.network import fdr
from riccati_cli.network.fdr import NullCounts, PairTest, QValues
from riccati_cli.network.options import NetworkOptions
from riccati_cli.search import hashing
from riccati_cli.search.counts import COUNTED_PAIRS, GRID, Exceedances, Histogram, SampledCounts
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, Pairs, ScoreRange, TopK
from riccati_cli.search.recall import tables_needed
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner

# In multiplications. Up to this cost all tested pairs are counted, however few are to be listed.
QUICK_SCAN = 5e10
# Above this cost, five to ten seconds on two cores, `--search auto` tries the fast search.
LONG_SCAN = 2e12

# The most pairs held by one scan. A longer list takes a scan for each such page.
PAGE_PAIRS = 4_000_000
# Half as many again as the default --top, so that the whole of a usual list is counted exactly.
COUNTED_EXACTLY = 150_000

# A cut that needs more tables is so low that unrelated pairs collide nearly as often.
MOST_TABLES = 300
# The fast search is worth its misses up to this share of the exact scan's cost.
_WORTHWHILE = 0.6
# Below this recall, a count that allows for the missed pairs is too noisy to use.
_LEAST_RECALL = 0.1


def count_null(
    test: PairTest, draws: float, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> NullCounts:
    """Count the null pairs that reach each weight, under each kind of null, and keep the largest.

    Each kind gets this many `draws`, or this share of one: the pairs among some of its variables.
    """
    tested, kinds, seed = test.tested, test.null.kinds, options.seed
    n_draws, fast = math.ceil(draws), draws < 1 and may_search_fast(tested, options.search)
    sample = tested.sample(draws * tested.n_pairs, seed)
    rows, layout = _null_layout(sample, n_draws)
    n_fitted = round(len(tested) * fdr.VARIABLES_A_COMPONENT / test.null.variables_a_component)
    rest = np.random.default_rng(seed).permutation(np.setdiff1d(tested.rows, sample.rows))
    others = np.sort(rest[: max(n_fitted - len(sample), 0)])
    strata, thinning = test.strata[rows], len(tested) / (len(sample) + len(others))
    multiplicity = tested.n_pairs / layout.n_pairs

    def count(kind: str, advance: Advance) -> list[Exceedances]:
        counters: list[_NullCounter] = []
        for number in range(n_draws):
            draw = replace(layout, scores=test.null.draw(kind, number, rows, thinning, others))
            parts = [draw.stratum(strata, stratum) for stratum in test.numbers]
            counters = counters or [_NullCounter(part, n_draws, seed) for part in parts]
            total = max(sum(part.n_pairs for part in parts), 1) * n_draws
            for counter, part in zip(counters, parts, strict=True):
                step = part_of(advance, part.n_pairs / total)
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
    room = min(len(tested) // (10 * tested.n_queries), fdr.NULL_BUDGET // tested.work)
    copies = int(np.clip(room, 1, math.ceil(fdr.MOST_DRAWS / n_draws)))
    queries, rest = np.split(tested.rows, [tested.n_queries])
    rows = np.concatenate([np.tile(queries, copies), rest])
    renumbered = np.arange(len(rows))
    groups = tested.groups.take(rows)
    return rows, replace(tested, groups=groups, rows=renumbered, n_queries=copies * len(queries))


class _NullCounter:
    """Counts one stratum of one kind of null, over `n_draws` draws."""

    def __init__(self, first: PairSet, n_draws: int, seed: int) -> None:
        self._weaker, self._n_draws, self._seed = SampledCounts.of(first, seed), n_draws, seed
        self._top = TopK(self._weaker.top_range(COUNTED_PAIRS, n_draws))
        self._hashed: Histogram | None = None

    def scan(self, draw: PairSet, runner: Runner, advance: Advance) -> None:
        """Count a draw's strongest pairs by an exact scan."""
        Scanner(Exhaustive(), runner).fill(self._top, draw, advance)

    def hash(self, draw: PairSet, advance: Advance) -> bool:
        """Count the only draw's strongest pairs in hash tables, if that costs less than a scan.

        A count can allow for the pairs that are missed, so it needs fewer tables than a list does.
        """
        n_tables = hashing.tables_for(draw, self._top.range.cutoff, 3 * _LEAST_RECALL)
        if n_tables * hashing.table_share(draw) > _WORTHWHILE:
            return False
        scanner = _hashing_scanner(range(n_tables), self._seed)
        top = scanner.collect(draw, self._top.range, advance)
        recall = hashing.recall(draw, GRID, n_tables)
        self._hashed = Histogram.of(top).allowing_for_misses(recall, _LEAST_RECALL)
        return True

    def exceedances(self) -> Exceedances:
        """Return the mean counts of a whole draw."""
        return self._weaker.below(self._hashed or Histogram.of(self._top, 1 / self._n_draws))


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
    tested = test.tested
    scanned = tested if tested.work <= QUICK_SCAN else test.listed
    least = WEAKEST if scanned is tested else fdr.least_weight(options)
    # Some of the strongest pairs may fail the FDR of their stratum, so --top needs a margin.
    wanted = options.top * 1.25 or math.inf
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

    if scanned is test.listed and may_search_fast(scanned, options.search):
        # Add hash tables until the cutoff that they reveal is covered.
        done, goal = 0, 1
        while True:
            title = "Searching for pairs" if done else "Finding the cut"
            search(_hashing_scanner(range(done, goal), options.seed), title)
            done, counts = goal, [each.exceedances(goal) for each in counters]
            cutoff = QValues.of(counts, null, test.strata).likely_cutoff(options)
            needed = tables_needed(scanned, Exceedances.total(counts), cutoff)
            cost = (needed - done) * hashing.table_share(scanned)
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


def may_search_fast(pair_set: PairSet, search: Search) -> bool:
    """Whether to try hashing. The pairs of query genes take only linear time without it."""
    wanted = pair_set.work > LONG_SCAN if search == Search.AUTO else search == Search.FAST
    return wanted and not pair_set.has_queries


def _hashing_scanner(tables: range, seed: int) -> Scanner:
    """Return a scanner on this machine: a bucket takes longer to send than to scan."""
    return Scanner(hashing.HashTables(tables, seed), Runner())
