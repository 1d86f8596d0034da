"""Weighting the directions of the factor by how well neighbouring genes agree on them.

Two co-regulated genes agree where the samples differ in biology, and disagree where they differ
in noise. The fit cannot tell the two apart, as it sees only how much all genes vary. So regress
each gene's neighbours on it, and keep the part of the gene that predicts them.
"""

import math
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, row_blocks, row_dots
from riccati_cli.core.gram import accumulate_gram, map_blocks
from riccati_cli.core.progress import Reporter
from riccati_cli.search.counts import SampledCounts
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import Pairs
from riccati_cli.search.scan import LOCAL_EXACT
from riccati_cli.search.scores import CosineScores

# So few neighbours a gene that no one module can supply most of the pairs.
NEAREST = 3
# A genome's worth. Beyond it a sample of the variables is enough, so the cost stops growing.
MOST_VARIABLES = 30_000
# Nearly all mutual neighbours are among this many of the strongest pairs, for each variable.
_PAIRS_A_VARIABLE = 10
# In units of the mean eigenvalue. It keeps the components that the penalty faded from returning.
_RIDGE = 0.2
# In standard errors of a score. The null does not learn from its own pairs, so this must be small.
_MOST_SELF_INFLUENCE = 0.05
# No direction is dropped altogether, so that the weights can be undone.
_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Reweighting:
    """The symmetric `matrix` Q (K, K) that turns B into BQ, learnt from `n_pairs` neighbours.

    Its eigenvalues are at most 1, so Ω stays positive definite.
    """

    matrix: Floats
    n_pairs: int


def learn_reweighting(directions: Floats, rows: Indices, reporter: Reporter) -> Reweighting | None:
    """Learn Q from the mutual nearest neighbours among these `rows` of `directions` (N, K).

    Returns None if they agree alike on all directions, up to chance. Two probes of one gene count
    as a pair here, since they are the best evidence.
    """
    if len(rows) > MOST_VARIABLES:
        # The seed is fixed: scores are a property of the model, whatever --seed is.
        rows = np.sort(np.random.default_rng(0).choice(rows, MOST_VARIABLES, replace=False))
    cosines = CosineScores(directions[rows], np.ones((len(rows), 1)))
    searched = PairSet.all_pairs(cosines, RowGroups.singletons(len(rows)))
    # Starting from the likely cutoff makes the scan three times quicker.
    counts = SampledCounts.of(searched, seed=0)
    wanted = counts.top_range(_PAIRS_A_VARIABLE * len(searched))
    with reporter.task("Finding neighbours", 1) as advance:
        strongest = LOCAL_EXACT.collect(searched, wanted, advance).pairs().ranked()
    pairs = strongest[are_mutual(strongest)]
    return regress_neighbours(cosines.directions, pairs.first, pairs.second)


def are_mutual(ranked: Pairs) -> Mask:
    """Return whether each pair of a ranked list is among the NEAREST strongest of both its rows."""
    ends: Indices = np.column_stack([ranked.first, ranked.second]).ravel()
    # Numbers of 16 bits get a radix sort.
    order = np.argsort(ends.astype(np.min_scalar_type(ends.max(initial=0))), kind="stable")
    degrees, places = np.bincount(ends), np.empty(len(ends), np.int64)
    places[order] = np.arange(len(ends)) - np.repeat(np.cumsum(degrees) - degrees, degrees)
    return np.asarray((places < NEAREST).reshape(-1, 2).all(axis=1))


def regress_neighbours(directions: Floats, first: Indices, second: Indices) -> Reweighting | None:
    """Return Q, or None, from `directions` (n, K) and the related pairs `first[i]`, `second[i]`."""
    (n_rows, rank), identity = directions.shape, np.eye(directions.shape[1])
    blocks = row_blocks((len(first), rank))
    if not blocks:
        return None
    cosines = np.concatenate(
        [row_dots(directions[first[run]], directions[second[run]]) for run in blocks]
    )
    # A pair counts by its shared variance. Both moments are scaled to a mean eigenvalue of 1.
    scale = rank / float(np.sum(np.abs(cosines) ** 3))
    weights = scale * cosines * np.abs(cosines)
    gram = accumulate_gram(lambda rows: directions[rows], directions.shape)
    whiten = _inverse_root(gram * (rank / n_rows) + _RIDGE * identity)

    whitening = whiten.astype(directions.dtype)

    def moments(run: slice) -> tuple[Floats, float]:
        left, right = directions[first[run]] @ whitening, directions[second[run]] @ whitening
        cross = (left.T * weights[run]) @ right
        squared_terms = row_dots(left, left) * row_dots(right, right) + row_dots(left, right) ** 2
        return (cross + cross.T) / 2, float(weights[run] ** 2 @ squared_terms) / 2

    agreement, noise = _RIDGE * whiten @ whiten, 0.0
    for cross, variance in map_blocks(moments, (len(first), rank)):
        agreement, noise = agreement + cross, noise + variance

    strength = min(_signal_share(agreement, noise), _safe_strength(scale, n_rows, rank))
    if not strength:
        return None
    prediction = whiten @ agreement
    blend = (1 - strength) * identity + strength * prediction * (rank / np.trace(prediction))
    # Scores depend on QQᵀ alone, so take the root that turns the rows least.
    squares, axes = np.linalg.eigh(blend @ blend.T)
    sizes = np.sqrt(np.maximum(squares / squares[-1], _LEAST_WEIGHT**2))
    return Reweighting((axes * sizes) @ axes.T, len(first))


def _signal_share(agreement: Floats, noise: float) -> float:
    """Return James and Stein's share of the spread of `agreement` that is not sampling error."""
    spread = float(np.sum(agreement**2) - np.trace(agreement) ** 2 / len(agreement))
    return 1 - noise / spread if spread > noise else 0.0


def _safe_strength(scale: float, n_rows: int, rank: int) -> float:
    """Return the most at which two unrelated neighbours gain next to nothing by their own vote.

    Their squared cosine is about 2 log(n)/K, and their vote raises their Fisher z by that times
    `scale` times the strength. The standard error of z is 1/√K.
    """
    return _MOST_SELF_INFLUENCE * math.sqrt(rank) / (2 * math.log(n_rows) * scale)


def _inverse_root(symmetric: Floats) -> Floats:
    eigenvalues, axes = np.linalg.eigh(symmetric)
    root: Floats = axes / np.sqrt(eigenvalues) @ axes.T
    return root
