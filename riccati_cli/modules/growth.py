"""Seed and grow: modules of unit rows, each with a q-value."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from riccati_cli.core.arrays import Indices, unit_rows
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.modules.seeds import SEED_GENES, directions_of, find_seeds
from riccati_cli.network.fdr import PairTest
from riccati_cli.search.runner import Runner


def seed_and_grow(
    test: PairTest, options: ModuleOptions, runner: Runner, reporter: Reporter
) -> list[tuple[Indices, float]]:
    """Return the rows and the q-value of each module that passes, among `test.tested`."""
    tested, null = test.tested, test.null
    with reporter.task("Finding modules", 1 + len(null.kinds)) as advance:
        seeds = find_seeds(tested, runner, advance)
        expected = np.zeros(len(seeds.rows))
        layout = replace(
            tested, groups=tested.groups.take(tested.rows), rows=np.arange(len(tested))
        )
        for kind in null.kinds:
            draw = replace(layout, scores=null.draw(kind, 0, tested.rows))
            reached = np.searchsorted(-find_seeds(draw, runner, advance).cosines, -seeds.cosines)
            expected = np.maximum(expected, reached)
    fdr = (expected + 0.05) / np.arange(1, len(seeds.rows) + 1)
    q_values = np.minimum(np.minimum.accumulate(fdr[::-1])[::-1], 1)
    units = directions_of(tested)[tested.rows]
    dimension = max(1 / np.sum((units.T @ units / len(units)) ** 2), 2)
    t = -stdtrit(dimension - 1, min(1e-4, 1 / len(units)) ** options.resolution)
    found: list[tuple[Indices, float]] = []
    taken = np.zeros(len(tested.scores), bool)
    for seed, q_value in zip(seeds.rows, q_values.tolist(), strict=True):
        if q_value <= options.fdr and taken[seed].mean() < 0.5:
            cosines = units @ unit_rows(directions_of(tested)[seed].sum(axis=0)[None])[0]
            joined = np.flatnonzero(cosines > t / np.sqrt(t**2 + dimension - 1))
            rows = tested.rows[joined[np.argsort(-cosines[joined])]]
            if len(np.unique(tested.groups.codes[rows])) >= SEED_GENES:
                taken[rows] = True
                found.append((rows, q_value))
    return found
