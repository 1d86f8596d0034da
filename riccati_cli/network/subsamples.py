"""Counting the weaker pairs, which are too many to keep, in ever smaller samples of variables."""

from dataclasses import dataclass, replace

from riccati_cli.core.arrays import Indices
from riccati_cli.network.tails import Layer, Tail
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, ScoreRange, TopK
from riccati_cli.search.scan import LOCAL_EXACT

# In pairs. Each sample has 1/_STEP of the pairs of the next, and the smallest is counted whole.
_SMALLEST, _LARGEST, _STEP = 200_000, 8e8, 64
COUNTED_PAIRS = 20_000
# A layer is deep enough if the next sample holds this many pairs where it ends.
_OVERLAP = 100


@dataclass(frozen=True, eq=False)
class Subsamples:
    """`layers` come from the largest sample first."""

    layers: list[Layer]
    strata: Indices

    @classmethod
    def of(cls, candidates: PairSet, strata: Indices, seed: int) -> "Subsamples":
        sizes: list[float] = []
        size = min(candidates.n_pairs / _STEP, _LARGEST)
        while size > 2 * _SMALLEST:
            sizes, size = [size, *sizes], size / _STEP
        known = cls([], strata)
        for size in [_SMALLEST, *sizes]:
            sample = candidates.sample(size, seed)
            share = max(sample.n_pairs, 1) / max(candidates.n_pairs, 1)
            window = (
                known.window(COUNTED_PAIRS, share)
                if known.layers
                else ScoreRange(sample.n_pairs + 1)
            )
            found = LOCAL_EXACT.collect(sample, replace(window, rescore=False))
            known = cls([known.layer(found, 1 / share), *known.layers], strata)
        return known

    def window(self, limit: int, share: float = 1, least: float = WEAKEST) -> ScoreRange:
        """For a scan of `share` of all pairs. The estimated floor spares it most rescoring."""
        limit = max(limit, int(_OVERLAP * share * float(self.layers[0].multiplicity)))
        floor = Tail.of(self.layers).weight_at(1.3 * limit / share)
        return ScoreRange(limit, max(floor * (1 - 1e-5), least))

    def layer(self, found: TopK, multiplicity: float = 1) -> Layer:
        pairs = found.pairs()
        return Layer.of(pairs, found.range.cutoff, self.strata, multiplicity)

    def below(self, top: Layer) -> Tail:
        """The whole tail, given the layer of the strongest pairs."""
        return Tail.of([top, *self.layers])
