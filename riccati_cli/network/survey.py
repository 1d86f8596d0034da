"""One look at all pairs, real and null: the strongest of them, and the q-value of any weight.

The strongest pairs are counted exactly. Weaker ones are too many to keep, so they are counted in
ever smaller samples of the variables. Neither count depends on the user's limits.
"""

from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.choices import Search
from riccati_cli.core.progress import Advance, Reporter
from riccati_cli.network import buckets
from riccati_cli.network.candidates import Candidates
from riccati_cli.network.limits import Limits
from riccati_cli.network.null import Null
from riccati_cli.network.pairs import WEAKEST, Pairs, Strongest, Window
from riccati_cli.network.runner import Runner
from riccati_cli.network.scan import LOCAL_EXACT, Exhaustive, Scanner
from riccati_cli.network.tails import GRID, Layer, Significance, Tail

# The most pairs held at once; longer lists take a scan for each such band.
BAND_PAIRS = 4_000_000
# `auto` tries the fast search above this many multiplications: a minute or so on one core.
LONG_SCAN = 2e12
WANTED_RECALL = 0.97
MOST_TABLES = 100

_COUNTED_EXACTLY, _COUNTED_IN_NULL = 150_000, 20_000
_SMALLEST_SAMPLE, _LARGEST_SAMPLE, _SAMPLE_STEP = 200_000, 8e8, 64
# A layer is deep enough if the next sample holds this many pairs where it ends.
_OVERLAP = 100
_LARGEST_WHOLE_NULL = 4.5e10
_LEAST_USABLE_RECALL = 0.1


@dataclass(frozen=True, eq=False)
class Survey:
    """`strongest` is the first band of the ranking, and `scanner` can find the rest."""

    significance: Significance
    strongest: Strongest
    scanner: Scanner


