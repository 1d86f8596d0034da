"""Exceedance counts: how many pairs reach each weight.

The strongest pairs are counted one by one. The weaker are too many to keep, and are counted in
ever smaller samples of the rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, ScoreRange, TopK
from riccati_cli.search.scan import LOCAL_EXACT

# The weights at which pairs are counted. They are evenly spaced in the logit, to resolve a weight
# of 1e-6 as well as one of 0.9999. They end short of 1, so that rounding cannot part exact ties.
_LOWEST_LOGIT, _HIGHEST_LOGIT, _STEP = -30, 11, 0.002
GRID = np.append(WEAKEST, 1 / (1 + np.exp(-np.arange(_LOWEST_LOGIT, _HIGHEST_LOGIT, _STEP))))

# Pairs kept from each sample: enough for a count to be right to 1%.
COUNTED_PAIRS = 20_000
# In pairs: the smallest sample, which is counted whole, and the largest, which takes about 0.1 s.
_SMALLEST_SAMPLE, _LARGEST_SAMPLE = 50_000, 4e8
# Each sample has this many times the pairs of the next, which still has `_OVERLAP` pairs where it
# takes over, and so an error of 10% there.
_SAMPLE_RATIO, _OVERLAP = 64, 100


def bins_of(weights: Floats) -> Indices:
    """Return the index of the last point of `GRID` that each weight reaches."""
    # The nearest point, then a step down if it is too high: ten times quicker than bisection.
    inside = np.clip(weights, GRID[1], GRID[-1], dtype=np.float64)
    nearest = ((np.log(inside / (1 - inside)) - _LOWEST_LOGIT) / _STEP + 1.5).astype(np.intp)
    bins: Indices = nearest - (GRID[nearest] > weights)
    return bins


@dataclass(frozen=True, eq=False)
class Histogram:
    """The pairs of some sample that reach `cutoff`, counted at each point of `GRID`.

    Each stands for `multiplicity` pairs of the whole: one number, or one for each point.
    """

    counts: Indices
    cutoff: float
    multiplicity: float | Floats

    @classmethod
    def of(cls, top: TopK, multiplicity: float = 1) -> "Histogram":
        """Count the pairs that `top` holds."""
        counts = np.bincount(bins_of(top.pairs().weights), minlength=len(GRID))
        return cls(counts, top.range.cutoff, multiplicity)

    def allowing_for_misses(self, recall: Floats, least_recall: float) -> "Histogram":
        """Count each pair as one over its chance of being found, which is given for each point.

        The histogram then ends where that chance falls below `least_recall`.
        """
        usable = recall >= min(least_recall, recall[-1])
        cutoff = max(self.cutoff, float(GRID[np.argmax(usable)]))
        return Histogram(self.counts * usable, cutoff, self.multiplicity / recall)


@dataclass(frozen=True, eq=False)
class Exceedances:
    """`counts[g]` pairs reach GRID[g], counted in steps of `resolution[g]`."""

    counts: Floats
    resolution: Floats

    @classmethod
    def of(cls, histograms: Sequence[Histogram]) -> "Exceedances":
        """Join histograms, each of which takes over where the one before it ends."""
        counts, resolution = np.zeros(len(GRID) + 1), np.ones(len(GRID))
        settled = len(GRID)
        for histogram in histograms:
            multiplicity = np.broadcast_to(histogram.multiplicity, GRID.shape)[:settled]
            weighted = histogram.counts[:settled] * multiplicity
            reaching = counts[settled] + np.cumsum(weighted[::-1])[::-1]
            counts[:settled] = np.maximum(counts[:settled], reaching)
            resolution[:settled] = multiplicity
            settled = min(settled, int(np.searchsorted(GRID, histogram.cutoff)))
        return cls(counts[:-1], resolution)

    @classmethod
    def total(cls, parts: Sequence["Exceedances"]) -> "Exceedances":
        """Return the counts of several disjoint sets of pairs together."""
        counts = np.sum([part.counts for part in parts], axis=0)
        return cls(counts, np.max([part.resolution for part in parts], axis=0))

    def weight_at(self, count: float) -> float:
        """Return the highest weight that this many pairs reach."""
        return float(GRID[max(int(np.count_nonzero(self.counts >= count)) - 1, 0)])


@dataclass(frozen=True, eq=False)
class SampledCounts:
    """The histograms of ever smaller samples of a pair set, the largest sample first."""

    histograms: list[Histogram]

    @classmethod
    def of(cls, pair_set: PairSet, seed: int, most: float = _LARGEST_SAMPLE) -> "SampledCounts":
        """Scan samples of at `most` so many pairs, at a small share of a whole scan's cost."""
        sizes: list[float] = []
        size = min(pair_set.n_pairs / _SAMPLE_RATIO, most)
        while size > 2 * _SMALLEST_SAMPLE:
            sizes, size = [size, *sizes], size / _SAMPLE_RATIO
        known = cls([])
        for size in [_SMALLEST_SAMPLE, *sizes]:
            sample = pair_set.sample(size, seed)
            share = max(sample.n_pairs, 1) / max(pair_set.n_pairs, 1)
            wanted = (
                known.top_range(COUNTED_PAIRS, share)
                if known.histograms
                else ScoreRange(sample.n_pairs + 1)
            )
            top = LOCAL_EXACT.collect(sample, wanted)
            known = cls([Histogram.of(top, 1 / share), *known.histograms])
        return known

    def top_range(self, limit: int, share: float = 1, least: float = WEAKEST) -> ScoreRange:
        """Return the range of the `limit` strongest pairs, for a scan of `share` of all pairs.

        The limit is raised if need be, to reach weights that the samples can count. The cutoff,
        never below `least`, is estimated with a margin, and spares the scan most rescoring.
        """
        limit = max(limit, int(_OVERLAP * share * float(self.histograms[0].multiplicity)))
        cutoff = Exceedances.of(self.histograms).weight_at(1.3 * limit / share)
        return ScoreRange(limit, max(cutoff * (1 - 1e-5), least))

    def below(self, strongest: Histogram) -> Exceedances:
        """Return the counts at every weight, given the histogram of the strongest pairs."""
        return Exceedances.of([strongest, *self.histograms])
