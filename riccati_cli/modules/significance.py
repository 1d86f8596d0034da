"""The q-values of modules: the permutation FDR of the edges, with seeds in the place of pairs.

A seed's weight is the mean cosine of its weakest pairs. The null's seeds are all counted, but of
the real ones only the first of each module, so that a large module is one discovery and not many.
"""

from dataclasses import replace

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.choices import Search
from riccati_cli.core.progress import Reporter, part_of
from riccati_cli.modules.seeds import Seeds, find_seeds
from riccati_cli.network.fdr import NullCounts, PairTest, QValues
from riccati_cli.search import compiled
from riccati_cli.search.counts import GRID, Exceedances, bins_of
from riccati_cli.search.runner import Runner

# The null's tail is measured on this many of its tightest seeds, which gives its scale to 25%.
_TAIL_SEEDS = 16
# That scale is widened by this factor, which covers its error three times over.
_TAIL_CAUTION = 2


def count_null_seeds(
    test: PairTest, n_draws: int, search: Search, runner: Runner, reporter: Reporter
) -> NullCounts:
    """Count the null's seeds that reach each weight: the mean of `n_draws`, in the largest kind."""
    rows, kinds = test.tested.rows, test.null.kinds
    layout = replace(test.tested, groups=test.tested.groups.take(rows), rows=np.arange(len(rows)))
    compiled.expect(len(kinds) * n_draws * layout.work)
    by_kind = []
    with reporter.task("Seeking modules in the null", len(kinds)) as advance:
        for kind in kinds:
            step, found = part_of(advance, 1 / n_draws), []
            for number in range(n_draws):
                draw = replace(layout, scores=test.null.draw(kind, number, rows))
                found.append(find_seeds(draw, test.strata[rows], search, runner, step))
                del draw
            cosines = np.concatenate([seeds.cosines for seeds in found])
            strata = np.concatenate([seeds.strata for seeds in found])
            by_kind.append([cosines[strata == stratum] for stratum in test.numbers])
    largest = [
        Exceedances(
            np.max([_reaching(cosines) for cosines in stratum], axis=0) / n_draws,
            np.max([_chance_of_another(cosines) for cosines in stratum], axis=0) / n_draws,
        )
        for stratum in zip(*by_kind, strict=True)
    ]
    return NullCounts(largest, len(kinds), n_draws)


def judge_seeds(seeds: Seeds, null: NullCounts) -> tuple[Floats, QValues]:
    """Return the q-value of each of these seeds, if they are the discoveries, and the counts."""
    observed = [
        Exceedances(_reaching(seeds.cosines[seeds.strata == stratum]), np.ones(len(GRID)))
        for stratum in range(len(null.by_stratum))
    ]
    counts = QValues.of(observed, null, seeds.strata)
    return counts.q[seeds.strata, bins_of(seeds.cosines)], counts


def lowest_q_values(seeds: Seeds, null: NullCounts) -> Floats:
    """Return the q-values that these seeds would have if endless draws gave the same counts."""
    settled = [Exceedances(each.counts, np.zeros(len(GRID))) for each in null.by_stratum]
    return judge_seeds(seeds, replace(null, by_stratum=settled))[0]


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
