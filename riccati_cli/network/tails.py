"""How many pairs reach each weight, and the q-values that follow from two such counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.search.pairs import WEAKEST, Pairs

N_STRATA = 4
# Even in the logit, so it resolves a partial correlation of 1e-6 as well as a cosine of 0.9999.
_LOWEST_LOGIT, _HIGHEST_LOGIT, _STEP = -30, 16, 0.002
GRID = np.append(WEAKEST, 1 / (1 + np.exp(-np.arange(_LOWEST_LOGIT, _HIGHEST_LOGIT, _STEP))))

# Added to every null count, however many shuffles it rests on. Without it each of the tests below
# would by itself pass a lone false edge in one run of twenty.
_POOLED_OFFSET, _STRATUM_OFFSET = 0.035, 0.14


def bins_of(weights: Floats) -> Indices:
    """The last point of the grid that each weight reaches."""
    # The nearest point, then a step down if it is too high: ten times quicker than bisection.
    inside = np.clip(weights, GRID[1], GRID[-1], dtype=np.float64)
    nearest = ((np.log(inside / (1 - inside)) - _LOWEST_LOGIT) / _STEP + 1.5).astype(np.intp)
    bins: Indices = nearest - (GRID[nearest] > weights)
    return bins


def strata_of(pairs: Pairs, strata: Indices) -> Indices:
    """A pair belongs to the lower stratum of its two variables."""
    lower: Indices = np.minimum(strata[pairs.first], strata[pairs.second])
    return lower


@dataclass(frozen=True, eq=False)
class Layer:
    """All the pairs of some sample that reach `floor`, counted by stratum and point of the grid.

    Each stands for `multiplicity` pairs: one number, or one for each point.
    """

    found: Indices
    floor: float
    multiplicity: float | Floats

    @classmethod
    def of(cls, pairs: Pairs, floor: float, strata: Indices, multiplicity: float = 1) -> "Layer":
        cells = strata_of(pairs, strata).astype(np.intp) * len(GRID) + bins_of(pairs.weights)
        found = np.bincount(cells, minlength=N_STRATA * len(GRID))
        return cls(found.reshape(N_STRATA, -1), floor, multiplicity)


@dataclass(frozen=True, eq=False)
class Tail:
    """`counts[s, g]` pairs of stratum s reach GRID[g], counted in steps of `resolution[g]`."""

    counts: Floats
    resolution: Floats

    @classmethod
    def of(cls, layers: Sequence[Layer]) -> "Tail":
        """Each layer takes over where the one before it, from a larger sample, ends."""
        counts, resolution = np.zeros((N_STRATA, len(GRID) + 1)), np.ones(len(GRID))
        settled = len(GRID)
        for layer in layers:
            multiplicity = np.broadcast_to(layer.multiplicity, GRID.shape)[:settled]
            weighted = layer.found[:, :settled] * multiplicity
            reaching = counts[:, [settled]] + np.cumsum(weighted[:, ::-1], axis=1)[:, ::-1]
            counts[:, :settled] = np.maximum(counts[:, :settled], reaching)
            resolution[:settled] = multiplicity
            settled = min(settled, int(np.searchsorted(GRID, layer.floor)))
        return cls(counts[:, :-1], resolution)

    @property
    def totals(self) -> Floats:
        totals: Floats = self.counts.sum(axis=0)
        return totals

    @property
    def median(self) -> float:
        return self.weight_at(self.totals[0] / 2)

    def weight_at(self, count: float) -> float:
        """The highest weight that this many pairs reach."""
        return float(GRID[max(int(np.count_nonzero(self.totals >= count)) - 1, 0)])

    def stretched(self, ratio: float) -> "Tail":
        """As if the scores had 1/ratio of their degrees of freedom.

        For a cosine in ν dimensions, −(ν − 3/2) log(1 − r²) is very nearly χ² on one degree.
        """
        source = bins_of(np.sqrt(-np.expm1(np.log1p(-(GRID**2)) / ratio)) * (1 + 1e-12))
        return Tail(self.counts[:, source], self.resolution[source])


@dataclass(frozen=True, eq=False)
class Significance:
    """The observed and null counts, and q for each stratum at each point of the grid."""

    observed: Tail
    null: Tail
    strata: Indices
    q: Floats

    @classmethod
    def of(cls, observed: Tail, null: Tail, strata: Indices) -> "Significance":
        """A stratum is judged by itself or, if too small for that, with all the others."""
        with np.errstate(divide="ignore", invalid="ignore"):
            alone = (null.counts + null.resolution + _STRATUM_OFFSET) / observed.counts
            pooled = (null.totals + null.resolution + _POOLED_OFFSET) / observed.totals
            estimate = np.fmin(alone, np.maximum(null.counts / observed.counts, pooled))
        return cls(observed, null, strata, np.minimum.accumulate(np.fmin(estimate, 1), axis=1))

    def q_values(self, pairs: Pairs) -> Floats:
        return self.q[strata_of(pairs, self.strata), bins_of(pairs.weights)]

    def cuts(self, fdr: float) -> Floats:
        """The lowest weight that passes in each stratum; infinite where none does."""
        passes = self.q <= fdr
        return np.where(passes.any(axis=1), GRID[passes.argmax(axis=1)], np.inf)
