"""The edges whose score differs between two groups, tested against permuted labels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.analysis.groups import TwoGroups
from riccati_cli.core.arrays import Indices, row_blocks, runs
from riccati_cli.core.choices import Measure
from riccati_cli.core.progress import Reporter
from riccati_cli.network.edges import BATCH_EDGES, Edges
from riccati_cli.network.nodes import Nodes
from riccati_cli.network.null import spikiness, stratify
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.ranking import Ranking
from riccati_cli.network.recall import estimate_recall
from riccati_cli.network.scores import Geometry
from riccati_cli.network.survey import Surveyor
from riccati_cli.network.tails import Tail
from riccati_cli.network.verdict import Wording, report_outcome, report_recall
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.runner import Runner
from riccati_cli.search.scores import LARGEST_DIFFERENCE, DifferenceScores

SCORE_NAMES = ("difference", "score_a", "score_b")

_MOST_PERMUTATIONS = 100
# In multiplications: all permutations together, a refit's overhead, and a refit for each cell.
_BUDGET, _REFIT, _REFIT_A_CELL = 1e11, 5e8, 1000


@dataclass(frozen=True, eq=False)
class PermutedLabels:
    """Deals the samples to the two groups at random, and fits both again."""

    groups: TwoGroups
    seed: int

    def strata(self) -> Indices:
        z = self.groups.z
        spikes = [spikiness(z[rows].astype(np.float64)) for rows in row_blocks(z.shape)]
        return stratify(np.concatenate(spikes))

    def count(self, candidates: PairSet) -> int:
        n_variables, n_samples = self.groups.z.shape
        refit = _REFIT + n_variables * n_samples * (_REFIT_A_CELL + 4 * n_samples)
        return int(np.clip(_BUDGET // (candidates.work + refit), 1, _MOST_PERMUTATIONS))

    def draws(self, candidates: PairSet) -> Iterator[PairSet]:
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
    """Largest difference first. The threshold in `options` is in units of LARGEST_DIFFERENCE."""
    (a, b), (n_a, n_b) = groups.names, groups.sizes
    reporter.note(f"Comparing scaled_pcor in a = {a} ({n_a} samples) and b = {b} ({n_b} samples).")
    scores = _scores(groups, np.arange(n_a + n_b))
    candidates = PairSet.all_pairs(scores, nodes.groups)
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
            yield Edges(first, second, pairs.weights[run] * LARGEST_DIFFERENCE, columns, q[run])
    if recall := estimate_recall(ranking, options.seed, reporter):
        report_recall(recall, reporter)
    wording = Wording("difference", "data with permuted labels", LARGEST_DIFFERENCE)
    report_outcome(ranking.outcome, options.limits, wording, reporter)


def _scores(groups: TwoGroups, order: Indices) -> DifferenceScores:
    return DifferenceScores(
        *(Geometry.of(b).scores(Measure.SCALED) for b in groups.loadings(order))
    )
