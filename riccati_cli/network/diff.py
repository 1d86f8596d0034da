"""The edges whose score differs between two groups, tested against permuted labels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riccati_cli.analysis.groups import TwoGroups
from riccati_cli.core.arrays import Floats, Indices, Scratch, row_blocks, runs
from riccati_cli.core.choices import Measure
from riccati_cli.core.progress import Reporter
from riccati_cli.network.candidates import Candidates
from riccati_cli.network.edges import BATCH_EDGES, Edges
from riccati_cli.network.nodes import Nodes
from riccati_cli.network.null import spikiness, stratify
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.ranking import Ranking
from riccati_cli.network.recall import estimate_recall
from riccati_cli.network.runner import Runner
from riccati_cli.network.scores import CosineScores, Geometry, Tiler
from riccati_cli.network.survey import Surveyor
from riccati_cli.network.tails import Tail
from riccati_cli.network.verdict import Wording, report_outcome, report_recall

SCORE_NAMES = ("difference", "score_a", "score_b")
# Two scores differ by up to 2, and the search works on weights up to 1.
UNIT = 2.0

_MOST_PERMUTATIONS = 100
# In multiplications: all permutations together, a refit's overhead, and a refit for each cell.
_BUDGET, _REFIT, _REFIT_A_CELL = 1e11, 5e8, 1000
_scratch = Scratch(np.float32)


@dataclass(frozen=True, eq=False)
class DifferenceScores:
    """Half of a's score less b's: the product of the rows [A B]/√2 with [A −B]/√2."""

    a: CosineScores
    b: CosineScores

    def __len__(self) -> int:
        return len(self.a)

    @property
    def rank(self) -> int:
        return self.a.rank + self.b.rank

    @property
    def largest_gain(self) -> float:
        return max(self.a.largest_gain, self.b.largest_gain)

    @cached_property
    def mirror(self) -> Floats:
        return np.repeat([1.0, -1.0], [self.a.rank, self.b.rank])

    def directions(self, rows: Indices) -> Floats:
        return np.hstack([self.a.directions(rows), self.b.directions(rows)])

    def take(self, rows: Indices) -> "DifferenceScores":
        return DifferenceScores(self.a.take(rows), self.b.take(rows))

    def tiler(self, other: "DifferenceScores") -> Tiler:
        first, second = self.a.tiler(other.a), self.b.tiler(other.b)

        def tile(rows: slice, columns: slice, out: Floats) -> None:
            subtracted = _scratch.array(*out.shape)
            first(rows, columns, out)
            second(rows, columns, subtracted)
            out -= subtracted
            out *= 1 / UNIT

        return tile

    def exact(self, rows: Indices, other: "DifferenceScores", other_rows: Indices) -> Floats:
        a, b = self.a.exact(rows, other.a, other_rows), self.b.exact(rows, other.b, other_rows)
        return (a - b) / UNIT


@dataclass(frozen=True, eq=False)
class PermutedLabels:
    """Deals the samples to the two groups at random, and fits both again."""

    groups: TwoGroups
    seed: int

    def strata(self) -> Indices:
        z = self.groups.z
        spikes = [spikiness(z[rows].astype(np.float64)) for rows in row_blocks(z.shape)]
        return stratify(np.concatenate(spikes))

    def count(self, candidates: Candidates) -> int:
        n_variables, n_samples = self.groups.z.shape
        refit = _REFIT + n_variables * n_samples * (_REFIT_A_CELL + 4 * n_samples)
        return int(np.clip(_BUDGET // (candidates.work + refit), 1, _MOST_PERMUTATIONS))

    def draws(self, candidates: Candidates) -> Iterator[Candidates]:
        rng = np.random.default_rng(self.seed)
        while True:
            order = rng.permutation(sum(self.groups.sizes))
            yield replace(candidates, scores=_scores(self.groups, order))

    def calibrate(self, null: Tail, observed: Tail) -> Tail:
        """A refit has the right spread by itself."""
        return null


def differing_edges(
    groups: TwoGroups, nodes: Nodes, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> Iterator[Edges]:
    """Largest difference first. The threshold in `options` is in units of UNIT."""
    (a, b), (n_a, n_b) = groups.names, groups.sizes
    reporter.note(f"Comparing scaled_pcor in a = {a} ({n_a} samples) and b = {b} ({n_b} samples).")
    scores = _scores(groups, np.arange(n_a + n_b))
    candidates = Candidates.all_pairs(scores, nodes)
    null = PermutedLabels(groups, options.seed)
    survey = Surveyor(candidates, null, options).run(runner, reporter)
    ranking = Ranking(
        candidates, survey.significance, survey.scanner, options.limits, reporter, survey.strongest
    )
    for pairs, q in ranking:
        for run in runs(len(pairs), BATCH_EDGES):
            first, second = pairs[run].first, pairs[run].second
            in_a, in_b = (group.exact(first, group, second) for group in (scores.a, scores.b))
            columns = np.column_stack([in_a - in_b, in_a, in_b])
            yield Edges(first, second, pairs.weights[run] * UNIT, columns, q[run])
    if recall := estimate_recall(ranking, options.seed, reporter):
        report_recall(recall, reporter)
    wording = Wording("difference", "data with permuted labels", UNIT)
    report_outcome(ranking.outcome, options.limits, wording, reporter)


def _scores(groups: TwoGroups, order: Indices) -> DifferenceScores:
    return DifferenceScores(
        *(Geometry.of(b).scores(Measure.SCALED) for b in groups.loadings(order))
    )
