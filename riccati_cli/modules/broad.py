"""Modules that are so large a part of the data that they make a principal component.

The edge scores discount such a module, and the null that flips the components keeps it. So it is
sought by plain correlation, and judged by its size: by how many genes are outliers in their
correlation with a seed. Replicates, batches and time widen the correlations of all genes, and so
make few outliers. What they do make is found as well around a randomised copy of the seed.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import gammainc

from riccati_cli.analysis.replicates import find_replicates, permute_blocks
from riccati_cli.core.arrays import Floats, Indices, unit_rows
from riccati_cli.core.choices import Search
from riccati_cli.core.progress import Advance
from riccati_cli.modules.tight import (
    LEAST_CORRELATION,
    SEED_GENES,
    FoundModule,
    find_seeds,
    outlying_correlation,
)
from riccati_cli.network.options import DEFAULTS, NetworkOptions
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.runner import Runner
from riccati_cli.search.scores import CosineScores

# A module that makes a component has dozens among this many genes, so the cost stops growing.
_MOST_GENES = 5000
# Randomised copies of a seed, of each kind.
_COPIES = 100
# Chance is allowed this many times the outliers that it is seen to give, since no randomisation
# keeps all that makes unrelated genes alike.
_CAUTION = 2
# Poisson's tail is not to be trusted further than this.
_LEAST_Q = 1e-6
# A seed's centre leans towards its own genes' noise. After two steps it is that of the module.
_RECENTRINGS = 2


def broad_modules(
    pair_set: PairSet, profiles: Floats, options: NetworkOptions, advance: Advance
) -> Iterator[FoundModule]:
    """Yield each module whose q-value is under 1.

    `profiles` (N, T) has centred unit rows. The q-value is Poisson's tail for the number of
    outliers, with Bonferroni's correction for all the seeds.
    """
    rows = _one_row_a_gene(pair_set, profiles)
    if len(rows) <= SEED_GENES or profiles.shape[1] <= 3:
        return
    sample, places = profiles[rows], np.arange(len(rows))
    scores = CosineScores(sample, np.ones((len(rows), 1)))
    plain = replace(
        pair_set, scores=scores, groups=pair_set.groups.take(rows), rows=places, n_queries=len(rows)
    )
    seeds = find_seeds(plain, np.zeros_like(rows), Search.EXACT, Runner(), advance)
    replicates, rng = find_replicates(sample.T), np.random.default_rng(options.seed)
    free = np.ones(len(rows), bool)

    for seed in seeds.rows:
        if not free[seed].all():
            continue
        centre, outlying, _ = _surroundings(sample, seed)
        others = np.delete(sample @ centre, seed)[np.delete(free, seed)]
        outliers = np.sort(others[others >= outlying])
        # Most seeds have too few outliers to repay the copies.
        if len(seeds) * _poisson_tail(np.ones(len(outliers))) >= 1:
            continue
        copies = _randomised(centre, replicates, rng)
        expected = np.max([_reaching(sample @ each.T, outliers) for each in copies], axis=0)
        if (q := max(len(seeds) * _poisson_tail(expected), _LEAST_Q)) < 1:
            centre, least = _settled(sample, seed, options.resolution)
            if q <= DEFAULTS.fdr:
                free &= sample @ centre < least
            correlations = (profiles @ centre)[pair_set.rows]
            near = np.flatnonzero(correlations >= least)
            if len(near) >= SEED_GENES:
                yield FoundModule(pair_set.rows[near[np.argsort(-correlations[near])]], q)


def _reaching(correlations: Floats, cutoffs: Floats) -> Floats:
    """Return how many `correlations` (n, _COPIES) of a copy reach each of the rising `cutoffs`."""
    # Rare counts give equal correlations, which rounding must not part.
    cutoffs = cutoffs - 1e-5
    high = np.sort(correlations[correlations >= cutoffs[0]])
    return (len(high) - np.searchsorted(high, cutoffs)) / _COPIES


def _poisson_tail(expected: Floats) -> float:
    """Return the least chance of so many outliers, if `expected` reach each, the lowest first."""
    counts = np.arange(len(expected), 0, -1)
    return float(gammainc(counts, _CAUTION * np.maximum(expected, 1)).min(initial=1))


def _one_row_a_gene(pair_set: PairSet, profiles: Floats) -> Indices:
    """Return a row for each of up to `_MOST_GENES` genes, whatever the order of the rows."""
    rows = pair_set.rows[np.argsort(profiles[pair_set.rows, 0], kind="stable")]
    rows = rows[np.sort(np.unique(pair_set.groups.codes[rows], return_index=True)[1])]
    return rows[:: 1 + (len(rows) - 1) // _MOST_GENES]


def _surroundings(sample: Floats, members: Indices) -> tuple[Floats, float, float]:
    """Return the centre of `members`, the correlation with it that is an outlier, and their own.

    Genes that are as near as members, on either side, do not count towards the usual spread.
    """
    centre = unit_rows(sample[members].sum(axis=0, keepdims=True))[0]
    correlations = sample @ centre
    typical = float(np.median(correlations[members]))
    others = np.append(correlations[np.abs(correlations) < LEAST_CORRELATION * typical], 0)
    outlying = outlying_correlation(others[None], len(sample), (len(centre) - 3) ** -0.5)
    return centre, float(outlying[0]), typical


def _settled(sample: Floats, seed: Indices, resolution: float) -> tuple[Floats, float]:
    """Return the centre of the module around `seed`, and the correlation that a member needs."""
    members = seed
    for _ in range(1 + _RECENTRINGS):
        centre, outlying, typical = _surroundings(sample, members)
        least = max(outlying, LEAST_CORRELATION ** (1 / resolution) * typical)
        members = np.union1d(seed, np.flatnonzero(sample @ centre >= least))
    return centre, least


def _randomised(centre: Floats, replicates: Indices, rng: np.random.Generator) -> list[Floats]:
    """Return copies (_COPIES, T) of `centre` with permuted samples, and with flipped ones."""
    copies = np.tile(centre, (_COPIES, 1))
    flipped = np.where(rng.random(copies.shape) < 0.5, copies, -copies)
    flipped = unit_rows(flipped - flipped.mean(axis=1, keepdims=True))
    return [permute_blocks(replicates, copies, rng), flipped]
