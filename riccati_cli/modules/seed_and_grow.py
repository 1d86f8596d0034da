"""Seed and grow: the modules among some unit rows, each with a q-value.

Seeds are tested against the null's. Each gathers the rows that lie nearer to it than chance allows,
and those that end in the same place are merged. Modules too broad for that test are added, and
repeats are joined. Nothing here knows of models.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, unit_rows
from riccati_cli.core.parallel import single_threaded_blas
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.broad import broad_modules
from riccati_cli.modules.growth import distinct, grow
from riccati_cli.modules.seeds import directions_of, find_seeds
from riccati_cli.modules.significance import count_null_seeds, judge_seeds, lowest_q_values
from riccati_cli.network import fdr
from riccati_cli.network.fdr import PairTest
from riccati_cli.network.options import DEFAULTS, NetworkOptions
from riccati_cli.search.runner import Runner

# Two modules are one if their centres have this cosine, and so share two thirds of their variance.
_SAME_MODULE = 0.8
# They are also one if their mean profiles have this correlation, and they share this much of the
# smaller. No trait could tell such modules apart.
_SAME_PROFILE, _SHARED_ROWS = 0.95, 0.5
# Several times the seeds of any expression series. Copy-number probes can give 100,000s.
_MOST_SEEDS = 5000
# Ten draws pass any three modules that beat them all, and a lone one that is far beyond them. With
# more, a lone seed could pass by barely beating them, as noise does in some stratum now and then.
_ENOUGH_DRAWS = 10


@dataclass(frozen=True, eq=False)
class FoundModule:
    """A module's `rows`, those nearest to its first seed first, and its `q_value`."""

    rows: Indices
    q_value: float


def seed_and_grow(
    test: PairTest,
    profiles: Callable[[], Floats],
    options: NetworkOptions,
    runner: Runner,
    reporter: Reporter,
) -> list[FoundModule]:
    """Return the modules among the rows of `test.tested` that pass `options.fdr`.

    Its scores must be `CosineScores`, and its sign positive. `profiles` gives a unit row for each
    of theirs, whose products are plain correlations. It is called once the null has left memory.
    """
    found = _tight_modules(test, profiles, options, runner, reporter)
    with reporter.task("Seeking broad modules", 1) as advance, single_threaded_blas():
        broad = broad_modules(test.tested, profiles(), options, advance)
        found += [FoundModule(rows, q_value) for rows, q_value in broad]
    passing = [module for module in found if module.q_value <= options.fdr]
    return _without_repeats(passing, profiles(), options.resolution)


def _tight_modules(
    test: PairTest,
    profiles: Callable[[], Floats],
    options: NetworkOptions,
    runner: Runner,
    reporter: Reporter,
) -> list[FoundModule]:
    """Return the modules that grow from seeds of high edge scores, the tightest first."""
    with reporter.task("Finding each gene's neighbours", 1) as advance:
        seeds = find_seeds(test.tested, test.strata, options.search, runner, advance)
    if not len(seeds):
        return []
    n_draws = math.ceil(fdr.first_draws(test))
    null = count_null_seeds(test, n_draws, options.search, runner, reporter)

    # Seeds that fail the usual FDR come last, so that they never take the place of one that passes.
    hopes = np.maximum(lowest_q_values(seeds, null), DEFAULTS.fdr)
    order = np.argsort(hopes, kind="stable")
    seeds = seeds[order[hopes[order] <= max(options.fdr, DEFAULTS.fdr)]]
    if len(seeds) > _MOST_SEEDS:
        reporter.warn(f"Only the {_MOST_SEEDS:,} tightest of {len(seeds):,} seeds were grown.")
        seeds = seeds[:_MOST_SEEDS]
    grown = grow(test.tested, profiles(), seeds, options.resolution, reporter)
    founders, members = _merge(grown, directions_of(test.tested), options.resolution)

    q_values, counts = judge_seeds(seeds[founders], null)
    undecided = (lowest_q_values(seeds[founders], null) <= DEFAULTS.fdr) & (q_values > DEFAULTS.fdr)
    more = min(math.ceil(fdr.further_draws(test, counts) or 0), _ENOUGH_DRAWS)
    if undecided.any() and more > n_draws:
        null = count_null_seeds(test, more, options.search, runner, reporter)
        q_values, _ = judge_seeds(seeds[founders], null)
    return list(map(FoundModule, members, q_values.tolist()))


def _without_repeats(
    found: list[FoundModule], profiles: Floats, resolution: float
) -> list[FoundModule]:
    """Join each module to the likest earlier one that it repeats, with the lower q-value.

    It repeats one if their mean profiles are nearly equal, and most of the smaller is in the other.
    Those that fail the usual FDR come last, and change none that passes.
    """
    kept: list[FoundModule] = []
    centres = np.empty((len(found), profiles.shape[1]))
    for module in sorted(found, key=lambda each: each.q_value > DEFAULTS.fdr):
        centre = unit_rows(profiles[module.rows].sum(axis=0, keepdims=True))[0]
        correlations = centres[: len(kept)] @ centre
        alike = np.flatnonzero(correlations > _SAME_PROFILE ** (1 / resolution))
        for place in alike[np.argsort(-correlations[alike])]:
            first = kept[place]
            n_shared = np.count_nonzero(np.isin(module.rows, first.rows))
            if n_shared > _SHARED_ROWS * min(len(module.rows), len(first.rows)):
                if (module.q_value > DEFAULTS.fdr) == (first.q_value > DEFAULTS.fdr):
                    rows = distinct(np.append(first.rows, module.rows))
                    kept[place] = FoundModule(rows, min(first.q_value, module.q_value))
                break
        else:
            centres[len(kept)] = centre
            kept.append(module)
    return kept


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
