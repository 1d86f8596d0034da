"""The edges that pass the limits, strongest first, a band at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.core.progress import Reporter
from riccati_cli.network import survey
from riccati_cli.network.options import Limits
from riccati_cli.network.tails import Significance
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, Pairs, ScoreRange, TopK, contains, pair_keys
from riccati_cli.search.scan import Scanner

Limit = Literal["threshold", "fdr", "threshold and fdr", "top"]

_SMALLEST_BAND = 100_000


@dataclass
class Outcome:
    """How a ranking ended. The edges run from `first` down to `weakest`.

    `strongest` is of all pairs, and `best_q` of all that reach the threshold, passed or not.
    """

    n_edges: int = 0
    first: float = 0.0
    weakest: float = 0.0
    strongest: float = 0.0
    best_q: float = 1.0
    decided_by: Limit | None = None


class Ranking:
    """Iterate once for pairs and their q-values; `outcome` is complete after that."""

    def __init__(
        self,
        candidates: PairSet,
        significance: Significance,
        scanner: Scanner,
        limits: Limits,
        reporter: Reporter,
        first_band: TopK | None = None,
    ) -> None:
        self.candidates, self.significance, self.scanner = candidates, significance, scanner
        self.limits, self.outcome = limits, Outcome()
        self._reporter, self._first_band = reporter, first_band
        # All the pairs that were found, unless they took several bands.
        self.only_band: Pairs | None = None
        self._joined: Indices = np.empty(0, np.int64)

    def __iter__(self) -> Iterator[tuple[Pairs, Floats]]:
        limits, outcome = self.limits, self.outcome
        fdr_cut = float(self.significance.cuts(limits.fdr).min())
        if max(fdr_cut, limits.floor) > WEAKEST:
            outcome.decided_by = "fdr" if fdr_cut > limits.floor else "threshold"
        for number, band in enumerate(self._bands(max(fdr_cut, limits.floor))):
            self.only_band = None if number else band
            q = self.significance.q_values(band)
            outcome.strongest = max(outcome.strongest, float(band.weights.max(initial=0)))
            reaches = band.weights >= limits.floor
            outcome.best_q = min(outcome.best_q, float(q[reaches].min(initial=1)))
            if outcome.decided_by == "threshold" and (q[reaches] > limits.fdr).any():
                outcome.decided_by = "threshold and fdr"
            chosen = self._first_for_each_node_pair(band, reaches & (q <= limits.fdr))
            full = 0 < limits.top < outcome.n_edges + len(chosen)
            if full:
                chosen, outcome.decided_by = chosen[: limits.top - outcome.n_edges], "top"
            if len(chosen):
                outcome.first = outcome.first or float(band.weights[chosen[0]])
                outcome.n_edges += len(chosen)
                outcome.weakest = float(band.weights[chosen[-1]])
                yield band[chosen], q[chosen]
            if full:
                break

    def _bands(self, floor: float) -> Iterator[Pairs]:
        """Ranked, and together holding every pair that reaches `floor`."""
        size = min(max(2 * self.limits.top, _SMALLEST_BAND), survey.BAND_PAIRS)
        # The first band ignores `floor`, so that it can tell how strong the strongest pair is.
        strongest, reach = self._first_band or self._scan(ScoreRange(size)), 0
        while True:
            band, window = strongest.pairs().ranked(), strongest.range
            yield band
            if window.cutoff < floor or (window.cutoff == floor and len(band) < window.limit):
                return
            after = (float(band.weights[-1]), int(band.keys[-1])) if len(band) else window.after
            reach, size = reach + window.limit, min(8 * window.limit, survey.BAND_PAIRS)
            # Starting from the band's likely end keeps each block's share of it small.
            likely = self.significance.observed.weight_at(reach + 1.3 * size)
            strongest = self._scan(ScoreRange(size, max(floor, likely), after))

    def _scan(self, window: ScoreRange) -> TopK:
        with self._reporter.task("Listing pairs", 1) as advance:
            return self.scanner.collect(self.candidates, window, advance)

    def _first_for_each_node_pair(self, band: Pairs, passes: Mask) -> Indices:
        chosen, groups = np.flatnonzero(passes), self.candidates.groups
        if not groups.merges_rows:
            return chosen
        ends = groups.codes[band.first[chosen]], groups.codes[band.second[chosen]]
        keys, first = np.unique(pair_keys(*ends), return_index=True)
        new = ~contains(self._joined, keys)
        self._joined = np.sort(np.concatenate([self._joined, keys[new]]), kind="stable")
        return chosen[np.sort(first[new])]
