"""Outlying samples: those that resemble no other, by the distance to their nearest neighbour."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, row_dots, runs
from riccati_cli.design.characteristics import characteristic
from riccati_cli.design.structure import Regressor, leading_associations
from riccati_cli.store.model import Solution

# The usual cut for a robust z score.
LEAST_Z = 3.0
# Twice the usual squared distance. Among many genes the distances are so even that a sample a few
# percent further out has a high z, and does no harm.
LEAST_RATIO = 1.4
# The median absolute deviation of a normal distribution is its standard deviation over this.
_MAD_TO_SD = 1.4826
# Of the total variance. Samples closer than this are copies, and differ by rounding alone.
_COPY = 1e-10
_SAMPLES_A_BLOCK = 512


@dataclass(frozen=True, eq=False)
class Outliers:
    """For each sample: its `nearest` other, the `ratio` of that distance to the median sample's,
    the robust `z` score of the ratio's logarithm, and whether it is `flagged`.

    `key` is the characteristic within whose groups a sample must also stand out, or ''.
    """

    nearest: Indices
    ratio: Floats
    z: Floats
    flagged: Mask
    key: str


def find_outliers(solution: Solution) -> Outliers:
    """Flag the samples that are unusually far from all others, on the data as it was fitted.

    Distance from the mean, as in WGCNA's standardised connectivity, would flag a small condition.
    Its replicates are near each other, so this does not. A group that is more varied than the
    rest, as tumours are, is also held to its own median.
    """
    nearest, distance = _nearest_neighbours(solution.pc_scores * np.sqrt(solution.spectrum))
    ratio = distance / np.median(distance)
    logs = np.log(ratio)
    # The floor keeps z finite when most samples are equally far, as three or four can be.
    z = logs / max(_MAD_TO_SD * float(np.median(np.abs(logs))), 0.01)
    key, groups = _leading_groups(solution)
    usual = np.array([np.median(ratio[groups == group]) for group in range(groups.max() + 1)])
    flagged = (z >= LEAST_Z) & (ratio >= LEAST_RATIO * np.maximum(usual[groups], 1))
    return Outliers(nearest, ratio, z, flagged, key)


def _nearest_neighbours(scores: Floats) -> tuple[Indices, Floats]:
    """Return for each row of `scores` (T, K) the nearest that is no copy, and its distance."""
    squares = row_dots(scores, scores)
    nearest = np.empty(len(scores), np.int64)
    for rows in runs(len(scores), _SAMPLES_A_BLOCK):
        apart = squares[rows, None] + squares - 2 * scores[rows] @ scores.T
        nearest[rows] = np.where(apart > _COPY * squares.sum(), apart, np.inf).argmin(axis=1)
    return nearest, np.linalg.norm(scores - scores[nearest], axis=1)


def _leading_groups(solution: Solution) -> tuple[str, Indices]:
    """Return the first categories that explain a leading component, and each sample's."""
    for found in leading_associations(solution.samples, solution.pc_scores):
        regressor = Regressor.of(characteristic(solution.samples, found.key))
        if regressor.numbers is None:
            return found.key, regressor.groups
    return "", np.zeros(len(solution.samples), np.int64)
