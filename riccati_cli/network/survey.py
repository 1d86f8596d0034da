"""One look at all pairs, real and null: the strongest of them, and the q-value of any weight.

The strongest pairs are counted exactly and the rest in samples. In an exact scan of all pairs,
neither count depends on the user's limits, so a pair has the same q-value whatever they are.
"""

import math
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from riccati_cli.core.choices import Search
from riccati_cli.core.progress import Advance, Reporter
from riccati_cli.network import subsamples
from riccati_cli.network.null import Null
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.subsamples import Subsamples
from riccati_cli.network.tails import GRID, Layer, Significance
from riccati_cli.search import hashing
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, TopK
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import LOCAL_EXACT, Exhaustive, Scanner

# The most pairs held at once; longer lists take a scan for each such band.
BAND_PAIRS = 4_000_000
# `auto` tries the fast search above this many multiplications: a minute or so on one core.
LONG_SCAN = 2e12
# For a pair at the cut. Stronger pairs are found more surely.
WANTED_RECALL = 0.97
MOST_TABLES = 100

_COUNTED_EXACTLY = 150_000
_LARGEST_WHOLE_NULL = 4.5e10
# Null pairs are counted, not listed, and a count can allow for those that are missed.
_NULL_SHARE_OF_TABLES = 1 / 3
_LEAST_USABLE_RECALL = 0.1
# The fast search is worth its misses up to this share of the exact scan's cost.
_WORTHWHILE = 0.6


@dataclass(frozen=True, eq=False)
class Survey:
    """`strongest` is the first band of the ranking, and `scanner` can find the rest."""

    significance: Significance
    strongest: TopK
    scanner: Scanner


