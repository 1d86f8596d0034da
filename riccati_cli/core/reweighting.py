"""Weighting the directions of the factor by how well neighbouring genes agree on them.

Two co-regulated genes agree where the samples differ in biology, and disagree where they differ
in noise. The fit cannot tell the two apart, as it sees only how much all genes vary. So regress
each gene's neighbours on it, and keep the part of the gene that predicts them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_blocks, row_dots
from riccati_cli.core.gram import accumulate_gram

# In units of the mean eigenvalue. It keeps the components that the penalty faded from returning.
_RIDGE = 0.2
# In standard errors of a score. The null does not learn from its own pairs, so this must be small.
_MOST_SELF_INFLUENCE = 0.05
# No direction is dropped altogether, so that the weights can be undone.
_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Reweighting:
    """B becomes BQ. Q is the symmetric `matrix`, with eigenvalues up to 1, so Ω stays definite."""

    matrix: Floats
    n_pairs: int

    @cached_property
    def inverse(self) -> Floats:
        return np.linalg.inv(self.matrix)


def learn_reweighting(units: Floats, first: Indices, second: Indices) -> Reweighting | None:
    """From these related pairs of unit rows. None if all directions agree alike, up to chance."""
    (n_rows, rank), identity = units.shape, np.eye(units.shape[1])
    blocks = row_blocks((len(first), rank))
    if not blocks:
        return None
    cosines = np.concatenate([row_dots(units[first[run]], units[second[run]]) for run in blocks])
    # A pair counts by its shared variance. Both moments are scaled to a mean eigenvalue of 1.
    scale = rank / float(np.sum(np.abs(cosines) ** 3))
    weights = scale * cosines * np.abs(cosines)
    gram = accumulate_gram(lambda rows: units[rows], units.shape)
    whiten = _inverse_root(gram * (rank / n_rows) + _RIDGE * identity)
    agreement, noise = _RIDGE * whiten @ whiten, 0.0
    for run in blocks:
        left, right = units[first[run]] @ whiten, units[second[run]] @ whiten
        cross = (left.T * weights[run]) @ right
        agreement += (cross + cross.T) / 2
        squared_terms = row_dots(left, left) * row_dots(right, right) + row_dots(left, right) ** 2
        noise += float(weights[run] ** 2 @ squared_terms) / 2

    strength = min(_signal_share(agreement, noise), _safe_strength(scale, n_rows, rank))
    if not strength:
        return None
    prediction = whiten @ agreement
    blend = (1 - strength) * identity + strength * prediction * (rank / np.trace(prediction))
    # Scores depend on QQᵀ alone, so take the root that turns the rows least.
    axes, gains, _ = np.linalg.svd(blend)
    return Reweighting((axes * np.maximum(gains / gains[0], _LEAST_WEIGHT)) @ axes.T, len(first))


def _signal_share(agreement: Floats, noise: float) -> float:
    """James and Stein's: how much of the difference between directions is not sampling error."""
    spread = float(np.sum(agreement**2) - np.trace(agreement) ** 2 / len(agreement))
    return 1 - noise / spread if spread > noise else 0.0


def _safe_strength(scale: float, n_rows: int, rank: int) -> float:
    """The most at which two unrelated neighbours gain next to nothing from their own vote.

    Their squared cosine is about 2 log(n)/K, and their vote raises their Fisher z by that times
    `scale` times the strength. The standard error of z is 1/√K.
    """
    return _MOST_SELF_INFLUENCE * math.sqrt(rank) / (2 * math.log(n_rows) * scale)


def _inverse_root(symmetric: Floats) -> Floats:
    eigenvalues, axes = np.linalg.eigh(symmetric)
    root: Floats = axes / np.sqrt(eigenvalues) @ axes.T
    return root
