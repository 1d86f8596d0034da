"""Tight modules, by seed and grow: among some unit rows, and each with a q-value.

1. Every row and its nearest neighbours are a candidate seed, and the tightest are taken first. No
   step is random, and none depends on the order of the rows.
2. A seed gathers the rows that lie nearer to it, as the edges score them, than chance allows. Those
   scores discount whatever many genes share, so a large module discounts itself. It is completed
   with the rows whose plain correlation with the gathered ones stands out from all the rest.
3. Seeds that end in the same place are merged.
4. The q-values are the permutation FDR of the edges, with seeds in the place of pairs. The null's
   seeds are all counted, but of the real ones only the first of each module, so that a large
   module is one discovery and not many.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy.special import betainccinv, ndtri

from riccati_cli.core.arrays import (
    Floats,
    Indices,
    Mask,
    row_blocks,
    row_dots,
    row_medians,
    runs,
    unit_rows,
)
from riccati_cli.core.choices import Search
from riccati_cli.core.gram import accumulate_gram, map_blocks
from riccati_cli.core.parallel import parallel_map
from riccati_cli.core.progress import Advance, Reporter
from riccati_cli.network import fdr
from riccati_cli.network.counting import may_search_fast
from riccati_cli.network.fdr import NullCounts, PairTest, QValues
from riccati_cli.network.options import DEFAULTS, NetworkOptions
from riccati_cli.search import compiled
from riccati_cli.search.counts import GRID, Exceedances, bins_of
from riccati_cli.search.hashing import HashTables
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.partners import nearest_neighbours
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import Exhaustive, Scanner
from riccati_cli.search.scores import CosineScores

# The smallest module. Larger seeds blur small modules, such as operons, with their surroundings.
SEED_GENES = 5
# A seed is as tight as the mean of this many of its ten pairs, the weakest. One strong pair would
# carry the mean of all ten, since a chance neighbour of either gene is near the other too.
_WEAKEST_PAIRS = 5
# A seed needs only some of its module's pairs, so far fewer hash tables do than for edges. The
# null is searched with the same tables, so missed pairs cost power and not validity.
_HASH_TABLES = HashTables(range(20), seed=0)
# The share of a module's members that may have joined by chance.
_MEMBER_FDR = 0.05
# No seed gathers more than this share of the rows, so that only 1% of them need be looked at.
_LARGEST_SHARE = 0.2
# With hundreds of samples even a faint likeness is significant. So a row must also have these
# shares of a typical member's cosine, and of its correlation. Plain correlation is less specific.
_LEAST_COSINE, LEAST_CORRELATION = 1 / 3, 3 / 4
# Enough rows to give the spread of a module's correlations to 1%.
_TYPICAL_ROWS = 20_000
# Seeds grow this many at a time, so that the rows are read once for all of them.
_BATCH_SEEDS = 128
# Two modules are one if their centres have this cosine, and so share two thirds of their variance.
_SAME_MODULE = 0.8
# Several times the seeds of any expression series. Copy-number probes can give 100,000s.
_MOST_SEEDS = 5000
# Ten draws pass any three modules that beat them all, and a lone one that is far beyond them. With
# more, a lone seed could pass by barely beating them, as noise does in some stratum now and then.
_ENOUGH_DRAWS = 10
# The null's tail is measured on this many of its tightest seeds, which gives its scale to 25%.
_TAIL_SEEDS = 16
# That scale is widened by this factor, which covers its error three times over.
_TAIL_CAUTION = 2
# Without the kernel, a search for neighbours costs this many plain scans, as no tile is dismissed.
_SCANS_A_SEARCH = 4
# Draws of the null with up to so many cells are made side by side, since Python's part tells there.
_SMALL_DRAW = 2e6


@dataclass(frozen=True, eq=False)
class FoundModule:
    """A module's `rows`, those nearest to its first seed first, and its `q_value`."""

    rows: Indices
    q_value: float


@dataclass(frozen=True, eq=False)
class Seeds:
    """Disjoint sets of `rows` (n_seeds, SEED_GENES), with their `strata`.

    `cosines` has the mean cosine of each one's weakest pairs, which says how tight it is.
    """

    rows: Indices
    cosines: Floats
    strata: Indices

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: slice | Indices | Mask) -> "Seeds":
        return Seeds(self.rows[chosen], self.cosines[chosen], self.strata[chosen])


