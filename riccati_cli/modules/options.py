"""What the user can choose about modules."""

import math
from dataclasses import dataclass

from riccati_cli.core.choices import Level, Search
from riccati_cli.core.errors import UsageError
from riccati_cli.network.options import Cutoffs, NetworkOptions


@dataclass(frozen=True)
class ModuleOptions:
    """The options of `riccati modules` that decide which modules there are, by the same names.

    An `fdr` of 1 keeps every module. A `resolution` above 1 makes them finer, and one below 1
    coarser. The rest are as for edges.
    """

    fdr: float = Cutoffs.fdr
    resolution: float = 1.0
    seed: int = 0
    rho: float | None = None
    level: Level = Level.GENE
    controls: bool = False
    search: Search = Search.AUTO
    cis: bool = False

    def __post_init__(self) -> None:
        Cutoffs(fdr=self.fdr)
        if not 0 < self.resolution < math.inf:
            raise UsageError(f"--resolution must be a number above 0, not {self.resolution:g}.")

    @classmethod
    def of(cls, edges: NetworkOptions, resolution: float = 1.0) -> "ModuleOptions":
        """Return the options of the modules that go with the network of these options."""
        shared = edges.seed, edges.rho, edges.level, edges.controls, edges.search, edges.cis
        return cls(edges.cutoffs.fdr, resolution, *shared)

    @property
    def for_edges(self) -> NetworkOptions:
        """The options of the network that goes with these modules."""
        return NetworkOptions(
            Cutoffs(fdr=self.fdr),
            level=self.level,
            rho=self.rho,
            search=self.search,
            seed=self.seed,
            controls=self.controls,
            cis=self.cis,
        )
