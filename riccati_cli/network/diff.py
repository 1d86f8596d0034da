"""The differential network: the pairs whose score differs between two groups of samples."""

import math
from dataclasses import dataclass

import numpy as np

from riccati_cli.analysis.groups import TwoGroups
from riccati_cli.analysis.replicates import permute_blocks
from riccati_cli.core.arrays import Indices, row_blocks
from riccati_cli.core.choices import Measure
from riccati_cli.core.progress import Reporter
from riccati_cli.network.fdr import PairTest
from riccati_cli.network.network import Columns, Network, infer_network
from riccati_cli.network.nodes import Nodes, first_copies, tested_variables
from riccati_cli.network.null import kurtosis_strata, refit_cost
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.summary import report_network
from riccati_cli.network.vectors import GeneVectors, check_leverage
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.runner import Runner
from riccati_cli.search.scores import LARGEST_DIFFERENCE, DifferenceScores


@dataclass(frozen=True, eq=False)
class PermutedLabels:
    """The `Null` of a difference: deal the samples to the groups at random, and fit both again.

    Replicates are dealt together, and the samples of a subject in both groups only change places.
    """

    groups: TwoGroups
    seed: int
    kinds = ("permuted labels",)
    # Each draw fits all the variables, however few of them are scanned.
    variables_a_component = math.inf

    @property
    def cost(self) -> float:
        return 2 * refit_cost(self.groups.z.shape)

    def draw(self, kind: str, number: int, rows: Indices, thinning: float = 1) -> DifferenceScores:
        samples = np.arange(sum(self.groups.sizes), dtype=float)[None]
        rng = np.random.default_rng([self.seed, number])
        order = permute_blocks(self.groups.replicates, samples, rng)[0].astype(np.intp)
        return _differences(self.groups, order).take(rows)


def differential_network(
    groups: TwoGroups, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> Network:
    """Return the network that `riccati diff` lists, and tell `reporter` what was found.

    The threshold in `options` is a share of LARGEST_DIFFERENCE.
    """
    (a, b), (n_a, n_b), z = groups.names, groups.sizes, groups.z
    reporter.note(f"Comparing scaled_pcor in a = {a} ({n_a} samples) and b = {b} ({n_b} samples).")
    nodes = Nodes.of(groups.variables, options.level)
    scores = _differences(groups, np.arange(n_a + n_b))
    first_copy = first_copies(groups.variables, z, groups.moments)
    rows = tested_variables(groups.variables, first_copy, np.empty(0, np.intp), options, reporter)

    pairs = PairSet(scores, nodes.groups, rows, len(rows))
    strata = kurtosis_strata(z.__getitem__, z.shape)
    test = PairTest(pairs, pairs, strata, PermutedLabels(groups, options.seed))
    columns: Columns = {
        "difference": (scores, LARGEST_DIFFERENCE),
        "score_a": (scores.a, 1.0),
        "score_b": (scores.b, 1.0),
    }
    network = infer_network(test, nodes, columns, options, runner, reporter, LARGEST_DIFFERENCE)
    strongest = float(network.selection.first_page.weights.max(initial=0))
    null = "data with permuted labels"
    return report_network(network, "difference", strongest, "", reporter, null)


def _differences(groups: TwoGroups, order: Indices) -> DifferenceScores:
    """Return the differences in score, with the samples dealt to the groups in this order."""
    both = [
        GeneVectors.of(b.__getitem__, row_blocks(b.shape), b.shape[1])
        for b in groups.loadings(order)
    ]
    for genes in both:
        check_leverage(genes)
    return DifferenceScores(*(genes.scores(Measure.SCALED) for genes in both))
