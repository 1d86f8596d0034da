"""The pair scan: a plan lists blocks of pairs, and a runner works through them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, runs
from riccati_cli.core.progress import Advance
from riccati_cli.network.candidates import Candidates
from riccati_cli.network.pairs import Pairs, Strongest, Window
from riccati_cli.network.runner import Runner
from riccati_cli.network.tiles import best_partners_in, strongest_in

# Two shared panels (the second None for pairs within the first), and their share of the plan.
Block = tuple[Any, Any, float]


class Plan(Protocol):
    @property
    def repeats_pairs(self) -> bool: ...

    def blocks(self, candidates: Candidates, runner: Runner) -> Iterator[Block]: ...


class Exhaustive:
    """Every pair, once."""

    repeats_pairs = False

    def blocks(self, candidates: Candidates, runner: Runner) -> Iterator[Block]:
        size, n_focus = (
            runner.panel_rows(len(candidates), candidates.scores.rank),
            candidates.n_focus,
        )
        focus = runs(n_focus, size)
        rest = [
            slice(run.start + n_focus, run.stop + n_focus)
            for run in runs(len(candidates) - n_focus, size)
        ]
        panels = [(runner.share(candidates.panel(r)), r.stop - r.start) for r in focus + rest]
        total = max(candidates.n_pairs, 1)
        for i, (left, height) in enumerate(panels[: len(focus)]):
            yield left, None, height * (height - 1) / 2 / total
            for right, width in panels[i + 1 :]:
                yield left, right, height * width / total


def _unwatched(share: float) -> None:
    pass


@dataclass(frozen=True)
class Scanner:
    """Its methods call `advance` with shares of the work that add up to 1."""

    plan: Plan
    runner: Runner

    def fill(
        self, strongest: Strongest, candidates: Candidates, advance: Advance = _unwatched
    ) -> None:
        # The window is read as each task starts, so later tasks gain from its risen floor.
        tasks = (
            ((left, right, strongest.window), share)
            for left, right, share in self.plan.blocks(candidates, self.runner)
        )
        for pairs, share in self.runner.run(strongest_in, tasks):
            strongest.add(pairs)
            advance(share)

    def collect(
        self, candidates: Candidates, window: Window, advance: Advance = _unwatched
    ) -> Strongest:
        strongest = Strongest(window, drop_repeats=self.plan.repeats_pairs)
        self.fill(strongest, candidates, advance)
        return strongest

    def best_partners(self, candidates: Candidates, advance: Advance) -> tuple[Indices, Floats]:
        """For every variable, its strongest partner (or -1) and that pair's weight."""
        partners, weights = np.full(len(candidates.scores), -1), np.zeros(len(candidates.scores))
        blocks = self.plan.blocks(candidates, self.runner)
        tasks = (((left, right), share) for left, right, share in blocks)
        for pairs, share in self.runner.run(best_partners_in, tasks):
            _keep_best(partners, weights, pairs)
            advance(share)
        return partners, weights


LOCAL_EXACT = Scanner(Exhaustive(), Runner())


def _keep_best(partners: Indices, weights: Floats, pairs: Pairs) -> None:
    """Of equally strong partners the last is kept, in whatever order they come."""
    for own, other in ((pairs.first, pairs.second), (pairs.second, pairs.first)):
        partners[own[pairs.weights > weights[own]]] = -1
        np.maximum.at(weights, own, pairs.weights)
        best = pairs.weights == weights[own]
        np.maximum.at(partners, own[best], other[best])
