"""Seed and grow: the modules among some unit rows, each with a q-value.

Seeds are tested against the null's. Each gathers the rows that lie nearer to it than chance allows,
and those that end in the same place are merged. Nothing here knows of models or samples.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betainccinv

from riccati_cli.core.arrays import Floats, Indices, runs, unit_rows
from riccati_cli.core.gram import accumulate_gram, map_blocks
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.modules.seeds import SEED_GENES, Seeds, directions_of, find_seeds
from riccati_cli.modules.significance import count_null_seeds, judge_seeds, lowest_q_values
from riccati_cli.network import fdr
from riccati_cli.network.fdr import PairTest
from riccati_cli.network.options import Cutoffs
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.runner import Runner

# The share of a module's members that may have joined by chance.
_MEMBER_FDR = 0.05
# No seed gathers more than this share of the rows, so that only 1% of them need be looked at.
_LARGEST_SHARE = 0.2
# With hundreds of samples even a faint likeness is significant, so a member must also have this
# share of the cosine that the seed's own genes have.
_LEAST_LIKENESS = 1 / 3
# Two modules are one if their centres have this cosine, and so share two thirds of their variance.
_SAME_MODULE = 0.8
# Several times the seeds of any expression series. Copy-number probes can give 100,000s.
_MOST_SEEDS = 5000
# Seeds grow this many at a time, so that the rows are read once for all of them.
_BATCH_SEEDS = 128


@dataclass(frozen=True, eq=False)
class FoundModule:
    """A module's `rows`, those nearest to its first seed first, and its `q_value`."""

    rows: Indices
    q_value: float


def seed_and_grow(
    test: PairTest, options: ModuleOptions, runner: Runner, reporter: Reporter
) -> list[FoundModule]:
    """Return the modules among the rows of `test.tested` that pass `options.fdr`.

    Its scores must be `CosineScores`, and its sign positive.
    """
    with reporter.task("Finding each gene's neighbours", 1) as advance:
        seeds = find_seeds(test.tested, test.strata, options.search, runner, advance)
    if not len(seeds):
        return []
    n_draws = math.ceil(fdr.first_draws(test))
    null = count_null_seeds(test, n_draws, options.search, runner, reporter)

    # Seeds that fail the usual FDR come last, so that they never take the place of one that passes.
    hopes = np.maximum(lowest_q_values(seeds, null), Cutoffs.fdr)
    order = np.argsort(hopes, kind="stable")
    seeds = seeds[order[hopes[order] <= max(options.fdr, Cutoffs.fdr)]]
    if len(seeds) > _MOST_SEEDS:
        reporter.warn(f"Only the {_MOST_SEEDS:,} tightest of {len(seeds):,} seeds were grown.")
        seeds = seeds[:_MOST_SEEDS]
    grown = _grow(test.tested, seeds, options.resolution, reporter)
    founders, members = _merge(grown, directions_of(test.tested), options.resolution)

    q_values, counts = judge_seeds(seeds[founders], null)
    undecided = (lowest_q_values(seeds[founders], null) <= Cutoffs.fdr) & (q_values > Cutoffs.fdr)
    if undecided.any() and (more := math.ceil(fdr.further_draws(test, counts) or 0)) > n_draws:
        null = count_null_seeds(test, more, options.search, runner, reporter)
        q_values, _ = judge_seeds(seeds[founders], null)
    found = map(FoundModule, members, q_values.tolist())
    return [module for module in found if module.q_value <= options.fdr]


def _grow(
    pair_set: PairSet, seeds: Seeds, resolution: float, reporter: Reporter
) -> Iterator[Indices]:
    """Yield each seed's rows, and then those that join it, by falling cosine with its centre."""
    units, rows = directions_of(pair_set), pair_set.rows
    cutoffs = _benjamini_hochberg_cutoffs(units, rows)
    # The cosine that one of a seed's rows has with the sum of the others.
    others = SEED_GENES - 1
    likeness = seeds.cosines * np.sqrt(others / (1 + (others - 1) * np.abs(seeds.cosines)))
    least = np.maximum(_LEAST_LIKENESS ** (1 / resolution) * likeness, cutoffs[-1])
    with reporter.task("Growing modules", len(seeds)) as advance:
        for batch in runs(len(seeds), _BATCH_SEEDS):
            centres = unit_rows(units[seeds.rows[batch]].sum(axis=1))
            near = _rows_near(centres, least[batch], units, rows)
            for seed, (found, cosines) in zip(seeds.rows[batch], near, strict=True):
                passes = cosines[: len(cutoffs)] >= cutoffs[: len(cosines)]
                joined = found[: np.flatnonzero(passes).max(initial=-1) + 1]
                yield _distinct(np.append(seed, joined))
            advance(len(centres))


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
    return np.array(founders, np.intp), [_distinct(np.concatenate(each)) for each in parts]


def _distinct(rows: Indices) -> Indices:
    """Return `rows` in the same order, without repeats."""
    return rows[np.sort(np.unique(rows, return_index=True)[1])]
