"""Growing seeds into modules, in two steps.

First a seed gathers the rows that lie nearer to it, as the edges score them, than chance allows.
Those scores discount whatever many genes share, and so a module that is a large part of the data
discounts itself. The second step mends that, by adding the rows whose plain correlation with the
gathered ones stands out from all the rest. Where one factor moves most genes, none stands out.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import betainccinv, ndtri

from riccati_cli.core.arrays import Floats, Indices, row_dots, runs, unit_rows
from riccati_cli.core.gram import accumulate_gram, map_blocks
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.seeds import SEED_GENES, Seeds, directions_of
from riccati_cli.search.pair_set import PairSet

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


def grow(
    pair_set: PairSet, profiles: Floats, seeds: Seeds, resolution: float, reporter: Reporter
) -> Iterator[Indices]:
    """Yield each seed's rows, and then those of `pair_set` that join it, the nearest first."""
    units, rows = directions_of(pair_set), pair_set.rows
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
    middle = np.median(z, axis=1)
    spread = np.median(np.abs(z - middle[:, None]), axis=1) / ndtri(3 / 4)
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