def tight_modules(
    test: PairTest,
    profiles: Callable[[], Floats],
    options: NetworkOptions,
    runner: Runner,
    reporter: Reporter,
) -> list[FoundModule]:
    """Return the modules that grow from seeds of high edge scores, the tightest first.

    The scores of `test.tested` must be `CosineScores`, and its sign positive. `profiles` gives a
    unit row for each of theirs, whose products are plain correlations. It is called late, once the
    null has left memory.
    """
    n_draws = math.ceil(fdr.first_draws(test))
    compiled.expect(_SCANS_A_SEARCH * (1 + len(test.null.kinds) * n_draws) * test.tested.work)
    with reporter.task("Finding each gene's neighbours", 1) as advance:
        seeds = find_seeds(test.tested, test.strata, options.search, runner, advance)
    if not len(seeds):
        return []
    draws = _null_seeds(test, range(n_draws), options.search, runner, reporter)
    null = _counted(draws, test.numbers)

    # Seeds that fail the usual FDR come last, so that they never take the place of one that passes.
    hopes = np.maximum(_lowest_q_values(seeds, null), DEFAULTS.fdr)
    order = np.argsort(hopes, kind="stable")
    seeds = seeds[order[hopes[order] <= max(options.fdr, DEFAULTS.fdr)]]
    if len(seeds) > _MOST_SEEDS:
        reporter.warn(f"Only the {_MOST_SEEDS:,} tightest of {len(seeds):,} seeds were grown.")
        seeds = seeds[:_MOST_SEEDS]
    grown = _grow(test.tested, profiles(), seeds, options.resolution, reporter)
    founders, members = _merge(grown, _directions_of(test.tested), options.resolution)

    q_values, counts = _judge_seeds(seeds[founders], null)
    could_pass = _lowest_q_values(seeds[founders], null) <= DEFAULTS.fdr
    more = min(math.ceil(fdr.further_draws(test, counts) or 0), _ENOUGH_DRAWS)
    if (q_values[could_pass] > DEFAULTS.fdr).any() and more > n_draws:
        draws += _null_seeds(test, range(n_draws, more), options.search, runner, reporter)
        q_values, _ = _judge_seeds(seeds[founders], _counted(draws, test.numbers))
    return list(map(FoundModule, members, q_values.tolist()))


def _directions_of(pair_set: PairSet) -> Floats:
    """Return the unit rows whose cosines `pair_set` scores."""
    assert isinstance(pair_set.scores, CosineScores)
    return pair_set.scores.directions