class Surveyor:
    """q-values are for the `tested` pairs. A screen may leave fewer to be `listed`."""

    def __init__(
        self,
        tested: PairSet,
        null: Null,
        options: NetworkOptions,
        listed: PairSet | None = None,
    ) -> None:
        self._tested, self._null, self._options = tested, null, options
        self._listed = tested if listed is None else listed
        self._n_draws, self._draws = null.count(tested), null.draws(tested)
        self._first_draw = next(self._draws)
        strata = null.strata()
        self._observed = Subsamples.of(tested, strata, options.seed)
        self._shuffled = Subsamples.of(self._first_draw, strata, options.seed)

        least = WEAKEST if listed is None else options.limits.floor
        self._counted = self._observed.window(_COUNTED_EXACTLY, least=least)
        # Several probe pairs can fall on one gene pair, so --top needs a margin.
        wanted = options.limits.top * (2.25 if tested.groups.merges_rows else 1.25)
        band = max(int(min(wanted or math.inf, BAND_PAIRS)), self._counted.limit)
        self._band = self._observed.window(band, least=least)

    def run(self, runner: Runner, reporter: Reporter) -> Survey:
        search = self._options.search
        try_fast = self._listed.work > LONG_SCAN if search == Search.AUTO else search == Search.FAST
        if try_fast and not self._listed.has_queries and (survey := self._fast(reporter)):
            if runner.is_remote:
                reporter.note("The fast search ran here. --search exact uses the cluster.")
            return survey
        return self._exact(runner, reporter)

    def _exact(self, runner: Runner, reporter: Reporter) -> Survey:
        scanner, n_listed = Scanner(Exhaustive(), runner), self._listed.n_pairs
        # For the largest scans, a null on half the rows costs a quarter.
        null_pairs = min(max(_LARGEST_WHOLE_NULL, n_listed / 4), self._tested.n_pairs)
        with reporter.task("Scanning pairs", n_listed + null_pairs * self._n_draws) as advance:
            real = scanner.collect(self._listed, self._band, _share_of(n_listed, advance))
            null = self._exact_null(scanner, null_pairs, advance)
        return Survey(self._significance(self._counted_layer(real), null), real, scanner)

    def _exact_null(self, scanner: Scanner, n_pairs: float, advance: Advance) -> Layer:
        """From about `n_pairs` of each draw."""
        share = n_pairs * self._n_draws / self._tested.n_pairs
        null, scanned = TopK(self._shuffled.window(subsamples.COUNTED_PAIRS, share)), 0
        for draw in islice(chain([self._first_draw], self._draws), self._n_draws):
            part = draw.sample(n_pairs, self._options.seed)
            scanner.fill(null, part, _share_of(n_pairs, advance))
            scanned += part.n_pairs
        return self._shuffled.layer(null, self._tested.n_pairs / scanned)

    def _fast(self, reporter: Reporter) -> Survey | None:
        """Add tables until the cut that they reveal is covered. None if that cannot pay."""
        real = TopK(self._band, drop_repeats=True)
        null = TopK(self._shuffled.window(subsamples.COUNTED_PAIRS), drop_repeats=True)
        # A small problem affords several whole draws, which resolve smaller q-values.
        whole_null = None
        if self._n_draws > 1:
            whole_null = self._exact_null(LOCAL_EXACT, self._tested.n_pairs, lambda _: None)
        done, goal = 0, 1
        while done < goal:
            tables, null_tables = range(done, goal), range(_for_null(done), _for_null(goal))
            null_tables = range(0) if whole_null else null_tables
            title = "Searching for pairs" if done else "Finding the cut"
            with reporter.task(title, len(tables) + len(null_tables)) as advance:
                self._by(tables).fill(real, self._listed, _share_of(len(tables), advance))
                self._by(null_tables).fill(
                    null, self._first_draw, _share_of(len(null_tables), advance)
                )
            done = goal
            significance = self._significance(
                _allowing_for_misses(self._counted_layer(real), self._listed, done),
                whole_null
                or _allowing_for_misses(
                    self._shuffled.layer(null), self._first_draw, _for_null(done)
                ),
            )
            cut = self._options.limits.expected_cut(significance)
            needed = hashing.tables_for(self._listed, cut, WANTED_RECALL)
            cost = (needed - done + _for_null(needed - done)) * hashing.table_share(
                len(self._listed)
            )
            if self._options.search == Search.AUTO and (cost > _WORTHWHILE or needed > MOST_TABLES):
                reporter.note(f"The cut, near {cut:.2g}, is too low for the fast search to pay.")
                return None
            # The first cut rests on few pairs, so look again half-way.
            goal = min(needed // 2 if done == 1 and needed > 3 else needed, MOST_TABLES)
        return Survey(significance, real, self._by(range(done)))

    def _by(self, tables: range) -> Scanner:
        # Always here: sending a bucket to a worker would take longer than scanning it.
        return Scanner(hashing.HashTables(tables, self._options.seed), Runner())

    def _significance(self, real: Layer, null: Layer) -> Significance:
        observed, shuffled = self._observed.below(real), self._shuffled.below(null)
        calibrated = self._null.calibrate(shuffled, observed)
        return Significance.of(observed, calibrated, self._observed.strata)

    def _counted_layer(self, real: TopK) -> Layer:
        """The part of the first band that every choice of limits would have found."""
        counted = TopK(self._counted)
        counted.add(real.pairs())
        return self._observed.layer(counted)


def _allowing_for_misses(layer: Layer, candidates: PairSet, n_tables: int) -> Layer:
    """Count each pair as one over its chance of being found, until that gets too noisy."""
    chances = hashing.recall(candidates, GRID, n_tables)
    usable = chances >= min(_LEAST_USABLE_RECALL, chances[-1])
    floor = max(layer.floor, float(GRID[np.argmax(usable)]))
    return Layer(layer.found * usable, floor, 1 / chances)


def _for_null(n_tables: int) -> int:
    return math.ceil(n_tables * _NULL_SHARE_OF_TABLES)


def _share_of(total: float, advance: Advance) -> Advance:
    return lambda share: advance(share * total)
