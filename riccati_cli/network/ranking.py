"""The edges that pass the limits, strongest first, a band at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.core.progress import Reporter
from riccati_cli.network import survey
from riccati_cli.network.candidates import Candidates
from riccati_cli.network.limits import Limits
from riccati_cli.network.nodes import contains, pair_keys
from riccati_cli.network.pairs import WEAKEST, Pairs, Strongest, Window
from riccati_cli.network.scan import Scanner
from riccati_cli.network.tails import Significance

Limit = Literal["threshold", "fdr", "top"]


@dataclass
class Outcome:
    """How a ranking ended. `strongest` and `best_q` are of all pairs, passed or not."""

    n_edges: int = 0
    weakest: float = 0.0
    strongest: float = 0.0
    best_q: float = 1.0
    decided_by: Limit | None = None


class Ranking:
    """Iterate once for pairs and their q-values; `outcome` is complete after that."""

    def __init__(
        self,
        candidates: Candidates,
        significance: Significance,
        scanner: Scanner,
        limits: Limits,
        reporter: Reporter,
        first_band: Strongest | None = None,
    ) -> None:
        self.candidates, self.significance, self.scanner = candidates, significance, scanner
        self.limits, self.outcome = limits, Outcome()
        self._reporter, self._first_band = reporter, first_band
        self.last_band = Pairs.joined([])
        self._joined: Indices = np.empty(0, np.int64)

    def __iter__(self) -> Iterator[tuple[Pairs, Floats]]:
        limits, outcome = self.limits, self.outcome
        fdr_cut = float(self.significance.cuts(limits.fdr).min())
        if max(fdr_cut, limits.floor) > WEAKEST:
            outcome.decided_by = "fdr" if fdr_cut > limits.floor else "threshold"
        for band in self._bands(max(fdr_cut, limits.floor)):
            q = self.significance.q_values(band)
            outcome.strongest = max(outcome.strongest, float(band.weights.max(initial=0)))
            reaches = band.weights >= limits.floor
            outcome.best_q = min(outcome.best_q, float(q[reaches].min(initial=1)))
            chosen = self._first_for_each_node_pair(band, reaches & (q <= limits.fdr))
            full = 0 < limits.top < outcome.n_edges + len(chosen)
            if full:
                chosen, outcome.decided_by = chosen[: limits.top - outcome.n_edges], "top"
            if len(chosen):
                self.last_band = band
                outcome.n_edges += len(chosen)
                outcome.weakest = float(band.weights[chosen[-1]])
                yield band[chosen], q[chosen]
            if full:
                break
        if outcome.strongest < limits.threshold:
            outcome.decided_by = "threshold"

    def _bands(self, floor: float) -> Iterator[Pairs]:
        """Ranked, and together holding every pair that reaches `floor`."""
        size = min(2 * self.limits.top or survey.BAND_PAIRS, survey.BAND_PAIRS)
        # The first band has no floor, so that it can tell how strong the strongest pair is.
        strongest = self._first_band or self._scan(Window(size))
        while True:
            band, window = strongest.pairs().ranked(), strongest.window
            yield band
            filled = len(band) == window.limit
            if window.floor < floor or (window.floor == floor and not filled):
                return
            after = (float(band.weights[-1]), int(band.keys[-1])) if len(band) else window.after
            size = min(8 * window.limit, survey.BAND_PAIRS)
            strongest = self._scan(replace(window, limit=size, floor=floor, after=after))

    def _scan(self, window: Window) -> Strongest:
        with self._reporter.task("Listing pairs", 1) as advance:
            return self.scanner.collect(self.candidates, window, advance)

    def _first_for_each_node_pair(self, band: Pairs, passes: Mask) -> Indices:
        chosen, nodes = np.flatnonzero(passes), self.candidates.nodes
        if not nodes.merges_variables:
            return chosen
        ends = nodes.codes[band.first[chosen]], nodes.codes[band.second[chosen]]
        keys, first = np.unique(pair_keys(*ends), return_index=True)
        new = ~contains(self._joined, keys)
        self._joined = np.sort(np.concatenate([self._joined, keys[new]]), kind="stable")
        return chosen[np.sort(first[new])]