def find_seeds(
    pair_set: PairSet, strata: Indices, search: Search, runner: Runner, advance: Advance
) -> Seeds:
    """Return each row with its nearest neighbours, unless a tighter seed has one of them.

    The tightest comes first. A seed takes the median of its rows' `strata`.
    """
    scanner = Scanner(Exhaustive(), runner)
    if may_search_fast(pair_set, search):
        scanner = Scanner(_HASH_TABLES, Runner())
    partners = nearest_neighbours(pair_set, SEED_GENES - 1, scanner, advance).partners
    complete = np.flatnonzero(partners[:, -1] >= 0)
    rows, units = np.column_stack([complete, partners[complete]]), _directions_of(pair_set)
    cosines = np.empty(len(rows))
    for run in row_blocks((len(rows), SEED_GENES * units.shape[1])):
        members = units[rows[run].T]
        pairs = np.column_stack([row_dots(a, b) for a, b in combinations(members, 2)])
        cosines[run] = np.sort(pairs)[:, :_WEAKEST_PAIRS].mean(axis=1)

    order, kept = np.argsort(-cosines), []
    taken: set[int] = set()
    for place, seed in zip(order.tolist(), rows[order].tolist(), strict=True):
        if taken.isdisjoint(seed):
            taken.update(seed)
            kept.append(place)
    return Seeds(rows[kept], cosines[kept], np.sort(strata[rows[kept]])[:, SEED_GENES // 2])


def _grow(
    pair_set: PairSet, profiles: Floats, seeds: Seeds, resolution: float, reporter: Reporter
) -> Iterator[Indices]:
    """Yield each seed's rows, and then those of `pair_set` that join it, the nearest first."""
    units, rows = _directions_of(pair_set), pair_set.rows
    cutoffs = _benjamini_hochberg_cutoffs(units, rows)
    with reporter.task("Growing modules", len(seeds)) as advance:
        for batch in runs(len(seeds), _BATCH_SEEDS):
            gathered = _gather(seeds[batch], units, rows, cutoffs, resolution)
            yield from _complete(gathered, profiles, rows, resolution)
            advance(len(gathered))


def distinct(rows: Indices) -> Indices:
    """Return `rows` in the same order, without repeats."""
    return rows[np.sort(np.unique(rows, return_index=True)[1])]


def outlying_correlation(correlations: Floats, n_rows: int, least_spread: float = 0) -> Floats:
    """Return for each row of `correlations` the value that one in `n_rows` would reach by chance.

    Fisher's z is taken to be Gaussian, with the row's median and median absolute deviation, but a
    standard deviation of `least_spread` or more.
    """
    z = np.arctanh(np.clip(correlations, -0.999, 0.999))
    middle = row_medians(z)[:, 0]
    spread = row_medians(np.abs(z - middle[:, None]))[:, 0] / ndtri(3 / 4)
    outlying: Floats = np.tanh(middle - ndtri(1 / n_rows) * np.maximum(spread, least_spread))
    return outlying


def _gather(
    seeds: Seeds, units: Floats, rows: Indices, cutoffs: Floats, resolution: float
) -> list[Indices]:
    """Return each seed with the `rows` whose cosines with its centre, in order, reach `cutoffs`."""
    # The cosine that one of a seed's rows has with the sum of the others.
    sums, others = units[seeds.rows].sum(axis=1), SEED_GENES - 1
    mean = (row_dots(sums, sums) / SEED_GENES - 1) / others
    typical = mean * np.sqrt(others / (1 + (others - 1) * np.abs(mean)))
    least = np.maximum(_LEAST_COSINE ** (1 / resolution) * typical, cutoffs[-1])
    near = _rows_near(unit_rows(sums), least, units, rows)
    gathered = []
    for seed, (found, cosines) in zip(seeds.rows, near, strict=True):
        passes = cosines[: len(cutoffs)] >= cutoffs[: len(cosines)]
        n_joined = np.flatnonzero(passes).max(initial=-1) + 1
        gathered.append(distinct(np.append(seed, found[:n_joined])))
    return gathered


def _complete(
    gathered: list[Indices], profiles: Floats, rows: Indices, resolution: float
) -> list[Indices]:
    """Return each set with the `rows` that are outliers in their correlation with its mean."""
    centres = unit_rows(np.array([profiles[each].sum(axis=0) for each in gathered]))
    sample = profiles[rows[:: 1 + len(rows) // _TYPICAL_ROWS]]
    outlying = outlying_correlation(centres @ sample.T, len(rows))
    pairs = zip(gathered, centres, strict=True)
    typical = np.array([np.median(profiles[each] @ centre) for each, centre in pairs])
    least = np.maximum(LEAST_CORRELATION ** (1 / resolution) * typical, outlying)
    near = _rows_near(centres, least, profiles, rows)
    return [
        distinct(np.append(each, found)) for each, (found, _) in zip(gathered, near, strict=True)
    ]


def _benjamini_hochberg_cutoffs(units: Floats, rows: Indices) -> Floats:
    """Return the cosine with a centre that the first, second, ... member of a module must reach.

    A chance cosine is taken as that of random directions, in as many dimensions as the rows fill.
    """
    gram = accumulate_gram(lambda run: units[rows[run]], (len(rows), units.shape[1]))
    dimension = max(float(np.trace(gram) ** 2 / np.sum(gram**2)), 2)
    p_values = _MEMBER_FDR * np.arange(1, _LARGEST_SHARE * len(rows) + 1) / len(rows)
    cutoffs: Floats = np.sqrt(betainccinv(1 / 2, (dimension - 1) / 2, 2 * p_values))
    return cutoffs


def _rows_near(
    centres: Floats, least: Floats, units: Floats, rows: Indices
) -> list[tuple[Indices, Floats]]:
    """Return for each centre the `rows` that reach its `least` cosine, and those, highest first."""

    def search(run: slice) -> tuple[Indices, Indices, Floats]:
        cosines = units[rows[run]] @ centres.T
        places, numbers = np.divmod(np.flatnonzero(cosines >= least), len(centres))
        return numbers, rows[run][places], cosines[places, numbers]

    parts = map_blocks(search, (len(rows), max(centres.shape)))
    numbers, found, cosines = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((-cosines, numbers))
    ends = np.cumsum(np.bincount(numbers, minlength=len(centres)))
    return [(found[each], cosines[each]) for each in np.split(order, ends[:-1])]


def _merge(
    grown: Iterator[Indices], units: Floats, resolution: float
) -> tuple[Indices, list[Indices]]:
    """Add each grown seed to the module with the nearest centre, or let it found a new one.

    Returns the places of the founders, and each module's rows. A centre stays its founder's, so
    that a chain of small steps cannot join unlike modules.
    """
    founders: list[int] = []
    parts: list[list[Indices]] = []
    centres = np.empty((0, units.shape[1]))
    for place, rows in enumerate(grown):
        centre = unit_rows(units[rows].sum(axis=0, keepdims=True))
        cosines = centres @ centre[0]
        if cosines.max(initial=-1) > _SAME_MODULE ** (1 / resolution):
            parts[int(cosines.argmax())].append(rows)
        else:
            founders.append(place)
            parts.append([rows])
            centres = np.vstack([centres, centre])
    return np.array(founders, np.intp), [distinct(np.concatenate(each)) for each in parts]


def _null_seeds(
    test: PairTest, numbers: range, search: Search, runner: Runner, reporter: Reporter
) -> list[list[Seeds]]:
    """Return the seeds of these draws of the null: for each draw, those of each kind."""
    rows, kinds = test.tested.rows, test.null.kinds
    layout = replace(test.tested, groups=test.tested.groups.take(rows), rows=np.arange(len(rows)))
    is_small = len(rows) * layout.scores.rank <= _SMALL_DRAW and not runner.is_remote
    with reporter.task("Seeking modules in the null", len(kinds) * len(numbers)) as advance:

        def seeds_of(draw: tuple[int, str]) -> Seeds:
            pairs = replace(layout, scores=test.null.draw(draw[1], draw[0], rows))
            return find_seeds(pairs, test.strata[rows], search, runner, advance)

        draws = product(numbers, kinds)
        found = list(parallel_map(seeds_of, draws) if is_small else map(seeds_of, draws))
    return [found[run] for run in runs(len(found), len(kinds))]


def _counted(draws: list[list[Seeds]], strata: range) -> NullCounts:
    """Count the null's seeds that reach each weight: the mean of the draws, in the largest kind."""
    by_kind, n_draws = [], len(draws)
    for found in zip(*draws, strict=True):
        cosines = np.concatenate([seeds.cosines for seeds in found])
        theirs = np.concatenate([seeds.strata for seeds in found])
        by_kind.append([cosines[theirs == stratum] for stratum in strata])
    largest = [
        Exceedances(
            np.max([_reaching(cosines) for cosines in stratum], axis=0) / n_draws,
            np.max([_chance_of_another(cosines) for cosines in stratum], axis=0) / n_draws,
        )
        for stratum in zip(*by_kind, strict=True)
    ]
    return NullCounts(largest, len(by_kind), n_draws)


def _judge_seeds(seeds: Seeds, null: NullCounts) -> tuple[Floats, QValues]:
    """Return the q-value of each of these seeds, if they are the discoveries, and the counts."""
    observed = [
        Exceedances(_reaching(seeds.cosines[seeds.strata == stratum]), np.ones(len(GRID)))
        for stratum in range(len(null.by_stratum))
    ]
    counts = QValues.of(observed, null, seeds.strata)
    return counts.q[seeds.strata, bins_of(seeds.cosines)], counts


def _lowest_q_values(seeds: Seeds, null: NullCounts) -> Floats:
    """Return the q-values that these seeds would have if endless draws gave the same counts."""
    settled = [Exceedances(each.counts, np.zeros(len(GRID))) for each in null.by_stratum]
    return _judge_seeds(seeds, replace(null, by_stratum=settled))[0]


def _reaching(cosines: Floats) -> Floats:
    """Return how many of `cosines` reach each point of `GRID`."""
    counts = np.bincount(bins_of(cosines), minlength=len(GRID))
    return np.cumsum(counts[::-1], dtype=np.float64)[::-1]


def _chance_of_another(cosines: Floats) -> Floats:
    """Return the null seed that is added to the count at each point of `GRID`, as it may be unseen.

    Beyond the tightest of the null's `cosines` it fades as an exponential tail in Fisher's z.
    Modules are few, and with a whole seed added, one draw could pass no fewer than 21 of them.
    """
    if len(cosines) <= _TAIL_SEEDS:
        return np.ones(len(GRID))
    tail = np.arctanh(np.clip(np.sort(cosines)[-_TAIL_SEEDS - 1 :], 0, GRID[-1]))
    scale = _TAIL_CAUTION * np.mean(tail[1:] - tail[0]) + np.finfo(np.float32).eps
    chances: Floats = np.exp(-np.maximum(np.arctanh(GRID) - tail[-1], 0) / scale)
    return chances