class Surveyor:
    """Surveys `candidates`. A screen may name fewer that hold every pair above the threshold."""

    def __init__(
        self,
        candidates: Candidates,
        null: Null,
        strata: Indices,
        limits: Limits,
        seed: int,
        screened: Candidates | None = None,
    ) -> None:
        self._candidates, self._null, self._strata = candidates, null, strata
        self._limits, self._seed = limits, seed
        self._scanned = candidates if screened is None else screened
        self._n_draws, self._later_draws = null.count(candidates), null.draws(candidates)
        self._first_draw = next(self._later_draws)
        self._observed_samples = self._sample_layers(candidates)
        self._null_samples = self._sample_layers(self._first_draw)
        least = WEAKEST if screened is None else limits.floor
        self._counted = self._window(self._observed_samples, _COUNTED_EXACTLY, least)
        # Several probe pairs can fall on one gene pair, so --top needs a margin.
        band = min(limits.top * (1.25 + candidates.nodes.merges_variables) or np.inf, BAND_PAIRS)
        self._band = self._window(
            self._observed_samples, max(int(band), self._counted.limit), least
        )

    def run(self, search: Search, runner: Runner, reporter: Reporter) -> Survey:
        long = self._scanned.work > LONG_SCAN
        if not self._scanned.is_focused and (
            search == Search.FAST or (search == Search.AUTO and long)
        ):
            survey = self._fast(reporter, insist=search == Search.FAST)
            if survey is not None:
                if runner.is_remote:
                    reporter.note("The fast search ran here. --search exact uses the cluster.")
                return survey
        return self._exact(runner, reporter)

    def _exact(self, runner: Runner, reporter: Reporter) -> Survey:
        scanner, candidates = Scanner(Exhaustive(), runner), self._candidates
        # For the largest scans, a null on half the rows costs a quarter.
        null_pairs = min(max(_LARGEST_WHOLE_NULL, candidates.n_pairs / 4), candidates.n_pairs)
        null = Strongest(self._null_window(null_pairs))
        scanned = 0
        total = self._scanned.n_pairs + null_pairs * self._n_draws
        with reporter.task("Scanning pairs", total) as advance:
            real = scanner.collect(self._scanned, self._band, _of(self._scanned.n_pairs, advance))
            for draw in islice(chain([self._first_draw], self._later_draws), self._n_draws):
                part = draw.sample(null_pairs, self._seed)
                scanner.fill(null, part, _of(null_pairs, advance))
                scanned += part.n_pairs
        null_layer = Layer(null.pairs(), null.window.floor, candidates.n_pairs / scanned)
        return Survey(self._significance(self._counted_layer(real), null_layer), real, scanner)

    def _fast(self, reporter: Reporter, insist: bool) -> Survey | None:
        """Add tables until the cut that they reveal is covered. None if that cannot pay."""
        # Sending a bucket to a worker would take longer than scanning it.
        runner = Runner()
        real = Strongest(self._band, drop_repeats=True)
        null = Strongest(self._null_window(self._candidates.n_pairs), drop_repeats=True)
        done, needed = 0, 1
        while done < needed:
            scanner = Scanner(buckets.Buckets(range(done, needed), self._seed), runner)
            with reporter.task("Searching for pairs" if done else "Finding the cut", 2) as advance:
                scanner.fill(real, self._scanned, advance)
                scanner.fill(null, self._first_draw, advance)
            done = needed
            significance = self._significance(
                _allowing_for_misses(self._counted_layer(real), self._scanned, done),
                _allowing_for_misses(
                    Layer(null.pairs(), null.window.floor, 1), self._scanned, done
                ),
            )
            cut = self._limits.expected_cut(significance)
            needed = buckets.tables_for(self._scanned, cut, WANTED_RECALL)
            # The tables serve the null too, and must save half the time to be worth their misses.
            cost = 2 * (needed - done) * buckets.table_share(len(self._scanned))
            if not insist and (cost > 0.6 or needed > MOST_TABLES):
                reporter.note(f"The cut, near {cut:.2g}, is too low for the fast search to pay.")
                return None
            # The first cut rests on few pairs, so look again half-way.
            needed = min(
                needed if done > 1 else max((needed + 1) // 2, min(needed, 2)), MOST_TABLES
            )
        return Survey(significance, real, Scanner(buckets.Buckets(range(done), self._seed), runner))

    def _significance(self, real: Layer, null: Layer) -> Significance:
        observed = Tail.of([real, *self._observed_samples], self._strata)
        shuffled = Tail.of([null, *self._null_samples], self._strata)
        return Significance.of(observed, self._null.calibrate(shuffled, observed), self._strata)

    def _counted_layer(self, real: Strongest) -> Layer:
        """The part of the first band that every choice of limits would have found."""
        counted = Strongest(self._counted)
        counted.add(real.pairs())
        return Layer(counted.pairs(), counted.window.floor, 1)

    def _null_window(self, n_pairs: float) -> Window:
        share = n_pairs * self._n_draws / self._candidates.n_pairs
        return self._window(self._null_samples, _COUNTED_IN_NULL, WEAKEST, share)

    def _sample_layers(self, candidates: Candidates) -> list[Layer]:
        """Largest sample first. The last is small enough to be counted whole."""
        sizes: list[float] = []
        size = min(candidates.n_pairs / _SAMPLE_STEP, _LARGEST_SAMPLE)
        while size > 2 * _SMALLEST_SAMPLE:
            sizes, size = [size, *sizes], size / _SAMPLE_STEP
        layers: list[Layer] = []
        for size in [_SMALLEST_SAMPLE, *sizes]:
            sample = candidates.sample(size, self._seed)
            share = max(sample.n_pairs, 1) / max(candidates.n_pairs, 1)
            window = Window(sample.n_pairs + 1)
            if layers:
                window = self._window(layers, _COUNTED_IN_NULL, WEAKEST, share)
            found = LOCAL_EXACT.collect(sample, replace(window, rescore=False))
            layers.insert(0, Layer(found.pairs(), found.window.floor, 1 / share))
        return layers

    def _window(self, samples: list[Layer], limit: int, least: float, share: float = 1) -> Window:
        """For a scan of `share` of all pairs. A floor from the samples spares it most rescoring."""
        limit = max(limit, int(_OVERLAP * share * float(samples[0].multiplicity)))
        floor = Tail.of(samples, self._strata).weight_at(1.3 * limit / share)
        return Window(limit, max(floor * (1 - 1e-5), least))


def _allowing_for_misses(layer: Layer, candidates: Candidates, n_tables: int) -> Layer:
    """Count each pair as one over its chance of being found, down to where that gets too noisy."""
    chances = buckets.recall(candidates, GRID, n_tables)
    usable = GRID[min(int(np.searchsorted(chances, _LEAST_USABLE_RECALL)), len(GRID) - 1)]
    pairs: Pairs = layer.pairs[layer.pairs.weights >= usable]
    return Layer(pairs, max(layer.floor, float(usable)), 1 / chances)


def _of(total: float, advance: Advance) -> Advance:
    return lambda share: advance(share * total)
