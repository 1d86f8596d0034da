"""What the user can choose about a network."""

from dataclasses import dataclass

from riccati_cli.core.choices import Level, Measure, Search
from riccati_cli.core.errors import UsageError
from riccati_cli.network.tails import Significance
from riccati_cli.search.pairs import WEAKEST

# With no discovery, the search must still reach weights that only this many null pairs do.
_NULL_PAIRS_AT_LAST_CUT = 3


@dataclass(frozen=True)
class Limits:
    """An edge must pass all three. An `fdr` of 1 and a `top` of 0 are no limit."""

    threshold: float = 0.0
    fdr: float = 0.05
    top: int = 100_000

    def __post_init__(self) -> None:
        if not 0 <= self.threshold <= 1:
            raise UsageError(f"--threshold applies to weights from 0 to 1, not {self.threshold:g}.")
        if not 0 < self.fdr <= 1:
            raise UsageError(f"--fdr must be above 0 and at most 1, not {self.fdr:g}.")
        if self.top < 0:
            raise UsageError(f"--top must be 0 (for all) or more, not {self.top}.")

    @property
    def floor(self) -> float:
        return max(self.threshold, WEAKEST)

    def expected_cut(self, significance: Significance) -> float:
        """About the weight of the weakest edge, or of the weakest that could have been one."""
        by_fdr = significance.cuts(self.fdr).min()
        by_fdr = min(by_fdr, significance.null.weight_at(_NULL_PAIRS_AT_LAST_CUT))
        by_top = significance.observed.weight_at(self.top) if self.top else 0
        return float(max(self.floor, by_fdr, by_top))


@dataclass(frozen=True)
class NetworkOptions:
    """`rho` None is the model's own for edges. `genes` keeps the edges that touch them."""

    limits: Limits
    measure: Measure = Measure.SCALED
    level: Level = Level.GENE
    rho: float | None = None
    genes: tuple[str, ...] = ()
    search: Search = Search.AUTO
    seed: int = 0
