"""The differential network: the pairs whose score differs between two groups of samples."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riccati_cli.analysis.groups import TwoGroups
from riccati_cli.analysis.replicates import permute_blocks
from riccati_cli.core.arrays import NO_ROWS, Floats, Indices, row_blocks, row_dots, safe_ratio
from riccati_cli.core.choices import Level, Measure
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.matrix import ComputedRows, GeneMatrix, first_copies
from riccati_cli.genes.omissions import report_copies, report_left_out
from riccati_cli.network.fdr import PairTest
from riccati_cli.network.network import Columns, Network, infer_network
from riccati_cli.network.null import kurtosis_strata, refit_cost
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.summary import report_network
from riccati_cli.network.vectors import GeneVectors, check_leverage
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.runner import Runner
from riccati_cli.search.scores import LARGEST_DIFFERENCE, DifferenceScores


@dataclass(frozen=True, eq=False)
class PermutedGroups:
    """The `Null` of a difference: permute the data in one of two ways, and fit both groups again.

    Permuting the labels keeps the pairs that both groups share. Replicates are dealt together, and
    the samples of a subject in both groups only change places. But it mixes the groups' noise, so
    each gene is also permuted within each group, which keeps one group's zeros and outliers there.
    `probes` gives each node its row of the groups' data.
    """

    groups: TwoGroups
    probes: Indices
    seed: int
    kinds = ("permuted labels", "permuted within groups")
    # Each draw fits all the variables, however few of them are scanned.
    variables_a_component = math.inf

    @property
    def cost(self) -> float:
        return 2 * refit_cost(self.groups.z.shape)

    def draw(
        self, kind: str, number: int, rows: Indices, thinning: float = 1, others: Indices = NO_ROWS
    ) -> DifferenceScores:
        groups, order = self.groups, np.arange(sum(self.groups.sizes))
        rng = np.random.default_rng([self.seed, number])
        if kind == "permuted labels":
            order = permute_blocks(groups.replicates, order[None] * 1.0, rng)[0].astype(np.intp)
        else:
            groups = groups.permuted_within(rng)
        return _differences(groups, order).take(self.probes[rows])


def diff_options(threshold: float, **given: Any) -> NetworkOptions:
    """Return the options of a differential network, from values as `NetworkOptions.of` takes them.

    The `threshold` becomes a share of the largest difference.
    """
    if not 0 <= threshold <= LARGEST_DIFFERENCE:
        raise UsageError(f"--threshold applies to differences from 0 to 2, not {threshold:g}.")
    if given["level"] == Level.REGION:
        raise UsageError("diff compares genes or probes, not regions. Use --level probe.")
    return NetworkOptions.of(threshold=threshold / LARGEST_DIFFERENCE, **given)


def differential_network(
    groups: TwoGroups, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> Network:
    """Return the network that `riccati diff` lists, and tell `reporter` what was found.

    The threshold in `options` is a share of LARGEST_DIFFERENCE. As for edges, a gene is the mean of
    its probes, or one of them under a ρ that was given.
    """
    (a, b), (n_a, n_b) = groups.names, groups.sizes
    reporter.note(f"Comparing scaled_pcor in a = {a} ({n_a} samples) and b = {b} ({n_b} samples).")
    # Without its positions, a platform that has no genes keeps its probes.
    variables = replace(groups.variables, positions=None)
    matrix = GeneMatrix.of(variables, _centred(groups), options.level, groups.organism)
    nodes, probes = matrix.nodes, matrix.probes
    if matrix.is_averaged and groups.options.rho is None:
        groups, probes = _averaged(groups, matrix), np.arange(len(nodes))
    sets = first_copies(groups.variables, groups.z, groups.moments)[probes]
    first_copy = nodes.first_of_each(sets)
    report_copies(nodes, first_copy, reporter)
    codes = np.arange(len(nodes))
    kept = (first_copy == codes) & nodes.are_kept(options.controls, options.all_genes)
    rows, overlaps = np.flatnonzero(kept), nodes.overlaps_among(kept, options.all_genes)
    report_left_out(nodes, (first_copy == codes) & ~kept, len(overlaps), reporter)

    scores = _differences(groups, np.arange(n_a + n_b))
    if len(probes) < len(scores):
        scores = scores.take(probes)
    pairs = PairSet(scores, RowGroups.without(overlaps, codes), rows, len(rows))
    strata = kurtosis_strata(groups.z.__getitem__, groups.z.shape)[probes]
    test = PairTest(pairs, pairs, strata, PermutedGroups(groups, probes, options.seed))
    columns: Columns = {
        "difference": (scores, LARGEST_DIFFERENCE),
        "score_a": (scores.a, 1.0),
        "score_b": (scores.b, 1.0),
    }
    network = infer_network(test, nodes, columns, options, runner, reporter, LARGEST_DIFFERENCE)
    strongest = float(network.selection.first_page.weights.max(initial=0))
    null = "data with permuted labels or genes"
    return report_network(network, "difference", strongest, "", reporter, null)


def _centred(groups: TwoGroups) -> ComputedRows:
    """Return the groups' data in its own units, in which a dead probe hardly moves a mean."""
    scales = np.transpose(groups.moments[1::2])

    def read(rows: slice) -> Floats:
        return groups.z[rows] * np.repeat(scales[rows], groups.sizes, axis=1)

    return ComputedRows(read, groups.z.shape)


def _averaged(groups: TwoGroups, matrix: GeneMatrix) -> TwoGroups:
    """Return the groups with a row for each gene, standardised again within each."""
    parts, moments = np.split(matrix.values[:], groups.sizes[:1], axis=1), []
    for part, means in zip(parts, groups.moments[::2], strict=True):
        scales = np.sqrt(row_dots(part, part) / part.shape[1])
        part *= safe_ratio(1, scales)[:, None]
        moments += [matrix.mean_of(means), scales]
    z = np.hstack(parts, dtype=np.float32)
    return replace(groups, z=z, moments=moments, variables=matrix.nodes.variables)


def _differences(groups: TwoGroups, order: Indices) -> DifferenceScores:
    """Return the differences in score, with the samples dealt to the groups in this order."""
    both = [
        GeneVectors.of(b.__getitem__, row_blocks(b.shape), b.shape[1])
        for b in groups.loadings(order)
    ]
    for genes in both:
        check_leverage(genes)
    return DifferenceScores(*(genes.scores(Measure.SCALED) for genes in both))
