"""What the user can choose about a network."""

from dataclasses import dataclass

from riccati_cli.core.choices import Level, Measure, Search, Sign
from riccati_cli.core.errors import UsageError
from riccati_cli.search.pairs import WEAKEST


@dataclass(frozen=True)
class Cutoffs:
    """The three cutoffs that an edge must pass. An `fdr` of 1 and a `top` of 0 cut nothing."""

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
    def least_weight(self) -> float:
        """The threshold, raised above zero, since a pair that scores zero is never an edge."""
        return max(self.threshold, WEAKEST)


@dataclass(frozen=True)
class NetworkOptions:
    """The options of `riccati edges`, by the same names.

    `rho` None is the model's own for edges, and `genes` keeps only the edges that touch them.
    The last two are for several models only.
    """

    cutoffs: Cutoffs
    measure: Measure = Measure.SCALED
    level: Level = Level.GENE
    rho: float | None = None
    genes: tuple[str, ...] = ()
    search: Search = Search.AUTO
    seed: int = 0
    sign: Sign = Sign.BOTH
    controls: bool = False
    cis: bool = False
    min_agreeing: int = 0
    by_series: bool = False

    @property
    def leaves_out_controls(self) -> bool:
        """Whether control probes are left out, as they are at gene level unless asked for."""
        return self.level != Level.PROBE and not self.controls
